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
    candidates: list[Header] = []
    for position, index in enumerate(occupied):
        cells, below = filled[index], occupied[position + 1 : position + 31]
        words = [cell for cell in cells if not _DATA.fullmatch(cell)]
        known_names = len(set(map(name_key, words)).intersection(known))
        if not words or (candidates and known_names <= candidates[-1].known_names):
            continue
        usual = statistics.median_high(len(filled[other]) for other in below) if below else 0
        # R and pandas leave the column of row numbers unnamed.
        if known_names >= 2 or len(cells) + (not rows[index][0].strip()) >= usual:
            fit = statistics.fmean(len(rows[other]) == len(rows[index]) for other in below) if below else 1.0
            candidates.append(Header(known_names, fit if len(cells) > 1 else 0.0, len(cells), index))
    return candidates[-1] if candidates else None
