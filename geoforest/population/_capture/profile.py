"""Multinomial profile likelihood of a population's size, and the interval that it gives."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq, minimize_scalar
from scipy.special import betaln, xlog1py, xlogy

from geoforest.population._capture.poisson import fit_poisson
from geoforest.population._shared.estimates import normal_quantile

Likelihood = Callable[[float], float]
"""The log-likelihood, up to a constant, of a number of unseen people."""

# An upper limit past this many times those seen is no limit.
_FARTHEST = 1e6


class Interval(NamedTuple):
    """In unseen people."""

    best: float
    low: float
    high: float


def log_orderings(seen: float, unseen: float) -> float:
    """log(N! / (N - n)!) less a constant, without the cancellation of two huge factorials."""
    return float(-betaln(unseen + 1, seen))


def allowed_drop(confidence: float) -> float:
    """How far the log-likelihood may fall from its peak within an interval: 1.92 at 95%."""
    return normal_quantile(confidence) ** 2 / 2


def loglinear_likelihood(design: np.ndarray, counts: np.ndarray) -> Likelihood:
    """Fit the whole table, with the unseen in the cell where all columns but the intercept are 0."""
    unseen_row = np.eye(1, design.shape[1])
    whole_design = np.vstack([unseen_row, design])
    seen = counts.sum()

    def likelihood(unseen: float) -> float:
        fitted = fit_poisson(whole_design, np.concatenate([[unseen], counts])).fitted
        chances = fitted[1:] / fitted.sum()
        chance_seen = min(chances.sum(), 1 - 1e-16)
        return log_orderings(seen, unseen) + xlogy(counts, chances).sum() + xlog1py(unseen, -chance_seen)

    return likelihood


def _binomial_loglik(hits: float, misses: float) -> float:
    """At the chance that fits best."""
    if not misses:
        return 0.0
    chance = hits / (hits + misses)
    return float(xlogy(hits, chance) + xlog1py(misses, -chance))


def removal_likelihood(newcomers: np.ndarray, own_first_chance: bool) -> Likelihood:
    """For Mb and Mbh, where only first captures tell of the size. `newcomers` counts them by list."""
    seen = newcomers.sum()
    # These lists share one chance of a first capture.
    comparable = newcomers[1:] if own_first_chance else newcomers
    misses_of_seen = float(comparable @ np.arange(len(comparable)))

    def likelihood(unseen: float) -> float:
        misses = misses_of_seen + len(comparable) * unseen
        loglik = log_orderings(seen, unseen) + _binomial_loglik(comparable.sum(), misses)
        if own_first_chance:
            loglik += _binomial_loglik(newcomers[0], comparable.sum() + unseen)
        return loglik

    return likelihood


def profile_interval(likelihood: Likelihood, guess: float, seen: float, confidence: float) -> Interval:
    """The numbers unseen that a likelihood-ratio test would not reject. `high` is infinite where nothing bounds it.

    The search starts from a `guess` of the unseen, and works on positions, which are log(1 + unseen).
    """

    def on_log_scale(position: float) -> float:
        return likelihood(np.expm1(position))

    found = minimize_scalar(
        lambda position: -on_log_scale(position),
        bounds=(0, np.log1p(guess) + 2),
        method="bounded",
        options={"xatol": 1e-8},
    )
    # The bounded search never tries its ends, and the peak may be at nobody unseen.
    height, peak = max((-found.fun, found.x), (on_log_scale(0), 0.0))
    cutoff = height - allowed_drop(confidence)

    def above_cutoff(position: float) -> float:
        return on_log_scale(position) - cutoff

    low = 0.0 if above_cutoff(0) >= 0 else brentq(above_cutoff, 0, peak, xtol=1e-10)

    # Double the distance from the peak until the upper limit lies between `inner` and `outer`.
    farthest = np.log1p(max(_FARTHEST * seen, 100 * guess))
    inner = peak
    outer = peak + 0.5
    while outer < farthest and above_cutoff(outer) > 0:
        inner = outer
        outer = min(2 * outer - peak, farthest)
    high = np.inf if above_cutoff(outer) > 0 else brentq(above_cutoff, inner, outer, xtol=1e-10)
    return Interval(*np.expm1([peak, low, high]))


def lognormal_interval(seen: float, unseen: float, se: float, confidence: float) -> tuple[float, float]:
    """For a size that has no likelihood of its own: the unseen are taken to be log-normal (Chao 1987)."""
    if not unseen > 0:
        return seen, seen
    log_sd = np.sqrt(np.log1p((se / unseen) ** 2))
    factor = np.exp(normal_quantile(confidence) * log_sd)
    return seen + unseen / factor, seen + unseen * factor
