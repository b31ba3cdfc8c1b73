"""Marking repeated times, spikes and bursts in one deployment's fixes."""

import numba
import numpy as np
import pandas as pd

from geoforest._options import UseOptions
from geoforest.io._crs import earth_centred
from geoforest.io._products import METRES_PER_FOOT

REASONS = np.array(["", "spike", "burst", "duplicate", "outside_deployment"], object)
KEPT, SPIKE, BURST, DUPLICATE, OUTSIDE_DEPLOYMENT = range(5)
# The published limits suit a spike between fixes 12 minutes apart: 30 minutes is two and a half such intervals.
_INTERVALS_IN_LIMIT, _PUBLISHED_LIMIT_S = 2.5, 1800
_BURST_SPACING_S = 180.0
_STEPS_AROUND = 49


def clean(
    seconds: np.ndarray, lon: np.ndarray, lat: np.ndarray, altitude_m: np.ndarray, options: UseOptions
) -> np.ndarray:
    """A code from REASONS for each fix. The fixes are in order of time."""
    position = earth_centred(lon, lat)
    codes = np.where(_repeats(seconds, position), DUPLICATE, KEPT).astype(np.int8)
    if options.spike_filter != "off":
        kept = np.flatnonzero(codes == KEPT)
        stretch = np.ones(len(kept))
        if options.spike_filter == "stretched":
            stretch = np.maximum(1.0, _INTERVALS_IN_LIMIT * _usual_interval_s(seconds[kept]) / _PUBLISHED_LIMIT_S)
        # The first rule asks for no jump in height or speed.
        rules = np.column_stack(
            [
                options.spike_distance_m,
                np.array(options.spike_minutes) * 60.0,
                [np.inf, *np.array(options.spike_height_ft) * METRES_PER_FOOT],
                [-1, *np.array(options.spike_jump_kmh) / 3.6],
            ]
        )
        spikes = _spikes(
            seconds[kept],
            position[kept],
            altitude_m[kept],
            options.spike_speed_kmh / 3.6,
            float(options.burst_s),
            rules,
            stretch,
            float(options.max_gap_s),
        )
        codes[kept[spikes]] = SPIKE
    kept = np.flatnonzero(codes == KEPT)
    codes[kept[~_spaced(seconds[kept], float(options.thin_s))]] = BURST
    return codes


def _usual_interval_s(seconds: np.ndarray) -> np.ndarray:
    """The median step around each fix, as a logger may be set anew. Bursts are thinned first, or they would win."""
    spaced = _spaced(seconds, _BURST_SPACING_S)
    steps = pd.Series(np.diff(seconds[spaced], prepend=np.nan))
    usual = steps.rolling(_STEPS_AROUND, center=True, min_periods=1).quantile(0.5, interpolation="lower")
    return usual.fillna(0).to_numpy()[np.cumsum(spaced) - 1]


def _repeats(seconds: np.ndarray, position: np.ndarray) -> np.ndarray:
    """All but one of the fixes of each instant. The one kept is nearest its neighbours, whatever the rows' order."""
    first = np.r_[True, np.diff(seconds) > 0]
    if first.all():
        return ~first
    instant, starts = np.cumsum(first) - 1, np.flatnonzero(first)
    before, after = starts[np.maximum(instant - 1, 0)], starts[np.minimum(instant + 1, len(starts) - 1)]
    detour = sum(
        np.linalg.norm(position - position[other], axis=1) * (instant[other] != instant) for other in (before, after)
    )
    repeats = np.ones(len(seconds), bool)
    repeats[np.lexsort((detour, instant))[starts]] = False
    return repeats


@numba.njit(cache=True, nogil=True)
def _apart(position: np.ndarray, one: int, other: int) -> float:
    total = 0.0
    for axis in range(3):
        total += (position[one, axis] - position[other, axis]) ** 2
    return np.sqrt(total)


@numba.njit(cache=True, nogil=True)
def _spikes(
    seconds: np.ndarray,
    position: np.ndarray,
    altitude_m: np.ndarray,
    suspect_speed: float,
    burst_s: float,
    rules: np.ndarray,
    stretch: np.ndarray,
    max_gap_s: float,
) -> np.ndarray:
    """Each row of `rules` is metres and seconds around a run, and the jump's metres of height and metres a second."""
    spike = np.zeros(len(seconds), np.bool_)
    before, first = 0, 1
    while first < len(seconds):
        elapsed = seconds[first] - seconds[before]
        speed = _apart(position, first, before) / elapsed
        after, dropped = first + 1, False
        if elapsed > burst_s and speed > suspect_speed:
            while after < len(seconds) and seconds[after] - seconds[after - 1] < burst_s:
                after += 1
            if after < len(seconds):
                climb = abs(altitude_m[first] - altitude_m[before])
                for rule in rules:
                    returns = (
                        _apart(position, after, before) < rule[0]
                        and seconds[after] - seconds[before] < rule[1] * stretch[first]
                    )
                    dropped |= returns and (climb > rule[2] or speed > rule[3])
                # A receiver's first fix after silence is its worst, and must not condemn two that agree.
                cold = before == 0 or seconds[before] - seconds[before - 1] > max_gap_s
                if cold and _apart(position, after, first) < min(rules[0, 0], _apart(position, after, before)):
                    dropped = False
                    spike[0] |= before == 0 and (climb > rules[-1, 2] or speed > rules[-1, 3])
        if dropped:
            spike[first:after] = True
        else:
            before = after - 1
        first = after
    return spike


@numba.njit(cache=True, nogil=True)
def _spaced(seconds: np.ndarray, spacing_s: float) -> np.ndarray:
    keep = np.zeros(len(seconds), np.bool_)
    last = -np.inf
    for index in range(len(seconds)):
        if seconds[index] - last >= spacing_s:
            keep[index], last = True, seconds[index]
    return keep
