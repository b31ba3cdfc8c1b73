"""The probability of seeking care against travel time (Equation 1.1), and the population that seeks it."""

from typing import Any

import numpy as np
import pandas as pd

from geoforest._core.errors import Faults, InputError, TooLittleDataError, counted, holding_warnings, some, warn
from geoforest.incidence._seeking.fevers import read_fevers
from geoforest.incidence._seeking.options import SeekingOptions
from geoforest.incidence._seeking.result import POOLED, SeekingResult
from geoforest.incidence._shared.by_village import (
    by_village,
    open_villages,
    read_populations,
    read_regions,
    refuse_unrelated,
)
from geoforest.incidence._shared.groups import split_by
from geoforest.stats import MixedLogitFit, fit_mixed_logit

_CURVE_STEP_H = 0.5
_CURVE_POINTS = 41
# A village is far beyond the survey if it is this many times as far from care as the farthest household.
_FAR_BEYOND = 1.5


def run_seeking(options: SeekingOptions) -> SeekingResult:
    """Fit the pooled model and each region's, and predict for the villages."""
    name, fevers = read_fevers(options)
    faults = Faults()
    villages = faults.attempt(_villages, options, fevers)
    people = None if options.population is None else faults.attempt(read_populations, options)
    faults.stop_if_any()

    fevers = fevers[fevers["febrile"] != 0]
    # Villages may be numbered afresh in each region.
    pooled = _fit(fevers.assign(village=fevers["region"] + "|" + fevers["village"]), name, options.confidence)
    by_region = {} if options.pooled else _fit_regions(fevers, name, options.confidence)
    fits = {POOLED: pooled} | by_region

    villages["model"] = _models_of(villages["region"], list(by_region))
    regions_named = sorted(set(villages["region"]) - {""})
    if not by_region and not options.pooled and len(regions_named) > 1:
        warn(f"{name}: one model serves the regions {some(regions_named)}. To fit each, give every household's region.")
    predicted = _predicted(villages.drop(columns="region"), fits)
    farthest_h = max(fevers["travel_h"].max(), villages["travel_h"].fillna(0).max())

    model = _described(pooled) | {"confidence": options.confidence}
    model["regions"] = {region: _described(fit) for region, fit in by_region.items()}
    return SeekingResult(
        model=model,
        villages=predicted.reset_index(),
        curve=_predicted(_curve_points(list(by_region) or [POOLED], farthest_h), fits),
        population=pd.DataFrame() if people is None else _population_seeking(people, predicted),
    )


def _villages(options: SeekingOptions, fevers: pd.DataFrame) -> pd.DataFrame:
    """The villages to predict for: travel_h and region, by village_id."""
    if options.villages is None:
        return _surveyed_villages(fevers)
    table = open_villages(options, "villages", ("travel_h",))
    villages = by_village(table, needed=["travel_h"])
    regions = read_regions(table)
    if regions is None and options.regions is not None:
        regions = read_regions(open_villages(options, "regions", ("region",)))
    unknown = villages.index[villages["travel_h"].isna()]
    if len(unknown):
        warn(f"{table.name}: no travel time, and so no probability, for {some(unknown)}.")
    beyond = (villages["travel_h"] > _FAR_BEYOND * fevers["travel_h"].max()).sum()
    if beyond:
        warn(
            f"{table.name}: {counted(beyond, 'village')} far beyond every household surveyed get an extrapolated "
            "probability."
        )
    return villages.assign(region="" if regions is None else regions).fillna({"region": ""})


def _surveyed_villages(fevers: pd.DataFrame) -> pd.DataFrame:
    """The survey's own villages, each at the mean travel time of its households."""
    is_shared = fevers.groupby("village")["region"].transform("nunique") > 1
    if is_shared.any():
        with_region = fevers["region"] + "|" + fevers["village"]
        fevers = fevers.assign(village=fevers["village"].mask(is_shared, with_region))
        renamed = some(with_region[is_shared].unique(), 3)
        warn(f"Villages of different regions share ids, and are told apart as {renamed}.")
    return fevers.groupby("village").agg({"travel_h": "mean", "region": "min"}).rename_axis("village_id")


def _fit(rows: pd.DataFrame, name: str, confidence: float) -> MixedLogitFit:
    """Fit one model. Its errors and warnings start with `name`."""
    try:
        with holding_warnings() as notes:
            fit = fit_mixed_logit(
                rows["sought"], rows["febrile"], rows[["travel_h"]], rows["village"], confidence=confidence
            )
    except InputError as error:
        raise type(error)(*(f"{name}: {fault}" for fault in error.faults)) from None
    for note in notes:
        warn(f"{name}: {note}")
    return fit


def _fit_regions(fevers: pd.DataFrame, name: str, confidence: float) -> dict[str, MixedLogitFit]:
    """A model for each region that has enough data, if there are several regions."""
    if fevers["region"].nunique() < 2:
        return {}
    fits = {}
    for region, rows in split_by(fevers, "region").items():
        try:
            fits[region] = _fit(rows, f"{name}, region {region}", confidence)
        except TooLittleDataError as error:
            warn(f"{error} Its villages take the pooled model.")
    return fits


def _models_of(regions: pd.Series, fitted: list[str]) -> pd.Series:
    """The name of the model for each village: its region's if that was fitted, and otherwise the pooled one."""
    by_folded_name = {region.casefold(): region for region in fitted}
    models = regions.str.casefold().map(by_folded_name).astype("str").fillna(POOLED)
    n_pooled = (models == POOLED).sum()
    if fitted and n_pooled:
        warn(f"{counted(n_pooled, 'village')} in no fitted region take the pooled model. See --regions.")
    return models


def _predicted(places: pd.DataFrame, fits: dict[str, MixedLogitFit]) -> pd.DataFrame:
    """The places with their probability and its interval. Each has a `travel_h`, and names its `model`."""
    parts = []
    for model, rows in split_by(places, "model").items():
        fit = fits[model]
        prediction = fit.predict(rows[["travel_h"]]).drop(columns="se")
        parts.append(rows.join(prediction).assign(converged=fit.converged))
    return pd.concat(parts).sort_index().rename(columns={"estimate": "probability"})


def _curve_points(models: list[str], farthest_h: float) -> pd.DataFrame:
    # Rounded up, because the curve is passed on and the farthest may be one household.
    end_h = np.ceil(farthest_h / _CURVE_STEP_H) * _CURVE_STEP_H
    hours = np.linspace(0, end_h, _CURVE_POINTS)
    return pd.MultiIndex.from_product([models, hours], names=["model", "travel_h"]).to_frame(index=False)


def _population_seeking(people: pd.Series, predicted: pd.DataFrame) -> pd.DataFrame:
    """The populations, with `pop_seek`: those who would seek care."""
    table = people.reset_index()
    refuse_unrelated(table["village_id"], predicted.index, "--population", "the villages")
    unknown = sorted(set(table["village_id"]) - set(predicted.index))
    if unknown:
        warn(f"--population: no travel time, and so no pop_seek, for {some(unknown)}. See --villages.")
    table = table.join(predicted[["probability", "converged"]], on="village_id")
    table.insert(list(table.columns).index("converged"), "pop_seek", table["population"] * table["probability"])
    return table


def _described(fit: MixedLogitFit) -> dict[str, Any]:
    """One model, as seeking.json has it."""
    intercept = fit.coefficients.iloc[0]
    slope = fit.coefficients.iloc[1]
    return {
        "intercept": intercept["estimate"],
        "intercept_se": intercept["se"],
        "slope": slope["estimate"],
        "slope_se": slope["se"],
        "village_sd": fit.group_sd,
        **slope[["odds_ratio", "ci_low", "ci_high", "p_value"]],
        "probability_at_facility": intercept["odds_ratio"] / (1 + intercept["odds_ratio"]),
        "households": fit.n_used,
        "villages": len(fit.groups),
        "loglik": fit.loglik,
        "converged": fit.converged,
    }
