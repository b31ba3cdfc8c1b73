"""The columns of trips.csv that need no raster, for all the trips of one track at once."""

from typing import NamedTuple

import numpy as np

from geoforest.io.times.zones import DAY_S, HOUR_S
from geoforest.mobility._places.stays import Stays
from geoforest.mobility._places.terrain import VILLAGE
from geoforest.mobility._tracks.clock import near_twilight
from geoforest.mobility._tracks.spans import greatest, members, sums
from geoforest.mobility._tracks.tracks import Track
from geoforest.mobility._trips.absences import Absences, night_evidence, seen_ends
from geoforest.mobility._trips.options import TripOptions
from geoforest.mobility._trips.routes import movement


class Whereabouts(NamedTuple):
    """How a track lies among its homes and the villages."""

    place_terrain: np.ndarray
    # For each fix:
    fix_terrain: np.ndarray
    at_home: np.ndarray
    from_home_m: np.ndarray
    # For each step:
    outdoor_s: np.ndarray


def trip_facts(trips: Absences, stays: Stays, where: Whereabouts, options: TripOptions) -> dict[str, np.ndarray]:
    track = stays.track
    firsts, lasts, starts, stops = trips
    has_gap = sums(track.observed_s == 0, firsts, lasts) > 0
    nights = night_evidence(trips, stays.clock_s, track.observed_s)
    ends = seen_ends(trips, track.observed_s)
    twilight = near_twilight(stays.clock_s[ends], track.seconds[ends], track.lon[firsts], track.lat[firsts], options)
    return {
        "outdoor": _is_outdoor(trips, stays, where, options),
        "complete": where.at_home[firsts] & where.at_home[lasts] & ~has_gap,
        "duration_h": (track.seconds[lasts] - track.seconds[firsts]) / HOUR_S,
        **movement(track, firsts, lasts),
        "outdoor_h": sums(where.outdoor_s, firsts, lasts) / HOUR_S,
        "farthest_km": greatest(where.from_home_m, starts, stops) / 1000,
        "n_places": _count_places(trips, stays.place_of_fix),
        "place_share": _share_in_places(trips, stays),
        **nights,
        "twilight": twilight & ~nights["overnight"],
        "n_fixes": stops - starts,
    }


def _is_outdoor(trips: Absences, stays: Stays, where: Whereabouts, options: TripOptions) -> np.ndarray:
    """Whether each trip has a stay, or a long enough spell, outside villages."""
    track = stays.track
    # A fix that is in no place has the position -1, and so takes the last entry.
    in_outdoor_place = np.append(where.place_terrain != VILLAGE, False)[stays.place_of_fix]
    has_place = sums(in_outdoor_place, trips.starts, trips.stops) > 0
    has_silent_stay = sums(_silent_stays_outdoors(track, where.fix_terrain, options), trips.firsts, trips.lasts) > 0
    return has_place | has_silent_stay | (_longest_spell_s(trips, track, where) > options.min_outdoor_s)


def _silent_stays_outdoors(track: Track, fix_terrain: np.ndarray, options: TripOptions) -> np.ndarray:
    """The gaps of up to a day that begin and end at one spot outside villages, as when a phone at rest logs nothing."""
    step_s = np.diff(track.seconds)
    gaps = np.flatnonzero((track.observed_s == 0) & (step_s > options.min_outdoor_s) & (step_s <= DAY_S))
    outside = (fix_terrain[gaps] != VILLAGE) & (fix_terrain[gaps + 1] != VILLAGE)
    same_spot = np.hypot(*(track.xy[gaps + 1] - track.xy[gaps]).T) <= options.village_radius_m
    is_stay = np.zeros(len(step_s), bool)
    is_stay[gaps] = outside & same_spot
    return is_stay


def _longest_spell_s(trips: Absences, track: Track, where: Whereabouts) -> np.ndarray:
    """A spell outdoors ends at a fix in a village, at a gap, and with its trip."""
    begins_spell = where.fix_terrain == VILLAGE
    begins_spell[:-1] |= track.observed_s == 0
    begins_spell[trips.firsts] = True
    begins_spell[trips.lasts] = True
    spell_of_step = np.cumsum(begins_spell[:-1])
    spell_s = np.bincount(spell_of_step, where.outdoor_s)
    return greatest(spell_s[spell_of_step], trips.firsts, trips.lasts, if_empty=0.0)


def _count_places(trips: Absences, place_of_fix: np.ndarray) -> np.ndarray:
    fixes, trip = members(trips.starts, trips.stops)
    place = place_of_fix[fixes]
    n_places = place.max(initial=0) + 1
    pairs = np.unique((trip * n_places + place)[place >= 0])
    return np.bincount(pairs // n_places, minlength=len(trips.starts))


def _share_in_places(trips: Absences, stays: Stays) -> np.ndarray:
    """Of each trip's observed time, that of the steps away which begin and end in one place."""
    observed_s = stays.track.observed_s
    place = stays.place_of_fix
    stays_in_place = (place[:-1] == place[1:]) & (place[1:] >= 0)
    resting_s = sums(observed_s * stays_in_place, trips.starts, trips.stops - 1)
    total_s = sums(observed_s, trips.firsts, trips.lasts)
    return resting_s / np.where(total_s > 0, total_s, np.nan)
