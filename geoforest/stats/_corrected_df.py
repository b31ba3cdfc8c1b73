"""Degrees of freedom for AIC that allow for estimating the smoothing parameters.

The method is that of Wood, Pya and Saefken (2016, JASA 111:1548), sections 4 and 5.
"""

import numpy as np

from geoforest.stats._inverse import Inverse, inverse_root
from geoforest.stats._reml import Mode, shrinkage_overlap
from geoforest.stats._search import Optimum

# In the second-order term no log smoothing parameter is taken to be vaguer than this variance.
_VAGUEST = 10.0
_FLAT = 1e-12
# One parameter adds up to about 2. With shocks the Hessian is approximate, and where it happened to be nearly flat, one
# direction would add 20 or more.
_MOST_OF_A_DIRECTION = 3.0


def corrected_df(optimum: Optimum, inverse: Inverse, weight: np.ndarray, order: np.ndarray) -> float:
    """The effective degrees of freedom, plus what the uncertainty of the smoothing parameters adds.

    That uncertainty moves both the mean of the coefficients and their spread. `inverse` and `weight` are of the
    expected information. `order` puts dense columns in the formula's order.
    """
    mode = optimum.mode
    free = optimum.free
    problem = mode.problem
    edf = 1 - mode.precisions * inverse.variances
    penalised = free < problem.penalties
    if not penalised.any():
        return float(edf.sum())
    values, vectors = np.linalg.eigh(optimum.hessian)
    is_curved = values > _FLAT
    eta_slopes = problem.blocks.times(optimum.slopes.beta_slopes[:, free] @ vectors[:, is_curved])
    of_each_direction = weight @ eta_slopes**2 / values[is_curved]
    if problem.has_shocks:
        of_each_direction = np.minimum(of_each_direction, _MOST_OF_A_DIRECTION)
    of_mean = of_each_direction.sum()

    overlap = shrinkage_overlap(mode, inverse)
    bounded = (vectors / (np.maximum(values, 0) + 1 / _VAGUEST)) @ vectors.T
    changes = _root_changes(mode, inverse, weight, overlap.of_groups, order, free[penalised])
    of_spread = (bounded[np.ix_(penalised, penalised)] * changes).sum()

    # The total may not exceed tr(2F - FF).
    most = (edf @ mode.shares).sum() - overlap.traces.sum()
    return float(edf.sum() + min(of_mean + of_spread, most))


def _root_changes(
    mode: Mode, inverse: Inverse, weight: np.ndarray, of_groups: np.ndarray, order: np.ndarray, chosen: np.ndarray
) -> np.ndarray:
    """tr(dR_j' X'WX dR_k) for the chosen penalties, where R is upper triangular and R R' = H^-1.

    dR_j is -R T_j, where T_j is the upper triangle of R' S_j R with half its diagonal. So the result depends on the
    order of the coefficients. As in a usual mgcv formula, the groups come last. Their order among themselves is
    averaged out, which keeps the cost linear in their number and makes their names immaterial.
    """
    size = len(order)
    members = mode.shares[:, chosen]
    square = np.ix_(order, order)
    penalty = mode.precisions[order]
    held = penalty[:, None] * members[order]

    # The dense columns of R, exactly.
    root = inverse_root(mode.problem.blocks.dense_gram(weight)[square] + np.diag(penalty))
    shrunk = root * np.sqrt(penalty)
    information = np.eye(size) - shrunk @ shrunk.T
    changes = _triangle_traces(shrunk, members[order], information)

    # The groups' columns of R add `added` to the covariance of the dense coefficients. In a random order, one group
    # precedes another with chance 1/2, and two precede a third with chance 1/3.
    within = root.T @ root
    added = inverse.dense[square] - within
    shrunk_within = np.sqrt(penalty)[:, None] * within
    shrunk_added = np.sqrt(penalty)[:, None] * added
    informed_within = within - shrunk_within.T @ shrunk_within
    informed_added = added - shrunk_added.T @ shrunk_added - (inverse.root.T @ of_groups @ inverse.root)[square]
    mixed = shrunk_within.T @ shrunk_added
    own_edf = 1 - mode.precisions[size:] * inverse.variances[size:]
    middle = informed_within - (mixed + mixed.T) / 2 + informed_added / 3 + own_edf.mean() * added / 6
    changes += held.T @ (middle * added) @ held
    return changes + np.diag((own_edf * (1 - own_edf) ** 2 / 4) @ members[size:])


def _triangle_traces(shrunk: np.ndarray, shares: np.ndarray, information: np.ndarray) -> np.ndarray:
    """tr(T_j' information T_k), where T_j is made of the columns of `shrunk` in which penalty j has `shares`.

    No entry is above 1, so single precision leaves the AIC right to about 0.00001, and it halves the time.
    """
    size, count = shares.shape
    upper = (np.triu(np.ones((size, size))) - np.eye(size) / 2).astype(np.float32)
    triangles = np.empty((count, size, size), np.float32)
    for triangle, own in zip(triangles, shares.T, strict=True):
        columns = shrunk[:, own > 0]
        np.multiply((own[own > 0] * columns) @ columns.T, upper, out=triangle, casting="same_kind")
    informed = information.astype(np.float32) @ triangles
    return np.dot(triangles.reshape(count, -1), informed.reshape(count, -1).T).astype(float)
