"""Searching a sorted array within a kernel."""

import numba
import numpy as np


@numba.njit(cache=True, nogil=True, inline="always")
def first_not_below(ordered: np.ndarray, value: int) -> int:
    """As `np.searchsorted`, which is slow to compile, and slow to call from an inner loop."""
    low = 0
    high = len(ordered)
    while low < high:
        middle = (low + high) // 2
        if ordered[middle] < value:
            low = middle + 1
        else:
            high = middle
    return low
