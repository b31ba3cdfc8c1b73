"""Travel time to care: the public function."""

from typing import Any

from geoforest._core.options import Source, validated
from geoforest.landscape._travel.inputs import prepare_travel
from geoforest.landscape._travel.options import TravelOptions
from geoforest.landscape._travel.result import TravelResult


def travel_time(
    facilities: Source,
    *,
    dem: Source = None,
    landcover: Source = None,
    legend: Source = None,
    roads: Source = None,
    villages: Source = None,
    **options: Any,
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
    options
        Any other key of a study file's [travel] section, such as `barriers`, `population` or `friction`.
        `neighbours=16` doubles the time, and cuts the detour forced by the grid from at most 8% to 3%.
    """
    given = {"facilities": facilities, "dem": dem, "landcover": landcover, "legend": legend, "roads": roads}
    return prepare_travel(validated(TravelOptions, options | given | {"villages": villages})).run()
