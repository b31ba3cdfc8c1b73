"""Trips, places and pooled use with whatever leads to a home taken out. docs/privacy.md gives the reasons."""

import hashlib
import hmac
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geoforest._core.crs import GEOD, WGS84, local_crs, transform
from geoforest.io.times.zones import HOUR_S
from geoforest.mobility._places.ground import Nearby
from geoforest.mobility._tracks.clock import seconds_within

# In village radii. The cut is so wide that nothing, once moved, lands within one radius of a home.
_CUT = 3.0
_CUT_OFF_CENTRE = (0.0, 0.5)
_MOVED = (1.0, 1.5)
_DECIMALS = 3  # about 100 m
_KEPT = (
    "complete",
    "overnight",
    "night_unseen",
    "home_doubt",
    "twilight",
    "set_aside",
    "n_places",
    "cluster",
    "label",
    "high_risk",
)
_ROUNDED_TO = {
    "duration_h": 1,
    "observed_h": 1,
    "outdoor_h": 1,
    "forest_biting_h": 1,
    "distance_km": 1,
    "max_speed_kmh": 1,
    "place_share": 0.1,
    "forest_share": 0.1,
    "cover_mean_pct": 10,
    "cover_max_pct": 10,
}


@dataclass(frozen=True)
class Secret:
    """The study's key, from which new ids and displacements are drawn. Without it they cannot be undone."""

    key: bytes

    def _digest(self, *words: str) -> bytes:
        return hmac.digest(self.key, "\0".join(words).encode(), hashlib.sha256)

    def names(self, kind: str, ids: pd.Series) -> pd.Series:
        """A new id for each old one, such as person-3f9a0c51d2e7."""
        return ids.map(lambda name: f"{kind}-{self._digest(kind, str(name)).hex()[:12]}").astype("str")

    def moved(
        self, purpose: str, people: np.ndarray, lon: np.ndarray, lat: np.ndarray, between_m: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each person's points, all moved one way. It is the same for every copy, so copies cannot be averaged.

        Other distances get another way: two moves along one line would lead back to the true point.
        """
        owner, distinct = pd.factorize(people)
        scale = f"{between_m[1]:.3f}"
        draws = [np.frombuffer(self._digest(purpose, scale, str(person))[:8], ">u4") / 2**32 for person in distinct]
        turn, reach = np.reshape(draws, (-1, 2))[owner].T
        bearing = 360 * turn
        distance_m = np.interp(reach, (0, 1), between_m)
        moved_lon, moved_lat, _ = GEOD.fwd(lon.tolist(), lat.tolist(), bearing.tolist(), distance_m.tolist())
        return np.array(moved_lon), np.array(moved_lat)


def owners(table: pd.DataFrame) -> pd.Series:
    """Whose each row is."""
    return table["person_id" if "person_id" in table else "logger_id"]


def _lon_lat(table: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    return table["lon"].to_numpy(float), table["lat"].to_numpy(float)


def shared_trips(trips: pd.DataFrame, secret: Secret) -> pd.DataFrame:
    """Outdoor trips with new ids, the month, and rounded figures. Only columns that are known to be safe are kept."""
    if "outdoor" in trips:
        trips = trips[trips["outdoor"].astype(str).str.lower().isin(["true", "1", "yes"])]
    shared = pd.DataFrame(
        {"trip_id": secret.names("trip", trips["trip_id"]), "person_id": secret.names("person", owners(trips))}
    )
    if "start" in trips:
        shared["month"] = trips["start"].astype("str").str.extract(r"^(\d{4}-\d\d)-\d\d", expand=False)
    for name in trips.columns:
        if name in _ROUNDED_TO:
            step = _ROUNDED_TO[name]
            n_steps = (pd.to_numeric(trips[name], errors="coerce") / step).round()
            shared[name] = (n_steps * step).round(1)
        elif name in _KEPT:
            shared[name] = trips[name]
    return shared.sort_values("trip_id")


def with_hours(fixes: pd.DataFrame, options: Mapping[str, Any]) -> pd.DataFrame:
    """The kept fixes of a fixes.csv, in its order, with the `hours` and `night_hours` that each stands for.

    Each has half of the step on either side. `options` are those in the run.json beside it.
    """
    without_offset = fixes["time"].str[: len("2023-03-06T08:00:00")]
    clock_s = (pd.to_datetime(without_offset, format="ISO8601") - pd.Timestamp(0)).dt.total_seconds().to_numpy()
    zone_was_given = options.get("timezone") or options.get("local_timezone")
    if not zone_was_given and fixes["time"].str.endswith("+00:00").all():
        clock_s = clock_s + round(fixes["lon"].median() / 15) * HOUR_S  # night was judged by the sun
    owner = fixes.groupby(["logger_id", "person_id"]).ngroup().to_numpy()
    step_s = np.diff(clock_s).clip(0)
    half_s = np.where((np.diff(owner) == 0) & (step_s <= options["max_gap_s"]), step_s / 2, 0)
    start_s = clock_s - np.r_[0, half_s]
    end_s = clock_s + np.r_[half_s, 0]
    night_s = seconds_within(start_s, end_s, options["night_hours"])
    return fixes.assign(hours=(end_s - start_s) / HOUR_S, night_hours=night_s / HOUR_S)


class Mask:
    """Hides the surroundings of everybody's homes and village places, and moves what is left."""

    def __init__(self, homes: pd.DataFrame, places: pd.DataFrame, secret: Secret, village_radius_m: float) -> None:
        self._secret = secret
        self._radius_m = village_radius_m
        # Wherever somebody spends a third of their nights may be a home that was not recognised.
        nights = places["night_hours"]
        all_nights = nights.groupby(places["person_id"]).transform("sum")
        lived_at = (nights > 0) & (nights >= all_nights / 3)
        hidden = pd.concat([homes, places[(places["terrain"] == "village") | lived_at]])
        lon, lat = _lon_lat(hidden)
        off_centre_m = np.array(_CUT_OFF_CENTRE) * village_radius_m
        self._hidden = Nearby(*secret.moved("cut", hidden["person_id"].to_numpy(object), lon, lat, off_centre_m))

    def shows(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        """Whether each point is far enough from every hidden place."""
        return self._hidden.distance_m(lon, lat) > _CUT * self._radius_m

    def _moved(self, people: np.ndarray, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        moved = self._secret.moved("move", people, lon, lat, np.array(_MOVED) * self._radius_m)
        return np.column_stack(moved).round(_DECIMALS)

    def trips(self, trips: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
        """The parts of outdoor trips that are far from homes, for those trips that have any."""
        shared = shared_trips(trips, self._secret)
        xy, trip = shapely.get_coordinates(np.asarray(trips.geometry[shared.index]), return_index=True)
        shown = self.shows(*xy.T)
        # A new part of a line begins at each hidden point and each new trip. A part needs two points.
        begins_trip = np.diff(trip, prepend=-1) > 0
        part = np.cumsum(~shown | begins_trip)
        shown &= np.bincount(part, shown)[part] > 1

        trip = trip[shown]
        people = owners(trips)[shared.index].to_numpy(object)[trip]
        moved_xy = self._moved(people, *xy[shown].T)
        _, first_points, part_of_point = np.unique(part[shown], return_index=True, return_inverse=True)
        rows, row_of_part = np.unique(trip[first_points], return_inverse=True)
        lines = np.empty(0, object)
        if len(rows):
            parts = np.asarray(shapely.linestrings(moved_xy, indices=part_of_point))
            lines = np.asarray(shapely.multilinestrings(parts, indices=row_of_part))
        return gpd.GeoDataFrame(shared.iloc[rows].reset_index(drop=True), geometry=lines, crs=WGS84)

    def places(self, places: pd.DataFrame) -> gpd.GeoDataFrame:
        """The places that are far from homes, moved, with new ids and whole hours."""
        places = places[self.shows(*_lon_lat(places))]
        xy = self._moved(places["person_id"].to_numpy(object), *_lon_lat(places))
        table = places[["terrain", "hours", "night_hours"]].round()
        table["place_id"] = self._secret.names("place", places["place_id"])
        table["person_id"] = self._secret.names("person", places["person_id"])
        return gpd.GeoDataFrame(table, geometry=shapely.points(xy), crs=WGS84).sort_values("place_id")

    def pooled_use(self, fixes: pd.DataFrame, cell_m: float, min_people: int) -> tuple[gpd.GeoDataFrame, int]:
        """Hours in each cell where enough people had a fix, and the number of cells that are suppressed.

        `fixes` are as `with_hours` gives them.
        """
        lon, lat = _lon_lat(fixes)
        crs = local_crs(lon, lat)
        x, y = np.floor(np.array(transform(lon, lat, WGS84, crs)) / cell_m) * cell_m
        spent = fixes.assign(x=x, y=y, sleeper=fixes["person_id"].where(fixes["night_hours"] > 0))
        cells = (
            spent[self.shows(lon, lat)]
            .groupby(["x", "y"])
            .agg(
                people=("person_id", "nunique"),
                hours=("hours", "sum"),
                sleepers=("sleeper", "nunique"),
                night_hours=("night_hours", "sum"),
            )
        )
        cells["night_hours"] = cells["night_hours"].where(cells.pop("sleepers") >= min_people)
        seen = cells[cells["people"] >= min_people].round().reset_index()
        west = seen.pop("x").to_numpy()
        south = seen.pop("y").to_numpy()
        squares = shapely.box(west, south, west + cell_m, south + cell_m)
        n_suppressed = len(cells) - len(seen)
        return gpd.GeoDataFrame(seen, geometry=squares, crs=crs), n_suppressed
