"""Rasters of a year's cover, and of cover and loss within a radius of every cell."""

from collections.abc import Iterator
from pathlib import Path

import numba
import numpy as np

from geoforest._options import ForestOptions
from geoforest._parallel import Progress, in_order, silent
from geoforest.io._grid import Grid, Window
from geoforest.io._hansen import LAND, UNSEEN, ForestLayers, base_year
from geoforest.io._limits import refuse_large_grid
from geoforest.io._write_raster import TILE_CELLS, Block, write_geotiff
from geoforest.landscape._forest_years import loss_window
from geoforest.landscape._regions import circles, pixel_areas

_NO_COVER = 255
_PIXELS_AT_ONCE = 4_000_000
_CELLS_PER_RADIUS = 10
_LAND, _COVER, _LOSS, _SEEN = range(4)


def write_maps(
    layers: ForestLayers, area: Window, options: ForestOptions, folder: Path, workers: int | None, progress: Progress
) -> None:
    """Write the rasters of each of `options.map_years` over a window of the layers."""
    folder.mkdir(parents=True, exist_ok=True)
    radius = f"{options.map_radius_km:g}km"
    for year in sorted(set(options.map_years)):
        write_geotiff(
            _annual_cover(layers, area, year, workers), folder / f"cover_{year}.tif", grid=layers.grid.part(area),
            dtype="uint8", nodata=_NO_COVER, units="percent", description=f"Tree cover on 1 January {year}",
            workers=workers,
        )  # fmt: skip
        grid, maps = _around_every_cell(layers, area, year, options, workers, progress)
        window = loss_window(year, options.map_lag, options)
        for name, values, units, description in (
            (f"cover_{year}_{radius}", maps[0], "percent", f"Mean tree cover on 1 January {year}"),
            (
                f"loss_{window[0]}-{window[-1]}_{radius}",
                maps[1],
                "percent",
                f"Area lost in {window[0]} to {window[-1]}",
            ),
            (f"coverage_{radius}", maps[2], "share", "Observed share of the area"),
        ):
            write_geotiff(
                [(grid.window, values)], folder / f"{name}.tif", grid=grid, dtype="float32", nodata=np.nan,
                units=units, description=f"{description} within {options.map_radius_km:g} km", workers=workers,
            )  # fmt: skip


def _annual_cover(layers: ForestLayers, area: Window, year: int, workers: int | None) -> Iterator[Block]:
    def cover_in(window: Window) -> Block:
        block = layers.read(window)
        cover = np.where(block.surface == LAND, block.standing(year).round(), _NO_COVER)
        return window.within(area), cover.astype(np.uint8, copy=False)

    return in_order(cover_in, list(area.split(TILE_CELLS, area.width)), workers, silent, portable=layers.portable)


def _around_every_cell(
    layers: ForestLayers, area: Window, year: int, options: ForestOptions, workers: int | None, progress: Progress
) -> tuple[Grid, np.ndarray]:
    """Cover, loss and coverage on a grid whose cells are an odd number of pixels wide, and so centred on one."""
    source, radius_m = layers.grid, options.map_radius_km * 1000
    middle = area.column + area.width // 2
    pixel_m = float(source.cell_size_m(area.row + area.height / 2, middle)[1])
    stride = int((options.map_cell_m or radius_m / _CELLS_PER_RADIUS) / pixel_m // 2) * 2 + 1
    grid = source.part(area).coarsened(stride, stride)
    refuse_large_grid(grid.shape, 48, layers.treecover.name, "Raise --map-cell-m.")
    rows = area.row + np.arange(grid.height) * stride + stride // 2
    # Every cell of a row has the same buffer, shifted: exactly so in degrees, and to the scale's drift in a projection.
    buffers = circles(source, *source.lonlat(rows + 0.5, middle + 0.5), np.full(len(rows), radius_m))
    top, bottom, left, right = buffers.boxes.T
    reach = int(max(middle - left.min(), right.max() - middle))
    first_column, width = area.column - reach, grid.width * stride + 2 * reach
    centres = reach + np.arange(grid.width) * stride + stride // 2
    lost_in = loss_window(year, options.map_lag, options)

    def sum_band(band: Window) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        chosen = np.flatnonzero((top < band.row + band.height) & (bottom > band.row))
        spans = buffers.spans(chosen, band.row, band.row + band.height)
        block = layers.read(band)
        lost = (block.loss >= lost_in[0] - base_year()) & (block.loss <= lost_in[-1] - base_year())
        land = block.surface == LAND
        pixels = np.stack(
            [land, np.where(land, block.standing(year), 0), land & lost, block.surface != UNSEEN], axis=-1
        )
        row_area = pixel_areas(source, band)[0]
        sums = np.zeros((len(chosen), grid.width, 4))
        order = np.argsort(spans.row, kind="stable")
        row, region = spans.row[order] - band.row, spans.region[order]
        _add_runs(pixels, row_area, row, spans.start[order] - middle, spans.end[order] - middle, region, centres, sums)
        return chosen, sums, np.bincount(region, row_area[row] * (spans.end - spans.start)[order], len(chosen))

    step = max(1, _PIXELS_AT_ONCE // width)
    bands = [Window(row, first_column, step, width) for row in range(top.min(), bottom.max(), step)]
    totals, whole = np.zeros((*grid.shape, 4)), np.zeros(grid.height)
    for chosen, sums, areas in in_order(sum_band, bands, workers, progress, portable=layers.portable):
        totals[chosen] += sums
        whole[chosen] += areas
    with np.errstate(invalid="ignore"):
        cover, loss = totals[..., _COVER] / totals[..., _LAND], 100 * totals[..., _LOSS] / totals[..., _LAND]
        coverage = totals[..., _SEEN] / whole[:, None]
    return grid, np.stack([cover, loss if lost_in[0] > base_year() else loss * np.nan, coverage], dtype=np.float32)


@numba.njit(cache=True, nogil=True)
def _add_runs(
    pixels: np.ndarray,
    row_area: np.ndarray,
    span_row: np.ndarray,
    span_start: np.ndarray,
    span_end: np.ndarray,
    span_region: np.ndarray,
    centres: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Add each run, given relative to a centre, at every centre. The runs come in order of row."""
    running = np.zeros((pixels.shape[1] + 1, 4))
    for span in range(len(span_row)):
        row = span_row[span]
        if span == 0 or row != span_row[span - 1]:
            for column in range(pixels.shape[1]):
                for layer in range(4):
                    running[column + 1, layer] = running[column, layer] + pixels[row, column, layer]
        into, start, end, weight = sums[span_region[span]], span_start[span], span_end[span], row_area[row]
        for cell in range(len(centres)):
            for layer in range(4):
                into[cell, layer] += weight * (
                    running[centres[cell] + end, layer] - running[centres[cell] + start, layer]
                )
