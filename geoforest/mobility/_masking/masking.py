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
_CUT, _CUT_OFF_CENTRE, _MOVED = 3.0, (0.0, 0.5), (1.0, 1.5)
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
    "duration_h": 1, "observed_h": 1, "outdoor_h": 1, "forest_biting_h": 1, "distance_km": 1, "max_speed_kmh": 1,
    "place_share": 0.1, "forest_share": 0.1, "cover_mean_pct": 10, "cover_max_pct": 10,
}  # fmt: skip


@dataclass(frozen=True)
class Secret:
    key: bytes

    def _digest(self, *words: str) -> bytes:
        return hmac.digest(self.key, "\0".join(words).encode(), hashlib.sha256)

    def names(self, kind: str, ids: pd.Series) -> pd.Series:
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
        moved = GEOD.fwd(
            lon.tolist(), lat.tolist(), (360 * turn).tolist(), np.interp(reach, (0, 1), between_m).tolist()
        )
        return np.array(moved[0]), np.array(moved[1])


def owners(table: pd.DataFrame) -> pd.Series:
    return table["person_id" if "person_id" in table else "logger_id"]


def shared_trips(trips: pd.DataFrame, secret: Secret) -> pd.DataFrame:
    """Outdoor trips with new ids, the month, and rounded figures. Only columns that are known to be safe are kept."""
    trips = trips[trips["outdoor"].astype(str).str.lower().isin(["true", "1", "yes"])] if "outdoor" in trips else trips
    shared = pd.DataFrame(
        {"trip_id": secret.names("trip", trips["trip_id"]), "person_id": secret.names("person", owners(trips))}
    )
    if "start" in trips:
        shared["month"] = trips["start"].astype("str").str.extract(r"^(\d{4}-\d\d)-\d\d", expand=False)
    for name in trips.columns:
        if name in _ROUNDED_TO:
            step = _ROUNDED_TO[name]
            shared[name] = ((pd.to_numeric(trips[name], errors="coerce") / step).round() * step).round(1)
        elif name in _KEPT:
            shared[name] = trips[name]
    return shared.sort_values("trip_id")


def with_hours(fixes: pd.DataFrame, options: Mapping[str, Any]) -> pd.DataFrame:
    """The kept fixes of a fixes.csv, in its order, with the `hours` and `night_hours` that each stands for.

    Each has half of the step on either side. `options` are those in the run.json beside it.
    """
    clock_s = (pd.to_datetime(fixes["time"].str[:19], format="ISO8601") - pd.Timestamp(0)).dt.total_seconds().to_numpy()
    if not (options.get("timezone") or options.get("local_timezone")) and fixes["time"].str.endswith("+00:00").all():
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
        self._secret, self._radius_m = secret, village_radius_m
        # Wherever somebody sleeps this often may be a home that was not recognised.
        nights = places["night_hours"]
        lived_at = (nights > 0) & (nights >= nights.groupby(places["person_id"]).transform("sum") / 3)
        hidden = pd.concat([homes, places[(places["terrain"] == "village") | lived_at]])
        lon, lat = (hidden[name].to_numpy(float) for name in ("lon", "lat"))
        off_centre_m = np.array(_CUT_OFF_CENTRE) * village_radius_m
        self._hidden = Nearby(*secret.moved("cut", hidden["person_id"].to_numpy(object), lon, lat, off_centre_m))

    def shows(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        return self._hidden.distance_m(lon, lat) > _CUT * self._radius_m

    def _moved(self, people: np.ndarray, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        moved = self._secret.moved("move", people, lon, lat, np.array(_MOVED) * self._radius_m)
        return np.column_stack(moved).round(_DECIMALS)

    def trips(self, trips: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
        """The parts of outdoor trips that are far from homes, for those trips that have any."""
        shared = shared_trips(trips, self._secret)
        xy, trip = shapely.get_coordinates(trips.geometry[shared.index].to_numpy(), return_index=True)
        shown = self.shows(*xy.T)
        part = np.cumsum(~shown | (np.diff(trip, prepend=-1) > 0))
        shown &= np.bincount(part, shown)[part] > 1
        xy = self._moved(owners(trips)[shared.index].to_numpy(object)[trip[shown]], *xy[shown].T)
        _, firsts, part = np.unique(part[shown], return_index=True, return_inverse=True)
        rows, line = np.unique(trip[shown][firsts], return_inverse=True)
        lines = shapely.multilinestrings(shapely.linestrings(xy, indices=part), indices=line) if len(rows) else []
        return gpd.GeoDataFrame(shared.iloc[rows].reset_index(drop=True), geometry=lines, crs=WGS84)

    def places(self, places: pd.DataFrame) -> gpd.GeoDataFrame:
        places = places[self.shows(places["lon"].to_numpy(float), places["lat"].to_numpy(float))]
        xy = self._moved(
            places["person_id"].to_numpy(object), places["lon"].to_numpy(float), places["lat"].to_numpy(float)
        )
        table = (
            places[["terrain", "hours", "night_hours"]]
            .round()
            .assign(
                place_id=self._secret.names("place", places["place_id"]),
                person_id=self._secret.names("person", places["person_id"]),
            )
        )
        return gpd.GeoDataFrame(table, geometry=shapely.points(xy), crs=WGS84).sort_values("place_id")

    def pooled_use(self, fixes: pd.DataFrame, cell_m: float, min_people: int) -> tuple[gpd.GeoDataFrame, int]:
        """Hours in each cell where enough people had a fix, and the number of cells that are suppressed.

        `fixes` are as `with_hours` gives them.
        """
        lon, lat = (fixes[name].to_numpy(float) for name in ("lon", "lat"))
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
        x, y = seen.pop("x").to_numpy(), seen.pop("y").to_numpy()
        return gpd.GeoDataFrame(seen, geometry=shapely.box(x, y, x + cell_m, y + cell_m), crs=crs), len(cells) - len(
            seen
        )
