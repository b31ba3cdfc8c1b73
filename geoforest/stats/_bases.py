"""The basis of a smooth, from its margins, and the cache that shares bases between models."""

import hashlib
import threading
from dataclasses import dataclass, replace

import numpy as np

from geoforest.stats._smooth_spec import Margin
from geoforest.stats._splines import Spline, cubic, cyclic, p_spline, spread_knots
from geoforest.stats._thin_plate import radial_spline

# bs="ts" penalises the linear part by this share of the lightest penalty on a wiggle.
_SHRINKAGE = 0.1
# Heights at even steps serve as a margin's coefficients only if they determine it this well.
_WORST_CONDITION = np.finfo(float).eps ** -0.66


@dataclass(frozen=True)
class Recipe:
    """All that a basis depends on, besides the values of its variables."""

    kind: str
    """s, te or ti"""
    margins: tuple[Margin, ...]
    centred: bool


@dataclass(frozen=True)
class Built:
    """A basis, its values at the distinct points, and which of them each row has."""

    basis: Spline
    values: np.ndarray
    rows: np.ndarray


@dataclass(frozen=True)
class Products:
    """Each function of one margin times each function of the others."""

    margins: tuple[Spline, ...]
    dimensions: tuple[int, ...]

    def __call__(self, points: np.ndarray) -> np.ndarray:
        columns = np.ones((len(points), 1))
        for margin, own in zip(self.margins, split_by_margin(points, self.dimensions), strict=True):
            products = columns[:, :, None] * margin(own)[:, None, :]
            columns = products.reshape(len(points), columns.shape[1] * margin.width)
        return columns


def split_by_margin(points: np.ndarray, dimensions: tuple[int, ...]) -> list[np.ndarray]:
    return np.split(points, np.cumsum(dimensions)[:-1], axis=1)


def distinct(points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The distinct points in order, which of them each row has, and the share of the rows that each has."""
    if points.shape[1] > 2:
        found, rows, repeats = np.unique(points, axis=0, return_inverse=True, return_counts=True)
        return found, rows.ravel(), repeats / len(points)
    # Complex numbers sort as pairs do, and many times faster.
    flat = points[:, 0] if points.shape[1] == 1 else points[:, 0] + 1j * points[:, 1]
    _, first, rows, repeats = np.unique(flat, return_index=True, return_inverse=True, return_counts=True)
    return points[first], rows, repeats / len(points)


def _spline(margin: Margin, points: np.ndarray, share: np.ndarray, natural: bool = False) -> Spline:
    """`points` are distinct."""
    if margin.basis == "cr":
        return cubic(np.array(margin.knots) if margin.knots else spread_knots(points, margin.k))
    if margin.basis == "cc":
        all_given = len(margin.knots) > 2
        return cyclic(np.array(margin.knots) if all_given else spread_knots(np.append(points, margin.knots), margin.k))
    if margin.basis == "ps":
        low, high = margin.knots or (points.min(), points.max())
        return p_spline(low, high, margin.k, degree=int(margin.m[0]) + 1, differences=int(margin.m[1]))
    duchon = margin.m[1] if margin.basis == "ds" else None
    shrunk = margin.basis == "ts"
    spline = radial_spline(points, share, margin.k, int(margin.m[0]), duchon, natural or shrunk)
    if not shrunk:
        return spline
    lightest = spline.roughness[spline.wiggly].min() if spline.wiggly.any() else 1.0
    return replace(spline, roughness=np.where(spline.roughness > 0, spline.roughness, _SHRINKAGE * lightest))


def _orthogonal_to(vector: np.ndarray) -> np.ndarray:
    return np.linalg.qr(vector[:, None], mode="complete").Q[:, 1:]


def _tensor_margin(margin: Margin, all_points: np.ndarray, centred: bool) -> Spline:
    points, _, share = distinct(all_points)
    spline = _spline(margin, points, share, natural=margin.dimensions > 1)
    if centred:
        spline = spline.in_terms_of(_orthogonal_to(share @ spline(points)))
    # Coefficients that are heights give the other margins' penalties a meaning. Those of cr and cc are so already.
    if margin.dimensions == 1 and margin.basis not in ("cr", "cc"):
        heights = spline(np.linspace(points.min(), points.max(), spline.width)[:, None])
        lengths = np.linalg.norm(heights, axis=0)
        if np.linalg.cond(heights / lengths) < _WORST_CONDITION:
            spline = spline.in_terms_of(np.linalg.inv(heights))
    return spline


def _tensor(recipe: Recipe, points: np.ndarray) -> Spline:
    """A tensor product (Wood 2006, Biometrics 62:1025). A column's roughness along a margin is that of its factor."""
    dimensions = tuple(margin.dimensions for margin in recipe.margins)
    margins = [
        _tensor_margin(margin, own, centred=recipe.kind == "ti")
        for margin, own in zip(recipe.margins, split_by_margin(points, dimensions), strict=True)
    ]
    grids = np.meshgrid(*(margin.roughness[:, 0] for margin in margins), indexing="ij")
    roughness = np.column_stack([grid.ravel() for grid in grids])
    return Spline(Products(tuple(margins), dimensions), np.eye(len(roughness)), roughness)


def _centred(spline: Spline, means: np.ndarray) -> Spline:
    """The functions that average zero, given the `means` of the columns.

    One direction of the linear part is given up to cancel the means. No penalty holds it, so all stay sums of squares.
    """
    if spline.wiggly.all():
        return spline.in_terms_of(_orthogonal_to(means))
    wiggly = spline.combinations[:, spline.wiggly]
    linear = spline.combinations[:, ~spline.wiggly]
    linear_means = means[~spline.wiggly]
    averaging_one = linear @ linear_means / (linear_means @ linear_means)
    columns = [wiggly - np.outer(averaging_one, means[spline.wiggly]), linear @ _orthogonal_to(linear_means)]
    roughness = np.vstack([spline.roughness[spline.wiggly], spline.roughness[~spline.wiggly][1:]])
    return Spline(spline.functions, np.hstack(columns), roughness)


def _build(recipe: Recipe, all_points: np.ndarray, pooled: np.ndarray | None) -> Built:
    points, rows, share = distinct(all_points)
    placing, _, placing_share = (points, rows, share) if pooled is None else distinct(pooled)
    basis = _spline(recipe.margins[0], placing, placing_share) if recipe.kind == "s" else _tensor(recipe, all_points)
    if recipe.kind == "s" and not basis.wiggly.all():
        # Columns of equal roughness are of like size whatever the units of the variables.
        scales = np.sqrt(np.where(basis.wiggly, basis.roughness[:, 0], 1))
        basis = Spline(basis.functions, basis.combinations / scales, basis.wiggly[:, None].astype(float))
    values = basis.functions(points)
    if recipe.centred and recipe.kind != "ti":
        means = placing_share @ (values if pooled is None else basis.functions(placing))
        basis = _centred(basis, means @ basis.combinations)
    return Built(basis, values @ basis.combinations, rows)


class Bases:
    """Spline bases kept for reuse. Give one to every `fit_gam` of a series; threads may share it.

    A basis is found by the values of its columns, never by their names, so results are the same with or without it.
    """

    def __init__(self) -> None:
        self._built: dict[tuple, Built] = {}
        self._locks: dict[tuple, threading.Lock] = {}
        self._lock = threading.Lock()

    def __len__(self) -> int:
        return len(self._built)

    def __reduce__(self) -> tuple:
        return Bases, ()  # another process starts its own

    def _get(self, recipe: Recipe, points: np.ndarray, pooled: np.ndarray | None = None) -> Built:
        """Smooths of different variables that are to have one basis build and centre it on their `pooled` points."""
        digests = [hashlib.sha256(values.tobytes()).digest() for values in (points, pooled) if values is not None]
        key = (recipe, points.shape, *digests)
        with self._lock:
            lock = self._locks.setdefault(key, threading.Lock())
        with lock:
            if key not in self._built:
                self._built[key] = _build(recipe, points, pooled)
            return self._built[key]
