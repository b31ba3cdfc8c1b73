"""The terms of a model. Each is settled on the fitted rows, and can then turn any table into its columns."""

from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from geoforest._errors import InputError, counted, some
from geoforest.stats._bases import Bases, Basis, Period
from geoforest.stats._columns import categories, is_factor, level_numbers, numbers, refuse_rows
from geoforest.stats._formula import Formula, SmoothSpec
from geoforest.stats._shocks import FieldShock, GroupShock
from geoforest.stats._syntax import Node

MOST_DENSE_COLUMNS = 2000


def is_constant(values: np.ndarray) -> np.ndarray:
    """For each column, whether it varies by no more than rounding error."""
    return np.ptp(values, axis=0) <= 1e-13 * np.abs(values).max(axis=0)


@dataclass(frozen=True)
class Variable:
    """A number, or a factor with a column for each level from `first` on."""

    node: Node
    levels: list[str] | None = None
    first: int = 0

    @property
    def names(self) -> list[str]:
        return [f"{self.node}{level}" for level in ([""] if self.levels is None else self.levels[self.first :])]

    def matrix(self, table: pd.DataFrame) -> np.ndarray:
        if self.levels is None:
            return numbers(self.node, table)[:, None]
        codes = level_numbers(self.node, table, self.levels)
        refuse_rows(table, codes < 0, self.node, "has a level that was not fitted", f"Known: {some(self.levels)}.")
        return (codes[:, None] == np.arange(self.first, len(self.levels))).astype(float)


@dataclass(frozen=True)
class Linear:
    """The intercept, a variable, or a product of variables."""

    variables: tuple[Variable, ...]

    @property
    def label(self) -> str:
        return ":".join(str(variable.node) for variable in self.variables) or "(Intercept)"

    @property
    def names(self) -> list[str]:
        combinations = product(*(variable.names for variable in reversed(self.variables)))
        return [":".join(reversed(names)) or "(Intercept)" for names in combinations]

    def matrix(self, table: pd.DataFrame) -> np.ndarray:
        columns = np.ones((len(table), 1))
        for variable in self.variables:
            columns = np.hstack([columns * column[:, None] for column in variable.matrix(table).T])
        return columns


@dataclass(frozen=True)
class Smooth:
    label: str
    arguments: tuple[Node, ...]
    basis: Basis
    lowest: np.ndarray
    highest: np.ndarray

    def matrix(self, table: pd.DataFrame) -> np.ndarray:
        return self.basis(np.column_stack([numbers(node, table) for node in self.arguments]))


@dataclass(frozen=True)
class RandomIntercept:
    label: str
    node: Node
    levels: list[str]

    def codes(self, table: pd.DataFrame) -> np.ndarray:
        return level_numbers(self.node, table, self.levels)

    @property
    def width(self) -> int:
        return len(self.levels)

    def within(self, table: pd.DataFrame) -> np.ndarray:
        """Each row's values in the columns of its own group."""
        return np.ones((len(table), 1))

    def matrix(self, table: pd.DataFrame) -> np.ndarray:
        return (self.codes(table)[:, None] == np.arange(len(self.levels))).astype(float)


Term = Linear | Smooth | RandomIntercept | GroupShock | FieldShock


def linear_terms(formula: Formula, table: pd.DataFrame) -> list[Linear]:
    """Factors are coded as in R: against their first level, unless the model lacks the term that would stand for it."""
    terms = [Linear(())] if formula.intercept else []
    earlier: list[set[Node]] = []
    has_constant = formula.intercept
    for nodes in formula.linear:
        variables = []
        for node in nodes:
            if not is_factor(node, table):
                variables.append(Variable(node))
                continue
            levels, rest = categories(node, table)[1], set(nodes) - {node}
            contrasted = any(rest <= term for term in earlier) if rest else has_constant
            has_constant = has_constant or not rest
            variables.append(Variable(node, levels, int(contrasted and len(levels) > 1)))
        earlier.append(set(nodes))
        terms.append(Linear(tuple(variables)))
        if (width := np.prod([float(len(variable.names)) for variable in variables])) > MOST_DENSE_COLUMNS:
            raise InputError(
                f"'{terms[-1].label}' needs {counted(width, 'coefficient')}, one for each level. "
                'If it holds numbers, convert it from text; if groups, use s(..., bs="re").'
            )
    return terms


def smooth_term(
    spec: SmoothSpec, table: pd.DataFrame, bases: Bases, period: Period, notes: list[str]
) -> tuple[Smooth, np.ndarray, np.ndarray] | None:
    """The term, its columns at the distinct points, and each row's point. None if its variable is constant."""
    points = np.column_stack([numbers(node, table) for node in spec.arguments])
    if is_constant(points).all():
        notes.append(f"{spec.label} is left out: it is constant in the rows used.")
        return None
    if len(spec.arguments) == 2 and (is_constant(points).any() or abs(np.corrcoef(points.T)[0, 1]) > 1 - 1e-12):
        raise InputError(f"The points of {spec.label} lie on one line. Smooth one of its variables instead.")
    if period is not None:
        outside = (points[:, 0] < period[0]) | (points[:, 0] > period[1])
        refuse_rows(table, outside, spec.arguments[0], f"is outside its knots {period}", "Widen them.")
    kind = "tp" if spec.basis == "cc" and len(np.unique(points)) < 4 else spec.basis
    built = bases._get(points, kind, spec.k, period)
    if built.k < spec.k:
        how = "it is linear" if not built.basis.wiggly else f"k is reduced from {spec.k} to {built.k}"
        cycle = " and it is not cyclic" if kind != spec.basis else ""
        notes.append(f"{spec.label} has only {built.k} distinct values, so {how}{cycle}.")
    term = Smooth(spec.label, spec.arguments, built.basis, points.min(axis=0), points.max(axis=0))
    return term, built.values, built.rows
