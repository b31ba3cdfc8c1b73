"""Multinomial profile likelihood of a population's size, and the interval that it gives."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq, minimize_scalar
from scipy.special import betaln, ndtri, xlog1py, xlogy

from geoforest.population._capture.poisson import fit_poisson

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


def loglinear_likelihood(design: np.ndarray, counts: np.ndarray) -> Likelihood:
    """Fit the whole table, with the unseen in the cell where all columns but the intercept are 0."""
    whole, seen = np.vstack([np.eye(1, design.shape[1]), design]), counts.sum()

    def likelihood(unseen: float) -> float:
        fitted = fit_poisson(whole, np.r_[unseen, counts]).fitted
        chances = fitted[1:] / fitted.sum()
        return (
            log_orderings(seen, unseen) + xlogy(counts, chances).sum() + xlog1py(unseen, -min(chances.sum(), 1 - 1e-16))
        )

    return likelihood


def removal_likelihood(first_seen: np.ndarray, own_first_chance: bool) -> Likelihood:
    """For Mb and Mbh, where only first captures tell of the size. `first_seen` counts them by list."""
    seen = first_seen.sum()
    later = first_seen[1:] if own_first_chance else first_seen

    def binomial(hits: float, misses: float) -> float:
        return float(xlogy(hits, hits / (hits + misses)) + xlog1py(misses, -hits / (hits + misses))) if misses else 0.0

    def likelihood(unseen: float) -> float:
        misses = float(later @ np.arange(len(later))) + len(later) * unseen
        first = binomial(first_seen[0], later.sum() + unseen) if own_first_chance else 0.0
        return log_orderings(seen, unseen) + binomial(later.sum(), misses) + first

    return likelihood


def profile_interval(likelihood: Likelihood, guess: float, seen: float, confidence: float) -> Interval:
    """The sizes that a likelihood-ratio test would not reject. `high` is infinite where nothing bounds it."""

    def on_log_scale(position: float) -> float:
        return likelihood(np.expm1(position))

    farthest = np.log1p(max(_FARTHEST * seen, 100 * guess))
    peak = minimize_scalar(
        lambda position: -on_log_scale(position),
        bounds=(0, np.log1p(guess) + 2),
        method="bounded",
        options={"xatol": 1e-8},
    )
    top, summit = max((-peak.fun, peak.x), (on_log_scale(0), 0.0))
    cutoff = top - ndtri((1 + confidence) / 2) ** 2 / 2

    def excess(position: float) -> float:
        return on_log_scale(position) - cutoff

    low = 0.0 if excess(0) >= 0 else brentq(excess, 0, summit, xtol=1e-10)
    inner, outer = summit, summit + 0.5
    while outer < farthest and excess(outer) > 0:
        inner, outer = outer, min(2 * outer - summit, farthest)
    high = np.inf if excess(outer) > 0 else brentq(excess, inner, outer, xtol=1e-10)
    return Interval(*np.expm1([summit, low, high]))


def lognormal_interval(seen: float, unseen: float, se: float, confidence: float) -> tuple[float, float]:
    """For a size that has no likelihood of its own: the unseen are taken to be log-normal (Chao 1987)."""
    if not unseen > 0:
        return seen, seen
    factor = np.exp(ndtri((1 + confidence) / 2) * np.sqrt(np.log1p((se / unseen) ** 2)))
    return seen + unseen / factor, seen + unseen * factor
