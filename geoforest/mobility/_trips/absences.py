"""When somebody was away from home, and what was seen of the nights on the way."""

import math
from itertools import combinations
from typing import NamedTuple

import numpy as np

from geoforest.io.times.zones import DAY_S, HOUR_S
from geoforest.mobility._tracks.clock import day_numbers
from geoforest.mobility._tracks.detours import MOST_STRAYS
from geoforest.mobility._tracks.spans import greatest, runs
from geoforest.mobility._tracks.tracks import Track
from geoforest.mobility._trips.options import TripOptions

# Noise around a house.
_FARTHEST_NOISE_M = 500.0
_FARTHEST_IN_SCATTERS = 2.5
_WIDEST_SCATTER_M = 300.0
_SCATTER_PER_QUARTILE = 3.0  # five standard deviations, where the error is normal
_SHORTEST_CALL_S = 1500.0
_SAME_SPOT_M = 50.0

_NEAR_MIDNIGHT_S = HOUR_S


class Absences(NamedTuple):
    """Positions in a track, with an entry for each absence."""

    firsts: np.ndarray
    lasts: np.ndarray
    """The last fix at home and the first fix back, where those exist."""
    starts: np.ndarray
    stops: np.ndarray
    """The first fix away, and the one after the last."""


def fixes_at_home(track: Track, from_home_m: np.ndarray, home_radius_m: float) -> np.ndarray:
    """Whether each fix is within the radius, or outside it only by the logger's error under a roof."""
    at_home = from_home_m <= home_radius_m
    if not at_home.any():
        return at_home
    scatter_m = min(_SCATTER_PER_QUARTILE * np.quantile(from_home_m[at_home], 0.75), _WIDEST_SCATTER_M)
    farthest_m = max(_FARTHEST_NOISE_M, _FARTHEST_IN_SCATTERS * scatter_m)
    at_home |= from_home_m <= scatter_m
    away = runs(~at_home, track.observed_s == 0)
    for start, stop in away[greatest(from_home_m, *away.T) <= farthest_m]:
        at_home[start:stop] = not _is_errand(track.seconds[start:stop], track.xy[start:stop])
    return at_home


def _is_errand(seconds: np.ndarray, xy: np.ndarray) -> bool:
    """Whether fixes near home, but beyond the scatter, are too many to be strays or show a call at one spot."""
    if len(seconds) > MOST_STRAYS:
        return True
    return any(
        seconds[later] - seconds[earlier] >= _SHORTEST_CALL_S and math.dist(xy[earlier], xy[later]) <= _SAME_SPOT_M
        for earlier, later in combinations(range(len(seconds)), 2)
    )


def find_absences(
    track: Track, clock_s: np.ndarray, from_home_m: np.ndarray, at_home: np.ndarray, options: TripOptions
) -> Absences:
    """Each run of fixes away from home, split at the gaps that were probably spent there."""
    is_away = ~at_home
    in_home_village = from_home_m <= options.village_radius_m
    spent_at_home = _unseen_returns(track, from_home_m, options)
    # A logger may be switched off just before the door, or on just after it. The far end of that night's gap belongs
    # to a trip that runs from or to this fix.
    night_gaps = np.flatnonzero((track.observed_s == 0) & (np.diff(day_numbers(clock_s)) > 0) & ~spent_at_home)
    gap_ends = np.r_[night_gaps, night_gaps + 1]
    is_away[gap_ends[in_home_village[gap_ends]]] = False
    starts, stops = runs(is_away, spent_at_home).T
    # For each fix, whether the track is broken before it; and once more for its end.
    broken = np.r_[True, spent_at_home, True]
    firsts = np.where(broken[starts], starts, starts - 1)
    lasts = np.where(broken[stops], stops - 1, stops)
    return Absences(firsts, lasts, starts, stops)


def _unseen_returns(track: Track, from_home_m: np.ndarray, options: TripOptions) -> np.ndarray:
    """The gaps that were spent at home, as by a logger that records nothing under a roof.

    On both sides the fix is in the home's village, or one more step like the last would have reached home.
    """
    village_m = options.village_radius_m
    approach_m = np.where(track.observed_s > 0, -np.diff(from_home_m), 0)
    reach_after_step_m = np.maximum(village_m, options.home_radius_m + approach_m)
    reach_before_step_m = np.maximum(village_m, options.home_radius_m - approach_m)
    arriving = from_home_m[:-1] <= np.r_[village_m, reach_after_step_m][:-1]
    leaving = from_home_m[1:] <= np.r_[reach_before_step_m, village_m][1:]
    return (track.observed_s == 0) & arriving & leaving


def seen_ends(absences: Absences, observed_s: np.ndarray) -> np.ndarray:
    """A row with the first fix of each absence, and a row with the last, without a gap between them and home."""
    firsts, lasts, starts, stops = absences
    is_after_gap = np.r_[False, observed_s == 0, False]
    seen_firsts = np.where(is_after_gap[starts], starts, firsts)
    seen_lasts = np.where(is_after_gap[stops], stops - 1, lasts)
    return np.array([seen_firsts, seen_lasts])


def night_evidence(absences: Absences, clock_s: np.ndarray, observed_s: np.ndarray) -> dict[str, np.ndarray]:
    """`overnight` if a midnight has evidence of being away; `night_unseen` if the trip's midnights all lack it."""

    def includes_midnight(start_s: np.ndarray, end_s: np.ndarray) -> np.ndarray:
        return end_s // DAY_S * DAY_S >= start_s

    seen_start_s, seen_end_s = clock_s[seen_ends(absences, observed_s)]
    # On the step from or to home, only the time close to the fix away counts as seen.
    away_start_s = np.maximum(seen_start_s, clock_s[absences.starts] - _NEAR_MIDNIGHT_S)
    away_end_s = np.minimum(seen_end_s, clock_s[absences.stops - 1] + _NEAR_MIDNIGHT_S)
    overnight = includes_midnight(away_start_s, away_end_s)
    spans_midnight = includes_midnight(clock_s[absences.firsts], clock_s[absences.lasts])
    return {"overnight": overnight, "night_unseen": spans_midnight & ~overnight}
