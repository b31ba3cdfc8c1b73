"""Residence time (Barraquand and Benhamou): time within a circle around each fix, until a long absence.

Written by hand because it exists only in R.
"""

import numba
import numpy as np

from geoforest.mobility._places.time_inside import crossing, time_inside

_FIXES_AROUND = 128


def residence_s(
    seconds: np.ndarray, xy: np.ndarray, observed_s: np.ndarray, radius_m: float, max_absence_s: float
) -> np.ndarray:
    """Movement is straight and steady between fixes. A gap, where `observed_s` is 0, ends a residence."""
    time, (x, y), is_anchor = seconds - seconds[0], xy.T, _anchors(seconds, xy, max_absence_s)
    ends = []
    for direction in (1, -1):
        breaks = np.r_[np.flatnonzero(observed_s[::direction] == 0), len(time) - 1]
        limits = breaks[np.searchsorted(breaks, np.arange(len(time)))]
        anchors = np.flatnonzero(is_anchor[::direction])
        track = [values[::direction].copy() for values in (time * direction, x, y)]
        circles = _enclosing_circles(track[1][anchors], track[2][anchors])
        ranks = np.cumsum(is_anchor[::direction]) - 1
        ends.append(_last_fixes(*track, limits, anchors, ranks, circles, float(radius_m), float(max_absence_s)))
    return time_inside(x.copy(), y.copy(), np.diff(time), len(time) - 1 - ends[1][::-1], ends[0], float(radius_m))


def _anchors(seconds: np.ndarray, xy: np.ndarray, max_absence_s: float) -> np.ndarray:
    """Fixes so close in time, or else adjacent, that no long absence fits between two that are inside a circle.

    Any such fixes give the same answer. Those nearest the middle of a stay are inside most circles, which saves time.
    """
    if max_absence_s < 1:
        return np.ones(len(seconds), bool)
    period = (seconds - seconds[0]) // (0.49 * max_absence_s)
    apart, block = np.diff(period), np.arange(len(xy)) // _FIXES_AROUND
    astray = sum((values - (np.bincount(block, values) / np.bincount(block))[block]) ** 2 for values in xy.T)
    is_anchor = np.r_[True, apart > 1] | np.r_[apart > 1, True]
    is_anchor[np.lexsort((astray, period))[np.r_[True, apart > 0]]] = True
    return is_anchor


def _enclosing_circles(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """A binary tree over the steps between points, with a circle (x, y, radius) around the points of each node."""
    leaves = 1 << len(x).bit_length()
    circles, size = np.full((leaves, 3), np.inf), 2
    while size < len(x):
        runs = [np.lib.stride_tricks.sliding_window_view(values, size + 1)[::size] for values in (x, y)]
        middles = [run.mean(axis=1, keepdims=True) for run in runs]
        farthest = ((runs[0] - middles[0]) ** 2 + (runs[1] - middles[1]) ** 2).max(axis=1)
        circles[leaves // size :][: len(farthest)] = np.column_stack([*middles, np.sqrt(farthest)])
        size *= 2
    return circles


@numba.njit(cache=True, nogil=True)
def _last_fixes(
    time: np.ndarray, x: np.ndarray, y: np.ndarray, limits: np.ndarray, anchors: np.ndarray, ranks: np.ndarray,
    circles: np.ndarray, radius: float, max_absence: float,
) -> np.ndarray:  # fmt: skip
    """The fix at which each fix's residence is over. `ranks` gives the last anchor up to each fix."""
    ends = limits.copy()
    for centre in range(len(x)):
        last_inside, step = time[centre], centre
        while step < limits[centre] and time[step] - last_inside <= max_absence:
            rank = ranks[step]
            ahead = anchors[rank + 1]
            here = (x[step] - x[centre]) ** 2 + (y[step] - y[centre]) ** 2
            there = (x[ahead] - x[centre]) ** 2 + (y[ahead] - y[centre]) ** 2
            if here <= radius * radius and there <= radius * radius:
                # Pass over the longest run of anchors that lies inside: a logger may be left at home for weeks.
                node, size = len(circles) + rank, 1
                while node % 2 == 0:
                    node //= 2
                    room = radius - circles[node, 2]
                    if room < 0 or (circles[node, 0] - x[centre]) ** 2 + (circles[node, 1] - y[centre]) ** 2 > room**2:
                        break
                    size *= 2
                step = anchors[rank + size]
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
