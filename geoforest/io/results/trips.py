"""A table of trips, as `gps trips` and `gps cluster` write it or as somebody made it."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from geoforest._core.errors import Faults
from geoforest._core.facts import describe_column
from geoforest.io.paths import is_path
from geoforest.io.tables.answers import read_yes_no
from geoforest.io.tables.table import Table
from geoforest.io.vectors.layers import open_attributes


class Trips(NamedTuple):
    table: Table
    ids: np.ndarray
    loggers: np.ndarray | None
    people: np.ndarray | None
    """At least one of these two is present."""
    left_out: np.ndarray
    """Why each trip is no part of the analysis, or empty."""

    @property
    def owners(self) -> np.ndarray:
        owners = self.loggers if self.people is None else self.people
        assert owners is not None
        return owners


def read_trips(
    source: Any, roles: Iterable[str], *, columns: Mapping[str, str] | None, crs: Any, encoding: str | None
) -> Trips:
    """`source` may be the results folder that holds trips.csv."""
    if is_path(source) and (Path(source) / "trips.csv").is_file():
        source = Path(source) / "trips.csv"
    roles = ("trip_id", "logger_id", "person_id", *roles)
    table = open_attributes(
        source, "trips", "line", roles, columns=columns, crs=crs, encoding=encoding, may_be_empty=True
    )
    faults = Faults()
    ids = faults.attempt(_unique_ids, table)
    logger, person = table.find("logger_id"), table.find("person_id")
    if person is not None and logger is not None and len(table) and (table.text(person) == "").all():
        person = None
    if logger is None and person is None:
        faults.add(str(table.lacks("logger_id")))
    loggers, people = (None if each is None else faults.attempt(table.ids, each) for each in (logger, person))
    left_out = np.full(len(table), "", object)
    for name, wanted, reason in (("set_aside", 0, "set aside"), ("outdoor", 1, "not outdoor")):
        if (column := table.named(name)) is not None and (
            said := faults.attempt(read_yes_no, table, column)
        ) is not None:
            faults.attempt(table.refuse, np.isnan(said), column, "True or False", "Fill it in.")
            describe_column(table.name, name, table.header[column])
            left_out[said != wanted] = reason
    faults.stop_if_any()
    loggers, people = (None if each is None else each.to_numpy(object) for each in (loggers, people))
    return Trips(table, ids, loggers, people, left_out)


def _unique_ids(table: Table) -> np.ndarray:
    column = table.require("trip_id")
    ids = table.ids(column)
    table.refuse_repeats(ids, column)
    return ids.to_numpy(object)
