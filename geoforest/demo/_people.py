"""Synthetic forest-goers: what they do each day, and what their loggers make of it."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from geoforest.demo._walks import Surroundings
from geoforest.demo._world import CELL_M, CROPS, TREES, World
from geoforest.io.times.zones import DAY_S, HOUR_S

FIRST_DAY = np.datetime64("2018-05-10T00:00:00")
"""On the local clock, as are all times here."""
_CHANCE_A_DAY = {
    True: {"none": 0.35, "errand": 0.08, "field": 0.10, "forest": 0.28, "tour": 0.05, "camp": 0.14},
    False: {"none": 0.35, "errand": 0.12, "field": 0.31, "forest": 0.05, "tour": 0.15, "camp": 0.02},
}
"""By whether somebody has the planted risk factor."""
_SETS_OUT_H = {"forest": (5, 6.3), "tour": (8, 9.5)}
_HIGH_RISK = ("forest", "camp")
"""Those go into the forest at dawn, and these sleep there."""
_NOISE_M = 10
_SPIKE_SHARE = 0.004
_BURST_FIXES = 400


class Person(NamedTuple):
    home: np.ndarray
    fixes: pd.DataFrame
    """time, lon, lat, altitude_m, spike"""
    trips: pd.DataFrame
    """kind, outdoor, start, end, high_risk"""


class _Diary:
    """Where somebody is: straight and steady between these instants."""

    def __init__(self, around: Surroundings) -> None:
        self.around = around
        self.at = around.home
        self.seconds = [0.0]
        self.cells = [around.cells[around.home]]

    @property
    def now(self) -> float:
        return self.seconds[-1]

    def stay_until(self, seconds: float) -> None:
        self.seconds.append(max(seconds, self.now + 1))
        self.cells.append(self.cells[-1])

    def walk_to(self, cell: int) -> None:
        walk = self.around.walk(self.at, cell)
        self.seconds += list(self.now + walk.seconds[1:])
        self.cells += list(walk.cells[1:])
        self.at = cell


def make_person(
    rng: np.random.Generator,
    world: World,
    village: np.ndarray,
    n_days: int,
    interval_s: int,
    *,
    at_risk: bool,
    idle: range = range(0),
) -> Person:
    """On the `idle` days the logger is left at home."""
    home = village + rng.uniform(-130, 130, 2) / CELL_M
    around = Surroundings(world, home)
    diary = _Diary(around)
    trips = []
    chances = _CHANCE_A_DAY[at_risk]
    sites = _choose_sites(rng, around, village)
    for day in range(1, n_days - 4):
        kind = str(rng.choice(list(chances), p=list(chances.values())))
        start = day * DAY_S + rng.uniform(*_SETS_OUT_H.get(kind, (5.5, 9))) * HOUR_S
        if kind == "none" or day in idle or start < diary.now + 4 * HOUR_S:
            continue
        diary.stay_until(start)
        if kind == "tour":  # never stops long enough to make a place
            for cell in rng.permutation(sites["tour"])[:3]:
                diary.walk_to(cell)
                diary.stay_until(diary.now + rng.uniform(0.3, 0.7) * HOUR_S)
        else:
            diary.walk_to(rng.choice(sites[kind]))
            diary.stay_until(diary.now + _hours_there(rng, kind) * HOUR_S)
        diary.walk_to(around.home)
        trips.append((kind, kind != "errand", start, diary.now))
    diary.stay_until(n_days * DAY_S)
    table = pd.DataFrame(trips, columns=["kind", "outdoor", "start", "end"])
    fixes = _log(rng, world, diary, table[["start", "end"]].to_numpy(float), interval_s)
    table["start"] = _times(table["start"].to_numpy())
    table["end"] = _times(table["end"].to_numpy())
    table["high_risk"] = table["kind"].isin(_HIGH_RISK)
    return Person(home, fixes, table)


def _hours_there(rng: np.random.Generator, kind: str) -> float:
    """All three are drawn, so that every kind of trip takes as much from the random stream."""
    on_errand = rng.uniform(1, 3)
    at_camp = 24 * rng.integers(1, 4) + rng.uniform(0, 4)
    at_work = rng.uniform(3, 6)
    return float({"errand": on_errand, "camp": at_camp}.get(kind, at_work))


def _times(seconds: np.ndarray) -> np.ndarray:
    return FIRST_DAY + np.round(np.asarray(seconds, float)).astype("timedelta64[s]")


def _choose_sites(rng: np.random.Generator, around: Surroundings, village: np.ndarray) -> dict[str, np.ndarray]:
    """For each kind of trip a few cells of the right land cover, at about the right walking time."""
    hours = around.hours_from(around.home)
    from_home_m = around.metres_from(around.cells[around.home])
    from_village_m = around.metres_from(village)
    outdoors = around.village_m > 800

    def pick(suitable: np.ndarray, ideal_hours: float, how_many: int) -> np.ndarray:
        misfit = np.abs(hours - ideal_hours) + rng.uniform(0, 0.3 * ideal_hours, len(hours))
        misfit[~suitable] += 100  # a last resort
        return np.argsort(misfit, kind="stable")[:how_many]

    forest = outdoors & (around.landcover == TREES)
    return {
        "errand": pick((from_village_m < 350) & (from_home_m > 250), 0.07, 2),
        "field": pick(outdoors & (around.landcover == CROPS), 0.25, 2),
        "forest": pick(forest, 1.0, 3),
        "tour": pick(forest, 0.8, 5),
        "camp": pick(forest, 2.0, 2),
    }


def _at_home(seconds: np.ndarray, trips_s: np.ndarray, margin_s: float) -> np.ndarray:
    """Which instants are more than a margin away from every trip. `trips_s` has a start and an end in each row."""
    starts, ends = trips_s.T
    is_near_trip = (seconds[:, None] > starts - margin_s) & (seconds[:, None] < ends + margin_s)
    return np.asarray(~is_near_trip.any(axis=1))


def _fix_times(rng: np.random.Generator, last_s: float, trips_s: np.ndarray, interval_s: int) -> np.ndarray:
    """Nearly regular, but for ten hours of a flat battery at home, and a burst at one a second on one trip."""
    seconds = np.cumsum(interval_s + rng.integers(0, 45, int(last_s // interval_s)))
    seconds = seconds[seconds < last_s]
    flat_battery = rng.choice(seconds[_at_home(seconds, trips_s, 8 * HOUR_S)])
    seconds = seconds[np.abs(seconds - flat_battery) > 5 * HOUR_S]
    bursts = [round(start) + 60 + np.arange(_BURST_FIXES) for start in rng.permutation(trips_s[:, 0])[:1]]
    return np.unique(np.concatenate([seconds, *bursts]))


def _log(rng: np.random.Generator, world: World, diary: _Diary, trips_s: np.ndarray, interval_s: int) -> pd.DataFrame:
    """Fixes with noise, and with spikes under the roof at home."""
    seconds = _fix_times(rng, diary.now, trips_s, interval_s)
    cells = np.column_stack([np.interp(seconds, diary.seconds, axis) for axis in np.transpose(diary.cells)])
    altitude_m = world.elevation[tuple(cells.astype(int).T)] + rng.normal(0, 15, len(seconds))
    cells += rng.normal(0, _NOISE_M, cells.shape) / CELL_M

    # Only every third fix may be a spike, so that each has two good neighbours.
    has_close_neighbours = np.r_[False, seconds[2:] - seconds[:-2] < 2.2 * interval_s, False]
    is_third = np.arange(len(seconds)) % 3 == 0
    is_drawn = rng.random(len(seconds)) < 3 * _SPIKE_SHARE
    spike = has_close_neighbours & _at_home(seconds, trips_s, 2 * HOUR_S) & is_third & is_drawn
    bearing = rng.uniform(0, 2 * np.pi, spike.sum())
    jump_m = rng.uniform(2500, 12_000, spike.sum())
    cells[spike] += np.column_stack([np.cos(bearing), np.sin(bearing)]) * jump_m[:, None] / CELL_M
    altitude_m[spike] += rng.uniform(0, 1500, spike.sum())
    lon, lat = world.lonlat(cells)
    return pd.DataFrame({"time": _times(seconds), "lon": lon, "lat": lat, "altitude_m": altitude_m, "spike": spike})
