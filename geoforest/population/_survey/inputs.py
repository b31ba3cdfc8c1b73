"""Household surveys: who is a resident, an adult and a forest-goer, and how they were sampled."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from geoforest._core.errors import Faults, InputError, counted, some, suggest, warn
from geoforest.io.paths import is_path, split_part
from geoforest.io.tables.ages import find_age
from geoforest.io.tables.answers import folded, read_ages, read_categories
from geoforest.io.tables.opening import open_table
from geoforest.io.tables.rules import any_of, names_in, verdicts
from geoforest.io.tables.table import Table
from geoforest.io.tables.tallies import doubt_unused_counts
from geoforest.population._survey.options import SurveyOptions

_TREATMENTS = {
    "adjust": "Each is set against the overall mean, which errs on the wide side",
    "average": "Each is given the average variance of the other strata",
    "certainty": "Each is taken to add no variance, which errs on the narrow side",
}


class Design(NamedTuple):
    weights: np.ndarray
    cluster: np.ndarray
    """Each row's, numbered from 0."""
    stratum_of_cluster: np.ndarray
    sampled: np.ndarray
    """The fraction of each stratum's clusters that was sampled; 0 if not known."""
    single_cluster: str

    @property
    def lonely(self) -> np.ndarray:
        """The strata that show no variance although they have some."""
        return (np.bincount(self.stratum_of_cluster) == 1) & (self.sampled < 1)


class Survey(NamedTuple):
    """Verdicts are 1, 0, or NaN where an answer is missing."""

    name: str
    options: SurveyOptions
    design: Design
    resident: np.ndarray | None
    adult: np.ndarray
    criteria: dict[str, np.ndarray]
    goer: np.ndarray
    shared: np.ndarray | None
    subgroups: dict[str, np.ndarray]
    unsplit: np.ndarray | None

    @property
    def residents(self) -> np.ndarray:
        return np.ones(len(self.adult), bool) if self.resident is None else self.resident == 1

    @property
    def adults(self) -> np.ndarray:
        return self.residents & (self.adult == 1)


def read_surveys(options: SurveyOptions) -> list[Survey]:
    parts, faults = options.parts(), Faults()
    tables = {name: faults.attempt(_open, own) for name, own in parts.items() if "table" in options.surveys[name]}
    sharing = [name for name in parts if name not in tables]
    if options.by is not None and options.table is not None:
        tables |= faults.attempt(_split, options, sharing) or {}
    elif len(sharing) > 1:
        faults.add(f"The surveys {some(sharing)} have no table. Give each its own, or name their column with --by.")
    elif sharing or not parts:
        name = Path(split_part(options.table)[0]).stem if is_path(options.table) else "survey"
        tables[next(iter(sharing), name)] = faults.attempt(_open, options)
    elif options.table is not None:
        warn("Every survey has its own table, so the section's table is not used.")
    faults.stop_if_any()
    names = [*parts, *(name for name in tables if name not in parts)]
    surveys = [faults.attempt(_read, name, tables[name], parts.get(name, options)) for name in names]
    faults.stop_if_any()
    return surveys


def _open(options: SurveyOptions) -> Table:
    columns = filter(None, (options.age, options.cluster, options.strata, options.weight, options.fpc, options.by))
    asked = names_in([options.outcome, options.resident, *(options.criteria or {}).values()])
    table = open_table(options.table, "survey", (), encoding=options.encoding, other_names=[*columns, *asked])
    if options.weight is None:
        used = [table.named(name) for name in (*asked, options.fpc, options.cluster) if name]
        doubt_unused_counts(table, "give a row for each person, or --weight {}", used)
    return table


def _ages(table: Table, options: SurveyOptions) -> np.ndarray:
    column = find_age(table) if options.age == "age" else None
    return read_ages(table, table.column(options.age, "--age") if column is None else column, options.missing)


def _labels(table: Table, name: str, asked_by: str) -> pd.Series:
    column = table.column(name, asked_by)
    table.ids(column)
    return folded(table.text(column)).str.replace(r"^(\d+)\.0$", r"\1", regex=True)


def _split(options: SurveyOptions, named: list[str]) -> dict[str, Table]:
    table = _open(options)
    assert options.by is not None
    labels = _labels(table, options.by, "--by")
    spelt = dict(zip(labels, read_categories(table, table.column(options.by, "--by")).fillna(labels), strict=True))
    for name in named:
        if name.casefold() not in spelt:
            raise InputError(f"{table.name}: no row is of the survey '{name}'. {suggest(name, spelt.values())}")
        spelt[name.casefold()] = name
    return {spelt[label]: table.rows((labels == label).to_numpy()) for label in sorted(spelt)}


def _read(name: str, table: Table, options: SurveyOptions) -> Survey:
    faults = Faults()

    def named(rules: Mapping[str, str] | None, asked_by: str) -> dict[str, np.ndarray]:
        return {
            key: faults.attempt(verdicts, table, rule, asked_by, options.missing) for key, rule in (rules or {}).items()
        }

    def one(rule: str | None, asked_by: str) -> np.ndarray | None:
        if not rule:
            return None
        if rule in criteria and asked_by != "--outcome":
            return criteria[rule]
        return faults.attempt(verdicts, table, rule, asked_by, options.missing)

    if options.outcome is None and not options.criteria:
        raise InputError(f"{table.name}: nothing says who is a forest-goer in '{name}'. Give --outcome or --criteria.")
    criteria, subgroups = named(options.criteria, "--criteria"), named(options.subgroups, "--subgroups")
    outcome, resident, shared, unsplit = (
        one(getattr(options, key), f"--{key}") for key in ("outcome", "resident", "shared", "unsplit")
    )
    ages = faults.attempt(_ages, table, options)
    design = faults.attempt(_design, table, options)
    faults.stop_if_any()
    adult = np.where(np.isnan(ages), np.nan, ages >= options.adult_age)
    goer = any_of(*criteria.values()) if outcome is None else outcome
    survey = Survey(name, options, design, resident, adult, criteria, goer, shared, subgroups, unsplit)
    if not (design.weights * (survey.adults & ~np.isnan(goer))).any():
        raise InputError(f"{table.name}: no adult resident of '{name}' has an answer. Check --age and the rules.")
    return survey


def _design(table: Table, options: SurveyOptions) -> Design:
    strata = _labels(table, options.strata, "--strata") if options.strata else pd.Series([""] * len(table))
    stratum, stratum_names = pd.factorize(strata, sort=True)
    if options.cluster is None:
        warn(f"{table.name}: with no --cluster each person counts as sampled alone. For households that is too narrow.")
        within = np.arange(len(table))
    else:
        within = pd.factorize(_labels(table, options.cluster, "--cluster"), sort=True)[0]
    # Households are often numbered afresh in each village.
    _, first, cluster = np.unique(stratum * len(table) + within, return_index=True, return_inverse=True)
    n = np.bincount(stratum[first])
    sampled = _sampled(table, table.column(options.fpc, "--fpc"), stratum, n) if options.fpc else np.zeros(len(n))
    if options.weight:
        weights = table.numbers(table.column(options.weight, "--weight"))
    else:
        weights = 1 / sampled[stratum] if options.fpc else np.ones(len(table))
    design = Design(weights, cluster, stratum[first], sampled, options.single_cluster)
    if design.lonely.any():
        which = f"{counted(design.lonely.sum(), 'stratum has', 'strata have')} a single cluster"
        which += f" ({some(stratum_names[design.lonely])})" if options.strata else ""
        if options.single_cluster == "refuse" or design.lonely.all():
            raise InputError(f"{table.name}: {which}, so there is no variance. Merge strata, or check --cluster.")
        warn(f"{table.name}: {which}. {_TREATMENTS[options.single_cluster]}; see --single-cluster.")
    return design


def _sampled(table: Table, column: int, stratum: np.ndarray, n: np.ndarray) -> np.ndarray:
    """As in R's survey package, a column with no value above 1 holds fractions."""
    values = table.numbers(column)
    usual = pd.Series(values).groupby(stratum).agg(lambda own: own.mode().iloc[0]).to_numpy()
    table.refuse(values != usual[stratum], column, "the same throughout its stratum", "Correct it, or check --strata.")
    if values.max() <= 1:
        table.refuse(values == 0, column, "a fraction above 0", "Correct it.")
        return usual
    table.refuse(values < n[stratum], column, "at least the number of clusters sampled", "Check it and --cluster.")
    return n / usual
