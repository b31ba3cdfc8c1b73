"""Dates as only a registry may hold them: a month without its day, or a Buddhist year cut to two digits.

Elsewhere these stay unreadable. A logger or a birthday needs the day, and people were born in 61.
"""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from geoforest._core.errors import warn
from geoforest.io.plausible import usual_range
from geoforest.io.tables.languages import month_number
from geoforest.io.tables.table import Table

_SHORT_BUDDHIST_YEAR = re.compile(
    r"(?P<before>\d\d?[-/. ]+[^-/,]{1,15}?[-/. ]+)(?P<year>[4-7]\d)(?P<after>(?:,? +\d\d?[:.h]\d\d.*)?)"
)
# A spreadsheet takes a typed 61 for 1961 or 2061. Not 1970, where a clock that was never set begins.
_COMPLETED_YEAR = (
    re.compile(r"(?P<before>)(?:19|20)(?P<year>[4-6]\d)(?P<after>-\d\d-\d\d.*)"),
    re.compile(r"(?P<before>\d\d?[-/.]\d\d?[-/.])(?:19|20)(?P<year>[4-6]\d)(?P<after>(?: .*)?)"),
)
_SHORT_BUDDHIST_TO_COMMON = 2500 - 543
_FIRST_SHORT_BUDDHIST_YEAR = 40
_MOST_BUDDHIST_YEARS_SPANNED = 15  # dates of birth span more
_YEAR = r"(?P<year>(?:19|20|25)\d\d)"
_MONTH_AND_YEAR = (
    re.compile(rf"{_YEAR}(?:[-/ ]|-?[Mm])(?P<month>\d\d?|\D{{2,15}})"),
    re.compile(rf"(?P<month>\d\d?|\D{{2,15}}?|th\D{{1,4}}\d\d?)(?:[-/., ]+| de | năm ){_YEAR}", re.IGNORECASE),
)
_MONTH_AND_SHORT_YEAR = re.compile(r"(?P<month>\D{2,15}?)[-/' ]+(?P<year>\d\d)")
# As DHIS2 writes a month. Up to 201212 the same digits are also a day, month and year.
_COMPACT_MONTH = r"(?:19|20|25)\d\d(?:0[1-9]|1[0-2])"
_LEAST_SHARE_OF_MONTHS = 1 / 3


def with_whole_dates(table: Table, column: int, *, may_be_old: bool) -> Table:
    """The table with such dates written out. A month becomes its first day."""
    typed = table.cells[column]
    if typed.dtype.kind == "M" and not any(map(_is_short_buddhist, typed.dt.year.dropna().unique() % 100)):
        return table
    text = table.text(column)
    rows = text[table.is_filled(column)].value_counts(sort=False)
    written = _months(rows.index) or _months_with_short_years(rows.index, table.name)
    if not may_be_old:
        written |= _short_buddhist_years(rows, table.name)
    if not written:
        return table
    cells = table.cells.copy()
    cells[column] = text.map(written).fillna(text).astype("str")
    return replace(table, cells=cells)


def _first_day(year: int, month: int) -> str:
    """With slashes, so that it is not taken for a date that a spreadsheet converted and swapped."""
    return f"{year}/{month:02d}/01"


def _months(cells: pd.Index) -> dict[str, str]:
    """The first day of each cell that is a month and a year of four digits."""
    if len(cells) and cells.str.fullmatch(_COMPACT_MONTH).all() and (cells.str[2:4] > "12").any():
        return {cell: _first_day(int(cell[:4]), int(cell[4:])) for cell in cells}
    written = {}
    for cell in cells:
        for pattern in _MONTH_AND_YEAR:
            match = pattern.fullmatch(cell)
            month = month_number(match["month"]) if match else None
            if match and month:
                written[cell] = _first_day(int(match["year"]), month)
    return written


def _months_with_short_years(cells: pd.Index, name: str) -> dict[str, str]:
    """Jan-18 could be 18 January. As years, the numbers must give a run of months, with no other kind of date."""
    written = {}
    months = set()
    for cell in cells:
        match = _MONTH_AND_SHORT_YEAR.fullmatch(cell)
        month = month_number(match["month"]) if match else None
        if match is None or month is None:
            return {}
        year = int(match["year"])
        year += _SHORT_BUDDHIST_TO_COMMON if _is_short_buddhist(year) else 2000
        written[cell] = _first_day(year, month)
        months.add(12 * year + month)
    if not months or len(months) < _LEAST_SHARE_OF_MONTHS * (max(months) - min(months) + 1):
        return {}
    warn(f"{name}: dates such as '{cells[0]}' are read as a month and a year, and count for {written[cells[0]]}.")
    return written


def _is_short_buddhist(year: int) -> bool:
    return _FIRST_SHORT_BUDDHIST_YEAR <= year <= usual_range("year")[1] - _SHORT_BUDDHIST_TO_COMMON


def _short_buddhist_years(rows: pd.Series, name: str) -> dict[str, str]:
    """`rows` counts the rows of each cell. A few such years among others are typing errors, and stay as they are."""
    written = {}
    years = []
    for cell in rows.index:
        for pattern in (_SHORT_BUDDHIST_YEAR, *_COMPLETED_YEAR):
            match = pattern.fullmatch(cell)
            if match and _is_short_buddhist(int(match["year"])):
                written[cell] = f"{match['before']}25{match['year']}{match['after']}"
                years.append(int(match["year"]))
                break
    in_full = rows.index.str.contains(r"(?:^|\D)25\d\d(?:\D|$)")
    is_buddhist = rows.index.isin(list(written)) | in_full
    if not written or rows[is_buddhist].sum() <= rows.sum() / 2 or np.ptp(years) > _MOST_BUDDHIST_YEARS_SPANNED:
        return {}
    warn(f"{name}: the year of dates such as '{next(iter(written))}' is taken to be short for 25{years[0]}.")
    return written
