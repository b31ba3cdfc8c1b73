"""The deployments table: who carried which logger, when, and where they live."""

import datetime
import itertools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from geoforest._errors import Faults, InputError
from geoforest.io._points import COORDINATE_ROLES, check_coordinates, find_coordinates, wrapped
from geoforest.io._table import Table, table_from_frame
from geoforest.io._tables import open_table
from geoforest.io._times import read_stamps, to_utc
from geoforest.io._values import as_text
from geoforest.io._vectors import is_vector, read_vector, source_name, with_coordinates

_ROLES = ("logger_id", "person_id", "village_id", "start", "end", *COORDINATE_ROLES)


@dataclass(frozen=True)
class Deployment:
    """One person's time with one logger. Times are seconds since 1970, both ends included."""

    logger_id: str
    person_id: str
    start: float = -np.inf
    end: float = np.inf
    lon: float = np.nan
    lat: float = np.nan
    village_id: str = ""


def read_deployments(
    source: Any,
    zone: datetime.tzinfo | None,
    *,
    date_order: str | None = None,
    columns: Mapping[str, str] | None = None,
    crs: Any = None,
    encoding: str | None = None,
) -> list[Deployment]:
    """Times without an offset are in `zone`. An end without a time of day includes that whole day."""
    if is_vector(source):
        frame = with_coordinates(read_vector(source, "deployments", "point", crs=crs, encoding=encoding))
        table = table_from_frame(frame, source_name(source, "deployments"), columns)
    else:
        table = open_table(source, "deployments", _ROLES, columns=columns, encoding=encoding)
    faults = Faults()
    loggers = faults.attempt(lambda: table.ids(table.require("logger_id")))
    period = faults.attempt(_periods, table, zone, date_order)
    home = faults.attempt(_homes, table, crs)
    faults.stop_if_any()
    people, villages = (
        [""] * len(table) if (column := table.find(role)) is None else table.text(column)
        for role in ("person_id", "village_id")
    )
    rows = zip(loggers, people, *period, *home, villages, strict=True)
    deployments = [Deployment(logger, person or logger, *rest) for logger, person, *rest in rows]
    _refuse_overlaps(deployments, table)
    return deployments


def _periods(table: Table, zone: datetime.tzinfo | None, date_order: str | None) -> np.ndarray:
    """Starts and ends. They are read together, so that one column can settle the other's order of day and month."""
    columns = [table.find("start"), table.find("end")]
    cells = [pd.Series([""] * len(table)) if column is None else as_text(table.cells[column]) for column in columns]
    stamps = read_stamps(pd.concat(cells, ignore_index=True), table.name, date_order)
    is_end = np.arange(2 * len(table)) >= len(table)
    stamps.clock[is_end & stamps.date_only] += np.timedelta64(86_399_999, "ms")
    if zone is None and (np.isnan(stamps.offset_s) & ~np.isnat(stamps.clock)).any():
        raise InputError(f"{table.name}: start and end have no time zone. Give theirs with --local-timezone.")
    seconds = ((to_utc(stamps, zone) - np.datetime64(0, "us")) / np.timedelta64(1, "s")).reshape(2, -1)
    faults = Faults()
    for column, values in zip(columns, seconds, strict=True):
        if column is not None:
            unread = np.isnan(values) & table.is_filled(column)
            faults.attempt(table.refuse, unread, column, "a date or time", "Write it as 2018-05-10 08:30.")
    if columns[1] is not None:
        faults.attempt(table.refuse, seconds[1] < seconds[0], columns[1], "after the start", "Correct the dates.")
    faults.stop_if_any()
    return np.where(np.isnan(seconds), [[-np.inf], [np.inf]], seconds)


def _homes(table: Table, crs: Any) -> tuple[np.ndarray, np.ndarray]:
    found = find_coordinates(table, crs)
    if found is None:
        if table.find("lon") is not None or table.find("lat") is not None:
            raise table.lacks("lon", "lat")
        return np.full(len(table), np.nan), np.full(len(table), np.nan)
    check_coordinates(table, found, table.is_filled(found.lon_column) | table.is_filled(found.lat_column))
    return wrapped(found.lon), found.lat


def _refuse_overlaps(deployments: list[Deployment], table: Table) -> None:
    faults = Faults()
    rows = sorted(zip(deployments, table.cells.index, strict=True), key=lambda row: (row[0].logger_id, row[0].start))
    for (earlier, earlier_line), (later, line) in itertools.pairwise(rows):
        if earlier.logger_id == later.logger_id and later.start < earlier.end:
            faults.add(
                f"{table.name}: logger '{later.logger_id}' repeats with overlapping periods ({table.row_word}s "
                f"{earlier_line} and {line}). Give each a start and an end; on a shared day, add the time of handover."
            )
    faults.stop_if_any()
