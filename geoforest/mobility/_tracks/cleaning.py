"""Marking repeated times, spikes and bursts in one deployment's fixes."""

from typing import NamedTuple

import numba
import numpy as np

from geoforest._core.crs import earth_centred
from geoforest.mobility._tracks.detours import FASTEST_FLIGHT_M_S, DetourLimits, find_detours
from geoforest.mobility._tracks.published_rules import published_rules, published_spikes
from geoforest.mobility._tracks.stated_errors import poor_strays
from geoforest.mobility._utilisation.options import UseOptions

REASONS = np.array(["", "spike", "burst", "duplicate", "outside_deployment"], object)
KEPT, SPIKE, BURST, DUPLICATE, OUTSIDE_DEPLOYMENT = range(5)
# The published limits suit a spike between fixes 12 minutes apart: 30 minutes is two and a half such intervals.
_INTERVALS_IN_LIMIT = 2.5
_PUBLISHED_LIMIT_S = 1800
_BURST_SPACING_S = 180.0
_STEPS_AROUND = 49
_PAUSE_S = 1800
_SAME_SPOT_M = 50

# Impossible steps are faster than an airliner, or lone leaps too fast for a road and too short for a flight.
_LEAST_LEAP_M = 2000
_FASTEST_ROAD_M_S = 200 / 3.6
_SHORTEST_FLIGHT_M = 150_000


class Readings(NamedTuple):
    """What a logger recorded, in order of time."""

    seconds: np.ndarray
    lon: np.ndarray
    lat: np.ndarray
    altitude_m: np.ndarray
    error_m: np.ndarray
    """As the logger states it, or NaN."""

    def take(self, rows: np.ndarray | slice) -> "Readings":
        return Readings(*(values[rows] for values in self))


def clean(readings: Readings, options: UseOptions) -> tuple[np.ndarray, int]:
    """A code from REASONS for each fix, and the number of impossible steps that are left."""
    seconds = readings.seconds
    position = earth_centred(readings.lon, readings.lat)
    codes = np.where(_repeats(seconds, position), DUPLICATE, KEPT).astype(np.int8)
    if options.spike_filter == "detour":
        kept = np.flatnonzero(codes == KEPT)
        codes[kept[poor_strays(position[kept], readings.error_m[kept], options.poor_fix_m)]] = SPIKE
    if options.spike_filter != "off":
        kept = np.flatnonzero(codes == KEPT)
        codes[kept[_spikes(seconds[kept], position[kept], readings.altitude_m[kept], options)]] = SPIKE
    kept = np.flatnonzero(codes == KEPT)
    codes[kept[~_thinned(seconds[kept], position[kept], options.thin_s)]] = BURST
    return codes, _count_impossible_steps(seconds[kept], position[kept])


def _spikes(seconds: np.ndarray, position: np.ndarray, altitude_m: np.ndarray, options: UseOptions) -> np.ndarray:
    rules = published_rules(options)
    stretch = np.ones(len(seconds))
    if options.spike_filter != "literal":
        stretch = np.maximum(1.0, _INTERVALS_IN_LIMIT * _usual_interval_s(seconds) / _PUBLISHED_LIMIT_S)
    if options.spike_filter == "detour":
        limits = DetourLimits(float(options.detour_m), options.detour_speed_kmh / 3.6)
        return find_detours(seconds, position, altitude_m, stretch, rules, limits)
    return published_spikes(seconds, position, altitude_m, stretch, rules, float(options.max_gap_s))


def _thinned(seconds: np.ndarray, position: np.ndarray, spacing_s: float) -> np.ndarray:
    """Which fixes to keep: one in each `spacing_s`, and the fix that shows where somebody arrived before a pause."""
    keep = _spaced(seconds, float(spacing_s))
    arrivals = np.flatnonzero((np.diff(seconds) > max(_PAUSE_S, spacing_s)) & ~keep[:-1])
    kept = np.flatnonzero(keep)
    last_kept = kept[np.searchsorted(kept, arrivals) - 1]
    keep[arrivals] = np.linalg.norm(position[arrivals] - position[last_kept], axis=1) > _SAME_SPOT_M
    return keep


def _count_impossible_steps(seconds: np.ndarray, position: np.ndarray) -> int:
    step_m = np.linalg.norm(np.diff(position, axis=0), axis=1)
    speed = step_m / np.diff(seconds)
    around = np.r_[0, speed, 0]
    is_lone = np.maximum(around[:-2], around[2:]) < speed / 4
    leaps = is_lone & (speed > _FASTEST_ROAD_M_S) & (step_m < _SHORTEST_FLIGHT_M)
    return int(((step_m > _LEAST_LEAP_M) & (leaps | (speed > FASTEST_FLIGHT_M_S))).sum())


def _usual_interval_s(seconds: np.ndarray) -> np.ndarray:
    """The median step around each fix, as a logger may be set anew. Bursts are thinned first, or they would win."""
    spaced = _spaced(seconds, _BURST_SPACING_S)
    return _median_steps(np.diff(seconds[spaced]))[np.cumsum(spaced) - 1]


@numba.njit(cache=True, nogil=True)
def _median_steps(step_s: np.ndarray) -> np.ndarray:
    """For each fix, the lower median of the steps that lead to the fixes around it. 0 if the track has no step.

    The window is kept in order as it slides, which takes a sixth of the time of pandas' rolling quantile.
    """
    medians = np.zeros(len(step_s) + 1)
    window = np.empty(_STEPS_AROUND + 1)
    size = 0
    for fix in range(1 - _STEPS_AROUND // 2, len(medians)):
        arriving = fix + _STEPS_AROUND // 2 - 1
        leaving = arriving - _STEPS_AROUND
        if arriving < len(step_s):
            at = size
            while at and window[at - 1] > step_s[arriving]:
                window[at] = window[at - 1]
                at -= 1
            window[at] = step_s[arriving]
            size += 1
        if leaving >= 0:
            size -= 1
            for at in range(size):
                window[at] = window[at + (window[at] >= step_s[leaving])]
        if fix >= 0 and size:
            medians[fix] = window[(size - 1) // 2]
    return medians


def _repeats(seconds: np.ndarray, position: np.ndarray) -> np.ndarray:
    """All but one of the fixes of each instant. The one kept is nearest its neighbours, whatever the rows' order."""
    first = np.r_[True, np.diff(seconds) > 0]
    if first.all():
        return ~first
    instant = np.cumsum(first) - 1
    starts = np.flatnonzero(first)
    before = starts[np.maximum(instant - 1, 0)]
    after = starts[np.minimum(instant + 1, len(starts) - 1)]
    detour = sum(
        np.linalg.norm(position - position[other], axis=1) * (instant[other] != instant) for other in (before, after)
    )
    repeats = np.ones(len(seconds), bool)
    repeats[np.lexsort((detour, instant))[starts]] = False
    return repeats


@numba.njit(cache=True, nogil=True)
def _spaced(seconds: np.ndarray, spacing_s: float) -> np.ndarray:
    """Keep the first fix, and then each one that comes at least `spacing_s` after the last one kept."""
    keep = np.zeros(len(seconds), np.bool_)
    last = -np.inf
    for index in range(len(seconds)):
        if seconds[index] - last >= spacing_s:
            keep[index] = True
            last = seconds[index]
    return keep
