"""Synthetic forest-goers: what they do each day, and what their loggers make of it."""

from typing import Any, NamedTuple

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
_NOISE_M, _SPIKE_SHARE = 10, 0.004


class Person(NamedTuple):
    home: np.ndarray
    fixes: pd.DataFrame
    """time, lon, lat, altitude_m, spike"""
    trips: pd.DataFrame
    """kind, outdoor, start, end, high_risk"""


class _Diary:
    """Where somebody is: straight and steady between these instants."""

    def __init__(self, around: Surroundings) -> None:
        self.around, self.at = around, around.home
        self.seconds, self.cells = [0.0], [around.cells[around.home]]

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
    diary, trips = _Diary(around), []
    sites = _choose_sites(rng, around, village)
    for day in range(1, n_days - 4):
        chances = _CHANCE_A_DAY[at_risk]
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
            hours = {"errand": rng.uniform(1, 3), "camp": 24 * rng.integers(1, 4) + rng.uniform(0, 4)}.get(
                kind, rng.uniform(3, 6)
            )
            diary.stay_until(diary.now + hours * HOUR_S)
        diary.walk_to(around.home)
        trips.append((kind, kind != "errand", start, diary.now))
    diary.stay_until(n_days * DAY_S)
    table = pd.DataFrame(trips, columns=["kind", "outdoor", "start", "end"])
    fixes = _log(rng, world, diary, table[["start", "end"]].to_numpy(float), interval_s)
    return Person(
        home,
        fixes,
        table.assign(start=_times(table["start"]), end=_times(table["end"]), high_risk=table["kind"].isin(_HIGH_RISK)),
    )


def _times(seconds: np.ndarray) -> np.ndarray:
    return FIRST_DAY + np.round(np.asarray(seconds, float)).astype("timedelta64[s]")


def _choose_sites(rng: np.random.Generator, around: Surroundings, village: np.ndarray) -> dict[str, np.ndarray]:
    """For each kind of trip a few cells of the right land cover, at about the right walking time."""
    hours = around.hours_from(around.home)
    from_home_m, from_village_m = (
        np.hypot(*((around.cells - centre) * CELL_M).T) for centre in (around.cells[around.home], village)
    )
    outdoors = around.village_m > 800

    def pick(suitable: np.ndarray, ideal_hours: float, how_many: int) -> np.ndarray:
        misfit = np.abs(hours - ideal_hours) + rng.uniform(0, 0.3 * ideal_hours, len(hours)) + 100 * ~suitable
        return np.argsort(misfit, kind="stable")[:how_many]

    forest = outdoors & (around.landcover == TREES)
    return {
        "errand": pick((from_village_m < 350) & (from_home_m > 250), 0.07, 2),
        "field": pick(outdoors & (around.landcover == CROPS), 0.25, 2),
        "forest": pick(forest, 1.0, 3),
        "tour": pick(forest, 0.8, 5),
        "camp": pick(forest, 2.0, 2),
    }


def _log(rng: np.random.Generator, world: World, diary: _Diary, trips_s: np.ndarray, interval_s: int) -> pd.DataFrame:
    """Fixes with noise, a burst at one a second, a flat battery, and spikes under the roof at home."""

    def at_home(seconds: np.ndarray, margin_s: float) -> Any:
        return ~((seconds[:, None] > trips_s[:, 0] - margin_s) & (seconds[:, None] < trips_s[:, 1] + margin_s)).any(
            axis=1
        )

    seconds = np.cumsum(interval_s + rng.integers(0, 45, int(diary.now // interval_s)))
    seconds = seconds[seconds < diary.now]
    quiet = seconds[at_home(seconds, 8 * HOUR_S)]
    seconds = seconds[np.abs(seconds - rng.choice(quiet)) > 5 * HOUR_S]
    bursts = [round(start) + 60 + np.arange(400) for start in rng.permutation(trips_s[:, 0])[:1]]
    seconds = np.unique(np.concatenate([seconds, *bursts]))
    cells = np.column_stack([np.interp(seconds, diary.seconds, axis) for axis in np.transpose(diary.cells)])
    altitude_m = world.elevation[tuple(cells.astype(int).T)] + rng.normal(0, 15, len(seconds))
    cells += rng.normal(0, _NOISE_M, cells.shape) / CELL_M

    regular = np.r_[False, np.diff(seconds)[:-1] + np.diff(seconds)[1:] < 2.2 * interval_s, False]
    spike = (
        regular
        & at_home(seconds, 2 * HOUR_S)
        & (np.arange(len(seconds)) % 3 == 0)
        & (rng.random(len(seconds)) < 3 * _SPIKE_SHARE)
    )
    bearing, jump_m = rng.uniform(0, 2 * np.pi, spike.sum()), rng.uniform(2500, 12_000, spike.sum())
    cells[spike] += np.column_stack([np.cos(bearing), np.sin(bearing)]) * jump_m[:, None] / CELL_M
    altitude_m[spike] += rng.uniform(0, 1500, spike.sum())
    lon, lat = world.lonlat(cells)
    return pd.DataFrame({"time": _times(seconds), "lon": lon, "lat": lat, "altitude_m": altitude_m, "spike": spike})
