"""A column of text as the bytes that Arrow holds.

Loggers write millions of cells that are all alike. Looking at all their bytes at once settles most questions about them
about ten times faster than matching a pattern against each cell.
"""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pandas.api.extensions import ExtensionArray

_DIGITS_AS_ZERO = bytes.maketrans(b"123456789", b"0" * 9)
_TEXT = pd.StringDtype("pyarrow", na_value=np.nan)


def as_arrow(text: pd.Series) -> pa.LargeStringArray:
    """The cells in one array."""
    cells = pa.array(text.array)
    if cells.type != pa.large_string():
        cells = cells.cast(pa.large_string())
    if not isinstance(cells, pa.ChunkedArray):
        return cells
    return cells.chunk(0) if cells.num_chunks == 1 else cells.combine_chunks()


def from_arrow(cells: pa.Array | pa.ChunkedArray) -> ExtensionArray:
    """The cells as pandas holds text, without the checks of `pd.array`, which take longer than a logger's column."""
    return _TEXT.__from_arrow__(cells)  # type: ignore[attr-defined]


def all_bytes(cells: pa.LargeStringArray) -> bytes:
    """The cells one after another, in UTF-8. A missing cell may have left bytes among them.

    >>> all_bytes(as_arrow(pd.Series(["ab", "", "c", "d"]))[1:])
    b'cd'
    """
    _, offsets, data = cells.buffers()
    if not len(cells) or data is None:
        return b""
    edges = np.frombuffer(offsets, np.int64, cells.offset + len(cells) + 1)[cells.offset :]
    return data[int(edges[0]) : int(edges[-1])].to_pybytes()


def in_one_layout(cells: pa.LargeStringArray) -> np.ndarray | None:
    """A row of bytes for each cell, if the cells differ only in their digits. Otherwise None.

    >>> in_one_layout(as_arrow(pd.Series(["09:30", "17:45"]))).shape
    (2, 5)
    >>> in_one_layout(as_arrow(pd.Series(["09:30", "7:45 "]))) is None
    True
    """
    if not len(cells) or cells.null_count or np.ptp(pc.binary_length(cells).to_numpy()):
        return None
    written = all_bytes(cells)
    width = len(written) // len(cells)
    layouts = written.translate(_DIGITS_AS_ZERO)
    if layouts != layouts[:width] * len(cells):
        return None
    return np.frombuffer(written, np.uint8).reshape(len(cells), width)


def side_by_side(left: pd.Series, between: str, right: pd.Series) -> pd.Series:
    """`left + between + right` for two columns of text with the same rows."""
    cells = pc.binary_join_element_wise(as_arrow(left), as_arrow(right), pa.scalar(between, pa.large_string()))
    return pd.Series(from_arrow(cells), index=left.index, copy=False)
