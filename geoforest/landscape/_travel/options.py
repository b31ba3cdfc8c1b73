"""The options of `geoforest travel`. They import nothing heavy, so that `--help` answers at once."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal

from annotated_types import Ge, Le

from geoforest._core.inputs import RasterInput, TableInput, VectorInput, VectorsInput
from geoforest._core.options import (
    NOT_EMPTY,
    Filter,
    NotNegative,
    Positive,
    ReadingOptions,
    Source,
    option,
    source,
)
from geoforest.landscape._shared.options import BORDER_WHERE_HELP, POINT_ROLES, VILLAGES_HELP


@dataclass(frozen=True, kw_only=True)
class _FacilityOptions(ReadingOptions):
    COLUMN_ROLES: ClassVar[tuple[str, ...]] = ("facility_id", *POINT_ROLES)

    facilities: Source[VectorInput] = source(
        "vector", "Health facilities: a vector file, or a table with coordinates.", "facilities.csv", required=True
    )
    where: Filter = option(
        None,
        "Keep only the facilities with these attributes.",
        example={"amenity": ["hospital", "clinic"]},
        metavar="COLUMN=A|B",
    )


@dataclass(frozen=True, kw_only=True)
class SurfaceOptions(ReadingOptions):
    """Those of `cost_surface`."""

    COLUMN_ROLES: ClassVar[tuple[str, ...]] = ("class", "speed_kmh", "code", "factor", "mode", "label")

    dem: Source[RasterInput | None] = source("raster", "Elevation in metres, on any grid.", "srtm/")
    landcover: Source[RasterInput | None] = source("raster", "Land cover. Results are on its grid.", "landcover.tif")
    legend: Source[TableInput | None] = source(
        "legend", "globcover, worldcover, a table of code and factor, or an AccessMod scenario table.", "worldcover"
    )
    friction: Source[RasterInput | None] = source(
        "raster", "Minutes per metre, instead of dem, landcover and legend.", "friction.tif"
    )
    roads: Source[VectorsInput | None] = source(
        "vectors", "Roads and ferries, classed by highway or fclass; may be repeated.", "roads.gpkg"
    )
    rivers: Source[VectorsInput | None] = source(
        "vectors", "Rivers that boats use, classed by waterway or fclass; may be repeated.", "rivers.gpkg"
    )
    speeds: Source[TableInput | None] = source(
        "table", "Your own speeds or scenario table. It overrules only what it names.", "wet_season.csv"
    )
    barriers: Source[VectorsInput | None] = source(
        "vectors", "Lines or polygons that only a road or ferry crosses; may be repeated.", "barriers.gpkg"
    )
    barriers_where: Filter = option(
        None, "Keep only the barriers with these attributes.", example={"waterway": "river"}, metavar="COLUMN=A|B"
    )
    border: Source[VectorInput | None] = source("vector", "Polygons outside which nobody travels.", "provinces.geojson")
    border_where: Filter = option(None, BORDER_WHERE_HELP, example={"name": "Champasak"}, metavar="COLUMN=A|B")
    resolution_m: Positive | None = option(None, "Coarsen the land cover to about this cell size.", example=100)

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


@dataclass(frozen=True, kw_only=True)
class JourneyOptions(_FacilityOptions):
    """Those of `least_cost`."""

    villages: Source[VectorInput | None] = source("vector", VILLAGES_HELP, "villages.csv")
    population: Source[RasterInput | None] = source(
        "raster", "People per pixel, to count how many are near care.", "worldpop.tif"
    )
    zones: Source[VectorInput | None] = source(
        "vector", "Polygons, such as districts, to count those people by.", "districts.gpkg"
    )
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
        if self.neighbours not in (8, 16):
            yield f"--neighbours: {self.neighbours} cannot be used. Give 8 or 16."
        if self.zones is not None and self.population is None:
            yield "--zones serves to count people. Give --population too."

    def limits_min(self) -> list[float]:
        """`minutes` in order. The cap replaces any beyond it, whose counts would be too low."""
        cap_min = round((self.max_hours or math.inf) * 60, 6)
        return sorted({min(limit, cap_min) for limit in self.minutes})


@dataclass(frozen=True, kw_only=True)
class TravelOptions(JourneyOptions, SurfaceOptions, _FacilityOptions):
    """Those of both steps. The bases are so ordered that `--help` lists facilities, then surface, then journeys."""

    COLUMN_ROLES = (*JourneyOptions.COLUMN_ROLES, *SurfaceOptions.COLUMN_ROLES)
