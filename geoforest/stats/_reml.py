"""The Laplace REML criterion with exact first and second derivatives (Wood 2011, JRSS B 73:3).

Every penalty is a weighted sum of squares of coefficients, divided by a variance. The parameters are the logs of these
variances and, last, the log dispersion when theta is estimated. In a tensor product several penalties hold the same
coefficient, and its prior precision is their sum.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from geoforest.stats._blocks import Blocks
from geoforest.stats._families import Dispersion, Family, NegativeBinomial
from geoforest.stats._inverse import Inverse

# A model without random intercepts has one group, whose intercept this precision holds at zero.
_PINNED = 1e30
_MOST_STEPS = 100
_MOST_HALVINGS = 20
# The greatest change that a step makes to the linear predictor of any row.
_NO_CHANGE = 1e-8
_POLISHING_CHANGE = 1e-5
_SAFE_CHANGE = 1e-3
# What a step promises to gain in log likelihood.
_NO_GAIN = 1e-17
_GAIN_LOST_IN_ROUNDING = 1e-9


@dataclass(frozen=True)
class Problem:
    """A model matrix with its response and penalties: all that the criterion needs but the parameters."""

    blocks: Blocks
    family: Family
    offset: np.ndarray
    members: np.ndarray
    """Coefficients by penalties: the weight of the squared coefficient in the penalty."""
    theta: float | None
    """None to estimate it. Infinite for the families that have none."""
    has_shocks: bool = False
    """Shocks bring so many coefficients that the exact Hessian would be half of the fit's time."""
    tolerance: float = 0.0
    """The error that is allowed in the criterion. With none, the search goes on until only rounding error is left."""

    @property
    def penalties(self) -> int:
        return self.members.shape[1]

    @cached_property
    def overlapping(self) -> np.ndarray:
        """For each pair of penalties, whether some coefficient is in both."""
        holds = (self.members > 0).astype(float)
        return holds.T @ holds > 0

    def dense_columns(self, penalty: int) -> np.ndarray:
        """The dense columns that a penalty holds, with those of the penalties that overlap it."""
        return np.flatnonzero(self.members[: self.blocks.dense, self.overlapping[penalty]].any(axis=1))

    def shares(self, parameters: np.ndarray) -> np.ndarray:
        """Coefficients by penalties: the share of the coefficient's precision that comes from the penalty."""
        parts = self.members * np.exp(-parameters[: self.penalties])
        return parts / np.maximum(parts.sum(axis=1, keepdims=True), 1e-300)

    def precisions(self, parameters: np.ndarray) -> np.ndarray:
        """Each coefficient's prior precision. It is zero for one that has no penalty."""
        precisions = self.members @ np.exp(-parameters[: self.penalties])
        if not self.members[-1].any():
            precisions[-1] = _PINNED
        return precisions

    def theta_at(self, parameters: np.ndarray) -> float:
        return float(np.exp(-parameters[-1])) if self.theta is None else self.theta


class _Point(NamedTuple):
    """Some coefficients, their linear predictor, and minus their penalised log likelihood."""

    loss: float
    beta: np.ndarray
    eta: np.ndarray


class Mode:
    """The most probable coefficients for given parameters, found from the best of `guesses`, and the criterion.

    The search is Newton's method on the penalised log likelihood. The criterion is the loss at the mode, plus the log
    of how much narrower the posterior is than the prior.
    """

    inverse: Inverse
    """Of the Hessian H at the mode."""

    def __init__(self, problem: Problem, parameters: np.ndarray, *guesses: np.ndarray) -> None:
        self.problem = problem
        self.parameters = parameters
        self.precisions = problem.precisions(parameters)
        self.theta = problem.theta_at(parameters)
        start = min(map(self._evaluate, guesses), key=lambda tried: tried.loss)
        point, self.converged = self._descend(start)
        self.beta = point.beta
        self.eta = point.eta
        prior = -np.log(self.precisions[self.precisions > 0]).sum()
        unpenalised = np.count_nonzero(self.precisions == 0) * np.log(2 * np.pi)
        volume = (self.inverse.log_determinant + prior - unpenalised) / 2
        self.criterion = float(point.loss - problem.family.constant(self.theta) + volume)

    def _descend(self, point: _Point) -> tuple[_Point, bool]:
        """The last point, and whether it is the mode. This also sets `inverse`."""
        blocks = self.problem.blocks
        last_gain = np.inf
        for count in range(_MOST_STEPS):
            gradient, weight = self._gradient_and_weight(point)
            if count and not self.problem.tolerance:
                # The last step's factorisation is good enough to polish with, and saves one more.
                polish = self.inverse.solve(gradient)
                if np.abs(blocks.times(polish)).max() < _POLISHING_CHANGE:
                    point = self._evaluate(point.beta + polish)
                    gradient, weight = self._gradient_and_weight(point)
            self.inverse = Inverse.of(blocks, weight, self.precisions)
            step = self.inverse.solve(gradient)
            change = np.abs(blocks.times(step)).max()
            gain = step @ gradient
            # The factorisation is then out of date by this step, which changes log|H| by about as much.
            if change < self.problem.tolerance:
                return self._evaluate(point.beta + step), True
            is_only_rounding = last_gain <= gain < _GAIN_LOST_IN_ROUNDING
            if change < _NO_CHANGE or gain < _NO_GAIN or is_only_rounding:
                return point, True
            last_gain = gain

            # Far from the data the weights vanish, and a full step would overshoot wildly.
            step *= min(1, (5 + np.ptp(point.eta) / 2) / change)
            is_safe = change < _SAFE_CHANGE or gain < _GAIN_LOST_IN_ROUNDING
            for halvings in range(_MOST_HALVINGS):
                tried = self._evaluate(point.beta + step / 2**halvings)
                if tried.loss <= point.loss or is_safe:
                    break
            else:
                return point, False
            point = tried
        return point, False

    def _gradient_and_weight(self, point: _Point) -> tuple[np.ndarray, np.ndarray]:
        """The gradient of the penalised log likelihood, and each row's weight in its Hessian."""
        score, weight = self.problem.family.score_and_weight(point.eta, self.theta)
        return self.problem.blocks.transpose_times(score) - self.precisions * point.beta, weight

    @cached_property
    def shares(self) -> np.ndarray:
        return self.problem.shares(self.parameters)

    def _evaluate(self, beta: np.ndarray) -> _Point:
        eta = self.problem.blocks.times(beta) + self.problem.offset
        penalty = self.precisions @ beta**2 / 2
        return _Point(penalty - self.problem.family.kernel(eta, self.theta), beta, eta)


class Overlap(NamedTuple):
    """How far the penalties shrink the same things."""

    traces: np.ndarray
    """tr(F_jk F_kj) for each pair of penalties, where F = I - H^-1 S has the degrees of freedom on its diagonal."""
    of_groups: np.ndarray
    """`root.T @ of_groups @ root` is H^-1 S H^-1 among the dense coefficients, if S has only the groups' penalties."""


def shrinkage_overlap(mode: Mode, inverse: Inverse) -> Overlap:
    problem = mode.problem
    precisions = mode.precisions
    size = problem.blocks.dense
    members = mode.shares[:size]
    roots = np.sqrt(precisions[:size])
    influence = np.eye(size) - roots[:, None] * inverse.dense * roots
    traces = members.T @ influence**2 @ members
    if not problem.members[-1].any():
        return Overlap(traces, np.zeros((size, size)))

    # Among the groups' own coefficients, F is like `apart` - `pulled` pulled', with one square of `apart` a group.
    width = problem.blocks.within.shape[-1]
    own_members = problem.members[-width:]
    own_roots = np.sqrt(precisions[-width:])
    apart = np.eye(width) - np.outer(own_roots, own_roots) * inverse.own
    # With shocks these traces serve only an approximate Hessian, and single precision halves the time. No entry of
    # what is multiplied is above 1.
    precision = np.float32 if problem.has_shocks else np.float64
    pulled = np.empty((problem.blocks.groups, width, size), precision)
    np.multiply(inverse.whitened_pull.reshape(pulled.shape), own_roots[:, None], out=pulled, casting="same_kind")
    shrunk = (inverse.root * roots).astype(precision)
    traces += own_members.T @ (apart * (apart - 2 * (pulled @ pulled.mT))).sum(axis=0) @ own_members
    grams = {}
    for number in np.flatnonzero(own_members.any(axis=0)):
        own = np.flatnonzero(own_members[:, number])
        held = pulled.take(own, axis=1).reshape(len(pulled) * len(own), size)
        grams[number] = held.T @ held
    for number, gram in grams.items():
        with_dense = np.einsum("ij,ij->j", gram @ shrunk, shrunk) @ members
        traces[number] += with_dense
        traces[:, number] += with_dense
        for other, other_gram in grams.items():
            traces[number, other] += np.vdot(gram, other_gram)
    return Overlap(traces, sum(grams.values(), np.zeros((size, size))))


class Slopes:
    """Derivatives of the criterion at a mode, in the log variances and the log dispersion.

    A parameter acts directly, through its penalty. It also moves the coefficients, and so the weights in log|H|.
    """

    def __init__(self, mode: Mode) -> None:
        self.mode = mode
        problem = mode.problem
        inverse = mode.inverse
        family = problem.family
        blocks = problem.blocks
        members = mode.shares
        self.row_variances = inverse.row_variances(blocks)
        self.weight_slope, self.weight_bend = family.weight_slopes(mode.eta, mode.theta)
        each_edf = 1 - mode.precisions * inverse.variances
        self.edf = each_edf @ members
        self.held_edf = each_edf @ (problem.members > 0)
        """Of all the coefficients that each penalty holds, alone or with others."""
        # The second derivatives of log|S| add `shared`, which is zero for a penalty that has its coefficients alone.
        shared = members.T @ (each_edf[:, None] * members)
        np.fill_diagonal(shared, each_edf @ (members * (members - 1)))
        self.overlap = shrinkage_overlap(mode, inverse).traces - 2 * shared
        self.sizes = (mode.precisions * mode.beta**2) @ members
        self.saturation = np.clip(self.overlap.diagonal() / np.maximum(self.edf, 1e-12), 1e-12, 1)
        """Near 0 where the criterion is linear in a variance, and near 1 where it is nearer linear in its log."""

        # H times the derivative of the coefficients, for each parameter.
        self.pushes = (mode.precisions * mode.beta)[:, None] * members
        direct = (self.edf - self.sizes) / 2
        self.dispersion: Dispersion | None = None
        if problem.theta is None and isinstance(family, NegativeBinomial):
            dispersion = family.dispersion(mode.eta, mode.theta)
            self.dispersion = dispersion
            self.pushes = np.column_stack([self.pushes, blocks.transpose_times(dispersion.score.first)])
            direct = np.append(direct, self.row_variances @ dispersion.weight.first / 2 - dispersion.loglik.first)
            self.saturation = np.append(self.saturation, dispersion.saturation)
        self.beta_slopes = inverse.solve(self.pushes)
        self.through_weights = blocks.transpose_times(self.row_variances * self.weight_slope)
        """The gradient of log|H| in the coefficients."""
        self.gradient = direct + self.through_weights @ self.beta_slopes / 2

    @cached_property
    def rough_hessian(self) -> np.ndarray:
        """The Hessian if the weights in log|H| stood still, which costs next to nothing."""
        count = len(self.edf)
        hessian = -self.pushes.T @ self.beta_slopes
        hessian[:count, :count] += (np.diag(self.sizes + self.edf) - self.overlap) / 2
        if self.dispersion is not None:
            hessian[-1, -1] -= self.dispersion.loglik.second
        # The neglected terms grow in proportion to a small variance, so they bend as much as they slope.
        neglected = self.through_weights @ self.beta_slopes / 2
        if self.dispersion is not None:
            neglected[-1] += self.row_variances @ self.dispersion.weight.first / 2
        self._stand_in = np.diag(neglected * (1 - self.saturation))
        return hessian + self._stand_in

    def hessian(self, chosen: np.ndarray) -> np.ndarray:
        """The exact Hessian for the parameters whose numbers are `chosen`."""
        mode = self.mode
        problem = self.mode.problem
        inverse = self.mode.inverse
        known = (self.rough_hessian - self._stand_in)[np.ix_(chosen, chosen)]
        beta_slopes = self.beta_slopes[:, chosen]
        eta_slopes = problem.blocks.times(beta_slopes)
        weight_slopes = np.ascontiguousarray(eta_slopes.T) * self.weight_slope
        penalised = chosen[chosen < problem.penalties]
        count = len(penalised)

        # One solve gives what the second derivatives of all coefficients contribute.
        adjoint = inverse.solve(self.through_weights)
        adjoint_eta = problem.blocks.times(adjoint)
        bend = self.row_variances * self.weight_bend - adjoint_eta * self.weight_slope
        second = eta_slopes.T @ (bend[:, None] * eta_slopes)
        one_sided = np.zeros_like(second)
        one_sided[:count] = (mode.shares[:, penalised].T * (mode.precisions * adjoint)) @ beta_slopes
        second[:count, :count] -= np.diag(adjoint @ self.pushes[:, penalised])
        if self.dispersion is not None and count < len(chosen):
            dispersion = self.dispersion
            weight_slopes[-1] += dispersion.weight.first
            mixed = self.row_variances * dispersion.weight_slope - adjoint_eta * dispersion.weight.first
            one_sided[-1] = mixed @ eta_slopes
            second[-1, -1] += self.row_variances @ dispersion.weight.second + adjoint_eta @ dispersion.score.second

        traces = np.zeros_like(second)
        if len(chosen):
            eliminated = inverse.eliminate(problem.blocks)
            changes = np.array([inverse.whiten(*eliminated.gram(slope)) for slope in weight_slopes])
            traces = changes @ changes.T
            for row, number in enumerate(penalised):
                penalty = whitened_penalty(inverse, mode.precisions * mode.shares[:, number])
                one_sided[row] += changes[:, : len(penalty)] @ penalty
        return known + (second + one_sided + one_sided.T - traces) / 2


def whitened_penalty(inverse: Inverse, precisions: np.ndarray) -> np.ndarray:
    """As `Inverse.whiten`, for one penalty given by its diagonal. Trailing zeros are left off."""
    own = precisions[len(inverse.root) :]
    if own.any():
        pushed = own[:, None] * inverse.pull
        return inverse.whiten(inverse.pull.T @ pushed, -pushed, np.diag(own[: inverse.own.shape[1]]))
    held = np.flatnonzero(precisions)
    return (precisions[held] * inverse.root[:, held] @ inverse.root[:, held].T).ravel()
