"""A table that was read, as an ordinary frame to hand back with columns added."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from geoforest.io.tables.table import Table
from geoforest.io.tables.values import floats


def as_frame(table: Table, ids: Collection[int | None] = ()) -> pd.DataFrame:
    """Plain numbers and True or False get their types back; `ids` and all else stay as they were written."""
    columns = {}
    for position, name in enumerate(table.header):
        cells = table.cells[position]
        if name and name not in columns:
            columns[name] = cells if position in ids or cells.dtype != "str" else _typed(cells)
    return pd.DataFrame(columns).reset_index(drop=True)


def _typed(cells: pd.Series) -> pd.Series:
    filled = cells != ""
    if not filled.any():
        return cells
    if cells[filled].isin(["True", "False"]).all():
        return cells == "True" if filled.all() else (cells == "True").astype("boolean").where(filled)
    numbers = pd.Series(floats(cells), cells.index)
    if numbers[filled].isna().any() or cells.str.match(r"[-+]?0\d|\d{16}").any():
        return cells
    return numbers.astype(np.int64) if cells.str.fullmatch(r"-?\d+").all() else numbers
