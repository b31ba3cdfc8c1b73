"""Ages in years, from cells such as "6 months", from a column of months, or from a column of units."""

import re

import numpy as np

from geoforest._core.facts import describe_column
from geoforest.io.tables.languages import bare_word, years_in_unit
from geoforest.io.tables.table import Table
from geoforest.io.tables.values import plain_text

_AGE_WORD = "age|edad|idade|umur|usia|tuoi|ອາຍຸ|อายุ"
_AGE_NAME = re.compile(rf"(?:{_AGE_WORD})(?:in|en|em|dalam)?(?P<unit>.*)")
_UNIT_NAMES = ("unit", "units", "unite", "unidad", "unidade", "type", "satuan")
_AMOUNT = re.compile(r"(\d+(?:[.,]\d+)?) ?([^\d,+]+)[,+ ]*")
_FILLERS = re.compile(r"\b(?:old|and|et|e|dan)\b")
_TWELFTHS = re.compile(r"(\d{1,2})/12")  # how clinics write months
_MONTH = 1 / 12
_MOST_MONTHS = 88  # 88, 98 and 99 usually mean no answer


def is_age(table: Table, column: int) -> bool:
    """Whether a column is called age, and so holds years unless its cells say otherwise."""
    parts = _name_parts(table.header[column])
    return parts is not None and (parts[1] == "" or _unit_in_name(parts[1]) == 1)


def find_age(table: Table) -> int | None:
    """The column of ages. Of several such as `Age/Years` and `Age/Months`, the one with the longest unit."""
    units = {}
    for column, name in enumerate(table.header):
        parts = _name_parts(name)
        is_own = parts and parts[0] in ("", table.keys[column].removesuffix(table.question_keys[column]))
        if parts and is_own and (unit := _unit_in_name(parts[1])):
            units[column] = unit
    # "Age (years)" and "Age (months)" both go by the name age.
    has_plain = any(key == "age" and column not in units for column, key in enumerate(table.question_keys))
    if has_plain or not units or "age" in table.renamed:
        return table.find("age")
    column = max(units, key=lambda column: units[column])
    describe_column(table.name, "age", table.header[column])
    return column


def years_of_age(table: Table, column: int, answered: np.ndarray) -> np.ndarray:
    """NaN where a cell is not answered or cannot be read.

    A bare number is in the unit that a column such as `age_unit` gives, else the one in its column's name, else years.
    """
    cells = table.cells[column]
    before, after = _name_parts(table.header[column]) or (None, "")
    own_unit = _unit_in_name(after) or 1.0
    beside = {
        other: parts[1]
        for other, name in enumerate(table.header)
        if other != column and (parts := _name_parts(name)) and parts[0] == before
    }
    units = np.full(len(table), own_unit)
    for other, ending in beside.items():
        if ending in _UNIT_NAMES:
            words = plain_text(table.cells[other])
            stated = words.map({word: years_in_unit(word) for word in words.unique()}).to_numpy(float)
            remedy = "Write years, months, weeks or days."
            table.refuse(answered & (words != "") & np.isnan(stated), other, "a unit of age", remedy)
            units = np.where(np.isnan(stated), units, stated)

    ages = np.full(len(table), np.nan)
    ages[answered] = table.signed_numbers(cells[answered]) * units[answered]
    if (worded := answered & np.isnan(ages)).any():
        text = plain_text(cells[worded])
        ages[worded] = text.map({cell: _years_written_out(cell) for cell in text.unique()}).to_numpy(float)

    # Forms ask for an infant's age in months, and leave the years empty or 0.
    for other, ending in beside.items():
        if own_unit == 1 and _unit_in_name(ending) == _MONTH:
            months = table.signed_numbers(table.cells[other])
            is_empty = ~table.is_filled(column) & (months >= 0) & (months < _MOST_MONTHS)
            ages = np.where(is_empty | ((ages == 0) & (months > 0) & (months < 12)), months / 12, ages)
    return ages


def _name_parts(name: str) -> tuple[str, str] | None:
    """What stands before and after the word for age.

    >>> _name_parts("child_age (in months)"), _name_parts("village")
    (('child', 'months'), None)
    """
    words = re.split(r"[\s_/()\[\].:-]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))
    words = [bare_word(word) for word in words]
    for position in range(len(words)):
        if match := _AGE_NAME.fullmatch("".join(words[position:])):
            return "".join(words[:position]), match["unit"]
    return None


def _unit_in_name(ending: str) -> float | None:
    # One letter, as in age_m, may as well mean mother or male.
    return years_in_unit(ending) if len(ending) > 1 else None


def _years_written_out(text: str) -> float:
    """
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
        unit = years_in_unit(_FILLERS.sub("", amount[2]))
        if unit is None:
            return np.nan
        years += float(amount[1].replace(",", ".")) * unit
    return years
