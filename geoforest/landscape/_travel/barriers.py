"""Barriers, and moves to an open cell that do not cross them.

All geometry here is in cell coordinates: x is the column and y the row.
"""

import numpy as np
import rasterio.features
import shapely

HAIR = 1e-4
"""A width, in cells, that makes a line into an area."""
_TRIED_AT_ONCE = 16
_AROUND = np.array([(across, down) for across in (-1, 0, 1) for down in (-1, 0, 1)])


class Barriers:
    """Lines and polygons that nobody crosses, on a grid of the given shape."""

    def __init__(self, parts: np.ndarray, shape: tuple[int, int]) -> None:
        self.blocked = rasterio.features.rasterize(parts, shape, all_touched=True, dtype="uint8").view(bool)
        """The cells that a barrier touches."""
        is_line = shapely.get_dimensions(parts) == 1
        self._lines = shapely.STRtree(parts[is_line])
        self._polygons = parts[~is_line]
        # Long rivers are cut into single edges, or the index could rule nothing out.
        outlines = np.concatenate([parts[is_line], shapely.get_rings(self._polygons)])
        xy, outline = shapely.get_coordinates(outlines, return_index=True)
        successive = np.stack([xy[:-1], xy[1:]], axis=1)
        self._edges = shapely.STRtree(shapely.linestrings(successive[outline[:-1] == outline[1:]]))

    def within(self, shapes: np.ndarray, cells: float) -> np.ndarray:
        """The positions of the shapes that come this near a barrier, or lie in one."""
        inside = shapely.STRtree(shapes).query(self._polygons, "intersects")[1]
        return np.union1d(self._edges.query(shapes, "dwithin", cells)[0], inside)

    def wet(self, xy: np.ndarray, line_margin: float = 0) -> np.ndarray:
        """Whether each point is within a polygon, or within `line_margin` of a line."""
        points = np.asarray(shapely.points(xy))
        wet = np.zeros(len(xy), bool)
        wet[shapely.STRtree(points).query(self._polygons, "contains")[1]] = True
        wet[self._lines.query(points, "dwithin", line_margin)[0]] = True
        return wet

    def blocks(self, start: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """Whether the straight way from each start to its end meets a barrier's line or outline."""
        lines = shapely.linestrings(np.stack([np.broadcast_to(start, ends.shape), ends], axis=1))
        return np.isin(np.arange(len(ends)), self._edges.query(lines, "intersects")[0])

    def ashore(self, point: np.ndarray) -> np.ndarray:
        """A point within a barrier belongs to the nearer bank."""
        spot = shapely.Point(point)
        holders = self._polygons[shapely.intersects(self._polygons, spot)]
        on_line = len(self._lines.query(spot, "dwithin", HAIR)) > 0
        if not (len(holders) or on_line):
            return point
        to_bank = shapely.distance(shapely.boundary(holders), spot).max(initial=0)
        around = spot.buffer(to_bank * 2 + 2)
        near = np.concatenate([self._polygons, self._lines.geometries[self._lines.query(around)]])
        water = shapely.union_all(shapely.buffer(shapely.intersection(near, around.envelope), 2 * HAIR))
        dry = around.difference(water)
        return point if dry.is_empty else shapely.get_coordinates(shapely.shortest_line(dry, spot))[0]

    def next_open(self, xy: np.ndarray, is_open: np.ndarray) -> np.ndarray:
        """For points on dry land, the flat index of the nearest neighbouring open cell on their own side, or -1."""
        choices = np.clip(xy.astype(int)[:, None] + _AROUND, 0, np.array(is_open.shape[::-1]) - 1)
        away = choices + 0.5 - xy[:, None]
        distance = np.where(is_open[choices[..., 1], choices[..., 0]], np.hypot(away[..., 0], away[..., 1]), np.inf)
        point, choice = np.nonzero(np.isfinite(distance))
        # Setting out a hair further on lets a point on the very outline reach its bank.
        walled = self.blocks(xy[point] + HAIR * away[point, choice], choices[point, choice] + 0.5)
        distance[point[walled], choice[walled]] = np.inf
        column, row = choices[np.arange(len(xy)), distance.argmin(axis=1)].T
        return np.where(np.isfinite(distance).any(axis=1), row * is_open.shape[1] + column, -1)


def nearest_open(
    point: np.ndarray, is_open: np.ndarray, cell_m: np.ndarray, limit_m: float, barriers: Barriers | None
) -> tuple[int, int] | None:
    """The row and column of the nearest open cell on the point's own side. `cell_m` is a cell's width and height."""
    low = np.maximum(np.floor(point - limit_m / cell_m), 0).astype(int)
    high = np.floor(point + limit_m / cell_m).astype(int) + 1
    left, top = low
    right, bottom = high
    rows, columns = np.nonzero(is_open[top:bottom, left:right])
    centres = np.column_stack([columns, rows]) + low + 0.5
    across_m, down_m = ((centres - point) * cell_m).T
    distance_m = np.hypot(across_m, down_m)
    order = np.argsort(distance_m, kind="stable")[: np.count_nonzero(distance_m <= limit_m)]
    start = point if barriers is None else barriers.ashore(point)
    for first in range(0, len(order), _TRIED_AT_ONCE):
        candidates = centres[order[first : first + _TRIED_AT_ONCE]]
        if barriers is not None:
            candidates = candidates[~barriers.blocks(start, candidates)]
        if len(candidates):
            column, row = candidates[0]
            return int(row), int(column)
    return None
