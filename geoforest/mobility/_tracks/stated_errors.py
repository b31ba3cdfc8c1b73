"""Fixes that the logger itself marks as poor, by their accuracy or HDOP."""

import numpy as np
import pandas as pd

from geoforest.mobility._tracks.detours import DETOUR_RATIO, MOST_STRAYS, SLIGHT_DETOUR_RATIO

_METRES_PER_HDOP = 10.0
"""The error of a cheap receiver at an HDOP of 1, under trees or a roof."""
_ERRORS_OF_REACH = 3.0


def stated_error_m(fixes: pd.DataFrame) -> np.ndarray:
    """Each fix's accuracy in metres, or else what its HDOP implies. NaN where the logger gives neither."""
    error_m = np.full(len(fixes), np.nan)
    if "hdop" in fixes:
        error_m = fixes["hdop"].to_numpy(float) * _METRES_PER_HDOP
    if "accuracy_m" in fixes:
        accuracy_m = fixes["accuracy_m"].to_numpy(float)
        error_m = np.where(np.isnan(accuracy_m), error_m, accuracy_m)
    return error_m


def poor_strays(position: np.ndarray, error_m: np.ndarray, poor_m: float) -> np.ndarray:
    """Whether each fix is poor and lies off the path between the good fixes around it.

    Poor fixes along the way are kept. So is a long run that is farther away than its error explains: it may be all
    that was logged of a day under trees.
    """
    is_poor = error_m > poor_m
    strays = np.zeros(len(position), bool)
    if is_poor.all() or not is_poor.any():
        return strays
    good = np.flatnonzero(~is_poor)
    poor = np.flatnonzero(is_poor)
    following = np.searchsorted(good, poor)
    before = position[good[np.maximum(following - 1, 0)]]
    after = position[good[np.minimum(following, len(good) - 1)]]
    here = position[poor]

    off_m = _distance_to_segment(here, before, after)
    through_m = np.linalg.norm(here - before, axis=1) + np.linalg.norm(here - after, axis=1)
    past_m = np.linalg.norm(after - before, axis=1)
    explained = (off_m <= _ERRORS_OF_REACH * error_m[poor]) & (through_m > SLIGHT_DETOUR_RATIO * past_m)
    brief_detour = (np.bincount(following)[following] <= MOST_STRAYS) & (through_m > DETOUR_RATIO * past_m)
    strays[poor] = (off_m > poor_m) & (explained | brief_detour)
    return strays


def _distance_to_segment(points: np.ndarray, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    along = end - start
    squared_length = (along**2).sum(axis=1)
    share = ((points - start) * along).sum(axis=1) / np.where(squared_length > 0, squared_length, 1)
    return np.linalg.norm(points - start - share.clip(0, 1)[:, None] * along, axis=1)
