"""Dates and times as loggers and spreadsheets write them.

pandas' own parser is not used because it guesses the order of day and month, and reads `5.06` as a time.
"""

import datetime
import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from geoforest._errors import SettingNeededError, warn
from geoforest.io._values import floats, measurements, plain_text
from geoforest.io._zones import offset_seconds

_MONTHS = ["january", "february", "march", "april", "may", "june", "july", "august", "september", "october",
           "november", "december"]  # fmt: skip
_MONTH_NUMBERS = {name[:size]: number for number, name in enumerate(_MONTHS, 1) for size in (3, 4, 9)}
_DATE = (
    r"(?:[A-Za-z]{3,9},? +)??"  # a weekday
    r"(?P<date>(?:\d{1,4}|[A-Za-z]{3,9})[-/. ] ?(?:\d{1,2}|[A-Za-z]{3,9})(?:[-/. ]|,) ?\d{1,4}|\d{8}|\d{6})\.?"
)
_CLOCK = (
    r"(?P<hour>\d{1,2})[:.h](?P<minute>\d{1,2})(?:[:.](?P<second>\d{1,2})(?:[.,](?P<fraction>\d{1,12}))?)?"
    r" ?(?P<half>[AaPp]\.?[Mm]\.?)? ?(?P<zone>[Zz]|(?:UTC|GMT)? ?[-+]\d{1,2}(?::?\d\d)?|UTC|GMT)?"
)
_STAMP = rf"^{_DATE}(?:(?:[Tt_]|,? +)(?P<clock>{_CLOCK}))?$"
_COMPACT_CLOCK = r"^((?:\d{8}|\d{6}|\d{4}-\d\d-\d\d)[T_ ]?|\S+ )(\d\d)(\d\d)(\d\d)([.,]\d+)?(Z|[-+]\d\d:?\d\d)?$"
_EXCEL_DAY_OF_1970 = 25569
_DAY_S = 86400


@dataclass
class Stamps:
    """Clock readings, before any zone is applied."""

    clock: np.ndarray
    """datetime64[us], NaT where unreadable."""
    offset_s: np.ndarray
    """NaN where the text states no zone."""
    date_only: np.ndarray


def read_stamps(cells: pd.Series, name: str, order: str | None = None, usual_order: str | None = None) -> Stamps:
    """`order` is the user's word on day and month; `usual_order` is what this kind of file is known to use."""
    if cells.dtype.kind == "M":
        return _typed(cells)
    if (serial := _serial_numbers(cells)) is not None:
        return serial
    text = plain_text(cells).str.replace(_COMPACT_CLOCK, r"\1 \2:\3:\4\5\6", regex=True)
    parts = pc.extract_regex(pa.array(text.str.replace(r"(\d)[T_] ", r"\1 ", regex=True), pa.large_string()), _STAMP)

    def part(field: str) -> pd.Series:
        return pd.Series(pc.struct_field(parts, field).fill_null(""), dtype="str")

    def number(digits: pd.Series) -> np.ndarray:
        return np.nan_to_num(floats(digits))

    hour, minute, second = (number(part(field)) for field in ("hour", "minute", "second"))
    half = part("half").str[:1].str.lower().to_numpy(str)
    valid = (hour < 24) & (minute < 60) & (second < 60) & ((half == "") | (hour <= 12))
    # Without seconds, 5.06 may as well be what a spreadsheet left of a number.
    valid &= ~part("clock").str.contains(r"^\d+\.\d+(?:$|[^.:\d])").to_numpy(bool)
    hour = np.where(half == "", hour, hour % 12 + 12 * (half == "p"))
    seconds = hour * 3600 + minute * 60 + second + number("0." + part("fraction"))

    zone_index, zones = pd.factorize(part("zone").str.strip())
    offset_s = np.array([offset_seconds(zone) for zone in zones], float)[zone_index]
    valid &= np.isfinite(offset_s) | (part("zone") == "").to_numpy()

    date_index, dates = pd.factorize(part("date").where(valid, ""))
    days = _read_dates(list(dates), np.bincount(date_index, minlength=len(dates)), name, order, usual_order)
    clock = days[date_index] + np.round(seconds * 1e6).astype("timedelta64[us]")
    return Stamps(clock, offset_s, (part("clock") == "").to_numpy())


def _typed(cells: pd.Series) -> Stamps:
    clock = cells.dt.tz_localize(None).to_numpy("datetime64[us]", copy=True)
    offset_s = np.full(len(cells), np.nan)
    if cells.dt.tz is not None:
        offset_s = (clock - cells.dt.tz_convert(None).to_numpy("datetime64[us]")) / np.timedelta64(1, "s")
    return Stamps(clock, offset_s, np.zeros(len(cells), bool))


def _serial_numbers(cells: pd.Series) -> Stamps | None:
    """Unix seconds or milliseconds, which are UTC, and spreadsheet days, which are not. Their ranges do not meet."""
    number = measurements(cells)
    for low, high, unit_s, start, offset_s in (
        (3e8, 4e9, 1, 0, 0.0),
        (3e11, 4e12, 1e-3, 0, 0.0),
        (29_000, 66_000, _DAY_S, _EXCEL_DAY_OF_1970, np.nan),
    ):
        within = (number >= low) & (number < high)
        if within.sum() > len(cells) / 2:
            milliseconds = np.round((np.where(within, number, low) - start) * unit_s * 1e3)
            clock = np.where(within, milliseconds.astype("datetime64[ms]"), np.datetime64("NaT", "ms"))
            whole_days = unit_s == _DAY_S and (number[within] % 1 == 0).all()
            return Stamps(
                clock.astype("datetime64[us]"), np.full(len(cells), offset_s), np.full(len(cells), whole_days)
            )
    return None


def _day(text: str, order: str) -> datetime.date | None:
    """One date under one order. A year of four digits or a month's name overrules the order."""
    if text.isdigit():
        year_first = len(text) == 8 and text[:2] in ("19", "20") and text[4:6] <= "12"
        cuts = (4, 6) if year_first else (2, 4)
        parts = [text[: cuts[0]], text[cuts[0] : cuts[1]], text[cuts[1] :]]
    else:
        parts = re.findall(r"[a-z]+|\d+", text.lower())
    if len(parts) != 3:
        return None
    if parts[0].isalpha():
        order = "mdy"
    elif len(parts[0]) == 4:
        order = "ymd"
    elif parts[1].isalpha():
        order = "dmy"
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    if len(year) not in (2, 4) or len(day) > 2 or not (year + day).isdigit():
        return None
    century = 0 if len(year) == 4 else 1900 if int(year) >= 80 else 2000
    try:
        return datetime.date(century + int(year), int(month) if month.isdigit() else _MONTH_NUMBERS[month], int(day))
    except (ValueError, KeyError):
        return None


def _read_dates(dates: list[str], rows: np.ndarray, name: str, order: str | None, usual: str | None) -> np.ndarray:
    """Settle the order from all the dates of a file. `rows` counts the rows that have each."""
    readings = {
        candidate: np.array([_day(date, candidate) for date in dates], "datetime64[D]").astype("datetime64[us]")
        for candidate in ("dmy", "mdy", "ymd")
    }
    possible = [
        candidate
        for candidate, days in readings.items()
        if not any(_disproves(other, days, rows) for other in readings.values())
    ]
    if not possible and order is None:
        day_first, month_first = (np.isnat(readings[candidate]) for candidate in ("mdy", "dmy"))
        raise SettingNeededError(
            f"{name}: '{dates[(day_first > month_first).argmax()]}' and '{dates[(month_first > day_first).argmax()]}' "
            "put day and month in different orders. Export the file again, or give --date-order dmy or mdy to "
            "reject the rows of the other kind."
        )
    if order is not None and (order in possible or not possible):
        if usual in possible and not np.array_equal(readings[usual], readings[order], equal_nan=True):
            warn(f"{name}: such files write dates as {usual}, but --date-order {order} was given and is followed.")
        return readings[order]
    if usual in possible:
        return readings[usual]
    possible = _by_years({candidate: readings[candidate] for candidate in possible}, dates)
    best = readings[possible[0]]
    for other in possible[1:]:
        if (differ := np.abs(best - readings[other]) > np.timedelta64(0)).any():
            raise _ambiguous(name, dates, differ, {candidate: readings[candidate] for candidate in possible})
    if order is not None:
        warn(f"{name}: its dates cannot be {order}, as --date-order says, so they are read as {possible[0]}.")
    return best


def _disproves(days: np.ndarray, other: np.ndarray, rows: np.ndarray) -> bool:
    """Whether one reading has dates that the other cannot read. One garbled date among thousands is no evidence."""
    read = ~np.isnat(days)
    telling, shared = read & np.isnat(other), read & ~np.isnat(other)
    if not telling.any() or rows[telling].sum() > rows[read | ~np.isnat(other)].sum() / 100:
        return bool(telling.any())
    # A few rows suffice if they adjoin the rest, as a 13th follows a 12th.
    week = np.timedelta64(7, "D")
    return any((np.abs(days[shared] - day) <= week).any() for day in days[telling])


def _by_years(readings: dict[str, np.ndarray], dates: list[str]) -> list[str]:
    """With years of two digits either end could be the year. It is the end that does not change from day to day."""
    others = [order for order in readings if order != "ymd"]
    if "ymd" not in readings or not others:
        return list(readings)
    first, last = (len(np.unique(readings[order].astype("datetime64[Y]"))) for order in ("ymd", others[0]))
    if first > last or any("." in date for date in dates):
        return others
    return ["ymd"] if last >= first + 2 else list(readings)


def _ambiguous(name: str, dates: list[str], differ: np.ndarray, readings: dict[str, np.ndarray]) -> SettingNeededError:
    example = differ.argmax()
    choices = []
    for order, days in readings.items():
        span = np.ptp(days[~np.isnat(days)]) // np.timedelta64(1, "D") + 1
        choices.append(f"--date-order {order} ({days[example].astype('datetime64[D]')}; the file spans {span} d)")
    return SettingNeededError(
        f"{name}: the order of day and month in '{dates[example]}' is ambiguous. Give {' or '.join(choices)}."
    )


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
