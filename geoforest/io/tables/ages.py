"""Ages in years, from cells such as "6 months", from a column of months, or from a column of units."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from geoforest._core.errors import warn
from geoforest._core.facts import describe_column
from geoforest.io.tables.languages import bare_word, years_in_unit
from geoforest.io.tables.table import Table
from geoforest.io.tables.values import floats, plain_text

_AGE_WORD = "age|edad|idade|umur|usia|tuoi|ອາຍຸ|อายุ"
_AGE_NAME = re.compile(rf"(?:{_AGE_WORD})(?:in|en|em|dalam)?(?P<unit>.*)")
_UNIT_NAMES = ("unit", "units", "unite", "unidad", "unidade", "type", "satuan")
_AMOUNT = re.compile(r"(?P<number>\d+(?:[.,]\d+)?) ?(?P<unit>[^\d,+]+)[,+ ]*")
# Other fractions are not taken as such, because clinics write 3/7 for three days and 2/52 for two weeks.
_TYPED_FRACTION = re.compile(r"^(?:(?P<whole>\d{1,3}) )?(?P<fraction>1/2|[12]/3|[13]/4|(?<= )\d\d?/12)(?![\d/])")
# One character for a half has by now become 1, a fraction slash and 2, with no space after the whole number.
_PRINTED_FRACTION = re.compile("^(?P<whole>\\d{1,3})? ?(?P<fraction>\\d\u2044[2-8])(?!\\d)")
_UNDER_ONE = re.compile(r"^< ?1(?![\d.,/\u2044]| \d)")
_FILLERS = re.compile(r"\b(?:old|and|et|e|dan)\b")
_TWELFTHS = re.compile(r"(\d{1,2})/12")  # how clinics write months
_MONTH = 1 / 12
_MOST_MONTHS = 88  # 88, 98 and 99 usually mean no answer


class _AgeName(NamedTuple):
    """What stands before and after the word for age in a column's name."""

    before: str
    after: str


def is_age(table: Table, column: int) -> bool:
    """Whether a column is called age, and so holds years unless its cells say otherwise."""
    name = _age_name(table.header[column])
    return name is not None and (name.after == "" or _unit_in_name(name.after) == 1)


def find_age(table: Table) -> int | None:
    """The column of ages. Of several such as `Age/Years` and `Age/Months`, the one with the longest unit."""
    units = {}
    for column, name in enumerate(map(_age_name, table.header)):
        group = table.keys[column].removesuffix(table.question_keys[column])
        if name is None or name.before not in ("", group):  # mother_age_years is somebody else's
            continue
        if unit := _unit_in_name(name.after):
            units[column] = unit
    # "Age (years)" and "Age (months)" both go by the name age.
    has_plain = any(key == "age" and column not in units for column, key in enumerate(table.question_keys))
    if has_plain or not units or "age" in table.renamed:
        return table.find("age")
    column = max(units, key=lambda column: units[column])
    describe_column(table.name, "age", table.header[column])
    return column


def years_of_age(table: Table, column: int, answered: np.ndarray) -> np.ndarray:
    """As `parse_ages`, for a job that can do without some ages. Those that cannot be read draw a warning."""
    ages = parse_ages(table, column, answered)
    unread = answered & np.isnan(ages)
    if unread.any():
        warn(
            f"{table.fault(unread, column, 'an age')} Each counts as missing. To use it, write years, or a unit too, "
            "as in 6 months."
        )
    return ages


def parse_ages(table: Table, column: int, answered: np.ndarray) -> np.ndarray:
    """Ages in years. NaN where a cell is not answered or cannot be read.

    A bare number is in the unit that a column such as `age_unit` gives, else the one in its column's name, else years.
    """
    cells = table.cells[column]
    name = _age_name(table.header[column])
    own_unit = (_unit_in_name(name.after) if name else None) or 1.0
    siblings = _siblings(table, column, name) if name else {}

    units = np.full(len(table), own_unit)
    for other, ending in siblings.items():
        if ending in _UNIT_NAMES:
            stated = _stated_units(table, other, answered)
            units = np.where(np.isnan(stated), units, stated)

    ages = np.full(len(table), np.nan)
    ages[answered] = table.signed_numbers(cells[answered]) * units[answered]
    worded = answered & np.isnan(ages)
    if worded.any():
        ages[worded] = _worded_ages(plain_text(cells[worded]), units[worded])

    # Forms ask for an infant's age in months, and leave the years empty or 0.
    for other, ending in siblings.items():
        if own_unit == 1 and _unit_in_name(ending) == _MONTH:
            months = table.signed_numbers(table.cells[other])
            only_months = ~table.is_filled(column) & (months >= 0) & (months < _MOST_MONTHS)
            is_infant = (ages == 0) & (months > 0) & (months < 12)
            ages = np.where(only_months | is_infant, months / 12, ages)
    return ages


def _siblings(table: Table, column: int, name: _AgeName) -> dict[int, str]:
    """The other columns about the same person's age, each with the ending of its name."""
    endings = {}
    for other, other_name in enumerate(map(_age_name, table.header)):
        if other != column and other_name is not None and other_name.before == name.before:
            endings[other] = other_name.after
    return endings


def _stated_units(table: Table, column: int, answered: np.ndarray) -> np.ndarray:
    """The length in years of the unit that each row names. NaN where the cell is empty."""
    words = plain_text(table.cells[column])
    stated = words.map({word: years_in_unit(word) for word in words.unique()}).to_numpy(float)
    unknown = answered & (words != "") & np.isnan(stated)
    table.refuse(unknown, column, "a unit of age", "Write years, months, weeks or days.")
    return stated


def _worded_ages(text: pd.Series, units: np.ndarray) -> np.ndarray:
    """Years, from cells that are no plain number. `units` are for those that name none, such as 1 1/2."""
    text = text.map({cell: _with_decimals(cell) for cell in text.unique()}).astype("str")
    without_unit = floats(text) * units
    with_unit = text.map({cell: _years_written_out(cell) for cell in text.unique()}).to_numpy(float)
    return np.where(np.isnan(without_unit), with_unit, without_unit)


def _with_decimals(text: str) -> str:
    """Rewrite a fraction as a decimal number. An age counts completed years, so "under 1" is 0.

    >>> [_with_decimals(text) for text in ("1 1/2", "2 1/2 months", "<1", "<5", "3/7")]
    ['1.5', '2.5 months', '0', '<5', '3/7']
    """
    found = _TYPED_FRACTION.match(text) or _PRINTED_FRACTION.match(text)
    if found is None:
        return _UNDER_ONE.sub("0", text)
    numerator, denominator = map(int, re.findall(r"\d+", found["fraction"]))
    number = int(found["whole"] or 0) + numerator / denominator
    return f"{number}{text[found.end() :]}"


def _age_name(name: str) -> _AgeName | None:
    """None for a name without the word for age.

    >>> _age_name("child_age (in months)"), _age_name("village")
    (_AgeName(before='child', after='months'), None)
    """
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    words = [bare_word(word) for word in re.split(r"[\s_/()\[\].:-]+", spaced)]
    for position in range(len(words)):
        if match := _AGE_NAME.fullmatch("".join(words[position:])):
            return _AgeName(before="".join(words[:position]), after=match["unit"])
    return None


def _unit_in_name(ending: str) -> float | None:
    # One letter, as in age_m, may as well mean mother or male.
    return years_in_unit(ending) if len(ending) > 1 else None


def _years_written_out(text: str) -> float:
    """Years, from amounts that each have a unit. NaN if any of the text is not understood.

    >>> [_years_written_out(text) for text in ("6 months", "2 ans et 3 mois", "18m", "3/12", "adult")]
    [0.5, 2.25, 1.5, 0.25, nan]
    """
    if twelfths := _TWELFTHS.fullmatch(text):
        return int(twelfths[1]) / 12
    text = text.casefold()
    if re.search(r"\d \S+ y \d", text):  # Spanish for "and"
        text = text.replace(" y ", " ")
    amounts = list(_AMOUNT.finditer(text))
    if not amounts or sum(len(amount[0]) for amount in amounts) != len(text):
        return np.nan
    years = 0.0
    for amount in amounts:
        unit = years_in_unit(_FILLERS.sub("", amount["unit"]))
        if unit is None:
            return np.nan
        years += float(amount["number"].replace(",", ".")) * unit
    return years
