"""A column of counts, in a table where a row would otherwise be one person."""

import re
from collections.abc import Collection

import numpy as np

from geoforest._errors import warn
from geoforest._facts import describe_column
from geoforest.io._languages import bare_word
from geoforest.io._table import Table

_FEW_ROWS = 5
_ALSO_ROW_NUMBERS = ("n", "nb", "number", "cas")
_PEOPLE = "patients|people|persons|records|tests|tested|cases|individuals|respondents"
_SURELY_COUNTS = re.compile(
    rf"counts?|freq|frequency|tally|(?:n|no|nb|num|number|count|total)(?:of)?(?:{_PEOPLE})|(?:patient|case|test)count"
)
_PERHAPS_COUNTS = re.compile(
    rf"{_PEOPLE}|n|nb|number|total|quantity|qty|effectifs?|frequence|frecuencia|frequencia|cantidad|quantidade|cas|casos"
    r"|nombre(?:de(?:cas|patients|tests|personnes))?|numerode(?:casos|pacientes|personas|pessoas)"
    r"|jumlah(?:kasus|pasien|orang)?|soluong|soca|" + bare_word("ຈຳນວນ(?:ຄົນ|ຄົນເຈັບ)?|จำนวน(?:คน|ผู้ป่วย|ราย)?")
)


def find_counts(table: Table) -> int | None:
    """The column that the user named as `count`, or the only one whose name leaves no doubt."""
    if "count" in table.renamed:
        return table.find("count")
    columns = [
        column
        for column in _columns_like_counts(table)
        if _SURELY_COUNTS.fullmatch(table.question_keys[column]) or _is_plain_n(table, column)
    ]
    if len(columns) != 1:
        return None
    describe_column(table.name, "count", table.header[columns[0]])
    return columns[0]


def doubt_unused_counts(table: Table, remedy: str, used: Collection[int | None] = ()) -> None:
    """Warn of a column that looks like counts. `remedy` may hold {}, for its name."""
    for column in _columns_like_counts(table):
        if column not in used:
            name = table.header[column]
            warn(
                f"{table.name}: each row counts once, and the column '{name}' is not used. If it says how many people "
                f"the row stands for, {remedy.format(name)}."
            )


def _is_plain_n(table: Table, column: int) -> bool:
    """R calls its counts n. Patients' numbers in no order differ from counts in that they hardly ever repeat."""
    all_differ = len(table) > _FEW_ROWS and table.cells[column].nunique() > 0.9 * len(table)
    return table.header[column] == "n" and not all_differ


def _columns_like_counts(table: Table) -> list[int]:
    found = []
    for column, key in enumerate(table.question_keys):
        is_sure = _SURELY_COUNTS.fullmatch(key) is not None
        if not is_sure and not _PERHAPS_COUNTS.fullmatch(bare_word(key)):
            continue
        numbers = table.signed_numbers(table.cells[column])[table.is_filled(column)]
        known = numbers[np.isfinite(numbers)]
        if len(known) <= len(numbers) / 2 or (known == 1).all():
            continue
        # N° and "number" more often number the rows, perhaps afresh on each page.
        is_serial = key in _ALSO_ROW_NUMBERS and _is_serial(known)
        if is_sure or (known.max() > 1 and not is_serial):
            found.append(column)
    return found


def _is_serial(numbers: np.ndarray) -> bool:
    steps = np.diff(numbers)
    only_rises = len(numbers) > _FEW_ROWS and (steps > 0).all()
    return bool(only_rises or (steps == 1).sum() > len(steps) / 2)
