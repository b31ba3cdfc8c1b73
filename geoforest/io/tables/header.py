"""Finding the header among titles, banners and blank rows, and joining the rows of a header that has several."""

import re
import statistics
from collections.abc import Collection, Sequence
from typing import NamedTuple

from geoforest.io.tables.columns import name_key

ROWS_SEARCHED = 200
NO_NAME = re.compile(r"Unnamed: \d+(?:_level_\d)?|\.\.\.\d+")
"""What pandas and R call a column that had no name."""
_DATA = re.compile(r"[-+]?\d[\d.,:/ -]*")
_YEAR = re.compile(r"(?:19|20|25)\d\d")
_PERIOD = re.compile(rf"{_YEAR.pattern}(?:-?[01]\d(?:-\d\d)?)?")
_NOTE = re.compile(r"\(.*\)|\[.*\]|#[a-z]\w*(?: ?\+\w+)*")  # a unit, or a tag of the Humanitarian Exchange Language
_COLUMNS_SEARCHED = 500
_ROWS_COMPARED = 30
_MOST_HEADER_ROWS = 4


class Header(NamedTuple):
    """A row that could be the header. The greatest is the likeliest."""

    known_names: int
    fit: float
    """The share of the rows below that are as long as this one."""
    width: int
    row: int
    """The last row, if the header has several."""
    joined_names: list[str] | None = None
    """The names of a header that has several rows."""


def find_header(rows: Sequence[Sequence[str]], known: Collection[str]) -> Header | None:
    """The row with most known names; failing that, the first that is as full as those below.

    The rows are tried from the top. A later row replaces the best so far only if it has more known names.
    """
    filled = [[cell for cell in map(str.strip, row[:_COLUMNS_SEARCHED]) if cell] for row in rows[:ROWS_SEARCHED]]
    occupied = [index for index, cells in enumerate(filled) if cells]
    best: Header | None = None
    for position, index in enumerate(occupied):
        if best is not None and (index <= best.row or _is_all_data(filled[index])):
            continue
        names = None
        last = index
        if position < _ROWS_COMPARED and not any(map(_is_data, filled[index])):
            names, last = _join_rows(rows, index, known)
        cells = filled[index] if names is None else [name for name in names if name]

        words = [cell for cell in cells if not _DATA.fullmatch(cell)]
        if best is None and not rows[index][0].strip() and len(cells) > 1 and all(map(_PERIOD.fullmatch, cells)):
            words = cells  # years or months beside an empty corner
        # The first row of an export has groups before its names.
        may_have_groups = names is not None or best is None
        known_names = len(keys_in(words, in_groups=may_have_groups).intersection(known))
        if not words or (best is not None and known_names <= best.known_names):
            continue

        below = [other for other in occupied[position + 1 : position + 1 + _ROWS_COMPARED] if other > last]
        usual_width = statistics.median_high(len(filled[other]) for other in below) if below else 0
        # R and pandas leave the column of row numbers unnamed.
        width = len(cells) if rows[index][0].strip() else len(cells) + 1
        if known_names >= 2 or width >= usual_width:
            fit = statistics.fmean(len(rows[other]) == len(rows[index]) for other in below) if below else 1.0
            best = Header(known_names, fit if len(cells) > 1 else 0.0, len(cells), last, names)
    return best


def keys_in(names: Sequence[str], *, in_groups: bool = True) -> set[str]:
    """The keys by which a row's names could be known.

    >>> sorted(keys_in(["patient/age", "Sex"]))
    ['age', 'patientage', 'sex']
    """
    keys = set(map(name_key, names))
    if in_groups:
        # Spaces and other separators show a sentence, or a whole line that was not yet divided.
        paths = (re.fullmatch(r"[^,;|\t]+/([^,;|\t/]+)|[\w.:-]+[-.:](\w+)", name[:200]) for name in names)
        keys |= {name_key(path[1] or path[2]) for path in paths if path}
    return keys


def _join_rows(rows: Sequence[Sequence[str]], first: int, known: Collection[str]) -> tuple[list[str] | None, int]:
    """The names and the last row of a header that starts here. No names if it has one row."""
    names = None
    last = first
    for lower in range(first + 1, min(len(rows), first + _MOST_HEADER_ROWS)):
        if not any(rows[lower]):
            continue
        joined = _join_two(names or rows[first], rows[lower], rows[lower + 1 : lower + 1 + _ROWS_COMPARED], known)
        if joined is None:
            break
        names = joined
        last = lower
    return names, last


def _join_two(
    upper_row: Sequence[str], lower_row: Sequence[str], below: Sequence[Sequence[str]], known: Collection[str]
) -> list[str] | None:
    """Names such as `RDT/Pf` if the lower row divides headings of the upper one. None if it is not part of a header.

    >>> _join_two(["Village", "RDT", ""], ["", "Pf", "Pv"], [["Nakham", "+", "-"]], ())
    ['Village', 'RDT/Pf', 'RDT/Pv']
    """
    if _numbers_the_columns(lower_row, below):
        return _names(upper_row, len(upper_row))
    if any(_is_data(cell.strip()) for cell in lower_row):
        return None
    width = max(len(upper_row), len(lower_row))
    upper = _names(upper_row, width)
    lower = _names(lower_row, width)
    if sum(map(bool, upper)) < 2 or not any(lower) or not below:
        return None
    if all(_NOTE.fullmatch(cell) for cell in lower if cell):
        notes = ["" if cell.startswith("#") else cell for cell in lower]
        return [f"{name} {note}".strip() for name, note in zip(upper, notes, strict=True)]

    # Some programs repeat a merged cell's text in each of its cells.
    lower = ["" if part == name else part for name, part in zip(upper, lower, strict=True)]
    upper = ["" if column and name == upper[column - 1] else name for column, name in enumerate(upper)]
    heading_of = _divided_headings(upper, lower)
    if not heading_of or not _is_lower_header(upper, lower, heading_of, [_names(row, width) for row in below], known):
        return None
    return [
        f"{heading_of[column]}/{_without_slashes(part)}" if column in heading_of else _wrapped_name(name, part, known)
        for column, (name, part) in enumerate(zip(upper, lower, strict=True))
    ]


def _without_slashes(part: str) -> str:
    """Pf/Pv under RDT must not pass for a question Pv in a group Pf. A note such as (dd/mm) divides nothing."""
    return part if "(" in part else part.replace("/", "+")


def _numbers_the_columns(row: Sequence[str], below: Sequence[Sequence[str]]) -> bool:
    """Official forms have a row 1, 2, 3 and so on between the names and the records."""
    cells = [cell for cell in map(str.strip, row) if cell]
    if len(cells) < 4 or not below or any(cell != str(number) for number, cell in enumerate(cells, 1)):
        return False
    return sum(not cell.strip().isdigit() for cell in below[0] if cell) > 1


def _is_data(cell: str) -> bool:
    return _DATA.fullmatch(cell) is not None and not _YEAR.fullmatch(cell)


def _is_all_data(cells: list[str]) -> bool:
    """A quick test for most rows of a file. A row of years may still be the top of a header."""
    return _is_data(cells[0]) and _DATA.fullmatch(" ".join(cells)) is not None


def _names(row: Sequence[str], width: int) -> list[str]:
    cells = ["" if NO_NAME.fullmatch(cell) else cell for cell in map(str.strip, row[:width])]
    return cells + [""] * (width - len(cells))


def _divided_headings(upper: list[str], lower: list[str]) -> dict[int, str]:
    """The heading above each column, where one heading stands over several named columns."""
    starts = [column for column, name in enumerate(upper) if name]
    heading_of: dict[int, str] = {}
    for start, end in zip(starts, [*starts[1:], len(upper)], strict=True):
        parts = [column for column in range(start, end) if lower[column]]
        if len(parts) > 1 and parts[0] == start:
            heading_of |= dict.fromkeys(parts, upper[start])
    return heading_of


def _is_lower_header(
    upper: list[str], lower: list[str], heading_of: dict[int, str], below: list[list[str]], known: Collection[str]
) -> bool:
    """Whether the two rows need each other: they are not a header and its first record, nor a title and a header."""
    records = [row for row in below if row != lower]  # each page may repeat the header
    recurring = {column for row in records for column, part in enumerate(lower) if part and row[column] == part}
    parts = [lower[column] for column in heading_of]
    # Known names such as Pf and Pv leave no doubt, if the row also has no date or number where the records do.
    lacks_data = any(upper[column] and _is_data(cell) for row in records[:1] for column, cell in enumerate(row))
    both_known = all(len(keys_in(names).intersection(known)) > 1 for names in (parts, upper))
    if both_known and lacks_data and recurring <= set(heading_of):
        return True
    return not recurring.intersection(heading_of) and _lower_needs_upper(upper, lower, heading_of, below, known)


def _lower_needs_upper(
    upper: list[str], lower: list[str], heading_of: dict[int, str], below: list[list[str]], known: Collection[str]
) -> bool:
    """Whether the lower row leaves filled columns without a name, or gives one name to two."""
    named_above = [
        column for column, name in enumerate(upper) if name and not lower[column] and any(row[column] for row in below)
    ]
    if named_above == [0] and name_key(upper[0]) not in known and below[-1][0].isdigit():
        return False  # a title above row numbers that have no name
    # A record fills most columns. The lower row of a header leaves them empty, or gives a unit.
    named_twice = [
        column
        for column, part in enumerate(lower)
        if upper[column] and part and column not in heading_of and not _NOTE.fullmatch(part)
    ]
    parts = [lower[column] for column in heading_of]
    if len(set(parts)) < len(parts) and len(set(heading_of.values())) > 1:
        return len(named_twice) <= len(named_above) or bool(keys_in(parts).intersection(known))
    return len(named_twice) < len(named_above)


def _wrapped_name(upper: str, lower: str, known: Collection[str]) -> str:
    """One column's name from two rows, in the form in which it is known."""
    whole = f"{upper} {lower}".strip()
    if name_key(whole) in known:
        return whole
    if name_key(upper) in known:
        return f"{upper} ({lower})"
    return lower if name_key(lower) in known else whole
