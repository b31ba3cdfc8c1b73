"""From land cover to a walking factor for each cell, a block at a time.

Coarsening is done here because GDAL's commonest-value resampling takes minutes on one 10 m tile.
"""

import numba
import numpy as np

from geoforest._errors import InputError, some
from geoforest._parallel import in_order, silent, worker_count
from geoforest.io._grid import Grid, Window
from geoforest.io._rasters import Raster
from geoforest.landscape._speeds import Speeds

_PIXELS_ACROSS = 3000
_MOST_BLOCKS_HELD = 4


def walking_factors(landcover: Raster, grid: Grid, speeds: Speeds, workers: int | None) -> np.ndarray:
    """The factor of each cell's commonest cover, NaN where it has none. A cell is a square of whole pixels."""
    codes = np.array(sorted(speeds.factors))
    factors = np.array([*(speeds.factors[code] for code in codes), np.nan], np.float32)
    pixels = round(grid.cell_width / landcover.grid.cell_width)
    result, side = np.empty(grid.shape, np.float32), max(1, _PIXELS_ACROSS // pixels)

    def fill(block: Window) -> None:
        values, valid = landcover.read(Window(*(number * pixels for number in block)))
        classes = _positions(values, codes)
        if (unknown := (classes == len(codes)) & valid).any():
            raise InputError(
                f"{landcover.name}: holds the codes {some(f'{code:g}' for code in np.unique(values[unknown]))}, which "
                f"the legend {speeds.legend} lacks. Check --legend, add the codes to a table of your own, or set a "
                "code for missing data as the raster's nodata value."
            )
        classes[~valid] = len(codes)
        result[block.slices] = factors[classes if pixels == 1 else _commonest(classes, pixels, len(codes))]

    blocks = list(grid.window.split(side, side))
    if pixels == 1:  # too quick to be worth the memory that threads keep
        for block in blocks:
            fill(block)
    else:
        list(in_order(fill, blocks, min(worker_count(workers), _MOST_BLOCKS_HELD), silent))
    return result


def _positions(values: np.ndarray, codes: np.ndarray) -> np.ndarray:
    """Each value's position among the sorted codes, or their number if it is not there."""
    if values.dtype == np.uint8:
        table = _positions(np.arange(256), codes).astype(np.uint8 if len(codes) < 256 else np.int32)
        return table[values]
    position = np.searchsorted(codes, values).clip(max=len(codes) - 1)
    return np.where(codes[position] == values, position, len(codes)).astype(np.int32)


@numba.njit(cache=True, nogil=True)
def _commonest(classes: np.ndarray, pixels: int, missing: int) -> np.ndarray:
    """Of equals the lowest wins. `missing` wins only where there is nothing else."""
    result = np.empty((classes.shape[0] // pixels, classes.shape[1] // pixels), np.int32)
    counts = np.zeros(missing + 1, np.int32)
    for row in range(result.shape[0]):
        for column in range(result.shape[1]):
            counts[:] = 0
            for down in range(row * pixels, (row + 1) * pixels):
                for across in range(column * pixels, (column + 1) * pixels):
                    counts[classes[down, across]] += 1
            result[row, column] = missing if counts[missing] == pixels * pixels else np.argmax(counts[:missing])
    return result
