"""Options of the forest, travel and covariate jobs."""

import math
from collections.abc import Iterable
from dataclasses import MISSING, dataclass
from typing import Annotated, Literal

from annotated_types import Ge, Gt, Le

from geoforest._options.base import (
    NOT_EMPTY,
    Filter,
    NotNegative,
    Percent,
    Positive,
    ReadingOptions,
    Source,
    Year,
    option,
    source,
)

RadiusKm = Annotated[float, Gt(0), Le(500)]
Lag = Annotated[int, Ge(0), Le(60)]
_POINT_ROLES = ("village_id", "zone_id", "lon", "lat", "x", "y")
_VILLAGES = "Village points: a vector file, or a table with coordinates."
_BORDER_WHERE = "Keep only the border's polygons with these attributes."


@dataclass(frozen=True, kw_only=True)
class ForestOptions(ReadingOptions):
    COLUMN_ROLES = _POINT_ROLES

    villages: Source = source("vector", _VILLAGES, "villages.csv")
    treecover: Source = source(
        "raster", "Tree cover in 2000: a raster, a folder or a glob of tiles.", "hansen/", required=True
    )
    lossyear: Source = source("raster", "Year of forest loss, on the same grid.", "hansen/", required=True)
    years: Annotated[tuple[Year, ...], NOT_EMPTY] = option(
        MISSING, "Years to report, such as 2013-2016.", example="2013-2016"
    )
    radii_km: Annotated[tuple[RadiusKm, ...], NOT_EMPTY] = option((1, 10, 30), "Radii of the buffers.")
    lags: Annotated[tuple[Lag, ...], NOT_EMPTY] = option(
        (1, 2, 3, 4, 5), "Years to look back. Cover is also given for lag 0."
    )
    min_cover: Annotated[tuple[Percent, ...], NOT_EMPTY] = option(
        (0, 68, 87), "Count only loss where cover in 2000 is above this percentage; 0 counts all loss."
    )
    include_current_year: bool = option(False, "End each window of loss with the year itself, not the year before.")
    last_year: Year | None = option(
        None, "Last year of the loss layer, where its file name does not tell.", example=2023
    )
    datamask: Source = source("raster", "Hansen's datamask, to leave water out.", "hansen/")
    zones: Source = source("vector", "Polygons, such as districts, to report as well.", "districts.gpkg")
    border: Source = source("vector", "Polygons of the study area. Villages outside are reported.", "provinces.geojson")
    border_where: Filter = option(None, _BORDER_WHERE, example={"name": "Champasak"}, metavar="COLUMN=A|B")
    quartiles: bool = option(False, "Also give the quartiles of cover among lost pixels, to choose min_cover by.")
    map_years: tuple[Year, ...] = option((), "Years for which to write rasters of cover and loss.", example=[2016])
    map_radius_km: RadiusKm = option(10, "Radius around each cell of those rasters.")
    map_lag: Annotated[int, Ge(1), Le(60)] = option(5, "Years of loss in those rasters.")
    map_cell_m: Positive | None = option(None, "Their cell size; a tenth of the radius if not given.", example=300)

    def conflicts(self) -> Iterable[str]:
        yield from super().conflicts()
        if self.villages is None and self.zones is None and not self.map_years:
            yield "Nothing to report on. Give villages, --zones or --map-years."
        if self.villages is None and self.quartiles:
            yield "--quartiles are taken within the buffers of villages. Give villages."


@dataclass(frozen=True, kw_only=True)
class TravelOptions(ReadingOptions):
    COLUMN_ROLES = ("facility_id", *_POINT_ROLES, "class", "speed_kmh", "code", "factor", "mode", "label")

    facilities: Source = source(
        "vector", "Health facilities: a vector file, or a table with coordinates.", "facilities.csv", required=True
    )
    where: Filter = option(
        None,
        "Keep only the facilities with these attributes.",
        example={"amenity": ["hospital", "clinic"]},
        metavar="COLUMN=A|B",
    )
    dem: Source = source("raster", "Elevation in metres, on any grid.", "srtm/")
    landcover: Source = source("raster", "Land cover. Results are on its grid.", "landcover.tif")
    legend: Source = source(
        "legend", "globcover, worldcover, a table of code and factor, or an AccessMod scenario table.", "worldcover"
    )
    friction: Source = source("raster", "Minutes per metre, instead of dem, landcover and legend.", "friction.tif")
    roads: Source = source("vectors", "Roads and ferries, classed by highway or fclass; may be repeated.", "roads.gpkg")
    rivers: Source = source(
        "vectors", "Rivers that boats use, classed by waterway or fclass; may be repeated.", "rivers.gpkg"
    )
    speeds: Source = source(
        "table", "Your own speeds or scenario table. It overrules only what it names.", "wet_season.csv"
    )
    barriers: Source = source(
        "vectors", "Lines or polygons that only a road or ferry crosses; may be repeated.", "barriers.gpkg"
    )
    barriers_where: Filter = option(
        None, "Keep only the barriers with these attributes.", example={"waterway": "river"}, metavar="COLUMN=A|B"
    )
    border: Source = source("vector", "Polygons outside which nobody travels.", "provinces.geojson")
    border_where: Filter = option(None, _BORDER_WHERE, example={"name": "Champasak"}, metavar="COLUMN=A|B")
    villages: Source = source("vector", _VILLAGES, "villages.csv")
    population: Source = source("raster", "People per pixel, to count how many are near care.", "worldpop.tif")
    zones: Source = source("vector", "Polygons, such as districts, to count those people by.", "districts.gpkg")
    resolution_m: Positive | None = option(None, "Coarsen the land cover to about this cell size.", example=100)
    neighbours: Annotated[int, Ge(8), Le(16)] = option(8, "Steps from a cell: 8 or 16.", metavar="8|16")
    direction: Literal["to", "from"] = option("to", "Travel to the facility, or from it.")
    max_hours: Positive | None = option(None, "Treat longer journeys as beyond reach.", example=6)
    max_move_m: NotNegative = option(1000, "How far a point on a closed cell may move to an open one.")
    minutes: Annotated[tuple[Positive, ...], NOT_EMPTY] = option(
        (30, 60, 120), "Limits for isochrones and counts of people."
    )
    shapes: bool = option(False, "Also write routes, catchments and isochrones as GeoJSON.")

    def conflicts(self) -> Iterable[str]:
        yield from super().conflicts()
        walking = {"--dem": self.dem, "--landcover": self.landcover, "--legend": self.legend}
        given = [name for name, value in walking.items() if value is not None]
        if self.friction is not None and given:
            yield f"--friction replaces {' and '.join(given)}. Give one or the other."
        if self.friction is None and (self.dem is None or self.landcover is None):
            yield "Give --dem and --landcover, or else --friction."
        if self.friction is None and self.legend is None:
            yield (
                "--legend is missing. Give globcover, worldcover, a table of code and factor, or a scenario table. It "
                "is never guessed: code 40 is forest in GlobCover and crops in WorldCover."
            )
        if self.neighbours not in (8, 16):
            yield f"--neighbours: {self.neighbours} cannot be used. Give 8 or 16."
        if self.zones is not None and self.population is None:
            yield "--zones serves to count people. Give --population too."

    def limits_min(self) -> list[float]:
        """`minutes` in order. The cap replaces any beyond it, whose counts would be too low."""
        return sorted({min(limit, round((self.max_hours or math.inf) * 60, 6)) for limit in self.minutes})


@dataclass(frozen=True, kw_only=True)
class CovariateOptions(ReadingOptions):
    COLUMN_ROLES = (*_POINT_ROLES, "district", "year", "population")

    villages: Source = source("vector", _VILLAGES, "villages.csv")
    zones: Source = source("vector", "Polygons to describe instead of villages.", "districts.gpkg")
    radius_km: Annotated[float, Ge(0), Le(500)] = option(
        0, "Radius of a buffer around each village; 0 takes the cell under it."
    )
    altitude: Source = source("raster", "Elevation in metres.", "srtm/")
    population: Source = source("raster", "People per pixel, summed over the buffer or zone.", "worldpop.tif")
    rain: Source = source("raster", "Rainfall: dated rasters, such as CHIRPS, or NetCDF.", "chirps/")
    day: Source = source("raster", "Day temperature: dated rasters, such as MODIS, or NetCDF.", "modis/")
    night: Source = source("raster", "Night temperature, likewise.", "modis/")
    air: Source = source("raster", "Air temperature, such as ERA5-Land's, likewise.", "era5.nc")
    years: tuple[Year, ...] = option((), "Years to report; all that there are if not given.", example="2013-2016")
    baseline_years: tuple[Year, ...] = option(
        (), "Years behind the long-term means and deviations; all whole years if not given.", example="2008-2012"
    )
    fill_gaps: bool = option(
        True, "Fill a missing month from the neighbouring year, adjusted by district, and flag it."
    )
    census: Source = source(
        "table", "Populations at two censuses: a column for each year, or rows of year and population.", "census.csv"
    )
    growth: Literal["linear", "compound"] = option(
        "linear", "How a population changes between and beyond the censuses."
    )
    fallback_growth_pct: Annotated[float, Gt(-10), Le(100)] = option(3.7, "Yearly growth where a census is missing.")
    rain_units: str | None = option(
        None,
        "What the rain's values are, where its files do not tell: mm, mm/day, m/hour, '0.1 mm' or 'm since 00 UTC'.",
        example="mm/day",
        metavar="UNITS",
    )
    temperature_units: str | None = option(
        None, "Likewise for temperatures: C, K or F, with any scale, such as '0.1 C'.", example="K", metavar="UNITS"
    )

    def conflicts(self) -> Iterable[str]:
        yield from super().conflicts()
        if (self.villages is None) == (self.zones is None):
            yield "Give either villages or --zones."
        if self.zones is not None and self.radius_km:
            yield "--radius-km applies to villages, not to --zones. Leave it out."
        inputs = ("altitude", "population", "rain", "day", "night", "air", "census")
        if all(getattr(self, name) is None for name in inputs):
            yield f"Nothing to extract. Give any of --{', --'.join(inputs)}."
        if self.census is not None and not self.years:
            yield "--census needs the years to estimate populations for. Give --years."


@dataclass(frozen=True, kw_only=True)
class CatalogOptions(ReadingOptions):
    COLUMN_ROLES = _POINT_ROLES

    villages: Source = source("vector", _VILLAGES, "villages.csv", required=True)
    radius_km: Annotated[float, Ge(0), Le(500)] = option(30, "How far around the villages tiles are needed.")
