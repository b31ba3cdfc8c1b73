"""Village, forest or fringe, by the rule that needs no labels."""

import numpy as np
from scipy.spatial import KDTree

from geoforest._options import TripOptions
from geoforest.io._crs import earth_centred
from geoforest.io._hansen import ForestLayers
from geoforest.io._points import Points
from geoforest.mobility._tracks import Track

_BISECTIONS = 14  # finds the edge of a village to under a second in a step of three hours
_SAMPLES_ACROSS = 15


class Villages:
    """Where the villages are, if that is known."""

    def __init__(self, points: Points | None) -> None:
        self.points = points
        self._tree = None if points is None else KDTree(earth_centred(points.lon, points.lat))

    def distance_m(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        return np.full(len(lon), np.inf) if self._tree is None else self._tree.query(earth_centred(lon, lat))[0]

    def hold(self, track: Track, xy: np.ndarray, home_xy: np.ndarray | None, options: TripOptions) -> np.ndarray:
        """Whether each point is near a village point or the home."""
        near = self.distance_m(*track.unproject(xy)) <= options.village_radius_m
        if home_xy is not None:
            near |= np.hypot(*(xy - home_xy).T) <= max(options.village_radius_m, options.home_radius_m)
        return near


def outdoor_seconds(
    track: Track, villages: Villages, home_xy: np.ndarray, options: TripOptions
) -> tuple[np.ndarray, np.ndarray]:
    """The seconds of each step spent outside villages, and whether each fix is in one."""
    indoors = villages.hold(track, track.xy, home_xy, options)
    share = (~indoors[:-1] & ~indoors[1:]).astype(float)
    crossing = np.flatnonzero(indoors[:-1] != indoors[1:])
    inner, outer = (track.xy[crossing + (indoors[crossing] != is_inner)] for is_inner in (True, False))
    low, width = np.zeros(len(crossing)), 1.0
    for _ in range(_BISECTIONS):
        width /= 2
        low += width * villages.hold(track, inner + (low + width)[:, None] * (outer - inner), home_xy, options)
    share[crossing] = 1 - low - width / 2
    return share * track.observed_s, indoors


def circle_samples(track: Track, centres_xy: np.ndarray, radius_m: float) -> tuple[np.ndarray, np.ndarray]:
    """Longitudes and latitudes that fill each circle evenly, a row for each."""
    side = (np.arange(_SAMPLES_ACROSS) + 0.5) / _SAMPLES_ACROSS * 2 - 1
    offsets = np.array([(x, y) for x in side for y in side if x * x + y * y <= 1]) * radius_m
    lon, lat = track.unproject((centres_xy[:, None] + offsets).reshape(-1, 2))
    return lon.reshape(-1, len(offsets)), lat.reshape(-1, len(offsets))


def mean_cover(layers: ForestLayers, lon: np.ndarray, lat: np.ndarray, years: np.ndarray) -> np.ndarray:
    """Mean tree cover of each row of samples on 1 January of its year; NaN where the layers do not reach."""
    cover = layers.cover_at(lon.ravel(), lat.ravel(), np.repeat(years, lon.shape[1])).reshape(lon.shape)
    seen = np.isfinite(cover).sum(axis=1)
    return np.divide(np.nansum(cover, axis=1), seen, out=np.full(len(seen), np.nan), where=seen > 0)


def terrain_of(in_village: np.ndarray, cover_pct: np.ndarray, options: TripOptions) -> np.ndarray:
    """`outdoor` stands for forest or fringe where the tree cover is not known."""
    states = [in_village, np.isnan(cover_pct), cover_pct > options.forest_cover_pct]
    return np.select(states, ["village", "outdoor", "forest"], "fringe")
