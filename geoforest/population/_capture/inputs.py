"""Capture histories, from a table of counts or of people."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from geoforest._core.errors import Faults, InputError, some, warn
from geoforest._core.facts import describe_column
from geoforest._core.inputs import TableInput
from geoforest.io.limits import MAX_LISTS
from geoforest.io.tables.answers import read_categories
from geoforest.io.tables.opening import open_table
from geoforest.io.tables.table import Table
from geoforest.io.tables.values import as_text, yes_no

_ID_KEYS = ("id", "recordid", "uid")
_TRAITS = re.compile(r"sex|gender|male|female|adult|pregnant|eligible|hrp|consent|married")
_MOST_PEOPLE = 10**10
# A column is of a kind, such as yes or no, if more than this share of its cells are.
_MOSTLY = 0.6


class Captures(NamedTuple):
    """The people seen, by the lists that hold them."""

    name: str
    """The table's, for messages."""
    lists: list[str]
    counts: np.ndarray
    """People with each history from 1 to 2^t - 1, read as a binary number whose highest bit is the first list."""
    strata: dict[str, np.ndarray]
    """The same counts for each stratum."""


def read_captures(
    source: TableInput,
    lists: Sequence[str],
    *,
    by: str | None = None,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
) -> Captures:
    """Count the people with each history. Without `lists`, every yes/no column is a list. `by` names the strata."""
    roles = ("count", "person_id")
    table = open_table(source, "captures", roles, columns=columns, encoding=encoding, other_names=lists)
    found = _find_columns(table, lists, by)
    names = [table.header[column] for column in found.lists]
    on_list, people, stratum = _read_rows(table, found)

    bit_values = 2 ** np.arange(len(names))[::-1]
    history = (on_list @ bit_values).astype(int)
    is_unseen = (history == 0) & (people > 0)
    if is_unseen.any():
        raise InputError(
            f"{table.name}: {table.row_word} {some(table.cells.index[is_unseen])} is on no list. The lists are "
            f"{some(map(repr, names), 15)}: if one is lacking, name them all with --lists. Otherwise remove the row, "
            "since people who were never seen are what is estimated."
        )
    if found.count_column is not None and people.max() > 1:
        distinct_rows = set(zip(stratum, history, strict=True))
        if len(distinct_rows) < len(history):
            warn(f"{table.name}: some histories have several rows, whose counts are added up.")
    if not 0 < people.sum() <= _MOST_PEOPLE:
        raise InputError(f"{table.name}: its counts add up to {people.sum():g}. Check the count column.")
    lengths = people @ on_list
    empty_lists = [name for name, length in zip(names, lengths, strict=True) if not length]
    if empty_lists:
        raise InputError(
            f"{table.name}: nobody is on the list {some(map(repr, empty_lists))}. Leave it out with --lists."
        )

    strata = {}
    for label in np.unique(stratum):
        within = stratum == label
        with_empty_history = np.bincount(history[within], people[within], 2 ** len(names))
        strata[str(label)] = with_empty_history[1:]
    counts = np.sum(list(strata.values()), axis=0)
    return Captures(table.name, names, counts, {} if by is None else strata)


class _Columns(NamedTuple):
    """Positions in the table."""

    lists: list[int]
    count_column: int | None
    person: int | None
    stratum: int | None


def _find_columns(table: Table, lists: Sequence[str], by: str | None) -> _Columns:
    chosen = [table.column(name, "--lists") for name in lists]
    stratum = None if by is None else table.column(by, "--by")
    count = table.find("count")
    if count in chosen or (count is not None and not lists and _is_list_n(table, count)):
        count = None
    person = table.find("person_id", also=_ID_KEYS)
    if not chosen:
        chosen = _yes_no_columns(table, spoken_for=(count, person, stratum))
    if count is None and person is None and stratum is None and chosen:
        _refuse_unnamed_counts(table, chosen)
    names = [table.header[column] for column in chosen]
    has_repeated_name = len({name.casefold() for name in names}) < len(names)
    if not 2 <= len(chosen) <= MAX_LISTS or has_repeated_name:
        raise InputError(
            f"{table.name}: needs from 2 to {MAX_LISTS} lists (the limit), each a yes/no column with its own name, and "
            f"has {len(chosen)}: {some(map(repr, names), 15) or 'none'}. Name them with --lists."
        )
    describe_column(table.name, "lists", ", ".join(names))
    return _Columns(chosen, count, person, stratum)


def _read_rows(table: Table, found: _Columns) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each row: 1 or 0 for each list, the people that it stands for, and its stratum."""
    faults = Faults()
    remedy = "Fill it in, or remove the row."
    on_list = np.column_stack([yes_no(table.cells[column]) for column in found.lists])
    for column, values in zip(found.lists, on_list.T, strict=True):
        faults.attempt(table.refuse, np.isnan(values), column, "yes or no (1 or 0)", remedy)

    people = np.ones(len(table))
    person = found.person
    if found.count_column is not None:
        people = faults.attempt(table.numbers, found.count_column, whole=True)
    elif person is not None and person not in found.lists:
        faults.attempt(lambda: table.refuse_repeats(table.ids(person), person))

    stratum = np.full(len(table), "")
    if found.stratum is not None:
        stratum = read_categories(table, found.stratum).fillna("").to_numpy(str)
        faults.attempt(table.refuse, stratum == "", found.stratum, "a stratum", remedy)
    faults.stop_if_any()
    return on_list, people, stratum


def _is_mostly_known(values: np.ndarray) -> bool:
    return bool((~np.isnan(values)).mean() > _MOSTLY)


def _is_list_n(table: Table, column: int) -> bool:
    """Lists are often lettered, and one may be called N."""
    if table.keys[column] != "n" or "count" in table.renamed:
        return False
    return set(yes_no(table.cells[column])) == {0, 1}


def _yes_no_columns(table: Table, spoken_for: Sequence[int | None]) -> list[int]:
    """The columns that are mostly yes or no, so that one with a stray value is refused and not passed over."""
    found = []
    others = []
    for column, name in enumerate(table.header):
        if column in spoken_for or column in table.metadata or not name:
            continue
        filled = table.cells[column][as_text(table.cells[column]) != ""]
        if not len(filled) or _is_mostly_known(yes_no(filled)):
            found.append(column)
        else:
            others.append(name)
    traits = [table.header[column] for column in found if _TRAITS.fullmatch(table.question_keys[column])]
    if traits:
        raise InputError(
            f"{table.name}: '{traits[0]}' is yes or no, but does not sound like a list. Name the lists with --lists."
        )
    _doubt_lettered(table, found)
    if others:
        warn(f"{table.name}: the columns {some(map(repr, others))} are not yes or no, and are not used.")
    return found


def _doubt_lettered(table: Table, lists: list[int]) -> None:
    """S and N are yes and no in Spanish, but beside lists of 1 and 0 they may be south and north."""
    written = {column: set(as_text(table.cells[column]).str.casefold()) for column in lists}
    for column, words in written.items():
        is_lettered = all(len(word) == 1 and word.isalpha() for word in words)
        is_english = words <= set("yntfx")
        others_differ = any(not other <= words for other in written.values())
        if is_lettered and not is_english and others_differ:
            warn(
                f"{table.name}: '{table.header[column]}' is taken for a list, with its letters as yes and no. If it is "
                "none, name the lists with --lists."
            )


def _refuse_unnamed_counts(table: Table, lists: list[int]) -> None:
    """Rows that are all different are far more likely histories than people."""
    if table.cells[lists].duplicated().any():
        return
    for column, name in enumerate(table.header):
        if name and column not in lists and _is_mostly_known(table.signed_numbers(table.cells[column])):
            raise InputError(
                f"{table.name}: no history repeats, so '{name}' may count the people with each. If so give "
                f"--columns count={name}; if each row is a person, add a column person_id."
            )
