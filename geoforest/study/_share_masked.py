"""The masked files of each stage whose results are about people."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from geoforest._core.errors import counted
from geoforest.io.results.stored import stored_layer, stored_table
from geoforest.io.results.writing import write_csv, write_geojson
from geoforest.mobility._masking.masking import Mask, Secret, shared_trips, with_hours


@dataclass(frozen=True)
class Terms:
    secret: Secret
    village_radius_m: float
    cell_m: float
    min_people: int


def _mask_trips(folder: Path, stored: dict[str, Any], copy: Path, terms: Terms) -> str:
    homes = stored_layer(folder / "homes.geojson", ["person_id", "lon", "lat"])
    if "study_places.geojson" in stored["outputs"]:  # often a navigator's house, and everybody goes there
        of_study = stored_layer(folder / "study_places.geojson", ["lon", "lat"])
        homes = pd.concat([homes, of_study[["lon", "lat"]].assign(person_id="study place")])
    places = stored_layer(
        folder / "places.geojson", ["place_id", "person_id", "terrain", "hours", "night_hours", "lon", "lat"]
    )
    mask, options = Mask(homes, places, terms.secret, terms.village_radius_m), stored["options"]
    trips = stored_table(folder / "trips.csv", ["trip_id", "person_id", "outdoor"])
    lines = stored_layer(folder / "trips.geojson", ["trip_id"])[["trip_id", "geometry"]].merge(trips)
    fixes = stored_table(folder / "fixes.csv", ["logger_id", "person_id", "time", "lon", "lat", "dropped"]).query(
        "dropped == ''"
    )
    pooled, suppressed = mask.pooled_use(with_hours(fixes, options), terms.cell_m, terms.min_people)
    table, routes, stops = shared_trips(trips, terms.secret), mask.trips(lines), mask.places(places)
    write_csv(table, copy / "trips.csv")
    for name, layer in (("trips", routes), ("places", stops), ("pooled_use", pooled)):
        write_geojson(layer, copy / f"{name}.geojson")
    return (
        f"{counted(len(table), 'outdoor trip')}, {len(routes):,} of them with a cut and moved line; "
        f"{counted(len(stops), 'place')}; {counted(len(pooled), 'pooled cell')}, and {suppressed:,} suppressed.\n"
    )


def _mask_clusters(folder: Path, _: dict[str, Any], copy: Path, terms: Terms) -> str:
    write_csv(shared_trips(stored_table(folder / "trips.csv", ["trip_id"]), terms.secret), copy / "trips.csv")
    return "The trips are masked.\n"


MASKED: dict[str, Callable[[Path, dict[str, Any], Path, Terms], str]] = {
    "gps trips": _mask_trips,
    "gps cluster": _mask_clusters,
}
