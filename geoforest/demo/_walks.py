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
_SIDE = 2 * _REACH_CELLS + 1


def _neighbours() -> tuple[np.ndarray, np.ndarray]:
    """The two cells of each pair that touches: across, down, and along both diagonals."""
    index = np.arange(_SIDE * _SIDE).reshape(_SIDE, _SIDE)
    firsts = [index[:, :-1], index[:-1], index[:-1, :-1], index[:-1, 1:]]
    seconds = [index[:, 1:], index[1:], index[1:, 1:], index[1:, :-1]]
    return np.concatenate(firsts, axis=None), np.concatenate(seconds, axis=None)


class Walk(NamedTuple):
    cells: np.ndarray
    """Fractional rows and columns."""
    seconds: np.ndarray
    """From setting out."""


class _Search(NamedTuple):
    """The fastest walks from one cell."""

    seconds: np.ndarray
    before: np.ndarray
    """For each cell, the one from which it is reached."""


class Surroundings:
    """The square of cells around a home, as flat arrays. A cell is named by its place in them."""

    def __init__(self, world: World, home: np.ndarray) -> None:
        corner = home.astype(int) - _REACH_CELLS
        top, left = corner
        window = np.s_[top : top + _SIDE, left : left + _SIDE]
        self.cells = np.indices((_SIDE, _SIDE)).reshape(2, -1).T + corner + 0.5
        self.home = _SIDE * _SIDE // 2
        self.cells[self.home] = home
        self.landcover = world.landcover[window].ravel()
        self.village_m = world.village_m[window].ravel()
        self._graph = self._step_seconds(world.elevation[window].ravel())
        self._searches: dict[int, _Search] = {}

    def _step_seconds(self, elevation: np.ndarray) -> csr_array:
        """The time of each step between dry neighbours: Tobler's walking speed, slowed by the land cover."""
        factor_of_code = np.zeros(256)
        for code, factor in catalog_entry("speeds_worldcover")["factors"].items():
            factor_of_code[int(code)] = factor
        factors = factor_of_code[self.landcover]
        one, other = _neighbours()
        dry = (self.landcover[one] != WATER) & (self.landcover[other] != WATER)
        start = np.r_[one[dry], other[dry]]
        end = np.r_[other[dry], one[dry]]
        run_m = np.hypot(*((self.cells[end] - self.cells[start]) * CELL_M).T)
        slope = (elevation[end] - elevation[start]) / run_m
        m_per_s = 6 / 3.6 * np.exp(-3.5 * np.abs(slope + 0.05))
        seconds = run_m / m_per_s * (1 / factors[start] + 1 / factors[end]) / 2
        return csr_array((seconds, (start, end)), shape=(len(self.cells), len(self.cells)))

    def _search(self, start: int) -> _Search:
        if start not in self._searches:
            seconds, before = dijkstra(self._graph, indices=[start], return_predecessors=True)
            self._searches[start] = _Search(seconds[0], before[0])
        return self._searches[start]

    def metres_from(self, point: np.ndarray) -> np.ndarray:
        """Each cell's straight distance from a fractional row and column."""
        return np.hypot(*((self.cells - point) * CELL_M).T)

    def hours_from(self, start: int) -> np.ndarray:
        return self._search(start).seconds / 3600

    def walk(self, start: int, end: int) -> Walk:
        seconds, before = self._search(start)
        path = [end]
        while path[-1] != start:
            path.append(before[path[-1]])
        return Walk(self.cells[path[::-1]], seconds[path[::-1]])
