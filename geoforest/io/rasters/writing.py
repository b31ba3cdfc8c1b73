"""Result rasters: from blocks of cells to tiles and overviews, at a cost that follows the cells given."""

from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from pathlib import Path
from tempfile import SpooledTemporaryFile

import numpy as np
import rasterio

from geoforest._core.grid import Grid, Window
from geoforest._core.parallel import worker_count
from geoforest.io.rasters.cog import TILE_CELLS, Level, assemble, encode, read_fields

_SIDE_WITHOUT_OVERVIEW = 512
_TILES_AT_ONCE = 32
_STORE_IN_MEMORY_BYTES = 16 * 2**20

Block = tuple[Window, np.ndarray]
_Tile = tuple[int, tuple[int, int], np.ndarray]
"""Its level, its row and column among the tiles, and its cells."""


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
        path, "w", driver="GTiff", height=1, width=1, count=1, dtype=dtype, nodata=nodata, crs=grid.crs.to_wkt(),
        transform=grid.transform, endianness="little",
    ) as dataset:  # fmt: skip
        dataset.units = [units]
        dataset.descriptions = [description]
        dataset.update_tags(units=units, **tags or {})
    fields = read_fields(path.read_bytes())
    pyramid = _Pyramid(grid.shape, np.full((TILE_CELLS, TILE_CELLS), nodata or 0, np.dtype(dtype).newbyteorder("<")))
    tiles, threads = pyramid.tiles(blocks), worker_count(workers)
    with (
        SpooledTemporaryFile(_STORE_IN_MEMORY_BYTES, dir=str(path.parent)) as store,
        ThreadPoolExecutor(threads) as pool,
    ):
        while batch := list(islice(tiles, _TILES_AT_ONCE)):
            cells = [tile[2] for tile in batch]
            encoded = pool.map(encode, cells) if threads > 1 else map(encode, cells)
            for (depth, place, _), content in zip(batch, encoded, strict=True):
                pyramid.levels[depth].stored[place] = store.tell(), len(content)
                store.write(content)
        with path.open("wb") as file:
            assemble(file, fields, np.dtype(dtype).kind == "f", pyramid.levels, store)


class _Pyramid:
    """Holds the pieces of a tile only until it is whole, then hands half its rows and columns to the next level."""

    def __init__(self, shape: tuple[int, int], blank: np.ndarray) -> None:
        self.levels, self._blank = [Level(shape, {})], blank
        while max(shape) > _SIDE_WITHOUT_OVERVIEW:
            shape = (shape[0] + 1) // 2, (shape[1] + 1) // 2
            self.levels.append(Level(shape, {}))
        self._pieces: list[dict[tuple[int, int], list[Block]]] = [{} for _ in self.levels]

    def tiles(self, blocks: Iterable[Block]) -> Iterator[_Tile]:
        """Every tile of every level that holds data."""
        for window, values in blocks:
            yield from self._add(0, window, values)
        for depth, unfinished in enumerate(self._pieces):
            for place in sorted(unfinished):
                yield from self._finish(depth, place)

    def _square(self, depth: int, place: tuple[int, int]) -> Window:
        row, column = place[0] * TILE_CELLS, place[1] * TILE_CELLS
        height, width = self.levels[depth].shape
        return Window(row, column, min(TILE_CELLS, height - row), min(TILE_CELLS, width - column))

    def _add(self, depth: int, window: Window, values: np.ndarray) -> Iterator[_Tile]:
        for row in range(window.row // TILE_CELLS, -(-(window.row + window.height) // TILE_CELLS)):
            for column in range(window.column // TILE_CELLS, -(-(window.column + window.width) // TILE_CELLS)):
                square = self._square(depth, (row, column))
                if part := window.overlap(square):
                    pieces = self._pieces[depth].setdefault((row, column), [])
                    pieces.append((part.within(square), values[part.within(window).slices].astype(self._blank.dtype)))
                    if sum(cells.size for _, cells in pieces) == square.height * square.width:
                        yield from self._finish(depth, (row, column))

    def _finish(self, depth: int, place: tuple[int, int]) -> Iterator[_Tile]:
        tile = self._blank.copy()
        for part, cells in self._pieces[depth].pop(place):
            tile[part.slices] = cells
        if tile.tobytes() != self._blank.tobytes():
            yield depth, place, tile
        if depth + 1 < len(self.levels):
            square = self._square(depth, place)
            halved = tile[: square.height : 2, : square.width : 2]
            yield from self._add(depth + 1, Window(square.row // 2, square.column // 2, *halved.shape), halved)
