"""A column of counts, in a table where a row would otherwise be one person."""

import re
from collections.abc import Collection

import numpy as np

from geoforest._errors import warn
from geoforest._facts import describe_column
from geoforest.io._languages import bare_word
from geoforest.io._table import Table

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
        if _SURELY_COUNTS.fullmatch(table.question_keys[column]) or table.header[column] == "n"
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
        is_serial = len(known) > 1 and (np.mean(np.diff(known) == 1) > 0.5 or _only_rises(known))
        if is_sure or (known.max() > 1 and not is_serial):
            found.append(column)
    return found


def _only_rises(numbers: np.ndarray) -> bool:
    return len(numbers) > 5 and bool((np.diff(numbers) > 0).all())
