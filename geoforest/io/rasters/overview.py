"""A result raster, small enough to draw."""

import math
from pathlib import Path

import numpy as np
import rasterio

from geoforest._core.grid import Grid
from geoforest.io.rasters.raster import open_raster

_MOST_CELLS_ACROSS = 1000
_MOST_SUMMED_CELLS_ACROSS = 150


def read_overview(path: Path, *, summed_to_m: float | None = None) -> tuple[np.ndarray, Grid]:
    """Every so many cells, NaN where there is no data; or with `summed_to_m`, totals over cells at least that wide."""
    raster = open_raster(path, "result")
    grid = raster.grid
    factor = math.ceil(max(grid.shape) / _MOST_CELLS_ACROSS)
    if summed_to_m is None:
        coarse = grid.coarsened(factor, factor)
        with rasterio.open(path) as file:
            return file.read(1, out_shape=coarse.shape, masked=True).astype(float).filled(np.nan), coarse
    cell_m = float(np.min(grid.cell_size_m(np.array([grid.height // 2]), np.array([grid.width // 2]))))
    factor = max(math.ceil(summed_to_m / cell_m), math.ceil(max(grid.shape) / _MOST_SUMMED_CELLS_ACROSS))
    coarse = grid.coarsened(factor, factor)
    totals = np.zeros(coarse.shape)
    for window in raster.blocks():
        values, valid = raster.read(window)
        rows, columns = np.nonzero(valid)
        np.add.at(totals, ((rows + window.row) // factor, (columns + window.column) // factor), values[rows, columns])
    return totals, coarse
