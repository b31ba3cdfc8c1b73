"""Logger files that are tables: those of known makes, and any other with time and position."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from geoforest._core.errors import InputError, warn
from geoforest._core.inputs import CrsInput
from geoforest.io.rasters.products import METRES_PER_FOOT
from geoforest.io.tables import values
from geoforest.io.tables.coordinates import COORDINATE_ROLES, Coordinates, find_coordinates
from geoforest.io.tables.delimited import table_from_rows
from geoforest.io.tables.table import Table
from geoforest.io.times.columns import (
    apply_zone_column,
    column_of_stamps,
    half_day_column,
    joined,
    restore_midnights,
    zone_in_header,
)
from geoforest.io.times.parsing import Stamps, read_stamps
from geoforest.mobility._loggers.id_columns import id_label, other_labels
from geoforest.mobility._loggers.parsed import QUALITY, Parsed, Positions, no_reasons

ROLES = (*COORDINATE_ROLES, "date", "time", "altitude_m", "logger_id", "person_id", *QUALITY)
_NO_FIX = r"(?:no ?fix|no ?gps|none|invalid|void|v|false|no|0|estimated.*|dead reckoning)"
_MEASURE_NAMES = {
    "altitude_m": (),
    "accuracy_m": (
        "accuracy", "horizontalaccuracy", "horizontalaccuracym", "accuracyhorizontal", "gpsaccuracy",
        "locationaccuracy", "haccuracy", "hacc", "eobshorizontalaccuracyestimate", "locationerrornumerical",
    ),
    "hdop": ("gpshdop", "horizontaldilution"),
}  # fmt: skip
_GEOLIFE_HEADER = ["lat", "lon", "zero", "altitude_ft", "days", "date", "time"]
_FLAG_COLUMNS = ("valid", "fixmode", "fix", "fixtype", "fixstatus")
_MOST_FLAG_VALUES = 12  # a column named "fix" that counts the fixes from 0 is no flag
_GEOLIFE_BANNER_LINES = 6
_GEOLIFE_NO_ALTITUDE = "-777"
# The first make whose telling columns are all there.
_MAKES = [
    ("Movebank", {"timestamp", "locationlong", "locationlat"}),
    ("Columbus", {"tag", "latitudens", "longitudeew"}),
    ("Qstarz or MTK", {"ns", "ew"}),
    ("i-gotU", {"date", "time", "speed", "course", "type", "distance"}),
    ("CatLog", {"date", "time", "satellites", "hdop", "pdop"}),
    ("GPSLogger", {"time", "lat", "lon", "bearing", "provider"}),
]
_USUAL_DATE_ORDER = {"CatLog": "mdy", "Columbus": "ymd"}


def is_geolife_labels(text: str) -> bool:
    return text.startswith("Start Time\tEnd Time\tTransportation Mode")


def is_geolife(text: str) -> bool:
    return re.match(r"\s*Geolife trajectory", text, re.IGNORECASE) is not None


def parse_geolife(text: str, name: str) -> Parsed:
    lines = list(enumerate(text.split("\n"), 1))
    start = text[: len(text) - len(text.lstrip())].count("\n") + _GEOLIFE_BANNER_LINES
    rows = [(number, line.split(",")) for number, line in lines[start:]]
    table = table_from_rows([(0, _GEOLIFE_HEADER), *rows], name)
    table.cells[3] = table.cells[3].replace(_GEOLIFE_NO_ALTITUDE, "")
    return replace(parse_logger_table(table, None, None), format="GeoLife", defines_utc=True, labels=[], columns={})


def parse_logger_table(table: Table, date_order: str | None, crs: CrsInput | None) -> Parsed:
    """A row for each row of a table, with the habits of its make allowed for."""
    make = next((make for make, telling in _MAKES if telling <= set(table.keys)), "table")
    found = find_coordinates(table, crs)
    if found is None:
        raise table.lacks("lon", "lat")
    time_columns, times = _times(table)
    stamps = _stamps(table, make, time_columns, times, date_order)
    measures = _measure_columns(table)
    time_roles = dict(zip(("time", "date"), reversed(time_columns), strict=False))
    roles = {"lon": found.lon_column, "lat": found.lat_column, **time_roles, **measures}
    parsed = Parsed(
        format=make,
        lines=table.cells.index.to_numpy(),
        stamps=stamps,
        lon=found.lon,
        lat=found.lat,
        altitude_m=_altitudes(table, measures.get("altitude_m")),
        time_text=times.array,
        position_text=Positions(table.cells[found.lat_column], table.cells[found.lon_column]),
        reasons=no_reasons(len(table)),
        ids=id_label(table),
        defines_utc=make == "Movebank" and table.keys[time_columns[-1]] == "timestamp",
        quality={
            measure: values.measurements(table.cells[measures[measure]]) for measure in QUALITY if measure in measures
        },
        labels=other_labels(table, {found.lon_column, found.lat_column, *time_columns, *measures.values()}),
        columns={role: table.header[column] for role, column in roles.items()},
    )
    _reject_misshapen(parsed, table, found, time_columns)
    _reject_flagged(parsed, table)
    return parsed


def _stamps(table: Table, make: str, time_columns: list[int], times: pd.Series, date_order: str | None) -> Stamps:
    """The times, with any zone that the header or another column gives."""
    usual_order = _USUAL_DATE_ORDER.get(make)
    # Semicolons show that a spreadsheet has been at the file, and it writes dates in its own locale's order.
    if make == "CatLog" and table.separator == ";":
        usual_order = None
    stamps = read_stamps(times, table.name, date_order, usual_order)
    if len(time_columns) == 1:
        restore_midnights(stamps)
    ms_column = table.named("ms")
    if ms_column is not None and make == "Qstarz or MTK":
        milliseconds = np.nan_to_num(values.measurements(table.cells[ms_column])).clip(0, 999)
        is_whole_second = stamps.clock.astype(np.int64) % 1_000_000 == 0
        stamps.clock += np.where(is_whole_second, milliseconds, 0).astype("timedelta64[ms]")
    stamps.offset_s[np.isnan(stamps.offset_s)] = zone_in_header(table, time_columns)
    apply_zone_column(table, stamps)
    return stamps


def _reject_flagged(parsed: Parsed, table: Table) -> None:
    """Reject the rows that the logger, or Movebank, marks as no good."""
    for flag in _FLAG_COLUMNS:
        column = table.named(flag)
        if column is not None and table.cells[column].nunique() <= _MOST_FLAG_VALUES:
            parsed.reject(values.as_text(table.cells[column]).str.fullmatch(_NO_FIX, case=False), "no fix")
    visible = table.named("visible")
    if visible is not None and parsed.format == "Movebank":
        parsed.reject(values.yes_no(table.cells[visible]) == 0, "marked as an outlier (visible is false)")


def _times(table: Table) -> tuple[list[int], pd.Series]:
    """The columns that hold the date and time, and both together for each row."""
    date = table.find("date")
    time = table.find("time")
    if time is None and date is None:
        time = column_of_stamps(table)
    # Beside Date and Time, a clock in UTC has no date of its own.
    if date is not None and table.keys[date] == "date" and "time" not in table.renamed:
        plain = table.named("time")
        if plain not in (None, time):
            needed_columns, _ = joined(table, date, time)
            if len(needed_columns) > 1:
                time = plain
    columns, times = joined(table, date, time)
    if (half := half_day_column(table)) is not None:
        times = (values.as_text(times) + " " + values.as_text(table.cells[half])).str.strip()
    return columns, times


def _altitudes(table: Table, column: int | None) -> np.ndarray:
    if column is None:
        return np.full(len(table), np.nan)
    cells = table.cells[column]
    in_feet = np.full(len(table), re.search(r"(?i)(?:\b|_)(?:ft|feet)\b", table.header[column]) is not None)
    # Most loggers write numbers that are the same in any locale.
    is_plain = cells.dtype == "str" and not values.may_have_thousands(cells)
    if is_plain and (bare := values.bare_numbers(cells)) is not None and not np.isinf(bare).any():
        return bare * np.where(in_feet, METRES_PER_FOOT, 1)
    if cells.dtype.kind not in "iuf":
        cells = values.as_text(cells).str.lower()
        in_feet |= cells.str.endswith("ft").to_numpy(bool)
        cells = cells.str.replace(r" ?(?:m|ft)$", "", regex=True)
    heights = table.signed_numbers(cells)
    unread = np.isnan(heights) & cells.astype("str").str.contains(r"\d").to_numpy(bool)
    if unread.any():
        warn(f"{table.name}: {unread.sum():,} altitudes such as {cells[unread].iloc[0]!r} are left empty.")
    return np.where(in_feet, heights * METRES_PER_FOOT, heights)


def _measure_columns(table: Table) -> dict[str, int]:
    found = {role: table.find(role, also=names) for role, names in _MEASURE_NAMES.items()}
    return {role: column for role, column in found.items() if column is not None}


def _reject_misshapen(parsed: Parsed, table: Table, found: Coordinates, time_columns: list[int]) -> None:
    """Rows that ran together or were cut off can still look like fixes."""
    if table.lengths is None or not len(table):
        return
    usual = int(np.median(table.lengths))
    if usual <= len(table.header) and (table.lengths == usual).all():
        return
    for column in (found.lon_column, found.lat_column):
        decimals = table.cells[column].str.replace(r"^[^.,]*[.,]?", "", regex=True).str.len().to_numpy()
        if usual > len(table.header) and not decimals.any():
            raise InputError(
                f"{table.name}: rows have {usual} values under {len(table.header)} names, as if commas were both "
                "separator and decimal mark. Export it with semicolons or with decimal points."
            )
        last = (table.lengths == column + 1) & (table.lengths < usual)
        parsed.reject(last & (decimals < min(4, np.median(decimals))), "the row is cut short")
    sizes = table.cells[time_columns[-1]].str.len().to_numpy()
    last = (table.lengths == time_columns[-1] + 1) & (table.lengths < usual)
    parsed.reject(last & (sizes < np.median(sizes) - 1), "the row is cut short")
    parsed.reject(table.lengths > max(usual, len(table.header)), "more values than columns")
