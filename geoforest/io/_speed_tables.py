"""A user's speed table: TOML in the catalog's form, or a table of code and factor, class and speed_kmh, or both."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from geoforest._errors import Faults, InputError, suggest
from geoforest.io._paths import is_path
from geoforest.io._table import Table, table_from_frame
from geoforest.io._tables import open_table
from geoforest.io._toml import read_toml

_SECTIONS = {"factors": ("code", "factor"), "roads": ("class", "speed_kmh"), "rivers": ("class", "speed_kmh")}
_DESCRIPTIVE_KEYS = ("format", "kind", "title", "source", "notes", "legend")
_LARGEST = {"factor": 20, "speed_kmh": 1000}


class SpeedTable(NamedTuple):
    factors: dict[int, float]
    line_kmh: dict[str, float]


def read_speed_table(source: Any, label: str, reading: dict[str, Any]) -> SpeedTable:
    if is_path(source) and Path(source).suffix.lower() == ".toml":
        tables = _toml_tables(Path(source).expanduser())
    else:
        roles = ("code", "factor", "class", "speed_kmh")
        tables = [open_table(source, label, roles, columns=reading["columns"], encoding=reading["encoding"])]
    result, faults = SpeedTable({}, {}), Faults()
    for table in tables:
        factor, speed = table.find("factor"), table.find("speed_kmh")
        if factor is None and speed is None:
            raise table.lacks("factor", "speed_kmh")
        present = [column for column in (factor, speed) if column is not None]
        filled = np.any([table.is_filled(column) for column in present], axis=0)
        faults.attempt(table.refuse, ~filled, present[0], "filled in", "Give a number.")
        for column, role, pairs in ((factor, "factor", result.factors), (speed, "speed_kmh", result.line_kmh)):
            if column is not None:
                pairs.update(faults.attempt(_pairs, table, column, role) or {})
    faults.stop_if_any()
    return result


def _pairs(table: Table, column: int, role: str) -> dict[Any, float]:
    table = table.rows(table.is_filled(column))
    key_column = table.require("code" if role == "factor" else "class")
    if role == "factor":
        keys = pd.Series(table.numbers(key_column, whole=True).astype(int))
    else:
        keys = table.ids(key_column).str.lower()
    table.refuse_repeats(keys, key_column)
    numbers = table.numbers(column)
    table.refuse(
        numbers > _LARGEST[role],
        column,
        f"at most {_LARGEST[role]}",
        "A factor of 1 is full walking speed; speeds are in km/h.",
    )
    return dict(zip(keys.tolist(), numbers.tolist(), strict=True))


def _toml_tables(path: Path) -> list[Table]:
    tables = []
    for key, section in read_toml(path).items():
        if key in _SECTIONS and isinstance(section, dict):
            frame = pd.DataFrame(list(section.items()), columns=_SECTIONS[key])
            tables.append(table_from_frame(frame, f"{path} [{key}]"))
        elif key == "format" and section != 1:
            raise InputError(f"{path}: format = {section!r} is not one that this release reads. Upgrade geoforest.")
        elif key not in _DESCRIPTIVE_KEYS:
            raise InputError(f"{path}: '{key}' is not a section of a speed table. {suggest(key, _SECTIONS)}")
    if not tables:
        raise InputError(f"{path}: gives no speeds. Add a section [factors], [roads] or [rivers].")
    return tables
