"""Degrees of freedom for AIC that allow for estimating the smoothing parameters.

The method is that of Wood, Pya and Saefken (2016, JASA 111:1548), sections 4 and 5.
"""

import numpy as np
from scipy.linalg.lapack import dtrtri

from geoforest.stats._blocks import Inverse
from geoforest.stats._reml import Mode, shrinkage_overlap
from geoforest.stats._search import Optimum

# In the second-order term no log smoothing parameter is taken to be vaguer than this variance.
_VAGUEST = 10.0


def corrected_df(optimum: Optimum, inverse: Inverse, weight: np.ndarray, gram: np.ndarray, order: np.ndarray) -> float:
    """The effective degrees of freedom, plus what the uncertainty of the smoothing parameters adds.

    That uncertainty moves both the mean of the coefficients and their spread. `inverse`, `weight` and the dense
    columns' `gram` are of the expected information. `order` puts dense columns in the formula's order.
    """
    mode = optimum.slopes.mode
    free = optimum.free
    problem = mode.problem
    edf = 1 - mode.precisions * inverse.variances()
    penalised = free < problem.penalties
    if not penalised.any():
        return float(edf.sum())
    values, vectors = np.linalg.eigh(optimum.hessian)
    is_curved = values > 1e-12
    covariance = (vectors[:, is_curved] / values[is_curved]) @ vectors[:, is_curved].T
    eta_slopes = problem.blocks.times(optimum.slopes.beta_slopes[:, free])
    of_mean = (covariance * (eta_slopes.T @ (weight[:, None] * eta_slopes))).sum()

    bounded = ((vectors / (np.maximum(values, 0) + 1 / _VAGUEST)) @ vectors.T)[np.ix_(penalised, penalised)]
    of_spread = (bounded * _root_changes(mode, inverse, gram, order, edf, free[penalised])).sum()

    # The total may not exceed tr(2F - FF).
    most = (edf @ mode.shares).sum() - shrinkage_overlap(mode, inverse).sum()
    return float(edf.sum() + min(of_mean + of_spread, most))


def _root_changes(
    mode: Mode, inverse: Inverse, gram: np.ndarray, order: np.ndarray, edf: np.ndarray, chosen: np.ndarray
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
    held = mode.precisions[order, None] * members[order]

    # The dense columns of R, exactly.
    alone = gram[square] + np.diag(penalty)
    root = dtrtri(np.linalg.cholesky(alone), lower=True)[0]
    information = np.eye(size) - penalty * root @ root.T
    wholes = [one[one > 0] * root[:, one > 0] @ root[:, one > 0].T for one in held.T]
    triangles = np.array([np.triu(whole) - np.diag(whole.diagonal()) / 2 for whole in wholes])
    changes = triangles.reshape(len(chosen), -1) @ (information @ triangles).reshape(len(chosen), -1).T

    # The groups' columns of R add `added` to the covariance of the dense coefficients. In a random order, one group
    # precedes another with chance 1/2, and two precede a third with chance 1/3.
    within = root.T @ root
    added = inverse.dense[square] - within
    with_groups = (inverse.whitened_pull @ inverse.root)[:, order]
    informed = added - penalty * added @ added - (mode.precisions[size:] * with_groups.T) @ with_groups
    mixed = penalty * within @ added
    shares = edf[size:]
    middle = root.T @ information @ root - (mixed + mixed.T) / 2 + informed / 3 + shares.mean() * added / 6
    changes += held.T @ (middle * added) @ held
    return changes + np.diag((shares * (1 - shares) ** 2 / 4) @ members[size:])
