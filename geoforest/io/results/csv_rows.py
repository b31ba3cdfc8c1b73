"""The rows of a CSV file, byte for byte as pandas writes them, but made a column at a time with Arrow.

For the tables of `gps trips` this takes a third of pandas' time or less (benchmarks/writers.py). Arrow's own CSV writer
would quote all text, and write true for True and 1 for 1.0. So it is given cells that are text already.
"""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as arrow_csv

from geoforest.io.characters import all_bytes

_NEED_CARE = ',"\n\r\0'
_LEFT_TO_PANDAS = "[\r\0]"  # each version of Python quotes these in its own way
# Between these sizes, neither Arrow nor Python writes an exponent.
_SMALLEST_PLAIN = 1e-4
_LARGEST_PLAIN = 1e9


def csv_rows(frame: pd.DataFrame) -> bytes:
    r"""UTF-8, without the header. A table that has any other column than numbers, booleans and text goes to pandas.

    >>> csv_rows(pd.DataFrame({"village": ["Dong, old", "Nakham"], "hours": [2.0, None]}))
    b'"Dong, old",2.0\nNakham,\n'
    """
    columns = [_cells(column) for _, column in frame.items()]
    has_one_column = len(columns) < 2  # then pandas quotes an empty cell, so that its row is not a blank line
    if has_one_column or frame.empty or any(column is None for column in columns):
        return frame.to_csv(index=False, header=False, lineterminator="\n").encode()
    try:
        return _unquoted_rows(columns)
    except pa.ArrowInvalid:  # some cell is in quotes
        return _any_rows(columns)


def _unquoted_rows(columns: list[pa.Array]) -> bytes:
    """Four times as fast as `_any_rows`."""
    text = pa.BufferOutputStream()
    table = pa.table(columns, names=[""] * len(columns))
    arrow_csv.write_csv(table, text, arrow_csv.WriteOptions(include_header=False, quoting_style="none"))
    return text.getvalue().to_pybytes()


def _any_rows(columns: list[pa.Array]) -> bytes:
    filled = [pc.fill_null(column, "") for column in columns]
    rows = _joined(*filled, between=",")
    # Arrow joins only the items of a list, so all the rows are made into one list.
    one_list = pa.LargeListArray.from_arrays([0, len(rows)], rows)
    (text,) = pc.binary_join(one_list, _text("\n"))
    return text.as_buffer().to_pybytes() + b"\n"


def _text(value: str) -> pa.Scalar:
    return pa.scalar(value, pa.large_string())


def _joined(*parts: pa.Array | pa.Scalar, between: str = "") -> pa.Array:
    """For each row, its parts one after another."""
    return pc.binary_join_element_wise(*parts, _text(between))


def _cells(column: pd.Series) -> pa.Array | None:
    """The text of each cell, null where it is empty. None for a column that is left to pandas."""
    if column.dtype == np.float64:
        return float_texts(column.to_numpy())
    is_boolean = column.dtype.kind == "b"
    is_integer = column.dtype.kind in "iu"
    if not (is_boolean or is_integer or isinstance(column.dtype, pd.StringDtype)):
        return None
    cells = pa.array(column)
    if isinstance(cells, pa.ChunkedArray):
        cells = cells.combine_chunks()
    if is_boolean:
        return pc.if_else(cells, _text("True"), _text("False"))
    return _quoted_where_needed(cells.cast(pa.large_string()))


def _quoted_where_needed(cells: pa.Array) -> pa.Array | None:
    written = all_bytes(cells)
    if not any(mark in written for mark in _NEED_CARE.encode()):
        return cells
    needs_care = pc.match_substring_regex(cells, f"[{_NEED_CARE}]")
    if pc.any(pc.match_substring_regex(cells, _LEFT_TO_PANDAS)).as_py():
        return None
    quote = _text('"')
    quoted = _joined(quote, pc.replace_substring(cells, '"', '""'), quote)
    return pc.if_else(needs_care, quoted, cells)


def float_texts(values: np.ndarray) -> pa.Array:
    """Arrow chooses the same digits as Python. It differs in leaving out ".0", and in when it writes an exponent."""
    cells = pa.array(values, from_pandas=True).cast(pa.large_string())
    is_whole = values == np.floor(values)
    if is_whole.any():
        cells = pc.if_else(is_whole, _joined(cells, _text(".0")), cells)
    size = np.abs(values)
    is_extreme = (size >= _LARGEST_PLAIN) | ((size < _SMALLEST_PLAIN) & (size > 0))
    if is_extreme.any():
        by_python = [repr(value) for value in values[is_extreme].tolist()]
        cells = pc.replace_with_mask(cells, is_extreme, pa.array(by_python, pa.large_string()))
    return cells
