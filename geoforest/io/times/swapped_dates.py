"""Dates that a spreadsheet half converted.

A spreadsheet that expects the month first reads 01/03/2018 as 3 January, and leaves 13/03/2018 as text. So no converted
date has a day above 12, no date left as text has a day below 13, and the converted ones have day and month swapped.
"""

import re

import numpy as np

from geoforest._core.errors import InputError, counted, warn

_CONVERTED = re.compile(r"\d{4}-\d\d-\d\d|\d{1,2}[- ][A-Za-z]{3}[- ]\d+")  # as a workbook holds it, or as 03-Jan-18
_LEFT_AS_TEXT = re.compile(r"\d{1,2}[-/. ]\d{1,2}[-/. ](?:\d\d|\d{4})")
_MONTHS = 12
_SHARE_OF_EARLY_DAYS = 12 / 30.4
_BEYOND_CHANCE = 0.01
_NEAR = np.timedelta64(31, "D")
# Somebody may have corrected a few cells, which spoils the pattern without undoing the harm.
_MOST_EXCEPTIONS = 0.1
_FEWEST_TO_REFUSE = 20
_REMEDY = "Format the column as text, and enter its dates again like 2018-03-01."


def undo_swaps(dates: list[str], days: np.ndarray, name: str) -> np.ndarray:
    """`dates` are a column's different dates as written, and `days` are those as read."""
    is_read = ~np.isnat(days)
    converted = is_read & np.array([_CONVERTED.fullmatch(date) is not None for date in dates], bool)
    if not converted.any():
        return days
    as_text = is_read & np.array([_LEFT_AS_TEXT.fullmatch(date) is not None for date in dates], bool)
    if not as_text.any():
        return days

    months = days.astype("datetime64[M]")
    day_numbers = (days.astype("datetime64[D]") - months).astype(int) + 1
    month_numbers = months.astype(int) % _MONTHS + 1
    is_early = day_numbers <= _MONTHS
    late_share = np.mean(~is_early[converted])
    early_share = np.mean(is_early[as_text])
    if late_share or early_share:
        is_plenty = min(converted.sum(), as_text.sum()) >= _FEWEST_TO_REFUSE
        if is_plenty and max(late_share, early_share) <= _MOST_EXCEPTIONS:
            raise InputError(
                f"{name}: nearly all dates up to the 12th are a spreadsheet's dates, and the later ones are text, so "
                f"the spreadsheet seems to have swapped day and month in some of them. {_REMEDY}"
            )
        return days

    swapped_months = days.astype("datetime64[Y]") + (day_numbers - 1).astype("timedelta64[M]")
    swapped = np.where(converted, swapped_months + (month_numbers - 1).astype("timedelta64[D]"), days)
    changed = np.flatnonzero(converted & (swapped != days))
    if not len(changed):
        return days
    strays_as_read = _strays(days[changed], days[as_text])
    strays_if_swapped = _strays(swapped[changed], days[as_text])
    if strays_as_read == 0 < strays_if_swapped:
        return days
    example = f"'{dates[changed[0]]}' may be '{swapped[changed[0]].astype('datetime64[D]')}'"
    chance = _SHARE_OF_EARLY_DAYS ** converted.sum() * (1 - _SHARE_OF_EARLY_DAYS) ** as_text.sum()
    is_clear = strays_if_swapped == 0 < strays_as_read or chance < _BEYOND_CHANCE
    if not is_clear or strays_if_swapped > strays_as_read:
        warn(f"{name}: a spreadsheet may have swapped day and month: {example}. They are read as they stand. {_REMEDY}")
        return days
    warn(
        f"{name}: a spreadsheet converted the dates up to the 12th and left the later ones as text, which swaps day "
        f"and month. They are swapped back in {counted(len(changed), 'date')}: {example.replace('may be', 'is')}."
    )
    return swapped


def _strays(days: np.ndarray, sure: np.ndarray) -> int:
    """How many days lie well outside the period of those that are sure."""
    return int(((days < sure.min() - _NEAR) | (days > sure.max() + _NEAR)).sum())
