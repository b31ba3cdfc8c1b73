"""Where one track stayed: residence times, places, and the visits to them."""

import datetime
from dataclasses import dataclass

import numpy as np

from geoforest._core.parallel import Progress
from geoforest.io.results.cache import Arrays
from geoforest.mobility._places.places import find_places, nearest_place, search_cells, time_in_places
from geoforest.mobility._places.residence import residence_s
from geoforest.mobility._tracks.clock import seconds_within
from geoforest.mobility._tracks.tasks import for_each_logger, numbered, part_of
from geoforest.mobility._tracks.tracks import Track, clock_seconds
from geoforest.mobility._trips.options import TripOptions
from geoforest.mobility._utilisation.bridges import bridge_surface
from geoforest.mobility._utilisation.diffusion import Diffusion


@dataclass(frozen=True)
class Stays:
    track: Track
    clock_s: np.ndarray
    residence_s: np.ndarray
    place_of_fix: np.ndarray
    """These three have a value for each fix, and the next four for each place."""
    places_xy: np.ndarray
    stay_s: np.ndarray
    night_s: np.ndarray
    first_seen_s: np.ndarray
    visits: np.ndarray
    """A row for each visit: the positions of its first and last fix."""


def find_stays(
    loggers: list[list[Track]], diffusions: list[Diffusion], zone: datetime.tzinfo, options: TripOptions,
    workers: int | None, progress: Progress,
) -> list[Stays]:  # fmt: skip
    """For each track of each logger."""
    work = [(tracks, diffusion, zone) for tracks, diffusion in zip(loggers, diffusions, strict=True)]
    found = for_each_logger("loggers", _of_logger, work, options, workers, progress)
    return [
        Stays(track, **part_of(arrays, number))
        for tracks, arrays in zip(loggers, found, strict=True)
        for number, track in enumerate(tracks)
    ]


def _of_logger(tracks: list[Track], diffusion: Diffusion, zone: datetime.tzinfo, options: TripOptions) -> Arrays:
    return numbered([_of_track(track, diffusion, zone, options) for track in tracks])


def _of_track(track: Track, diffusion: Diffusion, zone: datetime.tzinfo, options: TripOptions) -> Arrays:
    residence = residence_s(
        track.seconds, track.xy, track.observed_s, options.residence_radius_m, options.max_absence_s
    )
    stays_xy = track.xy[residence > options.min_residence_s]
    near = stays_xy, search_cells(options.place_radius_m, options.cell_m) + 1  # a peak is told by its neighbours
    surface = bridge_surface([track], diffusion, options, near=near) if len(stays_xy) else None
    places_xy = np.zeros((0, 2)) if surface is None else find_places(surface, stays_xy, options.place_radius_m)
    clock_s = clock_seconds(track.seconds, zone)
    by_night = seconds_within(clock_s[:-1], clock_s[1:], options.night_hours) * (track.observed_s > 0)
    stay_s, night_s = time_in_places(places_xy, track.xy, [track.observed_s, by_night], options.place_radius_m)
    place_of_fix = nearest_place(places_xy, track.xy, options.place_radius_m)
    held, first_seen_s = place_of_fix >= 0, np.full(len(places_xy), track.seconds[-1])
    np.minimum.at(first_seen_s, place_of_fix[held], track.seconds[held])
    return {
        "clock_s": clock_s, "residence_s": residence, "place_of_fix": place_of_fix, "places_xy": places_xy,
        "stay_s": stay_s, "night_s": night_s, "first_seen_s": first_seen_s,
        "visits": _visits(track, place_of_fix, options.max_absence_s),
    }  # fmt: skip


def _visits(track: Track, place_of_fix: np.ndarray, max_absence_s: float) -> np.ndarray:
    """A visit ends at a fix in another place, at a gap, and at a long absence. So no fix is in two."""
    held = np.flatnonzero(place_of_fix >= 0)
    if not len(held):
        return np.zeros((0, 2), int)
    gaps_before = np.r_[0, np.cumsum(track.observed_s == 0)]
    absent = (np.diff(held) > 1) & (np.diff(track.seconds[held]) > max_absence_s)
    ends = (np.diff(place_of_fix[held]) != 0) | (np.diff(gaps_before[held]) > 0) | absent
    return np.column_stack([held[np.r_[True, ends]], held[np.r_[ends, True]]])
