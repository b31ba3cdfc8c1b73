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
_EMPTY_CELLS = ("", "na", "n/a", "nan", "null", ".")
# With three digits after it, the mark could also stand between thousands.
_CLEAR_DECIMAL = re.compile(r"-?\d+(?P<mark>[.,])(?:\d{1,2}|\d{4,})")
_ROWS_SAMPLED = 50
_LONGEST_QUOTE = 60


@dataclass(frozen=True)
class Table:
    """A table's cells, with the methods that find a column and read it.

    A column is given by its position in `header`. `name` is the input as messages call it, and `row_word` is what they
    call a row. `renamed` holds the user's own column name for each role.
    """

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
        """The same table with only the rows where `keep` is true. They keep their line numbers."""
        return replace(self, cells=self.cells[keep], lengths=None if self.lengths is None else self.lengths[keep])

    @cached_property
    def keys(self) -> list[str]:
        """The names of the columns without case, spaces and punctuation."""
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
        """The first of `names` that one of these columns has, as its whole name or as a question in a group."""
        if not columns:
            return None
        keys = [key for key in map(name_key, names) if key]
        # "Province/Name" is the name of a table's rows only if nothing else is, so vague questions are tried last.
        tries = [(key, key not in _VAGUE_QUESTIONS) for key in keys]
        tries += [(key, True) for key in keys if key in _VAGUE_QUESTIONS]
        for key, in_groups in tries:
            found = [column for column in columns if self.keys[column] == key]
            remedy = "Rename or remove one."
            if not found and in_groups:
                found = [column for column in columns if self.question_keys[column] == key]
                remedy = "Give the whole name of one, in its option or --columns."
            if found:
                self._refuse_different_twins(found, remedy)
                return found[0]
        return None

    def _refuse_different_twins(self, columns: Sequence[int], remedy: str) -> None:
        first, *others = columns
        if any(not self.cells[other].equals(self.cells[first]) for other in others):
            names = some(repr(self.header[column]) for column in columns)
            raise InputError(f"{self.name}: the columns {names} have the same name and different values. {remedy}")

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
        """The column with one of a role's usual `names`. Answers come before the metadata of a form."""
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
        """As `find`, but a table without the column is refused."""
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
        """The error for a table that has no column for these roles."""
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
        """A column as text. If the encoding was guessed, letters outside ASCII draw a warning or are refused."""
        cells = values.as_text(self.cells[column])
        if self.guessed_encoding:
            self._doubt_encoding(cells)
        return cells

    def _doubt_encoding(self, cells: pd.Series) -> None:
        foreign = [cell for cell in cells.unique() if not cell.isascii()]
        garbled = [cell for cell in foreign if looks_garbled(cell)]
        remedy = "Save the file as UTF-8, or name its encoding with --encoding (such as cp1252 or cp874)."
        if garbled:
            raise InputError(f"{self.name}: not UTF-8, and {garbled[0]!r} is not readable text. {remedy}")
        if foreign:
            warn(f"{self.name}: not UTF-8, so read as Windows-1252, giving {foreign[0]!r}. If that is wrong: {remedy}")

    def is_filled(self, column: int) -> np.ndarray:
        """For dates and numbers, where R's NA and its like mean an empty cell. In text they are text."""
        text = values.as_text(self.cells[column]).str.lower()
        return ~text.isin(_EMPTY_CELLS).to_numpy()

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
        grouped = np.abs(as_written - numbers) > 0
        if whole and grouped.any():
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
        if cells.dtype.kind in "iuf":
            return values.measurements(cells)
        may_be_grouped = self._decimal_mark == "," or cells.astype("str").str.contains(r"[, ']|\..*\.").any()
        if not may_be_grouped:
            return values.measurements(cells)
        numbers, _ = values.numbers(cells, decimal_mark=self._decimal_mark)
        return numbers

    @cached_property
    def _decimal_mark(self) -> str | None:
        """The mark that the table's unambiguous numbers use, if they agree."""
        sample = self.cells.head(_ROWS_SAMPLED).to_numpy().ravel()
        decimals = [_CLEAR_DECIMAL.fullmatch(cell) for cell in sample if isinstance(cell, str)]
        marks = {decimal["mark"] for decimal in decimals if decimal}
        return marks.pop() if len(marks) == 1 else None

    def refuse(self, bad: Any, column: int, expected: str, remedy: str) -> None:
        """Raise if any row is bad, quoting the first few. `expected` is what a cell should be, such as "a date"."""
        if np.asarray(bad).any():
            raise InputError(f"{self.fault(bad, column, expected)} {remedy}")

    def fault(self, bad: Any, column: int, expected: str) -> str:
        """A sentence that counts the bad rows of a column and quotes the first few."""
        cells = values.as_text(self.cells[column][np.asarray(bad)])
        quotes = []
        for line, cell in cells.items():
            shown = repr(cell[:_LONGEST_QUOTE]) if cell else "nothing"
            quotes.append(f"{shown} ({self.row_word} {line})")
        rows = counted(len(cells), "row")
        return f"{self.name}: column '{self.header[column]}' is not {expected} in {rows}: {some(quotes)}."

    def refuse_repeats(self, ids: pd.Series, column: int) -> None:
        """Raise if any of the `ids` that were read from this column occurs twice."""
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
    """Numbers and times keep their types. Rows are numbered from 1. An index that has a name becomes a column."""
    index_has_name = any(level is not None for level in frame.index.names)
    if index_has_name and not set(frame.index.names) & set(frame.columns):
        frame = frame.reset_index()
    row_numbers = pd.RangeIndex(1, len(frame) + 1)
    columns = {}
    for position in range(frame.shape[1]):
        cells = pd.Series(frame.iloc[:, position].array, index=row_numbers)
        is_number_or_time = cells.dtype.kind in "iufM"
        columns[position] = cells if is_number_or_time else values.as_text(cells).str.strip()
    header = [_name_of(label) for label in frame.columns]
    return Table(name, header, pd.DataFrame(columns, index=row_numbers), row_word="row", renamed=renamed or {})


def _name_of(label: Any) -> str:
    """pandas keeps a header of several rows as tuples."""
    if not isinstance(label, tuple):
        return str(label).strip()
    parts = [str(part).strip() for part in label]
    return "/".join(part for part in parts if part and not NO_NAME.fullmatch(part))
