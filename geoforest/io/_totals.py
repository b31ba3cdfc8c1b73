"""Rows of totals, which would count everything twice."""

import re

import numpy as np
import pandas as pd

from geoforest._errors import InputError
from geoforest.io._table import Table
from geoforest.io._values import as_text, measurements

_WORDS = (
    r"(?:grand |gran |sub[- ]?|sous[- ])?tota(?:ls?|ux|les|is)(?: g[eé]n[eé]ra(?:l|ux)| geral| keseluruhan)?"
    r"|sum|somme|suma|soma|ensemble|jumlah(?: total| keseluruhan| semua)?"
    r"|tổng(?: cộng| số)?|cộng|tong (?:cong|so)|ລວມ(?:ທັງໝົດ|ທັງຫມົດ|ຍອດ)?|ທັງໝົດ|ຍອດລວມ"
    r"|(?:ผล|ยอด)?รวม(?:ทั้งหมด|ทั้งสิ้น)?"
)
_TOTAL = re.compile(rf"(?i)(?:{_WORDS}) ?:?")
# Such as "Total Khong", or "Khong Total" as Excel labels a subtotal.
_LABELLED_TOTAL = rf"(?:{_WORDS})(?:[ :].*)?|.* (?:{_WORDS})|(?:ລວມ|รวม).+"
_LABEL_COLUMNS = 4
_FEWEST_ADDED = 3
_ROWS_COMPARED = 200


def refuse_totals(table: Table) -> None:
    """Refuse a table with a row of totals, known by its label or by its sums."""
    last = len(table) - 1
    labels = [cell for cell in table.cells.iloc[last] if isinstance(cell, str) and _TOTAL.fullmatch(cell)]
    if labels:
        raise _refusal(table, last, f"('{labels[0]}') is a row of totals")
    previous = -1
    for row in _labelled_rows(table)[:_ROWS_COMPARED]:
        # A village may be called Jumlah, so elsewhere a label needs sums or gaps to bear it out.
        if _columns_added(table, previous + 1, row, fewest=1) or _has_gaps(table, row):
            raise _refusal(table, row, "is a row of totals")
        previous = row
    added = _columns_added(table, 0, last, fewest=_FEWEST_ADDED)
    if added > 1 or (added and _has_gaps(table, last)):
        raise _refusal(table, last, "holds the sums of the rows above, like a row of totals")


def _refusal(table: Table, row: int, finding: str) -> InputError:
    return InputError(f"{table.name}: {table.row_word} {table.cells.index[row]} {finding}. Remove it.")


def _labelled_rows(table: Table) -> np.ndarray:
    labelled = np.zeros(len(table), bool)
    for column in table.cells.columns[:_LABEL_COLUMNS]:
        cells = table.cells[column]
        if cells.dtype == "str":
            labelled |= cells.str.fullmatch(_LABELLED_TOTAL, case=False).to_numpy(bool)
    return np.flatnonzero(labelled)


def _has_gaps(table: Table, row: int) -> bool:
    """Whether a row is empty in one of the first columns, where hardly any other is."""
    for column in table.cells.columns[:_LABEL_COLUMNS]:
        empty = (as_text(table.cells[column].iloc[max(0, row - _ROWS_COMPARED) : row + 1]) == "").to_numpy()
        if empty[-1] and len(empty) > 1 and empty[:-1].mean() < 0.02:
            return True
    return False


def _columns_added(table: Table, first: int, row: int, fewest: int) -> int:
    """In how many columns this row is the sum of the rows from `first`, at least `fewest` of which are above 0."""
    if row - first < fewest:
        return 0
    # The row just above rules out most columns at little cost.
    above, own = (measurements(pd.Series(table.cells.iloc[at], dtype=object)) for at in (row - 1, row))
    added = 0
    for column in np.flatnonzero((own > 0) & ~(above > own)):
        numbers = measurements(table.cells[column].iloc[first:row])
        added += (numbers > 0).sum() >= fewest and np.isclose(np.nansum(numbers), own[column], rtol=1e-9)
    return int(added)
