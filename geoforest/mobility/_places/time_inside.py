"""The time that a range of a track's steps spends inside the circle around each fix.

In a long stay every circle meets every step. So fixes are split into ever smaller groups, and a step is settled for a
whole group once it is inside all their circles, outside all, or crosses all alike. A crossing is a smooth function of
the centre, and those of a group add up to one power series, true to a hundred-billionth of each step. The work then
grows as the fixes to the power 1.5, and is shared among the workers.

This earns its place with loggers that are left at home. For 90 days of fixes every 3 minutes, with 15 m of noise, the
residence times take 0.6 s of CPU with the series and 1.3 s without, and the gap widens with the length of the stay.
"""

import math
from typing import NamedTuple

import numba
import numpy as np

from geoforest._core.parallel import in_order, silent

_CLEARANCE = 8
"""The series falls by this factor a term, at the least."""
_TERMS = 10
_BINOMIALS = np.array([[math.comb(a + b, a) for b in range(_TERMS)] for a in range(_TERMS)], float)
_CROSSINGS_AT_ONCE = 96  # their terms fit in the processor's nearest cache
_LONG_STAY_STEPS = 500
_STANDING_M = 2.0**-60
"""A step that goes nowhere is given this length, so that it has a direction."""
# With this few pairs of a fix and a step, it is quicker to take them one by one.
_FEW_IN_TRACK = 30_000_000
_FEW_IN_GROUP = 600_000
_FEW_FOR_EACH_STEP = 200
_PARTS_TO_SHARE = 32


class _Path(NamedTuple):
    x: np.ndarray
    y: np.ndarray
    duration: np.ndarray
    """Of each step."""


class _Part(NamedTuple):
    """Fixes, and the steps that are not yet settled for them."""

    fixes: np.ndarray
    steps: np.ndarray


class _Group(NamedTuple):
    """Fixes that lie within `reach` of `middle`."""

    middle: np.ndarray
    offsets: np.ndarray
    """From the middle: a row of x and a row of y."""
    reach: float
    bounds: np.ndarray
    """The position among the steps of each fix's start, and then of each one's stop."""
    order: np.ndarray
    """Sorts `bounds`."""


def time_inside(
    x: np.ndarray, y: np.ndarray, duration: np.ndarray, first: np.ndarray, last: np.ndarray, radius: float, workers: int
) -> np.ndarray:
    """For each fix, the time in its circle over the steps from the fix `first` to the fix `last`."""
    path = _Path(x, y, duration)
    total = np.zeros(len(x))
    steps = np.arange(len(duration))
    is_long = last - first > _LONG_STAY_STEPS
    is_long &= (last - first)[is_long].sum() > _FEW_IN_TRACK
    short = np.flatnonzero(~is_long)
    total[short] = _one_by_one(path, steps, short, first[short], last[short], radius)
    if not is_long.any():
        return total

    def work_on(part: _Part) -> list[_Part]:
        """Add to the total of these fixes what can be settled. If much is left, give the halves of the group."""
        fixes, steps = part
        group = _group(path, fixes, bounds=np.searchsorted(steps, [first[fixes], last[fixes]]).ravel())
        settled, steps = _settle(path, steps, group, radius, _BINOMIALS)
        total[fixes] += settled
        start, stop = np.searchsorted(steps, [first[fixes], last[fixes]])
        longer_side = np.ptp(group.offsets, axis=1).argmax()
        in_upper_half = group.offsets[longer_side] > 0
        if (stop - start).sum() > _FEW_IN_GROUP + _FEW_FOR_EACH_STEP * len(steps) and in_upper_half.any():
            return [_Part(fixes[in_upper_half], steps), _Part(fixes[~in_upper_half], steps)]
        total[fixes] += _one_by_one(path, steps, fixes, start, stop, radius)
        return []

    def finish(part: _Part) -> None:
        waiting = [part]
        while waiting:
            waiting += work_on(waiting.pop())

    # No fix is in two parts, so they can be worked on side by side, and in any order, with the same sums.
    parts = [_Part(np.flatnonzero(is_long), steps)]
    while 0 < len(parts) < _PARTS_TO_SHARE:
        parts = [half for halves in in_order(work_on, parts, workers, silent) for half in halves]
    parts.sort(key=lambda part: len(part.fixes), reverse=True)
    list(in_order(finish, parts, workers, silent))
    return total


def _group(path: _Path, fixes: np.ndarray, bounds: np.ndarray) -> _Group:
    positions = np.array([path.x[fixes], path.y[fixes]])
    middle = (positions.min(axis=1) + positions.max(axis=1)) / 2
    offsets = positions - middle[:, None]
    reach = max(float(np.sqrt((offsets**2).sum(axis=0).max())), 1e-9)
    return _Group(middle, offsets, reach, bounds, np.argsort(bounds))


@numba.njit(cache=True, nogil=True, error_model="numpy", fastmath={"reassoc", "contract", "nnan", "nsz"})
def _one_by_one(
    path: _Path, steps: np.ndarray, fixes: np.ndarray, start: np.ndarray, stop: np.ndarray, radius: float
) -> np.ndarray:
    """Each fix's time over `steps[start:stop]`.

    The inner loop is several times faster with vector instructions. For those it needs the steps side by side, unsigned
    positions, no branches, and leave to add in any order.
    """
    x, y, duration = path
    gathered = np.empty((6, len(steps)))
    for position, step in enumerate(steps):
        dx = x[step + 1] - x[step]
        dy = y[step + 1] - y[step]
        if dx == 0 and dy == 0:
            dx = _STANDING_M
        length = math.sqrt(dx * dx + dy * dy)
        gathered[0, position] = x[step]
        gathered[1, position] = y[step]
        gathered[2, position] = dx / length
        gathered[3, position] = dy / length
        gathered[4, position] = length
        gathered[5, position] = duration[step] / length
    total = np.zeros(len(fixes))
    for index, fix in enumerate(fixes):
        inside = 0.0
        for at in range(np.uint64(start[index]), np.uint64(stop[index])):
            to_x = x[fix] - gathered[0, at]
            to_y = y[fix] - gathered[1, at]
            # The centre, in metres along the step and to its side.
            along = to_x * gathered[2, at] + to_y * gathered[3, at]
            aside = to_y * gathered[2, at] - to_x * gathered[3, at]
            half_chord = math.sqrt(max(radius * radius - aside * aside, 0.0))
            enters = max(along - half_chord, 0.0)
            exits = min(along + half_chord, gathered[4, at])
            inside += max(exits - enters, 0.0) * gathered[5, at]
        total[index] = inside
    return total


@numba.njit(cache=True, nogil=True, error_model="numpy")
def _settle(
    path: _Path, steps: np.ndarray, group: _Group, radius: float, binomials: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A group's time over the steps that can be settled for all its fixes, and the other steps.

    The steps are added in order to one series in a fix's offset from the middle. A fix's time is the value of the
    series at its stop, less the value at its start.
    """
    x, y, duration = path
    middle, offsets, reach, bounds, order = group
    n_fixes = offsets.shape[1]
    total = np.zeros(n_fixes)
    unsettled = np.empty(len(steps), np.int64)
    n_unsettled = 0
    series = np.zeros((_TERMS, _TERMS))
    crossings = np.empty((4, _CROSSINGS_AT_ONCE))
    n_crossings = 0
    scratch = np.empty((3, _TERMS, _CROSSINGS_AT_ONCE))
    # Squared distances from the middle: nearer than `inner` is in every circle, and beyond `outer` in none.
    inner = (radius - reach) * abs(radius - reach)
    outer = (radius + reach) ** 2
    done = bounds[order[0]]
    for bound in order:
        for position in range(done, bounds[bound]):
            step = steps[position]
            from_x = x[step] - middle[0]
            from_y = y[step] - middle[1]
            dx = x[step + 1] - x[step]
            dy = y[step + 1] - y[step]
            before = from_x**2 + from_y**2
            after = (from_x + dx) ** 2 + (from_y + dy) ** 2
            if before < inner and after < inner:
                series[0, 0] += duration[step]
                continue
            if not (inner <= before <= outer or inner <= after <= outer):
                length = math.sqrt(dx * dx + dy * dy)
                east = dx / length
                north = dy / length
                along = from_x * east + from_y * north
                aside = from_y * east - from_x * north
                sign = 0.0  # both ends are outside
                if before < inner:
                    sign = -1.0  # the step leaves
                elif after < inner:
                    sign = 1.0  # the step enters
                if sign == 0 and not (-length < along < 0 and aside * aside <= outer):
                    continue  # it misses every circle
                if radius - abs(aside) > _CLEARANCE * reach:
                    pace = duration[step] / length
                    series[0, 0] += max(sign, 0.0) * duration[step] + sign * pace * along
                    series[1, 0] -= sign * pace * east
                    series[0, 1] -= sign * pace * north
                    crossings[0, n_crossings] = east
                    crossings[1, n_crossings] = north
                    crossings[2, n_crossings] = aside
                    crossings[3, n_crossings] = pace * (2 - abs(sign))
                    n_crossings += 1
                    if n_crossings == _CROSSINGS_AT_ONCE:
                        _add_half_chords(series, crossings, n_crossings, radius, scratch)
                        n_crossings = 0
                    continue
            unsettled[n_unsettled] = step
            n_unsettled += 1
        if n_crossings:
            _add_half_chords(series, crossings, n_crossings, radius, scratch)
            n_crossings = 0
        done = bounds[bound]
        fix = bound % n_fixes
        so_far = _value_of(series, binomials, offsets[0, fix], offsets[1, fix])
        is_stop = bound >= n_fixes
        total[fix] += so_far if is_stop else -so_far
    return total, unsettled[:n_unsettled]


@numba.njit(cache=True, nogil=True, error_model="numpy", fastmath={"reassoc", "contract"})
def _add_half_chords(series: np.ndarray, crossings: np.ndarray, count: int, radius: float, scratch: np.ndarray) -> None:
    """Add Taylor's series of sqrt(radius^2 - (aside - u)^2), where u is a centre's offset across a step.

    The rows of `crossings` are each step's direction east and north, its `aside`, and its weight. The inner loops run
    over the steps, so that they use vector instructions.
    """
    half_chords, east_powers, north_powers = scratch[0], scratch[1], scratch[2]
    for at in range(count):
        aside = crossings[2, at]
        square = radius * radius - aside * aside
        half_chords[0, at] = math.sqrt(square) * crossings[3, at]
        half_chords[1, at] = half_chords[0, at] * aside / square
        east_powers[0, at] = 1.0
        north_powers[0, at] = 1.0
    for k in range(1, _TERMS - 1):
        for at in range(count):
            aside = crossings[2, at]
            earlier = half_chords[k, at] * aside * (1 - 2 * k) + half_chords[k - 1, at] * (k - 2)
            half_chords[k + 1, at] = earlier / ((radius * radius - aside * aside) * (k + 1))
    for k in range(1, _TERMS):
        for at in range(count):
            east_powers[k, at] = east_powers[k - 1, at] * crossings[0, at]
        for at in range(count):
            north_powers[k, at] = north_powers[k - 1, at] * -crossings[1, at]
    for a in range(_TERMS):
        for b in range(_TERMS - a):
            term = 0.0
            for at in range(count):
                term += half_chords[a + b, at] * north_powers[a, at] * east_powers[b, at]
            series[a, b] += term


@numba.njit(cache=True, nogil=True, inline="always")
def _value_of(series: np.ndarray, binomials: np.ndarray, x: float, y: float) -> float:
    """The sum of series[a, b] binomials[a, b] x^a y^b, by Horner's rule."""
    value = 0.0
    for a in range(_TERMS - 1, -1, -1):
        row = 0.0
        for b in range(_TERMS - 1 - a, -1, -1):
            row = row * y + series[a, b] * binomials[a, b]
        value = value * x + row
    return value
