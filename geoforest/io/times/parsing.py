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

from geoforest.io.characters import as_arrow, from_arrow, in_one_layout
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


class _Count(NamedTuple):
    """A way to write a time as one number."""

    low: float
    high: float
    unit_s: float
    number_of_1970: int
    offset_s: float
    """0 for a count in UTC, and NaN for one in local time."""


_COUNTS = (
    _Count(low=3e8, high=4e9, unit_s=1, number_of_1970=0, offset_s=0.0),
    _Count(low=3e11, high=4e12, unit_s=1e-3, number_of_1970=0, offset_s=0.0),
    _Count(*SERIAL_DAYS, unit_s=DAY_S, number_of_1970=_EXCEL_DAY_OF_1970, offset_s=np.nan),
)


class _Parts(NamedTuple):
    date: pd.Series
    """Empty where the text is unreadable."""
    seconds: np.ndarray
    zone: pd.Series
    date_only: np.ndarray


def read_stamps(cells: pd.Series, name: str, order: str | None = None, usual_order: str | None = None) -> Stamps:
    """Read a column of dates or times, which may be typed, numbers or text.

    `order` is the user's word on day and month; `usual_order` is what this kind of file is known to use.
    """
    if cells.dtype.kind == "M":
        return _typed(cells, name)
    if cells.dtype.kind not in "iuf":
        text = plain_text(cells)
        parts = _parts_in_place(text)
        if parts is not None:
            return _from_parts(parts, name, order, usual_order)
        cells = _serials_as_dates(text)
    serials = _serial_numbers(cells)
    if serials is not None:
        return serials
    return _from_parts(_parts(in_english(plain_text(cells))), name, order, usual_order)


def _from_parts(parts: _Parts, name: str, order: str | None, usual_order: str | None) -> Stamps:
    """Many rows share a date and a zone, so each different one is read only once."""
    zone_of_row, zones = pd.factorize(parts.zone)
    offset_s = np.array([offset_seconds(zone) for zone in zones], float)[zone_of_row]
    has_sound_zone = np.isfinite(offset_s) | np.array([not zone for zone in zones], bool)[zone_of_row]

    date_of_row, dates = pd.factorize(_blank_unless(parts.date, has_sound_zone))
    rows_of_date = np.bincount(date_of_row, minlength=len(dates))
    days = read_dates(dates.tolist(), rows_of_date, name, order, usual_order)
    time_of_day = np.round(parts.seconds * 1e6).astype("timedelta64[us]")
    return Stamps(days[date_of_row] + time_of_day, offset_s, parts.date_only)


def _serials_as_dates(text: pd.Series) -> pd.Series:
    """Write out the spreadsheet's day numbers in a column that also has dates as text."""
    could_be = text.str.fullmatch(r"\d{5}(?:[.,]\d+)?").to_numpy(bool)
    # Beside 150119, the number 50119 is a date that lost its first zero.
    if not could_be.any() or text.str.fullmatch(r"\d{6}").any() or not text.str.contains(r"\d[^\d.,]|\..*\.").any():
        return text
    number = measurements(text)
    low, high = SERIAL_DAYS
    is_serial = could_be & (number >= low) & (number < high)
    milliseconds = np.round((number[is_serial] - _EXCEL_DAY_OF_1970) * DAY_S * 1e3).astype("datetime64[ms]")
    whole_days = (number[is_serial] % 1 == 0).all()
    written = text.copy()
    written[is_serial] = np.datetime_as_string(milliseconds, "D" if whole_days else "ms")
    return written


def _parts_in_place(text: pd.Series) -> _Parts | None:
    """Most loggers write each part at one place in every row, so that it need not be sought. None if these do not."""
    first = _USUAL_STAMP.fullmatch(text.iloc[0]) if len(text) else None
    if first is None:
        return None
    cells = as_arrow(text)
    rows = in_one_layout(cells)
    if rows is None:
        return None

    def part(field: str) -> pd.Series:
        written = pc.binary_slice(cells.view(pa.large_binary()), *first.span(field))
        return pd.Series(from_arrow(written.view(pa.large_string())), copy=False)

    def two_digits(field: str) -> np.ndarray:
        tens, units = rows[:, slice(*first.span(field))].T
        return 10 * (tens.astype(int) - ord("0")) + units - ord("0")

    hour, minute, second = map(two_digits, ("hour", "minute", "second"))
    seconds = hour * 3600 + minute * 60 + second + (floats(part("fraction")) if first["fraction"] else 0.0)
    date = _blank_unless(part("date"), (hour < 24) & (minute < 60) & (second < 60))
    return _Parts(date, seconds, part("zone"), np.zeros(len(text), bool))


def _blank_unless(text: pd.Series, is_sound: np.ndarray) -> pd.Series:
    return text if is_sound.all() else text.where(is_sound, "")


def _parts(text: pd.Series) -> _Parts:
    """Split each cell into date, time of day and zone, wherever in the text they stand."""
    for written, half_day in _HALF_DAYS.items():
        text = text.str.replace(written, half_day, regex=True)
    text = text.str.replace(_COMPACT_CLOCK, r"\1 \2:\3:\4\5\6", regex=True)
    text = text.str.replace(r"(\d)[T_] ", r"\1 ", regex=True)
    parts = pc.extract_regex(pa.array(text, pa.large_string()), _STAMP)

    def part(field: str) -> pd.Series:
        return pd.Series(pc.struct_field(parts, field).fill_null(""), dtype="str")

    def number(digits: pd.Series) -> np.ndarray:
        return np.nan_to_num(floats(digits))

    hour, minute, second = (number(part(field)) for field in ("hour", "minute", "second"))
    half = part("half").str[:1].str.lower().to_numpy(str)
    valid = (hour < 24) & (minute < 60) & (second < 60) & ((half == "") | (hour <= 12))
    # 5.06 may be what a spreadsheet left of a number, and 14:35.0 has lost its hour.
    valid &= ~part("clock").str.contains(r"^\d+\.\d+(?:$|[^.:\d])|^\d+:\d+\.\d").to_numpy(bool)
    hour = np.select([half == "a", half == "p"], [hour % 12, hour % 12 + 12], hour)
    seconds = hour * 3600 + minute * 60 + second + number("0." + part("fraction"))
    return _Parts(
        date=part("date").where(valid, ""),
        seconds=seconds,
        zone=part("zone").str.strip(),
        date_only=(part("clock") == "").to_numpy(),
    )


def days_as_written(table: Table, column: int, order: str | None) -> tuple[np.ndarray, np.ndarray]:
    """Each date, whatever its time and zone, or NaT; and which cells are filled yet cannot be read."""
    filled = table.is_filled(column)
    days = np.full(len(table), np.datetime64("NaT", "s"))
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
    _, this_year = usual_range("year")
    is_far = (years < _FIRST_YEAR_OF_BIRTH) | (years > this_year)
    if is_far.any():
        table.refuse(is_far, column, "a possible date", likely_cause("year", years[is_far][0]))
    table.describe_values(column, days)
    return days


def _typed(cells: pd.Series, name: str) -> Stamps:
    """Readings from a column that pandas already holds as times. Buddhist years are converted."""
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
    if cells.dtype.kind != "M" or cells.dt.tz is not None:
        return False
    known = cells.dropna()
    return bool((known == known.dt.normalize()).all())


def _serial_numbers(cells: pd.Series) -> Stamps | None:
    """Unix seconds or milliseconds, which are UTC, and spreadsheet days, which are not. Their ranges do not meet."""
    number = measurements(cells)
    if cells.dtype.kind not in "iuf" and np.isfinite(number).any() and plain_text(cells).str.match(r"0\d{5}").any():
        return None  # 041530 is a time of day
    for count in _COUNTS:
        within = (number >= count.low) & (number < count.high)
        if within.sum() <= len(cells) / 2:
            continue
        milliseconds = np.round((number[within] - count.number_of_1970) * count.unit_s * 1e3)
        clock = np.full(len(cells), np.datetime64("NaT", "us"))
        clock[within] = milliseconds.astype("datetime64[ms]")
        whole_days = count.unit_s == DAY_S and (number[within] % 1 == 0).all()
        return Stamps(clock, np.full(len(cells), count.offset_s), np.full(len(cells), whole_days))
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
