"""The number of true pairs, from their excess at each gap in age and schooling, when recall is not perfect.

Adding up the excess over a wide window of ages would be right, but mostly noise. So many patterns of error are fitted,
from exact recall to heavy tails, and each counts as far as the data support it. The doubt between them goes into the
interval.
"""

import itertools
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr, softmax

from geoforest.population._linkage.gaps import FAR, LAST_GAP, NEAR, SAME, SHAPE, UNKNOWN

# The gap between two ages that one person gave is normal, with one of these standard deviations in years.
_USUAL_SDS = (0.3, 0.55, 0.8, 1.1, 1.5, 2.0, 2.6, 3.3, 4.2, 5.4, 7.0)
# A share of the people may recall much worse. These are their standard deviations and shares, with prior weights.
_POOR_SDS = {1.5: 0.7, 2.5: 0.7, 4.0: 1.0, 6.0: 0.7, 9.0: 0.2}
_POOR_SHARES = {0.1: 0.7, 0.22: 1.0, 0.36: 1.0, 0.52: 0.7, 0.75: 0.4}
_PRIOR_OF_TAIL = 0.35
# Where most people give exactly the same age twice, it is unlikely that all do.
_NEARLY_EXACT_SD = 0.6
_PRIOR_OF_TAIL_IF_EXACT = 0.85
# Lists that were made at different times, and have no dates, differ by about this many years for everybody.
_SHIFTS = (1, 2, 3)
_PRIOR_OF_SHIFT = 0.03
# The share of true pairs whose schooling differs within the tolerance, and beyond it, with prior weights.
_NEAR_SHARES = {0.01: 0.4, 0.15: 1.0, 0.27: 0.25, 0.42: 0.06, 0.62: 0.02}
# Where ages are recalled badly less can be presumed about schooling, so the same shares get flatter weights.
_BAD_RECALL_SD = 1.8
_NEAR_PRIORS_IF_BAD_RECALL = (1.0, 0.55, 0.35, 0.35, 0.25)
_FAR_SHARES = {0.0: 0.98, 0.15: 0.02}
# No pattern is exact: each cell may be off by this part of itself. With much data the fit so becomes a plain sum.
_MISFIT = 0.1
# Nor can the total be trusted to better than this part of itself. That matters only where lists hold most people.
_LEAST_ERROR = 0.015


class Evidence(NamedTuple):
    """Tables by age gap and class of schooling."""

    excess: np.ndarray
    noise: np.ndarray
    """The variance of `excess` that strangers cause."""
    strangers: np.ndarray
    """How pairs of strangers are spread over the table. Any multiple of it, the baseline, may be left in `excess`."""
    by_schooling: bool = True
    """Whether each class of schooling has a baseline of its own."""

    def over_baseline(self, tables: np.ndarray) -> np.ndarray:
        """Sums over the cells that share a baseline."""
        return tables.sum(axis=-2 if self.by_schooling else (-2, -1), keepdims=True)

    def beyond_baseline(self, tables: np.ndarray, precision: np.ndarray) -> np.ndarray:
        """What is left of each table once the baseline that fits best is taken away."""
        weighted = precision * self.strangers
        multiple = self.over_baseline(weighted * tables) / self.over_baseline(weighted * self.strangers)
        return tables - multiple * self.strangers


class TruePairs(NamedTuple):
    """The true pairs under each pattern of error."""

    support: np.ndarray
    """Adds up to 1."""
    totals: np.ndarray
    sds: np.ndarray
    table: np.ndarray
    """By age gap and class of schooling, averaged over the patterns."""

    def quantile(self, share: float) -> float:
        def below(total: float) -> float:
            return float(self.support @ ndtr((total - self.totals) / self.sds)) - share

        return float(brentq(below, (self.totals - 10 * self.sds).min(), (self.totals + 10 * self.sds).max()))

    @property
    def variance(self) -> float:
        return float(self.support @ (self.sds**2 + (self.totals - self.support @ self.totals) ** 2))


def _bell(sd: float, shift: float = 0) -> np.ndarray:
    gaps = np.arange(LAST_GAP + 1)
    density = np.exp(-0.5 * ((gaps - shift) / sd) ** 2) + np.exp(-0.5 * ((gaps + shift) / sd) ** 2)
    density[LAST_GAP] = 0
    return density / (2 * density.sum() - density[0])


@cache
def _age_patterns() -> tuple[np.ndarray, np.ndarray]:
    """For each pattern, how much likelier each age gap is for one person than for strangers; and the prior weights."""
    patterns = []
    priors = []
    for usual in _USUAL_SDS:
        tails = [(sd, share) for sd, share in itertools.product(_POOR_SDS, _POOR_SHARES) if sd > 1.4 * usual]
        weights = np.array([_POOR_SDS[sd] * _POOR_SHARES[share] for sd, share in tails])
        patterns += [_bell(usual), *(_bell(usual, shift) for shift in _SHIFTS)]
        tail = _PRIOR_OF_TAIL_IF_EXACT if usual < _NEARLY_EXACT_SD else _PRIOR_OF_TAIL
        priors += [1 - tail - _PRIOR_OF_SHIFT, *[_PRIOR_OF_SHIFT / len(_SHIFTS)] * len(_SHIFTS)]
        patterns += [(1 - share) * _bell(usual) + share * _bell(sd) for sd, share in tails]
        priors += list(tail * weights / (sum(_POOR_SDS.values()) * sum(_POOR_SHARES.values())))
    return np.array(patterns), np.array(priors)


def _patterns(strangers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The share of true pairs in each cell under each pattern, and the patterns' prior weights."""
    ratios, age_priors = _age_patterns()
    # Ages that heap on round numbers make some gaps commoner, for one person just as for strangers.
    ages = ratios * strangers.sum(axis=1)
    ages /= ages.sum(axis=1, keepdims=True)
    classes = strangers.sum(axis=0) / strangers.sum()
    near, far = np.array(list(itertools.product(_NEAR_SHARES, _FAR_SHARES))).T
    # Two answers that are each a little off are sometimes off in opposite directions.
    far = far + near**2 / 5
    schooling = np.zeros((len(near), SHAPE[1]))
    schooling[:, SAME] = (1 - near) * (1 - far)
    schooling[:, NEAR] = near * (1 - far)
    schooling[:, FAR] = far
    # A class that no pair falls in, as when schooling was not asked, holds no true pair either.
    schooling = (schooling + 1e-9) * (classes > 1e-6)
    schooling[:, UNKNOWN] = 0
    schooling *= (1 - classes[UNKNOWN]) / np.maximum(schooling.sum(axis=1, keepdims=True), 1e-12)
    schooling[:, UNKNOWN] = classes[UNKNOWN]
    shares = ages[:, None, :, None] * schooling[None, :, None, :]
    age_sds = np.sqrt(2 * ratios @ np.arange(SHAPE[0]) ** 2)
    near_priors = np.where(age_sds[:, None] > _BAD_RECALL_SD, _NEAR_PRIORS_IF_BAD_RECALL, list(_NEAR_SHARES.values()))
    near_priors /= near_priors.sum(axis=1, keepdims=True)
    priors = np.outer(age_priors[:, None] * near_priors, list(_FAR_SHARES.values()))
    return shares.reshape(-1, *SHAPE), priors.ravel()


def _total(tables: np.ndarray) -> np.ndarray:
    return tables.sum(axis=(-2, -1), keepdims=True)


def fit_true_pairs(evidence: Evidence) -> TruePairs:
    """Weighted least squares under each pattern, with a random departure from the pattern in each cell."""
    excess, noise, strangers, _ = evidence
    shares, priors = _patterns(strangers)
    departure = np.zeros_like(shares)
    # The departures grow with the number of true pairs, so a first fit finds that number.
    for is_first in (True, False):
        precision = 1 / (noise + departure)
        signal = evidence.beyond_baseline(shares, precision)
        information = _total(precision * signal**2) + 1e-12
        size = _total(precision * signal * excess) / information
        if is_first:
            expected = np.maximum(size, 1) * shares
            departure = expected + (_MISFIT * expected) ** 2
    residuals = evidence.beyond_baseline(excess, precision) - size * signal
    kept = departure * precision
    tables = size * shares + kept * residuals

    baseline_information = evidence.over_baseline(precision * strangers**2)
    variances = _total(departure * (1 - kept)) + (1 - _total(kept * signal)) ** 2 / information
    variances += _total(evidence.over_baseline(kept * strangers) ** 2 / baseline_information)
    variances += (_LEAST_ERROR * size) ** 2
    deviance = _total(precision * residuals**2 - np.log(precision)) + _total(np.log(baseline_information))
    support = softmax(np.log(priors) - deviance.ravel() / 2)
    return TruePairs(support, _total(tables).ravel(), np.sqrt(variances.ravel()), np.tensordot(support, tables, 1))
