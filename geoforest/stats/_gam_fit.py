"""A fitted GAM, and what can be asked of it."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from geoforest._core.blas import one_blas_thread
from geoforest._core.errors import InputError, suggest
from geoforest.stats._autocorrelation import autocorrelation
from geoforest.stats._columns import take_columns
from geoforest.stats._families import Family
from geoforest.stats._pieces import Term
from geoforest.stats._posterior import Posterior, normal_quantile
from geoforest.stats._random import RandomEffect
from geoforest.stats._smooths import Smooth
from geoforest.stats._terms import Linear

_FAMILY_NAMES = {"nb": "Negative binomial", "poisson": "Poisson", "binomial": "Binomial"}
# Steps along each variable of a smooth, by the number of its variables.
_GRID_POINTS = {1: 100, 2: 40, 3: 15}
_RESIDUALS = ("deviance", "pearson", "response")
# Rows are predicted in batches, so that memory does not grow with their number.
_BATCH = 20_000


@dataclass(frozen=True, repr=False, eq=False)
class GamFit:
    """The result of `fit_gam`. Look at `converged` and `note` before anything else."""

    formula: str
    family: str
    confidence: float
    coefficients: pd.DataFrame
    """term, estimate, se, irr, ci_low, ci_high, p_value, status. `irr` is exp(estimate), an odds ratio for the binomial
    family, and the interval is its own. Where `status` is `aliased` or `separated`, not `ok`, numbers are missing."""
    theta: float | None
    edf_total: float
    loglik: float
    aic: float
    """Its degrees of freedom allow for estimating the smoothing parameters and theta."""
    reml: float
    """The criterion that was minimised. Compare it only between fits with the same unpenalised terms."""
    deviance: float
    deviance_explained: float
    converged: bool
    iterations: int
    note: str
    """All that the fit warned of; empty if nothing."""
    n_used: int
    n_dropped: int
    fitted: pd.Series
    """The expected count, or the probability, for each input row. Missing where the row was left out."""
    _smooths: pd.DataFrame
    """`smooths` without the p-values, which take time."""
    _posterior: Posterior
    _response: Family
    _variances: dict[tuple[str, str], float]
    _data: pd.DataFrame
    weighted: bool = False
    """Whether the rows have prior weights other than 1."""

    @cached_property
    def smooths(self) -> pd.DataFrame:
        """term, edf, max_edf, the sd of random effects, and an approximate p_value for the term being zero.

        A smooth with a `by` factor has a row for each level. The p-values take the smoothness as known, so they can
        be somewhat too small. Shocks have none, nor has a random effect of more than 3,000 groups.
        """
        with one_blas_thread():
            p_values = self._posterior.p_values()
        return self._smooths.assign(p_value=self._smooths["term"].map(p_values).astype(float))

    @property
    def edf(self) -> dict[str, float]:
        """Effective degrees of freedom of each smooth."""
        return dict(zip(self._smooths.term, self._smooths.edf.tolist(), strict=True))

    def residuals(self, kind: str = "deviance") -> pd.Series:
        """Residuals for each input row: `deviance`, `pearson` or `response`."""
        if kind not in _RESIDUALS:
            raise InputError(f"There are no '{kind}' residuals. {suggest(str(kind), _RESIDUALS)}")
        response = self._response
        theta = self.theta or np.inf
        values = self.fitted.to_numpy(copy=True)
        used = ~np.isnan(values)
        mean = values[used]
        excess = response.y - response.trials * mean
        if kind == "deviance":
            values[used] = np.sign(excess) * np.sqrt(np.maximum(response.deviances(mean, theta), 0))
        elif kind == "pearson":
            values[used] = excess / np.sqrt(np.maximum(response.variance(mean, theta), 1e-300))
        else:
            values[used] = excess / response.trials
        return pd.Series(values, index=self.fitted.index, name="residual")

    def predict(
        self,
        new_data: pd.DataFrame | None = None,
        *,
        scale: str = "response",
        exclude: str | Iterable[str] = (),
        confidence: float | None = None,
    ) -> pd.DataFrame:
        """The mean for each row, or with `scale="link"` the linear predictor: estimate, se, ci_low, ci_high.

        The interval is for the mean, not for a new count. A group that was not fitted gets an intercept of zero, the
        typical group, and the spread between groups is not in its SE. `exclude` takes labels of terms to set to
        zero, and "offset"; their columns are then not needed. Rows with missing values get missing results, as do
        rows that hang on an aliased or separated coefficient.
        """
        if scale not in ("response", "link"):
            raise InputError(f"scale must be 'response' or 'link', not {scale!r}.")
        quantile = normal_quantile(self.confidence if confidence is None else confidence)
        posterior = self._posterior
        excluded = [exclude] if isinstance(exclude, str) else exclude
        left_out = []
        for label in excluded:
            left_out += [label] if label == "offset" else [term.label for term in posterior.named(label)]
        if "(Intercept)" in left_out:
            raise InputError("The intercept cannot be excluded. For one term's effect use `partial`.")
        names = [name for label, term in posterior.terms.items() if label not in left_out for name in _reads(term)]
        if "offset" not in left_out:
            names += [name for node in posterior.formula.offsets for name in node.names]
        table = take_columns(self._data if new_data is None else new_data, dict.fromkeys(names))
        complete = np.flatnonzero(table.notna().all(axis=1))
        eta, se = np.full((2, len(table)), np.nan)
        for first in range(0, len(complete), _BATCH):
            rows = complete[first : first + _BATCH]
            eta[rows], se[rows] = posterior.predictor(table.iloc[rows], left_out)
        low = eta - quantile * se
        high = eta + quantile * se
        if scale == "response":
            eta, low, high = map(self._response.mean, (eta, low, high))
            se = se * (eta * (1 - eta) if self.family == "binomial" else eta)
        return pd.DataFrame({"estimate": eta, "se": se, "ci_low": low, "ci_high": high}, index=table.index)

    def partial(
        self, term: str, *, points: int | None = None, at: pd.DataFrame | None = None, confidence: float | None = None
    ) -> pd.DataFrame:
        """One smooth's effect on the link scale: its variables, effect, se, ci_low, ci_high.

        A smooth averages zero over the fitted rows. It is given at `points` even steps over their range (100, or 40
        by 40 for two variables and 15 each for three, the first varying fastest), or at the rows of `at`. Random
        effects are by group. `poly()`, `ns()` and `bs()` are given as smooths are.

        With a `by` factor, name one level's term, as in "s(rain):regionnorth". With a numeric `by`, or a random
        slope, the effect is for one unit of that variable. But if `at` has the `by` or slope variable, the effect is
        what the term adds to each of its rows.
        """
        quantile = normal_quantile(self.confidence if confidence is None else confidence)
        found = self._posterior.term(term)
        if points is None:
            points = _GRID_POINTS[len(found.arguments) if isinstance(found, Smooth) else 1]
        if not isinstance(points, int | np.integer) or points < 2:
            raise InputError(f"points must be a whole number from 2 up, not {points!r}.")
        if at is not None:
            at = take_columns(at, _reads(found, multipliers_among=getattr(at, "columns", ())))
            if at.isna().any(axis=None):
                raise InputError("`at` has missing values. Leave those rows out.")
        where, effect, se = self._posterior.effect(found, points, at)
        values = {"effect": effect, "se": se, "ci_low": effect - quantile * se, "ci_high": effect + quantile * se}
        return pd.concat([where, pd.DataFrame(values, index=where.index)], axis=1)

    def autocorrelation(
        self, group: str, time: str, lags: int | Iterable[int] = 12, *, kind: str = "deviance"
    ) -> pd.DataFrame:
        """Correlation of residuals `lag` steps apart in the same group: lag, correlation, pairs, limit.

        `group` and `time` are columns of the fitted table, in the formula or not. Time counts whole steps, such as
        months, and a gap is never closed up. `lags` is the longest lag, or a list. Independent residuals would
        mostly fall within plus or minus `limit`; a random intercept for the group pulls them a little below zero.
        """
        table = take_columns(self._data, dict.fromkeys([group, time]))
        residuals = self.residuals(kind).to_numpy()
        return autocorrelation(residuals, table, group, time, lags, normal_quantile(self.confidence))

    def summary(self) -> str:
        """The fit's size and quality, its linear terms, its smooths and its note, as text."""
        theta = "" if self.theta is None else f"theta {self.theta:.4g}, "
        weights = " with prior weights" if self.weighted else ""
        lines = [
            repr(self),
            f"{self.n_used:,} rows used{weights}, {self.n_dropped:,} left out; {theta}edf {self.edf_total:.1f}, "
            f"log likelihood {self.loglik:.1f}, {self.deviance_explained:.1%} of deviance explained.",
        ]
        if len(self.coefficients):
            ratio = "odds" if self.family == "binomial" else "rate"
            lines += ["", f"Linear terms, with {ratio} ratios and {100 * self.confidence:g}% intervals:"]
            lines.append(self.coefficients.to_string(index=False, float_format="{:.4g}".format, na_rep=""))
        if len(self.smooths):
            shown = self.smooths.assign(p_value=self.smooths["p_value"].map("{:.2g}".format, na_action="ignore"))
            lines += ["", "Smooths, with approximate p-values:"]
            lines.append(shown.to_string(index=False, float_format="{:.3f}".format, na_rep=""))
        return "\n".join([*lines, "", self.note]).strip()

    def __repr__(self) -> str:
        state = f"AIC {self.aic:.1f}" if self.converged else "NOT CONVERGED"
        return f"{_FAMILY_NAMES[self.family]} GAM ({state}): {' '.join(self.formula.split())}"


def _reads(term: Term, multipliers_among: Collection[str] | None = None) -> list[str]:
    """The columns that a term reads. If `multipliers_among` is given, those of other multipliers are left out."""
    if isinstance(term, Linear):
        nodes = [variable.node for variable in term.variables]
    else:
        nodes = [term.node] if isinstance(term, RandomEffect) else list(term.arguments)
    for multiplier in term.multipliers if isinstance(term, Smooth | RandomEffect) else ():
        if multipliers_among is None or set(multiplier.node.names) <= set(multipliers_among):
            nodes.append(multiplier.node)
    return list(dict.fromkeys(name for node in nodes for name in node.names))
