"""The tables of homes, places, visits and trips, joined to the fixes by ids."""

import datetime
from collections import Counter
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from geoforest._core.crs import WGS84
from geoforest.io.times.zones import HOUR_S
from geoforest.mobility._places.homes import Home
from geoforest.mobility._places.stays import Stays
from geoforest.mobility._places.terrain import TERRAINS
from geoforest.mobility._tracks.spans import members
from geoforest.mobility._tracks.tracks import Track, to_times
from geoforest.mobility._trips.journeys import Journeys
from geoforest.mobility._trips.options import TripOptions

DECIMALS = 6
"""Of the figures that describe a trip."""
_DEGREE_DECIMALS = 7  # about a centimetre
_OWNER: dict[str, Any] = {"logger_id": "str", "person_id": "str"}
_TRIP_FACTS: dict[str, Any] = {
    "outdoor": bool,
    "complete": bool,
    "duration_h": float,
    "observed_h": float,
    "outdoor_h": float,
    "distance_km": float,
    "farthest_km": float,
    "max_speed_kmh": float,
    "n_places": int,
    "place_share": float,
    "overnight": bool,
    "twilight": bool,
    "n_fixes": int,
    "night_unseen": bool,
    "home_doubt": bool,
}


def _owner(track: Track) -> dict[str, str]:
    return {"logger_id": track.deployment.logger_id, "person_id": track.deployment.person_id}


def _next_ids(used: Counter[str], track: Track, letter: str, how_many: int) -> np.ndarray:
    """Numbered within a logger, so that adding a logger changes no other's ids."""
    logger_id = track.deployment.logger_id
    first = used[logger_id] + 1
    used[logger_id] += how_many
    return np.array([f"{logger_id}-{letter}{number:03d}" for number in range(first, first + how_many)], object)


def _stacked(parts: list[dict[str, Any]], times: list[str], zone: datetime.tzinfo) -> pd.DataFrame:
    """One table from each track's columns, in which one value may stand for all rows. `times` are given in seconds.

    A frame for each track, and pd.concat, would take a tenth of the time of `gps trips`.
    """
    blocks = [np.broadcast_arrays(*part.values()) for part in parts]
    columns = dict(zip(parts[0], map(np.concatenate, zip(*blocks, strict=True)), strict=True))
    return pd.DataFrame(columns | {name: to_times(columns[name], zone) for name in times})


def with_points(table: pd.DataFrame) -> gpd.GeoDataFrame:
    return gpd.GeoDataFrame(table, geometry=gpd.points_from_xy(table["lon"], table["lat"]), crs=WGS84)


def homes_table(tracks: list[Track], all_homes: list[list[Home]]) -> gpd.GeoDataFrame:
    rows = []
    for track, homes in zip(tracks, all_homes, strict=True):
        for number, home in enumerate(homes):
            lon, lat = track.unproject(home.xy[None])
            position = {"lon": round(lon.item(), _DEGREE_DECIMALS), "lat": round(lat.item(), _DEGREE_DECIMALS)}
            rows.append({**_owner(track), "source": home.source, "doubt": home.doubt, **position, "main": number == 0})
    types = _OWNER | {"source": "str", "doubt": "str", "lon": "float", "lat": "float", "main": "bool"}
    return with_points(pd.DataFrame(rows, columns=list(types)).astype(types))


def places_table(
    all_stays: list[Stays], n_fixes: int, zone: datetime.tzinfo, options: TripOptions
) -> tuple[pd.DataFrame, np.ndarray]:
    """The places, and the row of each fix's place or -1. Terrain, cover and `home` are left to fill in."""
    place_of_fix = np.full(n_fixes, -1, np.int32)
    used = Counter[str]()
    parts = []
    for stays in all_stays:
        track = stays.track
        held = stays.place_of_fix >= 0
        place_of_fix[track.rows[held]] = used.total() + stays.place_of_fix[held]
        ids = _next_ids(used, track, "P", len(stays.places_xy))
        lon, lat = track.unproject(stays.places_xy)
        columns = {
            "place_id": ids,
            **_owner(track),
            "terrain": "",
            "home": False,
            "hours": (stays.stay_s / HOUR_S).round(4),
            "night_hours": (stays.night_s / HOUR_S).round(4),
            "first_visit": stays.first_seen_s,
            "cover_pct": np.nan,
            "radius_m": float(options.place_radius_m),
            "lon": lon.round(_DEGREE_DECIMALS),
            "lat": lat.round(_DEGREE_DECIMALS),
        }
        parts.append(columns)
    return _stacked(parts, ["first_visit"], zone).astype(_OWNER | {"place_id": "str"}), place_of_fix


def visits_table(
    all_journeys: list[Journeys], fixes: pd.DataFrame, zone: datetime.tzinfo
) -> tuple[pd.DataFrame, np.ndarray]:
    """The visits, and the row of each fix's visit or -1. `fixes` have their place_id and trip_id."""
    visit_of_fix = np.full(len(fixes), -1, np.int32)
    used = Counter[str]()
    parts = []
    for journeys in all_journeys:
        track = journeys.track
        first, last = journeys.stays.visits.T
        held = np.flatnonzero(journeys.stays.place_of_fix >= 0)
        visit = np.searchsorted(first, held, side="right") - 1
        visit_of_fix[track.rows[held]] = used.total() + visit
        ids = _next_ids(used, track, "V", len(first))
        # Whether the step before each fix was observed, and lastly the step after the final fix.
        seen = np.r_[False, track.observed_s > 0, False]
        columns = {
            "visit_id": ids,
            "place_id": track.rows[first],
            **_owner(track),
            "trip_id": track.rows[(first + last) // 2],
            "terrain": TERRAINS[journeys.place_terrain[journeys.stays.place_of_fix[first]]],
            "entry": track.seconds[first],
            "exit": track.seconds[last],
            "duration_h": ((track.seconds[last] - track.seconds[first]) / HOUR_S).round(DECIMALS),
            "n_fixes": np.bincount(visit, minlength=len(first)),
            "complete": seen[first] & seen[last + 1],
        }
        parts.append(columns)
    table = _stacked(parts, ["entry", "exit"], zone)
    for name in ("place_id", "trip_id"):  # so far, the rows of the fixes that give them
        table[name] = fixes[name].array.take(table[name].to_numpy())
    return table.astype(_OWNER | {"visit_id": "str", "terrain": "str"}), visit_of_fix


def trips_table(
    all_journeys: list[Journeys], n_fixes: int, zone: datetime.tzinfo
) -> tuple[pd.DataFrame, np.ndarray, np.ndarray]:
    """The trips, their lines, and for each fix the row of its trip, or -1 at home."""
    trip_of_fix = np.full(n_fixes, -1, np.int32)
    used = Counter[str]()
    parts = []
    for journeys in all_journeys:
        track = journeys.track
        trips = journeys.trips
        fixes, trip = members(trips.starts, trips.stops)
        trip_of_fix[track.rows[fixes]] = used.total() + trip
        columns = {
            "trip_id": _next_ids(used, track, "T", len(trips.starts)),
            **_owner(track),
            "start": track.seconds[trips.firsts],
            "end": track.seconds[trips.lasts],
            **journeys.facts,
            "home_doubt": bool(journeys.home_doubt),
        }
        parts.append(columns)
    table = _stacked(parts, ["start", "end"], zone)[["trip_id", *_OWNER, "start", "end", *_TRIP_FACTS]]
    table = table.astype({"trip_id": "str", **_OWNER, **_TRIP_FACTS})
    table = table.round({name: DECIMALS for name, kind in _TRIP_FACTS.items() if kind is float})
    lines = np.concatenate([each.track.lines(each.trips.firsts, each.trips.lasts) for each in all_journeys])
    return table, lines, trip_of_fix
