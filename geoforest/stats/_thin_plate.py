"""Thin-plate regression splines of one or two variables (Wood 2003, JRSS B 65:95), which no Python library builds."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

MOST_KNOTS = 2000


@dataclass(frozen=True)
class ThinPlate:
    """Columns that sum to zero over the data: the wiggly ones, whose penalty is the identity, then the linear ones."""

    centre: np.ndarray
    unit: float
    knots: np.ndarray
    weights: np.ndarray
    means: np.ndarray
    spread: np.ndarray

    @property
    def wiggly(self) -> int:
        return self.weights.shape[1]

    def __call__(self, points: np.ndarray) -> np.ndarray:
        points = (points - self.centre) / self.unit
        return np.hstack([_radial_sums(points, self.knots, self.weights) - self.means, points / self.spread])


def thin_plate(points: np.ndarray, repeats: np.ndarray, k: int) -> tuple[ThinPlate, np.ndarray]:
    """The basis and its values at `points`, which are distinct and sorted, and occur `repeats` times each."""
    share = repeats / repeats.sum()
    centre = share @ points
    # In one dimension the unit is immaterial. In two it slightly alters the truncation, so it is left as given.
    unit = float(np.ptp(points)) if points.shape[1] == 1 else 1.0
    points = (points - centre) / unit
    knots = _choose_knots(points)
    spread = np.sqrt(share @ points**2)

    values, vectors = _leading_eigenpairs(knots, k)
    linear = np.column_stack([np.ones(len(knots)), knots / spread])
    free = np.linalg.qr(vectors.T @ linear, mode="complete").Q[:, linear.shape[1] :]
    roughness, rotation = np.linalg.eigh(free.T @ (values[:, None] * free))
    # Directions below rounding error, as when knots all but coincide, would be noise without a penalty.
    sound = roughness > 1e-15 * np.abs(values).max()
    weights = vectors @ free @ (rotation[:, sound] / np.sqrt(roughness[sound]))
    wiggly = _radial_sums(points, knots, weights)
    means = share @ wiggly
    return ThinPlate(centre, unit, knots, weights, means, spread), np.hstack([wiggly - means, points / spread])


def _choose_knots(points: np.ndarray) -> np.ndarray:
    """All the points, or the 2,000 that mgcv would draw."""
    if len(points) <= MOST_KNOTS:
        return points
    drawn = sample_as_r(len(points), MOST_KNOTS)
    if points.shape[1] == 2:  # mgcv draws from pairs sorted as text
        drawn = np.argsort([f"{x:.15g}*{y:.15g}" for x, y in points], kind="stable")[drawn]
    return points[np.sort(drawn)]


def sample_as_r(population: int, size: int) -> np.ndarray:
    """The draw of R's `set.seed(1); sample(population, size)`, counted from zero.

    >>> sample_as_r(10, 5) + 1
    array([9, 4, 7, 1, 2])
    """
    seeds = [1]
    for _ in range(675):
        seeds.append((69069 * seeds[-1] + 1) % 2**32)
    twister = np.random.MT19937(0)
    twister.state = {"bit_generator": "MT19937", "state": {"key": np.array(seeds[-624:], np.uint32), "pos": 624}}
    moved: dict[int, int] = {}
    drawn = []
    for left in range(population, population - size, -1):
        bits, place = (left - 1).bit_length(), left
        while place >= left:
            place = 0
            for _ in range(bits // 16 + 1):
                place = (place << 16) | (int(twister.random_raw()) >> 16)
            place %= 1 << bits
        drawn.append(moved.get(place, place))
        moved[place] = moved.get(left - 1, left - 1)
    return np.array(drawn)


def _radial(points: np.ndarray, knots: np.ndarray) -> np.ndarray:
    squared = cdist(points, knots, "sqeuclidean")
    return squared * (np.sqrt(squared) if knots.shape[1] == 1 else np.log(np.maximum(squared, 1e-300)))


def _radial_sums(points: np.ndarray, knots: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """`_radial(points, knots) @ weights` without the whole matrix."""
    if knots.shape[1] == 2:
        pieces = np.array_split(points, len(points) // 256 + 1)
        return np.vstack([_radial(piece, knots) @ weights for piece in pieces])
    # |x - knot|^3 is a cubic on either side of x, so running totals over the sorted knots give every sum.
    below = np.searchsorted(knots[:, 0], points[:, 0])
    sums = np.zeros((len(points), weights.shape[1]))
    totals = np.zeros((len(knots) + 1, weights.shape[1]))
    for power, factor in enumerate((1, -3, 3, -1)):
        np.cumsum(factor * knots**power * weights, axis=0, out=totals[1:])
        sums = sums * points + (2 * totals - totals[-1])[below]
    return sums


def _leading_eigenpairs(knots: np.ndarray, k: int) -> tuple[np.ndarray, np.ndarray]:
    """The k eigenvalues of the radial matrix that are largest in size, and their vectors."""
    width = 2 * k + 10
    if len(knots) <= 4 * width:
        return _largest(_radial(knots, knots), k)
    if knots.shape[1] == 1:
        return _iterate(lambda block: _radial_sums(knots, knots, block), len(knots), width, k)
    return _iterate(_radial(knots, knots).__matmul__, len(knots), width, k)


def _largest(matrix: np.ndarray, k: int) -> tuple[np.ndarray, np.ndarray]:
    values, vectors = np.linalg.eigh(matrix)
    keep = np.argsort(-np.abs(values), kind="stable")[:k]
    return values[keep], vectors[:, keep]


def _iterate(multiply: Callable, size: int, width: int, k: int) -> tuple[np.ndarray, np.ndarray]:
    """Subspace iteration. Eigenvalues fall off as a power of their rank, so a few rounds reach rounding error."""
    image = multiply(np.random.default_rng(0).standard_normal((size, width)))
    for _ in range(100):
        block = np.linalg.qr(image).Q
        image = multiply(block)
        values, rotation = _largest(block.T @ image, k)
        vectors = block @ rotation
        error = np.linalg.norm(image @ rotation - vectors * values, axis=0)
        if (error <= 1e-10 * np.abs(values) + 1e-14 * abs(values[0])).all():
            break
    return values, vectors
