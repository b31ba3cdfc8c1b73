"""Finding where somebody lives."""

from typing import NamedTuple

import numpy as np

from geoforest._options import TripOptions
from geoforest.io._zones import DAY_S, HOUR_S
from geoforest.mobility._terrain import Villages
from geoforest.mobility._tracks import Track


class Home(NamedTuple):
    xy: np.ndarray
    source: str
    """given or found"""
    doubt: str = ""


def seconds_between_hours(clock_s: np.ndarray, first_hour: float, last_hour: float) -> np.ndarray:
    """How much of each step between local clock times falls between two hours of the day.

    >>> seconds_between_hours(np.array([17, 19, 32]) * 3600.0, 18, 6).tolist()
    [3600.0, 39600.0]
    """
    length = (last_hour - first_hour) % 24 * HOUR_S or DAY_S
    days, rest = np.divmod(clock_s - first_hour * HOUR_S, DAY_S)
    return np.diff(days * length + np.minimum(rest, length)).clip(0)


def choose_home(
    track: Track,
    places_xy: np.ndarray,
    night_s: np.ndarray,
    stay_s: np.ndarray,
    villages: Villages,
    options: TripOptions,
) -> Home | None:
    """As given, else the village place with most night time, near the reported village if there is one."""
    deployment = track.deployment
    if not np.isnan(deployment.lon):
        return Home(track.project(np.array([deployment.lon]), np.array([deployment.lat]))[0], "given")
    if not len(places_xy):
        return None
    candidates, doubts = np.ones(len(places_xy), bool), []
    if villages.points is not None:
        wishes = []
        if deployment.village_id:
            own = villages.points.ids == deployment.village_id
            reported_xy = track.project(villages.points.lon[own], villages.points.lat[own])
            near = np.hypot(*(places_xy - reported_xy).T) <= options.reported_village_m
            wishes.append((near, f"no place lies within {options.reported_village_m:g} m of the reported village"))
        wishes.append(
            (
                villages.hold(track, places_xy, None, options),
                f"it is over {options.village_radius_m:g} m from any village",
            )
        )
        for wish, doubt in wishes:
            if (candidates & wish).any():
                candidates &= wish
            else:
                doubts.append(doubt)
    best = max(np.flatnonzero(candidates), key=lambda place: (night_s[place], stay_s[place]))
    if not night_s[best]:
        doubts.append("no night was recorded there")
    elif night_s[best] < night_s.max() / 2:
        doubts.append("over twice as much night time was spent at another place")
    return Home(places_xy[best], "found", " and ".join(doubts))
