"""Shares under a stratified cluster design, by Taylor linearisation; their pooling; and the size that they give."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from geoforest._errors import InputError
from geoforest.io._surveys import Design


class Estimate(NamedTuple):
    """A value with its standard error and Wald interval."""

    estimate: float
    se: float
    ci_low: float
    ci_high: float


def wald(value: float, se: float, confidence: float, most: float = 1.0) -> Estimate:
    half = ndtri((1 + confidence) / 2) * se
    return Estimate(*map(float, (value, se, np.maximum(value - half, 0), np.minimum(value + half, most))))


def design_share(design: Design, verdict: np.ndarray, domain: np.ndarray, confidence: float) -> Estimate:
    """The share of 1s among the answered rows of a domain. Every sampled cluster counts, with or without such rows."""
    weights = design.weights * (domain & ~np.isnan(verdict))
    if not weights.sum():
        return Estimate(*[np.nan] * 4)
    values = np.nan_to_num(verdict)
    share = weights @ values / weights.sum()
    totals = np.bincount(design.cluster, weights * (values - share) / weights.sum())
    n = np.bincount(design.stratum_of_cluster)
    centre = np.where(n > 1, np.bincount(design.stratum_of_cluster, totals) / n, 0)
    squares = np.bincount(design.stratum_of_cluster, (totals - centre[design.stratum_of_cluster]) ** 2)
    variances = (1 - design.sampled) * n / np.maximum(n - 1, 1) * squares
    if design.single_cluster == "adjust":
        variance = variances.sum()
    else:
        variance = variances[~design.lonely].sum()
        variance *= len(n) / (~design.lonely).sum() if design.single_cluster == "average" else 1
    return wald(share, np.sqrt(variance), confidence)


def pool_shares(shares: Iterable[float], ses: Iterable[float], *, confidence: float = 0.95) -> Estimate:
    """Pool several surveys' shares by inverse variance. Here, the dissertation's Table 2.10:

    >>> pooled = pool_shares([0.602, 0.635, 0.659], [0.00577, 0.00794, 0.00485])
    >>> round(pooled.estimate, 3), round(pooled.se, 5)
    (0.635, 0.00336)
    """
    values, errors = np.array(list(shares), float), np.array(list(ses), float)
    if not len(values) or values.shape != errors.shape or not ((values >= 0) & (values <= 1) & (errors >= 0)).all():
        raise InputError("Pooling needs shares from 0 to 1, and a standard error of 0 or more for each.")
    if (errors == 0).any():  # a census outweighs every sample
        return wald(values[errors == 0].mean(), 0, confidence)
    return wald(np.average(values, weights=errors**-2), np.sum(errors**-2) ** -0.5, confidence)


def size_from_shares(
    *,
    share: float,
    share_se: float,
    adult_share: float,
    adult_share_se: float,
    population: float,
    confidence: float = 0.95,
) -> Estimate:
    """Equation 2.1: the share of adults who go, times the share who are adults, times everybody.

    The interval is the delta method's, with the two shares taken as independent.

    >>> size_from_shares(share=0.1, share_se=0.01, adult_share=0.5, adult_share_se=0, population=10_000)[:2]
    (500.0, 50.0)
    """
    if share < 0 or share > 1 or adult_share < 0 or adult_share > 1 or min(share_se, adult_share_se, population) < 0:
        raise InputError("Shares run from 0 to 1, not to 100; standard errors and the population cannot be negative.")
    se = population * np.hypot(adult_share * share_se, share * adult_share_se)
    return wald(share * adult_share * population, se, confidence, population)
