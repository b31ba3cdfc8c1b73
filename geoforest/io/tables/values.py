"""From cells to text, numbers, degrees and yes or no. What cannot be read comes back missing."""

import datetime
import re
import unicodedata
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from geoforest.io.characters import all_bytes, as_arrow
from geoforest.io.tables.languages import word_list

_PLAIN = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,3})?"
_OF_BARE_NUMBER = b"0123456789.-"
_PART = r"[0-9]{1,3}(?:\.[0-9]+)?"
_SEXAGESIMAL = re.compile(
    rf"(?P<before>[NSEW])? ?(?P<sign>[-+])? ?(?P<degrees>{_PART})"
    rf"(?:(?: ?(?:°|DEG|D|:|-) ?| )(?P<minutes>{_PART})"
    rf"(?:(?: ?(?:'|MIN|M|:|-) ?| )(?P<seconds>{_PART}) ?(?:''|\")?| ?')?"
    r"| ?(?:°|DEG))? ?(?P<after>[NSEW])?"
)
_LONGEST_COORDINATE = 60
# Minus signs, and the quotes and rings that stand for minutes, seconds and degrees.
_TYPOGRAPHY = str.maketrans("\u2212\u2013\u2010\u2019\u2018\u2032\u00b4\u201d\u201c\u02da\u00ba", "---''''\"\"°°")
# English, French, Spanish, Portuguese, German, Indonesian, Vietnamese, Lao and Thai, with Excel's TRUE and FALSE.
_YES = word_list(
    "1|yes|y|true|t|x|✓|✔|√|oui|vrai|si|sí|verdadero|sim|verdadeiro|ja|wahr|ya|iya|benar|có|co|vâng|đúng|rồi"
    "|ແມ່ນ|ແມ່ນແລ້ວ|ມີ|ເຄີຍ|ใช่|มี|เคย|จริง"
)
_NO = word_list(
    "0|no|n|false|f|non|faux|falso|não|nao|nein|falsch|tidak|tdk|bukan|salah|không|khong|sai|chưa"
    "|ບໍ່|ບໍ່ແມ່ນ|ບໍ່ມີ|ບໍ່ເຄີຍ|ไม่|ไม่ใช่|ไม่มี|ไม่เคย|เท็จ"
)
_NUMBERED_ANSWER = r"^[0-2] ?[-.=:)] ?([^\d\s].+)"  # such as "2. Non"
# A letter has its meaning only beside its partner: T is true beside F, and "tidak" beside Y.
_LETTER_PAIRS = ("yn", "tf", "sn", "on", "vf", "yt", "ck", "jn", "bs")


def cell_text(value: Any) -> str:
    """A typed cell as a CSV file would hold it. The number 12.0 is the id 12."""
    if isinstance(value, str):
        return unicodedata.normalize("NFC", value.replace("\x00", ""))
    if value is None or (pd.api.types.is_scalar(value) and pd.isna(value)):
        return ""
    if isinstance(value, float | np.floating):
        return str(int(value)) if float(value).is_integer() else repr(float(value))
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    return str(value)


def as_text(cells: pd.Series) -> pd.Series:
    """A column as `cell_text` gives its cells. Nothing is missing: an empty cell is ""."""
    if cells.dtype == "str" and not as_arrow(cells).null_count:
        return cells
    if cells.dtype.kind in "iu" or cells.dtype == np.float64:  # numbers often repeat, so each is written once
        number_of_row, distinct = pd.factorize(cells, use_na_sentinel=False)
        texts = pd.array([cell_text(number) for number in distinct], "str")
        return pd.Series(texts.take(number_of_row), index=cells.index)
    return pd.Series([cell_text(value) for value in cells], index=cells.index, dtype="str")


def typed_plainly(text: str) -> str:
    """Undo typography: full-width and Lao digits, minus signs, curly quotes and unusual spaces."""
    text = unicodedata.normalize("NFKC", text.translate(_TYPOGRAPHY)).translate(_TYPOGRAPHY)
    return re.sub(r"\d", lambda digit: str(int(digit[0])), text)


def plain_text(cells: pd.Series) -> pd.Series:
    """A column as text, with ASCII digits, minus signs, quotes and spaces."""
    text = as_text(cells)
    return text if all_bytes(as_arrow(text)).isascii() else text.map(typed_plainly).astype("str")


def floats(text: pd.Series) -> np.ndarray:
    """Finite numbers written with a decimal point and nothing else."""
    column = pa.array(text, pa.large_string())
    readable = pc.if_else(pc.match_substring_regex(column, f"^{_PLAIN}$"), column, None)
    result = pc.cast(pc.utf8_ltrim(readable, "+"), pa.float64()).to_numpy(zero_copy_only=False)
    return np.where(np.isfinite(result), result, np.nan)


def measurements(cells: pd.Series) -> np.ndarray:
    """Numbers that nobody writes with a thousands separator, so that a comma is a decimal mark."""
    if cells.dtype.kind in "iuf":
        result = cells.to_numpy(float, na_value=np.nan)
    elif (bare := bare_numbers(as_text(cells))) is not None:
        result = bare
    else:
        result = floats(plain_text(cells).str.replace(",", ".", regex=False))
    return np.where(np.isfinite(result), result, np.nan)


def bare_numbers(text: pd.Series) -> np.ndarray | None:
    """The numbers of a column that needs no cleaning, or that is empty. None for any other."""
    column = as_arrow(text)
    written = all_bytes(column)
    if not written:
        return np.full(len(column), np.nan)
    if written.translate(None, delete=_OF_BARE_NUMBER) or not pc.binary_length(column).to_numpy().all():
        return None
    try:
        return column.cast(pa.float64()).to_numpy()
    except pa.ArrowInvalid:  # such as 1.234.567, or a lone dash
        return None


def has_only_digits(text: pd.Series) -> bool:
    """Whether a column has nothing but digits, points and minus signs."""
    return not all_bytes(as_arrow(text)).translate(None, delete=_OF_BARE_NUMBER)


def may_have_thousands(text: pd.Series) -> bool:
    """Whether any cell ends in a point and three characters, as 1.250 does."""
    fourth_from_end = pc.binary_slice(as_arrow(text).view(pa.large_binary()), -4, -3)
    return b"." in all_bytes(fourth_from_end)


def numbers(cells: pd.Series, *, whole: bool = False, decimal_mark: str | None = None) -> tuple[np.ndarray, np.ndarray]:
    """Numbers in any locale, and a mask of those such as 1,234 that nothing settles.

    Every cell is read twice: with a decimal point, and with a decimal comma. Where the two readings differ, the
    column's other cells decide, or else `decimal_mark`, which is what the rest of the table uses.

    >>> numbers(pd.Series(["1.234,5", "2,000", "7"]))[0].tolist()
    [1234.5, 2.0, 7.0]
    """
    if cells.dtype.kind in "iuf":
        cells = as_text(cells)
        decimal_mark = "."
    text = plain_text(cells)
    if text.str.fullmatch("[0-9]+").all():  # years and counts have no marks to settle
        return floats(text), np.zeros(len(text), bool)
    with_point = _read_with_marks(text, decimal=".", thousands=",")
    with_comma = _read_with_marks(text, decimal=",", thousands=".")
    differ = np.abs(with_point - with_comma) > 0

    def fits(reading: np.ndarray) -> np.ndarray:
        is_fraction_of_count = whole & differ & (reading % 1 > 0)  # a count written 2,080 cannot be 2.08
        return np.isfinite(reading) & ~is_fraction_of_count

    # A cell that only one mark can explain settles the column.
    point_fits = fits(with_point)
    comma_fits = fits(with_comma)
    needs_point = (point_fits & ~comma_fits).any()
    needs_comma = (comma_fits & ~point_fits).any()
    if needs_point != needs_comma and (decimal_mark is None or not whole):
        decimal_mark = "." if needs_point else ","
    if decimal_mark is None and not whole and not text[differ].str.contains(",", regex=False).any():
        decimal_mark = "."

    ambiguous = differ & (decimal_mark is None)
    chosen = with_comma if decimal_mark == "," else with_point
    result = np.where(differ, chosen, np.fmax(with_point, with_comma))  # fmax takes whichever is not NaN
    unreadable = ambiguous | (whole & (result % 1 > 0))
    return np.where(unreadable, np.nan, result), ambiguous


def _read_with_marks(text: pd.Series, *, decimal: str, thousands: str) -> np.ndarray:
    """NaN where a cell does not fit these marks. A space or an apostrophe may always stand between thousands."""
    between = f"[{thousands} ']"
    is_grouped = text.str.fullmatch(rf"[-+]?[1-9][0-9]{{0,2}}(?:{between}[0-9]{{3}})+(?:[{decimal}][0-9]*)?")
    bare = text.mask(is_grouped, text.str.replace(between, "", regex=True))
    spoilt = bare.str.replace(thousands, "?", regex=False)  # a mark that is left is out of place
    return floats(spoilt.str.replace(decimal, ".", regex=False))


def degrees(cells: pd.Series, hemispheres: str) -> np.ndarray:
    """Decimal degrees, or degrees, minutes and seconds. `hemispheres` is "NS" or "EW".

    >>> degrees(pd.Series(["14°30'36\\"N", "-14,51", "14 30.6 S", "-14.51S", "14.51E"]), "NS").tolist()
    [14.51, -14.51, -14.51, -14.51, nan]
    """
    result = measurements(cells)
    unread = np.isnan(result)
    if unread.any() and cells.dtype.kind not in "iuf":
        result[unread] = [_sexagesimal(cell, hemispheres) for cell in plain_text(cells[unread])]
    return result


def _sexagesimal(text: str, hemispheres: str) -> float:
    """Degrees from one cell with minutes, seconds or a hemisphere. NaN if it is unreadable or contradicts itself."""
    if len(text) >= _LONGEST_COORDINATE:
        return np.nan
    match = _SEXAGESIMAL.fullmatch(" ".join(text.upper().replace(",", ".").split()))
    if match is None:
        return np.nan
    positive, negative = tuple(hemispheres)
    letter = (match["before"] or "") + (match["after"] or "")
    has_minus = match["sign"] == "-"
    if letter not in ("", positive, negative) or (has_minus and letter == positive):
        return np.nan
    parts = [match[name] for name in ("degrees", "minutes", "seconds") if match[name]]
    # Only the last part may have decimals, and minutes and seconds stay below 60.
    if any("." in part for part in parts[:-1]) or any(float(part) >= 60 for part in parts[1:]):
        return np.nan
    size = sum(float(part) / 60**position for position, part in enumerate(parts))
    return -size if has_minus or letter == negative else size


def yes_no(cells: pd.Series) -> np.ndarray:
    """1.0 for yes and 0.0 for no, in their usual spellings. Give a whole column, which settles its single letters.

    >>> yes_no(pd.Series(["S", "N", "Sim"])).tolist(), yes_no(pd.Series(["Y", "T"])).tolist()
    ([1.0, 0.0, 1.0], [1.0, 0.0])
    """
    text = plain_text(cells).str.casefold().str.replace(_NUMBERED_ANSWER, r"\1", regex=True)
    number = measurements(text)
    is_yes = text.isin(_YES).to_numpy() | (number == 1)
    is_no = text.isin(_NO).to_numpy() | (number == 0)
    letters = set(text[text.str.fullmatch("[a-z]")].unique())
    for yes, no in map(tuple, _LETTER_PAIRS):
        if letters == {yes, no}:
            is_yes |= (text == yes).to_numpy()
            is_no |= (text == no).to_numpy()
    return np.select([is_no, is_yes], [0.0, 1.0], np.nan)
