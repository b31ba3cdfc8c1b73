"""Logger files that are tables: those of known makes, and any other with time and position."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from geoforest._errors import InputError, warn
from geoforest.io import _values as values
from geoforest.io._columns import USUAL_NAMES
from geoforest.io._coordinates import COORDINATE_ROLES, Coordinates, find_coordinates
from geoforest.io._delimited import table_from_rows
from geoforest.io._products import METRES_PER_FOOT
from geoforest.io._table import Table
from geoforest.io._time_columns import apply_zone_column, half_day_column, joined, zone_in_header
from geoforest.io._times import read_stamps
from geoforest.io.loggers._parsed import QUALITY, Parsed, no_reasons

ROLES = (*COORDINATE_ROLES, "date", "time", "altitude_m", "logger_id", *QUALITY)
_NO_FIX = r"(?:no ?fix|no ?gps|none|invalid|void|v|false|no|0|estimated.*|dead reckoning)"
_SAME_IN_ANY_LOCALE = r"(?:-?[0-9]{1,9}(?:\.[0-9]{1,2}|\.[0-9]{4,})?)?"
_QUALITY_NAMES = {
    "accuracy_m": (
        "accuracy", "horizontalaccuracy", "horizontalaccuracym", "accuracyhorizontal", "gpsaccuracy",
        "locationaccuracy", "haccuracy", "hacc", "eobshorizontalaccuracyestimate", "locationerrornumerical",
    ),
    "hdop": ("gpshdop", "horizontaldilution"),
}  # fmt: skip
_GEOLIFE_HEADER = ["lat", "lon", "zero", "altitude_ft", "days", "date", "time"]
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


def is_geolife(text: str) -> bool:
    return re.match(r"\s*Geolife trajectory", text, re.IGNORECASE) is not None


def parse_geolife(text: str, name: str) -> Parsed:
    lines = list(enumerate(text.split("\n"), 1))
    start = text[: len(text) - len(text.lstrip())].count("\n") + _GEOLIFE_BANNER_LINES
    rows = [(number, line.split(",")) for number, line in lines[start:]]
    table = table_from_rows([(0, _GEOLIFE_HEADER), *rows], name)
    table.cells[3] = table.cells[3].replace(_GEOLIFE_NO_ALTITUDE, "")
    return replace(parse_logger_table(table, None, None), format="GeoLife", defines_utc=True)


def parse_logger_table(table: Table, date_order: str | None, crs: Any) -> Parsed:
    make = next((make for make, telling in _MAKES if telling <= set(table.keys)), "table")
    found = find_coordinates(table, crs)
    if found is None:
        raise table.lacks("lon", "lat")
    time_columns, times = _times(table)
    # Semicolons show that a spreadsheet has been at the file, and it writes dates in its own locale's order.
    usual_order = None if (make, table.separator) == ("CatLog", ";") else _USUAL_DATE_ORDER.get(make)
    stamps = read_stamps(times, table.name, date_order, usual_order)
    if (milliseconds := table.named("ms")) is not None and make == "Qstarz or MTK":
        extra = np.nan_to_num(values.measurements(table.cells[milliseconds])).clip(0, 999)
        stamps.clock += (extra * (stamps.clock.astype(np.int64) % 1_000_000 == 0)).astype("timedelta64[ms]")
    stamps.offset_s[np.isnan(stamps.offset_s)] = zone_in_header(table, time_columns)
    apply_zone_column(table, stamps)
    position_text = table.cells[found.lat_column].astype("str") + ", " + table.cells[found.lon_column].astype("str")
    parsed = Parsed(
        make,
        table.cells.index.to_numpy(),
        stamps,
        found.lon,
        found.lat,
        _altitudes(table),
        times.array,
        position_text.array,
        no_reasons(len(table)),
        _logger_ids(table),
        defines_utc=make == "Movebank" and table.keys[time_columns[-1]] == "timestamp",
        quality=_quality(table),
    )
    _reject_misshapen(parsed, table, found, time_columns)
    for flag in ("valid", "fixmode", "fix", "fixtype", "fixstatus"):
        # A column named "fix" that counts the fixes from 0 is no flag.
        if (column := table.named(flag)) is not None and table.cells[column].nunique() <= 12:
            parsed.reject(values.as_text(table.cells[column]).str.fullmatch(_NO_FIX, case=False), "no fix")
    if make == "Movebank" and (column := table.named("visible")) is not None:
        parsed.reject(values.yes_no(table.cells[column]) == 0, "marked as an outlier (visible is false)")
    if parsed.logger_ids is not None:
        parsed.reject(parsed.logger_ids == "", "no logger id")
    return parsed


def _times(table: Table) -> tuple[list[int], pd.Series]:
    date, time = table.find("date"), table.find("time")
    if time is None and date is None:
        raise table.lacks("time")
    # Beside Date and Time, a clock in UTC has no date of its own.
    if date is not None and table.keys[date] == "date" and "time" not in table.renamed:
        plain = table.named("time")
        time = time if plain in (None, time) or len(joined(table, date, time)[0]) == 1 else plain
    columns, times = joined(table, date, time)
    if (half := half_day_column(table)) is not None:
        times = (values.as_text(times) + " " + values.as_text(table.cells[half])).str.strip()
    return columns, times


def _altitudes(table: Table) -> np.ndarray:
    column = table.find("altitude_m")
    if column is None:
        return np.full(len(table), np.nan)
    cells = table.cells[column]
    in_feet = np.full(len(table), re.search(r"(?i)(?:\b|_)(?:ft|feet)\b", table.header[column]) is not None)
    if cells.dtype == "str" and cells.str.fullmatch(_SAME_IN_ANY_LOCALE).all():
        return values.measurements(cells) * np.where(in_feet, METRES_PER_FOOT, 1)
    if cells.dtype.kind not in "iuf":
        cells = values.as_text(cells).str.lower()
        in_feet |= cells.str.endswith("ft").to_numpy(bool)
        cells = cells.str.replace(r" ?(?:m|ft)$", "", regex=True)
    heights = table.signed_numbers(cells)
    if (unread := np.isnan(heights) & cells.astype("str").str.contains(r"\d").to_numpy(bool)).any():
        warn(f"{table.name}: {unread.sum():,} altitudes such as {cells[unread].iloc[0]!r} are left empty.")
    return np.where(in_feet, heights * METRES_PER_FOOT, heights)


def _quality(table: Table) -> dict[str, np.ndarray]:
    quality = {}
    for measure, names in _QUALITY_NAMES.items():
        column = table.find(measure, also=names)
        if column is not None:
            quality[measure] = values.measurements(table.cells[column])
    return quality


def _logger_ids(table: Table) -> np.ndarray | None:
    column = table.find("logger_id", also=(*USUAL_NAMES["person_id"], "id"))
    if column is None:
        return None
    ids = table.text(column)
    if table.keys[column] == "individuallocalidentifier" and (tag := table.named("taglocalidentifier")) is not None:
        ids = ids.mask(ids == "", table.text(tag))  # Movebank names no individual outside a deployment
    if table.keys[column] == "id" and "logger_id" not in table.renamed and ids.nunique() > max(1, len(ids) / 2):
        warn(
            f"{table.name}: '{table.header[column]}' seems to number the rows, so the file's name is the logger's id. "
            f"If not, give --columns logger_id={table.header[column]}."
        )
        return None
    return ids.to_numpy(object) if (ids != "").any() else None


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
