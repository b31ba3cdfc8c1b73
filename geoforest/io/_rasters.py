"""A raster, or a folder of tiles, read in windows as one."""

import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from rasterio.enums import ColorInterp, MaskFlags, Resampling
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.io import DatasetReaderBase
from rasterio.warp import reproject

from geoforest._errors import Faults, InputError, some
from geoforest.io._archives import Archive
from geoforest.io._crs import could_be_degrees, label_fault, parse_crs, transform_bounds
from geoforest.io._grid import Grid, Window
from geoforest.io._paths import find_files, is_path

_UNPACKED = (".tif", ".tiff", ".cog", ".hgt", ".img", ".asc", ".bil", ".vrt", ".nc")
RASTER_SUFFIXES = (*_UNPACKED, ".hdf", ".zip", ".tif.gz", ".hgt.gz")
_CACHE_BYTES = 64 * 2**20  # GDAL would keep 5% of the machine's memory in blocks that are read only once
_CELLS_AT_ONCE = 8_000_000
_WIDEST_BLOCK = 40_000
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

    def read(self, window: Window) -> tuple[np.ndarray, np.ndarray]:
        if self.south_up:
            window = window._replace(row=self.grid.height - window.row - window.height)
        area = rasterio.windows.Window.from_slices(*window.slices)
        with _opened(self.source, self.name) as dataset:
            values = dataset.read(1, window=area)
            valid = dataset.read_masks(1, window=area) > 0 if self.has_mask else np.ones(values.shape, bool)
        if values.dtype.kind == "f":
            valid &= np.abs(values) < 1e38  # the largest floats mark no data, tagged or not
        for nodata in self.nodata:
            if abs(nodata) < 1e38:  # compared as a whole number where it can be, which is much the faster
                valid &= values != (int(nodata) if nodata % 1 == 0 and abs(nodata) < 2**53 else nodata)
        if (self.scale, self.offset) != (1, 0):
            values = (values * self.scale + self.offset).astype(self.dtype)
        return (values[::-1], valid[::-1]) if self.south_up else (values, valid)


@contextmanager
def _opened(source: Any, name: str) -> Iterator[Any]:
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


class Raster:
    """The first band of tiles that share a grid. Where tiles overlap, the first with a value wins."""

    def __init__(self, name: str, tiles: list[Tile]) -> None:
        self.name, self.tiles = name, tiles
        places = []
        for tile in tiles:
            if (place := tiles[0].grid.place_of(tile.grid)) is None:
                raise InputError(
                    f"{tile.name} ({tile.grid.describe()}) is on a different grid from {tiles[0].name} "
                    f"({tiles[0].grid.describe()}). Name the tiles of one product only, with a glob."
                )
            places.append(place)
        row, column = min(place.row for place in places), min(place.column for place in places)
        height = max(place.row + place.height for place in places) - row
        whole = Window(row, column, height, max(place.column + place.width for place in places) - column)
        self.grid = tiles[0].grid.part(whole)
        self.places = [place.within(whole) for place in places]
        self.dtype = np.result_type(*(tile.dtype for tile in tiles))

    def read(self, window: Window) -> tuple[np.ndarray, np.ndarray]:
        """Values with scale and offset applied, and where they are valid. The window may reach past the edges."""
        parts = [(tile, place, part) for tile, place in zip(self.tiles, self.places, strict=True) if (part := window.overlap(place))]
        if len(parts) == 1 and parts[0][2] == window:
            return parts[0][0].read(window.within(parts[0][1]))
        values, valid = np.zeros(window[2:], self.dtype), np.zeros(window[2:], bool)
        for tile, place, part in parts:
            tile_values, tile_valid = tile.read(part.within(place))
            target = part.within(window).slices
            np.copyto(values[target], tile_values, where=tile_valid & ~valid[target])
            valid[target] |= tile_valid
        return values, valid

    def read_floats(self, window: Window) -> np.ndarray:
        values, valid = self.read(window)
        return np.where(valid, values.astype(np.float32), np.float32("nan"))

    def blocks(self) -> Iterator[Window]:
        """Windows of bounded size that hold every pixel of the tiles once."""
        width = min(self.grid.width, _WIDEST_BLOCK)
        for window in self.grid.window.split(max(1, _CELLS_AT_ONCE // width), width):
            if any(window.overlap(place) for place in self.places):
                yield window

    def sample(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        """The value of the cell under each point, or NaN."""
        result = np.full(len(lon), np.nan)
        for points, window, cells in self.grid.gather(lon, lat):
            values, valid = self.read(window)
            result[points] = np.where(valid[cells], values[cells], np.nan)
        return result

    def onto(self, target: Grid, *, categories: bool = False) -> np.ndarray:
        """float32 values on another grid, NaN where there are none.

        Finer cells are averaged and coarser ones interpolated. Of categories the commonest is taken.
        """
        result = np.full(target.shape, np.nan, np.float32)
        place = self.grid.place_of(target)
        under = place or self._window_under(target, 0)
        fineness = under.height * under.width / (target.height * target.width)
        method = Resampling.average if fineness > 0.99 else Resampling.bilinear
        if categories:
            method = Resampling.mode if fineness > 0.99 else Resampling.nearest
        side = max(1, int(np.sqrt(_CELLS_AT_ONCE / max(fineness, 1))))
        for block in target.window.split(side, side):
            if place is not None:
                result[block.slices] = self.read_floats(block._replace(row=place.row + block.row, column=place.column + block.column))
            else:
                result[block.slices] = self._warped(target.part(block), method)
        return result

    def _warped(self, target: Grid, method: Resampling) -> np.ndarray:
        result = np.full(target.shape, np.nan, np.float32)
        if window := self._window_under(target, 2).overlap(self.grid.window):
            reproject(
                self.read_floats(window), result, resampling=method, src_nodata=np.nan, dst_nodata=np.nan,
                src_transform=self.grid.part(window).transform, src_crs=self.grid.crs.to_wkt(),
                dst_transform=target.transform, dst_crs=target.crs.to_wkt(),
            )  # fmt: skip
        return result

    def _window_under(self, target: Grid, margin: int) -> Window:
        bounds = transform_bounds(target.bounds, target.crs, self.grid.crs)
        if not np.isfinite(bounds).all():
            return Window(0, 0, 0, 0)
        return self.grid.window_over(bounds, margin)


def open_raster(
    source: Any, label: str, *, layer: str | None = None, also_nodata: Sequence[float] = (), never_nodata: float | None = None
) -> Raster:
    """Open a file, folder, glob, open dataset, or a list of them.

    Where several files are found and some have `layer` in their names, only those are taken. `also_nodata` and
    `never_nodata` correct the files' own nodata tags.
    """
    faults = Faults()
    items = list(source) if isinstance(source, list | tuple) else [source]
    sources: list[tuple[str, Any]] = [(item.name, item) for item in items if isinstance(item, DatasetReaderBase)]
    paths = [item for item in items if is_path(item)]
    if len(sources) + len(paths) < len(items) or not items:
        raise InputError(f"{label}: expected a path, a folder, a glob or an open rasterio dataset, not {source!r:.60}.")
    for path in raster_files(paths, layer) if paths else []:
        sources += faults.attempt(_gdal_names, path) or []
    tiles = [faults.attempt(_describe, name, item) for name, item in sources]
    faults.stop_if_any()
    tiles = [replace(tile, nodata=tuple({*tile.nodata, *also_nodata} - {never_nodata})) for tile in tiles]
    return Raster(tiles[0].name if len(tiles) == 1 else some(paths or [label], 2), tiles)


def raster_files(source: Any, layer: str | None = None) -> list[Path]:
    files = find_files(source, RASTER_SUFFIXES)
    return [file for file in files if layer and layer in file.name.lower()] or files


def _gdal_names(path: Path) -> list[tuple[str, str]]:
    if path.suffix.lower() == ".gz":
        return [(str(path), f"/vsigzip/{path.absolute().as_posix()}")]
    if path.suffix.lower() != ".zip":
        return [(str(path), str(path.absolute()))]
    members = [name for name in Archive(path, str(path), any_ratio=True).members if name.lower().endswith(_UNPACKED)]
    if not members:
        raise InputError(f"{path}: the archive holds no raster. Move it away, or name the rasters with a glob.")
    return [(f"{path}/{member}", f"/vsizip/{path.absolute().as_posix()}/{member}") for member in members]


def _describe(name: str, source: Any) -> Tile:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", NotGeoreferencedWarning)  # refused below, with a remedy
        with _opened(source, name) as dataset:
            bands = [kind for kind in dataset.colorinterp if kind != ColorInterp.alpha]
            if len(bands) != 1:
                raise InputError(f"{name}: has {len(bands)} bands. Export the one that is meant as a file of its own.")
            scale, offset = dataset.scales[0], dataset.offsets[0]
            dtype = np.dtype(dataset.dtypes[0] if (scale, offset) == (1, 0) else np.float32)
            has_mask = MaskFlags.per_dataset in dataset.mask_flag_enums[0]
            nodata = () if dataset.nodata is None else (dataset.nodata,)
            grid, south_up = _grid_of(dataset, name), dataset.transform.e > 0
            return Tile(name, source, grid, south_up, dtype, nodata, scale, offset, has_mask, dataset.units[0])


def _grid_of(dataset: Any, name: str) -> Grid:
    assign = "Assign the right one in QGIS (Raster > Projections > Assign Projection) or with gdal_edit -a_srs."
    if not dataset.crs:
        raise InputError(f"{name}: the raster has no CRS (coordinate reference system). {assign}")
    a, b, west, d, e, top = tuple(dataset.transform)[:6]
    if b or d or not (a > 0 and e) or dataset.transform.is_identity:
        raise InputError(f"{name}: the raster is rotated or not georeferenced. Warp it north-up with QGIS or gdalwarp.")
    north = top if e < 0 else top + e * dataset.height
    grid = Grid(parse_crs(dataset.crs.to_wkt()), west, north, a, abs(e), dataset.height, dataset.width)
    if fault := label_fault(grid.crs, grid.bounds, in_degrees=could_be_degrees(grid.bounds) and a < 1):
        raise InputError(f"{name}: {fault}. {assign}")
    return grid
