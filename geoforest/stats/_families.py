"""Likelihoods and their derivatives in the linear predictor `eta` and in log dispersion, which is -log(theta).

A row's prior weight multiplies its log likelihood.
"""

from functools import cached_property
from typing import Generic, NamedTuple, Self, TypeVar

import numpy as np
from scipy.special import expit, gammaln, xlog1py, xlogy

# Differences of gamma functions lose every digit at large theta, so counts up to this are summed term by term.
_SUMMED = 5000
_LARGEST_ETA = 100.0

Value = TypeVar("Value")


class Derivatives(NamedTuple, Generic[Value]):
    first: Value
    second: Value


class Dispersion(NamedTuple):
    """First and second derivatives in log dispersion of the log likelihood, the scores and the weights."""

    loglik: Derivatives[float]
    score: Derivatives[np.ndarray]
    weight: Derivatives[np.ndarray]
    weight_slope: np.ndarray
    """The mixed derivative of the weights, in log dispersion and eta."""
    saturation: float
    """The typical share of the variance that is due to dispersion."""


class Poisson:
    """Counts whose variance is their mean. The other families have the same methods; only one of them uses `theta`."""

    def __init__(self, y: np.ndarray, trials: np.ndarray, prior: np.ndarray | None = None) -> None:
        self.y = y
        self.trials = trials
        self.prior = np.ones(y.shape) if prior is None else prior

    def of_rows(self, rows: np.ndarray) -> Self:
        """The same family for some of the rows."""
        return type(self)(self.y[rows], self.trials[rows], self.prior[rows])

    def _total(self, values: np.ndarray) -> float:
        return float((self.prior * values).sum())

    @staticmethod
    def mean(eta: np.ndarray) -> np.ndarray:
        return np.exp(np.minimum(eta, _LARGEST_ETA))

    @staticmethod
    def link(mean: np.ndarray) -> np.ndarray:
        return np.log(np.maximum(mean, 1e-12))

    def rough_mean(self) -> np.ndarray:
        """A first guess of each row's mean, which is never zero."""
        return (self.y + self.y.mean()) / 2

    def constant(self, theta: float) -> float:
        """The part of the log likelihood that is free of eta."""
        return self._orderings

    @cached_property
    def _orderings(self) -> float:
        return -self._total(gammaln(self.y + 1))

    def kernel(self, eta: np.ndarray, theta: float) -> float:
        """The part of the log likelihood that depends on eta."""
        return self._total(self.y * np.minimum(eta, _LARGEST_ETA) - self.mean(eta))

    def score_and_weight(self, eta: np.ndarray, theta: float) -> tuple[np.ndarray, np.ndarray]:
        """The first derivative of each row's log likelihood in eta, and minus the second."""
        mean = self.mean(eta)
        return self.prior * (self.y - mean), self.prior * mean

    def weight_slopes(self, eta: np.ndarray, theta: float) -> tuple[np.ndarray, np.ndarray]:
        """First and second derivatives of the weights in eta."""
        weight = self.prior * self.mean(eta)
        return weight, weight

    def expected_weight(self, eta: np.ndarray, theta: float) -> np.ndarray:
        """The weights, averaged over the counts that the model expects."""
        return self.score_and_weight(eta, theta)[1]

    def variance(self, mean: np.ndarray, theta: float) -> np.ndarray:
        return mean * (1 + mean / theta) / self.prior

    def deviances(self, mean: np.ndarray, theta: float) -> np.ndarray:
        """Twice each row's loss of log likelihood against a perfect fit."""
        return 2 * self.prior * (xlogy(self.y, self.y) - xlogy(self.y, mean) - self.y + mean)


class NegativeBinomial(Poisson):
    """Counts whose variance is `mean + mean**2 / theta`."""

    @cached_property
    def _tally(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The numbers from 0 up, the weight of the counts above each, and the rows too large to be summed so."""
        at_most = np.cumsum(np.bincount(np.minimum(self.y, _SUMMED).astype(int), self.prior))
        return np.arange(len(at_most), dtype=float), at_most[-1] - at_most, np.flatnonzero(self.y > _SUMMED)

    def constant(self, theta: float) -> float:
        return self._orderings + float(self._rising(theta)[0])

    def _rising(self, theta: float) -> np.ndarray:
        """The sum of log(1 + j / theta) over j below each count, and its two derivatives in log dispersion."""

        def terms(j: np.ndarray) -> np.ndarray:
            return np.array([np.log1p(j / theta), j / (theta + j), j * theta / (theta + j) ** 2])

        def euler_maclaurin(j: np.ndarray) -> np.ndarray:
            logs = np.log1p(j / theta)
            total = theta + j
            integrals = np.array([total * logs - j, j - theta * logs, theta * (logs - j / total)])
            slopes = np.array([1 / total, theta / total**2, theta * (theta - j) / total**3])
            return integrals - terms(j) / 2 + slopes / 12

        steps, exceeding, large = self._tally
        beyond = euler_maclaurin(self.y[large]) - euler_maclaurin(np.array([_SUMMED]))
        return terms(steps) @ exceeding + beyond @ self.prior[large]

    def kernel(self, eta: np.ndarray, theta: float) -> float:
        eta = np.minimum(eta, _LARGEST_ETA)
        return self._total(self.y * eta - (self.y + theta) * np.log1p(np.exp(eta) / theta))

    def _shares(self, eta: np.ndarray, theta: float) -> tuple[np.ndarray, np.ndarray]:
        """The share of each row's variance that is due to dispersion, and the rest."""
        mean = self.mean(eta)
        return mean / (mean + theta), theta / (mean + theta)

    def score_and_weight(self, eta: np.ndarray, theta: float) -> tuple[np.ndarray, np.ndarray]:
        share, rest = self._shares(eta, theta)
        return self.prior * (self.y * rest - theta * share), self.prior * (self.y + theta) * share * rest

    def weight_slopes(self, eta: np.ndarray, theta: float) -> tuple[np.ndarray, np.ndarray]:
        share, rest = self._shares(eta, theta)
        weight = self.prior * (self.y + theta) * share * rest
        return weight * (rest - share), weight * (1 - 6 * share * rest)

    def expected_weight(self, eta: np.ndarray, theta: float) -> np.ndarray:
        return self.prior * theta * self._shares(eta, theta)[0]

    def deviances(self, mean: np.ndarray, theta: float) -> np.ndarray:
        y = self.y
        return 2 * self.prior * (xlogy(y, y) - xlogy(y, mean) - (y + theta) * np.log1p((y - mean) / (mean + theta)))

    def dispersion(self, eta: np.ndarray, theta: float) -> Dispersion:
        share, rest = self._shares(eta, theta)
        both = share * rest
        weight = self.prior * (self.y + theta) * both
        slope, bend = self.weight_slopes(eta, theta)
        weighted_theta = self.prior * theta
        logs = weighted_theta * np.log1p(self.mean(eta) / theta)

        _, gradient, curvature = self._rising(theta)
        return Dispersion(
            loglik=Derivatives(
                gradient + (logs - self.prior * (self.y + theta) * share).sum(),
                curvature + (2 * weighted_theta * share - logs - weight).sum(),
            ),
            score=Derivatives(weighted_theta * share - weight, weighted_theta * (2 * both - share) - slope),
            weight=Derivatives(slope - weighted_theta * both, bend + weighted_theta * both * (1 - 2 * (rest - share))),
            weight_slope=bend - weighted_theta * both * (rest - share),
            saturation=float((share**3).sum() / (share**2).sum()),
        )


class Binomial(Poisson):
    """Successes out of `trials`, with a logit link. The mean is the probability."""

    @staticmethod
    def mean(eta: np.ndarray) -> np.ndarray:
        return expit(eta)

    @staticmethod
    def link(mean: np.ndarray) -> np.ndarray:
        return np.log(np.maximum(mean, 1e-12) / np.maximum(1 - mean, 1e-12))

    def rough_mean(self) -> np.ndarray:
        return (self.y + self.y.sum() / self.trials.sum()) / (self.trials + 1)

    def constant(self, theta: float) -> float:
        return self._orderings + self._total(gammaln(self.trials + 1) - gammaln(self.trials - self.y + 1))

    def kernel(self, eta: np.ndarray, theta: float) -> float:
        return self._total(self.y * eta - self.trials * np.logaddexp(0, eta))

    def score_and_weight(self, eta: np.ndarray, theta: float) -> tuple[np.ndarray, np.ndarray]:
        chance = expit(eta)
        rest = expit(-eta)
        score = self.y * rest - (self.trials - self.y) * chance
        return self.prior * score, self.prior * self.trials * chance * rest

    def weight_slopes(self, eta: np.ndarray, theta: float) -> tuple[np.ndarray, np.ndarray]:
        chance = expit(eta)
        rest = expit(-eta)
        weight = self.prior * self.trials * chance * rest
        return weight * (rest - chance), weight * (1 - 6 * chance * rest)

    def variance(self, mean: np.ndarray, theta: float) -> np.ndarray:
        return self.trials * mean * (1 - mean) / self.prior

    def deviances(self, mean: np.ndarray, theta: float) -> np.ndarray:
        y = self.y
        failures = self.trials - self.y
        best = xlogy(y, y) + xlogy(failures, failures) - xlogy(self.trials, self.trials)
        return 2 * self.prior * (best - xlogy(y, mean) - xlog1py(failures, -mean))


Family = Poisson
FAMILIES: dict[str, type[Family]] = {"nb": NegativeBinomial, "poisson": Poisson, "binomial": Binomial}
