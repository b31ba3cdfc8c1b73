"""The points of a fine grid at which a post could stand, and whom each would meet.

The points within reach of a segment form one run in each row of the grid, whose ends have a closed form. So no
distance is worked out for a single point, and points far from every path are never made.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from geoforest.mobility._hotspots.paths import Paths
from geoforest.mobility._tracks.spans import members

POINTS_PER_REACH = 4
# A point's key is its row times this, plus its column. Both are counted from far to the south-west.
_ROW = 2**26
_ORIGIN = _ROW // 2
_CLOSE = 1 / 3  # of the reach
_TINY = 1e-12


@dataclass(frozen=True)
class Candidates:
    keys: np.ndarray
    spacing_m: float
    use: sparse.csr_array
    """A row for each point, and a column for each person. It is above 0 if the point meets the person, and grows
    with the number of their trips that pass and that pass close by."""

    def xy(self, point: int) -> np.ndarray:
        return _positions(self.keys[[point]], self.spacing_m)[0]


def find_candidates(
    paths: Paths, n_people: int, reach_m: float, is_allowed: Callable[[np.ndarray], np.ndarray]
) -> Candidates:
    """Every point that meets somebody, and that `is_allowed` by its x and y."""
    spacing_m = reach_m / POINTS_PER_REACH
    edges = np.searchsorted(paths.person, np.arange(n_people + 1))
    all_keys = []
    all_use = []
    for person in range(n_people):
        own = slice(edges[person], edges[person + 1])
        starts = paths.start_xy[own] / spacing_m
        ends = paths.end_xy[own] / spacing_m
        radii = (POINTS_PER_REACH, POINTS_PER_REACH * _CLOSE)
        passed = [_points_passed(starts, ends, paths.trip[own], radius) for radius in radii]
        keys, times = np.unique(np.concatenate(passed), return_counts=True)
        all_keys.append(keys)
        all_use.append(np.log1p(times, dtype=np.float32))  # so that many people outweigh one who passes daily
    keys, point = np.unique(np.concatenate(all_keys), return_inverse=True)
    starts_of_people = np.cumsum([0, *map(len, all_keys)])
    use = sparse.csc_array((np.concatenate(all_use), point, starts_of_people), shape=(len(keys), n_people)).tocsr()
    allowed = np.flatnonzero(is_allowed(_positions(keys, spacing_m)))
    return Candidates(keys[allowed], spacing_m, use[allowed])


def _positions(keys: np.ndarray, spacing_m: float) -> np.ndarray:
    row, column = np.divmod(keys, _ROW)
    return (np.column_stack([column, row]) - _ORIGIN) * spacing_m


def _points_passed(starts: np.ndarray, ends: np.ndarray, trip: np.ndarray, radius: float) -> np.ndarray:
    """The keys of the points within a radius of segments, once for each trip. The unit is the grid's spacing."""
    lowest = np.ceil(np.minimum(starts[:, 1], ends[:, 1]) - radius).astype(np.int64)
    highest = np.floor(np.maximum(starts[:, 1], ends[:, 1]) + radius).astype(np.int64)
    row, segment = members(lowest, highest + 1)
    west, east = _chords(starts[segment], ends[segment], row, radius)
    has_points = np.ceil(west) <= east
    row_key = (row[has_points] + _ORIGIN) * _ROW + _ORIGIN
    first = row_key + np.ceil(west[has_points]).astype(np.int64)
    stop = row_key + np.floor(east[has_points]).astype(np.int64) + 1
    trip = trip[segment[has_points]]

    # Within a trip, starts and stops are sorted apart. Each run then begins no sooner than the one before has ended.
    by_first = np.lexsort((first, trip))
    first = first[by_first]
    stop = stop[np.lexsort((stop, trip))]
    continues = np.flatnonzero(np.diff(trip[by_first]) == 0) + 1
    first[continues] = np.maximum(first[continues], stop[continues - 1])
    positions, _ = members(first, stop)
    return positions


def _chords(starts: np.ndarray, ends: np.ndarray, y: np.ndarray, radius: float) -> tuple[np.ndarray, np.ndarray]:
    """The least and greatest x within a radius of each segment, at its own y. NaN if there is none.

    That area is a circle around each end, and the band between them.
    """
    move = ends - starts
    length = np.hypot(*move.T)
    angle = np.arctan2(move[:, 1], move[:, 0])
    cosine = np.cos(angle)
    sine = np.sin(angle)
    sine[np.abs(sine) < _TINY] = _TINY
    rise = y - starts[:, 1]
    along = np.array([-rise * sine, length - rise * sine]) / cosine
    across = np.array([rise * cosine - radius, rise * cosine + radius]) / sine
    west = starts[:, 0] + np.maximum(along.min(axis=0), across.min(axis=0))
    east = starts[:, 0] + np.minimum(along.max(axis=0), across.max(axis=0))
    misses_band = west > east
    west[misses_band] = np.nan
    east[misses_band] = np.nan
    for centre in (starts, ends):
        with np.errstate(invalid="ignore"):  # NaN where the row misses the circle
            half = np.sqrt(radius**2 - (y - centre[:, 1]) ** 2)
        west = np.fmin(west, centre[:, 0] - half)
        east = np.fmax(east, centre[:, 0] + half)
    return west, east
