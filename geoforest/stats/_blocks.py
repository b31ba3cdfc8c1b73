"""Linear algebra on a model matrix in three blocks, which is where the speed comes from.

X = [columns that vary by row | columns constant within a cell | each group's own columns]. A group, such as a village,
has one cell, or one for each year if the model has yearly shocks, or one for each value of a random slope's variable.
The second block is stored once per cell. The third holds the random effects of the groups, and its part of X'WX is one
small square for each group. So it is eliminated first, and only a matrix the size of the first two blocks, the dense
columns, is ever factorised.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dtrtri
from scipy.sparse import csc_array

# Rows at a time, so that intermediate products stay in the processor's cache.
_BATCH = 1024


def each_times(matrices: np.ndarray, stacked: np.ndarray) -> np.ndarray:
    """Multiply each group's matrix by that group's rows of `stacked`, which is a vector or a matrix."""
    groups, rows, columns = matrices.shape
    parts = stacked.reshape(groups, columns, stacked.size // (groups * columns))
    product = matrices * parts if columns == 1 else matrices @ parts
    return product.reshape(groups * rows, *stacked.shape[1:])


class Gram(NamedTuple):
    """X'WX in its three parts."""

    dense: np.ndarray
    mixed: np.ndarray
    """The groups' own columns by the dense ones."""
    own: np.ndarray
    """A square for each group."""


@dataclass(frozen=True)
class Blocks:
    """The model matrix X."""

    by_row: np.ndarray
    """Rows by the columns that vary within a cell."""
    by_cell: np.ndarray
    """Cells by the columns that do not."""
    cell: np.ndarray
    """Each row's cell. The cells of a group are numbered one after another, and some may have no row."""
    within: np.ndarray
    """Cells of one group, by its own coefficients. With random slopes, a stack of one such matrix for each group."""

    @property
    def dense(self) -> int:
        """The number of columns in the first two blocks."""
        return self.by_row.shape[1] + self.by_cell.shape[1]

    @property
    def groups(self) -> int:
        return len(self.by_cell) // self.within.shape[-2]

    @property
    def width(self) -> int:
        """The number of all columns."""
        return self.dense + self.groups * self.within.shape[-1]

    def cell_sums(self, weight: np.ndarray) -> np.ndarray:
        """The total weight of each cell's rows."""
        return np.bincount(self.cell, weight, len(self.by_cell))

    def weighted_cell_sums(self, weight: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """The weighted columns, summed over each cell's rows."""
        rows = len(weight)
        return csc_array((weight, self.cell, np.arange(rows + 1)), shape=(len(self.by_cell), rows)) @ columns

    def _in_each_group(self, matrix: np.ndarray, stacked: np.ndarray) -> np.ndarray:
        if matrix.shape == (1, 1):  # an intercept alone, whose one entry is 1
            return stacked
        return each_times(np.broadcast_to(matrix, (self.groups, *matrix.shape[-2:])), stacked)

    def to_cells(self, own: np.ndarray) -> np.ndarray:
        """What the groups' own coefficients add to each cell."""
        return self._in_each_group(self.within, own)

    def from_cells(self, values: np.ndarray) -> np.ndarray:
        """The transpose of `to_cells`."""
        return self._in_each_group(self.within.mT, values)

    def times(self, beta: np.ndarray) -> np.ndarray:
        """X b, for a vector or a matrix."""
        split = self.by_row.shape[1]
        per_cell = self.by_cell @ beta[split : self.dense] + self.to_cells(beta[self.dense :])
        return self.by_row @ beta[:split] + per_cell.take(self.cell, axis=0)

    def transpose_times(self, values: np.ndarray) -> np.ndarray:
        """X'v, for a vector."""
        sums = self.cell_sums(values)
        return np.concatenate([values @ self.by_row, sums @ self.by_cell, self.from_cells(sums)])

    def gram_diagonal(self, weight: np.ndarray) -> np.ndarray:
        """The diagonal of X'WX."""
        sums = self.cell_sums(weight)
        own = self._in_each_group(self.within.mT**2, sums)
        return np.concatenate([weight @ self.by_row**2, sums @ self.by_cell**2, own])

    def batches(self) -> list[slice]:
        return [slice(first, first + _BATCH) for first in range(0, len(self.cell), _BATCH)]

    def row_gram(self, weight: np.ndarray) -> np.ndarray:
        """X'WX for the columns that vary by row."""
        gram = np.zeros((self.by_row.shape[1],) * 2)
        for rows in self.batches():
            gram += self.by_row[rows].T @ (weight[rows, None] * self.by_row[rows])
        return gram

    def own_gram(self, totals: np.ndarray) -> np.ndarray:
        """Each group's square of X'WX, from the weights of the cells."""
        return self.within.mT @ (totals.reshape(self.groups, -1, 1) * self.within)

    def weighted_cells(self, weight: np.ndarray, totals: np.ndarray) -> np.ndarray:
        """The dense columns of WX, summed over each cell."""
        return np.hstack([self.weighted_cell_sums(weight, self.by_row), totals[:, None] * self.by_cell])

    def gram(self, weight: np.ndarray) -> Gram:
        """X'WX for weights of either sign."""
        totals = self.cell_sums(weight)
        weighted = self.weighted_cells(weight, totals)
        dense = _join(self.row_gram(weight), self.by_cell.T @ weighted)
        return Gram(dense, mixed=self.from_cells(weighted), own=self.own_gram(totals))


def _join(corner: np.ndarray, lower_rows: np.ndarray) -> np.ndarray:
    """A symmetric matrix from its top left corner and the rows below that."""
    return np.vstack([np.hstack([corner, lower_rows[:, : len(corner)].T]), lower_rows])


@dataclass(frozen=True)
class Inverse:
    """The inverse of H = X'WX + diag(penalty), held as the pieces of its block factorisation.

    Dense coefficients have covariance `root' root`. Given them, the groups are independent of each other. A group's
    own coefficients then have covariance `own_root' own_root`, and means that move by `-pull @ dense`.
    """

    root: np.ndarray
    pull: np.ndarray
    own_root: np.ndarray
    log_determinant: float

    @classmethod
    def of(cls, blocks: Blocks, weight: np.ndarray, penalty: np.ndarray) -> "Inverse":
        """Factorise each group's square, subtract what the groups explain from the dense part, and factorise that."""
        split = blocks.by_row.shape[1]
        totals = blocks.cell_sums(weight)
        weighted = blocks.weighted_cells(weight, totals)
        own_penalty = penalty[blocks.dense :][: blocks.within.shape[-1]]  # every group has the same
        own_lower = np.linalg.cholesky(blocks.own_gram(totals) + np.diag(own_penalty))
        own_root = np.linalg.inv(own_lower)
        pull = each_times(own_root.mT @ own_root @ blocks.within.mT, weighted)
        corner = blocks.row_gram(weight) - blocks.from_cells(weighted[:, :split]).T @ pull[:, :split]

        if blocks.within.ndim == 2:
            # In this form nothing is subtracted for the columns that groups could replace, so they keep their digits.
            prior = (blocks.within / own_penalty) @ blocks.within.T
            left_over = np.linalg.inv(np.eye(len(prior)) + totals.reshape(blocks.groups, -1, 1) * prior)
            remaining = each_times(left_over, weighted)
        else:  # with slopes a group has too many cells for that
            remaining = weighted - totals[:, None] * blocks.to_cells(pull)
        schur = _join(corner, blocks.by_cell.T @ remaining)
        schur[np.diag_indices_from(schur)] += penalty[: blocks.dense]
        lower = np.linalg.cholesky(schur)
        log_determinant = 2 * (np.log(lower.diagonal()).sum() + np.log(np.linalg.diagonal(own_lower)).sum())
        root = dtrtri(lower, lower=True)[0] if lower.size else lower
        return cls(root, pull, own_root, float(log_determinant))

    @cached_property
    def dense(self) -> np.ndarray:
        """The covariance of the dense coefficients."""
        return self.root.T @ self.root

    @cached_property
    def own(self) -> np.ndarray:
        """The covariance of each group's own coefficients, given the dense ones."""
        return self.own_root.mT @ self.own_root

    def times_root(self, rows: np.ndarray) -> np.ndarray:
        """`rows @ root.T`. SciPy's triangular product does half the sums, but it would stop the other threads."""
        return rows @ self.root.T

    @cached_property
    def whitened_pull(self) -> np.ndarray:
        return self.times_root(self.pull)

    def solve(self, values: np.ndarray) -> np.ndarray:
        """H^-1 v, for a vector or a matrix."""
        top = values[: len(self.root)]
        bottom = values[len(self.root) :]
        dense = self.root.T @ (self.root @ (top - self.pull.T @ bottom))
        return np.concatenate([dense, each_times(self.own, bottom) - self.pull @ dense])

    def variances(self) -> np.ndarray:
        """The diagonal of H^-1."""
        through_dense = np.einsum("ij,ij->i", self.whitened_pull, self.whitened_pull)
        return np.concatenate([self.dense.diagonal(), np.linalg.diagonal(self.own).ravel() + through_dense])

    def eliminate(self, blocks: Blocks) -> Blocks:
        """X in the coordinates that make the groups' own coefficients independent of the dense ones."""
        split = blocks.by_row.shape[1]
        pulled = blocks.to_cells(self.pull)
        by_row = blocks.by_row - pulled[:, :split].take(blocks.cell, axis=0)
        return replace(blocks, by_row=by_row, by_cell=blocks.by_cell - pulled[:, split:])

    def row_variances(self, eliminated: Blocks) -> np.ndarray:
        """The diagonal of X H^-1 X'."""
        split = eliminated.by_row.shape[1]
        shared = eliminated.by_cell @ self.dense[split:]
        per_cell = np.einsum("ij,ij->i", shared[:, split:], eliminated.by_cell)
        per_cell += ((eliminated.within @ self.own) * eliminated.within).sum(axis=2).ravel()
        variances = per_cell[eliminated.cell]
        doubled = 2 * shared[:, :split]
        for rows in eliminated.batches():
            mixed = eliminated.by_row[rows] @ self.dense[:split, :split] + doubled.take(eliminated.cell[rows], axis=0)
            variances[rows] += np.einsum("ij,ij->i", mixed, eliminated.by_row[rows])
        return variances

    def whiten(self, dense: np.ndarray, mixed: np.ndarray, own: np.ndarray) -> np.ndarray:
        """A matrix A in eliminated coordinates, as a vector such that tr(H^-1 A H^-1 B) is the dot product of two."""
        dense = self.times_root(self.times_root(dense).T)
        mixed = each_times(np.sqrt(2) * self.own_root, self.times_root(mixed))
        own = self.own_root @ own @ self.own_root.mT
        return np.concatenate([dense.ravel(), mixed.ravel(), own.ravel()])
