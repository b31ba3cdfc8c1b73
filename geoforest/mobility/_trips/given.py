"""The trips that a step is given. They may come from `split_trips`, or be the analyst's own."""

import datetime
from typing import NamedTuple

import numpy as np
import pandas as pd

from geoforest._core.errors import InputError, counted, warn
from geoforest.io.tables.table import Table, table_from_frame
from geoforest.io.times.parsing import read_stamps, to_utc
from geoforest.mobility._tracks.given import GivenFixes, given_frame, has_zone, read_owners, rows_of_carrier
from geoforest.mobility._tracks.tracks import Track, to_seconds, to_times
from geoforest.mobility._trips.routes import Route

_NAME = "The trips table"


class GivenTrips(NamedTuple):
    frame: pd.DataFrame
    """As the user gave it. The arrays have a value for each of its rows."""
    start_s: np.ndarray
    end_s: np.ndarray
    years: np.ndarray
    routes: list[Route]
    """Their `numbers` are positions in `frame`. A trip with no fix is in none."""


def read_trips(source: object, fixes: GivenFixes) -> GivenTrips:
    frame = given_frame(source, "trips", "split_trips")
    if missing := [name for name in ("start", "end") if name not in frame]:
        raise InputError(f"{_NAME} has no column {' and no column '.join(missing)}. Each trip needs its two times.")
    table = table_from_frame(frame[["start", "end"]].reset_index(drop=True), _NAME)
    start_s = _seconds(table, 0, fixes)
    end_s = _seconds(table, 1, fixes)
    table.refuse(end_s < start_s, 1, "after the start", "Correct the times.")
    years = to_times(start_s, fixes.table["time"].dt.tz).year.to_numpy()
    tracks = fixes.tracks()
    routes = _routes(tracks, read_owners(frame, "trips", tracks), start_s, end_s)
    return GivenTrips(frame, start_s, end_s, years, routes)


def _seconds(table: Table, column: int, fixes: GivenFixes) -> np.ndarray:
    """Seconds since 1970. Times with no zone are local."""
    cells = table.cells[column]
    if cells.empty:
        return np.zeros(0)
    remedy = "Write it as 2018-05-10 08:30."
    if has_zone(cells):
        table.refuse(cells.isna(), column, "a time", remedy)
        return to_seconds(cells)
    stamps = read_stamps(cells, _NAME, fixes.options.date_order)
    table.refuse(np.isnat(stamps.clock) | stamps.date_only, column, "a date with a time of day", remedy)
    if fixes.local_zone is None and np.isnan(stamps.offset_s).any():
        raise InputError(f"{_NAME}: start and end have no time zone. Give them one, as with .dt.tz_localize().")
    utc = to_utc(stamps, fixes.local_zone or datetime.UTC)
    table.refuse(np.isnat(utc), column, "a time that the local clock showed once", "Add its offset from UTC.")
    return utc.astype("datetime64[us]").astype(np.int64) / 1e6


def _routes(tracks: list[Track], owners: pd.DataFrame, start_s: np.ndarray, end_s: np.ndarray) -> list[Route]:
    """Tie each trip to the track of its owner that has most fixes during it."""
    track_of = np.full(len(owners), -1)
    first = np.zeros(len(owners), int)
    n_fixes = np.zeros(len(owners), int)
    for number, track in enumerate(tracks):
        rows = rows_of_carrier(owners, track)
        starts = np.searchsorted(track.seconds, start_s[rows])
        counts = np.searchsorted(track.seconds, end_s[rows], side="right") - starts
        is_better = counts > n_fixes[rows]
        track_of[rows[is_better]] = number
        first[rows[is_better]] = starts[is_better]
        n_fixes[rows[is_better]] = counts[is_better]
    if empty := (track_of < 0).sum():
        warn(
            f"{_NAME}: {counted(empty, 'trip has', 'trips have')} no fix from start to end, and so no figures. Check "
            "the ids and the time zone."
        )
    last = first + n_fixes - 1
    routes = []
    for number, track in enumerate(tracks):
        rows = np.flatnonzero(track_of == number)
        routes.append(Route(track, numbers=rows, firsts=first[rows], lasts=last[rows]))
    return routes
