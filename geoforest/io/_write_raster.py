"""Result rasters."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
import rasterio

from geoforest.io._grid import Grid, Window

TILE_CELLS = 256


def write_geotiff(
    blocks: Iterable[tuple[Window, np.ndarray]],
    path: Path,
    *,
    grid: Grid,
    dtype: str,
    nodata: float | None,
    units: str,
    description: str,
    tags: dict[str, str] | None = None,
) -> None:
    """Tiled and compressed. Cells that no block covers read as nodata and take no room."""
    with rasterio.open(
        path, "w", driver="GTiff", height=grid.height, width=grid.width, count=1, dtype=dtype, nodata=nodata,
        crs=grid.crs.to_wkt(), transform=grid.transform, tiled=True, blockxsize=TILE_CELLS, blockysize=TILE_CELLS,
        compress="deflate", zlevel=1, predictor=3 if dtype.startswith("float") else 2, sparse_ok=True,
        bigtiff="if_safer",
    ) as dataset:  # fmt: skip
        dataset.units = [units]
        dataset.descriptions = [description]
        dataset.update_tags(units=units, **tags or {})
        for window, values in blocks:
            dataset.write(
                values.astype(dtype, copy=False), 1, window=rasterio.windows.Window.from_slices(*window.slices)
            )
