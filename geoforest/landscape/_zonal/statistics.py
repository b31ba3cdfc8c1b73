"""Statistics of the pixels whose centres lie in circles or polygons.

The pixels are chosen here, because rasterstats knows neither geodesic circles, nor tiles, nor the 180th meridian. It
is given each zone's pixels for medians, majorities and the like. Sums and means are kept as running totals, so that a
zone of any size takes little memory.
"""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
import shapely
from rasterio import Affine

from geoforest.io.limits import refuse_large_grid
from geoforest.io.rasters.raster import Raster
from geoforest.landscape._shared.regions import Regions, blocks, overhangs, spans_in, whole_spans
from geoforest.landscape._zonal.options import RUNNING_STATISTICS

_BYTES_PER_RANKED_PIXEL = 40


class _Zone:
    """Gathers the pixels of one zone, a piece at a time."""

    def __init__(self, stats: Sequence[str]) -> None:
        self._ranked_stats = [name for name in stats if name not in RUNNING_STATISTICS]
        self._pieces: list[np.ndarray] = []
        self._count = 0
        self._total = 0.0
        self._squares = 0.0
        """The sum of squared differences from the mean."""
        self._least = math.nan
        self._most = math.nan

    def add(self, values: np.ndarray) -> None:
        """`values` are valid pixels."""
        if not len(values):
            return
        if self._ranked_stats:
            self._pieces.append(values)
        values = values.astype(float)
        mean = values.mean()
        self._squares += np.square(values - mean).sum()
        if self._count:  # Chan's rule for the variance of two groups together
            shift = mean - self._total / self._count
            self._squares += shift**2 * self._count * len(values) / (self._count + len(values))
        self._count += len(values)
        self._total += values.sum()
        self._least = np.fmin(self._least, values.min())
        self._most = np.fmax(self._most, values.max())

    def statistics(self) -> dict[str, float]:
        """A zone with no valid pixel has only its count."""
        if not self._count:
            return {"count": 0}
        found = {
            "count": self._count,
            "sum": self._total,
            "mean": self._total / self._count,
            "std": math.sqrt(self._squares / self._count),
            "min": self._least,
            "max": self._most,
        }
        if self._ranked_stats:
            found |= _by_rasterstats(np.concatenate(self._pieces, dtype=float), self._ranked_stats)
        return found


def statistics_in(raster: Raster, regions: Regions, stats: Sequence[str]) -> pd.DataFrame:
    """A row for each region: `stats`, and the share of its pixels that have data. Each pixel is read once."""
    if not set(stats) <= set(RUNNING_STATISTICS):
        _refuse_large_zones(raster, regions)
    in_strips = any(tile.in_strips for tile in raster.tiles)
    windows = list(blocks(regions.boxes, raster.grid, in_strips))
    last_window = {region: number for number, (_, chosen) in enumerate(windows) for region in chosen.tolist()}

    pixels = np.zeros(len(regions.boxes))
    rows = [_Zone(stats).statistics() for _ in regions.boxes]
    unfinished: dict[int, _Zone] = {}
    for number, (window, chosen) in enumerate(windows):
        values, valid = raster.read(window)
        for region in chosen.tolist():
            spans = spans_in(regions, np.array([region]), window)
            runs = [np.s_[row, start:end] for row, start, end in zip(spans.row, spans.start, spans.end, strict=True)]
            zone = unfinished.setdefault(region, _Zone(stats))
            if runs:
                inside = np.concatenate([values[run] for run in runs])
                has_data = np.concatenate([valid[run] for run in runs])
                zone.add(inside[has_data])
                pixels[region] += len(inside)
            if last_window[region] == number:
                rows[region] = unfinished.pop(region).statistics()

    # Pixels past the edge of the raster count as missing.
    for region in np.flatnonzero(overhangs(regions, raster.grid) & (pixels > 0)):
        spans = whole_spans(regions, int(region))
        pixels[region] = np.sum(spans.end - spans.start)
    return _table(rows, pixels, stats)


def statistics_at(raster: Raster, lon: np.ndarray, lat: np.ndarray, stats: Sequence[str]) -> pd.DataFrame:
    """As `statistics_in`, where each zone is the one pixel under a point."""
    values = raster.sample(lon, lat)
    has_data = ~np.isnan(values)
    table = pd.DataFrame(dict.fromkeys(stats, values))
    of_one_pixel = {"std": np.where(has_data, 0.0, np.nan), "unique": np.where(has_data, 1.0, np.nan)}
    of_one_pixel["count"] = has_data.astype(np.int64)
    for name in of_one_pixel.keys() & set(stats):
        table[name] = of_one_pixel[name]
    return table.assign(coverage=has_data.astype(float))


def _table(rows: list[dict[str, float]], pixels: np.ndarray, stats: Sequence[str]) -> pd.DataFrame:
    table = pd.DataFrame(rows)
    coverage = table["count"] / np.maximum(pixels, 1)
    return table.reindex(columns=list(stats)).assign(coverage=coverage)


def _by_rasterstats(values: np.ndarray, stats: list[str]) -> dict[str, float]:
    """The values are laid out as one row of pixels, with a zone that covers the row."""
    import rasterstats

    whole_row = shapely.box(0, 0, len(values), 1)
    unit_cells = Affine(1, 0, 0, 0, -1, 1)
    return rasterstats.zonal_stats(whole_row, values[None, :], affine=unit_cells, nodata=np.nan, stats=stats)[0]


def _refuse_large_zones(raster: Raster, regions: Regions) -> None:
    top, bottom, left, right = regions.boxes.T
    heights = bottom.clip(0, raster.grid.height) - top.clip(0, raster.grid.height)
    widths = np.minimum(right - left, raster.grid.width)
    largest = np.argmax(heights * widths)
    refuse_large_grid(
        (int(heights[largest]), int(widths[largest])),
        _BYTES_PER_RANKED_PIXEL,
        f"The largest zone on {raster.name}",
        f"Ask only for {', '.join(RUNNING_STATISTICS)}, or use smaller zones or a coarser raster.",
    )
