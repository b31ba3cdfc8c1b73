"""Times that a table spreads over several columns: date, clock, AM or PM, and zone."""

import datetime
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from geoforest._core.errors import InputError, SettingNeededError, some, warn
from geoforest.io.characters import all_bytes, as_arrow, in_one_layout, side_by_side
from geoforest.io.tables.table import Table
from geoforest.io.tables.values import as_text, typed_plainly
from geoforest.io.times.parsing import Stamps, to_utc
from geoforest.io.times.zones import offset_seconds, parse_zone

_HALF_DAY = r"[AaPp]\.?[Mm]\.?"
_ZONE_IN_NAME = re.compile(
    r"(?i)(?:(?<![a-z])|(?<=time)|(?<=date)|(?<=stamp))(?:utc|gmt)(?:[ _]*(?:[-+]|plus|minus)?[ _]*\d[\d:.,]*)?"
)
# 420 is minutes to some programs and 4:20 to others.
_UNCLEAR_OFFSET = r"[-+]?(?:\d{3}|[1-9]\d{3,})"
_DATE_AND_CLOCK = r"\d{1,4}[-/. ]\w{1,9}[-/. ]\d{1,4}[T, ]+\d\d?:\d\d.*"
_HAS_OWN_DATE = r"\d[-/.]\w+[-/.]\d+[T, ]+\d|^\d{9}|^\d{8}[T_ ]\d"
_EXCEL_DAY_ZERO = r"^(?:1899-12-3[01]|1900-01-01)[T ]"  # the date that a spreadsheet gives a bare time of day
_ROWS_SAMPLED = 200


def column_of_stamps(table: Table) -> int:
    """The one column that holds dates with times of day, whatever its name."""
    found = [
        column
        for column in range(len(table.header))
        if as_text(table.cells[column].head(_ROWS_SAMPLED)).str.fullmatch(_DATE_AND_CLOCK).mean() > 0.5
    ]
    varying = [column for column in found if table.cells[column].nunique() > 1] or found
    if len(varying) > 1:
        raise SettingNeededError(
            f"{table.name}: the columns {some(repr(table.header[column]) for column in varying)} could each be the "
            "time of the fix. Say which with --columns time=NAME."
        )
    if not varying:
        raise table.lacks("time")
    return varying[0]


def restore_midnights(stamps: Stamps) -> None:
    """Take a bare date among full times for midnight, which R and spreadsheets write without its clock.

    It stays a bare date if it lies between two later times of its own day, since then its clock was lost.
    """
    is_timed = ~stamps.date_only & ~np.isnat(stamps.clock)
    if not stamps.date_only.any() or is_timed.sum() < stamps.date_only.sum():
        return
    timed_clock = stamps.clock[is_timed]
    timed_days = timed_clock.astype("datetime64[D]")
    if (timed_clock == timed_days).any() or np.isfinite(stamps.offset_s[is_timed]).any():
        return  # this file writes its midnights, or its zone, in full
    bare = np.flatnonzero(stamps.date_only)
    following = np.searchsorted(np.flatnonzero(is_timed), bare)
    padded_days = np.r_[np.datetime64("NaT", "D"), timed_days, np.datetime64("NaT", "D")]
    day_before = padded_days[following]
    day_after = padded_days[following + 1]
    is_within_day = (day_before == stamps.clock[bare]) & (day_after == stamps.clock[bare])
    # Where the times start again, the rows of another person begin.
    is_restart = np.r_[False, np.diff(timed_clock) < np.timedelta64(0, "us"), False][following]
    stamps.date_only = stamps.date_only.copy()
    stamps.date_only[bare] = is_within_day & ~is_restart


def joined(table: Table, date: int | None, clock: int | None) -> tuple[list[int], pd.Series]:
    """The columns that matter of these two, and each row's date and time together."""
    columns = list(dict.fromkeys(column for column in (date, clock) if column is not None))
    if len(columns) == 1:
        return columns, table.cells[columns[0]]
    date_cells = table.cells[columns[0]]
    clock_cells = table.cells[columns[1]]
    clocks = as_text(clock_cells)
    always_writes_digits = "tag" in table.keys  # a Columbus logger, which writes yymmdd and hhmmss
    if not always_writes_digits and _all_match(clocks, r"[0-9]{1,2}:[0-9]{2}:[0-9]{2}"):
        return columns, side_by_side(_dates(date_cells), " ", clocks).str.strip()

    clocks = clocks.str.replace(_EXCEL_DAY_ZERO, "", regex=True)
    if clocks.str.contains(_HAS_OWN_DATE).mean() > 0.5:
        return columns[1:], clock_cells
    dates = _dates(date_cells)
    if always_writes_digits or clocks.str.fullmatch(r"\d{5,6}(?:\.\d+)?").mean() > 0.5:
        # Saved as numbers, hhmmss and yymmdd lose their leading zeros.
        parts = clocks.str.extract(r"^(?P<whole>\d{1,6})(?P<fraction>\.\d+)?$")
        padded = parts["whole"].str.zfill(6) + parts["fraction"].fillna("")
        clocks = padded.fillna(clocks)
        dates = dates.mask(dates.str.fullmatch(r"\d{5}"), "0" + dates)
    elif clocks.str.fullmatch(r"\d{3,4}").mean() > 0.5:  # 930 is 09:30
        with_colon = clocks.str.zfill(4).str.replace(r"^(\d\d)(\d\d)$", r"\1:\2", regex=True)
        clocks = with_colon.mask(clocks == "", "")
    return columns, (dates + " " + clocks).str.strip()


def _all_match(text: pd.Series, pattern: str) -> bool:
    """For a pattern that takes any digit where it takes one."""
    if in_one_layout(as_arrow(text)) is not None:
        return re.fullmatch(pattern, text.iloc[0]) is not None
    return bool(text.str.fullmatch(pattern).all())


def _dates(cells: pd.Series) -> pd.Series:
    """Without the midnight that a spreadsheet or R gives them."""
    dates = as_text(cells)
    if b":" not in all_bytes(as_arrow(dates)):
        return dates
    return dates.str.replace(r"[T ]0?0:00(?::00)?Z?$", "", regex=True)


def zone_in_header(table: Table, columns: Sequence[int]) -> float:
    """The seconds ahead of UTC that a name such as "UTC TIME" or "Time (GMT+7)" states, or NaN."""
    names = [table.header[column] for column in columns]
    zones = [_ZONE_IN_NAME.search(name) for name in map(typed_plainly, names)]
    stated = next((zone[0] for zone in reversed(zones) if zone), None)
    if stated is None:
        return np.nan
    seconds = offset_seconds(stated)
    if seconds == 0 and any("local" in name.lower() and not zone for name, zone in zip(names, zones, strict=True)):
        raise InputError(
            f"{table.name}: of '{names[0]}' and '{names[-1]}' one is UTC and one local. Name a matching pair with "
            "--columns date=NAME,time=NAME."
        )
    return np.nan if seconds is None else seconds  # utc_7 could be either side of it


def half_day_column(table: Table) -> int | None:
    """A column of AM and PM, whatever its name."""
    for column, cell in enumerate(table.cells.iloc[0] if len(table) else []):
        if re.fullmatch(_HALF_DAY, str(cell)) and as_text(table.cells[column]).str.fullmatch(_HALF_DAY).mean() > 0.9:
            return column
    return None


def apply_zone_column(table: Table, stamps: Stamps) -> None:
    """Give readings that state no zone the one that their row names."""
    column = table.named("timezone", "tz", "utcoffset")
    if column is None:
        return
    zone_of_row, zone_texts = pd.factorize(as_text(table.cells[column]), sort=True)
    for number, text in enumerate(zone_texts):
        rows = np.flatnonzero((zone_of_row == number) & np.isnan(stamps.offset_s))
        if not text or not len(rows):
            continue
        zone = _clear_zone(text)
        if zone is None:
            warn(f"{table.name}: '{text[:40]}' in column '{table.header[column]}' is no clear zone, and is not used.")
            continue
        own = Stamps(stamps.clock[rows], stamps.offset_s[rows], stamps.date_only[rows])
        stamps.offset_s[rows] = (own.clock - to_utc(own, zone)) / np.timedelta64(1, "s")


def _clear_zone(text: str) -> datetime.tzinfo | None:
    """The zone that a cell names, where 7 means UTC+7. None if it is unknown or could be read in two ways."""
    if re.fullmatch(_UNCLEAR_OFFSET, text):
        return None
    try:
        return parse_zone(f"+{text}" if text[0].isdigit() else text)
    except InputError:
        return None
