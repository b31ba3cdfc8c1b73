"""The fixes of all logger files together, and the id that each has been given so far."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from geoforest._core.errors import some
from geoforest.io.tables.columns import name_key
from geoforest.mobility._loggers.entries import Entry
from geoforest.mobility._loggers.evidence import Trace, positions_by_code
from geoforest.mobility._loggers.id_columns import BLANK, Kind, Label
from geoforest.mobility._loggers.owners import Who, owners, places_of
from geoforest.mobility._loggers.split import TRACK_LABELS


class Source(NamedTuple):
    """A file that gave fixes."""

    entry: Entry
    n_fixes: int
    ids: Label | None
    """The column that is its id by name."""
    labels: list[Label]
    """All that could be."""


class Cohort:
    """Rows are in the files' order. `codes` gives each row's position in `who`."""

    def __init__(self, fixes: pd.DataFrame, sources: list[Source], listed: Mapping[str, int]) -> None:
        """`listed` counts the rows that the deployments table has for each logger."""
        self.fixes = fixes
        self.sources = sources
        self.listed = listed
        ends = np.cumsum([source.n_fixes for source in sources])
        self.rows_of_file = [np.arange(end - own.n_fixes, end) for own, end in zip(sources, ends, strict=True)]
        self.file_of_fix = np.repeat(np.arange(len(sources)), [source.n_fixes for source in sources])
        self.labels = _joined_labels(sources, self.rows_of_file)
        utc = fixes["utc"].to_numpy()
        spans = [(utc[rows].min(), utc[rows].max()) for rows in self.rows_of_file]
        self.places = places_of([source.entry for source in sources], spans)
        self.codes = np.zeros(len(fixes), np.int32)
        self.who: list[Who] = []
        self.persons: set[int] = set()
        """The codes of ids that are known to be a person's, rather than a device's or a file's."""
        self._code_of_id: dict[str, int] = {}

    def give(self, rows: np.ndarray, who: Who, *, is_person: bool = False) -> None:
        """Give these rows an id, which may be in use already."""
        code = self._code_of_id.setdefault(who.logger_id, len(self.who))
        if code == len(self.who):
            self.who.append(who)
        elif who.reason:
            self.who[code] = who
        if is_person:
            self.persons.add(code)
        self.codes[rows] = code

    def give_values(self, rows: np.ndarray, codes: np.ndarray, label: Label, reason: str, prefix: str = "") -> None:
        """Make a label's values the ids of these rows. Rows without a value keep theirs."""
        is_column = label.name not in TRACK_LABELS
        id_from = "column" if is_column else "track"
        column = label.name if is_column else ""
        for code, positions in positions_by_code(codes).items():
            if value := label.values[code]:
                who = Who(prefix + value, id_from, column, reason)
                self.give(rows[positions], who, is_person=label.kind == Kind.PERSON)

    def give_label(self, label: Label, reason: str) -> None:
        """Make a label's values the ids of all rows."""
        self.give_values(np.arange(len(self.fixes)), label.codes, label, reason)

    def groups(self) -> dict[int, np.ndarray]:
        """The rows of each id."""
        return positions_by_code(self.codes)

    def trace(self, rows: np.ndarray) -> Trace:
        """Fixes inferred from a visit are left out, being no evidence of where a receiver was."""
        measured = rows[~self.fixes["inferred"].to_numpy()[rows]] if "inferred" in self.fixes else rows
        return Trace.of(self.fixes, measured if len(measured) else rows)

    def files_of(self, rows: np.ndarray) -> list[int]:
        """The numbers of the files that these rows came from."""
        return np.flatnonzero(np.bincount(self.file_of_fix[rows])).tolist()

    def where(self, trace: Trace) -> str:
        """The names of a trace's files, for a message."""
        return some((self.sources[number].entry.name for number in self.files_of(trace.rows)), 3)

    def holds_one_id(self, number: int) -> bool:
        return bool(np.ptp(self.codes[self.rows_of_file[number]]) == 0)

    def owners(self, numbers: list[int]) -> dict[int, Who]:
        return owners(self.places, numbers, lambda n: Trace.of(self.fixes, self.rows_of_file[n]), self.listed)

    def in_use(self) -> list[Who]:
        """The ids that some fix still has."""
        return [self.who[code] for code in np.flatnonzero(np.bincount(self.codes))]


def _joined_labels(sources: list[Source], rows_of_file: list[np.ndarray]) -> list[Label]:
    """A label for each name, over all files. It is empty in the files that lack it."""
    n_fixes = sum(source.n_fixes for source in sources)
    joined: dict[str, tuple[Label, dict[str, int]]] = {}
    for source, rows in zip(sources, rows_of_file, strict=True):
        for own in source.labels:
            key = name_key(own.name)
            if key not in joined:
                joined[key] = own._replace(codes=np.zeros(n_fixes, np.int32)), {"": BLANK}
            label, code_of_value = joined[key]
            recoded = [code_of_value.setdefault(value, len(code_of_value)) for value in own.values]
            label.codes[rows] = np.array(recoded)[own.codes]
    return [label._replace(values=list(code_of_value)) for label, code_of_value in joined.values()]
