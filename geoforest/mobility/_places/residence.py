"""Residence time (Barraquand and Benhamou): time within a circle around each fix, until a long absence.

Written by hand because it exists only in R. For each fix the track is followed forwards and backwards to where the
residence ends. `time_inside` then adds up the time in the circle between those ends.
"""

from typing import NamedTuple

import numba
import numpy as np

from geoforest.mobility._places.time_inside import crossing, time_inside

_FIXES_AROUND = 128
_PERIOD_SHARE = 0.49  # of the longest absence, so that two periods together are shorter than it


class _Anchors(NamedTuple):
    """Chosen fixes by which a long stay can be passed over in a few jumps."""

    fixes: np.ndarray
    """Their positions in the track."""
    ranks: np.ndarray
    """For each fix of the track, the number of the last anchor up to it."""
    circles: np.ndarray
    """As `_enclosing_circles` gives them."""


def residence_s(
    seconds: np.ndarray, xy: np.ndarray, observed_s: np.ndarray, radius_m: float, max_absence_s: float
) -> np.ndarray:
    """Movement is straight and steady between fixes. A gap, where `observed_s` is 0, ends a residence."""
    time = seconds - seconds[0]
    is_anchor = _anchors(seconds, xy, max_absence_s)
    last = _ends(time, xy, observed_s, is_anchor, radius_m, max_absence_s)
    # A residence begins where it ends on the track played backwards.
    last_backwards = _ends(-time[::-1], xy[::-1], observed_s[::-1], is_anchor[::-1], radius_m, max_absence_s)
    first = len(time) - 1 - last_backwards[::-1]
    return time_inside(xy[:, 0].copy(), xy[:, 1].copy(), np.diff(time), first, last, float(radius_m))


def _ends(
    time: np.ndarray,
    xy: np.ndarray,
    observed_s: np.ndarray,
    is_anchor: np.ndarray,
    radius_m: float,
    max_absence_s: float,
) -> np.ndarray:
    """The fix at which each fix's residence is over."""
    x = xy[:, 0].copy()
    y = xy[:, 1].copy()
    breaks = np.r_[np.flatnonzero(observed_s == 0), len(time) - 1]
    next_break = breaks[np.searchsorted(breaks, np.arange(len(time)))]
    anchors = _Anchors(
        fixes=np.flatnonzero(is_anchor),
        ranks=np.cumsum(is_anchor) - 1,
        circles=_enclosing_circles(x[is_anchor], y[is_anchor]),
    )
    return _last_fixes(time, x, y, next_break, anchors, float(radius_m), float(max_absence_s))


def _anchors(seconds: np.ndarray, xy: np.ndarray, max_absence_s: float) -> np.ndarray:
    """Fixes so close in time, or else adjacent, that no long absence fits between two that are inside a circle.

    Any such fixes give the same answer. Those nearest the middle of a stay are inside most circles, which saves time.
    """
    if max_absence_s < 1:
        return np.ones(len(seconds), bool)
    period = (seconds - seconds[0]) // (_PERIOD_SHARE * max_absence_s)
    periods_apart = np.diff(period)
    # The fixes on both sides of an empty period are anchors.
    is_anchor = np.r_[True, periods_apart > 1] | np.r_[periods_apart > 1, True]
    # So is, in each period, the fix nearest the mean of the fixes around it.
    block = np.arange(len(xy)) // _FIXES_AROUND
    off_centre = np.zeros(len(xy))
    for values in xy.T:
        block_means = np.bincount(block, values) / np.bincount(block)
        off_centre += (values - block_means[block]) ** 2
    starts_period = np.r_[True, periods_apart > 0]
    is_anchor[np.lexsort((off_centre, period))[starts_period]] = True
    return is_anchor


def _enclosing_circles(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """A binary tree over the steps between points, with a circle (x, y, radius) around the points of each node."""
    leaves = 1 << len(x).bit_length()
    circles = np.full((leaves, 3), np.inf)
    size = 2
    while size < len(x):
        runs = [np.lib.stride_tricks.sliding_window_view(values, size + 1)[::size] for values in (x, y)]
        middles = [run.mean(axis=1, keepdims=True) for run in runs]
        farthest = ((runs[0] - middles[0]) ** 2 + (runs[1] - middles[1]) ** 2).max(axis=1)
        circles[leaves // size :][: len(farthest)] = np.column_stack([*middles, np.sqrt(farthest)])
        size *= 2
    return circles


@numba.njit(cache=True, nogil=True)
def _last_fixes(
    time: np.ndarray,
    x: np.ndarray,
    y: np.ndarray,
    limits: np.ndarray,
    anchors: _Anchors,
    radius: float,
    max_absence: float,
) -> np.ndarray:
    """Walk on from each fix until the track has been out of its circle for too long, or reaches the fix's limit."""
    anchor_fixes, ranks, circles = anchors
    ends = limits.copy()
    for centre in range(len(x)):
        last_inside = time[centre]
        step = centre
        while step < limits[centre] and time[step] - last_inside <= max_absence:
            rank = ranks[step]
            ahead = anchor_fixes[rank + 1]
            here = (x[step] - x[centre]) ** 2 + (y[step] - y[centre]) ** 2
            there = (x[ahead] - x[centre]) ** 2 + (y[ahead] - y[centre]) ** 2
            if here <= radius * radius and there <= radius * radius:
                # Pass over the longest run of anchors that lies inside: a logger may be left at home for weeks.
                node = len(circles) + rank
                size = 1
                while node % 2 == 0:
                    node //= 2
                    room = radius - circles[node, 2]
                    if room < 0 or (circles[node, 0] - x[centre]) ** 2 + (circles[node, 1] - y[centre]) ** 2 > room**2:
                        break
                    size *= 2
                step = anchor_fixes[rank + size]
                last_inside = time[step]
                continue
            enters, exits = crossing(
                x[step] - x[centre], y[step] - y[centre], x[step + 1] - x[step], y[step + 1] - y[step], radius
            )
            if exits > enters:
                duration = time[step + 1] - time[step]
                if time[step] + enters * duration - last_inside > max_absence:
                    break
                last_inside = time[step] + exits * duration
            step += 1
        ends[centre] = min(step, limits[centre])
    return ends
