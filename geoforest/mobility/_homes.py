"""Finding where somebody lives."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from geoforest._options import TripOptions
from geoforest.io._zones import DAY_S, HOUR_S
from geoforest.mobility._clock import seconds_within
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
    if not homes and (found := _find_home(stays, in_village, villages, options)):
        homes.append(found)
    if options.second_home_nights:
        for place in much_slept_at(stays, options):
            if in_village[place] == 1 and is_away(stays.places_xy[place], homes, options):
                homes.append(Home(stays.places_xy[place], "found"))
    return homes


def is_away(xy: np.ndarray, homes: list[Home], options: TripOptions) -> bool:
    return all(np.hypot(*(xy - home.xy)) > max(options.village_radius_m, options.home_radius_m) for home in homes)


def much_slept_at(stays: Stays, options: TripOptions) -> list[int]:
    """Places with enough nights for a home, most first. On a short track a third of the nights is enough."""
    nights = stays.night_s / _night_s(options)
    enough = min(options.second_home_nights, max(_FEWEST_NIGHTS, _LARGE_SHARE * nights.sum()))
    return [int(place) for place in np.argsort(-nights, kind="stable") if nights[place] >= enough]


def _night_s(options: TripOptions) -> float:
    return ((options.night_hours[1] - options.night_hours[0]) % 24 or 24) * HOUR_S


def _find_home(stays: Stays, in_village: np.ndarray, villages: Villages, options: TripOptions) -> Home | None:
    """A logger that records nothing under a roof has no place at home, and the best of its places is a workplace."""
    silent_xy, silent_s = _silent_nights(stays, villages, options)
    silent = Home(silent_xy, "found", "it is only where the logger falls silent at night") if silent_s else None
    if not len(stays.places_xy):
        return silent
    best, doubt = _most_slept_at(stays, in_village, villages, options)
    seen_s, xy = stays.night_s[best], stays.places_xy[best]
    # A camp under thick canopy silences a logger too, so nights that were seen in a village count for more.
    settled = in_village[best] == 1 and seen_s >= _night_s(options)
    if silent_s > 2 * seen_s and not settled and np.hypot(*(silent_xy - xy)) > options.home_radius_m:
        return silent
    return Home(xy, "found", doubt)


def _silent_nights(stays: Stays, villages: Villages, options: TripOptions) -> tuple[np.ndarray, float]:
    """Where most one-night gaps begin and end, and their night time; 0 if there are too few such nights."""
    track, clock_s = stays.track, stays.clock_s
    night_s = seconds_within(clock_s[:-1], clock_s[1:], options.night_hours)
    gaps = np.flatnonzero((track.observed_s == 0) & (night_s >= _night_s(options) / 2) & (np.diff(clock_s) < DAY_S))
    before, after = track.xy[gaps], track.xy[gaps + 1]
    usable = np.hypot(*(after - before).T) <= options.village_radius_m
    if (near := _near_reported_village(stays, before, villages, options)) is not None:
        usable &= near
    xy, night_s = (before + after)[usable] / 2, night_s[gaps[usable]]
    together: list[int] = max(KDTree(xy).query_ball_point(xy, options.village_radius_m), key=len, default=[])
    if len(together) < _FEWEST_NIGHTS:
        return np.full(2, np.nan), 0.0
    return np.median(xy[together], axis=0), float(night_s[together].sum())


def _near_reported_village(stays: Stays, xy: np.ndarray, villages: Villages, options: TripOptions) -> np.ndarray | None:
    track = stays.track
    if villages.points is None or not track.deployment.village_id:
        return None
    own = villages.points.ids == track.deployment.village_id
    reported_xy = track.project(villages.points.lon[own], villages.points.lat[own])
    return np.hypot(*(xy - reported_xy).T) <= options.reported_village_m


def _most_slept_at(stays: Stays, in_village: np.ndarray, villages: Villages, options: TripOptions) -> tuple[int, str]:
    """The village place with most night time, near the reported village if there is one, and any doubt about it."""
    night_s, wishes = stays.night_s, []
    if (near := _near_reported_village(stays, stays.places_xy, villages, options)) is not None:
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
    return int(best), " and ".join(doubts)
