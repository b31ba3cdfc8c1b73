"""The review file, in which users say which village a doubtful name is."""

import codecs
import hashlib
from pathlib import Path
from typing import Any

import pandas as pd

from geoforest._errors import InputError, some
from geoforest.io._answers import folded
from geoforest.io._tables import open_table
from geoforest.io._write import write_csv

REVIEW_FILE = "review.csv"
REVIEW_FORMAT = 1
NO_VILLAGE = "none"
COLUMNS = ["province", "district", "village", "records", "status", "candidates", "village_id", "key", "format"]


def name_keys(names: pd.DataFrame) -> list[str]:
    """Each name in plain letters, which survive a spreadsheet that saves Lao script as question marks."""
    text = folded(names["province"] + "|" + names["district"] + "|" + names["village"])
    return ["k" + hashlib.sha256(each.encode()).hexdigest()[:12] for each in text]


def read_decisions(source: Any, encoding: str | None = None) -> pd.DataFrame:
    """The rows whose village_id is filled in, by key."""
    table = open_table(source, "review", ("village_id",), encoding=encoding, other_names=COLUMNS, may_be_empty=True)
    if (version := table.named("format")) is not None:
        newer = table.signed_numbers(table.cells[version]) > REVIEW_FORMAT
        table.refuse(newer, version, f"{REVIEW_FORMAT}, the format that this release reads,", "Upgrade geoforest.")
    if (answer := table.named("village_id")) is None or table.named("key", "village") is None:
        raise InputError(f"{table.name}: needs the columns village and village_id. Start from a {REVIEW_FILE}.")
    table = table.rows((table.text(answer) != "").to_numpy())
    found = {name: table.named(name) for name in ("province", "district", "village", "village_id", "key")}
    rows = pd.DataFrame(
        {name: "" if at is None else table.cells[at].astype("str") for name, at in found.items()},
        index=table.cells.index,
        dtype="str",
    )
    rows["village_id"] = table.text(answer)
    rows["key"] = rows["key"].where(rows["key"] != "", pd.Series(name_keys(rows), rows.index, dtype="str"))
    clash = rows.groupby("key")["village_id"].transform("nunique") > 1
    table.refuse(clash, answer, "the same for rows of one name", "Keep one. In a row that you add, leave key empty.")
    return rows.drop_duplicates("key").set_index("key")


def refuse_losing_decisions(folder: Path, kept: pd.DataFrame) -> None:
    typed = read_decisions(folder / REVIEW_FILE)
    if len(lost := typed.loc[~typed.index.isin(kept.index), "village"]):
        raise InputError(
            f"{folder / REVIEW_FILE}: has decisions ({some(lost)}) that --review lacks, and they would be lost. Copy "
            "them across, or delete this file."
        )


def write_review(rows: pd.DataFrame, path: Path) -> None:
    """With the mark by which Excel knows UTF-8."""
    write_csv(rows.assign(format=REVIEW_FORMAT)[COLUMNS], path)
    path.write_bytes(codecs.BOM_UTF8 + path.read_bytes())
