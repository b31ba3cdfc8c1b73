"""A table that was read, as an ordinary frame to hand back with columns added."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from geoforest.io.tables.table import Table
from geoforest.io.tables.values import floats

_CODE = r"[-+]?0\d|\d{16}"  # as a number it would lose its leading zero, or its last digits


def as_frame(table: Table, ids: Collection[int | None] = ()) -> pd.DataFrame:
    """Plain numbers and True or False get their types back; `ids` and all else stay as they were written."""
    columns = {}
    for position, name in enumerate(table.header):
        cells = table.cells[position]
        if name and name not in columns:
            columns[name] = cells if position in ids or cells.dtype != "str" else _typed(cells)
    return pd.DataFrame(columns).reset_index(drop=True)


def _typed(cells: pd.Series) -> pd.Series:
    """A column of text as booleans, integers or floats, if that loses nothing."""
    filled = cells != ""
    if not filled.any():
        return cells
    if cells[filled].isin(["True", "False"]).all():
        is_true = cells == "True"
        return is_true if filled.all() else is_true.astype("boolean").where(filled)
    numbers = pd.Series(floats(cells), cells.index)
    if numbers[filled].isna().any() or cells.str.match(_CODE).any():
        return cells
    return numbers.astype(np.int64) if cells.str.fullmatch(r"-?\d+").all() else numbers
