"""Opening a table of any format, recognised by its content."""

import io
import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from geoforest._errors import InputError, some
from geoforest.io import _limits as limits
from geoforest.io._archives import ZIP_MARK, Archive, read_bytes
from geoforest.io._columns import keys_for, name_key
from geoforest.io._delimited import read_delimited
from geoforest.io._paths import existing_file, is_path, split_part
from geoforest.io._table import Table, table_from_frame
from geoforest.io._text import decode
from geoforest.io._values import yes_no
from geoforest.io._workbook import read_workbook

_OLD_EXCEL_MARK = b"\xd0\xcf\x11\xe0"
_TOTAL = re.compile(r"(?i)(?:(?:grand )?totals?|ລວມ(?:ທັງໝົດ)?|รวม) ?:?")
_STATA_MARK = re.compile(rb"<stata_dta>|[\x69-\x73][\x01\x02]\x01")


def open_table(
    source: Any,
    label: str,
    roles: Iterable[str],
    *,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    other_names: Iterable[str] = (),
    may_be_empty: bool = False,
) -> Table:
    """Open a path or a DataFrame. Its header is known by `roles` and `other_names`."""
    if isinstance(source, pd.DataFrame):
        table = table_from_frame(source, f"The {label} table", columns)
    elif is_path(source):
        path, sheet = split_part(source)
        data, name = read_bytes(existing_file(path)), str(path)
        if data.startswith(ZIP_MARK) and not (archive := Archive(data, name)).is_workbook:
            if len(archive.members) != 1:
                raise InputError(f"{name}: holds {some(archive.members) or 'nothing'}. Name a single table.")
            data = archive.read(archive.members[0])
        known = keys_for(roles, columns) | set(map(name_key, other_names))
        table = replace(parse_table(data, name, known, encoding, sheet), renamed=columns or {})
        _refuse_long_rows(table)
    else:
        raise InputError(f"{label}: expected a path or a DataFrame, not {type(source).__name__}.")
    if not len(table) and may_be_empty:
        return table
    if not len(table):
        raise InputError(f"{table.name}: there are no rows below the header {some(table.header)}. Export it again.")
    if total := [cell for cell in table.cells.iloc[-1] if isinstance(cell, str) and _TOTAL.fullmatch(cell)]:
        raise InputError(
            f"{table.name}: {table.row_word} {table.cells.index[-1]} ('{total[0]}') is a row of totals. Remove it."
        )
    return table


def is_binary_table(data: bytes) -> bool:
    return data.startswith((ZIP_MARK, b"PAR1", _OLD_EXCEL_MARK)) or _STATA_MARK.match(data) is not None


def parse_table(
    data: bytes, name: str, known: Collection[str], encoding: str | None, sheet: str | None = None
) -> Table:
    if not is_binary_table(data):
        return read_delimited(decode(data, name, encoding), name, known)
    if data.startswith(_OLD_EXCEL_MARK):
        raise InputError(f"{name}: this is an old or password-protected Office file. Save it as .xlsx or CSV.")
    if data.startswith(ZIP_MARK):
        if not Archive(data, name).is_workbook:
            raise InputError(
                f"{name}: this is an archive within an archive, or not an .xlsx workbook. Unpack it, or save it as CSV."
            )
        return read_workbook(data, name, known, sheet)
    return table_from_frame(_read_typed(data, name), name)


def _read_typed(data: bytes, name: str) -> pd.DataFrame:
    kind = "Parquet" if data.startswith(b"PAR1") else "Stata"
    try:
        if kind == "Stata":
            return _read_stata(data)
        import pyarrow.parquet

        size = pyarrow.parquet.ParquetFile(io.BytesIO(data)).metadata
        if size.num_rows * size.num_columns > limits.MAX_TABLE_CELLS:
            raise ValueError(f"it is past the limit of {limits.MAX_TABLE_CELLS:,} cells")
        return pd.read_parquet(io.BytesIO(data))
    except Exception as error:  # both readers raise many kinds of error on a damaged file
        raise InputError(f"{name}: cannot be read as a {kind} file ({error}). Export it again, or as CSV.") from None


def _read_stata(data: bytes) -> pd.DataFrame:
    """Labels replace the numbers that only stand for text, or for yes and no. Other numbers are codes, and stay."""
    frame = pd.read_stata(io.BytesIO(data), convert_categoricals=False)
    with pd.read_stata(io.BytesIO(data), iterator=True) as reader:
        any_labels = bool(reader.value_labels())
    for name in frame.select_dtypes("number").columns if any_labels else []:
        try:
            labels = pd.read_stata(io.BytesIO(data), columns=[name])[name]
        except ValueError:  # two codes share a label, as villages do
            continue
        codes = np.unique(frame[name].dropna())
        if isinstance(labels.dtype, pd.CategoricalDtype) and len(codes):
            counts_up = codes[0] in (0, 1) and (np.diff(codes) == 1).all()
            if counts_up or np.isfinite(yes_no(pd.Series(labels.cat.categories))).any():
                frame[name] = labels
    return frame


def _refuse_long_rows(table: Table) -> None:
    if table.lengths is None:
        return
    named = max((column + 1 for column, name in enumerate(table.header) if name), default=0)
    long = np.flatnonzero(table.lengths > named)
    if len(long):
        raise InputError(
            f"{table.name}: line {some(table.cells.index[long])} has {table.lengths[long[0]]} values under {named} "
            "column names. Name every column, and put quotes around any value that holds the separator, such as a "
            "number with a decimal comma."
        )
