"""The forest job: its inputs, read and checked, and the tables and maps made from them."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from geoforest._core.crs import WGS84
from geoforest._core.errors import Faults, InputError, counted, some, warn
from geoforest._core.grid import Window
from geoforest._core.parallel import Progress, silent
from geoforest.io import limits
from geoforest.io.rasters.hansen import ForestLayers, base_year, open_forest
from geoforest.io.vectors.points import Points, read_points
from geoforest.io.vectors.shapes import Zones, read_border, read_zones
from geoforest.landscape._forest.doubts import doubt_layers, without_padding
from geoforest.landscape._forest.maps import map_grid, write_maps
from geoforest.landscape._forest.options import ForestOptions
from geoforest.landscape._forest.tables import LOW_COVERAGE, cover_quartiles, measure, whole_if_possible
from geoforest.landscape._forest.years import check_years, loss_window
from geoforest.landscape._shared.regions import Regions, blocks, circles, polygons

_QUESTION = ["metric", "lag_years", "min_cover", "value", "coverage", "status", "area_ha", "water_ha"]


@dataclass(frozen=True)
class ForestJob:
    options: ForestOptions
    layers: ForestLayers
    villages: Points | None
    zones: Zones | None
    border: shapely.Geometry | None

    @property
    def _radii_km(self) -> np.ndarray:
        return np.unique(np.array(self.options.radii_km, float))

    def buffers(self) -> Regions:
        """Each village's buffers in turn, from the smallest."""
        assert self.villages is not None
        lon = np.repeat(self.villages.lon, len(self._radii_km))
        lat = np.repeat(self.villages.lat, len(self._radii_km))
        return circles(self.layers.grid, lon, lat, np.tile(self._radii_km * 1000, len(self.villages)))

    def regions(self) -> list[Regions]:
        """The buffers and the zones, as far as they were given."""
        regions = []
        if self.villages is not None:
            regions.append(self.buffers())
        if self.zones is not None:
            regions.append(polygons(self.layers.grid, self.zones.polygons))
        return regions

    def check_pixels(self) -> None:
        """Read all that the tables will read, for its faults."""
        for regions in self.regions():
            for window, _ in blocks(regions.boxes, self.layers.grid, self.layers.in_strips):
                self.layers.read(window)

    def by_village(self, workers: int | None = None, progress: Progress = silent) -> pd.DataFrame:
        assert self.villages is not None
        table = measure(self.layers, self.buffers(), self.options, workers, progress)
        village, radius = np.divmod(table["region"].to_numpy(), len(self._radii_km))
        table["village_id"] = pd.array(self.villages.ids, dtype="str")[village]
        table["radius_km"] = whole_if_possible(self._radii_km)[radius]
        table = table.iloc[np.lexsort((table["year"], village))].reset_index(drop=True)
        firsts = table.drop_duplicates("region")
        labels = firsts["village_id"] + firsts["radius_km"].map(" ({:g} km)".format)
        self._judge_coverage(firsts["coverage"], labels, self.villages.name, "buffer")
        return table[["village_id", "year", "radius_km", *_QUESTION]]

    def by_zone(self, workers: int | None = None, progress: Progress = silent) -> pd.DataFrame:
        assert self.zones is not None
        table = measure(self.layers, polygons(self.layers.grid, self.zones.polygons), self.options, workers, progress)
        table["zone_id"] = pd.array(self.zones.ids, dtype="str")[table["region"].to_numpy()]
        table["hectares"] = (table["value"] / 100 * table["area_ha"]).round(6)
        firsts = table.drop_duplicates("region")
        self._judge_coverage(firsts["coverage"], firsts["zone_id"], self.zones.name, "zone")
        return table[["zone_id", "year", *_QUESTION, "hectares"]]

    def _judge_coverage(self, coverage: pd.Series, labels: pd.Series, name: str, noun: str) -> None:
        if not coverage.any():
            raise InputError(
                f"{name}: not one {noun} holds a pixel with data in {self.layers.treecover.name}. They lie outside the "
                "data or are smaller than a pixel; check that longitude and latitude are not swapped."
            )
        if (partial := (coverage > 0) & (coverage < LOW_COVERAGE)).any():
            warn(
                f"{name}: coverage is under {LOW_COVERAGE} in {counted(partial.sum(), noun)}, down to "
                f"{coverage[partial].min():.2f}: {some(labels[partial])}. Their values describe the observed part "
                "only. Add the neighbouring tiles."
            )
        if (empty := coverage == 0).any():
            warn(
                f"{name}: coverage is 0, and values are missing, in {counted(empty.sum(), noun)} outside the data: "
                f"{some(labels[empty])}."
            )

    def quartiles(self, workers: int | None = None, progress: Progress = silent) -> pd.DataFrame:
        assert self.villages is not None
        last_year = loss_window(max(self.options.years), 1, self.options)[-1]
        group_of = np.tile(np.arange(len(self._radii_km)), len(self.villages))
        table = cover_quartiles(self.layers, self.buffers(), group_of, last_year, workers, progress)
        table.insert(0, "radius_km", whole_if_possible(self._radii_km))
        table.insert(1, "last_year", last_year)
        return table

    def write_maps(self, folder: Path, workers: int | None = None, progress: Progress = silent) -> None:
        write_maps(self.layers, self.map_area(), self.options, folder, workers, progress)

    def map_area(self) -> Window:
        """Over the border if there is one, else over the buffers and zones, else over all the layers."""
        grid = self.layers.grid
        area = grid.window
        if self.border is not None:
            west, south, east, north = shapely.bounds(self.border).tolist()
            area = grid.window_over((west, south, east, north))
        elif regions := self.regions():
            top, bottom, left, right = np.concatenate([each.boxes for each in regions]).T
            on_grid = (bottom > 0) & (top < grid.height) & (right > 0) & (left < grid.width)
            row = int(top[on_grid].min())
            column = int(left[on_grid].min())
            area = Window(row, column, int(bottom[on_grid].max()) - row, int(right[on_grid].max()) - column)
        if (mapped := area.overlap(grid.window)) is None:
            raise InputError(
                f"The border lies outside {self.layers.treecover.name} ({grid.describe_extent()}). Check it."
            )
        return mapped


def prepare_forest(options: ForestOptions) -> ForestJob:
    """Read the inputs and raise all their faults together."""
    faults = Faults()
    layers = faults.attempt(open_forest, options.treecover, options.lossyear, options.datamask, options.last_year)
    onto = layers.grid if layers else WGS84
    villages = zones = border = None
    if options.villages is not None:
        villages = faults.attempt(
            read_points, options.villages, "villages", "village_id", **options.reading("villages")
        )
    if options.zones is not None:
        zones = faults.attempt(read_zones, options.zones, onto, **options.reading("zones"))
    if options.border is not None:
        border = faults.attempt(
            read_border, options.border, onto, [villages], where=options.border_where, **options.reading("border")
        )
    job = ForestJob(options, layers, villages, zones, border)
    if layers:
        faults.attempt(doubt_layers, layers)
        faults.attempt(check_years, layers, options)
        faults.attempt(_check_reach, job)
    faults.stop_if_any()
    if options.map_years:
        map_grid(layers, job.map_area(), options)  # refuses maps that are too large, before the tables are made
    job = replace(job, layers=without_padding(layers, job.regions(), border))
    if loss_window(min(options.years), max(options.lags), options).start <= base_year():
        warn(
            f"Loss is known from {base_year() + 1} and cover from {base_year()}. Values that reach further back are "
            "missing."
        )
    return job


def _check_reach(job: ForestJob) -> None:
    """Refuse a table that would be too long, and places that miss the layers."""
    grid = job.layers.grid
    options = job.options
    raster_name = job.layers.treecover.name
    n_buffers = 0 if job.villages is None else len(job.villages) * len(options.radii_km)
    n_zones = 0 if job.zones is None else len(job.zones.ids)
    # Each lag has a loss for each threshold, and a cover. Each year also has its own cover.
    rows_per_year = len(options.lags) * (len(options.min_cover) + 1) + 1
    rows = (n_buffers + n_zones) * len(options.years) * rows_per_year
    if rows > limits.MAX_RESULT_ROWS:
        raise InputError(
            f"The table would have {rows:,} rows, past the limit of {limits.MAX_RESULT_ROWS:,}. Ask for fewer years "
            "or lags."
        )
    if job.villages is not None:
        any_buffer_meets = next(blocks(job.buffers().boxes, grid), None) is not None
        if not any_buffer_meets and not grid.holds(job.villages.lon, job.villages.lat).any():
            raise job.villages.outside(grid, raster_name)
        job.villages.report_off_grid(grid, raster_name)
    if job.zones is not None and not shapely.intersects(job.zones.polygons, shapely.box(*grid.bounds)).any():
        raise InputError(
            f"{job.zones.name}: every zone lies outside {raster_name} ({grid.describe_extent()}). Check their CRS."
        )
