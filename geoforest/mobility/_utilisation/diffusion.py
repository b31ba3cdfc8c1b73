"""The bridge's diffusion D: how far somebody wanders from the straight line between two fixes."""

from typing import NamedTuple

import numpy as np

from geoforest.mobility._tracks.tracks import Track
from geoforest.mobility._utilisation.options import UseOptions

DEFAULT_DIFFUSION_M2_S = 1.0
"""For a track with no triple to estimate from. Midway through a half-hour step it widens 30 m to 42 m."""
_FASTEST_WALK_M_S = 7 / 3.6
_FASTEST_VEHICLE_M_S = 200 / 3.6
_WIDEST_VEHICLE_BLUR_M = 1000


class Diffusion(NamedTuple):
    m2_s: float
    triples: int
    source: str
    """given, estimated or default"""
    vehicle_m2_s: float = np.nan
    """For steps at the speed of a vehicle. NaN if `m2_s` serves for those too."""


def diffusion_of(tracks: list[Track], options: UseOptions) -> Diffusion:
    """Walks and rides are estimated apart, so that one fast journey does not blur a whole track."""
    if options.diffusion_m2_s is not None:
        return Diffusion(options.diffusion_m2_s, 0, "given")
    terms, speed = np.concatenate([_triples(track, options) for track in tracks], axis=1)
    on_foot = terms[speed <= _FASTEST_WALK_M_S]
    by_vehicle = terms[_is_ride(speed)]
    vehicle_m2_s = float(by_vehicle.mean()) if len(by_vehicle) else np.nan
    if not len(on_foot):
        return Diffusion(DEFAULT_DIFFUSION_M2_S, 0, "default", vehicle_m2_s)
    return Diffusion(float(on_foot.mean()), len(on_foot), "estimated", vehicle_m2_s)


def diffusion_by_step(
    diffusion: Diffusion, length_m: np.ndarray, duration_s: np.ndarray, min_step_m: float
) -> np.ndarray:
    """D for each step: none at rest, and the vehicle's on a ride. A flight is drawn as narrow as a walk."""
    m2_s = np.full(len(length_m), float(diffusion.m2_s))
    if not np.isnan(diffusion.vehicle_m2_s):
        seen = np.flatnonzero(duration_s > 0)
        rides = seen[_is_ride(length_m[seen] / duration_s[seen])]
        m2_s[rides] = np.minimum(diffusion.vehicle_m2_s, 2 * _WIDEST_VEHICLE_BLUR_M**2 / duration_s[rides])
    return np.where(length_m < min_step_m, 0.0, m2_s)


def _is_ride(speed_m_s: np.ndarray) -> np.ndarray:
    return (speed_m_s > _FASTEST_WALK_M_S) & (speed_m_s <= _FASTEST_VEHICLE_M_S)


def _triples(track: Track, options: UseOptions) -> np.ndarray:
    """For each three fixes in steady movement: their estimate of D, and below it the speed of their faster step."""
    time = np.diff(track.seconds)
    step = np.diff(track.xy, axis=0)
    length = np.hypot(*step.T)
    usable = time[:-1] + time[1:] <= options.max_gap_s
    usable &= np.minimum(length[:-1], length[1:]) > options.min_step_m
    for size in (time, length):
        usable &= (size[:-1] < 2 * size[1:]) & (size[1:] < 2 * size[:-1])
    astray = step[:-1] - (step[:-1] + step[1:]) * (time[:-1] / (time[:-1] + time[1:]))[:, None]
    terms = (astray**2).sum(axis=1) * (1 / time[:-1] + 1 / time[1:]) / 4
    speed = length / time
    return np.array([terms[usable], np.maximum(speed[:-1], speed[1:])[usable]])
