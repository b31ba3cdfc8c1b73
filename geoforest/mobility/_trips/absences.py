"""When somebody was away from home, and what was seen of the nights on the way."""

import math
from itertools import combinations
from typing import NamedTuple

import numpy as np

from geoforest.io.times.zones import DAY_S, HOUR_S
from geoforest.mobility._tracks.detours import MOST_STRAYS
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


class Absence(NamedTuple):
    first: int
    last: int
    """Positions in the track of the last fix at home and the first fix back, where those exist."""
    away: slice


def runs(holds: np.ndarray, broken: np.ndarray | None = None) -> np.ndarray:
    """A row for each run of fixes for which something holds: its first position, and the one after its last.

    A run also ends at each step that is `broken`.
    """
    joined = holds[:-1] & holds[1:]
    if broken is not None:
        joined &= ~broken
    starts = np.flatnonzero(holds & ~np.r_[False, joined])
    stops = np.flatnonzero(holds & ~np.r_[joined, False]) + 1
    return np.column_stack([starts, stops])


def fixes_at_home(track: Track, from_home_m: np.ndarray, home_radius_m: float) -> np.ndarray:
    """Whether each fix is within the radius, or outside it only by the logger's error under a roof."""
    at_home = from_home_m <= home_radius_m
    if not at_home.any():
        return at_home
    scatter_m = min(_SCATTER_PER_QUARTILE * np.quantile(from_home_m[at_home], 0.75), _WIDEST_SCATTER_M)
    farthest_m = max(_FARTHEST_NOISE_M, _FARTHEST_IN_SCATTERS * scatter_m)
    at_home |= from_home_m <= scatter_m
    for start, stop in runs(~at_home, track.observed_s == 0):
        if from_home_m[start:stop].max() <= farthest_m:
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
) -> list[Absence]:
    """Each run of fixes away from home, split at the gaps that were probably spent there."""
    is_away = ~at_home
    in_home_village = from_home_m <= options.village_radius_m
    spent_at_home = _unseen_returns(track, from_home_m, options)
    # A logger may be switched off just before the door, or on just after it. The far end of that night's gap belongs
    # to a trip that runs from or to this fix.
    night_gaps = np.flatnonzero((track.observed_s == 0) & (np.diff(clock_s // DAY_S) > 0) & ~spent_at_home)
    gap_ends = np.r_[night_gaps, night_gaps + 1]
    is_away[gap_ends[in_home_village[gap_ends]]] = False
    starts, stops = runs(is_away, spent_at_home).T
    # For each fix, whether the track is broken before it; and once more for its end.
    broken = np.r_[True, spent_at_home, True]
    firsts = np.where(broken[starts], starts, starts - 1)
    lasts = np.where(broken[stops], stops - 1, stops)
    return [
        Absence(first, last, slice(start, stop))
        for first, last, start, stop in np.column_stack([firsts, lasts, starts, stops]).tolist()
    ]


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


def seen_span(absence: Absence, observed_s: np.ndarray) -> list[int]:
    """The first and last fix of an absence, without a gap between it and home."""
    first, last, away = absence
    if first < away.start and observed_s[first] == 0:
        first = away.start
    if last == away.stop and observed_s[last - 1] == 0:
        last = away.stop - 1
    return [first, last]


def night_evidence(absence: Absence, clock_s: np.ndarray, observed_s: np.ndarray) -> dict[str, bool]:
    """`overnight` if a midnight has evidence of being away; `night_unseen` if the trip's midnights all lack it."""

    def includes_midnight(start_s: float, end_s: float) -> bool:
        return bool(end_s // DAY_S * DAY_S >= start_s)

    seen_start_s, seen_end_s = clock_s[seen_span(absence, observed_s)]
    # On the step from or to home, only the time close to the fix away counts as seen.
    away_start_s = max(seen_start_s, clock_s[absence.away.start] - _NEAR_MIDNIGHT_S)
    away_end_s = min(seen_end_s, clock_s[absence.away.stop - 1] + _NEAR_MIDNIGHT_S)
    overnight = includes_midnight(away_start_s, away_end_s)
    spans_midnight = includes_midnight(clock_s[absence.first], clock_s[absence.last])
    return {"overnight": overnight, "night_unseen": spans_midnight and not overnight}
