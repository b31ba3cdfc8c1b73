"""Least travel time from many sources over a grid, with slope.

Written by hand because scikit-image's solver is blind to direction, and an explicit graph takes gigabytes.

It is Dijkstra's search with two liberties. It works in one tile at a time, the one with the earliest waiting cell,
so that the cells stay in the processor's cache. And it keeps them in buckets of time, unsorted, in place of a heap.
A cell is searched again whenever a faster way to it turns up, so the times are exactly those of the strict order.

The kernels often add a comparison to a counter where an `if` would be plainer. The processor cannot predict those
branches, and they would take much of the time.
"""

import math
from typing import NamedTuple

import numba
import numpy as np

from geoforest._core.ordered import first_not_below

# Rows down and columns across: the four sides, the four corners, then the eight knight's moves.
STEPS = np.array(
    [(0, 1), (1, 0), (0, -1), (-1, 0), (1, 1), (1, -1), (-1, -1), (-1, 1),
     (1, 2), (2, 1), (2, -1), (1, -2), (-1, -2), (-2, -1), (-2, 1), (-1, 2)]
)  # fmt: skip
# Two marks that stand in place of an index in STEPS.
BY_LINK = 62
NO_STEP = 63
TOBLER_KMH = 6.0
TOBLER_DECAY = 3.5
TOBLER_BEST_SLOPE = -0.05
FLAT_KMH = TOBLER_KMH * float(np.exp(-TOBLER_DECAY * abs(TOBLER_BEST_SLOPE)))

TILE = 128
"""The side of a tile, in cells. It must be a power of two."""
_BUCKETS = 128
_BUCKET_IN_STEPS = 0.7
"""The span of time in a bucket, as a share of the time of a usual step."""
_QUEUE_ENTRIES = 4 * TILE * TILE
_BATCH = 64
_SHORT_VISIT = 32
_FIRST_KNIGHTS_MOVE = 8
# The bits of a cell's mark: links start from it, and it waits to be searched. The other six hold the step into it.
LINKED = 1
WAITING = 2
STEP_SHIFT = 2
CLOSED = -np.inf
"""The hours of a closed cell during the search, which no arrival can beat."""
# The columns of a batch: a cell, its row, and a bit for each step that is worth timing.
_CELL, _ROW, _WAYS = range(3)

_PARTS = 256
_KMH = TOBLER_KMH * np.exp(-np.arange(8 * _PARTS) / _PARTS)
_at = numba.uint64  # an index that cannot be negative is not checked for it
_OFFER = np.dtype([("arrival", "f8"), ("start", "u4"), ("end", "u4"), ("way", "u4"), ("useful", "u4")])


class StepCosts(NamedTuple):
    """What the time of a step depends on. Cells are numbered row by row."""

    elevation: np.ndarray
    kinds: np.ndarray
    factor: np.ndarray
    line_kmh: np.ndarray
    by_kind: bool
    """Whether `factor` and `line_kmh` have a value for each of the `kinds`, and not for each cell."""
    half_km: np.ndarray
    """Half the length of each step, from each row."""
    decay_per_m: np.ndarray
    """What a metre's rise adds to the exponent of Tobler's function, for each row and step."""
    offsets: np.ndarray
    """What each step adds to the number of a cell."""
    crossed: np.ndarray
    """A knight's move crosses two more cells: this far from its start, and as far back from its end."""
    width: int


class Cells(NamedTuple):
    """What the search knows of each cell."""

    hours: np.ndarray
    nearest: np.ndarray
    marks: np.ndarray


class Queue(NamedTuple):
    """Who is searched next. A bucket is a chain of entries, from its place in `heads` through `after`."""

    earliest: np.ndarray
    """For each tile, the hours of its earliest waiting cell."""
    visited: np.ndarray
    """For each tile, whether the search has been there."""
    bucket_hours: np.ndarray
    """For each tile, the span of time in a bucket."""
    heads: np.ndarray
    queued: np.ndarray
    """The cell of each entry."""
    after: np.ndarray


class Scratch(NamedTuple):
    """Room for one batch of cells and the steps from them."""

    batch: np.ndarray
    offers: np.ndarray
    chosen: np.ndarray


def new_queue(shape: tuple[int, int], usual_step_hours: float) -> Queue:
    """An empty queue for a grid of this shape."""
    height, width = shape
    tiles = math.ceil(height / TILE) * math.ceil(width / TILE)
    return Queue(
        earliest=np.full(tiles, np.inf),
        visited=np.zeros(tiles, bool),
        bucket_hours=np.full(tiles, _BUCKET_IN_STEPS * usual_step_hours),
        heads=np.empty(_BUCKETS, np.int32),
        queued=np.empty(_QUEUE_ENTRIES, np.int32),
        after=np.empty(_QUEUE_ENTRIES, np.int32),
    )


def new_scratch(n_links: int) -> Scratch:
    most_offers = _BATCH * len(STEPS) + n_links
    return Scratch(
        batch=np.empty((_BATCH, 3), np.int64),
        offers=np.empty(most_offers, _OFFER),
        chosen=np.empty(most_offers, np.int32),
    )


@numba.njit(cache=True, nogil=True, error_model="numpy")
def settle(costs: StepCosts, links: tuple[np.ndarray, ...], cells: Cells, queue: Queue, scratch: Scratch) -> None:
    """Visit the tile with the earliest waiting cell, and empty its buckets in order of time, until no cell waits."""
    hours, nearest, marks = cells
    earliest, visited, bucket_hours, heads, queued, after = queue
    batch, offers, chosen = scratch
    width = costs.width
    height = len(hours) // width
    tiles_across = (width + TILE - 1) // TILE
    while True:
        tile = -1
        opening = np.inf
        for each in range(len(earliest)):
            if earliest[each] < opening:
                tile = each
                opening = earliest[each]
        if tile < 0:
            return
        earliest[tile] = np.inf
        visited[tile] = True
        buckets_per_hour = 1 / bucket_hours[tile]
        top = tile // tiles_across * TILE
        left = tile % tiles_across * TILE

        # Put the tile's waiting cells in buckets. Those too late for the last bucket wait for another visit.
        entries = 0
        for bucket in range(_BUCKETS):
            heads[bucket] = -1
        for row in range(top, min(top + TILE, height)):
            for cell in range(row * width + left, row * width + min(left + TILE, width)):
                if marks[_at(cell)] & WAITING:
                    due = (hours[cell] - opening) * buckets_per_hour
                    if due < _BUCKETS:
                        queued[entries] = cell
                        after[entries] = heads[int(due)]
                        heads[int(due)] = entries
                        entries += 1
                    elif hours[cell] < earliest[tile]:
                        earliest[tile] = hours[cell]

        searched = 0
        bucket = 0
        entry = -1
        while bucket < _BUCKETS:
            if entry < 0:  # a chain is taken whole, so what joins its bucket meanwhile waits for the next round
                entry = heads[bucket]
                heads[bucket] = -1
                bucket += entry < 0
                continue
            # Take a batch of cells from the chain. One that no longer waits is overwritten by the next.
            size = 0
            while entry >= 0 and size < _BATCH:
                cell = queued[_at(entry)]
                entry = after[_at(entry)]
                mark = marks[_at(cell)]
                marks[_at(cell)] = mark & ~WAITING
                batch[_at(size), _CELL] = cell
                size += mark & WAITING != 0
            searched += size

            for number in range(_offer(size, costs, links, cells, scratch)):
                offer = offers[_at(chosen[number])]
                arrival = offer.arrival
                end = offer.end
                source = nearest[offer.start]
                # A tie goes to the earlier facility, so the order of the search decides nothing.
                if arrival < hours[end] or (arrival == hours[end] and source < nearest[end]):
                    hours[end] = arrival
                    nearest[end] = source
                    marks[end] = (marks[end] & LINKED) | WAITING | (offer.way << STEP_SHIFT)
                    row = numba.int64(end // np.uint32(width))
                    column = end - row * width
                    due = (arrival - opening) * buckets_per_hour
                    # One comparison tests all four sides: as an unsigned number, a negative one is huge.
                    in_tile = _at((row - top) | (column - left)) < TILE
                    if in_tile and due < _BUCKETS and entries < _QUEUE_ENTRIES:
                        queued[_at(entries)] = end
                        after[_at(entries)] = heads[_at(due)]
                        heads[_at(due)] = entries
                        entries += 1
                    else:
                        own_tile = row // TILE * tiles_across + column // TILE
                        earliest[own_tile] = min(earliest[own_tile], arrival)
        # Where steps are far slower than usual, as on cliffs, each would otherwise take a visit of its own.
        if 0 < searched < _SHORT_VISIT and earliest[tile] < np.inf:
            bucket_hours[tile] *= 2


@numba.njit(cache=True, nogil=True, error_model="numpy")
def _offer(size: int, costs: StepCosts, links: tuple[np.ndarray, ...], cells: Cells, scratch: Scratch) -> int:
    """Time the steps from the first `size` cells of the batch, and write them to `offers`.

    Those that may be the fastest way somewhere are listed first in `chosen`. Returns their number.
    """
    elevation, kinds, factor, line_kmh, by_kind, half_km, decay_per_m, offsets, crossed, width = costs
    hours, _, marks = cells
    batch, offers, chosen = scratch
    height = len(half_km)

    def kmh_in(cell: int, walking_kmh: float) -> float:
        pace = _at(kinds[cell]) if by_kind else cell
        return max(walking_kmh * factor[pace], line_kmh[pace])

    # First, find the steps that lead to an open cell with a later time.
    for number in range(size):
        cell = batch[number, _CELL]
        time = hours[_at(cell)]
        row = np.int64(np.uint32(cell) // np.uint32(width))
        column = cell - row * width
        ways = 0
        needs_care = not (2 <= row < height - 2 and 2 <= column < width - 2)
        if not needs_care:
            for eight in range(0, len(offsets), 8):  # a loop of fixed length is unrolled
                for way in range(8):
                    known = hours[_at(cell + offsets[_at(eight + way)])]
                    ways |= (known > time) << (eight + way)
                    needs_care |= known < 0
        if needs_care:  # beside the edge of the grid, or a closed cell
            ways = 0
            for way in range(len(offsets)):
                down = STEPS[way, 0]
                across = STEPS[way, 1]
                if 0 <= row + down < height and 0 <= column + across < width and hours[cell + offsets[way]] > time:
                    # A diagonal may not pass between two closed cells, nor a knight's move through one.
                    beside = down * width if way < _FIRST_KNIGHTS_MOVE else crossed[way]
                    most_closed = 1 if way < _FIRST_KNIGHTS_MOVE else 0
                    closed = (hours[cell + beside] < 0) + (hours[cell + offsets[way] - beside] < 0)
                    ways |= (closed <= most_closed) << way
        batch[number, _ROW] = row
        batch[number, _WAYS] = ways

    # Second, list them. Each is written as 16 times its cell's place in the batch, plus its index in STEPS.
    listed = 0
    for number in range(size):
        ways = batch[number, _WAYS]
        for eight in range(0, len(offsets), 8):
            for way in range(8):
                chosen[_at(listed)] = number * 16 + eight + way
                listed += (ways >> (eight + way)) & 1

    # Third, time them. A step lies half in each of its two cells.
    for number in range(listed):
        place = _at(chosen[number] >> 4)
        way = _at(chosen[number] & 15)
        cell = batch[place, _CELL]
        row = _at(batch[place, _ROW])
        start = _at(cell)
        end = _at(cell + offsets[way])
        climb = (np.float64(elevation[end]) - elevation[start]) * decay_per_m[row, way]
        walking_kmh = _tobler_kmh(abs(climb - TOBLER_DECAY * TOBLER_BEST_SLOPE))
        start_kmh = kmh_in(start, walking_kmh)
        end_kmh = kmh_in(end, walking_kmh)
        step_hours = half_km[row, way] * (start_kmh + end_kmh) / (start_kmh * end_kmh)
        if len(offsets) > _FIRST_KNIGHTS_MOVE:
            # A knight's move lies a quarter in each of four cells. For other steps these two are its ends again.
            second = _at(cell + crossed[way])
            third = _at(cell + offsets[way] - crossed[way])
            second_kmh = kmh_in(second, walking_kmh)
            third_kmh = kmh_in(third, walking_kmh)
            step_hours = (step_hours + half_km[row, way] * (second_kmh + third_kmh) / (second_kmh * third_kmh)) / 2
        offer = offers[number]
        offer.arrival = hours[start] + step_hours
        offer.start = start
        offer.end = end
        offer.way = way
        offer.useful = offer.arrival <= hours[end]

    # Fourth, keep the useful ones, and add the links from these cells.
    kept = 0
    for number in range(listed):
        chosen[_at(kept)] = number
        kept += offers[number].useful

    link_start, link_end, link_hours = links
    for number in range(size if len(link_start) else 0):
        cell = batch[number, _CELL]
        if marks[cell] & LINKED:
            for link in range(first_not_below(link_start, cell), first_not_below(link_start, cell + 1)):
                offer = offers[listed]
                offer.arrival = hours[cell] + link_hours[link]
                offer.start = cell
                offer.end = link_end[link]
                offer.way = BY_LINK
                chosen[kept] = listed
                listed += 1
                kept += 1
    return kept


@numba.njit(cache=True, nogil=True)
def _tobler_kmh(decay: float) -> float:
    """`6 exp(-decay)` to 14 digits, from a table and a short series for the remainder.

    It saves about a tenth of the job: with numpy's `exp` in its place, `travel_time` on 2,000 x 2,000 hilly cells
    takes 11 to 14% more processor time.
    """
    scaled = decay * _PARTS
    if scaled >= len(_KMH):
        return TOBLER_KMH * np.exp(-decay)
    whole = int(scaled)
    rest = (whole - scaled) / _PARTS
    square = rest * rest
    return _KMH[_at(whole)] * (1 + rest + square * (1 / 2 + rest * (1 / 6) + square * (1 / 24)))
