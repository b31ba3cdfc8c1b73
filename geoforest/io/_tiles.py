"""One raster file: its grid and tags, checked, and windows of its values."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import rasterio
from rasterio.enums import ColorInterp, MaskFlags
from rasterio.errors import NotGeoreferencedWarning, RasterioError

from geoforest._errors import InputError
from geoforest.io._archives import Archive
from geoforest.io._crs import could_be_degrees, label_fault, parse_crs
from geoforest.io._grid import Grid, Window

_UNPACKED = (".tif", ".tiff", ".geotiff", ".cog", ".hgt", ".img", ".asc", ".bil", ".vrt", ".nc")
RASTER_SUFFIXES = (*_UNPACKED, ".hdf", ".zip", ".tif.gz", ".hgt.gz")
_CACHE_BYTES = 64 * 2**20  # GDAL would keep 5% of the machine's memory in blocks that are read only once
_SHARED_DATASET = threading.Lock()  # a dataset that the caller opened serves one thread at a time


@dataclass(frozen=True)
class Tile:
    name: str
    source: Any
    """GDAL's name for the file, or an open dataset."""
    grid: Grid
    south_up: bool
    dtype: np.dtype
    nodata: tuple[float, ...]
    scale: float
    offset: float
    has_mask: bool
    units: str | None
    in_strips: bool
    """Whether it is stored in whole rows, so that reading part of a row costs as much as all of it."""
    band: int = 1

    def read(self, window: Window) -> tuple[np.ndarray, np.ndarray]:
        if self.south_up:
            window = window._replace(row=self.grid.height - window.row - window.height)
        area = rasterio.windows.Window.from_slices(*window.slices)
        with opened(self.source, self.name) as dataset:
            values = dataset.read(self.band, window=area)
            valid = dataset.read_masks(self.band, window=area) > 0 if self.has_mask else np.ones(values.shape, bool)
        if values.dtype.kind == "f":
            valid &= np.abs(values) < 1e38  # the largest floats mark no data, tagged or not
        for nodata in self.nodata:
            if abs(nodata) < 1e38:  # compared as a whole number where it can be, which is much the faster
                valid &= values != (int(nodata) if nodata % 1 == 0 and abs(nodata) < 2**53 else nodata)
        if (self.scale, self.offset) != (1, 0):
            with np.errstate(over="ignore"):  # in the mark of no data
                values = (values * self.scale + self.offset).astype(self.dtype)
        return (values[::-1], valid[::-1]) if self.south_up else (values, valid)


@contextmanager
def opened(source: Any, name: str) -> Iterator[Any]:
    try:
        with rasterio.Env(GDAL_CACHEMAX=_CACHE_BYTES, CPL_VSIL_GZIP_WRITE_PROPERTIES="NO"):
            if isinstance(source, str):
                with rasterio.open(source) as dataset:
                    yield dataset
            else:
                with _SHARED_DATASET:
                    yield source
    except RasterioError as error:
        remedy = "Check that it is a whole GeoTIFF, and download or export it again."
        if name.lower().endswith(".hdf"):
            remedy = "HDF4 cannot be opened: convert the layer to GeoTIFF with QGIS or gdal_translate."
        raise InputError(f"{name}: cannot be read as a raster ({error.__cause__ or error}). {remedy}") from None


def unreferenced_is_refused() -> AbstractContextManager[None]:
    """Silence rasterio about a missing grid while describing files: that is refused here, with a remedy."""
    return warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning)


def gdal_names(path: Path) -> list[tuple[str, str]]:
    if path.suffix.lower() == ".gz":
        return [(str(path), f"/vsigzip/{path.absolute().as_posix()}")]
    if path.suffix.lower() != ".zip":
        return [(str(path), str(path.absolute()))]
    members = [name for name in Archive(path, str(path), any_ratio=True).members if name.lower().endswith(_UNPACKED)]
    if not members:
        raise InputError(f"{path}: the archive holds no raster. Move it away, or name the rasters with a glob.")
    return [(f"{path}/{member}", f"/vsizip/{path.absolute().as_posix()}/{member}") for member in members]


def describe_file(name: str, source: Any) -> Tile:
    with opened(source, name) as dataset:
        bands = [kind for kind in dataset.colorinterp if kind != ColorInterp.alpha]
        if len(bands) != 1:
            raise InputError(f"{name}: has {len(bands)} bands. Export the one that is meant as a file of its own.")
        return describe(dataset, name, source)


def describe(dataset: Any, name: str, source: Any, default_crs: pyproj.CRS | None = None) -> Tile:
    scale, offset = dataset.scales[0], dataset.offsets[0]
    return Tile(
        name,
        source,
        _grid_of(dataset, name, default_crs),
        south_up=dataset.transform.e > 0,
        dtype=np.dtype(dataset.dtypes[0] if (scale, offset) == (1, 0) else np.float32),
        nodata=() if dataset.nodata is None else (dataset.nodata,),
        scale=scale,
        offset=offset,
        has_mask=MaskFlags.per_dataset in dataset.mask_flag_enums[0],
        units=dataset.units[0] or dataset.tags(1).get("units") or dataset.tags().get("units"),
        in_strips=dataset.block_shapes[0][1] == dataset.width,
    )


def _grid_of(dataset: Any, name: str, default_crs: pyproj.CRS | None) -> Grid:
    assign = "Assign the right one in QGIS (Raster > Projections > Assign Projection) or with gdal_edit -a_srs."
    crs = parse_crs(dataset.crs.to_wkt()) if dataset.crs else default_crs
    if crs is None:
        raise InputError(f"{name}: the raster has no CRS (coordinate reference system). {assign}")
    a, b, west, d, e, top = tuple(dataset.transform)[:6]
    if b or d or not (a > 0 and e) or dataset.transform.is_identity:
        raise InputError(f"{name}: the raster is rotated or not georeferenced. Warp it north-up with QGIS or gdalwarp.")
    north = top if e < 0 else top + e * dataset.height
    grid = Grid(crs, west, north, a, abs(e), dataset.height, dataset.width)
    if fault := label_fault(grid.crs, grid.bounds, in_degrees=could_be_degrees(grid.bounds) and a < 1):
        raise InputError(f"{name}: {fault}. {assign}")
    return grid
