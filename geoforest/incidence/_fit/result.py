"""The result of one fit: its tables, its figures and its files."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from geoforest._result import Drawings, Result
from geoforest.incidence._shared.groups import split_by
from geoforest.io.results.writing import write_csv, write_json
from geoforest.stats import GamFit
from geoforest.stats._random import RandomEffect
from geoforest.stats._smooths import Smooth
from geoforest.stats._terms import Linear

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# What fit.json holds.
_SCALARS = (
    "formula", "family", "converged", "theta", "edf_total", "edf", "aic", "loglik", "reml", "deviance",
    "deviance_explained", "n_used", "n_dropped", "iterations", "confidence", "note", "weighted",
)  # fmt: skip


@dataclass(frozen=True, repr=False, eq=False)
class FitResult(Result):
    """A fitted model with its tables."""

    model: GamFit
    """Predicts, and gives residuals and effects."""
    partial_effects: pd.DataFrame
    """Each smooth's effect on the link scale, at even steps of its variables."""
    autocorrelation: pd.DataFrame
    """Of the residuals. Empty if no group and time are known."""
    predictions: pd.DataFrame
    """The rows of `predict`, with the mean and its interval."""

    @property
    def coefficients(self) -> pd.DataFrame:
        """The linear terms, with their rate ratios and intervals."""
        return self.model.coefficients.assign(converged=self.model.converged)

    def summary(self) -> str:
        """The fit's size and quality, its linear terms and its smooths, as text."""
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
        fitted = pd.DataFrame({"fitted": model.fitted, "residual": model.residuals(), "line": model.fitted.index})
        tables = {
            "coefficients": model.coefficients,
            "smooths": model.smooths,
            "partial_effects": self.partial_effects,
            "fitted": fitted,
            "autocorrelation": self.autocorrelation,
            "predictions": self.predictions,
        }
        for name, table in tables.items():
            if len(table) or name == "coefficients":
                write_csv(table.assign(converged=model.converged), folder / f"{name}.csv")
        self._write_figures(folder)


def _effect_drawings(fit: GamFit, effects: pd.DataFrame) -> Drawings:
    """A figure for each smooth, curve and random slope."""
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
