"""Result rasters: from blocks of cells to tiles and overviews, at a cost that follows the cells given."""

import math
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import islice, product
from pathlib import Path
from tempfile import SpooledTemporaryFile
from typing import NamedTuple

import numpy as np
import rasterio

from geoforest._core.grid import Grid, Window
from geoforest._core.parallel import worker_count
from geoforest.io.rasters.cog import TILE_CELLS, Level, Span, assemble, encode, read_fields

_SIDE_WITHOUT_OVERVIEW = 512
_TILES_AT_ONCE = 32
_STORE_IN_MEMORY_BYTES = 16 * 2**20

Block = tuple[Window, np.ndarray]
"""Some cells, and where they lie on the grid."""
_Place = tuple[int, int]
"""A row and a column of tiles."""


class _Tile(NamedTuple):
    depth: int
    """0 for the full raster, 1 for its first overview, and so on."""
    place: _Place
    cells: np.ndarray


def write_geotiff(
    blocks: Iterable[Block],
    path: Path,
    *,
    grid: Grid,
    dtype: str,
    nodata: float | None,
    units: str,
    description: str,
    tags: dict[str, str] | None = None,
    workers: int | None = 1,
) -> None:
    """A cloud-optimised GeoTIFF. Blocks must not overlap; cells that none covers read as nodata and take no room.

    Overviews take every second cell, so they hold only values that occur, which suits categories too.
    """
    # One cell, for GDAL to describe. It is at the real path because an unusual CRS goes in a file beside it.
    with rasterio.open(
        path,
        "w",
        driver="GTiff",
        height=1,
        width=1,
        count=1,
        dtype=dtype,
        nodata=nodata,
        crs=grid.crs.to_wkt(),
        transform=grid.transform,
        endianness="little",
    ) as dataset:
        dataset.units = [units]
        dataset.descriptions = [description]
        dataset.update_tags(units=units, **tags or {})
    fields = read_fields(path.read_bytes())

    cell_type = np.dtype(dtype).newbyteorder("<")
    blank_tile = np.full((TILE_CELLS, TILE_CELLS), nodata or 0, cell_type)
    pyramid = _Pyramid(grid.shape, blank_tile)
    tiles = pyramid.tiles(blocks)
    threads = worker_count(workers)
    # Tiles are finished in any order, so they wait in a store until all their sizes are known.
    with (
        SpooledTemporaryFile(_STORE_IN_MEMORY_BYTES, dir=str(path.parent)) as store,
        ThreadPoolExecutor(threads) as pool,
    ):
        while batch := list(islice(tiles, _TILES_AT_ONCE)):
            cells = [tile.cells for tile in batch]
            encoded = pool.map(encode, cells) if threads > 1 else map(encode, cells)
            for tile, content in zip(batch, encoded, strict=True):
                pyramid.levels[tile.depth].stored[tile.place] = Span(store.tell(), len(content))
                store.write(content)
        with path.open("wb") as file:
            assemble(file, fields, pyramid.levels, store, floats=cell_type.kind == "f")


class _Pyramid:
    """Cuts blocks into tiles, and makes the overviews as it goes.

    The pieces of a tile are held only until it is whole. Every second row and column of it then becomes a piece of a
    tile in the next level.
    """

    def __init__(self, shape: tuple[int, int], blank_tile: np.ndarray) -> None:
        self._blank = blank_tile
        self.levels = [Level(shape, {})]
        height, width = shape
        while max(height, width) > _SIDE_WITHOUT_OVERVIEW:
            height = math.ceil(height / 2)
            width = math.ceil(width / 2)
            self.levels.append(Level((height, width), {}))
        self._pieces: list[dict[_Place, list[Block]]] = [{} for _ in self.levels]

    def tiles(self, blocks: Iterable[Block]) -> Iterator[_Tile]:
        """Every tile of every level that holds data."""
        for window, values in blocks:
            yield from self._add(0, window, values)
        for depth, unfinished in enumerate(self._pieces):
            for place in sorted(unfinished):
                yield from self._finish(depth, place)

    def _square(self, depth: int, place: _Place) -> Window:
        """The cells of a level that a tile covers. Tiles at the right and the bottom may cover fewer."""
        row, column = (index * TILE_CELLS for index in place)
        height, width = self.levels[depth].shape
        return Window(row, column, min(TILE_CELLS, height - row), min(TILE_CELLS, width - column))

    def _add(self, depth: int, window: Window, values: np.ndarray) -> Iterator[_Tile]:
        """Share a block among the tiles that it touches, and yield those that it completes."""
        rows = _tiles_along(window.row, window.height)
        columns = _tiles_along(window.column, window.width)
        for place in product(rows, columns):
            square = self._square(depth, place)
            part = window.overlap(square)
            if part is None:
                continue
            cells = values[part.within(window).slices].astype(self._blank.dtype)
            pieces = self._pieces[depth].setdefault(place, [])
            pieces.append((part.within(square), cells))
            cells_held = sum(piece.size for _, piece in pieces)
            if cells_held == square.height * square.width:
                yield from self._finish(depth, place)

    def _finish(self, depth: int, place: _Place) -> Iterator[_Tile]:
        """Put a tile together, yield it unless it is blank, and pass it on to the next level."""
        tile = self._blank.copy()
        for part, cells in self._pieces[depth].pop(place):
            tile[part.slices] = cells
        if tile.tobytes() != self._blank.tobytes():  # as bytes, because NaN does not equal NaN
            yield _Tile(depth, place, tile)
        if depth + 1 < len(self.levels):
            square = self._square(depth, place)
            halved = tile[: square.height : 2, : square.width : 2]
            window = Window(square.row // 2, square.column // 2, *halved.shape)
            yield from self._add(depth + 1, window, halved)


def _tiles_along(first_cell: int, n_cells: int) -> range:
    """The tiles that a run of cells touches, along one axis."""
    return range(first_cell // TILE_CELLS, math.ceil((first_cell + n_cells) / TILE_CELLS))
