"""Who makes high-risk trips."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy import stats

from geoforest._core.errors import warn
from geoforest._core.inputs import CrsInput, TableInput
from geoforest._core.parallel import Progress, silent
from geoforest._core.public import options_from, public
from geoforest.mobility._clusters.result import ClusterResult
from geoforest.mobility._risk.boosting import Judged, Model, Outcomes, best_settings, fit_and_judge
from geoforest.mobility._risk.conditions import raises_risk
from geoforest.mobility._risk.inputs import RiskInputs, prepare_risk
from geoforest.mobility._risk.options import RiskOptions
from geoforest.mobility._risk.result import RiskResult
from geoforest.mobility._risk.tables import compare_carriers, strata_table

_STRATA_FEATURES = 3


@public(RiskOptions)
def risk_factors(
    trips: TableInput | ClusterResult,
    people: TableInput,
    *,
    model: Literal["gpboost", "lightgbm"] = RiskOptions.model,
    features: Iterable[str] | str = RiskOptions.features,
    exclude: Iterable[str] | str = RiskOptions.exclude,
    categorical: Iterable[str] | str = RiskOptions.categorical,
    missing: Iterable[str] | str = RiskOptions.missing,
    folds: int = RiskOptions.folds,
    depths: Iterable[int] | int | str = RiskOptions.depths,
    leaf_people: Iterable[int] | int | str = RiskOptions.leaf_people,
    learning_rates: Iterable[float] | float = RiskOptions.learning_rates,
    max_rounds: int = RiskOptions.max_rounds,
    strata: Iterable[str] | str = RiskOptions.strata,
    confidence: float = RiskOptions.confidence,
    seed: int = RiskOptions.seed,
    columns: Mapping[str, str] | str | None = None,
    crs: CrsInput | None = None,
    encoding: str | None = None,
    workers: int | None = None,
) -> RiskResult:
    """Rank people's answers by how well they predict high-risk trips, and say whether they predict anything.

    Parameters
    ----------
    trips
        The result of `cluster_trips`, or a table with trip_id, logger_id and high_risk.
    people
        A row for each person, with person_id or logger_id. The other columns are the features. Those who carried no
        logger may be included, to be compared with those who did.
    model
        "gpboost", with a random effect for each person, or "lightgbm", without.
    """
    if isinstance(trips, ClusterResult):
        trips = trips.trips
    checked = options_from(RiskOptions, locals())
    return run_risk(prepare_risk(checked), checked, workers)


def run_risk(inputs: RiskInputs, options: RiskOptions, workers: int | None, progress: Progress = silent) -> RiskResult:
    answers, counts = inputs.answers, inputs.counts
    matrix, feature_of_column = _encode(answers)
    data = Outcomes(matrix, counts["trips"].to_numpy(), counts["high_risk_trips"].to_numpy())
    judged = fit_and_judge(data, options, workers, progress)
    scores = _scores(data, judged, options)
    if not scores["predictive"]:
        warn("The features predict nothing that could not be chance. Do not target people by this ranking.")
    shap, shap_probability, probability = _explain(judged.model, matrix, feature_of_column, answers.shape[1])
    importance = pd.DataFrame(
        {
            "feature": answers.columns,
            "mean_abs_shap": np.abs(shap).mean(axis=0),
            "mean_abs_shap_probability": np.abs(shap_probability).mean(axis=0),
            "missing": answers.isna().sum().to_numpy(),
            "predictive": scores["predictive"],
        }
    ).sort_values(["mean_abs_shap", "feature"], ascending=[False, True])
    leading = importance.index[importance["mean_abs_shap"] > 0]
    found = filter(None, (raises_risk(answers.iloc[:, column], shap[:, column]) for column in leading))
    conditions = inputs.conditions or dict(list(found)[:_STRATA_FEATURES])
    values = pd.DataFrame(
        {
            "person_id": np.repeat(counts.index, answers.shape[1]),
            "feature": np.tile(answers.columns, len(answers)),
            "value": answers.to_numpy(object).ravel(),
            "shap": shap.ravel(),
            "shap_probability": shap_probability.ravel(),
        }
    )
    people = counts.reset_index().assign(
        fold=judged.folds + 1, probability=probability, held_out_probability=judged.held_out
    )
    return RiskResult(
        importance.reset_index(drop=True).round(6), scores, values.round(6), people.round(6),
        strata_table(conditions, data, options.confidence).round(6),
        compare_carriers(inputs.everybody, inputs.carried), judged.grid.round(6),
    )  # fmt: skip


def _encode(answers: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """A column for each number and each category, missing staying missing, and the feature of each column.

    Features go in order of name, because the first wins when two split equally well.
    """
    columns, features = [], []
    for feature in np.argsort(answers.columns):
        values = answers.iloc[:, feature]
        if values.dtype == "str":
            parts = [np.where(values.isna(), np.nan, values == level) for level in sorted(values.dropna().unique())]
        else:
            parts = [values.to_numpy()]
        columns += parts
        features += [feature] * len(parts)
    return np.column_stack(columns).astype(float), np.array(features)


def _explain(
    model: Model, matrix: np.ndarray, feature_of_column: np.ndarray, n_features: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each feature's SHAP value in log odds; the same scaled to add up to the change in probability; and that."""
    parts = model.contributions(matrix)
    shap, base = parts[:, :-1] @ np.eye(n_features)[feature_of_column], parts[:, -1]
    total = shap.sum(axis=1)
    step = np.where(np.abs(total) < 1e-6, 1e-6, total)
    slope = (model.probability(base + step) - model.probability(base)) / step
    return shap, shap * slope[:, None], model.probability(base + total)


def _scores(data: Outcomes, judged: Judged, options: RiskOptions) -> dict[str, Any]:
    """The gain's interval treats people, not trips, as independent."""
    loss, plain_loss, n = data.log_loss(judged.held_out), data.log_loss(judged.no_features), data.trips.sum()
    gain, people = (plain_loss - loss).sum() / n, len(loss)
    se = np.sqrt(people / (people - 1) * ((plain_loss - loss - gain * data.trips) ** 2).sum()) / n
    half = stats.t.ppf(0.5 + options.confidence / 2, people - 1) * se
    auc = _auc(data, judged)
    scores = {
        "model": options.model, "people": people, "trips": int(n), "high_risk_trips": int(data.high_risk.sum()),
        "folds": options.folds, "auc": auc, "auc_no_features": 0.5, "log_loss": loss.sum() / n,
        "log_loss_no_features": plain_loss.sum() / n, "gain": gain, "gain_ci_low": gain - half,
        "gain_ci_high": gain + half, "predictive": bool(gain - half > 0 and auc > 0.5),
        **best_settings(judged.grid)._asdict(),
        "person_sd": judged.model.person_sd() if options.model == "gpboost" else None,
    }  # fmt: skip
    return {name: round(float(value), 6) if isinstance(value, float) else value for name, value in scores.items()}


def _auc(data: Outcomes, judged: Judged) -> float:
    """Over pairs of trips within a fold, as the folds' models differ in level. With no features it is then 0.5."""
    from sklearn.metrics import roc_auc_score

    areas, pairs = [], []
    for fold in np.unique(judged.folds):
        person, outcome = data.of(judged.folds == fold).by_trip()
        if np.ptp(outcome):
            areas.append(roc_auc_score(outcome, judged.held_out[judged.folds == fold][person].round(12)))
            pairs.append(outcome.sum() * (1 - outcome).sum())
    return float(np.average(areas, weights=pairs)) if areas else np.nan
