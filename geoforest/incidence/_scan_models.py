"""The models of a scan: which there are, their formulas, and fitting them in chains."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from geoforest._errors import InputError, holding_warnings
from geoforest.incidence._fit import has_smooth, partial_effects
from geoforest.incidence._panel import Exposure
from geoforest.stats import Bases, GamFit, fit_gam

STRUCTURE = ("s(t)", "s(lon, lat)", 's(village_id, bs="re")')


class Model(NamedTuple):
    region: str
    outcome: str
    analysis: str
    """climate, cover, loss, unadjusted_offset or nonlinear"""
    subject: str
    """The column whose effect is sought."""
    formula: str
    exposure: Exposure | None = None
    complete: Sequence[str] = ()
    """Further columns that a row must have, so that AICs are of the same rows."""
    in_detail: bool = False


class Fitted(NamedTuple):
    model: Model
    row: dict[str, Any]
    effects: pd.DataFrame | None = None
    autocorrelation: pd.DataFrame | None = None


def formula(response: str, terms: Sequence[str], offset: str = "pop_seek") -> str:
    return f"{response} ~ {' + '.join([*terms, *STRUCTURE])} + offset(log({offset}))"


class Fitter:
    """Fits a chain of like models, each from the one before. Chains are fixed, so the workers change no result."""

    def __init__(self, rows: pd.DataFrame, confidence: float) -> None:
        self._regions, self._confidence, self._bases = dict(list(rows.groupby("region"))), confidence, Bases()

    def __call__(self, chain: Sequence[Model]) -> list[Fitted]:
        return list(self._fit_each(chain))

    def _fit_each(self, chain: Sequence[Model]) -> Iterator[Fitted]:
        start = None
        for model in chain:
            rows = self._regions[model.region]
            if model.complete:
                rows = rows.dropna(subset=model.complete)
            try:
                with holding_warnings():  # the table has each fit's note
                    fit = fit_gam(model.formula, rows, confidence=self._confidence, bases=self._bases, start=start)
                    if not fit.converged and start is not None:
                        fit = fit_gam(model.formula, rows, confidence=self._confidence, bases=self._bases)
            except InputError as error:
                yield Fitted(model, {"status": "not fitted", "converged": False, "note": " ".join(error.faults)})
                continue
            start = fit if fit.converged else None
            yield _described(model, fit)


def _described(model: Model, fit: GamFit) -> Fitted:
    row = {
        "status": "ok" if fit.converged else "not converged", "converged": fit.converged, "aic": fit.aic,
        "theta": fit.theta, "edf_total": fit.edf_total, "rows": fit.n_used, "note": fit.note,
    }  # fmt: skip
    smooth, effects = f"s({model.subject})", None
    if model.analysis == "nonlinear" and has_smooth(fit, smooth):
        effects = fit.partial(smooth, points=40).rename(columns={model.subject: "x"}).assign(edf=fit.edf[smooth])
    elif model.exposure is not None:
        found = fit.coefficients.set_index("term").reindex([model.subject]).iloc[0]
        if np.isnan(found["se"]):
            why = f"{model.subject} does not vary, or no case tells of its effect."
            row |= {"status": "no estimate", "note": f"{why} {fit.note}".strip()}
        step = 0.1 if model.exposure.metric == "loss_pct" else 1
        row |= {"estimate": step * found["estimate"], "se": step * found["se"]}
    if model.in_detail:
        return Fitted(model, row, partial_effects(fit), fit.autocorrelation("village_id", "t"))
    return Fitted(model, row, effects)
