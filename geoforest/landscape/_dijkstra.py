"""Least travel time from many sources over a grid, with slope.

Written by hand because scikit-image's solver is blind to direction, and an explicit graph takes gigabytes.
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


@numba.njit(cache=True, nogil=True)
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
    linked = np.zeros(height * width, np.bool_)
    linked[links[0]] = True
    keys = np.zeros(len(sources) + len(links[0]) + 4096)
    cells = np.zeros(len(keys), np.int32)
    size = 0
    for number, cell in enumerate(sources):
        if cell >= 0 and nearest[cell] == 0:
            hours[cell], nearest[cell], cells[size] = 0.0, number + 1, cell
            size += 1
    # The search spreads from the facility, so someone going towards it meets each slope the other way round.
    climb = -1.0 if towards else 1.0
    while size:
        size = _settle(
            level,
            walking,
            riding,
            run_m,
            links,
            linked,
            climb,
            height,
            width,
            hours,
            nearest,
            came_by,
            keys,
            cells,
            size,
        )
        keys, cells = np.concatenate((keys, keys)), np.concatenate((cells, cells))
    return hours.reshape(height, width), nearest.reshape(height, width), came_by.reshape(height, width)


@numba.njit(cache=True, nogil=True, error_model="numpy")
def _settle(
    level: np.ndarray,
    walking: np.ndarray,
    riding: np.ndarray,
    run_m: np.ndarray,
    links: tuple[np.ndarray, np.ndarray, np.ndarray],
    linked: np.ndarray,
    climb: float,
    height: int,
    width: int,
    hours: np.ndarray,
    nearest: np.ndarray,
    came_by: np.ndarray,
    keys: np.ndarray,
    cells: np.ndarray,
    size: int,
) -> int:
    """Work until the heap is empty or needs to grow, and return its size. Growing it in here would slow the loop."""
    while 0 < size < len(keys) - len(STEPS) - len(links[0]):
        time, cell = keys[0], np.int64(cells[0])
        size -= 1
        _sift_down(keys, cells, size)
        if time > hours[cell]:
            continue
        if linked[cell]:
            for link in range(np.searchsorted(links[0], cell), np.searchsorted(links[0], cell + 1)):
                other, arrival = links[1][link], time + links[2][link]
                if arrival < hours[other]:
                    hours[other], nearest[other], came_by[other] = arrival, nearest[cell], BY_LINK
                    _sift_up(keys, cells, size, arrival, other)
                    size += 1
        row, column = divmod(cell, width)
        for step in range(run_m.shape[1]):
            down, across = STEPS[step, 0], STEPS[step, 1]
            if not (0 <= row + down < height and 0 <= column + across < width):
                continue
            other = cell + down * width + across
            if hours[other] <= time or np.isnan(level[other]):
                continue
            if step >= 8:  # a knight's move crosses two cells, and either one closed would let it jump a barrier
                beside = cell + int(down / 2) * width + int(across / 2)
                if np.isnan(level[beside]) or np.isnan(level[cell + other - beside]):
                    continue
            elif step >= 4 and np.isnan(level[cell + across]) and np.isnan(level[other - across]):
                continue
            run = run_m[row, step]
            slope = climb * (np.float64(level[other]) - np.float64(level[cell])) / run
            tobler = TOBLER_KMH * np.exp(-TOBLER_DECAY * abs(slope - TOBLER_BEST_SLOPE))
            here, there = max(tobler * walking[cell], riding[cell]), max(tobler * walking[other], riding[other])
            arrival = time + run / 2000 * (here + there) / (here * there)
            if arrival < hours[other]:
                hours[other], nearest[other], came_by[other] = arrival, nearest[cell], step
                _sift_up(keys, cells, size, arrival, other)
                size += 1
    return size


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
