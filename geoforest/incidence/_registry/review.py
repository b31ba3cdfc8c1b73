"""The review file, in which users say which village a doubtful name is."""

import codecs
import hashlib
from pathlib import Path
from typing import Any

import pandas as pd

from geoforest._core.errors import InputError, some
from geoforest._core.facts import gathering_facts
from geoforest.io.results.writing import write_csv
from geoforest.io.tables.answers import folded
from geoforest.io.tables.opening import open_table
from geoforest.io.tables.table import Table

REVIEW_FILE = "review.csv"
REVIEW_FORMAT = 1
NO_VILLAGE = "none"
COLUMNS = ["province", "district", "village", "records", "status", "candidates", "village_id", "key", "format"]
_ONLY_A_NOTE = "kept for its note"


def name_keys(names: pd.DataFrame) -> list[str]:
    """Each name in plain letters, which survive a spreadsheet that saves Lao script as question marks."""
    text = folded(names["province"] + "|" + names["district"] + "|" + names["village"])
    return ["k" + hashlib.sha256(each.encode()).hexdigest()[:12] for each in text]


def _open(source: Any, encoding: str | None) -> Table:
    table = open_table(
        source, "review", ("village_id",), encoding=encoding, other_names=COLUMNS, may_be_empty=True, is_result=True
    )
    version = _own_column(table, "format")
    if version is not None:
        newer = table.signed_numbers(table.cells[version]) > REVIEW_FORMAT
        table.refuse(newer, version, f"{REVIEW_FORMAT}, the format that this release reads,", "Upgrade geoforest.")
    has_names = _own_column(table, "key") is not None or _own_column(table, "village") is not None
    if _own_column(table, "village_id") is None or not has_names:
        raise InputError(f"{table.name}: needs the columns village and village_id. Start from a {REVIEW_FILE}.")
    return table


def _own_column(table: Table, name: str) -> int | None:
    """The user may have added a Status beside our status."""
    return table.header.index(name) if table.header.count(name) == 1 else table.named(name)


def _names(table: Table) -> pd.DataFrame:
    """Each row's name and key. A row that the user has added gets its key here."""
    found = {name: _own_column(table, name) for name in ("province", "district", "village", "key")}
    rows = pd.DataFrame(
        {name: "" if at is None else table.cells[at].astype("str") for name, at in found.items()},
        index=table.cells.index,
        dtype="str",
    )
    rows["key"] = rows["key"].where(rows["key"] != "", pd.Series(name_keys(rows), rows.index, dtype="str"))
    return rows


def read_decisions(source: Any, encoding: str | None = None) -> pd.DataFrame:
    """The rows whose village_id is filled in, by key."""
    table = _open(source, encoding)
    answer = _own_column(table, "village_id")
    assert answer is not None
    table = table.rows((table.text(answer) != "").to_numpy())
    rows = _names(table).assign(village_id=table.text(answer))
    clash = rows.groupby("key")["village_id"].transform("nunique") > 1
    table.refuse(clash, answer, "the same for rows of one name", "Keep one. In a row that you add, leave key empty.")
    return rows.drop_duplicates("key").set_index("key")


def refuse_losing_decisions(folder: Path, kept: pd.DataFrame) -> None:
    """Refuse to replace the folder's review file if it has decisions whose keys are not in `kept`."""
    typed = read_decisions(folder / REVIEW_FILE)
    lost = typed.loc[~typed.index.isin(kept.index), "village"]
    if len(lost):
        raise InputError(
            f"{folder / REVIEW_FILE}: has decisions ({some(lost)}) that --review lacks, and they would be lost. Copy "
            "them across, or delete this file."
        )


def write_review(rows: pd.DataFrame, path: Path) -> None:
    _write(rows.assign(format=REVIEW_FORMAT)[COLUMNS], path)


def _write(rows: pd.DataFrame, path: Path) -> None:
    """With the mark by which Excel knows UTF-8."""
    write_csv(rows, path)
    path.write_bytes(codecs.BOM_UTF8 + path.read_bytes())


def keep_review_notes(earlier: Path, draft: Path, encoding: str | None = None) -> None:
    """Carry the columns that the user added to the `earlier` folder's review file over to the `draft` folder's.

    A note on a name that is no longer up for review keeps a row of its own, at the end.
    """
    if not (earlier / REVIEW_FILE).is_file():
        return
    with gathering_facts(wanted=False):  # neither file is an input here
        typed = _open(earlier / REVIEW_FILE, encoding)
        notes = _added(typed)
        if notes.columns.empty:
            return
        fresh = _open(draft / REVIEW_FILE, None)
        noted = _names(typed).join(notes)[(notes != "").any(axis=1)]
    rows = fresh.cells.set_axis(fresh.header, axis=1)
    is_placed = noted["key"].isin(rows["key"]) & ~noted["key"].duplicated()
    rows = rows.join(noted[is_placed].set_index("key")[notes.columns], on="key")
    spare = noted[~is_placed].assign(status=_ONLY_A_NOTE, format=str(REVIEW_FORMAT))
    _write(pd.concat([rows, spare], ignore_index=True), draft / REVIEW_FILE)


def _added(table: Table) -> pd.DataFrame:
    """The user's own columns. One with no name, or with the name of another, gets a name."""
    own = {_own_column(table, name) for name in COLUMNS}
    added: dict[str, pd.Series] = {}
    for column, name in enumerate(table.header):
        if column in own:
            continue
        cells = table.text(column)
        if name or (cells != "").any():
            name = name or "note"
            while name in added or name in COLUMNS:
                name += "_2"
            added[name] = cells
    return pd.DataFrame(added, index=table.cells.index)
