"""Finding where somebody lives."""

from typing import NamedTuple

import numpy as np

from geoforest._options import TripOptions
from geoforest.io._zones import HOUR_S
from geoforest.mobility._ground import Villages
from geoforest.mobility._stays import Stays

_FEWEST_NIGHTS, _LARGE_SHARE = 3, 1 / 3


class Home(NamedTuple):
    xy: np.ndarray
    source: str
    """given, labelled or found"""
    doubt: str = ""


def choose_homes(
    stays: Stays,
    in_village: np.ndarray,
    labelled_xy: np.ndarray,
    villages: Villages,
    options: TripOptions,
) -> list[Home]:
    """The main home first. `in_village` is for each place, and NaN where nothing tells."""
    deployment, homes = stays.track.deployment, []
    if not np.isnan(deployment.lon):
        homes.append(Home(stays.track.project(np.array([deployment.lon]), np.array([deployment.lat]))[0], "given"))
    for xy in labelled_xy:
        if all(np.hypot(*(xy - home.xy)) > options.home_radius_m for home in homes):
            homes.append(Home(xy, "labelled"))
    if not homes and len(stays.places_xy):
        homes.append(_most_slept_at(stays, in_village, villages, options))
    if options.second_home_nights:
        for place in much_slept_at(stays, options):
            if in_village[place] == 1 and is_away(stays.places_xy[place], homes, options):
                homes.append(Home(stays.places_xy[place], "found"))
    return homes


def is_away(xy: np.ndarray, homes: list[Home], options: TripOptions) -> bool:
    return all(np.hypot(*(xy - home.xy)) > max(options.village_radius_m, options.home_radius_m) for home in homes)


def much_slept_at(stays: Stays, options: TripOptions) -> list[int]:
    """Places with enough nights for a home, most first. On a short track a third of the nights is enough."""
    night_h = (options.night_hours[1] - options.night_hours[0]) % 24 or 24
    nights = stays.night_s / (night_h * HOUR_S)
    enough = min(options.second_home_nights, max(_FEWEST_NIGHTS, _LARGE_SHARE * nights.sum()))
    return [int(place) for place in np.argsort(-nights, kind="stable") if nights[place] >= enough]


def _most_slept_at(stays: Stays, in_village: np.ndarray, villages: Villages, options: TripOptions) -> Home:
    """The village place with most night time, near the reported village if there is one."""
    track, night_s, wishes = stays.track, stays.night_s, []
    if villages.points is not None and track.deployment.village_id:
        own = villages.points.ids == track.deployment.village_id
        reported_xy = track.project(villages.points.lon[own], villages.points.lat[own])
        near = np.hypot(*(stays.places_xy - reported_xy).T) <= options.reported_village_m
        wishes.append((near, f"no place lies within {options.reported_village_m:g} m of the reported village"))
    wishes.append((in_village != 0, "it is not in any village"))
    candidates, doubts = np.ones(len(night_s), bool), []
    for wish, doubt in wishes:
        if (candidates & wish).any():
            candidates &= wish
        else:
            doubts.append(doubt)
    best = max(np.flatnonzero(candidates), key=lambda place: (night_s[place], stays.stay_s[place]))
    if not night_s[best]:
        doubts.append("no night was recorded there")
    elif night_s[best] < night_s.max() / 2:
        doubts.append("over twice as much night time was spent at another place")
    return Home(stays.places_xy[best], "found", " and ".join(doubts))
