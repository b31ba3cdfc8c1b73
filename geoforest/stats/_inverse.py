"""The inverse of H = X'WX + diag(penalty), for a model matrix in blocks. Most of a fit's time is spent here."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg.lapack import dtrtri

from geoforest.stats._blocks import Blocks, each_times, symmetric

_BANDS = 4
_FEWEST_COLUMNS_IN_BAND = 32


def inverse_root(matrix: np.ndarray) -> np.ndarray:
    """The lower triangle R for which R'R is the inverse of a positive definite matrix, or of each in a stack."""
    lower = np.linalg.cholesky(matrix)
    if lower.ndim == 2:
        return dtrtri(lower.T, lower=False, overwrite_c=True)[0].T if lower.size else lower
    # Row by row, for all the small matrices at once: three times as fast as inverting each.
    root = np.zeros_like(lower)
    for row in range(lower.shape[1]):
        root[:, row] = -np.einsum("gi,gij->gj", lower[:, row, :row], root[:, :row])
        root[:, row, row] = 1
        root[:, row] /= lower[:, row, row, None]
    return root


def _times_transpose(matrix: np.ndarray, lower: np.ndarray) -> np.ndarray:
    """`matrix @ lower.T` for a lower triangle. In bands, most of its zeros are passed over."""
    product = np.empty_like(matrix)
    band = max(len(lower) // _BANDS + 1, _FEWEST_COLUMNS_IN_BAND)
    for first in range(0, len(lower), band):
        end = first + band
        np.matmul(matrix[:, :end], lower[first:end, :end].T, out=product[:, first:end])
    return product


@dataclass(frozen=True)
class Inverse:
    """H^-1, held as the pieces of its block factorisation.

    Dense coefficients have covariance `root' root`. Given them, the groups are independent of each other. A group's
    own coefficients then have covariance `own_root' own_root`, and means that move by `-pull @ dense`.
    """

    root: np.ndarray
    own_root: np.ndarray
    totals: np.ndarray
    """The weight of each cell."""
    row_sums: np.ndarray
    """The weighted columns that vary by row, summed over each cell."""
    by_cell: np.ndarray
    to_own: np.ndarray
    """For each group, the matrix that turns weighted sums over its cells into its own coefficients."""

    @classmethod
    def of(cls, blocks: Blocks, weight: np.ndarray, penalty: np.ndarray) -> "Inverse":
        """Factorise each group's square, subtract what the groups explain from the dense part, and factorise that."""
        totals = blocks.cell_sums(weight)
        row_sums = blocks.weighted_cell_sums(weight, blocks.by_row)
        own_penalty = penalty[blocks.dense :][: blocks.within.shape[-1]]  # every group has the same
        own_root = inverse_root(blocks.own_gram(totals) + np.diag(own_penalty))
        to_own = own_root.mT @ own_root @ blocks.within.mT
        row_pull = each_times(to_own, row_sums)
        among_rows = blocks.row_gram(weight) - blocks.from_cells(row_sums).T @ row_pull

        if blocks.within.ndim == 2:
            across, among_cells = _left_by_groups(blocks, totals, row_sums, own_penalty)
        else:  # with slopes a group has too many cells for that
            cell_sums = totals[:, None] * blocks.by_cell
            left = cell_sums - totals[:, None] * blocks.to_cells(each_times(to_own, cell_sums))
            across = blocks.by_cell.T @ (row_sums - totals[:, None] * blocks.to_cells(row_pull))
            among_cells = blocks.by_cell.T @ left
        schur = symmetric(among_rows, across, among_cells)
        schur[np.diag_indices_from(schur)] += penalty[: blocks.dense]
        return cls(inverse_root(schur), own_root, totals, row_sums, blocks.by_cell, to_own)

    @property
    def log_determinant(self) -> float:
        """Of H."""
        return -2 * float(np.log(self.root.diagonal()).sum() + np.log(np.linalg.diagonal(self.own_root)).sum())

    @cached_property
    def dense(self) -> np.ndarray:
        """The covariance of the dense coefficients."""
        return self.root.T @ self.root

    @cached_property
    def own(self) -> np.ndarray:
        """The covariance of each group's own coefficients, given the dense ones."""
        return self.own_root.mT @ self.own_root

    @cached_property
    def _means(self) -> np.ndarray:
        """The weighted mean of every dense column in each cell."""
        return np.hstack([_row_means(self.row_sums, self.totals), self.by_cell])

    @cached_property
    def _whitened_means(self) -> np.ndarray:
        """The one large product that both the coefficients' variances and the rows' need."""
        return _times_transpose(self._means, self.root)

    def _pull_of(self, means: np.ndarray) -> np.ndarray:
        return each_times(self.to_own * self.totals.reshape(len(self.to_own), 1, -1), means)

    @cached_property
    def pull(self) -> np.ndarray:
        """The groups' own coefficients by the dense ones. It is large, and `solve` does without it."""
        return self._pull_of(self._means)

    @cached_property
    def whitened_pull(self) -> np.ndarray:
        """`pull @ root.T`"""
        return self._pull_of(self._whitened_means)

    def solve(self, values: np.ndarray) -> np.ndarray:
        """H^-1 v, for a vector or a matrix."""
        split = self.row_sums.shape[1]
        totals = self.totals if values.ndim == 1 else self.totals[:, None]
        top = values[: len(self.root)]
        bottom = values[len(self.root) :]
        in_cells = each_times(self.to_own.mT, bottom)
        explained = np.concatenate([self.row_sums.T @ in_cells, np.dot(self.by_cell.T, totals * in_cells)])
        dense = self.root.T @ (self.root @ (top - explained))
        cell_sums = self.row_sums @ dense[:split] + totals * (self.by_cell @ dense[split:])
        return np.concatenate([dense, each_times(self.own, bottom) - each_times(self.to_own, cell_sums)])

    @cached_property
    def variances(self) -> np.ndarray:
        """The diagonal of H^-1."""
        through_dense = np.vecdot(self.whitened_pull, self.whitened_pull)
        return np.concatenate([self.dense.diagonal(), np.linalg.diagonal(self.own).ravel() + through_dense])

    def eliminate(self, blocks: Blocks) -> Blocks:
        """X in the coordinates that make the groups' own coefficients independent of the dense ones."""
        split = blocks.by_row.shape[1]
        by_row = blocks.to_cells(-self.pull[:, :split]).take(blocks.cell, axis=0)
        by_row += blocks.by_row
        return replace(blocks, by_row=by_row, by_cell=blocks.by_cell - blocks.to_cells(self.pull[:, split:]))

    def row_variances(self, blocks: Blocks) -> np.ndarray:
        """The diagonal of X H^-1 X'.

        Once the groups are eliminated, a row is its cell's mean less the groups' pull, plus its offset from that mean.
        """
        split = blocks.by_row.shape[1]
        of_cells = self._whitened_means - blocks.to_cells(self.whitened_pull)
        per_cell = np.vecdot(of_cells, of_cells)
        per_cell += ((blocks.within @ self.own) * blocks.within).sum(axis=2).ravel()
        variances = per_cell[blocks.cell]
        row_means = np.ascontiguousarray(self._means[:, :split])
        doubled = of_cells @ (2 * self.root[:, :split])
        for rows in blocks.batches():
            cell = blocks.cell[rows]
            offsets = blocks.by_row[rows] - row_means.take(cell, axis=0)
            mixed = offsets @ self.dense[:split, :split]
            mixed += doubled.take(cell, axis=0)
            variances[rows] += np.einsum("ij,ij->i", mixed, offsets)
        return variances

    def whiten(self, dense: np.ndarray, mixed: np.ndarray, own: np.ndarray) -> np.ndarray:
        """A matrix A in eliminated coordinates, as a vector such that tr(H^-1 A H^-1 B) is the dot product of two."""
        dense = self.root @ dense @ self.root.T
        mixed = each_times(np.sqrt(2) * self.own_root, mixed @ self.root.T)
        own = self.own_root @ own @ self.own_root.mT
        return np.concatenate([dense.ravel(), mixed.ravel(), own.ravel()])


def _row_means(row_sums: np.ndarray, totals: np.ndarray) -> np.ndarray:
    """0 for a cell that has no weight."""
    return row_sums / np.where(totals > 0, totals, 1)[:, None]


def _left_by_groups(
    blocks: Blocks, totals: np.ndarray, row_sums: np.ndarray, own_penalty: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The cells' columns of X'WX, less what the groups explain: against the rows' columns, and against themselves.

    The means of a group's cells have the covariance `prior + diag(1 / totals)`, and they are whitened by it. In this
    form nothing is subtracted, so columns that the groups could replace keep their digits.
    """
    prior = (blocks.within / own_penalty) @ blocks.within.T
    roots = np.sqrt(totals).reshape(blocks.groups, 1, -1)
    whitening = inverse_root(np.eye(len(prior)) + roots.mT * prior * roots) * roots
    white = each_times(whitening, blocks.by_cell)
    return white.T @ each_times(whitening, _row_means(row_sums, totals)), white.T @ white
