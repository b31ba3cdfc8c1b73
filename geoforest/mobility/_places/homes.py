"""Finding where somebody lives."""

from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from geoforest.io.times.zones import DAY_S, HOUR_S
from geoforest.mobility._places.ground import Villages
from geoforest.mobility._places.stays import Stays
from geoforest.mobility._tracks.clock import day_numbers
from geoforest.mobility._trips.options import TripOptions

_FEWEST_NIGHTS = 3
_LARGE_SHARE = 1 / 3
_DEAD_OF_NIGHT = 2 / 3  # of the way from dusk to dawn: 02:00
_NEAR_RADII = 2.5  # a logger may fall silent, or find its position, this many home radii from the door
_ABOUT_AS_MANY = 0.75
_FEWEST_NIGHTS_AT_SPOT = 2


class Home(NamedTuple):
    xy: np.ndarray
    source: str
    """given, labelled or found"""
    doubt: str = ""


class Nights(NamedTuple):
    """For each night, the fixes on either side of the dead of night: where one day ends and the next begins."""

    evening_xy: np.ndarray
    morning_xy: np.ndarray
    is_gap: np.ndarray

    def near(self, xy: np.ndarray, radius_m: float) -> np.ndarray:
        """For each point and night, whether the day ended or began within the radius."""
        return np.minimum(cdist(xy, self.evening_xy), cdist(xy, self.morning_xy)) <= radius_m

    def score(self, xy: np.ndarray, home_radius_m: float) -> np.ndarray:
        """For each point its nights. One that is only near it counts half."""
        at = self.near(xy, home_radius_m).sum(axis=1)
        near = self.near(xy, _NEAR_RADII * home_radius_m).sum(axis=1)
        return (at + near) / 2


def find_nights(clock_s: np.ndarray, xy: np.ndarray, observed_s: np.ndarray, options: TripOptions) -> Nights:
    """A silence of a day or more says nothing of where somebody slept, and is left out."""
    dusk_h, _ = options.night_hours
    dead_of_night_s = dusk_h * HOUR_S + _DEAD_OF_NIGHT * _night_s(options)
    steps = np.flatnonzero((np.diff(day_numbers(clock_s - dead_of_night_s)) > 0) & (np.diff(clock_s) < DAY_S))
    return Nights(xy[steps], xy[steps + 1], observed_s[steps] == 0)


def choose_homes(
    stays: Stays,
    in_village: np.ndarray,
    labelled_xy: np.ndarray,
    villages: Villages,
    options: TripOptions,
) -> list[Home]:
    """The main home first. `in_village` is for each place, and NaN where nothing tells."""
    deployment = stays.track.deployment
    homes = []
    if not np.isnan(deployment.lon):
        homes.append(Home(stays.track.project(np.array([deployment.lon]), np.array([deployment.lat]))[0], "given"))
    for xy in labelled_xy:
        if all(np.hypot(*(xy - home.xy)) > options.home_radius_m for home in homes):
            homes.append(Home(xy, "labelled"))
    nights = find_nights(stays.clock_s, stays.track.xy, stays.track.observed_s, options)
    if not homes and (found := _find_home(stays, nights, in_village, villages, options)):
        homes.append(found)
    if options.second_home_nights:
        for place in much_slept_at(stays, options):
            if in_village[place] == 1 and is_away(stays.places_xy[place], homes, options):
                homes.append(Home(stays.places_xy[place], "found"))
    if homes and homes[0].source == "found" and _sleeps_elsewhere(nights, homes, options):
        doubts = filter(None, [homes[0].doubt, "days usually end and begin somewhere else"])
        homes[0] = homes[0]._replace(doubt=" and ".join(doubts))
    return homes


def _sleeps_elsewhere(nights: Nights, homes: list[Home], options: TripOptions) -> bool:
    """Whether fewer nights were at the homes than at one other spot, or than in gaps with no end at home."""
    radius_m = _NEAR_RADII * options.home_radius_m
    at_home = nights.near(np.array([home.xy for home in homes]), radius_m).any(axis=0)
    # Nights that were seen at many different camps are trips, and no sign of another home.
    at_one_spot = nights.near(nights.evening_xy[~at_home], radius_m)[:, ~at_home].sum(axis=1).max(initial=0)
    unseen = (nights.is_gap & ~at_home).sum()
    return bool(max(at_one_spot, unseen) > at_home.sum())


def is_away(xy: np.ndarray, homes: list[Home], options: TripOptions) -> bool:
    return all(np.hypot(*(xy - home.xy)) > max(options.village_radius_m, options.home_radius_m) for home in homes)


def much_slept_at(stays: Stays, options: TripOptions) -> list[int]:
    """Places with enough nights for a home, most first. On a short track a third of the nights is enough."""
    nights = stays.night_s / _night_s(options)
    enough = min(options.second_home_nights, max(_FEWEST_NIGHTS, _LARGE_SHARE * nights.sum()))
    return [int(place) for place in np.argsort(-nights, kind="stable") if nights[place] >= enough]


def _night_s(options: TripOptions) -> float:
    dusk_h, dawn_h = options.night_hours
    return ((dawn_h - dusk_h) % 24 or 24) * HOUR_S


def _find_home(
    stays: Stays, nights: Nights, in_village: np.ndarray, villages: Villages, options: TripOptions
) -> Home | None:
    """Of the places where most days end or begin, the one with most night time. Places in the village come first."""
    xy = stays.places_xy
    night_s = stays.night_s
    stay_s = stays.stay_s
    # A logger that is silent or scatters widely under a roof has no place at home. Its best place is a workplace.
    spots_xy = _night_spots(stays, nights, options)
    if len(spots_xy):
        xy = np.r_[xy, spots_xy]
        night_s = np.r_[night_s, np.zeros(len(spots_xy))]
        stay_s = np.r_[stay_s, np.zeros(len(spots_xy))]
        from_village_m = villages.distance_m(*stays.track.unproject(spots_xy))
        in_village = np.r_[in_village, (from_village_m <= options.village_radius_m) | (villages.points is None)]
    if not len(xy):
        return None

    candidates, doubts = _preferred(stays, xy, in_village, villages, options)
    score = nights.score(xy, options.home_radius_m)
    candidates &= score >= _ABOUT_AS_MANY * score[candidates].max()
    best = max(np.flatnonzero(candidates), key=lambda each: (night_s[each], score[each], stay_s[each]))
    if best >= len(stays.places_xy):
        spent_here = nights.near(xy[[best]], _NEAR_RADII * options.home_radius_m)[0]
        if nights.is_gap[spent_here].all():
            doubts.append("it is only where the logger falls silent at night")
        else:
            doubts.append("the fixes there are too few or too scattered to make a place")
    elif not night_s[best]:
        doubts.append("no night was recorded there")
    elif night_s[best] < night_s.max() / 2:
        doubts.append("over twice as much night time was spent at another place")
    elif night_s[best] < _night_s(options):
        doubts.append("less than one night was recorded there")
    return Home(xy[best], "found", " and ".join(doubts))


def _night_spots(stays: Stays, nights: Nights, options: TripOptions) -> np.ndarray:
    """Spots with no place at which several days end or begin."""
    ends_xy = np.r_[nights.evening_xy, nights.morning_xy]
    radius_m = _NEAR_RADII * options.home_radius_m
    together = cdist(ends_xy, ends_xy) <= radius_m
    unused = nights.near(ends_xy, radius_m).sum(axis=1) >= _FEWEST_NIGHTS_AT_SPOT
    spots = []
    while unused.any():
        members = together[np.argmax(together.sum(axis=1) * unused)]
        spots.append(np.median(ends_xy[members], axis=0))
        unused &= ~members
    spots_xy = np.reshape(spots, (-1, 2))
    return spots_xy[(cdist(spots_xy, stays.places_xy) > options.home_radius_m).all(axis=1)]


def _near_reported_village(stays: Stays, xy: np.ndarray, villages: Villages, options: TripOptions) -> np.ndarray | None:
    track = stays.track
    if villages.points is None or not track.deployment.village_id:
        return None
    own = villages.points.ids == track.deployment.village_id
    reported_xy = track.project(villages.points.lon[own], villages.points.lat[own])
    return np.hypot(*(xy - reported_xy).T) <= options.reported_village_m


def _preferred(
    stays: Stays, xy: np.ndarray, in_village: np.ndarray, villages: Villages, options: TripOptions
) -> tuple[np.ndarray, list[str]]:
    """The points near the reported village and in a village. A wish that none meets becomes a doubt."""
    wishes = []
    if (near := _near_reported_village(stays, xy, villages, options)) is not None:
        wishes.append((near, f"no place lies within {options.reported_village_m:g} m of the reported village"))
    wishes.append((in_village != 0, "it is not in any village"))
    candidates = np.ones(len(xy), bool)
    doubts = []
    for wish, doubt in wishes:
        if (candidates & wish).any():
            candidates &= wish
        else:
            doubts.append(doubt)
    return candidates, doubts
