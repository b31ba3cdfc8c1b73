"""From land cover to a pace for each cell, a block at a time.

Coarsening is done here because GDAL's commonest-value resampling takes minutes on one 10 m tile.
"""

from typing import NamedTuple

import numba
import numpy as np

from geoforest._core.errors import InputError, counted, some, warn
from geoforest._core.facts import describe_values
from geoforest._core.grid import Grid, Window
from geoforest._core.parallel import in_order, silent, worker_count
from geoforest.io.rasters.raster import Raster
from geoforest.landscape._travel.speeds import Pace, Speeds

_PIXELS_ACROSS = 3000
_MOST_BLOCKS_HELD = 4
# What the pixels of a coarse cell hold, as bits.
_IMPASSABLE, _NO_DATA, _RIDDEN = 1, 2, 4


class Cover(NamedTuple):
    factor: np.ndarray
    """NaN where a cell has no land cover."""
    kmh: np.ndarray
    codes: set[int]
    """The codes that were met. They are looked for only if the user has rows to match."""


def read_cover(landcover: Raster, grid: Grid, speeds: Speeds, workers: int | None) -> Cover:
    """The pace of each cell's commonest cover. A cell is a square of whole pixels."""
    codes = np.array(sorted(speeds.cover))
    paces = [*(speeds.cover[code] for code in codes), Pace(factor=np.nan)]
    factors = np.array([pace.factor for pace in paces], np.float32)
    ridden_kmh = np.array([pace.kmh for pace in paces], np.float32)
    marks = np.select([np.isnan(factors), ridden_kmh > 0, factors == 0], [_NO_DATA, _RIDDEN, _IMPASSABLE], 0)
    pixels = _pixels_across(grid, landcover)
    factor = np.empty(grid.shape, np.float32)
    kmh = np.zeros(grid.shape, np.float32)
    held = np.zeros(grid.shape if pixels > 1 else 0, np.uint8)
    is_met = np.zeros(len(paces), bool)

    def fill(block: Window) -> None:
        values, valid = landcover.read(_pixels_under(block, grid, landcover))
        classes = _positions(values, codes)
        if (unknown := (classes == len(codes)) & valid).any():
            raise InputError(
                f"{landcover.name}: holds the codes {some(f'{code:g}' for code in np.unique(values[unknown]))}, which "
                f"the legend {speeds.legend} lacks. Check --legend, add the codes to a table of your own, or set a "
                "code for missing data as the raster's nodata value."
            )
        describe_values(landcover.name, "land cover code", values if valid.all() else values[valid])
        classes[~valid] = len(codes)
        if speeds.rows:
            is_met[classes] = True
        if pixels > 1:
            classes, held[block.slices] = _commonest(classes, pixels, marks)
        factor[block.slices] = factors[classes]
        if ridden_kmh.any():
            kmh[block.slices] = ridden_kmh[classes]

    blocks = _blocks(grid, pixels)
    if pixels == 1:  # too quick to be worth the memory that threads keep
        for block in blocks:
            fill(block)
    else:
        list(in_order(fill, blocks, min(worker_count(workers), _MOST_BLOCKS_HELD), silent))
        _report_lost_detail(held, (factor > 0) | (kmh > 0), landcover.name)
        if lost_roads := np.count_nonzero((held & _RIDDEN > 0) & (kmh == 0)):
            warn(
                f"{landcover.name}: at --resolution-m, {counted(lost_roads, 'cell')} with some motorized or cycled "
                "land cover became walking cells, so thin roads are lost. Leave it out, or give the roads as --roads."
            )
    return Cover(factor, kmh, set(codes[is_met[:-1]].tolist()))


def report_closed_pixels(friction: Raster, grid: Grid, is_open: np.ndarray) -> None:
    """The mean friction of a coarse cell passes over its closed pixels, as the commonest land cover does."""
    pixels = _pixels_across(grid, friction)
    if pixels == 1:
        return
    held = np.zeros(grid.shape, np.uint8)
    for block in _blocks(grid, pixels):
        _, valid = friction.read(_pixels_under(block, grid, friction))
        _, held[block.slices] = _commonest((~valid).view(np.uint8), pixels, np.array([0, _NO_DATA]))
    _report_lost_detail(held, is_open, friction.name)


def _report_lost_detail(held: np.ndarray, is_open: np.ndarray, name: str) -> None:
    # Pixels with no data beside a closed cell or the grid's edge are a coast, which only moves a little.
    around = np.pad(is_open, 1)
    inland = np.ones(is_open.shape, bool)
    for down, across in np.ndindex(3, 3):
        inland &= around[down : down + is_open.shape[0], across : across + is_open.shape[1]]
    opened = (is_open & (held & _IMPASSABLE > 0)) | (inland & (held & _NO_DATA > 0))
    if opened.any():
        warn(
            f"{name}: at --resolution-m, closed pixels became part of {counted(opened.sum(), 'open cell')}, so a "
            "narrow river or other barrier may now be crossed. Leave it out, or give the barrier as --barriers."
        )


def _pixels_across(grid: Grid, raster: Raster) -> int:
    return round(grid.cell_width / raster.grid.cell_width)


def _blocks(grid: Grid, pixels: int) -> list[Window]:
    side = max(1, _PIXELS_ACROSS // pixels)
    return list(grid.window.split(side, side))


def _pixels_under(block: Window, grid: Grid, raster: Raster) -> Window:
    """The grid starts at the raster's corner, or half a world from it."""
    first_column = round((grid.west - raster.grid.west) / raster.grid.cell_width)
    return Window(*(number * _pixels_across(grid, raster) for number in block)).shifted(first_column)


def _positions(values: np.ndarray, codes: np.ndarray) -> np.ndarray:
    """Each value's position among the sorted codes, or their number if it is not there."""
    if values.dtype == np.uint8:
        table = _positions(np.arange(256), codes).astype(np.uint8 if len(codes) < 256 else np.int32)
        return table[values]
    position = np.searchsorted(codes, values).clip(max=len(codes) - 1)
    return np.where(codes[position] == values, position, len(codes)).astype(np.int32)


@numba.njit(cache=True, nogil=True)
def _commonest(classes: np.ndarray, pixels: int, marks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each square's commonest class, and the `marks` of all its classes together.

    Of equals the lowest wins. The last class is missing data, and wins only where there is nothing else.
    """
    missing = len(marks) - 1
    result = np.empty((classes.shape[0] // pixels, classes.shape[1] // pixels), np.int32)
    held = np.zeros(result.shape, np.uint8)
    counts = np.zeros(missing + 1, np.int32)
    for row in range(result.shape[0]):
        for column in range(result.shape[1]):
            counts[:] = 0
            for down in range(row * pixels, (row + 1) * pixels):
                for across in range(column * pixels, (column + 1) * pixels):
                    counts[classes[down, across]] += 1
            result[row, column] = missing if counts[missing] == pixels * pixels else np.argmax(counts[:missing])
            for each in range(len(marks)):
                held[row, column] |= marks[each] * (counts[each] > 0)
    return result, held
