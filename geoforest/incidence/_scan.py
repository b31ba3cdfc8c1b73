"""The scan of 1.5.5: rate ratios for forest loss over radii and lags, by region, species and cover threshold."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from geoforest._errors import InputError, TooLittleDataError, counted, some, warn
from geoforest._options import ScanOptions, validated
from geoforest._options.base import Source
from geoforest._parallel import Progress, in_order, silent
from geoforest.incidence._panel import FIXED, OUTCOMES, SERIES, VARIANTS, Exposure, Panel, build_panel
from geoforest.incidence._scan_models import Fitted, Fitter, Model, formula
from geoforest.incidence._scan_result import ScanResult, climate_table, gather

_LONGEST_COVER_LAG = 3
_FEWEST_CASES = 20
Group = tuple[str, str]
"""A region and an outcome."""


@dataclass(frozen=True)
class ScanJob:
    options: ScanOptions
    panel: Panel
    groups: list[Group]
    losses: list[Exposure]
    cover_radius_km: float

    def run(self, workers: int | None = None, progress: Progress = silent) -> ScanResult:
        fitter = Fitter(self.panel.rows, self.options.confidence)

        def fit(chains: list[list[Model]], progress: Progress) -> list[Fitted]:
            return [each for chain in in_order(fitter, chains, workers, progress, portable=True) for each in chain]

        chains = [chain for group in self.groups for chain in self._climate_chains(group)]
        climate = climate_table(fit(chains, lambda done, total: progress(done, 4 * total)))
        chosen = climate[climate["chosen"]].groupby(["region", "outcome"])["variant"].agg(list)
        chains = [chain for group in self.groups for chain in self._forest_chains(group, chosen.get(group, []))]
        fitted = fit(chains, lambda done, total: progress(total + 3 * done, 4 * total))
        return gather(self.panel.rows, climate, fitted, self.options.confidence)

    def _varying(self, region: str, names: Sequence[str]) -> list[str]:
        rows = self.panel.rows
        return [name for name in names if name in rows and rows.loc[rows["region"] == region, name].nunique() > 1]

    def _climate_chains(self, group: Group) -> Iterator[list[Model]]:
        """Table 1.7: each variant alone, beside time, place and village."""
        for series in SERIES:
            if names := self._varying(group[0], [series + variant for variant in VARIANTS]):
                response = OUTCOMES[group[1]]
                yield [
                    Model(*group, "climate", name, formula(response, [f"s({name})"]), complete=names) for name in names
                ]

    def _forest_chains(self, group: Group, climate: list[str]) -> Iterator[list[Model]]:
        options, response = self.options, OUTCOMES[group[1]]
        previous = [f"s(log1p({response}_prev{months}))" for months in range(1, options.previous_months + 1)]
        adjusted = [*(f"s({name})" for name in [*self._varying(group[0], FIXED), *climate]), *previous]
        is_first = group == next(each for each in self.groups if each[0] == group[0])
        lowest = min(exposure.min_cover for exposure in self.losses)
        lead = max(self.losses, key=lambda each: (each.radius_km, -each.lag_years, -each.min_cover))

        def model(analysis: str, exposure: Exposure) -> Model:
            terms = [f"s({exposure.column})" if analysis == "nonlinear" else exposure.column]
            if analysis != "cover":
                baseline = Exposure("cover_pct", self.cover_radius_km, exposure.lag_years, 0).column
                terms += [f"s({name})" for name in self._varying(group[0], [baseline])]
            text = formula(
                response, [*terms, *adjusted], "population" if analysis == "unadjusted_offset" else "pop_seek"
            )
            in_detail = is_first and analysis == "loss" and exposure == lead
            return Model(*group, analysis, exposure.column, text, exposure, in_detail=in_detail)

        plain = [exposure for exposure in self.losses if exposure.min_cover == lowest]
        covers = [
            exposure
            for exposure in self.panel.exposures
            if exposure.metric == "cover_pct"
            and exposure.lag_years <= _LONGEST_COVER_LAG
            and exposure.radius_km in {each.radius_km for each in plain}
        ]
        analyses = {
            "loss": self.losses if is_first or options.species_by_threshold else plain,
            "cover": covers * (is_first and options.cover_models),
            "unadjusted_offset": plain * (is_first and options.unadjusted_offset and self.panel.has_seeking),
            "nonlinear": plain * (is_first and options.nonlinear),
        }
        for analysis, exposures in analyses.items():
            ordered = sorted(exposures, key=lambda each: (each.min_cover, each.radius_km, each.lag_years))
            for _, alike in itertools.groupby(ordered, key=lambda each: each.min_cover):
                yield [model(analysis, exposure) for exposure in alike]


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


def _groups(rows: pd.DataFrame, options: ScanOptions) -> list[Group]:
    groups = []
    for (region, own), outcome in itertools.product(rows.groupby("region"), dict.fromkeys(options.outcomes)):
        if (cases := np.sum(own.get(OUTCOMES[outcome], 0))) >= _FEWEST_CASES:
            groups.append((region, outcome))
        else:
            warn(f"Region '{region}' has {counted(cases, 'case')} of outcome '{outcome}', too few to model.")
    if not groups:
        raise TooLittleDataError(f"No region has {_FEWEST_CASES} cases. Pool the regions, or add months.")
    return groups


def _tell_of_gaps(rows: pd.DataFrame, losses: list[str], covers: list[str]) -> None:
    """The fits' own notes go only to the table, so every kind of value that costs rows is named here, once."""
    optional = [[name] for name in FIXED] + [[series + variant for variant in VARIANTS] for series in SERIES]
    rows = rows[rows["cases"].notna()]
    for kind in [*optional, ["lon", "lat"], ["pop_seek"], losses, covers]:
        values = rows[rows.columns.intersection(kind)]
        if (lacking := values.isna().any(axis=1)).any():
            unused = kind in optional and values.nunique().max() < 2
            warn(
                f"{counted(lacking.sum(), 'village-month')} of {some(rows['village_id'][lacking].unique(), 4)}: "
                f"no value for {some(values.columns[values.isna().any()], 3)}. "
                + ("It is not adjusted for." if unused else "The models that need it leave them out.")
            )


def prepare_scan(options: ScanOptions) -> ScanJob:
    panel = build_panel(options)
    losses, rows = _losses(panel, options), panel.rows
    radii = {exposure.radius_km for exposure in panel.exposures if exposure.metric == "cover_pct"}
    radius = options.cover_radius_km or max(radii, default=0)
    if any(Exposure("cover_pct", radius, each.lag_years, 0) not in panel.exposures for each in losses):
        raise InputError(
            f"The forest table lacks cover_pct at {radius:g} km for some lags, so baseline cover cannot be adjusted "
            "for. "
            "Give the whole table, or another --cover-radius-km."
        )
    covers = [each.column for each in panel.exposures if each.metric == "cover_pct"]
    _tell_of_gaps(rows, [each.column for each in losses], covers)
    return ScanJob(options, panel, _groups(rows, options), losses, radius)


def scan_forest_loss(
    counts: Source, *, forest: Source, covariates: Source, workers: int | None = None, **options: Any
) -> ScanResult:
    """Fit Equation 1.2 for every radius and lag of forest loss, and return one table of rate ratios.

    Parameters
    ----------
    counts, forest, covariates
        The tables of `count_cases`, `forest_metrics` and `covariates(...).fixed`, or their files.
    options
        The keys of a study file's [scan] section. Give `population`, and if you have them `climate`, `travel`,
        `seeking` and `regions`. `radii_km`, `lags`, `min_cover` and `outcomes` narrow the scan: choose them before
        you look at the results.
    """
    given = {"counts": counts, "forest": forest, "covariates": covariates}
    return prepare_scan(validated(ScanOptions, options | given)).run(workers)
