"""Spline bases by kind, and the cache that shares them between models."""

import hashlib
import threading
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.linalg import null_space

from geoforest.stats._thin_plate import ThinPlate, thin_plate


@dataclass(frozen=True)
class Cyclic:
    """Periodic cubic splines that sum to zero over the data, and whose penalty is the identity."""

    knots: np.ndarray
    heights: np.ndarray

    @property
    def wiggly(self) -> int:
        return self.heights.shape[1]

    def __call__(self, points: np.ndarray) -> np.ndarray:
        return CubicSpline(self.knots, self.heights, bc_type="periodic")(points[:, 0])


Basis = ThinPlate | Cyclic
Period = tuple[float, float] | None


def cyclic(points: np.ndarray, repeats: np.ndarray, k: int, period: Period) -> tuple[Cyclic, np.ndarray]:
    """Knots are spread evenly through the distinct values. The first and the last are one point of the cycle."""
    knots = np.quantile(np.union1d(points, period or []), np.linspace(0, 1, k))
    heights = np.eye(k - 1)[np.arange(k) % (k - 1)]
    cardinal = CubicSpline(knots, heights, bc_type="periodic")
    # Second derivatives are linear between knots, so Simpson's rule integrates their products exactly.
    widths = np.diff(knots)
    curvature = cardinal(np.concatenate([knots[:-1], knots[:-1] + widths / 2, knots[1:]]), 2)
    penalty = curvature.T @ (np.concatenate([widths, 4 * widths, widths])[:, None] / 6 * curvature)
    centred = null_space((repeats @ cardinal(points[:, 0]))[None])
    roughness, rotation = np.linalg.eigh(centred.T @ penalty @ centred)
    roughness = np.maximum(roughness, 1e-15 * roughness[-1])
    basis = Cyclic(knots, (centred @ rotation / np.sqrt(roughness))[np.arange(k) % (k - 1)])
    return basis, basis(points)


@dataclass(frozen=True)
class Built:
    """A basis with the k that the data allowed, its values at the distinct points, and which of them each row has."""

    basis: Basis
    k: int
    values: np.ndarray
    rows: np.ndarray


def _build(points: np.ndarray, kind: str, k: int, period: Period) -> Built:
    flat = points[:, 0] if points.shape[1] == 1 else points[:, 0] + 1j * points[:, 1]
    _, first, rows, repeats = np.unique(flat, return_index=True, return_inverse=True, return_counts=True)
    k = min(k, len(first))
    basis, values = cyclic(points[first], repeats, k, period) if kind == "cc" else thin_plate(points[first], repeats, k)
    return Built(basis, k, values, rows)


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

    def _get(self, points: np.ndarray, kind: str, k: int, period: Period) -> Built:
        key = (kind, k, period, points.shape, hashlib.sha256(points.tobytes()).digest())
        with self._lock:
            lock = self._locks.setdefault(key, threading.Lock())
        with lock:
            if key not in self._built:
                self._built[key] = _build(points, kind, k, period)
            return self._built[key]
