"""The geometry of a raster: where its cells are, and how large."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pyproj
from rasterio import Affine

from geoforest._core.crs import WGS84, Bounds, earth_centred, transform, transform_bounds, world_width

# Clips state their corners with rounding error. Beyond this share of a cell, grids really differ.
_ALIGNMENT = 0.02
_GATHER_CELLS = 1024


class Window(NamedTuple):
    """A rectangle of cells: its first row and column, and its size. It may reach beyond the grid."""

    row: int
    column: int
    height: int
    width: int

    @property
    def slices(self) -> tuple[slice, slice]:
        """What indexes these cells in an array of the whole grid."""
        return slice(self.row, self.row + self.height), slice(self.column, self.column + self.width)

    def overlap(self, other: "Window") -> "Window | None":
        """The cells that are in both windows, or None."""
        row = max(self.row, other.row)
        column = max(self.column, other.column)
        height = min(self.row + self.height, other.row + other.height) - row
        width = min(self.column + self.width, other.column + other.width) - column
        return Window(row, column, height, width) if height > 0 and width > 0 else None

    def split(self, height: int, width: int) -> Iterator["Window"]:
        """Smaller windows of at most this size that cover this one, row by row."""
        for row in range(0, self.height, height):
            for column in range(0, self.width, width):
                yield Window(
                    self.row + row,
                    self.column + column,
                    min(height, self.height - row),
                    min(width, self.width - column),
                )

    def shifted(self, columns: int) -> "Window":
        return self._replace(column=self.column + columns)

    def within(self, outer: "Window") -> "Window":
        """The same cells, counted from the corner of `outer`."""
        return Window(self.row - outer.row, self.column - outer.column, self.height, self.width)


@dataclass(frozen=True)
class Grid:
    """A north-up grid. In cell coordinates the centre of the first cell is at row 0.5, column 0.5.

    In degrees the columns go on round the world: on a global grid, column -1 is the last column.
    """

    crs: pyproj.CRS
    west: float
    north: float
    cell_width: float
    cell_height: float
    height: int
    width: int

    @property
    def transform(self) -> Affine:
        return Affine(self.cell_width, 0, self.west, 0, -self.cell_height, self.north)

    @property
    def shape(self) -> tuple[int, int]:
        return self.height, self.width

    @property
    def window(self) -> Window:
        return Window(0, 0, self.height, self.width)

    @property
    def bounds(self) -> Bounds:
        east, south = self.xy(self.height, self.width)
        return self.west, south, east, self.north

    @cached_property
    def world_width(self) -> float | None:
        """After how much of x the map repeats itself, if it does."""
        return world_width(self.crs)

    @property
    def world_columns(self) -> int | None:
        """The number of columns that go once round the world, to the nearest."""
        return None if self.world_width is None else round(self.world_width / self.cell_width)

    @property
    def middle_x(self) -> float:
        return self.west + self.width / 2 * self.cell_width

    def shift_towards(self, x: Any) -> Any:
        """What to add to x, in whole trips round the world, to bring it nearest to the middle of the grid."""
        if self.world_width is None:
            return 0.0
        trips = np.round((self.middle_x - x) / self.world_width)
        return self.world_width * np.where(np.isfinite(trips), trips, 0)

    def repeats(self, place: Window) -> list[Window]:
        """A window, and the same ground one trip round the world to either side."""
        if self.world_columns is None:
            return [place]
        return [place, place.shifted(-self.world_columns), place.shifted(self.world_columns)]

    def clip(self, window: Window) -> Window | None:
        """The least of a window that holds all its cells on the grid, those that it meets round the world included."""
        parts = [part for place in self.repeats(self.window) if (part := window.overlap(place))]
        return _around(parts) if parts else None

    def mosaic(self, places: Sequence[Window]) -> tuple["Grid", list[Window]]:
        """The smallest grid that holds some windows of this one, and where they lie on it.

        Tiles on either side of the 180th meridian become neighbours, on a grid that runs on past 180.
        """
        if self.world_columns is not None and _around(places).width > self.world_columns / 2:
            places = _closest_together(places, self.world_columns)
        whole = _around(places)
        grid = self.part(whole)
        if self.crs.is_geographic and len(places) > 1:
            # The longitudes must not depend on which tile came first. A tile may overhang its edge by half a cell.
            west, _, east, _ = grid.bounds
            if west < -180 - grid.cell_width:
                grid = replace(grid, west=west + 360)
            elif east > 360 + grid.cell_width:
                grid = replace(grid, west=west - 360)
        return grid, [place.within(whole) for place in places]

    def part(self, window: Window) -> "Grid":
        """The grid of a window's cells."""
        west, north = self.xy(window.row, window.column)
        return replace(self, west=west, north=north, height=window.height, width=window.width)

    def coarsened(self, down: int, across: int) -> "Grid":
        """Cells of whole pixels, from the same corner."""
        return replace(
            self,
            cell_width=self.cell_width * across,
            cell_height=self.cell_height * down,
            height=math.ceil(self.height / down),
            width=math.ceil(self.width / across),
        )

    def window_over(self, bounds: Bounds, margin: int = 0) -> Window:
        """The cells that cover some bounds in this grid's CRS, whether or not they are on the grid."""
        west, south, east, north = bounds
        shift = float(self.shift_towards((west + east) / 2))
        west += shift
        east += shift
        row = math.floor((self.north - north) / self.cell_height) - margin
        column = math.floor((west - self.west) / self.cell_width) - margin
        end_row = math.ceil((self.north - south) / self.cell_height) + margin
        end_column = math.ceil((east - self.west) / self.cell_width) + margin
        return Window(row, column, end_row - row, end_column - column)

    def xy(self, row: Any, column: Any) -> tuple[Any, Any]:
        """Fractional rows and columns as coordinates in the grid's CRS."""
        return self.west + column * self.cell_width, self.north - row * self.cell_height

    def to_cells(self, xy: np.ndarray) -> np.ndarray:
        """From rows of x and y to rows of fractional column and row."""
        return (xy - [self.west, self.north]) / [self.cell_width, -self.cell_height]

    def lonlat(self, row: Any, column: Any) -> tuple[np.ndarray, np.ndarray]:
        """Fractional rows and columns as longitude and latitude."""
        x, y = self.xy(*np.broadcast_arrays(row, column))
        return transform(x, y, self.crs, WGS84)

    def project(self, lon: Any, lat: Any) -> tuple[np.ndarray, np.ndarray]:
        """Longitude and latitude as coordinates in the grid's CRS, on the grid's side of the world."""
        x, y = transform(lon, lat, WGS84, self.crs)
        return x + self.shift_towards(x), y

    def locate(self, lon: Any, lat: Any) -> tuple[np.ndarray, np.ndarray]:
        """Fractional rows and columns. They are not finite where the projection does not reach."""
        x, y = self.project(lon, lat)
        return (self.north - y) / self.cell_height, (x - self.west) / self.cell_width

    def holds(self, lon: Any, lat: Any) -> np.ndarray:
        """Whether each point is on the grid."""
        row, column = self.locate(lon, lat)
        return (row >= 0) & (row < self.height) & (column >= 0) & (column < self.width)

    def gather(
        self, lon: np.ndarray, lat: np.ndarray
    ) -> Iterator[tuple[np.ndarray, Window, tuple[np.ndarray, np.ndarray]]]:
        """The points on the grid in nearby groups: their positions, a small window, and their cells within it."""
        inside = np.flatnonzero(self.holds(lon, lat))
        rows, columns = (position.astype(np.int64) for position in self.locate(lon[inside], lat[inside]))
        if not len(inside):
            return
        # A group is the points in one square of the grid. The squares are numbered row by row.
        squares_across = self.width // _GATHER_CELLS + 1
        squares = rows // _GATHER_CELLS * squares_across + columns // _GATHER_CELLS
        order = np.argsort(squares, kind="stable")
        group_starts = np.flatnonzero(np.diff(squares[order])) + 1
        for group in np.split(order, group_starts):
            row = rows[group]
            column = columns[group]
            window = Window(int(row.min()), int(column.min()), int(np.ptp(row)) + 1, int(np.ptp(column)) + 1)
            yield inside[group], window, (row - window.row, column - window.column)

    def cell_sides(self, row: Any, column: Any) -> tuple[np.ndarray, np.ndarray]:
        """True metres across and down a cell, as earth-centred vectors. NaN where the projection does not reach."""

        def at(down: float, across: float) -> np.ndarray:
            lon, lat = self.lonlat(np.asarray(row) + down, np.asarray(column) + across)
            with np.errstate(invalid="ignore"):  # the corners of a map of the world may be off the Earth
                return earth_centred(lon, lat)

        return at(0, 0.5) - at(0, -0.5), at(0.5, 0) - at(-0.5, 0)

    def cell_size_m(self, row: Any, column: Any) -> tuple[np.ndarray, np.ndarray]:
        """The true width and height of the cells around these positions."""
        across, down = self.cell_sides(row, column)
        return np.linalg.norm(across, axis=-1), np.linalg.norm(down, axis=-1)

    def cell_area_m2(self, row: Any, column: Any) -> np.ndarray:
        """The true area of the cells around these positions."""
        return np.linalg.norm(np.cross(*self.cell_sides(row, column)), axis=-1)

    def place_of(self, other: "Grid") -> Window | None:
        """Where another grid's cells lie among this one's, if the two line up."""
        if not self.crs.equals(other.crs, ignore_axis_order=True):
            return None
        shift = float(self.shift_towards(other.middle_x))
        place = self._lined_up(replace(other, west=other.west + shift))
        if place is not None:
            return place
        # Cells that do not divide the world evenly line up in their own longitudes, and meet within half a cell.
        place = self._lined_up(other)
        return None if place is None else place.shifted(round(shift / self.cell_width))

    def _lined_up(self, other: "Grid") -> Window | None:
        west, south, east, north = other.bounds
        rows = (self.north - np.array([north, south])) / self.cell_height
        columns = (np.array([west, east]) - self.west) / self.cell_width
        place = Window(round(rows[0]), round(columns[0]), other.height, other.width)
        exact = [place.row, place.row + place.height, place.column, place.column + place.width]
        return place if np.abs(np.r_[rows, columns] - exact).max() <= _ALIGNMENT else None

    def describe(self) -> str:
        return (
            f"{self.width:,} x {self.height:,} cells of {self.cell_width:.6g} x {self.cell_height:.6g} "
            f"from ({self.west:.9g}, {self.north:.9g}) in {self.crs.name}"
        )

    def describe_extent(self) -> str:
        west, south, east, north = transform_bounds(self.bounds, self.crs, WGS84)
        return f"longitude {west:.4f} to {east:.4f}, latitude {south:.4f} to {north:.4f}"


def _around(windows: Sequence[Window]) -> Window:
    """The smallest window that holds all of these."""
    row = min(window.row for window in windows)
    column = min(window.column for window in windows)
    end_row = max(window.row + window.height for window in windows)
    end_column = max(window.column + window.width for window in windows)
    return Window(row, column, end_row - row, end_column - column)


def _closest_together(places: Sequence[Window], world_columns: int) -> list[Window]:
    """Move windows round the world so that the widest gap between them is left outside. A tie moves nothing."""
    choices = (
        [place.shifted(world_columns) if place.column < first else place for place in places]
        for first in sorted({place.column for place in places})
    )
    return min(choices, key=lambda choice: _around(choice).width)
