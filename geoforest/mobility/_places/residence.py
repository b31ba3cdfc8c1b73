"""Residence time (Barraquand and Benhamou): time within a circle around each fix, until a long absence.

Written by hand because it exists only in R. For each fix the track is followed forwards and backwards to where the
residence ends. `time_inside` then adds up the time in the circle between those ends.

A logger may be left at home for weeks, and then every fix would follow the whole stay. So the fixes of one small square
share that work. Their circles have a common core, and none of them ends while the track keeps returning to the core.
"""

import math
from typing import NamedTuple

import numba
import numpy as np

from geoforest._core.parallel import in_order, silent
from geoforest.mobility._places.time_inside import time_inside

_SQUARES_IN_RADIUS = 8
_HALF_DIAGONAL = 0.71  # of a square, in sides, rounded up


class _Walk(NamedTuple):
    """A track, played forwards or backwards."""

    time: np.ndarray
    x: np.ndarray
    y: np.ndarray
    limits: np.ndarray
    """For each fix, the last one before the next gap."""


def residence_s(
    seconds: np.ndarray, xy: np.ndarray, observed_s: np.ndarray, radius_m: float, max_absence_s: float, workers: int = 1
) -> np.ndarray:
    """Movement is straight and steady between fixes. A gap, where `observed_s` is 0, ends a residence."""
    time = seconds - seconds[0]
    final = len(time) - 1
    limits = (float(radius_m), float(max_absence_s))
    side_m = radius_m / _SQUARES_IN_RADIUS
    middles = (np.floor(xy / side_m) + 0.5) * side_m
    by_square = np.lexsort(middles.T)
    forwards = _walk(time, xy, observed_s)
    # A residence begins where it ends on the track played backwards.
    backwards = _walk(-time[::-1], xy[::-1], observed_s[::-1])
    ways = [(forwards, by_square, middles[by_square]), (backwards, final - by_square[::-1], middles[by_square[::-1]])]
    last, last_backwards = in_order(lambda way: _last_fixes(*way, *limits), ways, workers, silent)
    first = final - last_backwards[::-1]
    return time_inside(forwards.x, forwards.y, np.diff(time), first, last, float(radius_m), workers)


def _walk(time: np.ndarray, xy: np.ndarray, observed_s: np.ndarray) -> _Walk:
    breaks = np.r_[np.flatnonzero(observed_s == 0), len(time) - 1]
    limits = np.repeat(breaks, np.diff(breaks, prepend=-1))
    return _Walk(time, xy[:, 0].copy(), xy[:, 1].copy(), limits)


@numba.njit(cache=True, nogil=True, error_model="numpy")
def _last_fixes(walk: _Walk, centres: np.ndarray, middles: np.ndarray, radius: float, max_absence: float) -> np.ndarray:
    """Walk on from each fix until the track has been out of its circle for too long, or reaches the fix's limit.

    `centres` are all the fixes, square by square and then in order of time. `middles` are those of their squares.
    """
    time, x, y, limits = walk
    core = (radius * (1 - _HALF_DIAGONAL / _SQUARES_IN_RADIUS)) ** 2
    ends = np.empty(len(x), np.int64)
    # For a fix in the core: the last to which the track keeps returning, and the square for which that was found.
    stays_until = np.empty(len(x), np.int64)
    found_for = np.full(len(x), -1)
    square = 0
    for turn, centre in enumerate(centres):
        middle_x = middles[turn, 0]
        middle_y = middles[turn, 1]
        if middle_x != middles[square, 0] or middle_y != middles[square, 1]:
            square = turn
        limit = limits[centre]
        last_inside = time[centre]
        step = centre
        while step < limit and time[step] - last_inside <= max_absence:
            if (x[step] - middle_x) ** 2 + (y[step] - middle_y) ** 2 <= core:
                if found_for[step] != square:
                    until = step
                    ahead = step + 1
                    while ahead <= limit and (ahead == until + 1 or time[ahead] - time[until] <= max_absence):
                        is_in_core = (x[ahead] - middle_x) ** 2 + (y[ahead] - middle_y) ** 2 <= core
                        until = ahead if is_in_core else until
                        ahead += 1
                    stays_until[step : until + 1] = until
                    found_for[step : until + 1] = square
                if stays_until[step] > step:
                    step = stays_until[step]
                    last_inside = time[step]
                    continue
            enters, exits = _crossing(
                x[step] - x[centre], y[step] - y[centre], x[step + 1] - x[step], y[step + 1] - y[step], radius
            )
            if exits > enters:
                duration = time[step + 1] - time[step]
                if time[step] + enters * duration - last_inside > max_absence:
                    break
                last_inside = time[step] + exits * duration
            step += 1
        ends[centre] = step
    return ends


@numba.njit(cache=True, nogil=True, inline="always")
def _crossing(x: float, y: float, dx: float, dy: float, radius: float) -> tuple[float, float]:
    """The fractions of a step from (x, y) between which it is within the circle around the origin."""
    outside = x * x + y * y - radius * radius
    if outside <= 0 and (x + dx) ** 2 + (y + dy) ** 2 <= radius * radius:
        return 0.0, 1.0
    length = dx * dx + dy * dy
    along = x * dx + y * dy
    discriminant = along * along - length * outside
    if discriminant <= 0:
        return 0.0, 0.0
    root = math.sqrt(discriminant)
    return max((-along - root) / length, 0.0), min((-along + root) / length, 1.0)
