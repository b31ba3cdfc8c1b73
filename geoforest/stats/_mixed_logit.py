"""Binomial logistic regression with a random intercept, by maximum likelihood.

Hand-written because statsmodels fits this model only by Bayesian approximations, which are poor for small groups.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import expit

from geoforest._core.blas import one_blas_thread
from geoforest._core.errors import InputError, TooLittleDataError, counted, some, warn
from geoforest.stats._columns import counts, is_constant, numbers, refuse_rows, take_columns
from geoforest.stats._identifiable import dependencies, separated
from geoforest.stats._posterior import normal_quantile, wald_table
from geoforest.stats._quadrature import LARGEST_SD, Marginal, maximise
from geoforest.stats._syntax import Node

INTERCEPT = "(Intercept)"


@dataclass(frozen=True, repr=False, eq=False)
class MixedLogitFit:
    """The result of `fit_mixed_logit`."""

    coefficients: pd.DataFrame
    """term, estimate, se, odds_ratio, ci_low, ci_high, p_value. The interval is that of the odds ratio."""
    covariance: pd.DataFrame
    """Of the coefficients, allowing for the estimation of `group_sd`."""
    group_sd: float
    groups: pd.DataFrame
    """group, mode, sd: each group's most probable intercept and its conditional standard deviation."""
    loglik: float
    """The full log likelihood. With more than one point, lme4 reports it less that of the saturated model."""
    confidence: float
    converged: bool
    note: str
    n_used: int
    n_dropped: int

    @property
    def estimate(self) -> pd.Series:
        """The coefficients on the logit scale, by term."""
        return self.coefficients.set_index("term").estimate

    @property
    def se(self) -> pd.Series:
        """Their standard errors, by term."""
        return self.coefficients.set_index("term").se

    def predict(self, design: pd.DataFrame) -> pd.DataFrame:
        """The probability in a typical group, one whose intercept is zero: estimate, se, ci_low, ci_high."""
        names = list(self.coefficients.term[1:])
        table = take_columns(design.rename(columns=str), names)
        complete = table.notna().all(axis=1).to_numpy()
        rows = np.full((len(table), len(names) + 1), np.nan)
        rows[complete] = _matrix(table[complete])
        eta = rows @ self.estimate.to_numpy()
        se = np.sqrt((rows @ self.covariance.to_numpy() * rows).sum(axis=1))
        reach = normal_quantile(self.confidence) * se
        values = {
            "estimate": expit(eta),
            "se": se * expit(eta) * expit(-eta),
            "ci_low": expit(eta - reach),
            "ci_high": expit(eta + reach),
        }
        return pd.DataFrame(values, index=table.index)

    def summary(self) -> str:
        """The fit's size, its coefficients and its note, as text."""
        table = self.coefficients.to_string(index=False, float_format="{:.4g}".format)
        return f"{self!r}\n{table}\n{self.note}".strip()

    def __repr__(self) -> str:
        return (
            f"Mixed logistic model{'' if self.converged else ' (NOT CONVERGED)'}: {counted(self.n_used, 'row')} in "
            f"{counted(len(self.groups), 'group')}, group sd {self.group_sd:.3f}, log likelihood {self.loglik:.2f}"
        )


def fit_mixed_logit(
    successes: ArrayLike,
    trials: ArrayLike,
    design: pd.DataFrame,
    groups: ArrayLike,
    *,
    points: int = 25,
    confidence: float = 0.95,
) -> MixedLogitFit:
    """Fit logit(p) = intercept + design @ slopes + a normal intercept for each group, as lme4's `glmer` does.

    The four inputs are matched by position. Rows with a missing value or no trials are left out, with a warning.

    Parameters
    ----------
    successes, trials
        Counts for each row. For answers of yes and no, give 1 and 0, and one trial each.
    design
        The covariates, as numbers. It may have no columns. The intercept is added.
    groups
        Each row's group, such as its village.
    points
        The number of adaptive Gauss-Hermite points. 25 is exact for practical purposes. 1 is Laplace's
        approximation, which is lme4's default: choose it only to compare with that.
    confidence
        The level of the intervals.

    Returns
    -------
    MixedLogitFit
        Look at `converged` and `note` first.

    Examples
    --------
    The odds are 4 to 1 in two villages, and even in two that are an hour away.

    >>> hours = pd.DataFrame({"hours": [0, 0, 1, 1]})
    >>> fit = fit_mixed_logit([8, 8, 5, 5], [10, 10, 10, 10], hours, groups=["a", "b", "c", "d"])
    >>> fit.coefficients["odds_ratio"].round(3).tolist()
    [4.0, 0.25]
    """
    if not isinstance(points, int | np.integer) or not 1 <= points <= 100:
        raise InputError(f"points must be a whole number from 1 to 100, not {points!r}.")
    normal_quantile(confidence)
    notes: list[str] = []
    y, n, table, labels = _usable_rows(successes, trials, design, groups, notes)
    group, levels = pd.factorize(labels, sort=True)
    names = [INTERCEPT, *table.columns]
    matrix = _matrix(table)
    # Fitted on standardised columns, so that one step length suits every coefficient.
    standardise = _check_estimable(y, n, matrix, names, group)
    with one_blas_thread():
        marginal = Marginal(y, n, matrix @ standardise, group, points)
        parameters, covariance, converged = maximise(marginal)
        loglik, _ = marginal.loglik_and_gradient(parameters)
        modes, precisions = marginal.modes(parameters)
    sd = float(parameters[-1])
    if not converged:
        why = "the group sd grows without limit" if sd >= LARGEST_SD else "the likelihood was still rising"
        notes.insert(0, f"The fit has not converged: {why}. Do not rely on its numbers.")
    elif sd == 0:
        notes.append("The group sd is estimated as 0: groups differ no more than chance would make them.")
    for note in notes:
        warn(note)
    covariance = standardise @ covariance @ standardise.T
    estimate = standardise @ parameters[:-1]
    se = np.sqrt(covariance.diagonal())
    return MixedLogitFit(
        coefficients=wald_table(names, estimate, se, confidence, "odds_ratio"),
        covariance=pd.DataFrame(covariance, index=names, columns=names),
        group_sd=sd,
        groups=pd.DataFrame({"group": levels, "mode": sd * modes, "sd": sd / np.sqrt(precisions)}),
        loglik=loglik,
        confidence=confidence,
        converged=converged,
        note=" ".join(notes),
        n_used=len(y),
        n_dropped=len(design) - len(y),
    )


def _matrix(table: pd.DataFrame) -> np.ndarray:
    """The model matrix: a column of ones, and then the covariates."""
    return np.column_stack([np.ones(len(table)), *(numbers(Node("name", name), table) for name in table.columns)])


def _usable_rows(
    successes: ArrayLike, trials: ArrayLike, design: pd.DataFrame, groups: ArrayLike, notes: list[str]
) -> tuple[np.ndarray, np.ndarray, pd.DataFrame, pd.Series]:
    """The successes, trials, design and groups of the rows that can be fitted. The others are told of in `notes`."""
    if not isinstance(design, pd.DataFrame):
        raise InputError(f"The design must be a pandas DataFrame, not {type(design).__name__}.")
    design = design.rename(columns=str)
    design = take_columns(design, dict.fromkeys(design.columns))
    given = {"successes": successes, "trials": trials, "groups": groups}
    wrong = [name for name, values in given.items() if np.shape(values) != (len(design),)]
    if wrong:
        raise InputError(f"{some(wrong)} must have one value for each of the design's {counted(len(design), 'row')}.")
    outcome = pd.DataFrame({name: pd.Series(values).array for name, values in given.items()}, index=design.index)
    complete = outcome.notna().all(axis=1).to_numpy() & design.notna().all(axis=1).to_numpy()
    outcome = outcome[complete]
    design = design[complete]
    y = counts(Node("name", "successes"), outcome)
    n = counts(Node("name", "trials"), outcome)
    refuse_rows(outcome, y > n, Node("name", "successes"), "exceeds trials", "Correct such rows or leave them out.")
    if not complete.all():
        notes.append(f"{counted((~complete).sum(), 'row')} of {len(complete):,} left out for missing values.")
    tried = n > 0
    if not tried.all():
        notes.append(f"{counted((~tried).sum(), 'row')} left out for having no trials.")
    if not tried.any():
        raise TooLittleDataError(" ".join(["There are no rows to fit.", *notes]))
    return y[tried], n[tried], design[tried], outcome.groups[tried]


def _check_estimable(
    y: np.ndarray, n: np.ndarray, matrix: np.ndarray, names: list[str], group: np.ndarray
) -> np.ndarray:
    """Refuse data that have no finite answer. Returns the matrix that standardises the columns."""
    if group.max() == 0:
        raise TooLittleDataError("All rows are of one group. A random intercept needs at least two.")
    if not y.any() or (y == n).all():
        raise TooLittleDataError(
            f"{'Every' if y.any() else 'No'} trial is a success, so nothing has a finite estimate."
        )
    if np.bincount(group, n).max() == 1:
        raise TooLittleDataError("Every group has one trial, so the spread between groups cannot be estimated.")
    constant = [name for name, flat in zip(names[1:], is_constant(matrix[:, 1:]), strict=True) if flat]
    if constant:
        raise TooLittleDataError(f"{some(constant)} is constant, so its effect cannot be told from the intercept.")
    standardise = np.diag(1 / np.append(1, matrix[:, 1:].std(axis=0)))
    standardise[0, 1:] = -matrix[:, 1:].mean(axis=0) * standardise.diagonal()[1:]
    repeated, _ = dependencies(matrix @ standardise)
    if repeated.any():
        raise InputError(f"{some(np.array(names)[repeated])} is collinear with earlier covariates. Leave it out.")
    perfect = separated(matrix @ standardise, y == 0, y == n)
    if perfect.any():
        raise TooLittleDataError(
            f"Separation: {some(names[1:])} can predict {counted(perfect.sum(), 'row')} perfectly, "
            "so there is no finite estimate. Pool more data, or use fewer covariates."
        )
    return standardise
