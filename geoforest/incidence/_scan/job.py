"""The scan of 1.5.5: rate ratios for forest loss over radii and lags, by region, species and cover threshold."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from geoforest._core.errors import InputError, TooLittleDataError, counted, some, warn
from geoforest._core.inputs import CrsInput, TableInput
from geoforest._core.options import flag
from geoforest._core.parallel import Progress, in_order, silent
from geoforest._core.public import options_from, public
from geoforest.incidence._scan.models import Fitted, Fitter, Model
from geoforest.incidence._scan.options import ScanOptions
from geoforest.incidence._scan.panel import FIXED, OUTCOMES, SERIES, VARIANTS, Exposure, Panel, build_panel, row_noun
from geoforest.incidence._scan.plan import Group, Plan
from geoforest.incidence._scan.result import ScanResult
from geoforest.incidence._scan.shocks import Shocks, first_guess, with_own_districts
from geoforest.incidence._scan.tables import climate_table, gather
from geoforest.incidence._scan.wording import USUAL_PRIMARY
from geoforest.incidence._shared.groups import split_by

_FEWEST_CASES = 20


@dataclass(frozen=True)
class ScanJob:
    plan: Plan
    first_shocks: dict[str, Shocks]
    """By region."""

    def run(self, workers: int | None = None, progress: Progress = silent) -> ScanResult:
        """First settle each region's and outcome's climate terms and shocks. Then fit the models of the forest."""
        plan = self.plan
        fitter = Fitter(plan.panel.rows, plan.options.confidence)

        def fit(chains: list[list[Model]], progress: Progress) -> list[Fitted]:
            return [each for chain in in_order(fitter, chains, workers, progress, portable=True) for each in chain]

        # Without shocks, one model of each region still has them, to learn whether they were needed.
        shocked = [group for group in plan.groups if plan.options.shocks or plan.leads(group)]
        chains = [[plan.reach_model(group, self.first_shocks[group.region])] for group in shocked]
        chains += [chain for group in plan.groups for chain in plan.climate_chains(group)]
        settled = fit(chains, lambda done, total: progress(done, 4 * total))
        shocks = {group: each.model.shocks for group, each in zip(shocked, settled, strict=False)}
        climate = climate_table(settled[len(shocked) :])
        chosen = climate[climate["chosen"]].groupby(["region", "outcome"])["variant"].agg(list)

        chains = []
        for group in plan.groups:
            chains += plan.forest_chains(group, chosen.get(tuple(group), []), shocks.get(group))
        fitted = fit(chains, lambda done, total: progress(total + 3 * done, 4 * total))
        return gather(plan.panel.rows, climate, fitted, plan.options.confidence)


def _losses(panel: Panel, options: ScanOptions) -> list[Exposure]:
    losses = [exposure for exposure in panel.exposures if exposure.metric == "loss_pct"]
    for key, field in (("radii_km", "radius_km"), ("lags", "lag_years"), ("min_cover", "min_cover")):
        measured, wanted = sorted({getattr(each, field) for each in losses}), getattr(options, key)
        if absent := [value for value in wanted if value not in measured]:
            raise InputError(
                f"--{key.replace('_', '-')}: the forest table has no {absent[0]:g}, only "
                f"{some(f'{value:g}' for value in measured)}. Measure it too, or leave it out."
            )
        losses = [each for each in losses if getattr(each, field) in (wanted or measured)]
    return losses


def _primary(losses: list[Exposure], options: ScanOptions) -> Exposure:
    """The exposure that the user named. What they left open is the dissertation's, or the nearest that is scanned."""
    named = {"radius_km": "primary_radius_km", "lag_years": "primary_lag", "min_cover": "primary_min_cover"}
    for field, key in named.items():
        scanned = sorted({getattr(each, field) for each in losses})
        if (wanted := getattr(options, key)) is None:
            continue
        if wanted not in scanned:
            raise InputError(
                f"{flag(key)}: {wanted:g} is not scanned, only {some(f'{value:g}' for value in scanned)}. "
                "Choose one of those."
            )
        losses = [each for each in losses if getattr(each, field) == wanted]
    return min(losses, key=lambda each: [abs(getattr(each, field) - usual) for field, usual in USUAL_PRIMARY.items()])


def _groups(rows: pd.DataFrame, options: ScanOptions) -> list[Group]:
    groups = []
    outcomes = dict.fromkeys([options.primary_outcome or options.outcomes[0], *options.outcomes])
    for (region, own), outcome in itertools.product(split_by(rows, "region").items(), outcomes):
        if (cases := np.sum(own.get(OUTCOMES[outcome], 0))) >= _FEWEST_CASES:
            groups.append(Group(region, outcome))
        else:
            warn(f"Region '{region}' has {counted(cases, 'case')} of outcome '{outcome}', too few to model.")
    if not groups:
        raise TooLittleDataError(f"No region has {_FEWEST_CASES} cases. Pool the regions, or add months.")
    return groups


def _tell_of_gaps(rows: pd.DataFrame, losses: list[str], covers: list[str], own: list[str]) -> None:
    """The fits' own notes go only to the table, so every kind of value that costs rows is named here, once."""
    optional = [[name] for name in (*FIXED, *own)] + [[series + variant for variant in VARIANTS] for series in SERIES]
    rows = rows[rows["cases"].notna()]
    for kind in [*optional, ["lon", "lat"], ["pop_seek"], losses, covers]:
        values = rows[rows.columns.intersection(kind)]
        if (lacking := values.isna().any(axis=1)).any():
            unused = kind in optional and values.nunique().max() < 2
            warn(
                f"{counted(lacking.sum(), row_noun(rows))} of {some(rows['village_id'][lacking].unique(), 4)}: "
                f"no value for {some(values.columns[values.isna().any()], 3)}. "
                + ("It is not adjusted for." if unused else "The models that need it leave them out.")
            )
    for name in own:
        if rows[name].notna().all() and rows[name].nunique() < 2:
            warn(f"--adjust: '{name}' is the same in every row, so it is not adjusted for.")


def prepare_scan(options: ScanOptions) -> ScanJob:
    panel = build_panel(options)
    panel = panel._replace(rows=with_own_districts(panel.rows))
    rows = panel.rows
    losses = _losses(panel, options)
    primary = _primary(losses, options)
    radii = {exposure.radius_km for exposure in panel.exposures if exposure.metric == "cover_pct"}
    radius = options.cover_radius_km or max(radii, default=0)
    if any(Exposure("cover_pct", radius, each.lag_years, 0) not in panel.exposures for each in losses):
        raise InputError(
            f"The forest table lacks cover_pct at {radius:g} km for some lags, so baseline cover cannot be adjusted "
            "for. "
            "Give the whole table, or another --cover-radius-km."
        )
    covers = [each.column for each in panel.exposures if each.metric == "cover_pct"]
    _tell_of_gaps(rows, [each.column for each in losses], covers, [each.column for each in panel.adjustments])
    plan = Plan(options, panel, _groups(rows, options), losses, primary, radius)
    return ScanJob(plan, {region: first_guess(region, own) for region, own in split_by(rows, "region").items()})


@public(ScanOptions)
def scan_forest_loss(
    counts: TableInput,
    *,
    forest: TableInput,
    covariates: TableInput,
    climate: TableInput | None = None,
    population: TableInput | None = None,
    travel: TableInput | None = None,
    seeking: TableInput | None = None,
    regions: TableInput | None = None,
    pooled: bool = ScanOptions.pooled,
    outcomes: Iterable[Literal["all", "pf", "pv"]] | Literal["all", "pf", "pv"] = ScanOptions.outcomes,
    radii_km: Iterable[float] | float = ScanOptions.radii_km,
    lags: Iterable[int] | int | str = ScanOptions.lags,
    min_cover: Iterable[float] | float = ScanOptions.min_cover,
    species_by_threshold: bool = ScanOptions.species_by_threshold,
    cover_radius_km: float | None = None,
    previous_months: int = ScanOptions.previous_months,
    cover_models: bool = ScanOptions.cover_models,
    unadjusted_offset: bool = ScanOptions.unadjusted_offset,
    nonlinear: bool = ScanOptions.nonlinear,
    confidence: float = ScanOptions.confidence,
    compare_months: bool = ScanOptions.compare_months,
    shocks: bool = ScanOptions.shocks,
    primary_radius_km: float | None = None,
    primary_lag: int | None = None,
    primary_min_cover: float | None = None,
    primary_outcome: Literal["all", "pf", "pv"] | None = None,
    adjust: Iterable[str] | str = ScanOptions.adjust,
    adjust_table: TableInput | None = None,
    columns: Mapping[str, str] | str | None = None,
    crs: CrsInput | None = None,
    encoding: str | None = None,
    workers: int | None = None,
) -> ScanResult:
    """Fit a model for every radius and lag of forest loss, and return one table of rate ratios.

    Each model is the dissertation's Equation 1.2 with local shocks added: outbreaks and campaigns that last about a
    year. Without them (`shocks=False`) the intervals are usually far too narrow.

    Parameters
    ----------
    counts, forest, covariates
        The tables of `count_cases`, `forest_metrics` and `covariates(...).fixed`, or their files. Counts may also be
        by year, or by `zone_id`. Add a `district` column to `covariates` or `regions` if you can.
    workers
        The number of threads. It changes no result.

    Returns
    -------
    ScanResult
        `primary` has the rate ratio to report for each region, and `rate_ratios` has them all.

    Examples
    --------
    Here each 0.1 point of loss multiplies incidence by 1.1.

    >>> rng = np.random.default_rng(0)
    >>> villages = pd.DataFrame({"village_id": range(40), "lon": 105 + rng.random(40), "lat": 14 + rng.random(40)})
    >>> years = villages[["village_id"]].merge(pd.DataFrame({"year": range(2013, 2017)}), how="cross")
    >>> loss = years.assign(metric="loss_pct", value=rng.random(160))
    >>> forest = pd.concat([loss, years.assign(metric="cover_pct", value=60)])
    >>> result = scan_forest_loss(
    ...     years.assign(cases=rng.poisson(100 * 1.1 ** (10 * loss["value"]))),
    ...     forest=forest.assign(radius_km=30, lag_years=1, min_cover=0),
    ...     covariates=villages.assign(population=800),
    ...     outcomes="all",
    ... )
    >>> result.primary["irr"].round(2).tolist()
    [1.1]
    """
    return prepare_scan(options_from(ScanOptions, locals())).run(workers)
