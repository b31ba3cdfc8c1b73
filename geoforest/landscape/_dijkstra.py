"""Least travel time from many sources over a grid, with slope.

Written by hand because scikit-image's solver is blind to direction, and an explicit graph takes gigabytes.

It is Dijkstra's search, run in one tile at a time so that its cells stay in the processor's cache. The tile with the
earliest waiting cell goes next, and a tile is searched again whenever a neighbour finds a faster way into it, so the
times are exactly those of one search over the whole grid.
"""

import numba
import numpy as np

# Rows down and columns across: the four sides, the four corners, then the eight knight's moves.
STEPS = np.array(
    [(0, 1), (1, 0), (0, -1), (-1, 0), (1, 1), (1, -1), (-1, -1), (-1, 1),
     (1, 2), (2, 1), (2, -1), (1, -2), (-1, -2), (-2, -1), (-2, 1), (-1, 2)]
)  # fmt: skip
BY_LINK, NO_STEP = 254, 255
_TILE = 128
_LINKED, _WAITING = 1, 2
TOBLER_KMH, TOBLER_DECAY, TOBLER_BEST_SLOPE = 6.0, 3.5, -0.05


@numba.njit(cache=True, nogil=True, error_model="numpy")
def solve(
    elevation: np.ndarray,
    factor: np.ndarray,
    line_kmh: np.ndarray,
    run_m: np.ndarray,
    links: tuple[np.ndarray, np.ndarray, np.ndarray],
    sources: np.ndarray,
    towards: bool,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Hours, the number of the nearest source (from 1), and the index in STEPS by which each cell was reached.

    A cell is closed where `elevation` is NaN. `run_m` holds each row's length of each step, and its width is the
    number of neighbours. `links` are further steps: start, end and hours, in order of start. They and `sources`
    are flat cell indices; a source below 0 is skipped.
    """
    height, width = elevation.shape
    level, walking, riding = elevation.ravel(), factor.ravel(), line_kmh.ravel()
    hours = np.full(height * width, np.inf)
    nearest = np.zeros(height * width, np.int32)
    came_by = np.full(height * width, NO_STEP, np.uint8)
    marks = np.zeros(height * width, np.uint8)
    marks[links[0]] = _LINKED
    tiles_across = (width + _TILE - 1) // _TILE
    earliest = np.full((height + _TILE - 1) // _TILE * tiles_across, np.inf)
    for number, cell in enumerate(sources):
        if cell >= 0 and nearest[cell] == 0:
            hours[cell], nearest[cell] = 0.0, number + 1
            marks[cell] |= _WAITING
            earliest[cell // width // _TILE * tiles_across + cell % width // _TILE] = 0.0
    keys = np.zeros(_TILE * _TILE * (len(STEPS) + 1) + len(links[0]))
    cells = np.zeros(len(keys), np.int32)
    # The search spreads from the facility, so someone going towards it meets each slope the other way round.
    climb, neighbours = -1.0 if towards else 1.0, run_m.shape[1]

    while True:
        tile = np.argmin(earliest)
        if earliest[tile] == np.inf:
            break
        earliest[tile], size = np.inf, 0
        top, left = tile // tiles_across * _TILE, tile % tiles_across * _TILE
        for row in range(top, min(top + _TILE, height)):
            for cell in range(row * width + left, row * width + min(left + _TILE, width)):
                if marks[cell] & _WAITING:
                    marks[cell] -= _WAITING
                    _sift_up(keys, cells, size, hours[cell], cell)
                    size += 1
        while size:
            time, cell = keys[0], int(cells[0])
            size -= 1
            _sift_down(keys, cells, size)
            if time > hours[cell]:
                continue
            row, column = divmod(cell, width)
            first_link = end_link = 0
            if marks[cell] & _LINKED:
                first_link = int(np.searchsorted(links[0], cell))
                end_link = int(np.searchsorted(links[0], cell + 1))
            for step in range(neighbours + end_link - first_link):
                if step >= neighbours:
                    link, way = first_link + step - neighbours, BY_LINK
                    other, arrival = links[1][link], time + links[2][link]
                    other_row, other_column = divmod(other, width)
                else:
                    down, across, way = STEPS[step, 0], STEPS[step, 1], step
                    other, other_row, other_column = cell + down * width + across, row + down, column + across
                    if not (0 <= other_row < height and 0 <= other_column < width) or hours[other] <= time:
                        continue
                    if np.isnan(level[other]) or (step >= 4 and _squeezed(level, cell, down, across, width)):
                        continue
                    run = run_m[row, step]
                    slope = climb * (np.float64(level[other]) - np.float64(level[cell])) / run
                    tobler = TOBLER_KMH * np.exp(-TOBLER_DECAY * abs(slope - TOBLER_BEST_SLOPE))
                    here, there = max(tobler * walking[cell], riding[cell]), max(tobler * walking[other], riding[other])
                    arrival = time + run / 2000 * (here + there) / (here * there)
                # A tie goes to the earlier facility, so the order of the search decides nothing.
                if arrival < hours[other] or (arrival == hours[other] and nearest[cell] < nearest[other]):
                    hours[other], nearest[other], came_by[other] = arrival, nearest[cell], way
                    if 0 <= other_row - top < _TILE and 0 <= other_column - left < _TILE:
                        _sift_up(keys, cells, size, arrival, other)
                        size += 1
                    else:
                        marks[other] |= _WAITING
                        beyond = other_row // _TILE * tiles_across + other_column // _TILE
                        earliest[beyond] = min(earliest[beyond], arrival)
    return hours.reshape(height, width), nearest.reshape(height, width), came_by.reshape(height, width)


@numba.njit(cache=True, nogil=True)
def _squeezed(level: np.ndarray, cell: int, down: int, across: int, width: int) -> bool:
    """Whether a diagonal passes between two closed cells, or a knight's move through one."""
    if abs(down * across) == 1:
        return np.isnan(level[cell + across]) and np.isnan(level[cell + down * width])
    half = int(down / 2) * width + int(across / 2)
    return np.isnan(level[cell + half]) or np.isnan(level[cell + down * width + across - half])


@numba.njit(cache=True, nogil=True, inline="always")
def _sift_up(keys: np.ndarray, cells: np.ndarray, hole: int, key: float, cell: int) -> None:
    while hole > 0 and keys[(hole - 1) >> 1] > key:
        parent = (hole - 1) >> 1
        keys[hole], cells[hole] = keys[parent], cells[parent]
        hole = parent
    keys[hole], cells[hole] = key, cell


@numba.njit(cache=True, nogil=True, inline="always")
def _sift_down(keys: np.ndarray, cells: np.ndarray, size: int) -> None:
    """Refill the root with the entry at `size`, which has just left the heap."""
    hole, child = 0, 1
    while child < size:
        child += (child + 1 < size) & (keys[child + 1] < keys[child])
        keys[hole], cells[hole] = keys[child], cells[child]
        hole, child = child, 2 * child + 1
    _sift_up(keys, cells, hole, keys[size], cells[size])
