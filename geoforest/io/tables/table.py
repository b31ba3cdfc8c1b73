"""A user's table as it was read: cells, the line of each row, and columns found by role."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from geoforest._core.errors import InputError, counted, some, suggest, warn
from geoforest._core.facts import describe_column, describe_values
from geoforest.io.plausible import possible_range
from geoforest.io.tables import values
from geoforest.io.tables.columns import SPELT_OUT, name_key, usual_names
from geoforest.io.tables.forms import is_repeat, is_surely_export, metadata_columns, question_keys
from geoforest.io.tables.header import NO_NAME
from geoforest.io.tables.languages import month_number
from geoforest.io.text import looks_garbled
from geoforest.io.times.dates import common_era

_LISTS_OF_COLUMNS = ("--features", "--exclude", "--categorical", "--lists", "--results", "--criteria", "--subgroups")
_VAGUE_QUESTIONS = ("name", "code", "id", "date", "time", "number")
_NAME_OF_PLACE = re.compile(r"name|(?:village|facility|zone)(?:name)?")


@dataclass(frozen=True)
class Table:
    name: str
    header: list[str]
    cells: pd.DataFrame
    """Columns are numbered as in `header`, and the index is the line. Text is stripped and never missing."""
    lengths: np.ndarray | None = None
    """In delimited text, the cells of each row up to its last filled one."""
    separator: str | None = None
    row_word: str = "line"
    guessed_encoding: bool = False
    renamed: Mapping[str, str] = field(default_factory=dict)
    parts: tuple[str, ...] = ()
    """The sheets, members of an archive or further files that the cells came from."""

    def __len__(self) -> int:
        return len(self.cells)

    def rows(self, keep: np.ndarray) -> "Table":
        return replace(self, cells=self.cells[keep], lengths=None if self.lengths is None else self.lengths[keep])

    @cached_property
    def keys(self) -> list[str]:
        return [name_key(name) for name in self.header]

    @cached_property
    def question_keys(self) -> list[str]:
        """The keys without any group before them: `age` for `patient/age`."""
        return question_keys(self.header)

    @cached_property
    def metadata(self) -> frozenset[int]:
        """The columns that ODK or Kobo wrote about the form itself."""
        return metadata_columns(self.header, self.cells)

    def named(self, *names: str) -> int | None:
        """The first of these columns that exists, whatever its case, spacing and group. A form's metadata come last."""
        column = self._among(self._answer_columns, names)
        return self._among(sorted(self.metadata), names) if column is None else column

    @cached_property
    def _answer_columns(self) -> list[int]:
        return [column for column in range(len(self.header)) if column not in self.metadata]

    def _among(self, columns: Sequence[int], names: Sequence[str]) -> int | None:
        if not columns:
            return None
        keys = [key for key in map(name_key, names) if key]
        # "Province/Name" is the name of a table's rows only if nothing else is.
        tries = [(key, key not in _VAGUE_QUESTIONS) for key in keys]
        tries += [(key, True) for key in keys if key in _VAGUE_QUESTIONS]
        for key, in_groups in tries:
            whole = [column for column in columns if self.keys[column] == key]
            matches = whole or [column for column in columns if in_groups and self.question_keys[column] == key]
            if any(not self.cells[column].equals(self.cells[matches[0]]) for column in matches[1:]):
                remedy = "Rename or remove one." if whole else "Give the whole name of one, in its option or --columns."
                raise InputError(
                    f"{self.name}: the columns {some(repr(self.header[column]) for column in matches)} have the same "
                    f"name and different values. {remedy}"
                )
            if matches:
                return matches[0]
        return None

    def find(self, role: str, also: Sequence[str] = ()) -> int | None:
        """The column that plays a role: the one that the user named, else one with a usual name."""
        column = self._find(role, also)
        if column is not None:
            describe_column(self.name, role, self.header[column])
        return column

    def _find(self, role: str, also: Sequence[str]) -> int | None:
        own = self.renamed.get(role)
        if own is not None and self.header.count(own) == 1:
            return self.header.index(own)
        if own is not None and (column := self.named(own)) is not None:
            return column
        column = self._usual(role, (*usual_names(role), *also))
        if own is not None:
            instead = "" if column is None else f", so it is read from '{self.header[column]}'"
            warn(f"{self.name}: there is no column '{own}' for {role}{instead}.")
        return column

    def _usual(self, role: str, names: Sequence[str]) -> int | None:
        column = self._among(self._answer_columns, names)
        if column is None and role in SPELT_OUT:  # such as Latitude_DD, or Kobo's _gps_latitude
            spelt = [self.keys[other] for other in self._answer_columns if re.search(SPELT_OUT[role], self.keys[other])]
            column = self.named(*spelt) if len(set(spelt)) == 1 else None
        if column is not None or not self.metadata:
            return column
        if not is_surely_export(self.header):  # a database has an _id too, and its `start` may be the one meant
            column = self._among([other for other in sorted(self.metadata) if self.header[other] != "_id"], names)
        if column is not None:
            return column
        # Kobo's _id numbers the forms. That serves for a record, or for a place that has no name.
        has_names = any(_NAME_OF_PLACE.fullmatch(key) for key in self.question_keys)
        if "id" in names and "_id" in self.header and (role == "record_id" or not has_names):
            return self.header.index("_id")
        return None

    def require(self, role: str) -> int:
        column = self.find(role)
        if column is None:
            raise self.lacks(role)
        return column

    def column(self, name: str, asked_by: str) -> int:
        """The column that an option or a rule names."""
        column = self.header.index(name) if self.header.count(name) == 1 else self.named(name)
        if column is None:  # one slash is too little to show that a table has groups, unless the user asks for it
            in_groups = [own for own in self.header if "/" in own and own.rpartition("/")[2] == name]
            column = self.header.index(in_groups[0]) if len(in_groups) == 1 else None
        if column is None:
            raise InputError(
                f"{self.name}: there is no column '{name}' for {asked_by}. {suggest(name, self.header)}"
                + self._hint_of_parent()
            )
        if asked_by.startswith("--") and asked_by not in _LISTS_OF_COLUMNS:
            describe_column(self.name, asked_by.removeprefix("--"), self.header[column])
        return column

    def lacks(self, *roles: str) -> InputError:
        return InputError(
            f"{self.name}: no column for {' and '.join(roles)} among {some(map(repr, self.header), 15)}. "
            f"Rename your own, or say which with --columns {','.join(f'{role}=NAME' for role in roles)}."
            + self._hint_of_parent()
        )

    def _hint_of_parent(self) -> str:
        if is_repeat(self.header) and not self.parts:
            return " This is a repeat of a form: to use the form's own columns, keep its CSV file in the same folder."
        return ""

    def text(self, column: int) -> pd.Series:
        cells = values.as_text(self.cells[column])
        if self.guessed_encoding and (foreign := [cell for cell in cells.unique() if not cell.isascii()]):
            remedy = "Save the file as UTF-8, or name its encoding with --encoding (such as cp1252 or cp874)."
            if garbled := [cell for cell in foreign if looks_garbled(cell)]:
                raise InputError(f"{self.name}: not UTF-8, and {garbled[0]!r} is not readable text. {remedy}")
            warn(f"{self.name}: not UTF-8, so read as Windows-1252, giving {foreign[0]!r}. If that is wrong: {remedy}")
        return cells

    def is_filled(self, column: int) -> np.ndarray:
        """For dates and numbers, where R's NA and its like mean an empty cell. In text they are text."""
        return ~values.as_text(self.cells[column]).str.lower().isin(["", "na", "n/a", "nan", "null", "."]).to_numpy()

    def ids(self, column: int) -> pd.Series:
        """Text that every row must have."""
        ids = self.text(column)
        self.refuse(ids == "", column, "an id", "Fill it in, or remove the row.")
        return ids

    def numbers(self, column: int, *, whole: bool = False) -> np.ndarray:
        """Numbers of 0 or more, which every row must have."""
        numbers, ambiguous = values.numbers(self.cells[column], whole=whole, decimal_mark=self._decimal_mark)
        self.refuse(ambiguous, column, "clear about its decimal mark", "Write it without a thousands separator.")
        kind = "a whole number" if whole else "a number"
        self.refuse(~(numbers >= 0), column, f"{kind} of 0 or more", "Correct it, or remove the row.")
        as_written = values.floats(values.as_text(self.cells[column]))
        if whole and (grouped := np.abs(as_written - numbers) > 0).any():
            first = grouped.argmax()
            warn(
                f"{self.name}: '{self.cells[column].iloc[first]}' is read as {numbers[first]:.0f}, with a point "
                "between thousands."
            )
        self.describe_values(column, numbers)
        return numbers

    def years(self, column: int) -> np.ndarray:
        """Years of the common era, which every row must have. Buddhist years are converted."""
        years = common_era(self.numbers(column, whole=True), self.name)
        low, high = possible_range("year")
        self.refuse((years < low) | (years > high), column, "a year", "Write it with four digits, such as 2018.")
        return years.astype(int)

    def months(self, column: int) -> np.ndarray:
        """Months from 1 to 12, by number or by name, which every row must have."""
        words = self.text(column).str.replace(r"[.,]0+$", "", regex=True)
        months = words.map({word: month_number(word) for word in words.unique()})
        self.refuse(months.isna(), column, "a month", "Write its name, or a number from 1 to 12.")
        return months.to_numpy(int)

    def describe_values(self, column: int, numbers: np.ndarray) -> None:
        """State the least, median and greatest of the numbers or times that were read from a column."""
        describe_values(self.name, self.header[column], numbers)

    def signed_numbers(self, cells: pd.Series) -> np.ndarray:
        """Any numbers in this table's locale, NaN where a cell is unreadable."""
        if cells.dtype.kind in "iuf" or not (
            self._decimal_mark == "," or cells.astype("str").str.contains(r"[, ']|\..*\.").any()
        ):
            return values.measurements(cells)
        return values.numbers(cells, decimal_mark=self._decimal_mark)[0]

    @cached_property
    def _decimal_mark(self) -> str | None:
        """The mark that the table's unambiguous numbers use, if they agree."""
        sample = [cell for cell in self.cells.head(50).to_numpy().ravel() if isinstance(cell, str)]
        marks = {match[1] for cell in sample if (match := re.fullmatch(r"-?\d+([.,])(?:\d{1,2}|\d{4,})", cell))}
        return marks.pop() if len(marks) == 1 else None

    def refuse(self, bad: Any, column: int, expected: str, remedy: str) -> None:
        """Raise if any row is bad, quoting the first few."""
        cells = values.as_text(self.cells[column][np.asarray(bad)])
        if len(cells):
            quoted = (f"{repr(cell[:60]) if cell else 'nothing'} ({self.row_word} {n})" for n, cell in cells.items())
            raise InputError(
                f"{self.name}: column '{self.header[column]}' is not {expected} in {counted(len(cells), 'row')}: "
                f"{some(quoted)}. {remedy}"
            )

    def refuse_repeats(self, ids: pd.Series, column: int) -> None:
        self.refuse(ids.duplicated(keep=False), column, "unique", "An id repeats: give each row its own.")


def matches(table: Table, where: Mapping[str, tuple[str, ...]] | None) -> np.ndarray:
    """The rows in which every named column has one of the values given for it, whatever the case."""
    keep = np.ones(len(table), bool)
    for name, wanted in (where or {}).items():
        column = table.named(name)
        if column is None:
            raise InputError(f"{table.name}: there is no column '{name}' to filter on. {suggest(name, table.header)}")
        cells = table.text(column)
        folded = cells.str.casefold()
        for value in wanted:
            if not (folded == value.casefold()).any():
                hint = suggest(value, sorted(set(cells) - {""}))
                raise InputError(f"{table.name}: no row has '{value}' in column '{name}'. {hint}")
        keep &= folded.isin([value.casefold() for value in wanted]).to_numpy()
    if where and not keep.any():
        raise InputError(f"{table.name}: no row meets all of {dict(where)}. Loosen the filter.")
    return keep


def table_from_frame(frame: pd.DataFrame, name: str, renamed: Mapping[str, str] | None = None) -> Table:
    """Numbers and times keep their types. Rows are numbered from 1."""
    if any(level is not None for level in frame.index.names) and not set(frame.index.names) & set(frame.columns):
        frame = frame.reset_index()
    columns = {}
    for position in range(frame.shape[1]):
        cells = pd.Series(frame.iloc[:, position].array, index=pd.RangeIndex(1, len(frame) + 1))
        columns[position] = cells if cells.dtype.kind in "iufM" else values.as_text(cells).str.strip()
    header = [_name_of(label) for label in frame.columns]
    cells = pd.DataFrame(columns, index=pd.RangeIndex(1, len(frame) + 1))
    return Table(name, header, cells, row_word="row", renamed=renamed or {})


def _name_of(label: Any) -> str:
    """pandas keeps a header of several rows as tuples."""
    if not isinstance(label, tuple):
        return str(label).strip()
    parts = [str(part).strip() for part in label]
    return "/".join(part for part in parts if part and not NO_NAME.fullmatch(part))
