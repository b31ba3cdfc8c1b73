"""Many spans of one array at once, such as the steps of each trip. A span runs from its start up to its stop."""

import numpy as np


def runs(holds: np.ndarray, broken: np.ndarray | None = None) -> np.ndarray:
    """A row for each run of fixes for which something holds: its first position, and the one after its last.

    A run also ends at each step that is `broken`.
    """
    joined = holds[:-1] & holds[1:]
    if broken is not None:
        joined &= ~broken
    starts = np.flatnonzero(holds & ~np.append(False, joined))
    stops = np.flatnonzero(holds & ~np.append(joined, False)) + 1
    return np.column_stack([starts, stops])


def count_within(sizes: np.ndarray) -> np.ndarray:
    """Count from 0 within groups of these sizes.

    >>> count_within(np.array([2, 3])).tolist()
    [0, 1, 0, 1, 2]
    """
    return np.arange(sizes.sum()) - np.repeat(np.cumsum(sizes) - sizes, sizes)


def members(starts: np.ndarray, stops: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Every position in the spans, and the number of its span.

    >>> [part.tolist() for part in members(np.array([1, 5]), np.array([3, 6]))]
    [[1, 2, 5], [0, 0, 1]]
    """
    sizes = stops - starts
    span = np.repeat(np.arange(len(sizes)), sizes)
    return starts[span] + count_within(sizes), span


def sums(values: np.ndarray, starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
    """The sum of each span. True counts as 1.

    >>> sums(np.array([1, 2, 4]), np.array([0, 1, 2]), np.array([3, 1, 3])).tolist()
    [7.0, 0.0, 4.0]
    """
    return _reduced(np.add, values, starts, stops, if_empty=0.0)


def greatest(values: np.ndarray, starts: np.ndarray, stops: np.ndarray, if_empty: float = np.nan) -> np.ndarray:
    """The greatest value of each span, passing over NaN."""
    return _reduced(np.fmax, values, starts, stops, if_empty)


def _reduced(
    operation: np.ufunc, values: np.ndarray, starts: np.ndarray, stops: np.ndarray, if_empty: float
) -> np.ndarray:
    # `reduceat` works from each edge to the next, so every second result is of the values between two spans.
    edges = np.column_stack([starts, stops]).ravel()
    padded = np.append(values, if_empty)  # lets a span stop at the end
    return np.where(stops > starts, operation.reduceat(padded, edges)[::2], if_empty)
