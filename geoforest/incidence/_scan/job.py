"""The scan of 1.5.5: rate ratios for forest loss over radii and lags, by region, species and cover threshold."""

from dataclasses import dataclass

import pandas as pd

from geoforest._core.errors import InputError, TooLittleDataError, counted, some, warn
from geoforest._core.parallel import Progress, in_order, silent
from geoforest.incidence._scan.choices import baselines, primary_exposure, scanned_exposures
from geoforest.incidence._scan.columns import FIXED, OUTCOMES, SERIES, VARIANTS, row_noun
from geoforest.incidence._scan.exposures import COVER, Exposure
from geoforest.incidence._scan.models import Chain, Fitted, Fitter
from geoforest.incidence._scan.options import ScanOptions
from geoforest.incidence._scan.panel import Panel, build_panel
from geoforest.incidence._scan.plan import Group, Plan
from geoforest.incidence._scan.result import ScanResult
from geoforest.incidence._scan.shocks import Shocks, first_guess, with_own_districts
from geoforest.incidence._scan.tables import climate_table, gather
from geoforest.incidence._shared.groups import split_by

_FEWEST_CASES = 20


@dataclass(frozen=True)
class ScanJob:
    """A scan whose inputs have been read and checked."""

    plan: Plan
    first_shocks: dict[str, Shocks]
    """By region."""

    def run(self, workers: int | None = None, progress: Progress = silent) -> ScanResult:
        """First settle each region's and outcome's climate terms and shocks. Then fit the models of the forest."""
        plan = self.plan
        fitter = Fitter(plan.panel.rows, plan.options.confidence)

        def fit(chains: list[Chain], progress: Progress) -> list[Fitted]:
            fitted_chains = in_order(fitter, chains, workers, progress, portable=True, forking=True)
            return [fitted for chain in fitted_chains for fitted in chain]

        def first_quarter(done: int, total: int) -> None:
            progress(done, 4 * total)

        def other_quarters(done: int, total: int) -> None:
            progress(total + 3 * done, 4 * total)

        # Without shocks, one model of each region still has them, to learn whether they were needed.
        shocked = [group for group in plan.groups if plan.options.shocks or plan.leads(group)]
        reach_chains = [Chain([plan.reach_model(group, self.first_shocks[group.region])]) for group in shocked]
        climate_chains = [Chain(models) for group in plan.groups for models in plan.climate_chains(group)]
        settled = fit(reach_chains + climate_chains, first_quarter)
        reaches = settled[: len(shocked)]
        shocks = {group: reach.model.shocks for group, reach in zip(shocked, reaches, strict=True)}
        climate = climate_table(settled[len(shocked) :])
        planned = {
            group: list(plan.forest_chains(group, _chosen_climate(climate, group), shocks.get(group)))
            for group in plan.groups
        }

        # The first fit of all the covariates is the slowest by far. So a group's chains share one, as their parent.
        parented = [group for group, chains in planned.items() if len(chains) > 1]
        parents = fit([Chain([planned[group][0][0]._replace(analysis="parent")]) for group in parented], silent)
        starts = {group: parent.start for group, parent in zip(parented, parents, strict=True)}

        forest_chains = [Chain(models, starts.get(group)) for group, chains in planned.items() for models in chains]
        fitted = fit(forest_chains, other_quarters)
        return gather(plan.panel.rows, climate, fitted, plan.options.confidence)


def _chosen_climate(climate: pd.DataFrame, group: Group) -> list[str]:
    is_of_group = (climate["region"] == group.region) & (climate["outcome"] == group.outcome)
    return climate.loc[is_of_group & climate["chosen"], "variant"].tolist()


def prepare_scan(options: ScanOptions) -> ScanJob:
    """Read and check the inputs, and decide which models to fit."""
    panel = build_panel(options)
    panel = panel._replace(rows=with_own_districts(panel.rows))
    scanned = scanned_exposures(panel.exposures, options)
    primary = primary_exposure(scanned, options)
    adjusted_for = baselines(scanned, panel.exposures, options)
    _tell_of_gaps(panel, scanned)
    regions = split_by(panel.rows, "region")
    plan = Plan(
        options=options,
        panel=panel,
        groups=_groups(regions, _outcomes(panel.rows, options)),
        scanned=scanned,
        primary=primary,
        baselines=adjusted_for,
    )
    return ScanJob(plan, {region: first_guess(region, rows) for region, rows in regions.items()})


def _outcomes(rows: pd.DataFrame, options: ScanOptions) -> list[str]:
    """The outcomes that the counts have a column for, the primary one first."""
    wanted = list(dict.fromkeys([options.primary_outcome or options.outcomes[0], *options.outcomes]))
    absent = [outcome for outcome in wanted if OUTCOMES[outcome] not in rows]
    if wanted[0] in absent:
        raise InputError(f"The counts have no column '{wanted[0]}'. Add it, or choose other --outcomes.")
    # Many tables have only a total. That is worth a word only if the user asked for a species.
    is_plain_total = options.outcomes == ScanOptions.outcomes and len(absent) == len(wanted) - 1
    if absent and not is_plain_total:
        warn(f"The counts have no column for {some(absent)}, so that is not modelled. See --outcomes.")
    return [outcome for outcome in wanted if outcome not in absent]


def _groups(regions: dict[str, pd.DataFrame], outcomes: list[str]) -> list[Group]:
    """Each region and outcome that has enough cases."""
    groups = []
    for region, rows in regions.items():
        cases = {outcome: rows[OUTCOMES[outcome]].sum() for outcome in outcomes}
        usable = [outcome for outcome in outcomes if cases[outcome] >= _FEWEST_CASES]
        groups += [Group(region, outcome) for outcome in usable]
        for outcome in outcomes:
            if outcome in usable:
                continue
            message = (
                f"Region '{region}' has {counted(cases[outcome], 'case')} of outcome '{outcome}', too few to model."
            )
            if outcome == outcomes[0] and usable:
                message += f" Its primary model is of '{usable[0]}' instead."
            warn(message)
    if not groups:
        raise TooLittleDataError(f"No region has {_FEWEST_CASES} cases. Pool the regions, or add months.")
    return groups


def _tell_of_gaps(panel: Panel, scanned: list[Exposure]) -> None:
    """The fits' own notes go only to the table, so every kind of value that costs rows is named here, once."""
    rows = panel.rows[panel.rows["cases"].notna()]
    own = [adjustment.column for adjustment in panel.adjustments]
    optional = [[name] for name in dict.fromkeys([*FIXED, *own])]
    optional += [[series + variant for variant in VARIANTS] for series in SERIES]
    needed = [
        ["lon", "lat"],
        ["pop_seek"],
        [exposure.column for exposure in panel.exposures if exposure.metric == COVER],
    ]
    for metric in dict.fromkeys(exposure.metric for exposure in scanned):
        needed.append([exposure.column for exposure in scanned if exposure.metric == metric])
    for names in optional + needed:
        values = rows[rows.columns.intersection(names)]
        is_lacking = values.isna().any(axis=1)
        if not is_lacking.any():
            continue
        is_unused = names in optional and values.nunique().max() < 2
        outcome = "It is not adjusted for." if is_unused else "The models that need it leave them out."
        villages = some(rows["village_id"][is_lacking].unique(), 4)
        columns = some(values.columns[values.isna().any()], 3)
        lacking = counted(is_lacking.sum(), row_noun(rows, panel.place))
        warn(f"{lacking} of {villages}: no value for {columns}. {outcome}")
    for name in own:
        if rows[name].notna().all() and rows[name].nunique() < 2:
            warn(f"--adjust: '{name}' is the same in every row, so it is not adjusted for.")
