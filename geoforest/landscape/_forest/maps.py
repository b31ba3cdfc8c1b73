"""Rasters of a year's cover, and of cover and loss within a radius of every cell."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numba
import numpy as np

from geoforest._core.errors import InputError, warn
from geoforest._core.grid import Grid, Window
from geoforest._core.parallel import Progress, in_order, silent
from geoforest.io.limits import refuse_large_grid
from geoforest.io.rasters.hansen import LAND, UNSEEN, ForestLayers, base_year
from geoforest.io.rasters.writing import TILE_CELLS, Block, write_geotiff
from geoforest.landscape._forest.options import ForestOptions
from geoforest.landscape._forest.years import loss_window
from geoforest.landscape._shared.regions import Spans, circles, pixel_areas

_NO_COVER = 255
_PIXELS_AT_ONCE = 4_000_000
_CELLS_PER_RADIUS = 10
_BYTES_PER_CELL = 64
_LAND, _COVER, _LOSS, _SEEN = range(4)
# A value from a scrap of its circle is mostly noise, and would make the map's peaks. A cell whose centre is on observed
# land needs less than others, so that the corners of the layers and small islands keep their values.
_LEAST_LAND_SHARE = 0.5
_LEAST_COVERAGE_ON_LAND = 0.2
# Each row of pixels in each cell's circle is one run. This many take some minutes on one core.
_MOST_RUNS = 10**11
_LARGEST_ROW_OF_RUNS = 10**8


class _Maps(NamedTuple):
    """Values within a radius of every cell of `grid`, in float32."""

    grid: Grid
    cover: np.ndarray
    loss: np.ndarray
    coverage: np.ndarray


class _BandSums(NamedTuple):
    """What a band of pixels adds to some rows of the map. Off the layers it adds only to the circles' area."""

    rows: np.ndarray
    whole_area: np.ndarray
    sums: np.ndarray | None
    centre_on_land: np.ndarray | None


def write_maps(
    layers: ForestLayers, area: Window, options: ForestOptions, folder: Path, workers: int | None, progress: Progress
) -> None:
    """Write the rasters of each of `options.map_years` over a window of the layers."""
    folder.mkdir(parents=True, exist_ok=True)
    radius = f"{options.map_radius_km:g}km"
    for year in sorted(set(options.map_years)):
        write_geotiff(
            _annual_cover(layers, area, year, workers),
            folder / f"cover_{year}.tif",
            grid=layers.grid.part(area),
            dtype="uint8",
            nodata=_NO_COVER,
            units="percent",
            description=f"Tree cover on 1 January {year}",
            workers=workers,
        )
        maps = _around_every_cell(layers, area, year, options, workers, progress)
        if np.isnan(maps.cover).all():
            warn(
                f"{layers.treecover.name}: covers too little of any circle of {options.map_radius_km:g} km, so the "
                "maps for that radius are empty. Lower --map-radius-km, or add the neighbouring tiles."
            )
        window = loss_window(year, options.map_lag, options)
        first = window[0]
        last = window[-1]
        for name, values, units, description in (
            (f"cover_{year}_{radius}", maps.cover, "percent", f"Mean tree cover on 1 January {year}"),
            (f"loss_{first}-{last}_{radius}", maps.loss, "percent", f"Area lost in {first} to {last}"),
            (f"coverage_{radius}", maps.coverage, "share", "Observed share of the area"),
        ):
            write_geotiff(
                [(maps.grid.window, values)],
                folder / f"{name}.tif",
                grid=maps.grid,
                dtype="float32",
                nodata=np.nan,
                units=units,
                description=f"{description} within {options.map_radius_km:g} km",
                workers=workers,
            )


def _annual_cover(layers: ForestLayers, area: Window, year: int, workers: int | None) -> Iterator[Block]:
    def cover_in(window: Window) -> Block:
        block = layers.read(window)
        cover = np.where(block.surface == LAND, block.standing(year).round(), _NO_COVER)
        return window.within(area), cover.astype(np.uint8, copy=False)

    return in_order(cover_in, list(area.split(TILE_CELLS, area.width)), workers, silent, portable=layers.portable)


def map_grid(layers: ForestLayers, area: Window, options: ForestOptions) -> tuple[Grid, int]:
    """A grid whose cells are an odd number of pixels wide, and so centred on one; and that number."""
    source = layers.grid
    radius_m = options.map_radius_km * 1000
    pixel_m = float(source.cell_size_m(area.row + area.height / 2, area.column + area.width // 2)[1])
    cell_m = min(options.map_cell_m or radius_m / _CELLS_PER_RADIUS, pixel_m * max(area.height, area.width))
    stride = int(cell_m / pixel_m // 2) * 2 + 1
    grid = source.part(area).coarsened(stride, stride)
    refuse_large_grid(grid.shape, _BYTES_PER_CELL, layers.treecover.name, "Raise --map-cell-m.")
    circle_rows = 2 * radius_m / pixel_m
    runs = grid.height * grid.width * min(circle_rows, source.height)
    if runs > _MOST_RUNS or grid.height * circle_rows > _LARGEST_ROW_OF_RUNS:
        raise InputError(
            f"A map of {grid.width:,} x {grid.height:,} cells, each with a circle of {options.map_radius_km:g} km, "
            "would take too long. Raise --map-cell-m or lower --map-radius-km."
        )
    return grid, stride


def _around_every_cell(
    layers: ForestLayers, area: Window, year: int, options: ForestOptions, workers: int | None, progress: Progress
) -> _Maps:
    """One circle is drawn for each row of the map, and its runs are shifted to every cell of that row.

    The pixels are read in bands of rows. Each band adds to the sums of all the circles that reach into it.
    """
    source = layers.grid
    grid, stride = map_grid(layers, area, options)
    middle = area.column + area.width // 2
    rows = area.row + np.arange(grid.height) * stride + stride // 2
    # Every cell of a row has the same buffer, shifted: exactly so in degrees, and to the scale's drift in a projection.
    radii_m = np.full(len(rows), options.map_radius_km * 1000)
    buffers = circles(source, *source.lonlat(rows + 0.5, middle + 0.5), radii_m)
    top, bottom, left, right = buffers.boxes.T
    reach = int(max(middle - left.min(), right.max() - middle))
    first_row = min(int(top.min()), area.row)
    reached = Window(first_row, area.column - reach, int(bottom.max()) + 1 - first_row, grid.width * stride + 2 * reach)
    # Only this part is read. A large circle may lie mostly off the layers.
    held = source.clip(reached)
    assert held is not None
    centres = area.column - held.column + np.arange(grid.width) * stride + stride // 2
    lost_in = loss_window(year, options.map_lag, options)

    def sum_band(band: Window) -> _BandSums:
        chosen = np.flatnonzero((top < band.row + band.height) & (bottom > band.row))
        spans = buffers.spans(chosen, band.row, band.row + band.height)
        order = np.argsort(spans.row, kind="stable")
        runs = Spans(
            row=spans.row[order] - band.row,
            start=spans.start[order] - middle,
            end=spans.end[order] - middle,
            region=spans.region[order],
        )
        row_area, _ = pixel_areas(source, band)
        whole = np.bincount(runs.region, row_area[runs.row] * (runs.end - runs.start), len(chosen))
        if band.overlap(held) is None:
            return _BandSums(chosen, whole, None, None)

        block = layers.read(band)
        lost = (block.loss >= lost_in[0] - base_year()) & (block.loss <= lost_in[-1] - base_year())
        land = block.surface == LAND
        pixels = np.stack(
            [land, np.where(land, block.standing(year), 0), land & lost, block.surface != UNSEEN], axis=-1
        )
        sums = np.zeros((len(chosen), grid.width, 4))
        _add_runs(pixels, row_area, runs, centres, sums)
        own_rows = (band.row <= rows[chosen]) & (rows[chosen] < band.row + band.height)
        own_columns = centres < band.width
        on_land = np.zeros(sums.shape[:2], bool)
        on_land[np.ix_(own_rows, own_columns)] = land[np.ix_(rows[chosen][own_rows] - band.row, centres[own_columns])]
        return _BandSums(chosen, whole, sums, on_land)

    step = max(1, _PIXELS_AT_ONCE // max(held.width, grid.height))
    bands = list(reached._replace(column=held.column, width=held.width).split(step, held.width))
    totals = np.zeros((*grid.shape, 4))
    whole = np.zeros((grid.height, 1))
    on_land = np.zeros(grid.shape, bool)
    for found in in_order(sum_band, bands, workers, progress, portable=layers.portable):
        whole[found.rows, 0] += found.whole_area
        if found.sums is not None and found.centre_on_land is not None:
            totals[found.rows] += found.sums
            on_land[found.rows] |= found.centre_on_land

    with np.errstate(invalid="ignore"):
        coverage = totals[..., _SEEN] / whole
        is_known = totals[..., _LAND] >= _LEAST_LAND_SHARE * whole
        is_known |= on_land & (coverage >= _LEAST_COVERAGE_ON_LAND)
        land = np.where(is_known, totals[..., _LAND], np.nan)
        cover = totals[..., _COVER] / land
        loss = 100 * totals[..., _LOSS] / land
    if lost_in[0] <= base_year():  # loss is not known that far back
        loss[:] = np.nan
    return _Maps(grid, cover.astype(np.float32), loss.astype(np.float32), coverage.astype(np.float32))


@numba.njit(cache=True, nogil=True)
def _add_runs(pixels: np.ndarray, row_area: np.ndarray, runs: Spans, centres: np.ndarray, sums: np.ndarray) -> None:
    """Add each run, given relative to a centre, at every centre. The runs come in order of row.

    The sum over a run is the difference between the row's running totals at its two ends.
    """
    span_row, span_start, span_end, span_region = runs
    running = np.zeros((pixels.shape[1] + 1, 4))
    for span in range(len(span_row)):
        row = span_row[span]
        if span == 0 or row != span_row[span - 1]:
            for column in range(pixels.shape[1]):
                for layer in range(4):
                    running[column + 1, layer] = running[column, layer] + pixels[row, column, layer]
        into = sums[span_region[span]]
        start = span_start[span]
        end = span_end[span]
        weight = row_area[row]
        for cell in range(len(centres)):
            first = min(max(centres[cell] + start, 0), pixels.shape[1])
            last = min(max(centres[cell] + end, 0), pixels.shape[1])
            for layer in range(4):
                into[cell, layer] += weight * (running[last, layer] - running[first, layer])
