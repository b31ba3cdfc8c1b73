"""Residence time (Barraquand and Benhamou): time within a circle around each fix, until a long absence.

Written by hand because it exists only in R.
"""

import numba
import numpy as np


def residence_s(
    seconds: np.ndarray, xy: np.ndarray, observed_s: np.ndarray, radius_m: float, max_absence_s: float
) -> np.ndarray:
    """Movement is straight and steady between fixes. A gap, where `observed_s` is 0, ends a residence."""
    result = np.zeros(len(seconds))
    breaks = np.flatnonzero(observed_s == 0) + 1
    for first, end in zip([0, *breaks], [*breaks, len(seconds)], strict=True):
        time, (x, y) = seconds[first:end] - seconds[first], xy[first:end].T
        for direction in (1, -1):
            arrays = (np.ascontiguousarray(values[::direction]) for values in (time * direction, x, y))
            result[first:end] += _ahead(*arrays, float(radius_m), float(max_absence_s))[::direction]
    return result


@numba.njit(cache=True, nogil=True)
def _enclosing_circles(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, int]:
    """A binary tree over the steps, with a circle (x, y, radius) around the fixes of each node. Also its first leaf."""
    leaves = 1
    while leaves < len(x):
        leaves *= 2
    circles = np.full((2 * leaves, 3), np.inf)
    size, first_node = 2, leaves // 2
    while first_node:
        for first in range(0, len(x) - size, size):
            middle_x, middle_y, farthest = x[first : first + size + 1].mean(), y[first : first + size + 1].mean(), 0.0
            for fix in range(first, first + size + 1):
                farthest = max(farthest, (x[fix] - middle_x) ** 2 + (y[fix] - middle_y) ** 2)
            circle = circles[first_node + first // size]
            circle[0], circle[1], circle[2] = middle_x, middle_y, np.sqrt(farthest)
        size, first_node = size * 2, first_node // 2
    return circles, leaves


@numba.njit(cache=True, nogil=True)
def _ahead(time: np.ndarray, x: np.ndarray, y: np.ndarray, radius: float, max_absence: float) -> np.ndarray:
    """Time inside each fix's circle from that fix on."""
    circles, leaves = _enclosing_circles(x, y)
    inside = np.zeros(len(x))
    for centre in range(len(x)):
        total, last_inside, step = 0.0, time[centre], centre
        while step < len(x) - 1 and time[step] - last_inside <= max_absence:
            # Pass over the longest run of steps that lies wholly inside: a logger may be left at home for weeks.
            node, size = leaves + step, 1
            while node % 2 == 0:
                circle = circles[node // 2]
                room = radius - circle[2]
                if room < 0 or (circle[0] - x[centre]) ** 2 + (circle[1] - y[centre]) ** 2 > room * room:
                    break
                node, size = node // 2, size * 2
            if size > 1:
                enters, exits = 0.0, 1.0
            else:
                enters, exits = _crossing(
                    x[step] - x[centre], y[step] - y[centre], x[step + 1] - x[step], y[step + 1] - y[step], radius
                )
            if exits > enters:
                duration = time[step + size] - time[step]
                if time[step] + enters * duration - last_inside > max_absence:
                    break
                total += (exits - enters) * duration
                last_inside = time[step] + exits * duration
            step += size
        inside[centre] = total
    return inside


@numba.njit(cache=True, nogil=True, inline="always")
def _crossing(x: float, y: float, dx: float, dy: float, radius: float) -> tuple[float, float]:
    """The fractions of a step from (x, y) between which it is within the circle around the origin."""
    outside = x * x + y * y - radius * radius
    if outside <= 0 and (x + dx) ** 2 + (y + dy) ** 2 <= radius * radius:
        return 0.0, 1.0
    length, along = dx * dx + dy * dy, x * dx + y * dy
    discriminant = along * along - length * outside
    if discriminant <= 0:
        return 0.0, 0.0
    root = np.sqrt(discriminant)
    return max((-along - root) / length, 0.0), min((-along + root) / length, 1.0)
