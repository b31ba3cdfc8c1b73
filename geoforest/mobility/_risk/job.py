"""Who makes high-risk trips."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, Literal, NamedTuple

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
_DECIMALS = 6
_SMALLEST_STEP = 1e-6  # in log odds; a slope is not measured over less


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
        "gpboost", with a random effect for each person, or "lightgbm", without. Keep the first if people make
        several trips each.
    features
        The answers to use; all if not given. With few people, name only those that a programme could act on.
    categorical
        Answers whose numbers are codes, such as 1 for farmer and 2 for miner. Text is always taken as categories.

    Returns
    -------
    RiskResult
        Read `scores["predictive"]` first. If it is true, `importance` ranks the answers, and `strata` gives the share
        of high-risk trips in each group of people. `to_shap()` hands the SHAP values to the `shap` package.

    Examples
    --------
    Twenty hunters make high-risk trips, and twenty farmers do not:

    >>> people = pd.DataFrame({"logger_id": range(40), "job": ["hunter", "farmer"] * 20, "age": range(20, 60)})
    >>> trips = pd.DataFrame({"trip_id": range(40), "logger_id": range(40), "high_risk": [True, False] * 20})
    >>> result = risk_factors(trips, people, model="lightgbm", depths=1, leaf_people=4, max_rounds=20)
    >>> result.scores["predictive"], result.importance["feature"].tolist()
    (True, ['job', 'age'])
    """
    if isinstance(trips, ClusterResult):
        trips = trips.trips
    checked = options_from(RiskOptions, locals())
    return run_risk(prepare_risk(checked), checked, workers)


def run_risk(inputs: RiskInputs, options: RiskOptions, workers: int | None, progress: Progress = silent) -> RiskResult:
    """Fit the model, judge it on held-out people, and explain its predictions."""
    answers = inputs.answers
    counts = inputs.counts
    matrix, feature_of_column = _encode(answers)
    data = Outcomes(matrix, counts["trips"].to_numpy(), counts["high_risk_trips"].to_numpy())
    judged = fit_and_judge(data, options, workers, progress)
    scores = _scores(data, judged, options)
    if not scores["predictive"]:
        warn("The features predict nothing that could not be chance. Do not target people by this ranking.")
    explained = _explain(judged.model, matrix, feature_of_column, answers.shape[1])
    importance = pd.DataFrame(
        {
            "feature": answers.columns,
            "mean_abs_shap": np.abs(explained.shap).mean(axis=0),
            "mean_abs_shap_probability": np.abs(explained.shap_probability).mean(axis=0),
            "missing": answers.isna().sum().to_numpy(),
            "predictive": scores["predictive"],
        }
    ).sort_values(["mean_abs_shap", "feature"], ascending=[False, True])
    conditions = inputs.conditions or _leading_conditions(importance, answers, explained.shap)
    shap_table = pd.DataFrame(
        {
            "person_id": np.repeat(counts.index, answers.shape[1]),
            "feature": np.tile(answers.columns, len(answers)),
            "value": answers.to_numpy(object).ravel(),
            "shap": explained.shap.ravel(),
            "shap_probability": explained.shap_probability.ravel(),
        }
    )
    people = counts.reset_index().assign(
        fold=judged.folds + 1, probability=explained.probability, held_out_probability=judged.held_out
    )
    return RiskResult(
        importance=importance.reset_index(drop=True).round(_DECIMALS),
        scores=scores,
        shap=shap_table.round(_DECIMALS),
        people=people.round(_DECIMALS),
        strata=strata_table(conditions, data, options.confidence).round(_DECIMALS),
        carriers=compare_carriers(inputs.everybody, inputs.carried),
        grid=judged.grid.round(_DECIMALS),
        base_log_odds=explained.base_log_odds,
    )


def _leading_conditions(importance: pd.DataFrame, answers: pd.DataFrame, shap: np.ndarray) -> dict[str, np.ndarray]:
    """A condition on each of the most important answers that allow one. `importance` is indexed by their columns."""
    conditions = []
    for column in importance.index[importance["mean_abs_shap"] > 0]:
        if condition := raises_risk(answers.iloc[:, column], shap[:, column]):
            conditions.append(condition)
    return dict(conditions[:_STRATA_FEATURES])


def _encode(answers: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """A column for each number and each category, missing staying missing, and the feature of each column.

    Features go in order of name, because the first wins when two split equally well.
    """
    columns = []
    features = []
    for feature in np.argsort(answers.columns):
        values = answers.iloc[:, feature]
        if values.dtype == "str":
            parts = [np.where(values.isna(), np.nan, values == level) for level in sorted(values.dropna().unique())]
        else:
            parts = [values.to_numpy()]
        columns += parts
        features += [feature] * len(parts)
    return np.column_stack(columns).astype(float), np.array(features)


class _Explained(NamedTuple):
    shap: np.ndarray
    """In log odds, with a row for each person and a column for each feature."""
    shap_probability: np.ndarray
    """The same, scaled so that a row adds up to that person's change in probability."""
    probability: np.ndarray
    base_log_odds: float


def _explain(model: Model, matrix: np.ndarray, feature_of_column: np.ndarray, n_features: int) -> _Explained:
    contributions = model.contributions(matrix)
    base = contributions[:, -1]
    # A feature with categories has several columns, whose values are added.
    belongs_to_feature = np.eye(n_features)[feature_of_column]
    shap = contributions[:, :-1] @ belongs_to_feature
    total = shap.sum(axis=1)
    step = np.where(np.abs(total) < _SMALLEST_STEP, _SMALLEST_STEP, total)
    slope = (model.probability(base + step) - model.probability(base)) / step
    return _Explained(shap, shap * slope[:, None], model.probability(base + total), float(base[0]))


def _scores(data: Outcomes, judged: Judged, options: RiskOptions) -> dict[str, Any]:
    """The gain is the fall in log loss for each trip. Its interval treats people, not trips, as independent."""
    loss = data.log_loss(judged.held_out)
    plain_loss = data.log_loss(judged.no_features)
    n_trips = data.trips.sum()
    n_people = len(loss)
    gain = (plain_loss - loss).sum() / n_trips
    residuals = plain_loss - loss - gain * data.trips
    standard_error = np.sqrt(n_people / (n_people - 1) * (residuals**2).sum()) / n_trips
    margin = stats.t.ppf(0.5 + options.confidence / 2, n_people - 1) * standard_error
    auc = _auc(data, judged)
    scores = {
        "model": options.model,
        "people": n_people,
        "trips": int(n_trips),
        "high_risk_trips": int(data.high_risk.sum()),
        "folds": options.folds,
        "auc": auc,
        "auc_no_features": 0.5,
        "log_loss": loss.sum() / n_trips,
        "log_loss_no_features": plain_loss.sum() / n_trips,
        "gain": gain,
        "gain_ci_low": gain - margin,
        "gain_ci_high": gain + margin,
        "predictive": bool(gain - margin > 0 and auc > 0.5),
        **best_settings(judged.grid)._asdict(),
        "person_sd": judged.model.person_sd() if options.model == "gpboost" else None,
    }
    return {
        name: round(float(value), _DECIMALS) if isinstance(value, float) else value for name, value in scores.items()
    }


def _auc(data: Outcomes, judged: Judged) -> float:
    """Over pairs of trips within a fold, as the folds' models differ in level. With no features it is then 0.5."""
    from sklearn.metrics import roc_auc_score

    areas = []
    pairs = []
    for fold in np.unique(judged.folds):
        in_fold = judged.folds == fold
        person, outcome = data.of(in_fold).by_trip()
        if np.ptp(outcome):
            predicted = judged.held_out[in_fold][person].round(12)  # so that equal predictions tie
            areas.append(roc_auc_score(outcome, predicted))
            pairs.append(outcome.sum() * (1 - outcome).sum())
    return float(np.average(areas, weights=pairs)) if areas else np.nan
