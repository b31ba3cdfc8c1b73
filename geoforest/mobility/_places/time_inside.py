"""The time that a range of a track's steps spends inside the circle around each fix.

In a long stay every circle meets every step. So fixes are split into ever smaller groups, and a step is settled for a
whole group once it is inside all their circles, outside all, or crosses all alike. A crossing is a smooth function of
the centre, and those of a group add up to one power series, true to a hundred-billionth of each step. The work then
grows as the fixes to the power 1.5.
"""

import math

import numba
import numpy as np

# The series falls by this factor a term, at the least.
_CLEARANCE, _TERMS = 8, 10
_BINOMIALS = np.array([[math.comb(a + b, a) for b in range(_TERMS)] for a in range(_TERMS)], float)
_LONG_STAY_STEPS = 500
# Pairs of a fix and a step: so few are met sooner one by one, in a track and in a group.
_FEW_IN_TRACK, _FEW_IN_GROUP, _FEW_FOR_EACH_STEP = 30_000_000, 40_000, 16


def time_inside(
    x: np.ndarray, y: np.ndarray, duration: np.ndarray, first: np.ndarray, last: np.ndarray, radius: float
) -> np.ndarray:
    """For each fix, over the steps from the fix `first` to the fix `last`."""
    total, steps = np.zeros(len(x)), np.arange(len(duration))
    is_long = last - first > _LONG_STAY_STEPS
    is_long &= (last - first)[is_long].sum() > _FEW_IN_TRACK
    short = np.flatnonzero(~is_long)
    total[short] = _one_by_one(x, y, duration, steps, short, first[short], last[short], radius)
    groups = [(np.flatnonzero(is_long), steps)] if is_long.any() else []
    while groups:
        fixes, steps = groups.pop()
        own = np.array([x[fixes], y[fixes]])
        middle = (own.min(axis=1) + own.max(axis=1)) / 2
        offsets = own - middle[:, None]
        bounds = np.searchsorted(steps, [first[fixes], last[fixes]]).ravel()
        reach = max(np.sqrt((offsets**2).sum(axis=0).max()), 1e-9)
        settled, steps = _settle(
            x, y, duration, steps, middle, offsets, reach, bounds, np.argsort(bounds), radius, _BINOMIALS
        )
        total[fixes] += settled
        start, stop = np.searchsorted(steps, [first[fixes], last[fixes]])
        side = offsets[np.ptp(offsets, axis=1).argmax()] > 0
        if (stop - start).sum() > _FEW_IN_GROUP + _FEW_FOR_EACH_STEP * len(steps) and side.any():
            groups += [(fixes[side], steps), (fixes[~side], steps)]
        else:
            total[fixes] += _one_by_one(x, y, duration, steps, fixes, start, stop, radius)
    return total


@numba.njit(cache=True, nogil=True, inline="always")
def crossing(x: float, y: float, dx: float, dy: float, radius: float) -> tuple[float, float]:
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


@numba.njit(cache=True, nogil=True)
def _one_by_one(
    x: np.ndarray, y: np.ndarray, duration: np.ndarray, steps: np.ndarray, fixes: np.ndarray, start: np.ndarray,
    stop: np.ndarray, radius: float,
) -> np.ndarray:  # fmt: skip
    """Each fix's time over `steps[start:stop]`."""
    total = np.zeros(len(fixes))
    for index in range(len(fixes)):
        centre_x, centre_y, inside = x[fixes[index]], y[fixes[index]], 0.0
        for position in range(start[index], stop[index]):
            step = steps[position]
            enters, exits = crossing(
                x[step] - centre_x, y[step] - centre_y, x[step + 1] - x[step], y[step + 1] - y[step], radius
            )
            inside += max(exits - enters, 0.0) * duration[step]
        total[index] = inside
    return total


@numba.njit(cache=True, nogil=True, error_model="numpy")
def _settle(
    x: np.ndarray, y: np.ndarray, duration: np.ndarray, steps: np.ndarray, middle: np.ndarray, offsets: np.ndarray,
    reach: float, bounds: np.ndarray, order: np.ndarray, radius: float, binomials: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:  # fmt: skip
    """For fixes within `reach` of `middle`: their time over the steps that can be settled, and the other steps.

    `bounds` holds the position in `steps` of each fix's start, and then of each one's stop.
    """
    size = offsets.shape[1]
    total, unsettled, n_unsettled = np.zeros(size), np.empty(len(steps), np.int64), 0
    series, half_chord, powers = np.zeros((_TERMS, _TERMS)), np.zeros(_TERMS), np.zeros(_TERMS)
    inner, outer = (radius - reach) * abs(radius - reach), (radius + reach) ** 2
    done = bounds[order[0]]
    for bound in order:
        for position in range(done, bounds[bound]):
            step = steps[position]
            from_x, from_y = x[step] - middle[0], y[step] - middle[1]
            dx, dy = x[step + 1] - x[step], y[step + 1] - y[step]
            before, after = from_x**2 + from_y**2, (from_x + dx) ** 2 + (from_y + dy) ** 2
            if before < inner and after < inner:
                series[0, 0] += duration[step]
                continue
            if not (inner <= before <= outer or inner <= after <= outer):
                length = math.sqrt(dx * dx + dy * dy)
                east, north = dx / length, dy / length
                along, aside = from_x * east + from_y * north, from_y * east - from_x * north
                sign = -1.0 if before < inner else 1.0 if after < inner else 0.0
                if sign == 0 and not (-length < along < 0 and aside * aside <= outer):
                    continue
                if radius - abs(aside) > _CLEARANCE * reach:
                    pace = duration[step] / length
                    series[0, 0] += max(sign, 0.0) * duration[step] + sign * pace * along
                    series[1, 0] -= sign * pace * east
                    series[0, 1] -= sign * pace * north
                    # Taylor's series of sqrt(radius^2 - (aside - u)^2), where u is a centre's offset across the step.
                    square = radius * radius - aside * aside
                    half_chord[0], powers[0] = math.sqrt(square) * pace * (2 - abs(sign)), 1.0
                    for k in range(_TERMS - 1):
                        earlier = half_chord[k - 1] * (k - 2) if k else 0.0
                        half_chord[k + 1] = (half_chord[k] * aside * (1 - 2 * k) + earlier) * (1 / (square * (k + 1)))
                        powers[k + 1] = powers[k] * east
                    factor = 1.0
                    for a in range(_TERMS):
                        for b in range(_TERMS - a):
                            series[a, b] += half_chord[a + b] * factor * powers[b]
                        factor *= -north
                    continue
            unsettled[n_unsettled] = step
            n_unsettled += 1
        done, fix, so_far = bounds[bound], bound % size, 0.0
        for a in range(_TERMS - 1, -1, -1):
            row = 0.0
            for b in range(_TERMS - 1 - a, -1, -1):
                row = row * offsets[1, fix] + series[a, b] * binomials[a, b]
            so_far = so_far * offsets[0, fix] + row
        total[fix] += so_far if bound >= size else -so_far
    return total, unsettled[:n_unsettled]
