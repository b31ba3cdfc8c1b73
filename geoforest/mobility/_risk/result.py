"""What `gps risk` returns."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from geoforest._result import Drawings, Result
from geoforest.io.results.writing import write_csv, write_json

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from shap import Explanation

_LEADING = 3
BY_CHANCE = "The features predict nothing: this pattern may be chance"


@dataclass(frozen=True, repr=False, eq=False)
class RiskResult(Result):
    """Which answers go with high-risk trips. Read `scores["predictive"]` before the ranking."""

    importance: pd.DataFrame
    """A row for each feature, from the one that moves the predictions most."""
    scores: dict[str, Any]
    """Held-out AUC and log loss beside those with no features, and the settings that the search chose."""
    shap: pd.DataFrame
    """A row for each person and feature."""
    people: pd.DataFrame
    """Each person's trips, and predicted probability of a high-risk trip."""
    strata: pd.DataFrame
    """The share of high-risk trips among people who meet the same conditions."""
    carriers: pd.DataFrame
    """Those who carried a logger against those who did not; empty if the people are all carriers."""
    grid: pd.DataFrame
    """The held-out log loss of every setting that was tried."""
    base_log_odds: float = 0.0
    """The model's mean prediction. A person's SHAP values add to this to give their own."""

    def summary(self) -> str:
        """How well the answers predict high-risk trips, and which do so best."""
        scores = self.scores
        judged = (
            f"On held-out people the AUC is {scores['auc']:.2f} (0.50 with no features) and the log loss "
            f"{scores['log_loss']:.3f} ({scores['log_loss_no_features']:.3f})."
        )
        if scores["predictive"]:
            leading = self.importance.query("mean_abs_shap > 0").head(_LEADING)
            points = leading["mean_abs_shap_probability"] * 100
            found = ", ".join(f"{name} ({mean:.1f})" for name, mean in zip(leading["feature"], points, strict=True))
            verdict = f"Best predictors, with the points by which they move the probability on average: {found}."
        else:
            verdict = "The features predict nothing: they do no better than chance, so their ranking means nothing."
        share = scores["high_risk_trips"] / scores["trips"]
        return (
            f"{scores['trips']:,} trips by {scores['people']:,} people, {share:.0%} of high risk. {judged}\n{verdict}"
        )

    def to_shap(self) -> "Explanation":
        """The SHAP values as the `shap` package holds them, for its plots such as `shap.plots.beeswarm`.

        Returns
        -------
        shap.Explanation
            A row for each person, in the order of `people`, and a column for each feature. `values` are in log odds,
            and `data` holds the answers. With `base_values` a row adds up to the log odds that the trees predict,
            without the person's own random effect.
        """
        from shap import Explanation

        features = self.shap["feature"].unique().tolist()
        shape = (len(self.people), len(features))
        answers = self.shap["value"].to_numpy(object, copy=True).reshape(shape)
        has_text = any(isinstance(answer, str) for answer in answers.flat)
        return Explanation(
            values=self.shap["shap"].to_numpy(float, copy=True).reshape(shape),
            base_values=np.full(len(self.people), self.base_log_odds),
            data=answers if has_text else answers.astype(float),
            feature_names=features,
            instance_names=self.people["person_id"].tolist(),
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
        for name in ("importance", "shap", "strata", "carriers", "grid"):
            write_csv(getattr(self, name), folder / f"{name}.csv")
        write_csv(self.people, folder / "predictions.csv")
        write_json(self.scores, folder / "risk.json")
        self._write_figures(folder)
