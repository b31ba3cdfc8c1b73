"""One generalised additive model, from a file to its tables."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from geoforest._core.errors import Faults, InputError, warn
from geoforest._core.inputs import CrsInput, TableInput
from geoforest._core.public import options_from, public
from geoforest._result import Drawings, Result
from geoforest.incidence._fit.options import FitOptions
from geoforest.incidence._shared.groups import split_by
from geoforest.io.results.writing import write_csv, write_json
from geoforest.io.tables.answers import read_answers, read_categories, read_numbers
from geoforest.io.tables.opening import open_table
from geoforest.io.tables.table import Table
from geoforest.stats import GamFit, fit_gam
from geoforest.stats._formula import Formula, parse_formula
from geoforest.stats._random import RandomEffect
from geoforest.stats._smooths import Smooth
from geoforest.stats._terms import Linear

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SCALARS = (
    "formula", "family", "converged", "theta", "edf_total", "edf", "aic", "loglik", "reml", "deviance",
    "deviance_explained", "n_used", "n_dropped", "iterations", "confidence", "note", "weighted",
)  # fmt: skip
# Steps along each variable of a smooth of two or three.
_SURFACE_POINTS = {2: 25, 3: 16}


def has_smooth(fit: GamFit, label: str) -> bool:
    return bool(fit._smooths.loc[fit._smooths["term"] == label, "max_edf"].any())


def partial_effects(fit: GamFit, points: int = 50) -> pd.DataFrame:
    """Every smooth, random effect and curve, in one table: term, x, y, level, effect, se, ci_low, ci_high.

    A smooth of three variables adds `z`. Smooths that were left out as constant have no rows.
    """
    terms = fit._posterior.terms
    curves = [label for label, term in terms.items() if isinstance(term, Linear) and term.curve is not None]
    parts = []
    for label in [*fit.edf, *curves]:
        term = terms.get(label)
        if isinstance(term, RandomEffect):
            names = ["level"]
        elif isinstance(term, Smooth):
            names = ["x", "y", "z"][: len(term.arguments)]
        elif label in curves:
            names = ["x"]
        else:
            continue
        effect = fit.partial(label, points=_SURFACE_POINTS.get(len(names), points))
        parts.append(effect.set_axis([*names, *effect.columns[len(names) :]], axis=1).assign(term=label))
    table = pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()
    columns = ["term", "x", "y", "level", "effect", "se", "ci_low", "ci_high"]
    return table.reindex(columns=[*columns, "z"] if "z" in table else columns)


def _effect_drawings(fit: GamFit, effects: pd.DataFrame) -> Drawings:
    from geoforest.incidence._fit.figures import Labels, plot_effect, plot_group_effects

    # The levels of one `by` factor are drawn on one scale, so that they can be compared.
    siblings = {label: made for made in fit._posterior.layout.labels.values() for label in made}
    drawings: Drawings = {}
    for label, rows in split_by(effects.dropna(subset="effect"), "term", sort=False).items():
        term = fit._posterior.terms[label]
        if isinstance(term, Linear):
            variable = term.variables[0].node.parts[0]
            drawings[label] = partial(plot_effect, rows, rows, Labels([str(variable)], label))
        elif isinstance(term, Smooth | RandomEffect):
            per = [str(by.node) for by in term.multipliers if by.levels is None]
            if isinstance(term, Smooth):
                compared = effects[effects["term"].isin(siblings[label])]
                labels = Labels([str(node) for node in term.arguments], label, per)
                drawings[label] = partial(plot_effect, rows, compared, labels)
            elif per:
                drawings[label] = partial(plot_group_effects, rows, Labels([str(term.node)], label, per))
    return drawings


@dataclass(frozen=True, repr=False, eq=False)
class FitResult(Result):
    """A fitted model with its tables."""

    model: GamFit
    """Predicts, and gives residuals and effects."""
    partial_effects: pd.DataFrame
    autocorrelation: pd.DataFrame
    predictions: pd.DataFrame

    @property
    def coefficients(self) -> pd.DataFrame:
        return self.model.coefficients.assign(converged=self.model.converged)

    def summary(self) -> str:
        return self.model.summary()

    def plot(self, ax: Axes | None = None) -> Axes:
        """Counts against the fit. `figures` names the smooths."""
        return self.figure("residuals", ax)

    def _drawings(self) -> Drawings:
        from geoforest.incidence._fit.figures import plot_autocorrelation, plot_residuals

        drawings: Drawings = {"residuals": partial(plot_residuals, self.model.fitted, self.model.residuals())}
        drawings |= _effect_drawings(self.model, self.partial_effects)
        if len(self.autocorrelation):
            drawings["autocorrelation"] = partial(plot_autocorrelation, self.autocorrelation)
        return drawings

    def _write(self, folder: Path) -> None:
        model = self.model
        write_json({name: getattr(model, name) for name in _SCALARS}, folder / "fit.json")
        tables = {
            "coefficients": model.coefficients, "smooths": model.smooths, "partial_effects": self.partial_effects,
            "fitted": pd.DataFrame({"fitted": model.fitted, "residual": model.residuals(), "line": model.fitted.index}),
            "autocorrelation": self.autocorrelation, "predictions": self.predictions,
        }  # fmt: skip
        for name, table in tables.items():
            if len(table) or name == "coefficients":
                write_csv(table.assign(converged=model.converged), folder / f"{name}.csv")
        self._write_figures(folder)


def _frame(table: Table, formula: Formula, names: list[str], options: FitOptions) -> pd.DataFrame:
    """Each column typed by its use in the formula, and indexed by line so that messages point to it."""

    def read(name: str) -> Any:
        column = table.column(name, "the formula")
        if name in formula.numeric or name == options.weights:
            return read_numbers(table, column, options.missing)
        if name not in formula.factors:
            return read_answers(table, column, options.missing)
        levels = read_categories(table, column, options.missing)
        numbers = pd.Series(table.signed_numbers(table.cells[column]), levels.index).where(levels.notna())
        # Levels that are numbers go in their order, unless 01 and 1 are different villages.
        return (
            numbers
            if numbers.count() == levels.count()
            and numbers.nunique() == levels.nunique()
            and not levels.str.match(r"0\d").any()
            else levels
        )

    faults = Faults()
    columns = {name: faults.attempt(read, name) for name in dict.fromkeys(names)}
    faults.stop_if_any()
    return pd.DataFrame(columns, index=table.cells.index)


@dataclass(frozen=True)
class FitJob:
    options: FitOptions
    name: str
    data: pd.DataFrame
    new_data: pd.DataFrame | None
    series: tuple[str, str] | None
    """The group and the time of the residuals' autocorrelation."""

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
        try:
            return model.autocorrelation(*self.series) if self.series else pd.DataFrame()
        except InputError as error:
            if self.options.time or self.options.group:
                raise
            warn(f"No residual autocorrelation is given. {error}")
            return pd.DataFrame()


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


def prepare_fit(options: FitOptions) -> FitJob:
    weights = [] if options.weights is None else [options.weights]
    names = [*parse_formula(options.formula, ["pi"]).variables, *weights]
    table = open_table(options.table, "model", (), encoding=options.encoding, other_names=names)
    formula = _formula_for(table, options.formula)
    groups = [node.names[0] for node in formula.groups if len(node.names) == 1]
    group, time = options.group or next(iter(groups), None), options.time or ("t" if "t" in table.keys else None)
    if (options.group or options.time) and not (group and time):
        raise InputError("Residual autocorrelation needs both --group and --time.")
    series = (group, time) if group and time else None
    data, new_data = _frame(table, formula, [*formula.variables, *weights, *(series or ())], options), None
    if options.predict is not None:
        needed = [name for node in (*formula.predictors, *formula.offsets) for name in node.names]
        new = open_table(options.predict, "prediction", (), encoding=options.encoding, other_names=needed)
        new_data = _frame(new, formula, needed, options)
    if np.all(data.isna().any(axis=1)):
        raise InputError(f"{table.name}: every row lacks a value that the formula needs. Use fewer columns.")
    return FitJob(options, table.name, data, new_data, series)


@public(FitOptions)
def fit_incidence(
    table: TableInput,
    formula: str,
    *,
    family: Literal["nb", "poisson", "binomial"] = FitOptions.family,
    select: bool = FitOptions.select,
    theta: float | None = None,
    knots: Mapping[str, Iterable[float] | float] | str | None = None,
    group: str | None = None,
    time: str | None = None,
    predict: TableInput | None = None,
    missing: Iterable[str] | str = FitOptions.missing,
    confidence: float = FitOptions.confidence,
    weights: str | None = None,
    columns: Mapping[str, str] | str | None = None,
    crs: CrsInput | None = None,
    encoding: str | None = None,
) -> FitResult:
    """Fit Equation 1.2, or any other formula, to a file or a DataFrame.

    `options` are `family`, `select`, `theta`, `knots`, `weights`, `group`, `time`, `predict`, `missing` and
    `confidence`, as for `geoforest incidence fit`. `geoforest.stats.fit_gam` says how to write a formula.
    """
    return prepare_fit(options_from(FitOptions, locals())).run()
