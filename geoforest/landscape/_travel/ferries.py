"""Ferries, as links between their landings. Nobody boards on the way, and the water needs no cells of its own."""

import numpy as np
import shapely

from geoforest._core.crs import distance_m
from geoforest._core.grid import Grid
from geoforest.landscape._travel.barriers import HAIR, Barriers, nearest_open
from geoforest.landscape._travel.dijkstra import FLAT_KMH
from geoforest.landscape._travel.road_links import NO_LINKS, Links, Pieces, both_ways, distinct_points, spans_between
from geoforest.landscape._travel.ways import Lines


def ferry_links(roads: Lines, grid: Grid, is_open: np.ndarray, barriers: Barriers | None, max_move_m: float) -> Links:
    """A ferry lands at its two ends, and wherever a road or another ferry ends at one of its points."""
    ferries = roads.only(roads.is_ferry & roads.exists)
    if not len(ferries.parts):
        return NO_LINKS
    xy, ferry = shapely.get_coordinates(ferries.parts, return_index=True)
    points = grid.to_cells(xy)
    nodes, node = distinct_points(points)
    first = np.flatnonzero(ferry[:-1] == ferry[1:])
    lon, lat = grid.lonlat(points[:, 1], points[:, 0])
    km = distance_m(lon[first], lat[first], lon[first + 1], lat[first + 1]) / 1000
    kmh = np.where(ferries.flat_kmh > 0, ferries.flat_kmh, FLAT_KMH)[ferry[first]]

    ends = grid.to_cells(shapely.get_coordinates(shapely.boundary(roads.parts[roads.exists])))
    node_tree = shapely.STRtree(np.asarray(shapely.points(nodes)))
    _, at_an_end = node_tree.query(shapely.points(ends), "dwithin", HAIR)
    landing = np.full(len(nodes), -1)
    for index in np.unique(at_an_end):
        landing[index] = _landing(nodes[index], grid, is_open, barriers, max_move_m)

    spans = spans_between(Pieces(node[first], node[first + 1], km, kmh), landing >= 0)
    start = landing[spans.one]
    end = landing[spans.other]
    # A short crossing may join cells that are further apart than it is long. The rest is walked.
    apart_km = distance_m(*_centres(start, grid), *_centres(end, grid)) / 1000
    walked_km = np.maximum(apart_km - spans.km, 0)
    return both_ways(start, end, spans.hours + walked_km / FLAT_KMH)


def _landing(point: np.ndarray, grid: Grid, is_open: np.ndarray, barriers: Barriers | None, limit_m: float) -> int:
    """The flat index of the open cell at or near a point, on its own bank, or -1."""
    column, row = point
    if not (0 <= row < grid.height and 0 <= column < grid.width):
        return -1
    cell: tuple[int, int] | None = (int(row), int(column))
    if not is_open[cell]:
        cell_m = np.array(grid.cell_size_m(row, column))
        # However large the cells are, a landing in a river's cell must reach the next one on its bank.
        next_cell_m = 1.5 * float(np.hypot(*cell_m))
        cell = nearest_open(point, is_open, cell_m, max(limit_m, next_cell_m), barriers)
    return -1 if cell is None else int(np.ravel_multi_index(cell, grid.shape))


def _centres(cells: np.ndarray, grid: Grid) -> tuple[np.ndarray, np.ndarray]:
    row, column = np.divmod(cells, grid.width)
    return grid.lonlat(row + 0.5, column + 0.5)
