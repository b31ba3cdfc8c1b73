"""Surfaces that are kept only where they are not zero: their sums and files."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path

import numpy as np
import pyproj

from geoforest._core.grid import Grid, Window
from geoforest.io.limits import refuse_large_grid
from geoforest.io.rasters.writing import TILE_CELLS, write_geotiff
from geoforest.io.results.cache import Arrays
from geoforest.mobility._utilisation.bridge_kernels import KEY_BASE, KEY_SHIFT, TILE


def to_key(row: np.ndarray, column: np.ndarray) -> np.ndarray:
    """Pack rows and columns, which may be negative, into whole numbers that sort by row and then by column."""
    return (row + KEY_SHIFT) * KEY_BASE + column + KEY_SHIFT


def from_key(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    row, column = np.divmod(keys, KEY_BASE)
    return row - KEY_SHIFT, column - KEY_SHIFT


def cells_around(grid: Grid, xy: np.ndarray, reach: int) -> tuple[np.ndarray, np.ndarray]:
    """The row and column of each cell within `reach` rows and columns of these points, once."""
    column, row = np.floor(grid.to_cells(xy)).astype(np.int64).T
    offsets = np.arange(-reach, reach + 1)
    # Growing one axis at a time keeps the lists short.
    keys = np.unique(to_key(row, column))
    keys = np.unique(keys[:, None] + offsets * KEY_BASE)
    return from_key(np.unique(keys[:, None] + offsets))


@dataclass(frozen=True)
class TiledSurface:
    """A grid of which only some square tiles are stored. `keys` are their rows and columns, packed and sorted."""

    grid: Grid
    keys: np.ndarray
    tiles: np.ndarray

    def arrays(self) -> Arrays:
        """All but the CRS."""
        grid = self.grid
        cells = np.array([grid.west, grid.north, grid.cell_width, grid.cell_height], float)
        return {"cells": cells, "shape": np.array(grid.shape), "keys": self.keys, "tiles": self.tiles}

    @classmethod
    def of(cls, arrays: Arrays, crs: pyproj.CRS) -> "TiledSurface":
        return cls(Grid(crs, *arrays["cells"].tolist(), *arrays["shape"].tolist()), arrays["keys"], arrays["tiles"])

    def at(self, row: np.ndarray, column: np.ndarray) -> np.ndarray:
        key = to_key(row // TILE, column // TILE)
        index = np.searchsorted(self.keys, key).clip(max=len(self.keys) - 1)
        return np.where(self.keys[index] == key, self.tiles[index, row % TILE, column % TILE], 0.0)

    def blocks(self) -> Iterator[tuple[Window, np.ndarray]]:
        """The visited squares of a GeoTIFF's tiling."""
        corners = np.column_stack(from_key(self.keys)) * TILE
        squares, square_of = np.unique(corners // TILE_CELLS * TILE_CELLS, axis=0, return_inverse=True)
        members = np.split(np.argsort(square_of, kind="stable"), np.cumsum(np.bincount(square_of))[:-1])
        for square, indices in zip(squares, members, strict=False):
            values = np.zeros((TILE_CELLS, TILE_CELLS), np.float32)
            for index in indices:
                row, column = corners[index] - square
                values[row : row + TILE, column : column + TILE] = self.tiles[index]
            if window := Window(int(square[0]), int(square[1]), TILE_CELLS, TILE_CELLS).overlap(self.grid.window):
                yield window, values[: window.height, : window.width]

    def scaled(self, factor: float) -> "TiledSurface":
        return replace(self, tiles=self.tiles * factor)

    def whole(self, name: str) -> np.ndarray:
        refuse_large_grid(self.grid.shape, 8, name, "Use save(), which writes only the cells visited.")
        values = np.zeros(self.grid.shape, np.float32)
        for window, block in self.blocks():
            values[window.slices] = block
        return values

    def coarse(self, most_cells: int) -> tuple[np.ndarray, Grid]:
        """Sums over squares of cells, so that a picture of it has at most this many a side."""
        every = math.ceil(max(self.grid.shape) / most_cells)
        grid = self.grid.coarsened(every, every)
        values = np.zeros(grid.shape)
        for window, block in self.blocks():
            row, column = np.nonzero(block)
            np.add.at(values, ((row + window.row) // every, (column + window.column) // every), block[row, column])
        return values, grid

    def write(self, path: Path, units: str, description: str, **tags: str) -> None:
        path.parent.mkdir(exist_ok=True)
        write_geotiff(
            self.blocks(),
            path,
            grid=self.grid,
            dtype="float32",
            nodata=0,
            units=units,
            description=description,
            tags=tags,
        )


def _parts(shift: int) -> list[tuple[int, slice, slice]]:
    """Along one axis of a tile that is moved by some cells: how many tiles on each part lands, from and to where."""
    return [(0, slice(TILE - shift), slice(shift, TILE)), (1, slice(TILE - shift, TILE), slice(shift))]


class SurfaceSum:
    """Adds up surfaces whose cells are among a grid's as they come, so that they need not all be held."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self._tiles = defaultdict[int, np.ndarray](lambda: np.zeros((TILE, TILE)))

    def add(self, surface: TiledSurface) -> None:
        grid = self._grid
        rows, down = divmod(round((grid.north - surface.grid.north) / grid.cell_height), TILE)
        columns, across = divmod(round((surface.grid.west - grid.west) / grid.cell_width), TILE)
        # Each tile straddles up to four of the grid's.
        for (below, from_rows, to_rows), (beside, from_columns, to_columns) in product(_parts(down), _parts(across)):
            pieces = surface.tiles[:, from_rows, from_columns]
            for index in np.flatnonzero(pieces.any(axis=(1, 2))):
                key = int(surface.keys[index]) + (rows + below) * KEY_BASE + columns + beside
                self._tiles[key][to_rows, to_columns] += pieces[index]

    def total(self) -> TiledSurface:
        """As 32-bit numbers, which is how it is written and drawn."""
        keys = sorted(self._tiles)
        tiles = np.array([self._tiles[key] for key in keys], np.float32).reshape(-1, TILE, TILE)
        return TiledSurface(self._grid, np.array(keys, np.int64), tiles)
