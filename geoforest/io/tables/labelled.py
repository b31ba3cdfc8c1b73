"""Stata and SPSS files, whose numbers may have labels."""

import io
import re
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from geoforest._core.errors import warn
from geoforest.io import limits
from geoforest.io.tables.answers import NO_ANSWER, folded
from geoforest.io.tables.values import cell_text, yes_no
from geoforest.io.text import decode

STATA_MARK = re.compile(rb"<stata_dta>|[\x69-\x73][\x01\x02]\x01")
SPSS_MARKS = (b"$FL2", b"$FL3")
_UNICODE_STATA = re.compile(rb"<stata_dta><header><release>(?:11[89]|1[2-9]\d)")
_BYTE_FOR_BYTE = "ISO-8859-1"
_STATA_EPOCH = pd.Timestamp("1960-01-01")

Labels = Mapping[str, Mapping[Any, str]]
"""For each column, the label of each code."""


def read_stata(data: bytes, name: str, encoding: str | None) -> tuple[pd.DataFrame, bool]:
    """The table, and whether its encoding is a guess. pandas reads the values, since it knows all of Stata's dates."""
    import pyreadstat

    is_unicode = _UNICODE_STATA.match(data) is not None
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Encountered %tC")
        frame = pd.read_stata(io.BytesIO(data), convert_categoricals=False)
    _, about = pyreadstat.read_dta(io.BytesIO(data), metadataonly=True, encoding=None if is_unicode else _BYTE_FOR_BYTE)
    for column, style in about.original_variable_types.items():
        if style.startswith("%tC") and column in frame:
            frame[column] = _STATA_EPOCH + pd.to_timedelta(pd.to_numeric(frame[column]), unit="ms")
            warn(f"{name}: '{column}' counts leap seconds (%tC), which are ignored, so it may be up to 27 s late.")
    if is_unicode:
        return _with_labels(frame, about.variable_value_labels), False
    return _decoded(frame, about.variable_value_labels, name, encoding)


def read_spss(data: bytes, name: str, encoding: str | None) -> tuple[pd.DataFrame, bool]:
    """The table, and whether its encoding is a guess. Codes that the file declares missing are empty."""
    import pyreadstat

    _, about = pyreadstat.read_sav(io.BytesIO(data), metadataonly=True, encoding=_BYTE_FOR_BYTE)
    if (about.number_rows or 0) * about.number_columns > limits.MAX_TABLE_CELLS:
        raise ValueError(f"it is past the limit of {limits.MAX_TABLE_CELLS:,} cells")
    if encoding is None:
        try:
            frame, about = pyreadstat.read_sav(io.BytesIO(data))
            return _with_labels(frame, about.variable_value_labels), False
        except (pyreadstat.ReadstatError, UnicodeError):
            pass  # the file names the wrong encoding
    frame, about = pyreadstat.read_sav(io.BytesIO(data), encoding=_BYTE_FOR_BYTE)
    return _decoded(frame, about.variable_value_labels, name, encoding)


def _decoded(frame: pd.DataFrame, labels: Labels, name: str, encoding: str | None) -> tuple[pd.DataFrame, bool]:
    """Decode text that was read byte for byte, by the rules for a text file."""
    texts = [column for column in frame if frame[column].dtype.kind == "O"]
    found = {*frame.columns, *(label for own in labels.values() for label in own.values())}
    for column in texts:
        found.update(frame[column].dropna().unique())
    foreign = sorted(text for text in found if isinstance(text, str) and not text.isascii())
    if not foreign:
        return _with_labels(frame, labels), False
    # All together, because one short word may pass for UTF-8 by chance.
    divider = "\x1f"
    joined = divider.join(text.replace(divider, " ") for text in foreign)
    decoded = decode(joined.encode(_BYTE_FOR_BYTE), name, encoding)
    meant = dict(zip(foreign, decoded.content.split(divider), strict=True))
    for column in texts:
        frame[column] = frame[column].map(lambda cell: meant.get(cell, cell))
    labels = {column: {code: meant.get(text, text) for code, text in own.items()} for column, own in labels.items()}
    return _with_labels(frame, labels).rename(columns=meant), decoded.guessed


def _with_labels(frame: pd.DataFrame, labels: Labels) -> pd.DataFrame:
    for column, own in labels.items():
        if column in frame and frame[column].dtype.kind in "iuf":
            frame[column] = _labelled(frame[column], own)
    return frame


def _labelled(cells: pd.Series, labels: Mapping[Any, str]) -> pd.Series:
    """Labels replace the numbers that only stand for text, or for yes and no. Other numbers are codes, and stay.

    >>> _labelled(pd.Series([0, 1, 2, 98]), {0: "none", 98: "Don't know"}).tolist()
    ['0', '1', '2', "Don't know"]
    """
    names = pd.Series({code: text for code, text in labels.items() if not isinstance(code, str)}, dtype="str")
    declines = folded(names).isin(NO_ANSWER)
    answers = names[~declines]
    codes = np.setdiff1d(cells.dropna(), names.index[declines])
    if not len(codes):
        is_text = False
    elif {0, 1} <= set(yes_no(answers)):
        is_text = True
    else:
        # A subset of the data may lack some codes, so those with labels count as well.
        counts_up = _counts_up(codes) or _counts_up(np.union1d(codes, answers.index))
        mostly_labelled = np.isin(codes, answers.index).mean() > 0.5
        is_text = mostly_labelled and answers.is_unique and (counts_up or np.isfinite(yes_no(answers)).any())
    shown = names if is_text else names[declines]
    if not cells.isin(shown.index).any():
        return cells
    return cells.map(shown).fillna(cells.map(cell_text)).astype("str")


def _counts_up(codes: np.ndarray) -> bool:
    return codes[0] in (0, 1) and bool((np.diff(codes) == 1).all())
