"""Travel time to care: the public function."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Literal

from geoforest._core.inputs import CrsInput, RasterInput, TableInput, VectorInput, VectorsInput
from geoforest._core.public import options_from, public
from geoforest.landscape._travel.inputs import prepare_travel
from geoforest.landscape._travel.options import TravelOptions
from geoforest.landscape._travel.result import TravelResult


@public(TravelOptions)
def travel_time(
    facilities: VectorInput,
    *,
    dem: RasterInput | None = None,
    landcover: RasterInput | None = None,
    legend: TableInput | None = None,
    roads: VectorsInput | None = None,
    villages: VectorInput | None = None,
    where: Mapping[str, Iterable[str] | str] | str | None = None,
    friction: RasterInput | None = None,
    rivers: VectorsInput | None = None,
    speeds: TableInput | None = None,
    barriers: VectorsInput | None = None,
    barriers_where: Mapping[str, Iterable[str] | str] | str | None = None,
    border: VectorInput | None = None,
    border_where: Mapping[str, Iterable[str] | str] | str | None = None,
    population: RasterInput | None = None,
    zones: VectorInput | None = None,
    resolution_m: float | None = None,
    neighbours: int = TravelOptions.neighbours,
    direction: Literal["to", "from"] = TravelOptions.direction,
    max_hours: float | None = None,
    max_move_m: float = TravelOptions.max_move_m,
    minutes: Iterable[float] | float = TravelOptions.minutes,
    shapes: bool = TravelOptions.shapes,
    columns: Mapping[str, str] | str | None = None,
    crs: CrsInput | None = None,
    encoding: str | None = None,
) -> TravelResult:
    """Hours from every cell to the nearest facility, by Tobler's hiking function, land cover and roads.

    Parameters
    ----------
    facilities, villages
        Each a vector file, a table with coordinates, or a (Geo)DataFrame.
    dem, landcover
        Each a file, a folder, a glob or an open rasterio dataset. The result is on the land cover's grid.
    legend
        "globcover", "worldcover", a table of code and factor, or an AccessMod scenario table of class, speed and
        mode. It is never guessed.
    roads
        Lines classed by OpenStreetMap's `highway` or Geofabrik's `fclass`, with any ferries: one layer, or a list.
    """
    return prepare_travel(options_from(TravelOptions, locals())).run()
