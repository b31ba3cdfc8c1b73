"""The order of day, month and year, settled from all the dates of a file."""

import datetime
import re

import numpy as np

from geoforest._core.errors import SettingNeededError, warn
from geoforest.io.tables.languages import month_number
from geoforest.io.times.swapped_dates import undo_swaps

_BUDDHIST_YEARS = (2400, 2700)
_BUDDHIST_LEAD = 543


def common_era(years: np.ndarray, name: str) -> np.ndarray:
    """Convert the years of the Buddhist era, in which Thailand and Laos count, and say so."""
    is_buddhist = (years >= _BUDDHIST_YEARS[0]) & (years <= _BUDDHIST_YEARS[1])
    if is_buddhist.any():
        _tell_of_buddhist_years(int(years[is_buddhist][0]), name)
    return np.where(is_buddhist, years - _BUDDHIST_LEAD, years)


def _tell_of_buddhist_years(year: int, name: str) -> None:
    warn(f"{name}: years such as {year} are read as years of the Buddhist era, so that is {year - _BUDDHIST_LEAD}.")


def _day(text: str, order: str) -> datetime.date | None:
    """One date under one order. A year of four digits or a month's name overrules the order."""
    if text.isdigit():
        year_first = len(text) == 8 and text[:2] in ("19", "20", "25") and text[4:6] <= "12"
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
    elif parts[1].isalpha() and (order == "mdy" or len(parts[2]) == 4):
        order = "dmy"
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    if len(year) not in (2, 4) or len(day) > 2 or not (year + day).isdigit():
        return None
    century = 0 if len(year) == 4 else 1900 if int(year) >= 80 else 2000
    # Before the date is made, because 2563 has a 29 February only as 2020.
    if _BUDDHIST_YEARS[0] <= int(year) <= _BUDDHIST_YEARS[1]:
        century = -_BUDDHIST_LEAD
    number = int(month) if month.isdigit() else month_number(month)
    try:
        return datetime.date(century + int(year), number or 0, int(day))
    except ValueError:
        return None


def read_dates(dates: list[str], rows: np.ndarray, name: str, order: str | None, usual: str | None) -> np.ndarray:
    """Settle the order from all the dates of a file. `rows` counts the rows that have each."""
    days = _in_settled_order(dates, rows, name, order, usual)
    for date, day in zip(dates, days, strict=True):
        if not np.isnat(day) and str(year := day.item().year + _BUDDHIST_LEAD) in re.findall(r"\d{4}", date):
            _tell_of_buddhist_years(year, name)
            break
    return undo_swaps(dates, days, name)


def _in_settled_order(
    dates: list[str], rows: np.ndarray, name: str, order: str | None, usual: str | None
) -> np.ndarray:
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
    # A spreadsheet rewrites dates in its own order, which shows as dots, or as days that have become months.
    if usual in possible and not any("." in date for date in dates):
        spans = {candidate: _span_days(readings[candidate]) for candidate in possible}
        if spans[usual] <= 10 * min(spans.values()):
            return readings[usual]
    possible = _by_years({candidate: readings[candidate] for candidate in possible}, dates)
    best = readings[possible[0]]
    for other in possible[1:]:
        if (differ := np.abs(best - readings[other]) > np.timedelta64(0, "D")).any():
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
    if last >= first + 2:
        return ["ymd"]
    # Dates with dots or a month's name end with their year, unless that count says otherwise.
    return (
        others
        if first > last or (first == last and any(re.search("[.A-Za-z]", date) for date in dates))
        else list(readings)
    )


def _span_days(days: np.ndarray) -> int:
    known = days[~np.isnat(days)]
    return int(np.ptp(known) // np.timedelta64(1, "D")) + 1 if len(known) else 0


def _ambiguous(name: str, dates: list[str], differ: np.ndarray, readings: dict[str, np.ndarray]) -> SettingNeededError:
    example = differ.argmax()
    choices = []
    for order, days in readings.items():
        span = _span_days(days)
        choices.append(f"--date-order {order} ({days[example].astype('datetime64[D]')}; the file spans {span} d)")
    return SettingNeededError(
        f"{name}: the order of day and month in '{dates[example]}' is ambiguous. Give {' or '.join(choices)}."
    )
