"""Estimates and Bayesian standard errors of whatever is linear in a GAM's coefficients."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from geoforest._errors import InputError, suggest
from geoforest.stats._blocks import Inverse
from geoforest.stats._columns import numbers
from geoforest.stats._design import Layout, uncentring
from geoforest.stats._formula import Formula
from geoforest.stats._identifiable import undetermined
from geoforest.stats._shocks import FieldShock, GroupShock
from geoforest.stats._terms import Linear, RandomIntercept, Smooth, Term


def normal_quantile(confidence: float) -> float:
    if not (isinstance(confidence, int | float | np.number) and 0 < confidence < 1):
        raise InputError(f"confidence must be between 0 and 1, as in 0.95, not {confidence!r}.")
    return float(ndtri((1 + confidence) / 2))


def wald_table(names: list[str], estimate: np.ndarray, se: np.ndarray, confidence: float, ratio: str) -> pd.DataFrame:
    """The interval is that of the ratio, exp(estimate)."""
    reach = normal_quantile(confidence) * se
    with np.errstate(over="ignore"):
        ratios = {ratio: np.exp(estimate), "ci_low": np.exp(estimate - reach), "ci_high": np.exp(estimate + reach)}
    p_value = 2 * ndtr(-np.abs(estimate / se))
    return pd.DataFrame({"term": names, "estimate": estimate, "se": se, **ratios, "p_value": p_value})


@dataclass(frozen=True)
class Posterior:
    formula: Formula
    layout: Layout
    beta: np.ndarray
    inverse: Inverse

    @property
    def terms(self) -> dict[str, Term]:
        return {term.label: term for term in [*self.layout.terms, *self.layout.groups.terms]}

    def term(self, label: str) -> Term:
        for known, term in self.terms.items():
            if known.replace(" ", "") == str(label).replace(" ", ""):
                return term
        raise InputError(f"The model has no term '{label}'. {suggest(str(label), self.terms)}")

    def _columns_of(self, term: Term) -> np.ndarray:
        return self.layout.owners == [known.label for known in self.layout.terms].index(term.label)

    def combine(
        self, rows: np.ndarray, group: np.ndarray | None = None, within: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Estimate and SE of `rows @ coefficients`, plus `within` times those of each row's group, unless it is -1."""
        inverse, size = self.inverse, len(self.layout.fitted)
        dense = rows[:, self.layout.fitted]
        estimate, variance = dense @ self.beta[:size], np.zeros(len(rows))
        if group is not None and within is not None:
            within = np.where(group[:, None] >= 0, within, 0)
            variance = np.einsum("ri,rij,rj->r", within, inverse.own[group], within)
            for number, values in enumerate(within.T):
                coefficient = group * within.shape[1] + number
                estimate += values * self.beta[size:][coefficient]
                dense -= values[:, None] * inverse.pull[coefficient]
        return estimate, np.sqrt(variance + ((dense @ inverse.root.T) ** 2).sum(axis=1))

    def coefficients(self, confidence: float) -> pd.DataFrame:
        layout = self.layout
        estimate, se = self.combine(uncentring(layout.centres)[: len(layout.names)])
        faulty = np.array(layout.faults, str) != ""
        estimate[faulty] = se[faulty] = np.nan
        table = wald_table(layout.names, estimate, se, confidence, "irr")
        return table.assign(status=[fault or "ok" for fault in layout.faults])

    def smooths(self, edf: np.ndarray, log_variances: dict[tuple[str, str], float]) -> pd.DataFrame:
        rows, size = [], len(self.layout.fitted)
        for label in [spec.label for spec in self.formula.smooths] + [spec.label for spec in self.formula.shocks]:
            if label in self.layout.groups.labels:
                own = edf[size + self.layout.groups.coefficients_of(label)]
            elif label in self.terms:
                own = edf[:size][self._columns_of(self.terms[label])[self.layout.fitted]]
            else:
                own = edf[:0]
            rows.append((label, own.sum(), len(own), np.exp(log_variances.get((label, "random"), np.nan) / 2)))
        return pd.DataFrame(rows, columns=["term", "edf", "max_edf", "sd"])

    def predictor(self, table: pd.DataFrame, left_out: list[str]) -> tuple[np.ndarray, np.ndarray]:
        """The linear predictor and its SE. They are missing where the fitted rows do not determine them."""
        layout = self.layout
        rows = np.zeros((len(table), len(layout.owners)))
        for term in layout.terms:
            if term.label not in left_out:
                rows[:, self._columns_of(term)] = term.matrix(table)
        rows -= layout.centres
        unknown = undetermined(rows, layout.unknown, rounding=1e-12 * np.abs(layout.centres))
        included = [label for label in layout.groups.labels if label not in left_out]
        estimate, se = self.combine(rows, *layout.groups.rows(table, included))
        if "offset" not in left_out:
            estimate += sum(numbers(node, table) for node in self.formula.offsets)
        estimate[unknown] = se[unknown] = np.nan
        return estimate, se

    def predictor_of(self, term: GroupShock | FieldShock, table: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        """What one shock adds to the linear predictor, and its SE."""
        rows = np.zeros((len(table), len(self.layout.owners)))
        if term.label in self.layout.groups.labels:
            return self.combine(rows, *self.layout.groups.rows(table, [term.label]))
        rows[:, self._columns_of(term)] = term.matrix(table)
        return self.combine(rows)

    def effect(self, term: Term, points: int, at: pd.DataFrame | None) -> tuple[pd.DataFrame, np.ndarray, np.ndarray]:
        """Where a smooth or a random intercept is shown, and its estimate and SE there."""
        if isinstance(term, Linear):
            raise InputError(f"'{term.label}' is not a smooth. Its effect is in `coefficients`.")
        if isinstance(term, GroupShock | FieldShock):
            if at is None:
                raise InputError(f"Give the places and periods at which to show {term.label}, as `at`.")
            return at, *self.predictor_of(term, at)
        if isinstance(term, RandomIntercept):
            where = pd.DataFrame({term.node.names[0]: term.levels}) if at is None else at
            codes = np.arange(len(term.levels)) if at is None else term.codes(at)
            if term.label in self.layout.groups.labels:
                within = np.tile(self.layout.groups.owners == term.label, (len(codes), 1))
                return where, *self.combine(np.zeros((len(codes), len(self.layout.owners))), codes, within)
            values = codes[:, None] == np.arange(len(term.levels))
        else:
            where = _grid(term, points) if at is None else at
            values = term.basis(where.to_numpy()) if at is None else term.matrix(at)
        rows = np.zeros((len(where), len(self.layout.owners)))
        rows[:, self._columns_of(term)] = values
        return where, *self.combine(rows)


def _grid(term: Smooth, points: int) -> pd.DataFrame:
    axes = np.meshgrid(*np.linspace(term.lowest, term.highest, points).T)
    names = [node.value if node.kind == "name" else str(node) for node in term.arguments]
    return pd.DataFrame({name: axis.ravel() for name, axis in zip(names, axes, strict=True)})
