"""What `gps risk` returns."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from geoforest._result import Drawings, Result
from geoforest.io.results.writing import write_csv, write_json

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LEADING = 3
BY_CHANCE = "The features predict nothing: this pattern may be chance"


@dataclass(frozen=True, repr=False, eq=False)
class RiskResult(Result):
    """Which answers go with high-risk trips. Read `scores["predictive"]` before the ranking."""

    importance: pd.DataFrame
    scores: dict[str, Any]
    """Held-out AUC and log loss beside those with no features, and the settings that the search chose."""
    shap: pd.DataFrame
    """A row for each person and feature."""
    people: pd.DataFrame
    strata: pd.DataFrame
    carriers: pd.DataFrame
    """Those who carried a logger against those who did not; empty if the people are all carriers."""
    grid: pd.DataFrame

    def summary(self) -> str:
        scores = self.scores
        judged = (
            f"On held-out people the AUC is {scores['auc']:.2f} (0.50 with no features) and the log loss "
            f"{scores['log_loss']:.3f} ({scores['log_loss_no_features']:.3f})."
        )
        if scores["predictive"]:
            leading = self.importance.query("mean_abs_shap > 0").head(_LEADING)
            found = ", ".join(
                f"{row.feature} ({row.mean_abs_shap_probability * 100:.1f})" for row in leading.itertuples()
            )
            verdict = f"Best predictors, with the points by which they move the probability on average: {found}."
        else:
            verdict = "The features predict nothing: they do no better than chance, so their ranking means nothing."
        share = scores["high_risk_trips"] / scores["trips"]
        return (
            f"{scores['trips']:,} trips by {scores['people']:,} people, {share:.0%} of high risk. {judged}\n{verdict}"
        )

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each person's SHAP values, feature by feature."""
        return self.figure("importance", ax)

    def _drawings(self) -> Drawings:
        from geoforest.mobility._risk.figures import plot_dependence, plot_importance, plot_strata

        caveat = "" if self.scores["predictive"] else BY_CHANCE
        drawings: Drawings = {
            "importance": partial(plot_importance, self.importance, self.shap, caveat),
            "strata": partial(plot_strata, self.strata, caveat),
        }
        for name in self.importance["feature"][:_LEADING]:
            drawings[f"dependence_{name}"] = partial(plot_dependence, self.shap[self.shap["feature"] == name], caveat)
        return drawings

    def _write(self, folder: Path) -> None:
        for name in ("importance", "shap", "people", "strata", "carriers", "grid"):
            write_csv(getattr(self, name), folder / f"{'predictions' if name == 'people' else name}.csv")
        write_json(self.scores, folder / "risk.json")
        self._write_figures(folder)
