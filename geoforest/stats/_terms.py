"""The linear terms of a model. Each is settled on the fitted rows, and can then turn any table into its columns."""

from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from geoforest._core.errors import InputError, counted
from geoforest.stats._columns import categories, fitted_level_numbers, is_factor, numbers
from geoforest.stats._curves import curve_columns
from geoforest.stats._expressions import CURVES
from geoforest.stats._formula import Formula
from geoforest.stats._syntax import Node

MOST_DENSE_COLUMNS = 2000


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
        codes = fitted_level_numbers(self.node, table, self.levels)
        return (codes[:, None] == np.arange(self.first, len(self.levels))).astype(float)


@dataclass(frozen=True)
class Curve:
    """The columns of `poly()`, `ns()` or `bs()`, with the fitted range of its variable and the columns' means."""

    node: Node
    lowest: float
    highest: float
    means: np.ndarray

    @classmethod
    def of(cls, node: Node, table: pd.DataFrame) -> "Curve":
        values = numbers(node.parts[0], table)
        return cls(node, values.min(), values.max(), curve_columns(node, values).mean(axis=0))

    @property
    def names(self) -> list[str]:
        width = len(self.means)
        return [str(self.node)] if width == 1 else [f"{self.node}{number + 1}" for number in range(width)]

    def matrix(self, table: pd.DataFrame) -> np.ndarray:
        return curve_columns(self.node, numbers(self.node.parts[0], table))


@dataclass(frozen=True)
class Linear:
    """The intercept, a variable, or a product of variables."""

    variables: tuple[Variable | Curve, ...]

    @property
    def curve(self) -> Curve | None:
        """The term's curve, if it is nothing else."""
        return self.variables[0] if len(self.variables) == 1 and isinstance(self.variables[0], Curve) else None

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


def linear_terms(formula: Formula, table: pd.DataFrame) -> list[Linear]:
    """Factors are coded as in R: against their first level, unless the model lacks the term that would stand for it."""
    terms = [Linear(())] if formula.intercept else []
    earlier: list[set[Node]] = []
    has_constant = formula.intercept
    for nodes in formula.linear:
        variables: list[Variable | Curve] = []
        for node in nodes:
            if not is_factor(node, table):
                variables.append(Curve.of(node, table) if node.is_call(*CURVES) else Variable(node))
                continue
            levels = categories(node, table)[1]
            rest = set(nodes) - {node}
            contrasted = any(rest <= term for term in earlier) if rest else has_constant
            has_constant = has_constant or not rest
            variables.append(Variable(node, levels, int(contrasted and len(levels) > 1)))
        earlier.append(set(nodes))
        terms.append(Linear(tuple(variables)))
        width = np.prod([float(len(variable.names)) for variable in variables])
        if width > MOST_DENSE_COLUMNS:
            raise InputError(
                f"'{terms[-1].label}' needs {counted(width, 'coefficient')}, one for each level. "
                'If it holds numbers, convert it from text; if groups, use s(..., bs="re").'
            )
    return terms
