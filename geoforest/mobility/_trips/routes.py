"""Stretches of tracks: how far and fast they go, and evenly spaced samples along them."""

import datetime
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from geoforest._core.crs import mostly_short_distance_m
from geoforest.io.times.zones import HOUR_S
from geoforest.mobility._tracks.clock import part_within
from geoforest.mobility._tracks.spans import count_within, greatest, members, sums
from geoforest.mobility._tracks.tracks import Track, clock_seconds

_KMH_PER_M_S = 3.6
_SPACING_M = 10  # a third of a forest pixel
_MOST_SAMPLES_A_STEP = 400
_SAMPLES_AT_ONCE = 500_000


class Route(NamedTuple):
    """Some stretches of one track, such as its trips."""

    track: Track
    numbers: np.ndarray
    """For each stretch, the row of the result that it counts for."""
    firsts: np.ndarray
    lasts: np.ndarray
    """For each stretch, the positions in the track of its first and last fix."""
    steps_before: int = 0
    """Those of earlier tracks, for a caller that numbers the steps of all tracks."""

    @classmethod
    def whole(cls, track: Track, number: int) -> "Route":
        return cls(track, np.array([number]), np.array([0]), np.array([len(track.seconds) - 1]))


class Samples(NamedTuple):
    """Points along routes, each of which stands for some seconds."""

    number: np.ndarray
    lon: np.ndarray
    lat: np.ndarray
    seconds: np.ndarray
    biting_s: np.ndarray
    step: np.ndarray
    fraction: np.ndarray
    """How much of its step has passed."""


class BitingTime(NamedTuple):
    zone: datetime.tzinfo
    hours: tuple[float, float]


def movement(track: Track, firsts: np.ndarray, lasts: np.ndarray) -> dict[str, np.ndarray]:
    """The time, distance and top speed from each fix of `firsts` to that of `lasts`. Gaps count for nothing."""
    steps, _ = members(firsts, lasts)
    seen = steps[track.observed_s[steps] > 0]
    step_m = np.zeros(len(track.observed_s))
    step_m[seen] = mostly_short_distance_m(track.lon[seen], track.lat[seen], track.lon[seen + 1], track.lat[seen + 1])
    speed_m_s = step_m / np.where(track.observed_s > 0, track.observed_s, np.nan)
    return {
        "observed_h": sums(track.observed_s, firsts, lasts) / HOUR_S,
        "distance_km": sums(step_m, firsts, lasts) / 1000,
        "max_speed_kmh": greatest(speed_m_s, firsts, lasts) * _KMH_PER_M_S,
    }


def sample_routes(routes: list[Route], biting: BitingTime | None = None) -> Iterator[Samples]:
    """Batches of samples. A batch holds whole routes, so that no trip's sums depend on the other loggers."""
    parts = []
    for route in routes:
        parts.append(_samples(route, biting))
        if route is routes[-1] or sum(len(part.number) for part in parts) >= _SAMPLES_AT_ONCE:
            yield Samples(*map(np.concatenate, zip(*parts, strict=True)))
            parts = []


def _samples(route: Route, biting: BitingTime | None) -> Samples:
    """Cut each observed step into equal parts, and take the middle of each."""
    track = route.track
    steps, stretch = members(route.firsts, route.lasts)
    is_seen = track.observed_s[steps] > 0
    steps = steps[is_seen]
    numbers = route.numbers[stretch[is_seen]]

    move = track.xy[steps + 1] - track.xy[steps]
    n_parts = np.ceil(np.hypot(*move.T) / _SPACING_M).clip(1, _MOST_SAMPLES_A_STEP).astype(int)
    step = np.repeat(steps, n_parts)
    parts_in_step = np.repeat(n_parts, n_parts)
    fraction = (count_within(n_parts) + 0.5) / parts_in_step
    lon, lat = track.unproject(track.xy[step] + fraction[:, None] * np.repeat(move, n_parts, axis=0))
    seconds = track.observed_s[step] / parts_in_step
    biting_s = np.zeros(len(step))
    if biting is not None:
        biting_s = part_within(clock_seconds(track.seconds, biting.zone), step, fraction, seconds, biting.hours)
    return Samples(np.repeat(numbers, n_parts), lon, lat, seconds, biting_s, route.steps_before + step, fraction)
