"""The tables of fixes, homes, places and trips, joined by ids."""

import datetime
from collections import Counter

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geoforest._errors import counted, warn
from geoforest._options import TripOptions
from geoforest.io._crs import WGS84
from geoforest.io._hansen import ForestLayers
from geoforest.io._zones import HOUR_S
from geoforest.mobility._journeys import Journeys
from geoforest.mobility._terrain import circle_samples, mean_cover, terrain_of
from geoforest.mobility._tracks import Track, to_times

_OWNER = {"logger_id": "str", "person_id": "str"}
_TRIP_FACTS = {
    "outdoor": bool, "complete": bool, "duration_h": float, "observed_h": float, "outdoor_h": float,
    "distance_km": float, "farthest_km": float, "max_speed_kmh": float, "n_places": int, "place_share": float,
    "overnight": bool, "twilight": bool, "n_fixes": int,
}  # fmt: skip


def _owner(track: Track) -> dict[str, str]:
    return {"logger_id": track.deployment.logger_id, "person_id": track.deployment.person_id}


def _next_ids(used: Counter[str], track: Track, letter: str, how_many: int) -> np.ndarray:
    """Numbered within a logger, so that adding a logger changes no other's ids."""
    logger_id = track.deployment.logger_id
    used[logger_id] += how_many
    return np.array(
        [f"{logger_id}-{letter}{n + 1:03d}" for n in range(used[logger_id] - how_many, used[logger_id])], object
    )


def _with_points(table: pd.DataFrame) -> gpd.GeoDataFrame:
    return gpd.GeoDataFrame(table, geometry=gpd.points_from_xy(table["lon"], table["lat"]), crs=WGS84)


def homes_table(all_journeys: list[Journeys]) -> gpd.GeoDataFrame:
    rows = []
    for journeys in all_journeys:
        if (home := journeys.home) is not None:
            lon, lat = (round(value.item(), 7) for value in journeys.track.unproject(home.xy[None]))
            rows.append({**_owner(journeys.track), "source": home.source, "doubt": home.doubt, "lon": lon, "lat": lat})
    types = _OWNER | {"source": "str", "doubt": "str", "lon": "float", "lat": "float"}
    return _with_points(pd.DataFrame(rows, columns=list(types)).astype(types))


def places_table(
    all_journeys: list[Journeys], n_fixes: int, forest: ForestLayers | None, zone: datetime.tzinfo, options: TripOptions
) -> tuple[gpd.GeoDataFrame, np.ndarray]:
    """The places, and the id of each fix's place."""
    place_of_fix, used = np.full(n_fixes, None), Counter[str]()
    frames, samples = [], []
    for journeys in all_journeys:
        track, xy, held = journeys.track, journeys.places_xy, journeys.place_of_fix >= 0
        ids = _next_ids(used, track, "P", len(xy))
        place_of_fix[track.rows[held]] = ids[journeys.place_of_fix[held]]
        first_seen = np.full(len(xy), track.seconds[-1])
        np.minimum.at(first_seen, journeys.place_of_fix[held], track.seconds[held])
        lon, lat = track.unproject(xy)
        from_home = np.full(len(xy), np.inf) if journeys.home is None else np.hypot(*(xy - journeys.home.xy).T)
        columns = {
            "place_id": ids,
            **_owner(track),
            "terrain": journeys.in_village,
            "home": from_home <= options.home_radius_m,
            "hours": journeys.stay_s / HOUR_S,
            "night_hours": journeys.night_s / HOUR_S,
            "first_visit": to_times(first_seen, zone),
            "cover_pct": np.nan,
            "radius_m": float(options.place_radius_m),
            "lon": lon.round(7),
            "lat": lat.round(7),
        }
        frames.append(pd.DataFrame(columns))
        samples.append(circle_samples(track, xy, options.place_radius_m))
    table = pd.concat(frames, ignore_index=True).astype(_OWNER | {"place_id": "str"})
    if forest is not None:
        lon, lat = (np.concatenate(side) for side in zip(*samples, strict=True))
        table["cover_pct"] = mean_cover(forest, lon, lat, table["first_visit"].dt.year.to_numpy())
        if unseen := int(table["cover_pct"].isna().sum()):
            warn(
                f"{forest.treecover.name}: no tree cover at {counted(unseen, 'place')}, so forest and fringe are not "
                "told apart there."
            )
    table["terrain"] = terrain_of(table["terrain"].to_numpy(bool), table["cover_pct"].to_numpy(), options)
    return _with_points(table.round({"hours": 4, "night_hours": 4, "cover_pct": 2})), place_of_fix


def trips_table(
    all_journeys: list[Journeys], n_fixes: int, zone: datetime.tzinfo
) -> tuple[gpd.GeoDataFrame, np.ndarray]:
    """The trips, and the id of the trip on which each fix away from home was made."""
    trip_of_fix, used = np.full(n_fixes, None), Counter[str]()
    rows, lines = [], []
    for journeys in all_journeys:
        track = journeys.track
        for trip, trip_id in zip(journeys.trips, _next_ids(used, track, "T", len(journeys.trips)), strict=True):
            trip_of_fix[track.rows[trip.away]] = trip_id
            ends = {"start": track.seconds[trip.first], "end": track.seconds[trip.last]}
            rows.append({"trip_id": trip_id, **_owner(track), **ends, **trip.facts})
            path = np.arange(trip.first, trip.last + 1) if trip.last > trip.first else np.full(2, trip.first)
            lines.append(shapely.linestrings(track.lon[path], track.lat[path]))
    types = {"trip_id": "str", **_OWNER, "start": float, "end": float, **_TRIP_FACTS}
    table = pd.DataFrame(rows, columns=list(types)).astype(types)
    table = table.round({name: 6 for name, kind in _TRIP_FACTS.items() if kind is float})
    for name in ("start", "end"):
        table[name] = to_times(table[name].to_numpy(), zone)
    return gpd.GeoDataFrame(table, geometry=lines, crs=WGS84), trip_of_fix
