"""Least travel time from many sources over a grid, with slope.

Written by hand because scikit-image's solver is blind to direction, and an explicit graph takes gigabytes.

It is Dijkstra's search with two liberties. It works in one tile at a time, the one with the earliest waiting cell,
so that the cells stay in the processor's cache. And it keeps them in buckets of time, unsorted, in place of a heap.
A cell is searched again whenever a faster way to it turns up, so the times are exactly those of the strict order.
"""

import numba
import numpy as np

# Rows down and columns across: the four sides, the four corners, then the eight knight's moves.
STEPS = np.array(
    [(0, 1), (1, 0), (0, -1), (-1, 0), (1, 1), (1, -1), (-1, -1), (-1, 1),
     (1, 2), (2, 1), (2, -1), (1, -2), (-1, -2), (-2, -1), (-2, 1), (-1, 2)]
)  # fmt: skip
BY_LINK, NO_STEP = 254, 255
TOBLER_KMH, TOBLER_DECAY, TOBLER_BEST_SLOPE = 6.0, 3.5, -0.05
FLAT_KMH = TOBLER_KMH * float(np.exp(-TOBLER_DECAY * abs(TOBLER_BEST_SLOPE)))

_TILE = 128
_BUCKETS = 128
_BUCKET_IN_STEPS = 0.7
_QUEUE_ENTRIES = 4 * _TILE * _TILE
_BATCH = 64
_SHORT_VISIT = 32
_LINKED, _WAITING = 1, 2
_CLOSED = -1.0
"""The hours of a closed cell during the search, which no arrival can beat."""

_PARTS = 256
_KMH = TOBLER_KMH * np.exp(-np.arange(8 * _PARTS) / _PARTS)
_at = numba.uint64  # an index that cannot be negative is not checked for it
_OFFER = np.dtype([("arrival", "f8"), ("start", "u4"), ("end", "u4"), ("way", "u4"), ("useful", "u4")])


def solve(
    *,
    elevation: np.ndarray,
    factor: np.ndarray,
    line_kmh: np.ndarray,
    is_open: np.ndarray,
    run_m: np.ndarray,
    links: tuple[np.ndarray, ...],
    sources: np.ndarray,
    towards: bool,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Hours, the number of the nearest source (from 1), and the index in STEPS by which each cell was reached.

    Only the cells that are `is_open` are used. `run_m` holds each row's length of each step, and its width is the
    number of neighbours. `links` are further steps: start, end and hours, in order of start. They and `sources`
    are flat cell indices; a source below 0 is skipped.
    """
    height, width = shape = elevation.shape
    hours = np.where(is_open, np.inf, _CLOSED)
    nearest, came_by, marks = np.zeros(shape, np.int32), np.full(shape, NO_STEP, np.uint8), np.zeros(shape, np.uint8)
    starts, first = np.unique(sources, return_index=True)
    starts, first = starts[starts >= 0], first[starts >= 0]
    hours.flat[starts], nearest.flat[starts] = 0.0, first + 1
    marks.flat[links[0]] = _LINKED
    marks.flat[starts] |= _WAITING
    earliest = np.full((-(-height // _TILE), -(-width // _TILE)), np.inf)
    earliest[starts // width // _TILE, starts % width // _TILE] = 0.0
    bucket_hours = np.full(earliest.size, _BUCKET_IN_STEPS * _usual_step_hours(is_open, factor, line_kmh, run_m))
    # The search spreads from the facility, so someone going towards it meets each slope the other way round.
    climb = -TOBLER_DECAY if towards else TOBLER_DECAY
    steps = STEPS[: run_m.shape[1]]
    # A knight's move crosses two more cells: this far from its start, and as far back from its end.
    crossed = np.trunc(steps / 2).astype(int) @ [width, 1]
    most_offers = _BATCH * len(STEPS) + len(links[0])
    _search(
        (elevation.ravel(), factor.ravel(), line_kmh.ravel(), run_m / 2000, climb / run_m, crossed), links, width,
        hours.ravel(), nearest.ravel(), came_by.ravel(), marks.ravel(), earliest.ravel(), bucket_hours,
        steps @ [width, 1], np.empty(_BUCKETS, np.int32), *np.empty((2, _QUEUE_ENTRIES), np.int32),
        np.empty((_BATCH, 3), np.int64), np.empty(most_offers, _OFFER), np.empty(most_offers, np.int32),
    )  # fmt: skip
    np.copyto(hours, np.inf, where=np.less(hours, 0, out=marks.view(bool)))
    return hours, nearest, came_by


def _usual_step_hours(is_open: np.ndarray, factor: np.ndarray, line_kmh: np.ndarray, run_m: np.ndarray) -> float:
    """Roughly, since it bears only on how fast the search is."""
    some = np.s_[:: 1 + len(factor) // 100, :: 1 + factor.shape[1] // 100]
    kmh = np.maximum(factor[some] * TOBLER_KMH, line_kmh[some])[is_open[some]]
    return float(np.median(run_m[:, :4])) / 1000 / (float(np.median(kmh)) if len(kmh) else TOBLER_KMH)


@numba.njit(cache=True, nogil=True, error_model="numpy")
def _search(
    ground: tuple[np.ndarray, ...],
    links: tuple[np.ndarray, ...],
    width: int,
    hours: np.ndarray,
    nearest: np.ndarray,
    came_by: np.ndarray,
    marks: np.ndarray,
    earliest: np.ndarray,
    bucket_hours: np.ndarray,
    offsets: np.ndarray,
    heads: np.ndarray,
    queued: np.ndarray,
    after: np.ndarray,
    batch: np.ndarray,
    offers: np.ndarray,
    chosen: np.ndarray,
) -> None:
    """A bucket is a chain of entries, from its place in `heads` through `after`. `queued` holds their cells."""
    height, tiles_across = len(hours) // width, (width + _TILE - 1) // _TILE
    while True:
        tile, opening = -1, np.inf
        for each in range(len(earliest)):
            if earliest[each] < opening:
                tile, opening = each, earliest[each]
        if tile < 0:
            return
        earliest[tile], per_hour, used, searched = np.inf, 1 / bucket_hours[tile], 0, 0
        top, left = tile // tiles_across * _TILE, tile % tiles_across * _TILE
        for bucket in range(_BUCKETS):
            heads[bucket] = -1
        for row in range(top, min(top + _TILE, height)):
            for cell in range(row * width + left, row * width + min(left + _TILE, width)):
                if marks[_at(cell)] & _WAITING:
                    if (hours[cell] - opening) * per_hour < _BUCKETS:
                        bucket = int((hours[cell] - opening) * per_hour)
                        queued[used], after[used], heads[bucket] = cell, heads[bucket], used
                        used += 1
                    elif hours[cell] < earliest[tile]:
                        earliest[tile] = hours[cell]

        bucket, entry = 0, -1
        while bucket < _BUCKETS:
            if entry < 0:  # a chain is taken whole, so what joins its bucket meanwhile waits for the next round
                entry, heads[bucket] = heads[bucket], -1
                bucket += entry < 0
                continue
            size = 0
            while entry >= 0 and size < _BATCH:
                cell, entry = queued[_at(entry)], after[_at(entry)]
                mark = marks[_at(cell)]
                batch[_at(size), 0], marks[_at(cell)] = cell, mark & _LINKED
                size += mark & _WAITING != 0
            searched += size
            for number in range(_offer(batch, size, ground, links, width, hours, marks, offsets, offers, chosen)):
                offer = offers[_at(chosen[number])]
                arrival, end, source = offer.arrival, offer.end, nearest[offer.start]
                # A tie goes to the earlier facility, so the order of the search decides nothing.
                if arrival < hours[end] or (arrival == hours[end] and source < nearest[end]):
                    hours[end], nearest[end], came_by[end] = arrival, source, offer.way
                    marks[end] |= _WAITING
                    row = numba.int64(end // np.uint32(width))
                    column, due = end - row * width, (arrival - opening) * per_hour
                    if _at((row - top) | (column - left)) < _TILE and due < _BUCKETS and used < _QUEUE_ENTRIES:
                        queued[_at(used)], after[_at(used)], heads[_at(due)] = end, heads[_at(due)], used
                        used += 1
                    else:
                        beyond = row // _TILE * tiles_across + column // _TILE
                        earliest[beyond] = min(earliest[beyond], arrival)
        # Where steps are far slower than usual, as on cliffs, each would otherwise take a visit of its own.
        if 0 < searched < _SHORT_VISIT and earliest[tile] < np.inf:
            bucket_hours[tile] *= 2


@numba.njit(cache=True, nogil=True, error_model="numpy")
def _offer(
    batch: np.ndarray,
    size: int,
    ground: tuple[np.ndarray, ...],
    links: tuple[np.ndarray, ...],
    width: int,
    hours: np.ndarray,
    marks: np.ndarray,
    offsets: np.ndarray,
    offers: np.ndarray,
    chosen: np.ndarray,
) -> int:
    """Time the steps from a batch of cells. Those that may be the fastest way somewhere are listed first in `chosen`.

    Returns their number. Steps are written and then counted or not, as a branch on each would often be mispredicted.
    """
    level, walking, riding, half_km, decay_per_m, crossed = ground
    height, listed, kept = len(half_km), 0, 0
    for number in range(size):
        cell = batch[number, 0]
        time, row = hours[_at(cell)], np.int64(np.uint32(cell) // np.uint32(width))
        column, ways = cell - row * width, 0
        hemmed_in = not (2 <= row < height - 2 and 2 <= column < width - 2)
        if not hemmed_in:
            for eight in range(0, len(offsets), 8):
                for way in range(8):
                    known = hours[_at(cell + offsets[_at(eight + way)])]
                    ways |= (known > time) << (eight + way)
                    hemmed_in |= known < 0
        if hemmed_in:
            ways = 0
            for way in range(len(offsets)):
                down, across = STEPS[way, 0], STEPS[way, 1]
                if 0 <= row + down < height and 0 <= column + across < width and hours[cell + offsets[way]] > time:
                    # A diagonal may not pass between two closed cells, nor a knight's move through one.
                    half = down * width if way < 8 else crossed[way]
                    closed = (hours[cell + half] < 0) + (hours[cell + offsets[way] - half] < 0)
                    ways |= (closed <= (way < 8)) << way
        batch[number, 1], batch[number, 2] = row, ways  # a bit for each step to a later cell

    for number in range(size):
        ways = batch[number, 2]
        for eight in range(0, len(offsets), 8):
            for way in range(8):
                chosen[_at(listed)] = number * 16 + eight + way
                listed += (ways >> (eight + way)) & 1

    for number in range(listed):
        place, way = _at(chosen[number] >> 4), _at(chosen[number] & 15)
        cell, row = batch[place, 0], _at(batch[place, 1])
        start, end = _at(cell), _at(cell + offsets[way])
        climb = (np.float64(level[end]) - level[start]) * decay_per_m[row, way]
        kmh = _tobler_kmh(abs(climb - TOBLER_DECAY * TOBLER_BEST_SLOPE))
        here, there = max(kmh * walking[start], riding[start]), max(kmh * walking[end], riding[end])
        step_hours = half_km[row, way] * (here + there) / (here * there)
        if len(offsets) > 8:
            # A knight's move lies a quarter in each of four cells. For other steps these two are its ends again.
            second, third = _at(cell + crossed[way]), _at(cell + offsets[way] - crossed[way])
            one, other = max(kmh * walking[second], riding[second]), max(kmh * walking[third], riding[third])
            step_hours = (step_hours + half_km[row, way] * (one + other) / (one * other)) / 2
        offer = offers[number]
        offer.arrival = hours[start] + step_hours
        offer.start, offer.end, offer.way, offer.useful = start, end, way, offer.arrival <= hours[end]

    for number in range(listed):
        chosen[_at(kept)] = number
        kept += offers[number].useful

    link_start, link_end, link_hours = links
    for number in range(size if len(link_start) else 0):
        cell = batch[number, 0]
        if marks[cell] & _LINKED:
            for link in range(_first_from(link_start, cell), _first_from(link_start, cell + 1)):
                offer, chosen[kept] = offers[listed], listed
                offer.start, offer.end, offer.way = cell, link_end[link], BY_LINK
                offer.arrival = hours[cell] + link_hours[link]
                listed, kept = listed + 1, kept + 1
    return kept


@numba.njit(cache=True, nogil=True)
def _tobler_kmh(decay: float) -> float:
    """`6 exp(-decay)` to 14 digits, from a table and a short series for the remainder."""
    scaled = decay * _PARTS
    if scaled >= len(_KMH):
        return TOBLER_KMH * np.exp(-decay)
    whole = int(scaled)
    rest = (whole - scaled) / _PARTS
    square = rest * rest
    return _KMH[_at(whole)] * (1 + rest + square * (1 / 2 + rest * (1 / 6) + square * (1 / 24)))


@numba.njit(cache=True, nogil=True)
def _first_from(ordered: np.ndarray, value: int) -> int:
    """As `np.searchsorted`, which is slow to compile."""
    low, high = 0, len(ordered)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if ordered[middle] < value else (low, middle)
    return low
