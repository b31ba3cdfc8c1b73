"""The fastest walks from a home over the synthetic terrain.

They come from an explicit graph, apart from the travel job's solver, and nobody swims the river.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from geoforest.demo._world import CELL_M, WATER, World
from geoforest.io.catalog import catalog_entry

_REACH_CELLS = 55


class Walk(NamedTuple):
    cells: np.ndarray
    """Fractional rows and columns."""
    seconds: np.ndarray
    """From setting out."""


class Surroundings:
    """The cells around a home, as flat arrays."""

    def __init__(self, world: World, home: np.ndarray) -> None:
        corner, side = home.astype(int) - _REACH_CELLS, 2 * _REACH_CELLS + 1
        window = np.s_[corner[0] : corner[0] + side, corner[1] : corner[1] + side]
        self.cells = np.indices((side, side)).reshape(2, -1).T + corner + 0.5
        self.home = side * side // 2
        self.cells[self.home] = home
        self.landcover, self.village_m = world.landcover[window].ravel(), world.village_m[window].ravel()
        factors = np.zeros(256)
        for code, factor in catalog_entry("speeds_worldcover")["factors"].items():
            factors[int(code)] = factor
        factor, elevation = factors[self.landcover], world.elevation[window].ravel()
        index = np.arange(side * side).reshape(side, side)
        pairs = [
            (index[:, :-1], index[:, 1:]),
            (index[:-1], index[1:]),
            (index[:-1, :-1], index[1:, 1:]),
            (index[:-1, 1:], index[1:, :-1]),
        ]
        one, other = (np.concatenate([pair[end].ravel() for pair in pairs]) for end in (0, 1))
        dry = (self.landcover[one] != WATER) & (self.landcover[other] != WATER)
        start, end = np.r_[one[dry], other[dry]], np.r_[other[dry], one[dry]]
        run_m = np.hypot(*((self.cells[end] - self.cells[start]) * CELL_M).T)
        m_per_s = 6 / 3.6 * np.exp(-3.5 * np.abs((elevation[end] - elevation[start]) / run_m + 0.05))
        self._graph = csr_array(
            (run_m / m_per_s * (1 / factor[start] + 1 / factor[end]) / 2, (start, end)), (side * side,) * 2
        )
        self._searches: dict[int, tuple[np.ndarray, np.ndarray]] = {}

    def _search(self, start: int) -> tuple[np.ndarray, np.ndarray]:
        if start not in self._searches:
            self._searches[start] = dijkstra(self._graph, indices=start, return_predecessors=True)
        return self._searches[start]

    def hours_from(self, start: int) -> np.ndarray:
        return self._search(start)[0] / 3600

    def walk(self, start: int, end: int) -> Walk:
        seconds, before = self._search(start)
        path = [end]
        while path[-1] != start:
            path.append(before[path[-1]])
        return Walk(self.cells[path[::-1]], seconds[path[::-1]])
