"""The rows of a CSV file, byte for byte as pandas writes them, but a column at a time and so several times faster."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc


def csv_rows(frame: pd.DataFrame) -> bytes:
    """UTF-8, without the header."""
    columns = [_cells(column) for _, column in frame.items()]
    if len(columns) < 2 or frame.empty or any(column is None for column in columns):
        return frame.to_csv(index=False, header=False, lineterminator="\n").encode()
    rows = _joined(*(pc.fill_null(column, "") for column in columns), between=",")
    lines = pc.binary_join(pa.LargeListArray.from_arrays([0, len(rows)], rows), _text("\n"))
    return lines[0].as_buffer().to_pybytes() + b"\n"


def _text(value: str) -> Any:
    return pa.scalar(value, pa.large_string())


def _joined(*parts: Any, between: str = "") -> Any:
    return pc.binary_join_element_wise(*parts, _text(between))


def _cells(column: pd.Series) -> Any:
    """Null where a cell is empty. None for a column that is left to pandas."""
    if column.dtype == np.float64:
        return _floats(column.to_numpy())
    if column.dtype.kind not in "biu" and not isinstance(column.dtype, pd.StringDtype):
        return None
    cells = pa.array(column)
    cells = cells.combine_chunks() if isinstance(cells, pa.ChunkedArray) else cells
    if column.dtype.kind == "b":
        return pc.if_else(cells, _text("True"), _text("False"))
    cells = cells.cast(pa.large_string())
    special = pc.match_substring_regex(cells, '[,"\n\r\0]')
    if not pc.any(special).as_py():
        return cells
    if pc.any(pc.match_substring_regex(cells, "[\r\0]")).as_py():  # which each Python quotes in its own way
        return None
    return pc.if_else(special, _joined(_text('"'), pc.replace_substring(cells, '"', '""'), _text('"')), cells)


def _floats(values: np.ndarray) -> Any:
    """Arrow and Python choose the same digits, but not the same sizes from which to write an exponent."""
    cells, size = pa.array(values, from_pandas=True).cast(pa.large_string()), np.abs(values)
    if (whole := values == np.floor(values)).any():
        cells = pc.if_else(whole, _joined(cells, _text(".0")), cells)
    if (extreme := (size >= 1e9) | ((size < 1e-4) & (size > 0))).any():
        cells = pc.replace_with_mask(cells, extreme, pa.array(map(repr, values[extreme].tolist()), pa.large_string()))
    return cells
