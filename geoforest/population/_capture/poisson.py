"""Poisson log-linear fits, and whether their parameters exist.

The fit is a few lines of Newton's method because the profile intervals need hundreds of fits, and importing
statsmodels alone takes longer than all of them. The tests compare the two.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import lsq_linear, nnls
from scipy.special import gammaln, xlogy

_MOST_STEPS = 200
_BATCH_VALUES = 4_000_000


class Fit(NamedTuple):
    coefficients: np.ndarray
    covariance: np.ndarray
    fitted: np.ndarray
    deviance: float
    loglik: float


def fit_poisson(design: np.ndarray, counts: np.ndarray) -> Fit:
    """Where a cell's best fitted value is 0, the coefficients run off until that cell no longer matters."""

    def deviance_of(coefficients: np.ndarray) -> float:
        with np.errstate(over="ignore", invalid="ignore"):
            linear = design @ coefficients
            return float(2 * np.sum(xlogy(counts, counts) - counts * linear - counts + np.exp(linear)))

    weight = np.sqrt(counts + 0.5)
    coefficients = np.linalg.lstsq(design * weight[:, None], np.log(counts + 0.5) * weight)[0]
    if not deviance_of(coefficients) < 1e15:
        coefficients = np.zeros(design.shape[1])
    deviance, rounding = deviance_of(coefficients), 1e-13 * counts.sum()
    for _ in range(_MOST_STEPS):
        fitted = np.exp(design @ coefficients)
        weight = np.sqrt(fitted) + 1e-150
        step = np.linalg.lstsq(design * weight[:, None], (counts - fitted) / weight)[0]
        # What a full step would gain is free of the rounding that blurs the deviance of large counts.
        gain = float(step @ (design.T @ (counts - fitted)))
        halvings = (step / 2**times for times in range(40))
        taken = next((part for part in halvings if deviance_of(coefficients + part) <= deviance + rounding), None)
        if taken is not None:
            coefficients = coefficients + taken
            deviance = deviance_of(coefficients)
        if taken is None or gain < 1e-10:
            break
    fitted = np.exp(design @ coefficients)
    root = np.linalg.pinv(design * np.sqrt(fitted)[:, None], rcond=1e-13)
    loglik = float(np.sum(xlogy(counts, fitted) - fitted - gammaln(counts + 1)))
    return Fit(coefficients, root @ root.T, fitted, max(deviance, 0.0), loglik)


class Fits(NamedTuple):
    """One value for each of many fits."""

    intercept: np.ndarray
    intercept_variance: np.ndarray
    loglik: np.ndarray


def fit_many(design: np.ndarray, used: np.ndarray, counts: np.ndarray, vanishing: np.ndarray) -> Fits:
    """Many fits in step. Each has a row of `used` columns, of `counts`, and of the cells that it fits with 0."""
    size = max(1, _BATCH_VALUES // design.size)
    parts = [
        _fit_batch(design, *(each[start : start + size] for each in (used, counts, vanishing)))
        for start in range(0, len(counts), size)
    ]
    return Fits(*map(np.concatenate, zip(*parts, strict=True)))


def _fit_batch(design: np.ndarray, used: np.ndarray, counts: np.ndarray, vanishing: np.ndarray) -> Fits:
    diagonal, kept = np.arange(design.shape[1]), ~vanishing

    def solve(rows: np.ndarray, weights: np.ndarray, right: np.ndarray) -> np.ndarray:
        matrix = (design.T * weights[:, None, :]) @ design * (used[rows, :, None] & used[rows, None, :])
        # The small ridge holds still the coefficients that no remaining cell depends on.
        matrix[:, diagonal, diagonal] = matrix[:, diagonal, diagonal] * (1 + 1e-12) + 1e-12
        return np.linalg.solve(matrix, (right * used[rows])[..., None])[..., 0]

    def fitted_and_loglik(rows: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        linear = np.minimum(values @ design.T, 100)
        fitted = np.exp(linear) * kept[rows]
        return fitted, (counts[rows] * linear - fitted).sum(axis=1)

    everyone = active = np.arange(len(counts))
    start = (counts + 0.5) * kept
    coefficients = solve(everyone, start, (start * np.log(counts + 0.5)) @ design)
    fitted, loglik = fitted_and_loglik(everyone, coefficients)
    for _ in range(_MOST_STEPS):
        score = (counts[active] - fitted[active]) @ design
        step = solve(active, fitted[active], score)
        gain, floor = (step * score).sum(axis=1), loglik[active] - 1e-12 * np.abs(loglik[active])
        for _ in range(40):
            fitted[active], loglik[active] = fitted_and_loglik(active, coefficients[active] + step)
            if not (worse := loglik[active] < floor).any():
                break
            step[worse] /= 2
        coefficients[active] += step
        if not len(active := active[gain > 1e-10]):
            break
    variance = solve(everyone, fitted, np.eye(1, design.shape[1]))[:, 0]
    return Fits(coefficients[:, 0], variance, loglik - gammaln(counts + 1).sum(axis=1))


def vanishing_cells(design: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """The empty cells that the model can fit with 0, by sending coefficients to infinity."""
    vanishing, empty = np.zeros(len(counts), bool), np.flatnonzero(counts == 0)
    if len(empty) and (free := _null_space(design[counts > 0])).shape[1]:
        slopes, falling = design[empty] @ free, np.zeros(len(empty), bool)
        # What the cone of the slopes leaves over is a direction in which no cell rises and more cells fall.
        while np.linalg.norm(direction := _beyond_cone(slopes, -slopes[~falling].sum(axis=0))) > 1e-7:
            newly = ~falling & (slopes @ direction < -1e-7 * np.linalg.norm(direction))
            if not newly.any():
                break
            falling |= newly
        vanishing[empty] = falling
    return vanishing


def _beyond_cone(rows: np.ndarray, target: np.ndarray) -> np.ndarray:
    """The part of `target` that no positive combination of the rows reaches."""
    rows = rows[np.unique(rows.round(9) + 0.0, axis=0, return_index=True)[1]]
    # Without the ridge, opposite rows that differ by rounding would combine with huge weights to reach anything.
    ridged, wanted = np.vstack([rows.T, 1e-6 * np.eye(len(rows))]), np.r_[target, np.zeros(len(rows))]
    left = target - nnls(ridged, wanted, maxiter=100 * len(rows))[0] @ rows
    # nnls is fast but now and then stops short, which these conditions of the optimum reveal.
    if max((rows @ left).max(), abs(left @ (target - left))) > 1e-8 * (1 + target @ target):
        left = target - lsq_linear(ridged, wanted, (0, np.inf), method="bvls", tol=1e-13).x @ rows
    return left


def _null_space(rows: np.ndarray) -> np.ndarray:
    """Taken from the triangular factor, which is small however many rows there are."""
    _, sizes, directions = np.linalg.svd(np.linalg.qr(rows, mode="r"))
    return directions[(sizes > 1e-10 * sizes.max(initial=0)).sum() :].T


def limit_of(contrast: np.ndarray, design: np.ndarray, vanishing: np.ndarray) -> str:
    """What the data make of a combination of coefficients: finite, rising, falling, or free to be anything."""
    free = _null_space(design[~vanishing])
    pull = contrast @ free
    if np.abs(pull).max(initial=0) < 1e-7:
        return "finite"
    if not vanishing.any():
        return "free"
    # By Farkas's lemma it falls with the vanishing cells if it is a positive combination of them.
    slopes = design[vanishing] @ free
    for sign, verdict in ((-1, "rising"), (1, "falling")):
        if np.linalg.norm(_beyond_cone(slopes, sign * pull)) < 1e-7:
            return verdict
    return "free"
