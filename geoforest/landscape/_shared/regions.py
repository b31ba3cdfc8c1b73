"""Buffers and polygons as runs of pixels along raster rows. A pixel belongs to a region when its centre does."""

from collections.abc import Callable, Iterator
from typing import NamedTuple, Protocol

import numpy as np
import shapely

from geoforest._core.crs import GEOD, WGS84, earth_centred, ring
from geoforest._core.grid import Grid, Window
from geoforest.io.vectors.antimeridian import TORN_WIDTH_M, reprojected

_BLOCK_ROWS = 512
_BLOCK_COLUMNS = 16_384
_GAP_WORTH_SKIPPING = 4096
# Hansen's tiles are this wide and stored in whole rows, which every block along a row would decode again.
_STRIP_COLUMNS = 40_000
_RING_ERROR_M = 0.02


class Spans(NamedTuple):
    """Runs of pixels: columns `start` up to, but not including, `end`."""

    row: np.ndarray
    start: np.ndarray
    end: np.ndarray
    region: np.ndarray
    """The position among the regions that were asked for."""

    def inside(self, window: Window) -> "Spans":
        """Cut to a window's columns, counted from its corner, and in order of row."""
        start, end = (np.clip(side - window.column, 0, window.width) for side in (self.start, self.end))
        order = np.flatnonzero(end > start)
        order = order[np.argsort(self.row[order], kind="stable")]
        return Spans(self.row[order] - window.row, start[order], end[order], self.region[order])


class Regions(Protocol):
    boxes: np.ndarray
    """For each region its first row, last row + 1, first column and last column + 1. They may be off the grid."""

    def spans(self, chosen: np.ndarray, first_row: int, end_row: int) -> Spans:
        """The runs of the chosen regions in these rows, in any order."""


def runs(first: np.ndarray, end: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """All the whole numbers of several ranges, and the range that each is from.

    >>> [part.tolist() for part in runs(np.array([5, 9, 0]), np.array([7, 9, 1]))]
    [[5, 6, 0], [0, 0, 2]]
    """
    sizes = np.maximum(end - first, 0)
    owner = np.repeat(np.arange(len(sizes)), sizes)
    return np.arange(sizes.sum()) + (first - np.cumsum(sizes) + sizes)[owner], owner


def _next_centre(position: np.ndarray) -> np.ndarray:
    """The first cell whose centre is at or after a fractional position."""
    return np.ceil(position - 0.5).astype(np.int64)


def _box(rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    if not (rows.size and np.abs(np.r_[rows, columns]).max() < 1e9):  # where the projection does not reach
        return np.full(4, -1)
    return _next_centre(np.array([rows.min(), rows.max(), columns.min(), columns.max()]))


class LonLatCircles:
    """Geodesic circles on a grid of degrees, where each row's half-width has a closed form."""

    def __init__(self, grid: Grid, lon: np.ndarray, lat: np.ndarray, radius_m: np.ndarray) -> None:
        self._grid = grid
        x, y = grid.project(lon, lat)
        self._column = (x - grid.west) / grid.cell_width
        self._from_axis, _, self._height = earth_centred(np.zeros_like(y), y).T
        # The straight line through the Earth that matches the radius, to 1 mm at 30 km.
        curvature_m = GEOD.b / (1 - GEOD.es * np.sin(np.radians(y)) ** 2)
        self._chord = 2 * curvature_m * np.sin(radius_m / (2 * curvature_m))
        reach = np.degrees(radius_m / (GEOD.a * (1 - GEOD.es)))  # no degree of latitude is shorter than the equator's
        across = np.minimum(reach / np.cos(np.radians(np.minimum(np.abs(y) + reach, 90))), 180) / grid.cell_width
        rows = [(grid.north - np.clip(y + side, -90, 90)) / grid.cell_height for side in (reach, -reach)]
        self.boxes = _next_centre(np.stack([*rows, self._column - across, self._column + across], axis=1))

    def spans(self, chosen: np.ndarray, first_row: int, end_row: int) -> Spans:
        row, region = runs(np.maximum(self.boxes[chosen, 0], first_row), np.minimum(self.boxes[chosen, 1], end_row))
        lat = self._grid.xy(np.arange(first_row, end_row) + 0.5, 0)[1]
        from_axis, _, height = earth_centred(np.zeros_like(lat), lat)[row - first_row].T
        circle = chosen[region]
        room = (
            self._chord[circle] ** 2 - (from_axis - self._from_axis[circle]) ** 2 - (height - self._height[circle]) ** 2
        )
        sine = np.sqrt(np.clip(room / (4 * from_axis * self._from_axis[circle]), 0, 1))
        half = np.degrees(2 * np.arcsin(sine)) / self._grid.cell_width
        return Spans(row, _next_centre(self._column[circle] - half), _next_centre(self._column[circle] + half), region)


class Outlines:
    """Regions given by closed rings in cell coordinates, filled by the even-odd rule."""

    def __init__(self, boxes: list[np.ndarray], edges_of: Callable[[int], np.ndarray]) -> None:
        """`edges_of` gives a region's edges as rows of: row, column, next row, next column."""
        self.boxes, self._edges_of = np.array(boxes), edges_of

    def spans(self, chosen: np.ndarray, first_row: int, end_row: int) -> Spans:
        found = [np.zeros((4, 0), np.int64)]
        for position, index in enumerate(chosen):
            top, left, bottom, right = self._edges_of(index).T
            limits = (np.clip(_next_centre(side(top, bottom)), first_row, end_row) for side in (np.minimum, np.maximum))
            row, edge = runs(*limits)
            column = left[edge] + (row + 0.5 - top[edge]) * (right - left)[edge] / (bottom - top)[edge]
            order = np.lexsort((column, row))
            row, column = row[order], _next_centre(column[order])
            found.append(np.stack([row[::2], column[::2], column[1::2], np.full(len(row) // 2, position)]))
        return Spans(*np.concatenate(found, axis=1))


def circles(grid: Grid, lon: np.ndarray, lat: np.ndarray, radius_m: np.ndarray) -> Regions:
    if grid.crs.is_geographic:
        return LonLatCircles(grid, lon, lat, radius_m)

    def outline(index: int) -> tuple[np.ndarray, np.ndarray]:
        vertices = max(360, int(np.pi * np.sqrt(radius_m[index] / (2 * _RING_ERROR_M))))
        return ring(lon[index], lat[index], radius_m[index], vertices)

    def edges_of(index: int) -> np.ndarray:
        if index in in_pieces:
            return in_pieces[index]
        corners = np.stack(grid.locate(*outline(index)), axis=1)
        return np.hstack([corners, np.roll(corners, -1, axis=0)])

    # Sixteen points 2% further out enclose the circle.
    boxes = [_box(*grid.locate(*ring(*circle, 16))) for circle in zip(lon, lat, radius_m * 1.025, strict=True)]
    # A circle across the place where a map of the world is cut open lies at both of its ends.
    in_pieces: dict[int, np.ndarray] = {}
    cell_m = grid.cell_width * grid.crs.axis_info[0].unit_conversion_factor
    for index, (_, _, left, right) in enumerate(boxes):
        if (right - left) * cell_m > TORN_WIDTH_M:
            circle = np.array([shapely.Polygon(np.column_stack(outline(index)))])
            edges = in_pieces[index] = _edges(grid, reprojected(circle, WGS84, grid)[0])
            boxes[index] = _box(edges[:, 0], edges[:, 1])
    return Outlines(boxes, edges_of)


def polygons(grid: Grid, shapes: np.ndarray) -> Regions:
    """`shapes` are in the grid's CRS."""
    edges = [_edges(grid, shape) for shape in shapes]
    return Outlines([_box(part[:, 0], part[:, 1]) for part in edges], edges.__getitem__)


def _edges(grid: Grid, polygon: shapely.Geometry) -> np.ndarray:
    xy, ring_of = shapely.get_coordinates(shapely.get_rings(shapely.get_parts(polygon)), return_index=True)
    corners = grid.to_cells(xy)[:, ::-1]
    return np.hstack([corners[:-1], corners[1:]])[ring_of[:-1] == ring_of[1:]]


def blocks(boxes: np.ndarray, grid: Grid, in_strips: bool = False) -> Iterator[tuple[Window, np.ndarray]]:
    """Windows that hold every pixel of the regions' boxes once, each with the regions that reach into it."""
    rows, columns, gap = _BLOCK_ROWS, _BLOCK_COLUMNS, _GAP_WORTH_SKIPPING
    if in_strips:
        rows, columns, gap = _BLOCK_ROWS // (1 + (grid.width > _BLOCK_COLUMNS)), _STRIP_COLUMNS, _STRIP_COLUMNS
    top, bottom, left, right = np.clip(boxes, 0, [grid.height, grid.height, grid.width, grid.width]).T
    if (world := grid.world_columns) is not None:
        # A box that runs off one end of the grid and meets the other keeps those columns: rasters read round the world.
        left = np.where(boxes[:, 2] < grid.width - world, boxes[:, 2], left)
        right = np.where(boxes[:, 3] > world, boxes[:, 3], right)
    present = (bottom > top) & (right > left)
    if not present.any():
        return
    for band in range(top[present].min() // rows * rows, bottom[present].max(), rows):
        active = np.flatnonzero(present & (top < band + rows) & (bottom > band))
        active = active[np.argsort(left[active], kind="stable")]
        gaps = left[active][1:] - np.maximum.accumulate(right[active])[:-1] > gap
        for group in np.split(active, np.flatnonzero(gaps) + 1) if len(active) else []:
            row, end_row = max(band, top[group].min()), min(band + rows, bottom[group].max())
            for first in range(left[group].min() // columns * columns, right[group].max(), columns):
                if len(held := group[(left[group] < first + columns) & (right[group] > first)]):
                    column, end = max(first, left[held].min()), min(first + columns, right[held].max())
                    yield Window(int(row), int(column), int(end_row - row), int(end - column)), held


def spans_in(regions: Regions, chosen: np.ndarray, window: Window) -> Spans:
    return regions.spans(chosen, window.row, window.row + window.height).inside(window)


def overhangs(regions: Regions, grid: Grid) -> np.ndarray:
    """Which regions may reach past the grid."""
    top, bottom, left, right = regions.boxes.T
    return (top < 0) | (left < 0) | (bottom > grid.height) | (right > grid.width)


def whole_area_m2(regions: Regions, index: int, grid: Grid) -> float:
    """The area of a region's pixels, were the grid without end."""
    spans = regions.spans(np.array([index]), *regions.boxes[index, :2])
    areas = grid.cell_area_m2(spans.row + 0.5, (spans.start + spans.end) / 2)
    return float(np.sum(areas * (spans.end - spans.start)))


def pixel_areas(grid: Grid, window: Window) -> tuple[np.ndarray, np.ndarray]:
    """True pixel areas in m2 as the product of a factor for each row and one for each column."""
    row, column = window.row + window.height / 2, window.column + window.width / 2
    rows = window.row + np.arange(window.height) + 0.5
    if grid.crs.is_geographic:
        return grid.cell_area_m2(rows, column), np.ones(window.width)
    columns = window.column + np.arange(window.width) + 0.5
    some = np.linspace(columns[0], columns[-1], 33)
    with np.errstate(invalid="ignore"):  # the corners of a rounded map of the world are nowhere
        by_row = _interpolated(rows, rows, grid.cell_area_m2(rows, column))
        along = grid.cell_area_m2(row, some)
    return by_row, _interpolated(columns, some, along) / _interpolated(np.array(column), some, along)


def _interpolated(wanted: np.ndarray, at: np.ndarray, values: np.ndarray) -> np.ndarray:
    known = np.isfinite(values)
    return np.interp(wanted, at[known], values[known]) if known.any() else np.full(wanted.shape, np.nan)
