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

_FEWEST_FOR_TWO_FOLDS = 4


class RiskInputs(NamedTuple):
    """What the risk model needs to know of each person."""

    counts: pd.DataFrame
    """trips and high_risk_trips, by person_id in order."""
    answers: pd.DataFrame
    conditions: dict[str, np.ndarray]
    """These two are for the same people."""
    everybody: pd.DataFrame
    carried: np.ndarray
    """The answers of carriers and others, and which are carriers."""


def read_people_and_rules(options: RiskOptions) -> tuple[People, dict[str, np.ndarray]]:
    """The people, and for each rule of --strata who meets it."""
    people = read_people(options)
    faults = Faults()
    met = {
        text: faults.attempt(lambda text: Rule(text, "--strata").apply(people.table, options.missing), text)
        for text in options.strata
    }
    faults.stop_if_any()
    return people, met


def prepare_risk(options: RiskOptions) -> RiskInputs:
    """Read and check both tables, so that every fault is known before the work starts."""
    faults = Faults()
    trips = faults.attempt(read_trips, options.trips, ("high_risk",), **options.reading("trips"))
    flags = faults.attempt(_flags, trips) if trips else None
    read = faults.attempt(read_people_and_rules, options)
    faults.stop_if_any()
    assert flags is not None
    people, met = read
    row_of_trip, names = _join(trips, people)
    used = np.isfinite(flags)
    unknown = used & (row_of_trip < 0)
    if unknown.any():
        warn(
            f"{people.table.name}: no row for {some(sorted(set(trips.owners[unknown])))}, so their "
            f"{counted(unknown.sum(), 'trip')} are left out."
        )
    used &= row_of_trip >= 0
    first_rows = _first_rows(people, names)
    by_person = pd.Series(flags[used]).groupby(names[row_of_trip[used]])
    counts = pd.DataFrame({"trips": by_person.size(), "high_risk_trips": by_person.sum()}).astype(int)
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
        counts=counts.rename_axis("person_id"),
        answers=answers,
        conditions={text: values[rows] for text, values in met.items()},
        everybody=people.answers.iloc[first_rows.to_numpy()],
        carried=pd.Series(carried).groupby(names).any()[first_rows.index].to_numpy(),
    )


def _flags(trips: Trips) -> np.ndarray:
    """Each trip's high-risk flag, which is NaN for the trips that take no part."""
    table = trips.table
    taking_part = trips.left_out == ""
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


class _Keys(NamedTuple):
    """The ids by which trips are matched to rows of people."""

    of_rows: np.ndarray
    of_trips: np.ndarray
    names: np.ndarray
    """The person whom each row is about."""


def _join(trips: Trips, people: People) -> tuple[np.ndarray, np.ndarray]:
    """Each trip's row among the people, or -1, and the person whom each of those rows is about."""
    table = people.table
    if people.person_ids is not None and (trips.people is not None or people.logger_ids is None):
        keys = _keys_by_person(trips, people.person_ids, people.logger_ids)
    else:
        keys = _keys_by_logger(trips, people)
    rows = pd.DataFrame({"key": keys.of_rows, "name": keys.names}).query("key != ''").drop_duplicates()
    is_shared = rows["key"].duplicated(keep=False)
    if is_shared.any():
        raise InputError(
            f"{table.name}: the loggers {some(rows.loc[is_shared, 'key'].unique())} belong to several people, and "
            "the trips do not say to whom. Give `gps trips` --deployments with person_id."
        )
    row_of_key = pd.Series(rows.index, index=rows["key"])
    row_of_trip = row_of_key.reindex(keys.of_trips).fillna(-1).to_numpy(int)
    if (row_of_trip < 0).all():
        example = keys.of_trips[0]
        raise InputError(
            f"{table.name}: none of its ids is among those of the trips, such as '{example}'. "
            f"{suggest(example, rows['key'])}"
        )
    return row_of_trip, keys.names


def _keys_by_person(trips: Trips, person_ids: np.ndarray, logger_ids: np.ndarray | None) -> _Keys:
    of_rows = person_ids
    # Without deployments, `gps trips` gives each person their logger's id. Person 7 need not have had logger 7.
    if logger_ids is not None and trips.loggers is not None and np.all(trips.people == trips.loggers):
        in_trips = set(trips.owners)
        if len(in_trips.intersection(logger_ids)) >= len(in_trips.intersection(person_ids)):
            of_rows = logger_ids
    return _Keys(of_rows, trips.owners, person_ids)


def _keys_by_logger(trips: Trips, people: People) -> _Keys:
    of_rows = people.logger_ids
    assert of_rows is not None
    of_trips = trips.owners if trips.loggers is None else trips.loggers
    names = people.person_ids
    if names is None:
        # Somebody without a logger gets a name that no id can equal.
        names = np.where(of_rows == "", [f"\0{row}" for row in range(len(of_rows))], of_rows)
    if trips.people is not None:
        carriers = pd.Series(trips.people).groupby(of_trips).unique()
        if shared := [logger for logger, each in carriers.items() if len(each) > 1 and logger in of_rows]:
            raise InputError(
                f"{people.table.name}: has no person_id, and the loggers {some(shared)} were carried by several "
                "people. Add a person_id column."
            )
        names = np.array([carriers[name][0] if name in carriers else name for name in names], object)
    return _Keys(of_rows, of_trips, names)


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
    high = counts["high_risk_trips"].sum()
    fewest = 2 * options.folds
    if len(counts) < fewest:
        remedy = "Add loggers, or lower --folds." if len(counts) >= _FEWEST_FOR_TWO_FOLDS else "Add loggers."
        raise TooLittleDataError(
            f"{name}: has flagged trips from {counted(len(counts), 'person', 'people')}, and {options.folds} folds "
            f"need at least {fewest}. {remedy}"
        )
    if high in (0, counts["trips"].sum()):
        raise TooLittleDataError(
            f"{name}: {'every' if high else 'no'} trip is high risk, so there is nothing to predict. Check the "
            "clusters."
        )
