"""Poisson log-linear fits, and whether their parameters exist.

The fit is a few lines of Newton's method because the profile intervals need hundreds of fits, and importing
statsmodels alone takes longer than all of them. The tests compare the two.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import null_space
from scipy.optimize import linprog
from scipy.special import gammaln, xlogy

_MOST_STEPS = 200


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


def vanishing_cells(design: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """The empty cells that the model can fit with 0, by sending coefficients to infinity."""
    vanishing, empty = np.zeros(len(counts), bool), np.flatnonzero(counts == 0)
    free = _null_space(design[counts > 0])
    if len(empty) and free.shape[1]:
        slopes, row_of = np.unique((design[empty] @ free).round(10), axis=0, return_inverse=True)
        falling = np.zeros(len(slopes), bool)
        # Each round finds a direction in which no cell rises and more cells fall.
        while not falling.all():
            best = linprog(slopes[~falling].sum(axis=0), A_ub=slopes, b_ub=np.zeros(len(slopes)), bounds=(-1, 1))
            newly = ~falling & (slopes @ best.x < -1e-7)
            if not newly.any():
                break
            falling |= newly
        vanishing[empty] = falling[row_of]
    return vanishing


def _null_space(rows: np.ndarray) -> np.ndarray:
    """Taken from the triangular factor, which is small however many rows there are."""
    return null_space(np.linalg.qr(rows, mode="r"), rcond=1e-10)


def limit_of(contrast: np.ndarray, design: np.ndarray, vanishing: np.ndarray) -> str:
    """What the data make of a combination of coefficients: finite, rising, falling, or free to be anything."""
    free = _null_space(design[~vanishing])
    pull = contrast @ free
    if np.abs(pull).max(initial=0) < 1e-7:
        return "finite"
    if not vanishing.any():
        return "free"
    slopes = design[vanishing] @ free
    for sign, verdict in ((1, "rising"), (-1, "falling")):
        least = linprog(sign * pull, A_ub=slopes, b_ub=-np.ones(len(slopes)), bounds=(None, None))
        if least.status == 0 and least.fun > 1e-7:
            return verdict
    return "free"
