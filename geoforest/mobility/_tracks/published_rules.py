"""The dissertation's four rules for spikes, and the filter that applies them alone."""

from typing import NamedTuple

import numba
import numpy as np

from geoforest.io.rasters.products import METRES_PER_FOOT
from geoforest.mobility._utilisation.options import UseOptions


class PublishedRules(NamedTuple):
    """The rules' limits in metres and seconds."""

    suspect_m_s: float
    """A fix reached faster than this begins a suspect run."""
    burst_s: float
    """Fixes closer in time than this belong to one run."""
    past_m: np.ndarray
    past_s: np.ndarray
    """For each rule, how close the fixes on either side of the run are."""
    climb_m: np.ndarray
    jump_m_s: np.ndarray
    """For each rule, the height or the speed that the jump into the run exceeds."""


def published_rules(options: UseOptions) -> PublishedRules:
    """The first rule asks for no jump in height or speed, so any speed passes it."""
    return PublishedRules(
        suspect_m_s=options.spike_speed_kmh / 3.6,
        burst_s=float(options.burst_s),
        past_m=np.array(options.spike_distance_m, float),
        past_s=np.array(options.spike_minutes, float) * 60,
        climb_m=np.array([np.inf, *options.spike_height_ft]) * METRES_PER_FOOT,
        jump_m_s=np.array([-1, *options.spike_jump_kmh]) / 3.6,
    )


@numba.njit(cache=True, nogil=True)
def apart(position: np.ndarray, one: int, other: int) -> float:
    """The straight distance in metres between two fixes."""
    total = 0.0
    for axis in range(3):
        total += (position[one, axis] - position[other, axis]) ** 2
    return np.sqrt(total)


@numba.njit(cache=True, nogil=True)
def breaks_a_rule(rules: PublishedRules, past_m: float, past_s: float, climb_m: float, jump_m_s: float) -> bool:
    """Whether, for some rule, the track returns close enough and soon enough after a large enough jump."""
    for rule in range(len(rules.past_m)):
        returns = past_m < rules.past_m[rule] and past_s < rules.past_s[rule]
        if returns and (climb_m > rules.climb_m[rule] or jump_m_s > rules.jump_m_s[rule]):
            return True
    return False


@numba.njit(cache=True, nogil=True)
def published_spikes(
    seconds: np.ndarray,
    position: np.ndarray,
    altitude_m: np.ndarray,
    stretch: np.ndarray,
    rules: PublishedRules,
    max_gap_s: float,
) -> np.ndarray:
    """Whether each fix is in a run that breaks a rule. `stretch` multiplies the rules' time limits.

    Each fix is compared with the last one kept. A fast step begins a run, which takes in the fixes that follow within
    a burst. The run is then judged by the fixes on either side of it.
    """
    spike = np.zeros(len(seconds), np.bool_)
    before = 0
    first = 1
    while first < len(seconds):
        elapsed = seconds[first] - seconds[before]
        speed = apart(position, first, before) / elapsed
        after = first + 1
        dropped = False
        if elapsed > rules.burst_s and speed > rules.suspect_m_s:
            while after < len(seconds) and seconds[after] - seconds[after - 1] < rules.burst_s:
                after += 1
            if after < len(seconds):
                climb_m = abs(altitude_m[first] - altitude_m[before])
                past_m = apart(position, after, before)
                past_s = seconds[after] - seconds[before]
                dropped = breaks_a_rule(rules, past_m, past_s / stretch[first], climb_m, speed)
                # After a gap, the first fix may be wrong. If the next two fixes are close together, they are kept.
                is_cold = before == 0 or seconds[before] - seconds[before - 1] > max_gap_s
                if is_cold and apart(position, after, first) < min(rules.past_m[0], past_m):
                    dropped = False
                    if before == 0 and (climb_m > rules.climb_m[-1] or speed > rules.jump_m_s[-1]):
                        spike[0] = True
        if dropped:
            spike[first:after] = True
        else:
            before = after - 1
        first = after
    return spike
