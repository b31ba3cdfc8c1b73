"""The repeats of an ODK or Kobo form, such as a household's members, joined to the form that they belong to."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from geoforest._core.errors import InputError, counted, some, warn
from geoforest.io.tables.forms import is_export, is_repeat
from geoforest.io.tables.header import keys_in
from geoforest.io.tables.table import Table
from geoforest.io.tables.values import as_text


class _Link(NamedTuple):
    child: str
    parent: str


# Kobo numbers the forms afresh in each export, so the parent's uuid is compared too.
_ODK = _Link("PARENT_KEY", "KEY")
_KOBO = _Link("_parent_index", "_index")
_KOBO_UUID = _Link("_submission__uuid", "_uuid")
_LONGEST_HEADER_BYTES = 2**20
_MOST_NEIGHBOURS = 200


def has_odk_key(data: bytes) -> bool:
    """Whether a CSV file is one of the tables of an ODK export."""
    return re.match(rb"[^\n]*\bKEY\b", data[:_LONGEST_HEADER_BYTES]) is not None


def related_files(path: Path) -> list[Path]:
    """The CSV files beside this one that could hold the forms that its rows belong to."""
    if path.suffix.lower() != ".csv":
        return []
    own = _first_line(path)
    links = [link for link in (_ODK, _KOBO) if link.child.encode() in own]
    if not links:
        return []
    beside = sorted(other for other in path.parent.glob("*.[cC][sS][vV]") if other != path)[:_MOST_NEIGHBOURS]
    return [other for other in beside if links[0].parent.encode() in _first_line(other)]


def _first_line(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.readline(_LONGEST_HEADER_BYTES).replace(b"\x00", b"")
    except OSError:  # reading it as a table says why
        return b""


def choose_from_export(tables: Mapping[str, Table], known: Collection[str], name: str) -> str | None:
    """The repeat that has most of the wanted columns that the main form lacks, else the main form.

    None if the tables are not one form and its repeats.
    """
    forms = [title for title, table in tables.items() if is_export(table.header) and not is_repeat(table.header)]
    repeats = [title for title, table in tables.items() if is_repeat(table.header)]
    if len(forms) != 1 or not repeats:
        return None
    wanted = {title: _answer_keys(tables[title]).intersection(known) for title in [*forms, *repeats]}
    added = {title: len(wanted[title] - wanted[forms[0]]) for title in repeats}
    # Where both have a wanted column, such as the age of the head and of each member, only the user knows.
    best = [title for title in repeats if wanted[title] and added[title] == max(added.values())]
    if not best:
        return forms[0]
    if len(best) > 1 or not added[best[0]]:
        choices = best if added[best[0]] else [*best, *forms]
        raise InputError(f"{name}: {some(map(repr, choices))} could each be meant. Name one: {name}#{choices[0]}")
    return best[0]


def _answer_keys(table: Table) -> set[str]:
    return keys_in([name for column, name in enumerate(table.header) if column not in table.metadata])


def join_to_parents(table: Table, others: Mapping[str, Table]) -> Table:
    """Give each row of a repeat the columns of its form, and so on upwards. Any other table comes back as it is."""
    title = _parent_title(table, others) if is_repeat(table.header) and len(table) else None
    if title is None:
        return table
    parent = join_to_parents(others[title], {other: each for other, each in others.items() if other != title})
    link = _link_of(table)
    own_keys = _keys(table, link.child)
    parent_keys = _keys(parent, link.parent)
    parent.refuse_repeats(parent_keys, parent.header.index(link.parent))
    rows = pd.Index(parent_keys).get_indexer(own_keys)
    remedy = "Export both tables again, at the same time."
    table.refuse(rows < 0, table.header.index(link.child), f"a row of '{title}'", remedy)
    if childless := len(parent) - len(set(rows)):
        warn(f"{table.name}: no row belongs to {counted(childless, 'form')} of '{title}', which therefore add nobody.")

    taken = {*table.keys, *table.question_keys}
    header = list(table.header)
    columns = {column: table.cells[column] for column in range(len(header))}
    for column, name in enumerate(parent.header):
        if name and (parent.keys[column] in taken or parent.question_keys[column] in taken):
            if column in parent.metadata:
                continue
            name = f"{name}_parent"
        columns[len(header)] = parent.cells[column].iloc[rows].set_axis(table.cells.index)
        header.append(name)
    parts = (*table.parts, *parent.parts)
    return replace(table, header=header, cells=pd.DataFrame(columns), lengths=None, parts=parts)


def _link_of(table: Table) -> _Link:
    return _ODK if _ODK.child in table.header else _KOBO


def _keys(table: Table, name: str) -> pd.Series:
    return as_text(table.cells[table.header.index(name)]).str.replace(r"\.0$", "", regex=True)


def _parent_title(table: Table, others: Mapping[str, Table]) -> str | None:
    link = _link_of(table)
    titles = [title for title, other in others.items() if link.parent in other.header]
    if link == _KOBO:
        stated = set(_keys(table, "_parent_table_name")) if "_parent_table_name" in table.header else set()
        # Excel cuts a sheet's name to 31 letters.
        named = [title for title in titles if any(title.removesuffix(".csv")[:28] == each[:28] for each in stated)]
        titles = named or [title for title in titles if not is_repeat(others[title].header)]
        titles = [title for title in titles if _same_forms(table, others[title])]
    titles = [title for title in titles if _keys(table, link.child).isin(_keys(others[title], link.parent)).any()]
    if len(titles) > 1:
        raise InputError(
            f"{table.name}: its rows could belong to each of {some(map(repr, titles))}. Keep only one of those "
            "beside it."
        )
    return titles[0] if titles else None


def _same_forms(table: Table, parent: Table) -> bool:
    """Whether Kobo's row numbers lead to the right forms, as far as the uuids tell."""
    if _KOBO_UUID.child not in table.header or _KOBO_UUID.parent not in parent.header:
        return True
    uuid_of = dict(zip(_keys(parent, _KOBO.parent), _keys(parent, _KOBO_UUID.parent), strict=True))
    found = _keys(table, _KOBO.child).map(uuid_of)
    return bool((found.isna() | (found == _keys(table, _KOBO_UUID.child))).all())
