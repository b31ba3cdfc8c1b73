"""Capture histories, from a table of counts or of people."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from geoforest._core.errors import Faults, InputError, some, warn
from geoforest._core.facts import describe_column
from geoforest.io.limits import MAX_LISTS
from geoforest.io.tables.answers import read_categories
from geoforest.io.tables.opening import open_table
from geoforest.io.tables.table import Table
from geoforest.io.tables.values import as_text, yes_no

_ID_KEYS = ("id", "recordid", "uid")
_TRAITS = re.compile(r"sex|gender|male|female|adult|pregnant|eligible|hrp|consent|married")
_MOST_PEOPLE = 10**10


class Captures(NamedTuple):
    name: str
    lists: list[str]
    counts: np.ndarray
    """People with each history from 1 to 2^t - 1, read as a binary number whose highest bit is the first list."""
    strata: dict[str, np.ndarray]
    """The same counts for each stratum."""


def read_captures(
    source: Any,
    lists: Sequence[str],
    *,
    by: str | None = None,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
) -> Captures:
    table = open_table(
        source, "captures", ("count", "person_id"), columns=columns, encoding=encoding, other_names=lists
    )
    chosen = [table.column(name, "--lists") for name in lists]
    stratum = None if by is None else table.column(by, "--by")
    count = table.find("count")
    if count in chosen or (count is not None and not lists and _is_list_n(table, count)):
        count = None
    person = table.find("person_id", also=_ID_KEYS)
    chosen = chosen or _yes_no_columns(table, (count, person, stratum))
    if count is None and person is None and stratum is None and chosen:
        _refuse_unnamed_counts(table, chosen)
    names = [table.header[column] for column in chosen]
    if not 2 <= len(chosen) <= MAX_LISTS or len({name.casefold() for name in names}) < len(names):
        raise InputError(
            f"{table.name}: needs from 2 to {MAX_LISTS} lists (the limit), each a yes/no column with its own name, and "
            f"has {len(chosen)}: {some(map(repr, names), 15) or 'none'}. Name them with --lists."
        )
    describe_column(table.name, "lists", ", ".join(names))
    faults = Faults()
    on_list = np.column_stack([yes_no(table.cells[column]) for column in chosen])
    for column, values in zip(chosen, on_list.T, strict=True):
        faults.attempt(table.refuse, np.isnan(values), column, "yes or no (1 or 0)", "Fill it in, or remove the row.")
    people = np.ones(len(table)) if count is None else faults.attempt(table.numbers, count, whole=True)
    if count is None and person is not None and person not in chosen:
        faults.attempt(lambda: table.refuse_repeats(table.ids(person), person))
    groups = np.full(len(table), "")
    if stratum is not None:
        groups = read_categories(table, stratum).fillna("").to_numpy(str)
        faults.attempt(table.refuse, groups == "", stratum, "a stratum", "Fill it in, or remove the row.")
    faults.stop_if_any()
    history = (on_list @ 2 ** np.arange(len(chosen))[::-1]).astype(int)
    if (unseen := (history == 0) & (people > 0)).any():
        raise InputError(
            f"{table.name}: {table.row_word} {some(table.cells.index[unseen])} is on no list. The lists are "
            f"{some(map(repr, names), 15)}: if one is lacking, name them all with --lists. Otherwise remove the row, "
            "since people who were never seen are what is estimated."
        )
    if count is not None and people.max() > 1 and len(set(zip(groups, history, strict=True))) < len(history):
        warn(f"{table.name}: some histories have several rows, whose counts are added up.")
    if not 0 < people.sum() <= _MOST_PEOPLE:
        raise InputError(f"{table.name}: its counts add up to {people.sum():g}. Check the count column.")
    if empty := [name for name, size in zip(names, people @ on_list, strict=True) if not size]:
        raise InputError(f"{table.name}: nobody is on the list {some(map(repr, empty))}. Leave it out with --lists.")
    strata = {
        str(group): np.bincount(history[groups == group], people[groups == group], 2 ** len(chosen))[1:]
        for group in np.unique(groups)
    }
    return Captures(table.name, names, np.sum(list(strata.values()), axis=0), {} if by is None else strata)


def _is_list_n(table: Table, column: int) -> bool:
    """Lists are often lettered, and one may be called N."""
    return table.keys[column] == "n" and "count" not in table.renamed and set(yes_no(table.cells[column])) == {0, 1}


def _yes_no_columns(table: Table, spoken_for: Sequence[int | None]) -> list[int]:
    """The columns that are mostly yes or no, so that one with a stray value is refused and not passed over."""
    found, others = [], []
    for column, name in enumerate(table.header):
        if column in spoken_for or column in table.metadata or not name:
            continue
        filled = table.cells[column][as_text(table.cells[column]) != ""]
        if not len(filled) or (~np.isnan(yes_no(filled))).mean() > 0.6:
            found.append(column)
        else:
            others.append(name)
    if traits := [table.header[column] for column in found if _TRAITS.fullmatch(table.question_keys[column])]:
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
        is_lettered = all(len(word) == 1 and word.isalpha() for word in words) and not words <= set("yntfx")
        if is_lettered and any(not other <= words for other in written.values()):
            warn(
                f"{table.name}: '{table.header[column]}' is taken for a list, with its letters as yes and no. If it is "
                "none, name the lists with --lists."
            )


def _refuse_unnamed_counts(table: Table, lists: list[int]) -> None:
    """Rows that are all different are far more likely histories than people."""
    if table.cells[lists].duplicated().any():
        return
    for column, name in enumerate(table.header):
        if name and column not in lists and (~np.isnan(table.signed_numbers(table.cells[column]))).mean() > 0.6:
            raise InputError(
                f"{table.name}: no history repeats, so '{name}' may count the people with each. If so give "
                f"--columns count={name}; if each row is a person, add a column person_id."
            )
