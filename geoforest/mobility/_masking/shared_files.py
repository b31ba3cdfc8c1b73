"""The masked files that `share` writes for the stages whose results are about people."""

from pathlib import Path
from typing import Any

import pandas as pd

from geoforest._core.errors import counted
from geoforest._core.stage import SharingTerms
from geoforest.io.results.stored import stored_layer, stored_table
from geoforest.io.results.writing import write_csv, write_geojson
from geoforest.mobility._masking.masking import Mask, Secret, shared_trips, with_hours


def write_masked_trips(folder: Path, record: dict[str, Any], copy: Path, terms: SharingTerms) -> str:
    """Mask the results of `gps trips` in `folder` into `copy`, and say what was written."""
    secret = Secret(terms.key)
    homes = stored_layer(folder / "homes.geojson", ["person_id", "lon", "lat"])
    if "study_places.geojson" in record["outputs"]:  # often a navigator's house, and everybody goes there
        of_study = stored_layer(folder / "study_places.geojson", ["lon", "lat"])
        homes = pd.concat([homes, of_study[["lon", "lat"]].assign(person_id="study place")])
    place_columns = ["place_id", "person_id", "terrain", "hours", "night_hours", "lon", "lat"]
    places = stored_layer(folder / "places.geojson", place_columns)
    mask = Mask(homes, places, secret, terms.village_radius_m)

    trips = stored_table(folder / "trips.csv", ["trip_id", "person_id", "outdoor"])
    lines = stored_layer(folder / "trips.geojson", ["trip_id"])[["trip_id", "geometry"]].merge(trips)
    fixes = stored_table(folder / "fixes.csv", ["logger_id", "person_id", "time", "lon", "lat", "dropped"])
    kept_fixes = with_hours(fixes[fixes["dropped"] == ""], record["options"])

    pooled, suppressed = mask.pooled_use(kept_fixes, terms.cell_m, terms.min_people)
    table = shared_trips(trips, secret)
    routes = mask.trips(lines)
    stops = mask.places(places)
    write_csv(table, copy / "trips.csv")
    write_geojson(routes, copy / "trips.geojson")
    write_geojson(stops, copy / "places.geojson")
    write_geojson(pooled, copy / "pooled_use.geojson")
    return (
        f"{counted(len(table), 'outdoor trip')}, {len(routes):,} of them with a cut and moved line; "
        f"{counted(len(stops), 'place')}; {counted(len(pooled), 'pooled cell')}, and {suppressed:,} suppressed.\n"
    )


def write_masked_clusters(folder: Path, copy: Path, terms: SharingTerms) -> str:
    """Mask the trips of `gps cluster` in `folder` into `copy`, and say what was written."""
    trips = stored_table(folder / "trips.csv", ["trip_id"])
    write_csv(shared_trips(trips, Secret(terms.key)), copy / "trips.csv")
    return "The trips are masked.\n"
