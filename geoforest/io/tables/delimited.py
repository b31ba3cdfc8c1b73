"""Delimited text with any separator.

pandas' reader is not used because it cannot tell a row's line, or that a row was short or long.
"""

import csv
import io
import itertools
import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from geoforest._core.errors import InputError
from geoforest.io import limits
from geoforest.io.tables.header import ROWS_SEARCHED, find_header
from geoforest.io.tables.table import Table
from geoforest.io.text import Text

Row = tuple[int, list[str]]
"""The line on which a row starts, and its cells."""
_Batch = tuple[pd.DataFrame, np.ndarray]
"""Cells by line, and each row's length up to its last filled cell."""

_SEPARATORS = ",;\t|"
_CELLS_AT_ONCE = 1_000_000
_LONGEST_LINE = 100_000
# geoforest's own guard against spreadsheet formulas, taken off again.
_GUARD = r"^'([=+\-@])"


class _StrayQuoteError(Exception):
    pass


def read_delimited(text: Text, name: str, known: Collection[str]) -> Table:
    if not text.content.strip():
        raise InputError(f"{name}: the file is empty. Export it again.")
    sample = [line[:_LONGEST_LINE] for line in text.content[:2_000_000].split("\n", ROWS_SEARCHED)[:ROWS_SEARCHED]]
    sample = ["" if re.match(r"\"?sep=|```", line) else line for line in sample]
    candidates = [
        (header, separator)
        for separator in [each for each in _SEPARATORS if any(each in line for line in sample)] or ","
        if (header := find_header([_split(line, separator) for line in sample], known))
    ]
    spaced = (
        find_header([_split(line, " ") for line in sample], known)
        if not any(each[0].known_names for each in candidates)
        else None
    )
    if spaced and spaced.known_names >= 3 and spaced.fit > 0.9:
        candidates.append((spaced, " "))
    if not candidates or len(re.findall(r"[\x01-\x08\x0e-\x19]", "".join(sample[:20]))) > 20:
        raise InputError(
            f"{name}: no row of column names found; the file starts with {text.content.strip()[:40]!r}. "
            "Save it as CSV with the names in its first row."
        )
    header, separator = max(candidates, key=lambda pair: (*pair[0][:3], -pair[0].row))
    body = text.content.split("\n", header.row)[-1]
    if header.joined_names is not None:
        body = _line_of(header.joined_names, separator) + body.partition("\n")[2]
    try:
        table = _unquoted_table(body, separator, header.row + 1, name)
        if table is None:
            table = table_from_rows(_records(body, separator, header.row + 1, header.width), name)
    except (csv.Error, _StrayQuoteError):
        # One unmatched quote must not swallow the rows after it.
        lines = enumerate(io.StringIO(body), header.row + 1)
        rows = ((number, _split(line.rstrip("\n")[:_LONGEST_LINE], separator)) for number, line in lines)
        table = table_from_rows(rows, name)
    return replace(table, separator=separator, guessed_encoding=text.guessed)


def _line_of(cells: list[str], separator: str) -> str:
    line = io.StringIO()
    csv.writer(line, delimiter=separator, lineterminator="\n").writerow(cells)
    return line.getvalue()


def _split(line: str, separator: str) -> list[str]:
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])


def _records(body: str, separator: str, first_line: int, width: int) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(body), delimiter=separator, skipinitialspace=True, strict=True)
    lines_read = 0
    for cells in reader:
        runs_on = reader.line_num > lines_read + 1
        if runs_on and any("\n" in cell and cell.count(separator) >= max(width - 1, 2) for cell in cells):
            raise _StrayQuoteError
        yield first_line + lines_read, cells
        lines_read = reader.line_num


def _unquoted_table(body: str, separator: str, first_line: int, name: str) -> Table | None:
    """Without quotes, text can be split whole rather than row by row. None if it cannot."""
    if separator == " " or any(mark in body for mark in ('"', "\r", "```")):
        return None
    lines = pc.split_pattern(pa.array([body], pa.large_string()), "\n").flatten()
    if pc.max(pc.binary_length(lines)).as_py() > _LONGEST_LINE:
        return None
    header = lines[0].as_py().split(separator)

    def batches() -> Iterator[_Batch]:
        at_once = _CELLS_AT_ONCE // len(header)
        for first in range(1, len(lines), at_once):
            batch = lines[first : first + at_once]
            if len(filled := np.flatnonzero(pc.binary_length(batch).to_numpy())):
                rows = pc.split_pattern(batch.take(filled), separator)
                yield _split_batch(rows, first_line + first + filled, len(header))

    return _table(header, batches(), name)


def _split_batch(rows: Any, lines: np.ndarray, width: int) -> _Batch:
    cells, edges = pc.utf8_trim_whitespace(rows.flatten()), rows.offsets.to_numpy()
    starts, ends = edges[:-1], edges[1:]
    last_filled = np.maximum.reduceat(np.arange(1, len(cells) + 1) * (pc.binary_length(cells).to_numpy() > 0), starts)
    if pc.any(pc.starts_with(cells, "'")).as_py():
        cells = pc.replace_substring_regex(cells, _GUARD, r"\1")
    padded = pa.concat_arrays([cells, pa.array([""], cells.type)])
    columns = {
        column: pd.array(padded.take(np.where(starts + column < ends, starts + column, len(cells))), "str")
        for column in range(width)
    }
    return pd.DataFrame(columns, index=lines), np.maximum(last_filled - starts, 0)


def table_from_rows(rows: Iterable[Row], name: str) -> Table:
    """Build a table whose first row is its header. Empty rows and repeats of the header are skipped."""
    rows = iter(rows)
    header = next(rows)[1]
    return _table(header, _batches(rows, len(header)), name)


def _batches(rows: Iterator[Row], width: int) -> Iterator[_Batch]:
    padding = [""] * width
    while batch := list(itertools.islice(rows, _CELLS_AT_ONCE // width)):
        if batch := [row for row in batch if row[1] and not row[1][0].startswith("```")]:
            even = [cells if len(cells) == width else (cells + padding)[:width] for _, cells in batch]
            frame = pd.DataFrame(
                {column: _cleaned(cells) for column, cells in enumerate(zip(*even, strict=True))},
            ).set_axis(np.array([line for line, _ in batch]))
            yield frame, np.array([_filled_length(cells) for _, cells in batch])


def _table(header: list[str], batches: Iterable[_Batch], name: str) -> Table:
    if len(header) > limits.MAX_COLUMNS:
        raise InputError(f"{name}: {len(header):,} columns is past the limit of {limits.MAX_COLUMNS:,}. Remove some.")
    frames, lengths, total = [], [np.zeros(0, int)], 0
    for frame, filled in batches:
        if (total := total + frame.size) > limits.MAX_TABLE_CELLS:
            raise InputError(f"{name}: the table is past the limit of {limits.MAX_TABLE_CELLS:,} cells. Split it.")
        frames.append(frame)
        lengths.append(filled)
    cells = pd.concat(frames or [pd.DataFrame({column: pd.Series(dtype="str") for column in range(len(header))})])
    table = Table(name, [cell.strip() for cell in header], cells, np.concatenate(lengths))
    return table.rows((np.concatenate(lengths) > 0) & ~_repeats_of_header(table) & ~_parts_of_header(table))


def _cleaned(cells: Iterable[str]) -> pd.Series:
    text = pd.Series(list(cells), dtype="str").str.strip()
    return text.str.replace(_GUARD, r"\1", regex=True) if text.str.startswith("'").any() else text


def _filled_length(cells: list[str]) -> int:
    length = len(cells)
    while length and not cells[length - 1].strip():
        length -= 1
    return length


def _parts_of_header(table: Table) -> np.ndarray:
    """Rows that hold only parts of names such as RDT/Pf, where each page repeats a header of several rows."""
    rows = table.cells
    if sum("/" in name for name in table.header) < 2:
        return np.zeros(len(table), bool)
    for column, name in enumerate(table.header):
        rows = rows[rows[column].isin(["", *name.split("/")])]
        if rows.empty:
            break
    return table.cells.index.isin(rows.index)


def _repeats_of_header(table: Table) -> np.ndarray:
    """Joined exports repeat their header. One in another order would shift the values below it, and is refused."""
    names = [name.lower() for name in table.header]
    named = [column for column, name in enumerate(names) if name][:3]
    repeats = np.ones(len(table), bool)
    for column in named:
        repeats &= table.cells[column].str.lower().isin([name for name in names if name]).to_numpy()
        if not repeats.any():
            return repeats
    for line, row in table.cells[repeats].iterrows():
        cells = [cell.lower() for cell in row]
        if any(cell and name and cell != name and cell in names for cell, name in zip(cells, names, strict=True)):
            if len({cells[column] for column in named}) == len(named):
                raise InputError(
                    f"{table.name}: line {line} is a second header with the columns in another order. "
                    "Split the file there."
                )
            repeats[table.cells.index.get_loc(line)] = False
    return repeats
