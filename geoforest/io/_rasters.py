"""A raster, or a folder of tiles, read in windows as one."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from rasterio.enums import Resampling
from rasterio.io import DatasetReaderBase
from rasterio.warp import reproject

from geoforest._errors import Faults, InputError, some
from geoforest.io._crs import transform_bounds
from geoforest.io._grid import Grid, Window
from geoforest.io._paths import find_files, is_path
from geoforest.io._tiles import RASTER_SUFFIXES, Tile, describe_file, gdal_names, unreferenced_is_refused

_CELLS_AT_ONCE = 8_000_000
_WIDEST_BLOCK = 40_000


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
        self.grid, self.places = tiles[0].grid.mosaic(places)
        self.dtype = np.result_type(*(tile.dtype for tile in tiles))

    def read(self, window: Window) -> tuple[np.ndarray, np.ndarray]:
        """Values with scale and offset applied, and where they are valid. The window may reach past the edges."""
        parts = [
            (tile, place, part)
            for tile, own_place in zip(self.tiles, self.places, strict=True)
            for place in self.grid.repeats(own_place)
            if (part := window.overlap(place))
        ]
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
        with np.errstate(over="ignore"):  # the mark of no data may be too large for float32
            floats = values.astype(np.float32, order="C", copy=False)
        if not valid.all():
            floats[~valid] = np.nan
        return floats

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

    def onto(self, target: Grid) -> np.ndarray:
        """float32 values on another grid, NaN where there are none.

        Finer cells are averaged and coarser ones interpolated.
        """
        result = np.full(target.shape, np.nan, np.float32)
        place = self.grid.place_of(target)
        under = place or self._window_under(target, 0)
        fineness = under.height * under.width / (target.height * target.width)
        method = Resampling.average if fineness > 0.99 else Resampling.bilinear
        side = max(1, int(np.sqrt(_CELLS_AT_ONCE / max(fineness, 1))))
        for block in target.window.split(side, side):
            if place is not None:
                result[block.slices] = self.read_floats(
                    block._replace(row=place.row + block.row, column=place.column + block.column)
                )
            else:
                result[block.slices] = self._warped(target.part(block), method)
        return result

    def _warped(self, target: Grid, method: Resampling) -> np.ndarray:
        result = np.full(target.shape, np.nan, np.float32)
        if window := self.grid.clip(self._window_under(target, 2)):
            source = self.grid.part(window)
            if source.crs.is_geographic and target.crs.is_geographic:
                source = replace(source, west=source.west + float(target.shift_towards(source.middle_x)))
            reproject(
                self.read_floats(window),
                result,
                resampling=method,
                src_nodata=np.nan,
                dst_nodata=np.nan,
                src_transform=source.transform,
                src_crs=source.crs.to_wkt(),
                dst_transform=target.transform,
                dst_crs=target.crs.to_wkt(),
            )
        return result

    def _window_under(self, target: Grid, margin: int) -> Window:
        bounds = transform_bounds(target.bounds, target.crs, self.grid.crs)
        if not np.isfinite(bounds).all():
            return Window(0, 0, 0, 0)
        return self.grid.window_over(bounds, margin)


def open_raster(
    source: Any,
    label: str,
    *,
    layer: str | None = None,
    also_nodata: Sequence[float] = (),
    never_nodata: float | None = None,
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
        sources += faults.attempt(gdal_names, path) or []
    with unreferenced_is_refused():
        tiles = [faults.attempt(describe_file, name, item) for name, item in sources]
    faults.stop_if_any()
    tiles = [replace(tile, nodata=tuple({*tile.nodata, *also_nodata} - {never_nodata})) for tile in tiles]
    return Raster(tiles[0].name if len(tiles) == 1 else some(paths or [label], 2), tiles)


def raster_files(source: Any, layer: str | None = None) -> list[Path]:
    files = find_files(source, RASTER_SUFFIXES)
    return [file for file in files if layer and layer in file.name.lower()] or files
