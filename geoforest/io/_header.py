"""Finding the header among titles, banners and blank rows."""

import re
import statistics
from collections.abc import Collection, Sequence
from typing import NamedTuple

from geoforest.io._columns import name_key

ROWS_SEARCHED = 200
_DATA = re.compile(r"[-+]?\d[\d.,:/ -]*")


class Header(NamedTuple):
    """A row that could be the header. The greatest is the likeliest."""

    known_names: int
    fit: float
    """The share of the rows below that are as long as this one."""
    width: int
    row: int


def find_header(rows: Sequence[Sequence[str]], known: Collection[str]) -> Header | None:
    """The row with most known names; failing that, the first that is as full as those below."""
    filled = [[cell for cell in map(str.strip, row[:500]) if cell] for row in rows[:ROWS_SEARCHED]]
    occupied = [index for index, cells in enumerate(filled) if cells]
    candidates = []
    for position, index in enumerate(occupied):
        cells, below = filled[index], occupied[position + 1 : position + 31]
        known_names = len({name_key(cell) for cell in cells}.intersection(known))
        usual = statistics.median_high(len(filled[other]) for other in below) if below else 0
        # R and pandas leave the column of row numbers unnamed.
        full = len(cells) + (not rows[index][0].strip()) >= usual
        if known_names >= 2 or (full and (known_names or not all(_DATA.fullmatch(cell) for cell in cells))):
            fit = statistics.fmean(len(rows[other]) == len(rows[index]) for other in below) if below else 1.0
            candidates.append(Header(known_names, fit if len(cells) > 1 else 0.0, len(cells), index))
    return max(candidates, key=lambda header: (header.known_names, -header.row), default=None)
