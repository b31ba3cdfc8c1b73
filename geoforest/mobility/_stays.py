"""Where one track stayed: residence times, places, and the visits to them."""

import datetime
from dataclasses import dataclass

import numpy as np

from geoforest._options import TripOptions
from geoforest.mobility._bridges import Diffusion, bridge_surface
from geoforest.mobility._clock import seconds_within
from geoforest.mobility._places import find_places, nearest_place, time_in_places
from geoforest.mobility._residence import residence_s
from geoforest.mobility._tracks import Track, clock_seconds


@dataclass(frozen=True)
class Stays:
    track: Track
    clock_s: np.ndarray
    residence_s: np.ndarray
    place_of_fix: np.ndarray
    """These three have a value for each fix, and the next four for each place."""
    places_xy: np.ndarray
    stay_s: np.ndarray
    night_s: np.ndarray
    first_seen_s: np.ndarray
    visits: np.ndarray
    """A row for each visit: the positions of its first and last fix."""


def find_stays(track: Track, diffusion: Diffusion, zone: datetime.tzinfo, options: TripOptions) -> Stays:
    residence = residence_s(
        track.seconds, track.xy, track.observed_s, options.residence_radius_m, options.max_absence_s
    )
    stays_xy = track.xy[residence > options.min_residence_s]
    surface = bridge_surface([track], diffusion.m2_s, options) if len(stays_xy) else None
    places_xy = np.zeros((0, 2)) if surface is None else find_places(surface, stays_xy, options.place_radius_m)
    clock_s = clock_seconds(track.seconds, zone)
    by_night = seconds_within(clock_s[:-1], clock_s[1:], options.night_hours) * (track.observed_s > 0)
    stay_s, night_s = (
        time_in_places(places_xy, track.xy, steps, options.place_radius_m) for steps in (track.observed_s, by_night)
    )
    place_of_fix = nearest_place(places_xy, track.xy, options.place_radius_m)
    held, first_seen_s = place_of_fix >= 0, np.full(len(places_xy), track.seconds[-1])
    np.minimum.at(first_seen_s, place_of_fix[held], track.seconds[held])
    visits = _visits(track, place_of_fix, options.max_absence_s)
    return Stays(track, clock_s, residence, place_of_fix, places_xy, stay_s, night_s, first_seen_s, visits)


def _visits(track: Track, place_of_fix: np.ndarray, max_absence_s: float) -> np.ndarray:
    """A visit ends at a fix in another place, at a gap, and at a long absence. So no fix is in two."""
    held = np.flatnonzero(place_of_fix >= 0)
    if not len(held):
        return np.zeros((0, 2), int)
    gaps_before = np.r_[0, np.cumsum(track.observed_s == 0)]
    absent = (np.diff(held) > 1) & (np.diff(track.seconds[held]) > max_absence_s)
    ends = (np.diff(place_of_fix[held]) != 0) | (np.diff(gaps_before[held]) > 0) | absent
    return np.column_stack([held[np.r_[True, ends]], held[np.r_[ends, True]]])
