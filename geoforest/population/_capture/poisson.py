"""Poisson log-linear fits.

The fit is a few lines of Newton's method because the profile intervals need hundreds of fits, and importing
statsmodels alone takes longer than all of them. The tests compare the two.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, xlogy

BELOW_ZERO = -1e-9
"""A coefficient under this is negative by more than rounding."""
_MOST_STEPS = 200
_MOST_HALVINGS = 40
# A fit has converged when a full step would gain less than this in deviance.
_LEAST_GAIN = 1e-10
_HOPELESS_DEVIANCE = 1e15
# Keeps the exponential of a wild trial step finite.
_MOST_LOG_COUNT = 100
_RIDGE = 1e-12
# The designs of one batch of fits hold about this many numbers.
_BATCH_VALUES = 4_000_000


class Fit(NamedTuple):
    """One fitted model."""

    coefficients: np.ndarray
    covariance: np.ndarray
    fitted: np.ndarray
    deviance: float
    loglik: float


def fit_poisson(design: np.ndarray, counts: np.ndarray) -> Fit:
    """Fit by Newton's method, halving any step that makes the fit worse.

    Where a cell's best fitted value is 0, the coefficients run off until that cell no longer matters.
    """

    def deviance_of(coefficients: np.ndarray) -> float:
        with np.errstate(over="ignore", invalid="ignore"):
            linear = design @ coefficients
            return float(2 * np.sum(xlogy(counts, counts) - counts * linear - counts + np.exp(linear)))

    # Start from weighted least squares on the log counts.
    weight = np.sqrt(counts + 0.5)
    coefficients = np.linalg.lstsq(design * weight[:, None], np.log(counts + 0.5) * weight)[0]
    if not deviance_of(coefficients) < _HOPELESS_DEVIANCE:
        coefficients = np.zeros(design.shape[1])
    deviance = deviance_of(coefficients)
    rounding = 1e-13 * counts.sum()
    for _ in range(_MOST_STEPS):
        fitted = np.exp(design @ coefficients)
        weight = np.sqrt(fitted) + 1e-150  # never 0, because it divides
        step = np.linalg.lstsq(design * weight[:, None], (counts - fitted) / weight)[0]
        # What a full step would gain is free of the rounding that blurs the deviance of large counts.
        gain = float(step @ (design.T @ (counts - fitted)))
        for halvings in range(_MOST_HALVINGS):
            trial = coefficients + step / 2**halvings
            trial_deviance = deviance_of(trial)
            if trial_deviance <= deviance + rounding:
                break
        else:
            break  # no part of the step helps
        coefficients = trial
        deviance = trial_deviance
        if gain < _LEAST_GAIN:
            break

    fitted = np.exp(design @ coefficients)
    covariance_root = np.linalg.pinv(design * np.sqrt(fitted)[:, None], rcond=1e-13)
    return Fit(
        coefficients=coefficients,
        covariance=covariance_root @ covariance_root.T,
        fitted=fitted,
        deviance=max(deviance, 0.0),
        loglik=float(np.sum(xlogy(counts, fitted) - fitted - gammaln(counts + 1))),
    )


class Fits(NamedTuple):
    """One value for each of many fits."""

    intercept: np.ndarray
    intercept_variance: np.ndarray
    loglik: np.ndarray


def fit_many(design: np.ndarray, used: np.ndarray, counts: np.ndarray, vanishing: np.ndarray) -> Fits:
    """Fit many models, or one model to many tables, all at once.

    `used`, `counts` and `vanishing` have a row for each fit: the columns of `design` that it takes, its counts, and
    the cells that it fits with 0.
    """
    batch_size = max(1, _BATCH_VALUES // design.size)
    parts = []
    for start in range(0, len(counts), batch_size):
        batch = slice(start, start + batch_size)
        parts.append(_fit_batch(design, used[batch], counts[batch], vanishing[batch]))
    return Fits(
        intercept=np.concatenate([part.intercept for part in parts]),
        intercept_variance=np.concatenate([part.intercept_variance for part in parts]),
        loglik=np.concatenate([part.loglik for part in parts]),
    )


def _fit_batch(design: np.ndarray, used: np.ndarray, counts: np.ndarray, vanishing: np.ndarray) -> Fits:
    """Newton's method on a stack of fits. Each leaves the `active` ones when it has converged."""
    n_columns = design.shape[1]
    diagonal = np.arange(n_columns)
    kept = ~vanishing

    def solve(fits: np.ndarray, weights: np.ndarray, right_side: np.ndarray) -> np.ndarray:
        """Solve the weighted normal equations of these fits. An unused column gets 0."""
        both_used = used[fits, :, None] & used[fits, None, :]
        matrix = (design.T * weights[:, None, :]) @ design * both_used
        # The small ridge holds still the coefficients that no remaining cell depends on.
        matrix[:, diagonal, diagonal] = matrix[:, diagonal, diagonal] * (1 + _RIDGE) + _RIDGE
        return np.linalg.solve(matrix, (right_side * used[fits])[..., None])[..., 0]

    def fitted_and_loglik(fits: np.ndarray, coefficients: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        linear = np.minimum(coefficients @ design.T, _MOST_LOG_COUNT)
        fitted = np.exp(linear) * kept[fits]
        return fitted, (counts[fits] * linear - fitted).sum(axis=1)

    every_fit = np.arange(len(counts))
    first_weights = (counts + 0.5) * kept
    coefficients = solve(every_fit, first_weights, (first_weights * np.log(counts + 0.5)) @ design)
    fitted, loglik = fitted_and_loglik(every_fit, coefficients)
    active = every_fit
    for _ in range(_MOST_STEPS):
        score = (counts[active] - fitted[active]) @ design
        step = solve(active, fitted[active], score)
        gain = (step * score).sum(axis=1)
        least_loglik = loglik[active] - 1e-12 * np.abs(loglik[active])
        for _ in range(_MOST_HALVINGS):
            fitted[active], loglik[active] = fitted_and_loglik(active, coefficients[active] + step)
            is_worse = loglik[active] < least_loglik
            if not is_worse.any():
                break
            step[is_worse] /= 2
        coefficients[active] += step
        active = active[gain > _LEAST_GAIN]
        if not len(active):
            break
    covariance_with_intercept = solve(every_fit, fitted, np.eye(1, n_columns))
    return Fits(
        intercept=coefficients[:, 0],
        intercept_variance=covariance_with_intercept[:, 0],
        loglik=loglik - gammaln(counts + 1).sum(axis=1),
    )
