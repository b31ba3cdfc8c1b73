"""The default spike filter: short runs of fixes that leave a track and return, in a way that travel would not."""

from typing import NamedTuple

import numba
import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from geoforest.mobility._tracks.published_rules import PublishedRules, apart, breaks_a_rule

MOST_STRAYS = 3
"""The longest run that is judged, unless it needs an impossible speed both ways."""
_LONGEST_JUMP_S = 900.0
"""Such a run may have any number of fixes within this time, if it is so many times farther than a stray need be."""
_LONG_RUN_FACTOR = 2.5

_RUNNING_M_S = 10 / 3.6
_STEADY_RIDE_M_S = 40 / 3.6  # in a straight line, over a whole step
_BRISK_RIDE_M_S = 80 / 3.6
FASTEST_FLIGHT_M_S = 1200 / 3.6

# How many times longer the path through a fix must be than the path past it. Less will do beside other evidence.
DETOUR_RATIO = 3.0
SLIGHT_DETOUR_RATIO = 1.5
_LONG_DETOUR_RATIO = 10.0  # or two strays would make a detour of the good fixes between them

# A logger's scatter is measured on so many fixes on each side, and a stray lies so many times beyond it.
_FIXES_FOR_SCATTER = 12
_BEYOND_SCATTER = 6.0

# Signs of travel.
_PACE_FACTOR = 1.5
_ONE_SIDED_PACE_FACTOR = 3.0  # where only one side of a run can be judged
_SAME_DIRECTION = np.cos(np.radians(30))
_LEAST_PROGRESS = 0.15  # as a share of the distance to the run
_SAME_SPOT_M = 100.0
_SAME_SPOT_SHARE = 1 / 15
_PAUSE_FACTOR = 3.0
_SHORTEST_NIGHT_S = 6 * 3600.0

_STRAYS_OF_A_POOR_LOGGER = 3
"""In a track with so many other runs of strays, a run that could be either a visit or a stray is a stray."""
_LONGEST_DOUBTED_VISIT_S = 2.5 * 3600
"""A longer one is kept all the same, because it may be a whole outing."""
_FEW_SUSPECTS = 20  # for so few, measuring to every stop is faster than building a tree

# The verdicts on a run. The two in the middle are settled once the whole track is known.
_TRAVEL = 0
_MAYBE_A_VISIT = 1
_UNLIKELY = 2
_IMPOSSIBLE = 3


class DetourLimits(NamedTuple):
    least_m: float
    """A fix nearer than this to the track is no stray."""
    impossible_m_s: float
    """Nobody goes out and straight back at this speed."""


class _Fixes(NamedTuple):
    seconds: np.ndarray
    position: np.ndarray
    altitude_m: np.ndarray
    stretch: np.ndarray


class _Run(NamedTuple):
    """The fixes from `first` up to `after`, which is not one of them. `previous` and `before` were kept."""

    previous: int
    before: int
    first: int
    after: int


def find_detours(
    seconds: np.ndarray,
    position: np.ndarray,
    altitude_m: np.ndarray,
    stretch: np.ndarray,
    rules: PublishedRules,
    limits: DetourLimits,
) -> np.ndarray:
    """Whether each fix is a stray. Times rise strictly, and `position` is in earth-centred metres."""
    verdicts = np.full(len(seconds), _IMPOSSIBLE, np.int8)
    start = _strays_at_start(seconds, position, limits)
    stop = len(seconds) - _strays_at_start(-seconds[start:][::-1], position[start:][::-1], limits)
    inner = slice(start, stop)
    verdicts[inner] = _judge_all(
        _Fixes(seconds[inner], position[inner], altitude_m[inner], stretch[inner]), rules, limits
    )
    doubtful = np.flatnonzero((verdicts == _UNLIKELY) | (verdicts == _MAYBE_A_VISIT))
    if len(doubtful):
        verdicts[doubtful[_at_known_stop(position[doubtful], position[verdicts == _TRAVEL])]] = _TRAVEL
    is_stray = verdicts >= _UNLIKELY
    n_runs = np.count_nonzero(is_stray[1:] & ~is_stray[:-1])
    return verdicts != _TRAVEL if n_runs >= _STRAYS_OF_A_POOR_LOGGER else is_stray


def _strays_at_start(seconds: np.ndarray, position: np.ndarray, limits: DetourLimits) -> int:
    """How many first fixes are left at an impossible speed, which the fixes after them do not keep up."""
    head = slice(2 * MOST_STRAYS + 2)
    step_m = np.linalg.norm(np.diff(position[head], axis=0), axis=1)
    speed = step_m / np.diff(seconds[head])
    jumps = np.flatnonzero((speed > limits.impossible_m_s) & (step_m > limits.least_m))
    jumps = jumps[jumps < MOST_STRAYS]
    if not len(jumps):
        return 0
    count = int(jumps[-1]) + 1
    later_speed = speed[count:]
    # Of two groups of fixes that disagree, only the smaller can be the strays.
    if len(later_speed) < count or speed[count - 1] <= _ONE_SIDED_PACE_FACTOR * np.median(later_speed):
        return 0
    # From a fix that agrees with the rest of the track, the strays after it are judged like any others.
    from_track_m = np.linalg.norm(position[:count] - position[count], axis=1)
    agrees = from_track_m <= np.maximum(limits.least_m, _BRISK_RIDE_M_S * (seconds[count] - seconds[:count]))
    agrees &= from_track_m < from_track_m[-1] / DETOUR_RATIO
    return int(np.argmax(np.r_[agrees, True]))


def _at_known_stop(suspects: np.ndarray, trusted: np.ndarray) -> np.ndarray:
    """Whether each suspect lies where the track rests at another time. A stray lands anywhere; an errand does not."""
    resting = np.linalg.norm(trusted[2:] - trusted[:-2], axis=1) < _SAME_SPOT_M / 2
    stops = trusted[2:][resting]
    if len(suspects) <= _FEW_SUSPECTS:
        return cdist(suspects, stops).min(axis=1, initial=np.inf) < _SAME_SPOT_M
    tree = KDTree(stops, balanced_tree=False, compact_nodes=False)
    return np.isfinite(tree.query(suspects, distance_upper_bound=_SAME_SPOT_M)[0])


@numba.njit(cache=True, nogil=True)
def _judge_all(fixes: _Fixes, rules: PublishedRules, limits: DetourLimits) -> np.ndarray:
    """A verdict for each fix. At each long step from the last kept fix, ever longer runs are tried as strays."""
    verdicts = np.zeros(len(fixes.seconds), np.int8)
    previous = 0
    before = 0
    first = 1
    while first < len(verdicts) - 1:
        verdict = _TRAVEL
        after = first
        if apart(fixes.position, before, first) > limits.least_m:
            fast = _speed(fixes, before, first) > limits.impossible_m_s
            while verdict == _TRAVEL and after < len(verdicts) - 1:
                brief = fixes.seconds[after] - fixes.seconds[first] <= _LONGEST_JUMP_S
                if after - first >= MOST_STRAYS and not (fast and brief):
                    break
                after += 1
                verdict = _judge(fixes, _Run(previous, before, first, after), rules, limits)
        if verdict == _TRAVEL:
            previous = before
            before = first
            first += 1
        else:
            verdicts[first:after] = verdict
            first = after
    return verdicts


@numba.njit(cache=True, nogil=True)
def _judge(fixes: _Fixes, run: _Run, rules: PublishedRules, limits: DetourLimits) -> int:
    """The verdict on one run: first whether it is a detour at all, and then whether travel can explain it."""
    previous, before, first, after = run
    last = after - 1
    is_long = after - first > MOST_STRAYS
    least_m = limits.least_m * (_LONG_RUN_FACTOR if is_long else 1.0)
    if apart(fixes.position, last, after) <= least_m:
        return _TRAVEL
    out_speed = _speed(fixes, before, first)
    back_speed = _speed(fixes, last, after)
    slower = min(out_speed, back_speed)
    faster = max(out_speed, back_speed)
    impossible = slower > limits.impossible_m_s
    if is_long and not impossible:
        return _TRAVEL

    # Somebody who was already going about as fast has only turned round.
    pace = _speed(fixes, previous, before) if previous < before else 0.0
    if faster <= _PACE_FACTOR * pace and pace < FASTEST_FLIGHT_M_S:
        return _TRAVEL

    on_the_ground = _speed(fixes, before, after) <= limits.impossible_m_s
    ratio = SLIGHT_DETOUR_RATIO if impossible and on_the_ground else DETOUR_RATIO
    detour_m = _detour_m(fixes.position, run, _LONG_DETOUR_RATIO if is_long else ratio)
    if detour_m <= least_m:
        return _TRAVEL
    noise_m = _BEYOND_SCATTER * _scatter_m(fixes, run)
    if detour_m <= noise_m:
        return _TRAVEL
    if faster < FASTEST_FLIGHT_M_S and _turns_round(fixes.position, run):
        return _TRAVEL
    if impossible:
        return _IMPOSSIBLE

    # Beside a pause in the log, the speed of one side says nothing.
    out_s = fixes.seconds[first] - fixes.seconds[before]
    back_s = fixes.seconds[after] - fixes.seconds[last]
    beside_pause = max(out_s, back_s) > _PAUSE_FACTOR * min(out_s, back_s)
    if beside_pause and faster > max(limits.impossible_m_s, _ONE_SIDED_PACE_FACTOR * pace):
        return _UNLIKELY
    if faster <= rules.suspect_m_s or _moves_on(fixes, run, limits):
        return _TRAVEL

    past_m = apart(fixes.position, before, after)
    is_same_spot = past_m < min(noise_m, _SAME_SPOT_SHARE * detour_m)  # as far as this logger can tell
    if is_same_spot or _resumes_its_way(fixes, run, slower):
        past_m = 0.0
    past_s = fixes.seconds[after] - fixes.seconds[before]
    climb_m = abs(fixes.altitude_m[first] - fixes.altitude_m[before])
    if not breaks_a_rule(rules, past_m, past_s / fixes.stretch[first], climb_m, faster):
        # No rule holds across a night off, yet a stray at its edge would make it a night out.
        at_edge_of_night = max(out_s, back_s) > _SHORTEST_NIGHT_S and min(out_s, back_s) <= _LONGEST_JUMP_S
        is_sudden = faster > max(_RUNNING_M_S, _ONE_SIDED_PACE_FACTOR * pace)
        return _MAYBE_A_VISIT if at_edge_of_night and is_sudden else _TRAVEL

    # Several fixes that an ordinary ride can reach may be a visit, so it takes more to drop them.
    if fixes.seconds[last] - fixes.seconds[first] > rules.burst_s and faster <= _BRISK_RIDE_M_S:
        may_be_a_stay = slower <= _STEADY_RIDE_M_S and _is_together(fixes.position, run)
        if slower <= _RUNNING_M_S or (may_be_a_stay and not breaks_a_rule(rules, past_m, past_s, climb_m, faster)):
            return _MAYBE_A_VISIT if past_s <= _LONGEST_DOUBTED_VISIT_S else _TRAVEL
    return _UNLIKELY


@numba.njit(cache=True, nogil=True)
def _resumes_its_way(fixes: _Fixes, run: _Run, detour_m_s: float) -> bool:
    """Whether a walk goes on past the run at the pace that it had next to it, as if the run had taken no time."""
    pace = 0.0
    if run.previous < run.before:
        pace = _speed(fixes, run.previous, run.before)
    if run.after + 1 < len(fixes.seconds):
        pace = max(pace, _speed(fixes, run.after, run.after + 1))
    if pace > _RUNNING_M_S or detour_m_s <= max(_RUNNING_M_S, _ONE_SIDED_PACE_FACTOR * pace):
        return False
    return _speed(fixes, run.before, run.after) <= _PACE_FACTOR * pace


@numba.njit(cache=True, nogil=True)
def _speed(fixes: _Fixes, earlier: int, later: int) -> float:
    return apart(fixes.position, earlier, later) / (fixes.seconds[later] - fixes.seconds[earlier])


@numba.njit(cache=True, nogil=True)
def _detour_m(position: np.ndarray, run: _Run, ratio: float) -> float:
    """How near the run comes to the fixes on either side; 0 unless each of its fixes is a detour."""
    past_m = apart(position, run.before, run.after)
    nearest_m = np.inf
    for fix in range(run.first, run.after):
        out_m = apart(position, run.before, fix)
        back_m = apart(position, fix, run.after)
        if out_m + back_m < ratio * past_m:
            return 0.0
        nearest_m = min(nearest_m, out_m, back_m)
    return nearest_m


@numba.njit(cache=True, nogil=True)
def _scatter_m(fixes: _Fixes, run: _Run) -> float:
    """The median distance of the fixes around a run from steady movement between their neighbours."""
    seconds = fixes.seconds
    position = fixes.position
    ordered = np.zeros(2 * _FIXES_FOR_SCATTER)
    count = 0
    for number in range(len(ordered)):
        fix = run.before - 1 - number // 2 if number % 2 else run.after + 1 + number // 2
        if 0 < fix < len(seconds) - 1:
            share = (seconds[fix] - seconds[fix - 1]) / (seconds[fix + 1] - seconds[fix - 1])
            squared = 0.0
            for axis in range(3):
                steady = (1 - share) * position[fix - 1, axis] + share * position[fix + 1, axis]
                squared += (position[fix, axis] - steady) ** 2
            # Sorted by insertion, because np.median takes seconds to compile.
            slot = count
            while slot and ordered[slot - 1] > squared:
                ordered[slot] = ordered[slot - 1]
                slot -= 1
            ordered[slot] = squared
            count += 1
    # Among a few fixes, other strays would pass for scatter.
    return np.sqrt(ordered[count // 2]) if count >= _FIXES_FOR_SCATTER else 0.0


@numba.njit(cache=True, nogil=True)
def _progress(position: np.ndarray, run: _Run, start: int, end: int) -> float:
    """How far a step goes towards the run, as a share of the distance to the run."""
    along = 0.0
    for axis in range(3):
        way = position[run.first, axis] - position[run.before, axis]
        along += way * (position[end, axis] - position[start, axis])
    return along / apart(position, run.before, run.first) ** 2


@numba.njit(cache=True, nogil=True)
def _turns_round(position: np.ndarray, run: _Run) -> bool:
    """Whether the fixes outside the run show both a way towards it and a way back."""
    past = _progress(position, run, run.before, run.after)
    towards = _progress(position, run, run.previous, run.before)
    back = _progress(position, run, min(run.after + 1, len(position) - 1), run.after)
    return max(towards, past) > _LEAST_PROGRESS and max(back, -past) > _LEAST_PROGRESS


@numba.njit(cache=True, nogil=True)
def _moves_on(fixes: _Fixes, run: _Run, limits: DetourLimits) -> bool:
    """Whether the run's own fixes move along one way out and back, at a possible speed."""
    out_m = apart(fixes.position, run.before, run.first)
    moved = False
    for fix in range(run.first + 1, run.after):
        progress = _progress(fixes.position, run, run.before, fix)
        if progress * out_m < _SAME_DIRECTION * apart(fixes.position, run.before, fix):
            return False
        if _speed(fixes, fix - 1, fix) > limits.impossible_m_s:
            return False
        moved |= abs(progress - 1) > _LEAST_PROGRESS
    return moved


@numba.njit(cache=True, nogil=True)
def _is_together(position: np.ndarray, run: _Run) -> bool:
    """Whether the run's fixes are close together, compared with their distance from the track."""
    spread_m = 0.0
    for fix in range(run.first + 1, run.after):
        spread_m = max(spread_m, apart(position, run.first, fix))
    return spread_m < apart(position, run.before, run.first) / 2
