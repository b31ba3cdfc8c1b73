"""Times that a table spreads over several columns: date, clock, AM or PM, and zone."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from geoforest._errors import InputError, warn
from geoforest.io._table import Table
from geoforest.io._times import Stamps, to_utc
from geoforest.io._values import as_text
from geoforest.io._zones import offset_seconds, parse_zone


def joined(table: Table, date: int | None, clock: int | None) -> tuple[list[int], pd.Series]:
    """The columns that matter of these two, and each row's date and time together."""
    columns = list(dict.fromkeys(column for column in (date, clock) if column is not None))
    times = table.cells[columns[-1]]
    has_own_date = r"\d[-/.]\w+[-/.]\d+[T, ]+\d|^\d{9}|^\d{8}[T_ ]\d"
    if len(columns) == 2:
        clocks = as_text(times).str.replace(r"^(?:1899-12-3[01]|1900-01-01)[T ]", "", regex=True)  # Excel's day zero
        if clocks.str.contains(has_own_date).mean() > 0.5:
            return columns[1:], times
        dates = as_text(table.cells[date]).str.replace(r"[T ]0?0:00(?::00)?$", "", regex=True)
        if clocks.str.fullmatch(r"\d{5,6}(?:\.\d+)?").mean() > 0.5 or "tag" in table.keys:
            # Saved as numbers, hhmmss and yymmdd lose their leading zeros.
            whole = clocks.str.extract(r"^(\d{1,6})(\.\d+)?$")
            clocks = (whole[0].str.zfill(6) + whole[1].fillna("")).fillna(clocks)
            dates = dates.mask(dates.str.fullmatch(r"\d{5}"), "0" + dates)
        times = (dates + " " + clocks).str.strip()
    return columns, times


def zone_in_header(table: Table, columns: Sequence[int]) -> float:
    """The seconds ahead of UTC that a name such as "UTC TIME" or "Time (GMT+7)" states, or NaN."""
    names = [table.header[column] for column in columns]
    zones = [match[0] for name in names if (match := re.search(r"(?i)(?:utc|gmt)(?: *[-+] *[0-9:.,]+)?", name))]
    if zones and any("local" in name.lower() for name in names):
        raise InputError(
            f"{table.name}: of '{names[0]}' and '{names[-1]}' one is UTC and one local. Name a matching pair with "
            "--columns date=NAME,time=NAME."
        )
    seconds = offset_seconds(zones[-1]) if zones else np.nan
    if seconds is None:
        raise InputError(f"{table.name}: the zone in '{names[-1]}' is not readable. Write it like UTC+05:30.")
    return seconds


def apply_zone_column(table: Table, stamps: Stamps) -> None:
    """Give readings that state no zone the one that their row names."""
    column = table.named("timezone", "tz", "utcoffset")
    if column is None:
        return
    for text, rows in table.cells.groupby(as_text(table.cells[column]).to_numpy()).indices.items():
        rows = rows[np.isnan(stamps.offset_s[rows])]
        if not text or not len(rows):
            continue
        try:
            zone = parse_zone(f"+{text}" if text[0].isdigit() else text)
        except InputError:
            warn(f"{table.name}: '{text[:40]}' in column '{table.header[column]}' is no time zone, and is not used.")
            continue
        own = Stamps(stamps.clock[rows], stamps.offset_s[rows], stamps.date_only[rows])
        stamps.offset_s[rows] = (own.clock - to_utc(own, zone)) / np.timedelta64(1, "s")
