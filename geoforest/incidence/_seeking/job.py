"""The probability of seeking care against travel time (Equation 1.1), and the population that seeks it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from geoforest._core.errors import Faults, InputError, TooLittleDataError, counted, holding_warnings, some, warn
from geoforest._core.inputs import CrsInput, RasterInput, TableInput
from geoforest._core.public import options_from, public
from geoforest._result import Drawings, Result
from geoforest.incidence._seeking.fevers import read_fevers
from geoforest.incidence._seeking.options import SeekingOptions
from geoforest.incidence._shared.by_village import (
    by_village,
    open_villages,
    read_populations,
    read_regions,
    refuse_unrelated,
)
from geoforest.incidence._shared.groups import split_by
from geoforest.io.results.writing import write_csv, write_json
from geoforest.stats import MixedLogitFit, fit_mixed_logit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_POOLED = "pooled"
_CURVE_STEP_H = 0.5


@dataclass(frozen=True, repr=False, eq=False)
class SeekingResult(Result):
    """How likely people with a fever are to seek care."""

    model: dict[str, Any]
    """The content of seeking.json: the pooled model, and each region's under `regions`."""
    villages: pd.DataFrame
    curve: pd.DataFrame
    population: pd.DataFrame
    """With populations given, those who seek care: the offset of the incidence model."""

    def summary(self) -> str:
        lines = []
        for name, fit in {**self.model["regions"], _POOLED: self.model}.items():
            lines.append(
                f"{name + ': ' if self.model['regions'] else ''}{fit['probability_at_facility']:.0%} seek care at no "
                f"distance. Each hour multiplies the odds by {fit['odds_ratio']:.2f} "
                f"({self.model['confidence'] * 100:g}% "
                f"interval {fit['ci_low']:.2f} to {fit['ci_high']:.2f}).{' NOT CONVERGED.' * (not fit['converged'])}"
            )
        return "\n".join(lines)

    def plot(self, ax: Axes | None = None) -> Axes:
        """The probability against travel time."""
        return self.figure("seeking", ax)

    def _drawings(self) -> Drawings:
        from geoforest.incidence._shared.figures import plot_seeking

        return {"seeking": partial(plot_seeking, self.curve)}

    def _write(self, folder: Path) -> None:
        write_json(self.model, folder / "seeking.json")
        for name, table in (
            ("village_seeking", self.villages),
            ("curve", self.curve),
            ("population_seeking", self.population),
        ):
            if len(table):
                write_csv(table, folder / f"{name}.csv")
        self._write_figures(folder)


def _fit(rows: pd.DataFrame, name: str, confidence: float) -> MixedLogitFit:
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


def _described(fit: MixedLogitFit) -> dict[str, Any]:
    intercept, slope = (row for _, row in fit.coefficients.iterrows())
    return {
        "intercept": intercept["estimate"], "intercept_se": intercept["se"], "slope": slope["estimate"],
        "slope_se": slope["se"], "village_sd": fit.group_sd, **slope[["odds_ratio", "ci_low", "ci_high", "p_value"]],
        "probability_at_facility": intercept["odds_ratio"] / (1 + intercept["odds_ratio"]), "households": fit.n_used,
        "villages": len(fit.groups), "loglik": fit.loglik, "converged": fit.converged,
    }  # fmt: skip


def _predicted(places: pd.DataFrame, fits: dict[str, MixedLogitFit]) -> pd.DataFrame:
    parts = [
        rows.join(fits[model].predict(rows[["travel_h"]]).drop(columns="se")).assign(converged=fits[model].converged)
        for model, rows in split_by(places, "model").items()
    ]
    return pd.concat(parts).sort_index().rename(columns={"estimate": "probability"})


def _villages(options: SeekingOptions, fevers: pd.DataFrame) -> pd.DataFrame:
    """travel_h and region, by village_id."""
    if options.villages is None:
        if (shared := fevers.groupby("village")["region"].transform("nunique") > 1).any():
            fevers = fevers.assign(village=fevers["village"].mask(shared, fevers["region"] + "|" + fevers["village"]))
            renamed = some(fevers["village"][shared].unique(), 3)
            warn(f"Villages of different regions share ids, and are told apart as {renamed}.")
        return fevers.groupby("village").agg({"travel_h": "mean", "region": "min"}).rename_axis("village_id")
    table = open_villages(options, "villages", ("travel_h",))
    villages, regions = by_village(table, needed=["travel_h"]), read_regions(table)
    if regions is None and options.regions is not None:
        regions = read_regions(open_villages(options, "regions", ("region",)))
    if len(unknown := villages.index[villages["travel_h"].isna()]):
        warn(f"{table.name}: no travel time, and so no probability, for {some(unknown)}.")
    if beyond := (villages["travel_h"] > 1.5 * fevers["travel_h"].max()).sum():
        warn(
            f"{table.name}: {counted(beyond, 'village')} far beyond every household surveyed get an extrapolated "
            "probability."
        )
    return villages.assign(region="" if regions is None else regions).fillna({"region": ""})


def run_seeking(options: SeekingOptions) -> SeekingResult:
    name, fevers = read_fevers(options)
    faults = Faults()
    villages = faults.attempt(_villages, options, fevers)
    people = None if options.population is None else faults.attempt(read_populations, options)
    faults.stop_if_any()
    fevers = fevers[fevers["febrile"] != 0]
    regions = split_by(fevers, "region") if fevers["region"].nunique() > 1 and not options.pooled else {}
    # Villages may be numbered afresh in each region.
    fits = {_POOLED: _fit(fevers.assign(village=fevers["region"] + "|" + fevers["village"]), name, options.confidence)}
    for region, rows in list(regions.items()):
        try:
            fits[region] = _fit(rows, f"{name}, region {region}", options.confidence)
        except TooLittleDataError as error:
            warn(f"{error} Its villages take the pooled model.")
            del regions[region]
    villages["model"] = (
        villages["region"].str.casefold().map({each.casefold(): each for each in regions}).astype("str").fillna(_POOLED)
    )
    if regions and (n_pooled := (villages["model"] == _POOLED).sum()):
        warn(f"{counted(n_pooled, 'village')} in no fitted region take the pooled model. See --regions.")
    if not regions and not options.pooled and len(apart := set(villages["region"]) - {""}) > 1:
        warn(f"{name}: one model serves the regions {some(sorted(apart))}. To fit each, give every household's region.")
    predicted = _predicted(villages.drop(columns="region"), fits)
    farthest_h = max(fevers["travel_h"].max(), villages["travel_h"].fillna(0).max())
    # Rounded up, because the curve is passed on and the farthest may be one household.
    hours = np.linspace(0, np.ceil(farthest_h / _CURVE_STEP_H) * _CURVE_STEP_H, 41)
    curve = pd.MultiIndex.from_product([list(regions) or [_POOLED], hours], names=["model", "travel_h"]).to_frame(
        index=False
    )
    seeking = pd.DataFrame()
    if people is not None:
        seeking = people.reset_index()
        refuse_unrelated(seeking["village_id"], predicted.index, "--population", "the villages")
        if unknown := sorted(set(seeking["village_id"]) - set(predicted.index)):
            warn(f"--population: no travel time, and so no pop_seek, for {some(unknown)}. See --villages.")
        seeking = seeking.join(predicted[["probability", "converged"]], on="village_id")
        seeking.insert(seeking.shape[1] - 1, "pop_seek", seeking["population"] * seeking["probability"])
    model = _described(fits[_POOLED]) | {"confidence": options.confidence}
    model["regions"] = {region: _described(fits[region]) for region in regions}
    return SeekingResult(model, predicted.reset_index(), _predicted(curve, fits), seeking)


@public(SeekingOptions)
def treatment_seeking(
    table: TableInput,
    *,
    surface: RasterInput | None = None,
    pooled: bool = SeekingOptions.pooled,
    villages: TableInput | None = None,
    regions: TableInput | None = None,
    population: TableInput | None = None,
    missing: Iterable[str] | str = SeekingOptions.missing,
    confidence: float = SeekingOptions.confidence,
    columns: Mapping[str, str] | str | None = None,
    crs: CrsInput | None = None,
    encoding: str | None = None,
) -> SeekingResult:
    """Fit a logit of seeking care on travel time, with an intercept for each village, by region or pooled.

    Parameters
    ----------
    table
        A row for each household, with `village`, `febrile`, `sought`, and `travel_h`. With `lon` and `lat` instead,
        give the travel times as `surface`. Without `febrile`, each row is one person.
    """
    return run_seeking(options_from(SeekingOptions, locals()))
