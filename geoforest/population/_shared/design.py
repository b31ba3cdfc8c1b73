"""Shares under a stratified cluster design, by Taylor linearisation; their pooling; and the size that they give."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit, ndtri, stdtrit

from geoforest._core.errors import InputError
from geoforest.population._survey.inputs import Design

# A share, or its standard error, is computed to about 1e-16. What is nearer than this to 0 or 1 is taken for it.
ROUNDING = 1e-12


class Estimate(NamedTuple):
    """A value with its standard error and interval."""

    estimate: float
    se: float
    ci_low: float
    ci_high: float


def wald(value: float, se: float, confidence: float, most: float = 1.0) -> Estimate:
    half = ndtri((1 + confidence) / 2) * se
    return Estimate(*map(float, (value, se, np.maximum(value - half, 0), np.minimum(value + half, most))))


def logit_interval(share: float, se: float, degrees: float, confidence: float) -> Estimate:
    """Student's interval for the log odds, turned back into shares. It leans away from 0 and 1, as the truth does."""
    if not ROUNDING < share < 1 - ROUNDING:
        return wald(share, se, confidence)
    half = stdtrit(degrees, (1 + confidence) / 2) * se / (share * (1 - share))
    low, high = expit(logit(share) + np.array([-half, half]))
    return Estimate(*map(float, (share, se, min(low, share), max(high, share))))


def degrees_of_freedom(design: Design, domain: np.ndarray) -> int:
    """The clusters less the strata that hold somebody of the domain, as R's `degf` counts them, and at least 1."""
    clusters = np.unique(design.cluster[domain & (design.weights > 0)])
    strata = np.unique(design.stratum_of_cluster[clusters])
    return max(len(clusters) - len(strata), 1)


def product_interval(one: tuple[float, float, float], other: tuple[float, float, float]) -> tuple[float, float]:
    """From each factor's estimate, low and high: their distances add in squares on the log scale (Zou's MOVER).

    >>> np.round(product_interval((100, 50, 200), (0.5, 0.5, 0.5))).tolist()
    [25.0, 100.0]
    """
    if not one[0] * other[0]:
        return 0.0, one[2] * other[2]
    with np.errstate(divide="ignore"):
        down, up = np.hypot(np.log(np.divide(one[1:], one[0])), np.log(np.divide(other[1:], other[0])))
    return one[0] * other[0] * np.exp(-down), one[0] * other[0] * np.exp(up)


def product(one: Estimate, other: Estimate, scale: float = 1.0) -> Estimate:
    """The product of two independent estimates and an exact `scale`. Its interval keeps the lean of theirs."""
    se = np.hypot(other.estimate * one.se, one.estimate * other.se)
    low, high = product_interval((one.estimate, one.ci_low, one.ci_high), (other.estimate, other.ci_low, other.ci_high))
    return Estimate(*(float(scale * value) for value in (one.estimate * other.estimate, se, low, high)))


def design_share(design: Design, verdict: np.ndarray, domain: np.ndarray, confidence: float) -> Estimate:
    """The share of 1s among the answered rows of a domain. Every sampled cluster counts, with or without such rows."""
    weights = design.weights * (domain & ~np.isnan(verdict))
    if not weights.sum():
        return Estimate(*[np.nan] * 4)
    values = np.nan_to_num(verdict)
    yes = weights @ values
    no = weights @ (1 - values)
    # Dividing by the sum of the weights would leave the share of everybody a rounding error above or below 1.
    share = yes / (yes + no)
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
    is_census = (design.sampled >= 1).all()
    degrees = degrees_of_freedom(design, domain)
    if np.sqrt(variance) >= ROUNDING or is_census:
        return logit_interval(share, np.sqrt(variance), degrees, confidence)
    effective_people = weights.sum() ** 2 / (weights @ weights)
    if yes and no:
        # Clusters that happen to be alike show no variance. People drawn one by one would show this much.
        se = np.sqrt(share * (1 - share) / effective_people)
        return logit_interval(share, se, degrees, confidence)._replace(se=0.0)
    # Nor is there any where all answer alike. The exact binomial limit says what the sample could have missed.
    missed = float(1 - ((1 - confidence) / 2) ** (1 / effective_people))
    return Estimate(1.0, 0.0, 1 - missed, 1.0) if yes else Estimate(0.0, 0.0, 0.0, missed)


def pool_shares(shares: Iterable[float], ses: Iterable[float], *, confidence: float = 0.95) -> Estimate:
    """Pool several surveys' shares by inverse variance. Here, the dissertation's Table 2.10:

    >>> pooled = pool_shares([0.602, 0.635, 0.659], [0.00577, 0.00794, 0.00485])
    >>> round(pooled.estimate, 3), round(pooled.se, 5)
    (0.635, 0.00336)
    """
    values, errors = np.array(list(shares), float), np.array(list(ses), float)
    are_shares = ((values >= -ROUNDING) & (values <= 1 + ROUNDING)).all()
    if not len(values) or values.shape != errors.shape or not are_shares or not (errors >= 0).all():
        raise InputError("Pooling needs shares from 0 to 1, and a standard error of 0 or more for each.")
    values = values.clip(0, 1)
    is_exact = errors < ROUNDING
    if is_exact.any():  # a census outweighs every sample
        return wald(values[is_exact].mean(), 0, confidence)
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

    The interval is the delta method's, as published, with the two shares taken as independent. It suits surveys of
    many clusters. `survey_estimate` knows the design, and gives an interval that holds with few.

    >>> size_from_shares(share=0.1, share_se=0.01, adult_share=0.5, adult_share_se=0, population=10_000)[:2]
    (500.0, 50.0)
    """
    beyond = any(each < -ROUNDING or each > 1 + ROUNDING for each in (share, adult_share))
    if beyond or min(share_se, adult_share_se, population) < 0:
        raise InputError("Shares run from 0 to 1, not to 100; standard errors and the population cannot be negative.")
    se = population * np.hypot(adult_share * share_se, share * adult_share_se)
    return wald(share * adult_share * population, se, confidence, population)
