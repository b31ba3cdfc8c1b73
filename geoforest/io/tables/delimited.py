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
import pyarrow.csv as arrow_csv

from geoforest._core.errors import InputError
from geoforest.io import limits
from geoforest.io.characters import as_arrow, from_arrow
from geoforest.io.tables.header import ROWS_SEARCHED, Header, find_header
from geoforest.io.tables.table import Table
from geoforest.io.text import Text

Row = tuple[int, list[str]]
"""The line on which a row starts, and its cells."""
_Batch = tuple[pd.DataFrame, np.ndarray]
"""Cells by line, and each row's length up to its last filled cell."""

_SEPARATORS = ",;\t|"
_CELLS_AT_ONCE = 1_000_000
_CHARACTERS_AT_ONCE = 30_000_000
_LONGEST_LINE = 100_000
_CHARACTERS_SAMPLED = 2_000_000
_NO_ROW = re.compile(r"\"?sep=|```")  # Excel's hint of the separator, or a fence around pasted text
_CONTROL_CHARACTER = re.compile(r"[\x01-\x08\x0e-\x19]")
# geoforest's own guard against spreadsheet formulas, taken off again.
_GUARD = r"^'([=+\-@])"


class _StrayQuoteError(Exception):
    pass


def read_delimited(text: Text, name: str, known: Collection[str]) -> Table:
    """Find the separator and the header, and read the rows below. `known` are the keys of the expected columns."""
    if not text.content.strip():
        raise InputError(f"{name}: the file is empty. Export it again.")
    header, separator = _header_and_separator(text.content, name, known)
    first_line = header.row + 1
    body = text.content.split("\n", header.row)[-1]
    if header.joined_names is not None:
        _, _, rows_below = body.partition("\n")
        body = _line_of(header.joined_names, separator) + rows_below
    try:
        table = _unquoted_table(body, separator, first_line, name)
        if table is None:
            table = table_from_rows(_records(body, separator, first_line, header.width), name)
    except (csv.Error, _StrayQuoteError):
        # One unmatched quote must not swallow the rows after it.
        table = table_from_rows(_single_lines(body, separator, first_line), name)
    return replace(table, separator=separator, guessed_encoding=text.guessed)


def _header_and_separator(content: str, name: str, known: Collection[str]) -> tuple[Header, str]:
    """Split the first lines at each separator in turn, and keep the one that gives the likeliest header."""
    lines = content[:_CHARACTERS_SAMPLED].split("\n", ROWS_SEARCHED)[:ROWS_SEARCHED]
    sample = ["" if _NO_ROW.match(line) else line[:_LONGEST_LINE] for line in lines]

    has_quotes = any('"' in line for line in sample)

    def header_by(separator: str) -> Header | None:
        if has_quotes:  # one that is left open must not run on into the next line
            return find_header([_split(line, separator) for line in sample], known)
        return find_header(list(csv.reader(sample, delimiter=separator, skipinitialspace=True)), known)

    present = [separator for separator in _SEPARATORS if any(separator in line for line in sample)]
    headers = {}
    for separator in present or [","]:
        if header := header_by(separator):
            headers[separator] = header
    # Any text has spaces, so they separate only if nothing else gives a known name and the rows fit closely.
    if not any(header.known_names for header in headers.values()):
        spaced = header_by(" ")
        if spaced and spaced.known_names >= 3 and spaced.fit > 0.9:
            headers[" "] = spaced
    is_binary = len(_CONTROL_CHARACTER.findall("".join(sample[:20]))) > 20
    if not headers or is_binary:
        raise InputError(
            f"{name}: no row of column names found; the file starts with {content.strip()[:40]!r}. "
            "Save it as CSV with the names in its first row."
        )

    def likelihood(separator: str) -> tuple[int, float, int, int]:
        header = headers[separator]
        return header.known_names, header.fit, header.width, -header.row

    best = max(headers, key=likelihood)
    return headers[best], best


def _single_lines(body: str, separator: str, first_line: int) -> Iterator[Row]:
    """Each line as a row, whatever quotes it leaves open."""
    for number, line in enumerate(io.StringIO(body), first_line):
        yield number, _split(line.rstrip("\n")[:_LONGEST_LINE], separator)


def _line_of(cells: list[str], separator: str) -> str:
    line = io.StringIO()
    csv.writer(line, delimiter=separator, lineterminator="\n").writerow(cells)
    return line.getvalue()


def _split(line: str, separator: str) -> list[str]:
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])


def _records(body: str, separator: str, first_line: int, width: int) -> Iterator[Row]:
    """Rows as the csv module reads them. A cell that runs over lines and holds a whole row shows a stray quote."""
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
    if separator == " " or '"' in body or "\r" in body or ("`" in body and "```" in body):
        return None
    if (even := _even_table(body, separator, first_line, name)) is not None:
        return even
    lines = pc.split_pattern(pa.array([body], pa.large_string()), "\n").flatten()
    if pc.max(pc.binary_length(lines)).as_py() > _LONGEST_LINE:
        return None
    header = lines[0].as_py().split(separator)

    def batches() -> Iterator[_Batch]:
        at_once = _CELLS_AT_ONCE // len(header)
        for first in range(1, len(lines), at_once):
            batch = lines[first : first + at_once]
            filled = np.flatnonzero(pc.binary_length(batch).to_numpy())
            if len(filled):
                rows = pc.split_pattern(batch.take(filled), separator)
                yield _split_batch(rows, first_line + first + filled, len(header))

    return _table(header, batches(), name)


def _even_table(body: str, separator: str, first_line: int, name: str) -> Table | None:
    """Where every line is as long as the header, Arrow's own reader is three times faster again. Else None."""
    if len(body) > _CHARACTERS_AT_ONCE:
        return None
    data = body.removesuffix("\n").encode() + b"\n"
    line_ends = np.flatnonzero(np.frombuffer(data, np.uint8) == ord("\n"))
    line_bytes = np.diff(line_ends, prepend=-1) - 1
    header = data[: line_ends[0]].decode().split(separator)
    if len(line_ends) < 2 or not line_bytes.all() or line_bytes.max() > _LONGEST_LINE:
        return None
    types = {str(column): pa.large_string() for column in range(len(header))}
    try:
        found = arrow_csv.read_csv(
            pa.BufferReader(data),
            arrow_csv.ReadOptions(column_names=list(types), skip_rows=1, use_threads=False, block_size=len(data)),
            arrow_csv.ParseOptions(delimiter=separator, quote_char=False),
            arrow_csv.ConvertOptions(column_types=types, check_utf8=False),
        )
    except pa.ArrowInvalid:
        return None
    has_guards = b"'" in data
    columns = {}
    filled_lengths = np.zeros(len(found), int)
    for column, untrimmed in enumerate(found.columns):
        cells = pc.utf8_trim_whitespace(untrimmed)
        filled_lengths[pc.binary_length(cells).to_numpy() > 0] = column + 1
        columns[column] = from_arrow(pc.replace_substring_regex(cells, _GUARD, r"\1") if has_guards else cells)
    frame = pd.DataFrame(columns, index=first_line + np.arange(1, len(line_ends)), copy=False)
    return _table(header, [(frame, filled_lengths)], name)


def _split_batch(rows: Any, lines: np.ndarray, width: int) -> _Batch:
    """Columns from an Arrow array that has a list of cells for each row.

    Arrow keeps all the cells in one flat array, so a column is the cells at one distance from each row's start.
    """
    cells = pc.utf8_trim_whitespace(rows.flatten())
    edges = rows.offsets.to_numpy()
    starts = edges[:-1]
    ends = edges[1:]

    is_filled = pc.binary_length(cells).to_numpy() > 0
    end_if_filled = np.where(is_filled, np.arange(1, len(cells) + 1), 0)
    filled_lengths = np.maximum(np.maximum.reduceat(end_if_filled, starts) - starts, 0)

    if pc.any(pc.starts_with(cells, "'")).as_py():
        cells = pc.replace_substring_regex(cells, _GUARD, r"\1")
    # A row that is too short takes an empty cell, which is put after all the others.
    empty_cell = len(cells)
    padded = pa.concat_arrays([cells, pa.array([""], cells.type)])
    columns = {}
    for column in range(width):
        positions = np.where(starts + column < ends, starts + column, empty_cell)
        columns[column] = pd.array(padded.take(positions), "str")
    return pd.DataFrame(columns, index=lines), filled_lengths


def table_from_rows(rows: Iterable[Row], name: str) -> Table:
    """Build a table whose first row is its header. Empty rows and repeats of the header are skipped."""
    rows = iter(rows)
    _, header = next(rows)
    return _table(header, _batches(rows, len(header)), name)


def _batches(rows: Iterator[Row], width: int) -> Iterator[_Batch]:
    """The rows as frames of `width` columns, a batch at a time, so that few cells are Python strings at once."""
    padding = [""] * width
    while batch := list(itertools.islice(rows, _CELLS_AT_ONCE // width)):
        batch = [(line, cells) for line, cells in batch if cells and not cells[0].startswith("```")]
        if not batch:
            continue
        even_rows = [cells if len(cells) == width else (cells + padding)[:width] for _, cells in batch]
        columns = {column: _cleaned(cells) for column, cells in enumerate(zip(*even_rows, strict=True))}
        lines = np.array([line for line, _ in batch])
        filled_lengths = np.array([_filled_length(cells) for _, cells in batch])
        yield pd.DataFrame(columns).set_axis(lines), filled_lengths


def _table(header: list[str], batches: Iterable[_Batch], name: str) -> Table:
    """Join the batches, within the limits, and leave out empty rows and repeats of the header."""
    if len(header) > limits.MAX_COLUMNS:
        raise InputError(f"{name}: {len(header):,} columns is past the limit of {limits.MAX_COLUMNS:,}. Remove some.")
    frames = []
    lengths_by_batch = [np.zeros(0, int)]
    n_cells = 0
    for frame, filled_lengths in batches:
        n_cells += frame.size
        if n_cells > limits.MAX_TABLE_CELLS:
            raise InputError(f"{name}: the table is past the limit of {limits.MAX_TABLE_CELLS:,} cells. Split it.")
        frames.append(frame)
        lengths_by_batch.append(filled_lengths)
    if not frames:
        frames.append(pd.DataFrame({column: pd.Series(dtype="str") for column in range(len(header))}))
    lengths = np.concatenate(lengths_by_batch)
    cells = frames[0] if len(frames) == 1 else pd.concat(frames)
    table = Table(name, [cell.strip() for cell in header], cells, lengths)
    is_data = (lengths > 0) & ~_repeats_of_header(table) & ~_parts_of_header(table)
    return table if is_data.all() else table.rows(is_data)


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
    wanted = pa.array([name for name in names if name], pa.large_string())
    for column in named:
        repeats &= np.asarray(pc.is_in(as_arrow(table.cells[column].str.lower()), wanted))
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
