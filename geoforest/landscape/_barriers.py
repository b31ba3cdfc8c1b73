"""Barriers, the bridges across them, and moves to an open cell that do not cross them.

All geometry here is in cell coordinates: x is the column and y the row.
"""

import numpy as np
import rasterio.features
import shapely

_HAIR = 1e-4
"""A width, in cells, that makes a line into an area."""
_BRIDGE_REACH = 1.5
"""How far along a road from a crossing the barrier's cells are opened: just past a cell's diagonal."""


def touched(shapes: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    """The cells that any of the geometries touches."""
    if not len(shapes):
        return np.zeros(shape, bool)
    return rasterio.features.rasterize(shapes, shape, all_touched=True, dtype="uint8").view(bool)


class Barriers:
    def __init__(self, parts: np.ndarray) -> None:
        self.parts = parts
        areas = parts.copy()
        lines = shapely.get_dimensions(parts) == 1
        areas[lines] = shapely.buffer(parts[lines], _HAIR, quad_segs=1)
        self._areas = areas
        shapely.prepare(areas)
        self._index = shapely.STRtree(areas)

    def _dry(self, outline: shapely.Geometry, margin: float = 0) -> shapely.Geometry:
        """What is left of an area without the barriers."""
        # Cut well outside it: a cut along its own edge could leave a sliver that joins the banks.
        frame = outline.buffer(1).envelope
        wet = shapely.union_all(shapely.intersection(self._areas[self._index.query(outline, "intersects")], frame))
        return outline.difference(wet.buffer(margin, quad_segs=1) if margin else wet)

    def within(self, shapes: np.ndarray, cells: float) -> np.ndarray:
        """The positions of the shapes that come this near a barrier."""
        return np.unique(self._index.query(shapes, "dwithin", cells)[0])

    def bridges(self, roads: np.ndarray) -> np.ndarray:
        """Thin areas along the roads that pass from one side of a barrier to the other.

        A road that runs beside a barrier, ends in it, or dips into it and comes back is no bridge.
        """
        road, area = self._index.query(roads, "intersects")
        # A bridge is often a way of its own, so pieces that touch are judged together.
        wet = shapely.buffer(shapely.intersection(roads[road], self._areas[area]), _HAIR, quad_segs=1)
        road_index = shapely.STRtree(roads)
        found = []
        for crossing in shapely.get_parts(shapely.union_all(wet)):
            around = crossing.buffer(_BRIDGE_REACH, quad_segs=4)
            banks = shapely.get_parts(self._dry(around))
            close = crossing.buffer(10 * _HAIR, quad_segs=1)
            joined = roads[road_index.query(close, "intersects")]
            # A road drawn to the very edge of the water reaches that bank.
            ends = shapely.union_all(shapely.intersection(joined, close))
            if shapely.dwithin(banks, ends, _HAIR / 2).sum() > 1:
                nearby = shapely.intersection(roads[road_index.query(around, "intersects")], around)
                deck = shapely.get_parts(shapely.union_all(shapely.buffer(nearby, 100 * _HAIR, quad_segs=1)))
                found += list(deck[shapely.intersects(deck, crossing)])
        return np.array(found, object)

    def ashore(self, point: np.ndarray) -> np.ndarray:
        """A point within a barrier belongs to the nearer bank."""
        spot = shapely.Point(point)
        holders = self._areas[self._index.query(spot, "intersects")]
        if not len(holders):
            return point
        around = spot.buffer(shapely.distance(shapely.boundary(holders), spot).max() * 2 + 2)
        dry = self._dry(around, _HAIR)
        return point if dry.is_empty else shapely.get_coordinates(shapely.shortest_line(dry, spot))[0]

    def blocks(self, start: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """Whether the straight way from each start to its end meets a barrier."""
        lines = shapely.linestrings(np.stack([np.broadcast_to(start, ends.shape), ends], axis=1))
        return np.isin(np.arange(len(ends)), self._index.query(lines, "intersects")[0])


def nearest_open(
    point: np.ndarray, is_open: np.ndarray, cell_m: np.ndarray, limit_m: float, barriers: Barriers | None
) -> tuple[int, int] | None:
    """The row and column of the nearest open cell on the point's own side. `cell_m` is a cell's width and height."""
    low = np.maximum(np.floor(point - limit_m / cell_m), 0).astype(int)
    high = np.floor(point + limit_m / cell_m).astype(int) + 1
    centres = np.argwhere(is_open[low[1] : high[1], low[0] : high[0]])[:, ::-1] + low + 0.5
    distance = np.hypot(*((centres - point) * cell_m).T)
    order = np.argsort(distance, kind="stable")[: (distance <= limit_m).sum()]
    start = point if barriers is None else barriers.ashore(point)
    for first in range(0, len(order), 16):
        candidates = centres[order[first : first + 16]]
        if barriers is not None:
            candidates = candidates[~barriers.blocks(start, candidates)]
        if len(candidates):
            return int(candidates[0, 1]), int(candidates[0, 0])
    return None


def beside_barriers(
    lines: np.ndarray, kmh: np.ndarray, barriers: Barriers, blocked: np.ndarray, is_open: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Rows, columns and speeds that carry a road on, in the next cell of its own bank, where it shares a barrier's.

    Otherwise a road along a river would be cut wherever the two came within a cell of each other.
    """
    xy, line = shapely.get_coordinates(shapely.segmentize(lines, 0.5), return_index=True)
    on_grid = ((xy >= 0) & (xy < is_open.shape[::-1])).all(axis=1)
    xy, line = xy[on_grid], line[on_grid]
    cell = xy.astype(int)
    covered = blocked[cell[:, 1], cell[:, 0]]
    xy, line, cell = xy[covered], line[covered], cell[covered]
    offsets = np.array([(across, down) for across in (-1, 0, 1) for down in (-1, 0, 1)])
    choices = np.clip(cell[:, None] + offsets, 0, np.array(is_open.shape[::-1]) - 1)
    distance = np.where(is_open[choices[..., 1], choices[..., 0]], np.hypot(*(choices + 0.5 - xy[:, None]).T).T, np.inf)
    point, choice = np.nonzero(np.isfinite(distance))
    walled = barriers.blocks(xy[point], choices[point, choice] + 0.5)
    distance[point[walled], choice[walled]] = np.inf
    placed = np.flatnonzero(np.isfinite(distance).any(axis=1))
    chosen = choices[placed, distance[placed].argmin(axis=1)]
    return chosen[:, 1], chosen[:, 0], kmh[line[placed]]
