"""One generalised additive model, from a file to its tables."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from geoforest._core.errors import Faults, InputError, warn
from geoforest.incidence._fit.effects import partial_effects
from geoforest.incidence._fit.options import FitOptions
from geoforest.incidence._fit.result import FitResult
from geoforest.io.tables.answers import read_answers, read_categories, read_numbers
from geoforest.io.tables.opening import open_table
from geoforest.io.tables.table import Table
from geoforest.stats import GamFit, fit_gam
from geoforest.stats._formula import Formula, parse_formula


class _Series(NamedTuple):
    """The columns within which, and along which, the residuals' autocorrelation is taken."""

    group: str
    time: str


@dataclass(frozen=True)
class FitJob:
    """A fit whose inputs have been read and checked."""

    options: FitOptions
    name: str
    """The table's, for messages."""
    data: pd.DataFrame
    new_data: pd.DataFrame | None
    series: _Series | None

    def run(self) -> FitResult:
        options = self.options
        try:
            model = fit_gam(
                options.formula,
                self.data,
                family=options.family,
                select=options.select,
                theta=options.theta,
                confidence=options.confidence,
                knots=options.knots,
                weights=options.weights,
            )
        except InputError as error:
            raise InputError(*(f"{self.name}: {fault}" for fault in error.faults)) from None
        predictions = pd.DataFrame()
        if self.new_data is not None:
            predicted = model.predict(self.new_data)
            predictions = self.new_data.merge(predicted, left_index=True, right_index=True, suffixes=("_given", ""))
        return FitResult(model, partial_effects(model), self._autocorrelation(model), predictions)

    def _autocorrelation(self, model: GamFit) -> pd.DataFrame:
        """Columns that do not suit it are a fault only if the user named them."""
        if self.series is None:
            return pd.DataFrame()
        try:
            return model.autocorrelation(self.series.group, self.series.time)
        except InputError as error:
            if self.options.time or self.options.group:
                raise
            warn(f"No residual autocorrelation is given. {error}")
            return pd.DataFrame()


def prepare_fit(options: FitOptions) -> FitJob:
    """Read the columns that the formula needs, from the table to fit and from any table to predict for."""
    weights = [] if options.weights is None else [options.weights]
    names = [*parse_formula(options.formula, ["pi"]).variables, *weights]
    table = open_table(options.table, "model", (), encoding=options.encoding, other_names=names)
    formula = _formula_for(table, options.formula)
    series = _series(table, formula, options)
    data = _frame(table, formula, [*formula.variables, *weights, *(series or ())], options)
    new_data = None
    if options.predict is not None:
        needed = [name for node in (*formula.predictors, *formula.offsets) for name in node.names]
        new_table = open_table(options.predict, "prediction", (), encoding=options.encoding, other_names=needed)
        new_data = _frame(new_table, formula, needed, options)
    if data.isna().any(axis=1).all():
        raise InputError(f"{table.name}: every row lacks a value that the formula needs. Use fewer columns.")
    return FitJob(options, table.name, data, new_data, series)


def _formula_for(table: Table, text: str) -> Formula:
    """`pi` is the number, unless the table has such a column. Columns are found whatever their case."""
    as_column = parse_formula(text, ["pi"])
    column = table.named("pi") if "pi" in as_column.variables else None
    if column is None:
        return parse_formula(text)
    if "pi" not in table.header:
        warn(
            f"{table.name}: pi in the formula is the column '{table.header[column]}'. For the number, write 3.14159265."
        )
    return as_column


def _series(table: Table, formula: Formula, options: FitOptions) -> _Series | None:
    """What the options name. Otherwise the group is the first random intercept's, and the time is a column `t`."""
    groups = [node.names[0] for node in formula.groups if len(node.names) == 1]
    group = options.group or next(iter(groups), None)
    time = options.time or ("t" if "t" in table.keys else None)
    if group and time:
        return _Series(group, time)
    if options.group or options.time:
        raise InputError("Residual autocorrelation needs both --group and --time.")
    return None


def _frame(table: Table, formula: Formula, names: list[str], options: FitOptions) -> pd.DataFrame:
    """Each column typed by its use in the formula, and indexed by line so that messages point to it."""

    def read(name: str) -> np.ndarray | pd.Series:
        column = table.column(name, "the formula")
        if name in formula.numeric or name == options.weights:
            return read_numbers(table, column, options.missing)
        if name in formula.factors:
            return _read_levels(table, column, options.missing)
        return read_answers(table, column, options.missing)

    faults = Faults()
    columns = {name: faults.attempt(read, name) for name in dict.fromkeys(names)}
    faults.stop_if_any()
    return pd.DataFrame(columns, index=table.cells.index)


def _read_levels(table: Table, column: int, missing: tuple[str, ...]) -> pd.Series:
    """A factor's levels. Numbers stay numbers, so that 2 comes before 10, unless 01 and 1 may be two villages."""
    levels = read_categories(table, column, missing)
    numbers = pd.Series(table.signed_numbers(table.cells[column]), levels.index).where(levels.notna())
    are_all_numbers = numbers.count() == levels.count()
    stay_distinct = numbers.nunique() == levels.nunique()
    if are_all_numbers and stay_distinct and not levels.str.match(r"0\d").any():
        return numbers
    return levels
