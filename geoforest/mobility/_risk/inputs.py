"""Joining trips to the answers of the people who made them."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from geoforest._core.errors import Faults, InputError, TooLittleDataError, counted, some, suggest, warn
from geoforest.io.results.trips import Trips, read_trips
from geoforest.io.tables.answers import read_yes_no
from geoforest.io.tables.rules import Rule
from geoforest.mobility._risk.options import RiskOptions
from geoforest.mobility._risk.people import People, read_people


class RiskInputs(NamedTuple):
    counts: pd.DataFrame
    """trips and high_risk_trips, by person_id in order."""
    answers: pd.DataFrame
    conditions: dict[str, np.ndarray]
    """These two are for the same people."""
    everybody: pd.DataFrame
    carried: np.ndarray
    """The answers of carriers and others, and which are carriers."""


def read_people_and_rules(options: RiskOptions) -> tuple[People, dict[str, np.ndarray]]:
    people, faults = read_people(options), Faults()
    met = {
        text: faults.attempt(lambda text: Rule(text, "--strata").apply(people.table, options.missing), text)
        for text in options.strata
    }
    faults.stop_if_any()
    return people, met


def prepare_risk(options: RiskOptions) -> RiskInputs:
    faults = Faults()
    trips = faults.attempt(read_trips, options.trips, ("high_risk",), **options.reading("trips"))
    flags = faults.attempt(_flags, trips) if trips else None
    read = faults.attempt(read_people_and_rules, options)
    faults.stop_if_any()
    assert flags is not None
    people, met = read
    row_of_trip, names = _join(trips, people)
    used = np.isfinite(flags)
    if (unknown := used & (row_of_trip < 0)).any():
        warn(
            f"{people.table.name}: no row for {some(sorted(set(trips.owners[unknown])))}, so their "
            f"{counted(unknown.sum(), 'trip')} are left out."
        )
    used &= row_of_trip >= 0
    first_rows = _first_rows(people, names)
    counts = (
        pd.Series(flags[used]).groupby(names[row_of_trip[used]]).agg(trips="size", high_risk_trips="sum").astype(int)
    )
    _check_enough(counts, trips.table.name, options)
    rows = first_rows[counts.index].to_numpy()
    answers = people.answers.iloc[rows].reset_index(drop=True)
    if alike := [name for name, values in answers.items() if values.nunique(dropna=False) < 2]:
        if len(alike) == answers.shape[1]:
            raise TooLittleDataError(f"{people.table.name}: all carriers gave the same answers. Add some that differ.")
        warn(f"{people.table.name}: all carriers have the same {some(map(repr, alike))}, which can predict nothing.")
    carried = np.isin(np.arange(len(names)), row_of_trip)
    if people.logger_ids is not None:
        carried |= people.logger_ids != ""
    if people.carried is not None:
        carried |= people.carried
    return RiskInputs(
        counts.rename_axis("person_id"),
        answers,
        {text: values[rows] for text, values in met.items()},
        people.answers.iloc[first_rows.to_numpy()],
        pd.Series(carried).groupby(names).any()[first_rows.index].to_numpy(),
    )


def _flags(trips: Trips) -> np.ndarray:
    """Missing for the trips that take no part."""
    table, taking_part = trips.table, trips.left_out == ""
    if (column := table.find("high_risk")) is None:
        raise InputError(f"{table.lacks('high_risk')} `geoforest gps cluster` adds it.")
    flags = np.where(taking_part, read_yes_no(table, column), np.nan)
    if np.isnan(flags).all():
        raise TooLittleDataError(
            f"{table.name}: no outdoor trip has a high_risk flag. It comes from `gps cluster`, on trips that were "
            "found with --treecover."
        )
    if blank := int(np.isnan(flags[taking_part]).sum()):
        warn(f"{table.name}: {counted(blank, 'outdoor trip')} with no high_risk flag are left out.")
    return flags


def _join(trips: Trips, people: People) -> tuple[np.ndarray, np.ndarray]:
    """Each trip's row among the people, or -1, and the person whom each of those rows is about."""
    table = people.table
    if people.person_ids is not None and (trips.people is not None or people.logger_ids is None):
        own, wanted, names = people.person_ids, trips.owners, people.person_ids
        # Without deployments, `gps trips` gives each person their logger's id. Person 7 need not have had logger 7.
        if people.logger_ids is not None and trips.loggers is not None and np.all(trips.people == trips.loggers):
            own = max(people.logger_ids, own, key=lambda ids: len(set(ids) & set(wanted)))
    else:
        assert people.logger_ids is not None
        own, wanted = people.logger_ids, trips.owners if trips.loggers is None else trips.loggers
        names = (
            np.where(own == "", [f"\0{row}" for row in range(len(own))], own)
            if people.person_ids is None
            else people.person_ids
        )
        if trips.people is not None:
            carriers = pd.Series(trips.people).groupby(wanted).unique()
            if shared := [name for name, each in carriers.items() if len(each) > 1 and name in own]:
                raise InputError(
                    f"{table.name}: has no person_id, and the loggers {some(shared)} were carried by several people. "
                    "Add a person_id column."
                )
            names = np.array([carriers[name][0] if name in carriers else name for name in names], object)
    rows = pd.DataFrame({"key": own, "name": names}).query("key != ''").drop_duplicates()
    if (shared_rows := rows["key"].duplicated(keep=False)).any():
        raise InputError(
            f"{table.name}: the loggers {some(rows.loc[shared_rows, 'key'].unique())} belong to several people, and "
            "the trips do not say to whom. Give `gps trips` --deployments with person_id."
        )
    found = pd.Series(rows.index, rows["key"]).reindex(wanted).fillna(-1).to_numpy(int)
    if (found < 0).all():
        raise InputError(
            f"{table.name}: none of its ids is among those of the trips, such as '{wanted[0]}'. "
            f"{suggest(wanted[0], rows['key'])}"
        )
    return found, names


def _first_rows(people: People, names: np.ndarray) -> pd.Series:
    """Each person's row. Somebody who carried two loggers may have two, if they say the same."""
    versions = people.answers.set_axis(range(people.answers.shape[1]), axis=1).assign(name=names).drop_duplicates()
    different = pd.Series(names).isin(versions.loc[versions["name"].duplicated(), "name"]).to_numpy()
    if different.any():
        table = people.table
        raise InputError(
            f"{table.name}: {some(map(repr, dict.fromkeys(names[different])))} has several rows with different answers "
            f"({table.row_word}s {some(table.cells.index[different])}). Keep one row for each person."
        )
    return pd.Series(np.arange(len(names))).groupby(names).first()


def _check_enough(counts: pd.DataFrame, name: str, options: RiskOptions) -> None:
    high, fewest = counts["high_risk_trips"].sum(), 2 * options.folds
    if len(counts) < fewest:
        raise TooLittleDataError(
            f"{name}: has flagged trips from {counted(len(counts), 'person', 'people')}, and {options.folds} folds "
            "need "
            f"at least {fewest}. Add loggers" + (", or lower --folds." if len(counts) >= 4 else ".")
        )
    if high in (0, counts["trips"].sum()):
        raise TooLittleDataError(
            f"{name}: {'every' if high else 'no'} trip is high risk, so there is nothing to predict. Check the "
            "clusters."
        )
