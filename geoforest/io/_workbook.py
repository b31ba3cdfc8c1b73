"""Excel workbooks."""

import io
import re
import warnings
from collections.abc import Collection
from dataclasses import replace
from typing import Any

from geoforest._errors import InputError, some, suggest
from geoforest.io import _limits as limits
from geoforest.io._delimited import Row, table_from_rows
from geoforest.io._header import ROWS_SEARCHED, find_header
from geoforest.io._table import Table
from geoforest.io._values import cell_text

_EXCEL_ROWS = 1_048_576


def read_workbook(data: bytes, name: str, known: Collection[str], sheet: str | None) -> Table:
    """Read the sheet named, else the one sheet whose header is best recognised."""
    sheets = _read_sheets(data, name)
    if sheet is not None:
        if sheet not in sheets:
            raise InputError(f"{name}: there is no sheet '{sheet}'. {suggest(sheet, sheets)}")
        sheets = {sheet: sheets[sheet]}
    headers = {
        title: header
        for title, rows in sheets.items()
        if (header := find_header([cells for _, cells in rows[:ROWS_SEARCHED]], known))
    }
    if not headers:
        raise InputError(f"{name}: no sheet has a row of column names. Put the names in the first row.")
    scores = {title: (min(header.known_names, 2), header.width > 1) for title, header in headers.items()}
    best = [title for title, score in scores.items() if score == max(scores.values())]
    if len(best) > 1:
        raise InputError(f"{name}: the sheets {some(map(repr, best))} could each be meant. Name one: {name}#{best[0]}")
    return replace(table_from_rows(sheets[best[0]][headers[best[0]].row :], name), row_word="row", lengths=None)


def _read_sheets(data: bytes, name: str) -> dict[str, list[Row]]:
    import openpyxl

    sheets: dict[str, list[Row]] = {}
    cells_read = 0
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions, which hold no data
            for sheet in openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets:
                sheet.reset_dimensions()  # some programs state a size that is too small
                rows = sheets[sheet.title] = []
                for number, row in enumerate(sheet.iter_rows(), 1):
                    cells_read += len(row)
                    if number > _EXCEL_ROWS or cells_read > limits.MAX_TABLE_CELLS // 10:
                        raise ValueError("it has too many cells")
                    if row:
                        rows.append((number, [_shown(cell) for cell in row]))
                _drop_idle_midnights(rows)
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise InputError(f"{name}: cannot be read as a workbook ({error}). Save it again as .xlsx or CSV.") from None
    return sheets


def _drop_idle_midnights(rows: list[Row]) -> None:
    """A column whose times are all midnight holds dates, whatever its format shows."""
    timed = {
        column for _, cells in rows for column, cell in enumerate(cells) if re.match(r"[\d-]{10}T(?!00:00:00$)", cell)
    }
    for _, cells in rows:
        for column, cell in enumerate(cells):
            if column not in timed and re.fullmatch(r"[\d-]{10}T00:00:00", cell):
                cells[column] = cell[:10]


def _shown(cell: Any) -> str:
    """A cell's value, with the leading zeros that its format shows."""
    value, style = cell.value, cell.number_format or ""
    if isinstance(value, int) and re.fullmatch(r"0{2,20}", style):
        return f"{value:0{len(style)}d}"
    return cell_text(value)
