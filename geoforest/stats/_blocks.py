"""Linear algebra on a model matrix in three blocks, which is where the speed comes from.

X = [columns that vary by row | columns constant within a group | one indicator per group]. The second block is stored
once per group and the third not at all. The indicators' part of X'WX is diagonal, so they are eliminated first and
only a matrix the size of the first two blocks, the dense columns, is ever factorised.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg.lapack import dtrtri
from scipy.sparse import csc_array

# Rows at a time, so that intermediate products stay in the processor's cache.
_BATCH = 1024


@dataclass(frozen=True)
class Blocks:
    by_row: np.ndarray
    by_group: np.ndarray
    group: np.ndarray

    @property
    def dense(self) -> int:
        return self.by_row.shape[1] + self.by_group.shape[1]

    @property
    def width(self) -> int:
        return self.dense + len(self.by_group)

    def group_sums(self, weight: np.ndarray) -> np.ndarray:
        return np.bincount(self.group, weight, len(self.by_group))

    def weighted_group_sums(self, weight: np.ndarray, columns: np.ndarray) -> np.ndarray:
        rows = len(weight)
        return csc_array((weight, self.group, np.arange(rows + 1)), shape=(len(self.by_group), rows)) @ columns

    def times(self, beta: np.ndarray) -> np.ndarray:
        """X b, for a vector or a matrix."""
        split = self.by_row.shape[1]
        per_group = self.by_group @ beta[split : self.dense] + beta[self.dense :]
        return self.by_row @ beta[:split] + per_group.take(self.group, axis=0)

    def transpose_times(self, values: np.ndarray) -> np.ndarray:
        sums = self.group_sums(values)
        return np.concatenate([values @ self.by_row, sums @ self.by_group, sums])

    def gram_diagonal(self, weight: np.ndarray) -> np.ndarray:
        sums = self.group_sums(weight)
        return np.concatenate([weight @ self.by_row**2, sums @ self.by_group**2, sums])

    def batches(self) -> list[slice]:
        return [slice(first, first + _BATCH) for first in range(0, len(self.group), _BATCH)]

    def row_gram(self, weight: np.ndarray) -> np.ndarray:
        gram = np.zeros((self.by_row.shape[1],) * 2)
        for rows in self.batches():
            gram += self.by_row[rows].T @ (weight[rows, None] * self.by_row[rows])
        return gram

    def gram(self, weight: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """X'WX for weights of either sign: dense by dense, groups by dense, and the groups' diagonal."""
        totals = self.group_sums(weight)
        sums = self.weighted_group_sums(weight, self.by_row)
        mixed = np.hstack([sums, totals[:, None] * self.by_group])
        return _join(self.row_gram(weight), self.by_group.T @ mixed), mixed, totals


def _join(corner: np.ndarray, lower_rows: np.ndarray) -> np.ndarray:
    """A symmetric matrix from its top left corner and the rows below that."""
    return np.vstack([np.hstack([corner, lower_rows[:, : len(corner)].T]), lower_rows])


@dataclass(frozen=True)
class Inverse:
    """The inverse of H = X'WX + diag(penalty), held as the pieces of its block factorisation.

    Dense coefficients have covariance `root' root`. Given them, group intercepts are independent, with precision
    `diagonal` and means that move by `-pull @ dense`.
    """

    root: np.ndarray
    pull: np.ndarray
    diagonal: np.ndarray
    log_determinant: float

    @classmethod
    def of(cls, blocks: Blocks, weight: np.ndarray, penalty: np.ndarray) -> "Inverse":
        totals = blocks.group_sums(weight)
        diagonal = totals + penalty[blocks.dense :]
        sums = blocks.weighted_group_sums(weight, blocks.by_row)
        pull = np.hstack([sums, totals[:, None] * blocks.by_group]) / diagonal[:, None]
        corner = blocks.row_gram(weight) - sums.T @ pull[:, : sums.shape[1]]
        # In this form nothing is subtracted for the columns that groups could replace, so they keep their digits.
        schur = _join(corner, blocks.by_group.T @ (penalty[blocks.dense :, None] * pull))
        lower = np.linalg.cholesky(schur + np.diag(penalty[: blocks.dense]))
        log_determinant = float(2 * np.log(lower.diagonal()).sum() + np.log(diagonal).sum())
        return cls(dtrtri(lower, lower=True)[0] if lower.size else lower, pull, diagonal, log_determinant)

    @cached_property
    def dense(self) -> np.ndarray:
        return self.root.T @ self.root

    @cached_property
    def whitened_pull(self) -> np.ndarray:
        return self.pull @ self.root.T

    def solve(self, values: np.ndarray) -> np.ndarray:
        """H^-1 v, for a vector or a matrix."""
        top, bottom = values[: len(self.root)], values[len(self.root) :]
        dense = self.root.T @ (self.root @ (top - self.pull.T @ bottom))
        return np.concatenate([dense, (bottom.T / self.diagonal).T - self.pull @ dense])

    def variances(self) -> np.ndarray:
        return np.concatenate([self.dense.diagonal(), 1 / self.diagonal + (self.whitened_pull**2).sum(axis=1)])

    def eliminate(self, blocks: Blocks) -> Blocks:
        """X in the coordinates that make the group intercepts independent of the dense coefficients."""
        split = blocks.by_row.shape[1]
        by_row = blocks.by_row - self.pull[:, :split].take(blocks.group, axis=0)
        return replace(blocks, by_row=by_row, by_group=blocks.by_group - self.pull[:, split:])

    def row_variances(self, eliminated: Blocks) -> np.ndarray:
        """The diagonal of X H^-1 X'."""
        split = eliminated.by_row.shape[1]
        shared = eliminated.by_group @ self.dense[split:]
        per_group = np.einsum("ij,ij->i", shared[:, split:], eliminated.by_group) + 1 / self.diagonal
        variances, doubled = per_group[eliminated.group], 2 * shared[:, :split]
        for rows in eliminated.batches():
            mixed = eliminated.by_row[rows] @ self.dense[:split, :split] + doubled.take(eliminated.group[rows], axis=0)
            variances[rows] += np.einsum("ij,ij->i", mixed, eliminated.by_row[rows])
        return variances

    def whiten(self, dense: np.ndarray, mixed: np.ndarray, diagonal: np.ndarray) -> np.ndarray:
        """A matrix A in eliminated coordinates, as a vector such that tr(H^-1 A H^-1 B) is the dot product of two."""
        mixed = np.sqrt(2 / self.diagonal)[:, None] * (mixed @ self.root.T)
        return np.concatenate([(self.root @ dense @ self.root.T).ravel(), mixed.ravel(), diagonal / self.diagonal])
