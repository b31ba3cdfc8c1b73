"""Kernels of the biased random bridge. Written by hand because the method exists only in R."""

import math
from typing import NamedTuple

import numba
import numpy as np

from geoforest._core.ordered import first_not_below

TILE = 32
"""Cells along a tile's side. Only tiles that are visited exist."""
REACH = 4.5
"""Standard deviations to which a normal is drawn. What lies beyond, 7 parts in a million, is put back by scaling."""
# Tile rows and columns are packed into one key, and may be negative.
KEY_BASE = 2**30
KEY_SHIFT = 2**29
_SPACING = 0.7
"""The most standard deviations between the centres of two normals."""
_GROWTH = 0.2
"""The most that the variance may grow from one normal to the next, as a share."""
_USUAL_NORMALS_A_STEP = 16
# In a cell wider than this many standard deviations, the density at its centre no longer stands for the whole.
_COARSE = 1.5


class InCells(NamedTuple):
    """The centres of normals on a grid, and their standard deviations down and across it, all in cells."""

    row: np.ndarray
    column: np.ndarray
    down: np.ndarray
    across: np.ndarray


def place_normals(
    length_m: np.ndarray, duration_s: np.ndarray, smoothing_m: float, diffusion: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Replace each step by normals along it: their step, fraction of it, standard deviation and seconds.

    They lie close enough to overlap, and closer near the fixes, where the variance changes fastest.
    """
    room = _USUAL_NORMALS_A_STEP * len(length_m)
    while True:
        steps = np.empty(room, np.int64)
        numbers = np.empty((3, room))
        needed = _place_normals(length_m, duration_s, smoothing_m, diffusion, steps, numbers)
        if needed <= room:
            fractions, deviations, weights = numbers[:, :needed]
            return steps[:needed], fractions, deviations, weights
        room = needed


@numba.njit(cache=True, nogil=True, error_model="numpy")
def _place_normals(
    length_m: np.ndarray,
    duration_s: np.ndarray,
    smoothing_m: float,
    diffusion: np.ndarray,
    steps: np.ndarray,
    numbers: np.ndarray,
) -> int:
    """Fill in `steps` and the three rows of `numbers` as far as they have room, and count all the normals."""
    count = 0
    for step in range(len(length_m)):
        spread = 2 * diffusion[step] * duration_s[step]
        # A step is symmetric, so normals are placed in pairs, from both ends to the middle.
        done = 0.0
        while done < 0.5 and duration_s[step] > 0:
            variance = smoothing_m**2 + spread * done * (1 - done)
            width = 0.5 - done
            if length_m[step] > 0:
                width = min(width, _SPACING * math.sqrt(variance) / length_m[step])
            if spread > 0:
                width = min(width, _GROWTH * variance / spread)
            middle = done + width / 2
            deviation = math.sqrt(smoothing_m**2 + spread * middle * (1 - middle))
            for fraction in (middle, 1 - middle):
                if count < len(steps):
                    steps[count] = step
                    numbers[0, count] = fraction
                    numbers[1, count] = deviation
                    numbers[2, count] = width * duration_s[step]
                count += 1
            done = 0.5 if width == 0.5 - done else done + width
    return count


@numba.njit(cache=True, nogil=True, inline="always")
def _cells_reached(centre: float, deviation: float) -> tuple[int, int]:
    return math.floor(centre - REACH * deviation), math.floor(centre + REACH * deviation) + 1


@numba.njit(cache=True, nogil=True)
def tiles_reached(normals: InCells, shape: tuple[int, int], most: int) -> np.ndarray:
    """The keys of the tiles that normals reach on a grid of this shape. The search stops past `most` tiles."""
    row, column, down, across = normals
    height, width = shape
    keys = {0: True}  # tells numba the types
    keys.clear()
    done = (0, 0, 0, 0)
    for normal in range(len(row)):
        top, bottom = _cells_reached(row[normal], down[normal])
        left, right = _cells_reached(column[normal], across[normal])
        top = max(top, 0) // TILE
        bottom = (min(bottom, height) - 1) // TILE + 1
        left = max(left, 0) // TILE
        right = (min(right, width) - 1) // TILE + 1
        # Most normals reach no tile that the one before did not.
        done_top, done_bottom, done_left, done_right = done
        if top >= done_top and bottom <= done_bottom and left >= done_left and right <= done_right:
            continue
        done = (top, bottom, left, right)
        for tile_row in range(top, bottom):
            for tile_column in range(left, right):
                keys[(tile_row + KEY_SHIFT) * KEY_BASE + tile_column + KEY_SHIFT] = True
            if len(keys) > most:
                break
        if len(keys) > most:
            break
    return np.array(list(keys))


@numba.njit(cache=True, nogil=True, error_model="numpy", inline="always")
def _share_out(centre: float, deviation: float, first: int, end: int, shares: np.ndarray) -> float:
    """Put numbers in proportion to a normal's share of each cell along one axis in `shares`, and give their sum."""
    total = 0.0
    cell = 1 / (deviation * math.sqrt(2))
    offset = (first + 0.5 - centre) * cell
    if deviation * _COARSE > 1:
        # From cell to cell the density changes by a ratio, and the ratio by a constant factor.
        density = 1.0
        ratio = math.exp(-cell * (2 * offset + cell))
        factor = math.exp(-2 * cell * cell)
        for index in range(np.uint64(end - first)):
            shares[index] = density
            total += density
            density *= ratio
            ratio *= factor
    else:
        for index in range(end - first):
            shares[index] = math.erf(offset + (index + 0.5) * cell) - math.erf(offset + (index - 0.5) * cell)
            total += shares[index]
    return total


@numba.njit(cache=True, nogil=True, error_model="numpy")
def add_normals(
    normals: InCells,
    weight: np.ndarray,
    keys: np.ndarray,
    windows: np.ndarray,
    tiles: np.ndarray,
    shares: np.ndarray,
) -> None:
    """Add each normal, as the product of its shares along the two axes, to the tiles of the sorted `keys` alone.

    For each tile, `windows` has the top, bottom, left and right of the cells that are wanted, as counted on the grid.
    `tiles` is flat. `shares` has two rows as long as the widest normal, to work in.
    """
    row, column, down, across = normals
    by_row = shares[0]
    by_column = shares[1]
    for normal in range(len(row)):
        top, bottom = _cells_reached(row[normal], down[normal])
        left, right = _cells_reached(column[normal], across[normal])
        scale = -1.0  # the shares are worked out only when a wanted cell is met
        for tile_row in range(top // TILE, (bottom - 1) // TILE + 1):
            row_key = (tile_row + KEY_SHIFT) * KEY_BASE + KEY_SHIFT
            index = first_not_below(keys, row_key + left // TILE)
            while index < len(keys) and keys[index] - row_key <= (right - 1) // TILE:
                first_row = max(top, windows[index, 0])
                end_row = min(bottom, windows[index, 1])
                start = max(left, windows[index, 2])
                stop = min(right, windows[index, 3])
                tile_column = keys[index] - row_key
                corner = ((index - tile_row) * TILE - tile_column) * TILE
                index += 1
                if first_row >= end_row or start >= stop:
                    continue
                if scale < 0:
                    scale = weight[normal] / _share_out(row[normal], down[normal], top, bottom, by_row)
                    scale /= _share_out(column[normal], across[normal], left, right, by_column)
                # Unsigned positions cannot count from the end, which lets the loop use vector instructions.
                for cell_row in range(first_row, end_row):
                    share = scale * by_row[np.uint64(cell_row - top)]
                    line = np.uint64(corner + cell_row * TILE + start)
                    for cell in range(np.uint64(stop - start)):
                        tiles[line + cell] += share * by_column[np.uint64(start - left) + cell]
