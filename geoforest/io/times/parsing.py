"""Dates and times as loggers and spreadsheets write them.

pandas' own parser is not used because it guesses the order of day and month, and reads `5.06` as a time.
"""

import datetime
import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from geoforest.io.plausible import likely_cause, usual_range
from geoforest.io.tables.table import Table
from geoforest.io.tables.values import floats, measurements, plain_text
from geoforest.io.times.date_words import in_english
from geoforest.io.times.dates import common_era, read_dates
from geoforest.io.times.zones import DAY_S, offset_seconds

_DATE = (
    r"(?:[A-Za-z]{3,9},? +)??"  # a weekday
    r"(?P<date>(?:\d{1,4}|[A-Za-z]{3,9})[-/. ] ?(?:\d{1,2}|[A-Za-z]{3,9})(?:[-/. ]|,) ?\d{1,4}"
    r"|\d{1,2}[A-Za-z]{3}\d{4}|\d{8}|\d{6})\.?"
)
_CLOCK = (
    r"(?P<hour>\d{1,2})[:.h](?P<minute>\d{1,2})(?:[:.](?P<second>\d{1,2})(?:[.,](?P<fraction>\d{1,12}))?)?"
    r" ?(?P<half>[AaPp]\.?[Mm]\.?)? ?(?P<zone>[Zz]|(?:UTC|GMT)? ?[-+]\d{1,2}(?::?\d\d)?|UTC|GMT)?"
)
_STAMP = rf"^{_DATE}(?:(?:[Tt_]|,? +)(?P<clock>{_CLOCK}))?$"
_COMPACT_CLOCK = r"^((?:\d{8}|\d{6}|\d{4}-\d\d-\d\d)[T_ ]?|\S+ )(\d\d)(\d\d)(\d\d)([.,]\d+)?(Z|[-+]\d\d:?\d\d)?$"
_USUAL_STAMP = re.compile(
    r"(?P<date>\d{4}[-/.]\d\d[-/.]\d\d|\d\d[-/.]\d\d[-/.]\d{4})[T ](?P<hour>\d\d):(?P<minute>\d\d):(?P<second>\d\d)"
    r"(?P<fraction>(?:\.\d{1,12})?)(?P<zone>Z|[-+]\d\d:\d\d|)",
    re.ASCII,
)
# As Windows writes AM and PM in Spanish and Vietnamese.
_HALF_DAYS = {r" (?:a\. m\.|SA)$": " AM", r" (?:p\. m\.|CH)$": " PM"}
_EXCEL_DAY_OF_1970 = 25569
_FIRST_YEAR_OF_BIRTH = 1900
SERIAL_DAYS = (29_000, 66_000)
"""The numbers that are taken for a spreadsheet's dates: 1979 to 2080."""


@dataclass
class Stamps:
    """Clock readings, before any zone is applied."""

    clock: np.ndarray
    """datetime64[us], NaT where unreadable."""
    offset_s: np.ndarray
    """NaN where the text states no zone."""
    date_only: np.ndarray


class _Parts(NamedTuple):
    date: pd.Series
    """Empty where the text is unreadable."""
    seconds: np.ndarray
    zone: pd.Series
    date_only: np.ndarray


def read_stamps(cells: pd.Series, name: str, order: str | None = None, usual_order: str | None = None) -> Stamps:
    """`order` is the user's word on day and month; `usual_order` is what this kind of file is known to use."""
    if cells.dtype.kind == "M":
        return _typed(cells, name)
    parts = None if cells.dtype.kind in "iuf" else _parts_in_place(plain_text(cells))
    if parts is None and cells.dtype.kind not in "iuf":
        cells = _serials_as_dates(plain_text(cells))
    if parts is None and (serial := _serial_numbers(cells)) is not None:
        return serial
    parts = parts or _parts(in_english(plain_text(cells)))
    zone_index, zones = pd.factorize(parts.zone)
    offset_s = np.array([offset_seconds(zone) for zone in zones], float)[zone_index]
    valid = np.isfinite(offset_s) | (parts.zone == "").to_numpy()

    date_index, dates = pd.factorize(parts.date.where(valid, ""))
    days = read_dates(list(dates), np.bincount(date_index, minlength=len(dates)), name, order, usual_order)
    clock = days[date_index] + np.round(parts.seconds * 1e6).astype("timedelta64[us]")
    return Stamps(clock, offset_s, parts.date_only)


def _serials_as_dates(text: pd.Series) -> pd.Series:
    """Write out the spreadsheet's day numbers in a column that also has dates as text."""
    could_be = text.str.fullmatch(r"\d{5}(?:[.,]\d+)?").to_numpy(bool)
    # Beside 150119, the number 50119 is a date that lost its first zero.
    if not could_be.any() or text.str.fullmatch(r"\d{6}").any() or not text.str.contains(r"\d[^\d.,]|\..*\.").any():
        return text
    number = measurements(text)
    is_serial = could_be & (number >= SERIAL_DAYS[0]) & (number < SERIAL_DAYS[1])
    milliseconds = np.round((number[is_serial] - _EXCEL_DAY_OF_1970) * DAY_S * 1e3).astype("datetime64[ms]")
    whole_days = (number[is_serial] % 1 == 0).all()
    written = text.copy()
    written[is_serial] = np.datetime_as_string(milliseconds, "D" if whole_days else "ms")
    return written


def _parts_in_place(text: pd.Series) -> _Parts | None:
    """Most loggers write each part at one place in every row, so that it need not be sought. None if these do not."""
    first = _USUAL_STAMP.fullmatch(text.iloc[0]) if len(text) else None
    if first is None or not text.str.fullmatch(re.sub(r"\d", r"\\d", re.escape(first[0]))).all():
        return None
    written = pa.array(text, pa.large_string()).cast(pa.large_binary())

    def part(field: str) -> pa.Array:
        return pc.binary_slice(written, *first.span(field)).cast(pa.large_string())

    hour, minute, second = (part(field).cast(pa.int64()).to_numpy() for field in ("hour", "minute", "second"))
    seconds = hour * 3600 + minute * 60 + second + (floats(part("fraction")) if first["fraction"] else 0.0)
    date = pd.Series(part("date"), dtype="str").where((hour < 24) & (minute < 60) & (second < 60), "")
    return _Parts(date, seconds, pd.Series(part("zone"), dtype="str"), np.zeros(len(text), bool))


def _parts(text: pd.Series) -> _Parts:
    for written, half_day in _HALF_DAYS.items():
        text = text.str.replace(written, half_day, regex=True)
    text = text.str.replace(_COMPACT_CLOCK, r"\1 \2:\3:\4\5\6", regex=True)
    parts = pc.extract_regex(pa.array(text.str.replace(r"(\d)[T_] ", r"\1 ", regex=True), pa.large_string()), _STAMP)

    def part(field: str) -> pd.Series:
        return pd.Series(pc.struct_field(parts, field).fill_null(""), dtype="str")

    def number(digits: pd.Series) -> np.ndarray:
        return np.nan_to_num(floats(digits))

    hour, minute, second = (number(part(field)) for field in ("hour", "minute", "second"))
    half = part("half").str[:1].str.lower().to_numpy(str)
    valid = (hour < 24) & (minute < 60) & (second < 60) & ((half == "") | (hour <= 12))
    # 5.06 may be what a spreadsheet left of a number, and 14:35.0 has lost its hour.
    valid &= ~part("clock").str.contains(r"^\d+\.\d+(?:$|[^.:\d])|^\d+:\d+\.\d").to_numpy(bool)
    hour = np.where(half == "", hour, hour % 12 + 12 * (half == "p"))
    seconds = hour * 3600 + minute * 60 + second + number("0." + part("fraction"))
    return _Parts(part("date").where(valid, ""), seconds, part("zone").str.strip(), (part("clock") == "").to_numpy())


def days_as_written(table: Table, column: int, order: str | None) -> tuple[np.ndarray, np.ndarray]:
    """Each date, whatever its time and zone, or NaT; and which cells are filled yet cannot be read."""
    filled, days = table.is_filled(column), np.full(len(table), np.datetime64("NaT", "s"))
    if filled.any():
        days[filled] = read_stamps(table.cells[column][filled], table.name, order).clock.astype("datetime64[D]")
    return days, filled & np.isnat(days)


def years_of(days: np.ndarray) -> np.ndarray:
    """NaN where there is no date."""
    return np.where(np.isnat(days), np.nan, days.astype("datetime64[Y]").astype(np.int64) + 1970.0)


def read_days(table: Table, column: int, order: str | None) -> np.ndarray:
    """The days of events or of births. NaT where a cell is empty."""
    days, unread = days_as_written(table, column, order)
    table.refuse(unread, column, "a date", "Write it like 2018-07-01, or leave it empty.")
    years = years_of(days)
    is_far = (years < _FIRST_YEAR_OF_BIRTH) | (years > usual_range("year")[1])
    if is_far.any():
        table.refuse(is_far, column, "a possible date", likely_cause("year", years[is_far][0]))
    table.describe_values(column, days)
    return days


def _typed(cells: pd.Series, name: str) -> Stamps:
    clock = cells.dt.tz_localize(None).to_numpy("datetime64[us]", copy=True)
    offset_s = np.full(len(cells), np.nan)
    if cells.dt.tz is not None:
        offset_s = (clock - cells.dt.tz_convert(None).to_numpy("datetime64[us]")) / np.timedelta64(1, "s")
    years = years_of(clock)
    lead = np.nan_to_num(years - common_era(years, name)).astype(int)
    if lead.any():
        months = clock.astype("datetime64[M]")
        clock = (months - lead.astype("timedelta64[Y]")) + (clock - months)
    return Stamps(clock, offset_s, np.full(len(cells), len(cells) > 1 and holds_dates(cells)))


def holds_dates(cells: pd.Series) -> bool:
    """Whether typed times are all at midnight, which is how Stata, Parquet and pandas store plain dates."""
    return (
        cells.dtype.kind == "M"
        and cells.dt.tz is None
        and bool((cells.dropna() == cells.dropna().dt.normalize()).all())
    )


def _serial_numbers(cells: pd.Series) -> Stamps | None:
    """Unix seconds or milliseconds, which are UTC, and spreadsheet days, which are not. Their ranges do not meet."""
    number = measurements(cells)
    if cells.dtype.kind not in "iuf" and np.isfinite(number).any() and plain_text(cells).str.match(r"0\d{5}").any():
        return None  # 041530 is a time of day
    for low, high, unit_s, start, offset_s in (
        (3e8, 4e9, 1, 0, 0.0),
        (3e11, 4e12, 1e-3, 0, 0.0),
        (*SERIAL_DAYS, DAY_S, _EXCEL_DAY_OF_1970, np.nan),
    ):
        within = (number >= low) & (number < high)
        if within.sum() > len(cells) / 2:
            milliseconds = np.round((np.where(within, number, low) - start) * unit_s * 1e3)
            clock = np.where(within, milliseconds.astype("datetime64[ms]"), np.datetime64("NaT", "ms"))
            whole_days = unit_s == DAY_S and (number[within] % 1 == 0).all()
            return Stamps(
                clock.astype("datetime64[us]"), np.full(len(cells), offset_s), np.full(len(cells), whole_days)
            )
    return None


def to_utc(stamps: Stamps, zone: datetime.tzinfo | None) -> np.ndarray:
    """Apply each reading's own offset, else `zone`. NaT where a change of the clocks leaves a reading unsettled."""
    stated = np.isfinite(stamps.offset_s)
    utc = stamps.clock - np.nan_to_num(stamps.offset_s).astype("timedelta64[s]")
    local = ~stated & ~np.isnat(stamps.clock)
    if local.any():
        readings = pd.DatetimeIndex(stamps.clock[local])
        try:
            placed = readings.tz_localize(zone, ambiguous="infer", nonexistent="NaT")
        except ValueError:
            placed = readings.tz_localize(zone, ambiguous="NaT", nonexistent="NaT")
        utc[local] = placed.tz_convert(None).to_numpy("datetime64[us]")
    return utc
