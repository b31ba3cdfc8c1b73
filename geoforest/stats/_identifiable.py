"""What the data cannot determine: columns that repeat others, and rows that can be fitted perfectly."""

import numpy as np

# X'WX squares this, and must still be far enough from singular to factorise.
_TOLERANCE = 1e-6


def dependencies(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Which columns are combinations of earlier ones, and for each a direction that leaves `matrix @ b` unchanged.

    >>> repeated, directions = dependencies(np.array([[1.0, 2, 0], [1, 2, 1]]))
    >>> repeated.tolist(), directions.ravel().round(9).tolist()[:2]
    ([False, True, False], [-2.0, 1.0])
    """
    width = matrix.shape[1]
    repeated = np.zeros(width, bool)
    if not matrix.size:
        return ~repeated, np.eye(width)
    triangle = np.linalg.qr(matrix, mode="r")
    lengths = np.linalg.norm(triangle, axis=0)
    lengths[lengths == 0] = 1
    triangle = triangle / lengths
    spanned = np.empty((len(triangle), 0))
    for index, column in enumerate(triangle.T):
        for _ in range(2):  # the second pass removes the rounding error of the first
            column = column - spanned @ (spanned.T @ column)
        length = np.linalg.norm(column)
        if length < _TOLERANCE:
            repeated[index] = True
        else:
            spanned = np.column_stack([spanned, column / length])
    directions = np.eye(width)[:, repeated]
    if repeated.any():
        directions[~repeated] = -np.linalg.lstsq(triangle[:, ~repeated], triangle[:, repeated])[0]
        directions[np.abs(directions) < 1e-9] = 0
    return repeated, directions * lengths[repeated] / lengths[:, None]


def undetermined(rows: np.ndarray, directions: np.ndarray, rounding: np.ndarray | float = 0.0) -> np.ndarray:
    """Whether each row's `row @ b` changes along any of the directions, by more than the rows' `rounding`."""
    return (np.abs(rows @ directions) > (1e-4 * np.abs(rows) + rounding) @ np.abs(directions)).any(axis=1)


def separated(matrix: np.ndarray, at_least: np.ndarray, at_most: np.ndarray) -> np.ndarray:
    """The rows that unpenalised coefficients fit ever better on their way to infinity.

    `at_least` marks rows with no case, and `at_most` rows with nothing but cases. The other rows pin the predictor
    down, and usually leave no direction free, so that no linear programme is needed.
    """
    found = np.zeros(len(matrix), bool)
    extreme = at_least != at_most
    if not matrix.size or not extreme.any():
        return found
    scaled = matrix / np.maximum(np.abs(matrix).max(axis=0), 1e-300)
    _, free = dependencies(scaled[~at_least & ~at_most])
    if not free.size:
        return found
    from scipy.optimize import linprog  # slow to import and seldom needed

    gains = np.where(at_most, 1, -1)[extreme, None] * (scaled[extreme] @ (free / np.abs(free).max(axis=0)))
    gains, rows = np.unique(gains.round(11), axis=0, return_inverse=True)
    perfect = np.zeros(len(gains), bool)
    while not perfect.all():
        rest = gains[~perfect]
        best = linprog(-rest.sum(axis=0), A_ub=-rest, b_ub=np.zeros(len(rest)), bounds=(-1, 1))
        if not best.success:
            break
        gaining = rest @ best.x > _TOLERANCE
        if not gaining.any():
            break
        perfect[~perfect] = gaining
    found[extreme] = perfect[rows.ravel()]
    return found
