"""The mixed logistic likelihood by adaptive Gauss-Hermite quadrature, and its maximum.

The parameters are the coefficients and, last, the group sd. A group's intercept is that sd times a standard normal
variable, which makes the likelihood smooth and even in the sd, with nothing special at zero.
"""

import numpy as np
from scipy.sparse import csr_array
from scipy.special import expit, logsumexp

from geoforest.stats._families import Binomial

LARGEST_SD = 20.0


class Marginal:
    def __init__(self, y: np.ndarray, trials: np.ndarray, matrix: np.ndarray, group: np.ndarray, points: int) -> None:
        self.y, self.trials, self.matrix, self.group = y, trials, matrix, group
        self.family = Binomial(y, trials)
        self.constant = self.family.constant(np.inf)
        self.summing = csr_array((np.ones(len(y)), (group, np.arange(len(y)))))
        self.nodes, weights = np.polynomial.hermite_e.hermegauss(points)
        self.log_weights = np.log(weights / np.sqrt(2 * np.pi)) + self.nodes**2 / 2

    def modes(self, parameters: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each group's most probable standardised intercept, and the precision there."""
        fixed, sd = self.matrix @ parameters[:-1], parameters[-1]
        high = abs(sd) * (self.summing @ self.trials) + 1
        low, modes, last = -high, np.zeros(len(high)), 2 * high
        for _ in range(200):
            score, weight = self.family.score_and_weight(fixed + sd * modes[self.group], np.inf)
            slope, precisions = sd * (self.summing @ score) - modes, 1 + sd**2 * (self.summing @ weight)
            step = slope / precisions
            if (settled := np.abs(step) < 1e-12).all():
                break
            # Newton's steps can swing between the tails of a logistic curve; bisect when they do not shrink.
            low, high = np.where(slope > 0, modes, low), np.where(slope < 0, modes, high)
            sound = settled | ((modes + step > low) & (modes + step < high) & (np.abs(step) < 0.9 * np.abs(last)))
            last = np.where(sound, step, (low + high) / 2 - modes)
            modes = modes + last
        return modes, precisions

    def loglik_and_gradient(self, parameters: np.ndarray) -> tuple[float, np.ndarray]:
        fixed, sd, group = self.matrix @ parameters[:-1], parameters[-1], self.group
        modes, precisions = self.modes(parameters)
        spreads = precisions**-0.5
        nodes = modes[:, None] + spreads[:, None] * self.nodes
        eta = fixed[:, None] + sd * nodes[group]
        y, trials = self.y[:, None], self.trials[:, None]
        logs = self.summing @ (y * eta - trials * np.logaddexp(0, eta)) - nodes**2 / 2 + self.log_weights
        totals = logsumexp(logs, axis=1)
        shares = np.exp(logs - totals[:, None])
        scores = y - trials * expit(eta)
        group_scores = self.summing @ scores
        gradient = np.append((scores * shares[group]).sum(axis=1) @ self.matrix, (shares * group_scores * nodes).sum())

        # The nodes move with the parameters. That matters with few points, or a large sd.
        at_mode = fixed + sd * modes[group]
        score, weight = self.family.score_and_weight(at_mode, np.inf)
        columns = np.column_stack([self.matrix, modes[group]])
        mode_slopes = -sd * (self.summing @ (weight[:, None] * columns))
        mode_slopes[:, -1] += self.summing @ score
        mode_slopes /= precisions[:, None]
        weight_slope = self.family.weight_slopes(at_mode, np.inf)[0]
        precision_slopes = sd**2 * (self.summing @ (weight_slope[:, None] * (columns + sd * mode_slopes[group])))
        precision_slopes[:, -1] += 2 * sd * (self.summing @ weight)
        pulls = shares * (sd * group_scores - nodes)
        gradient += pulls.sum(axis=1) @ mode_slopes
        gradient -= ((1 + spreads * (pulls @ self.nodes)) / (2 * precisions)) @ precision_slopes
        return float((totals + np.log(spreads)).sum() + self.constant), gradient

    def information(self, parameters: np.ndarray) -> np.ndarray:
        """Minus the Hessian, by central differences of the exact gradient."""
        shifts = 1e-5 * np.eye(len(parameters))
        below, above = ([self.loglik_and_gradient(parameters + way * shift)[1] for shift in shifts] for way in (-1, 1))
        slopes = (np.array(below) - above) / 2e-5
        return (slopes + slopes.T) / 2


def maximise(marginal: Marginal) -> tuple[np.ndarray, np.ndarray, bool]:
    """The parameters, the covariance of the coefficients, and whether this is a maximum."""
    start = np.zeros(marginal.matrix.shape[1] + 1)
    flat, flat_loglik, flat_converged = _climb(marginal, start)  # by symmetry the sd stays at zero
    parameters, loglik, converged = _climb(marginal, np.append(flat[:-1], 1.0))
    if flat_converged and loglik < flat_loglik + 1e-9:
        return flat, np.linalg.inv(marginal.information(flat)[:-1, :-1]), True
    information = marginal.information(parameters)
    if np.linalg.eigvalsh(information)[0] <= 0:
        return parameters, np.full_like(information[:-1, :-1], np.nan), False
    return parameters, np.linalg.inv(information)[:-1, :-1], converged


def _climb(marginal: Marginal, parameters: np.ndarray) -> tuple[np.ndarray, float, bool]:
    loglik, gradient = marginal.loglik_and_gradient(parameters)
    for _ in range(100):
        values, vectors = np.linalg.eigh(marginal.information(parameters))
        step = vectors @ (vectors.T @ gradient / np.maximum(np.abs(values), 1e-10))
        step[-1] *= parameters[-1] != 0
        if (gain := step @ gradient) < 1e-14:
            return parameters, loglik, True
        step /= max(1, np.abs(step).max() / 2)
        for halvings in range(30):
            tried = parameters + step / 2**halvings
            tried[-1] = abs(tried[-1])
            tried_loglik, tried_gradient = marginal.loglik_and_gradient(tried)
            if tried_loglik > loglik:
                break
        else:
            return parameters, loglik, bool(gain < 1e-6)
        parameters, loglik, gradient = tried, tried_loglik, tried_gradient
        if parameters[-1] >= LARGEST_SD:
            break
    return parameters, loglik, False
