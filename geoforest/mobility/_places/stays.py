"""Where one track stayed: residence times, places, and the visits to them."""

import datetime
from dataclasses import dataclass, field, fields
from functools import partial

import numpy as np

from geoforest._core.parallel import Progress, worker_count
from geoforest.io.results.cache import Arrays
from geoforest.mobility._places.places import occupy, peaks_near, search_cells
from geoforest.mobility._places.residence import residence_s
from geoforest.mobility._tracks.clock import seconds_within
from geoforest.mobility._tracks.tasks import NOT_IN_KEY, for_each_logger, numbered, part_of
from geoforest.mobility._tracks.tracks import Track, clock_seconds
from geoforest.mobility._trips.options import TripOptions
from geoforest.mobility._utilisation.bridges import Near, bridge_surface
from geoforest.mobility._utilisation.diffusion import Diffusion
from geoforest.mobility._utilisation.surfaces import TiledSurface


@dataclass(frozen=True)
class Stays:
    """A track and its places."""

    track: Track
    # For each fix:
    clock_s: np.ndarray
    place_of_fix: np.ndarray
    # For each place:
    places_xy: np.ndarray
    stay_s: np.ndarray
    night_s: np.ndarray
    first_seen_s: np.ndarray
    visits: np.ndarray
    """A row for each visit: the positions of its first and last fix."""


@dataclass(frozen=True)
class _Logger:
    tracks: list[Track]
    diffusion: Diffusion
    surface: TiledSurface | None = field(metadata=NOT_IN_KEY)
    """Of all its tracks together, if that is drawn already."""


def residence_of(track: Track, options: TripOptions, workers: int = 1) -> np.ndarray:
    """The residence time of each fix, in seconds."""
    radius_m = options.residence_radius_m
    return residence_s(track.seconds, track.xy, track.observed_s, radius_m, options.max_absence_s, workers)


def locate_places(
    track: Track, residence: np.ndarray, diffusion: Diffusion, options: TripOptions, surface: TiledSurface | None = None
) -> np.ndarray:
    """The x and y of each peak of the track's surface that is near a fix with a long `residence`.

    Unless the `surface` is given, it is drawn, and only around those fixes.
    """
    stays_xy = track.xy[residence > options.min_residence_s]
    if not len(stays_xy):
        return np.zeros((0, 2))
    if surface is None:
        # One more cell is needed, because a peak is told by its neighbours.
        near = Near(stays_xy, search_cells(options.place_radius_m, options.cell_m) + 1)
        surface = bridge_surface([track], diffusion, options, near=near)
    return np.zeros((0, 2)) if surface is None else peaks_near(surface, stays_xy, options.place_radius_m)


def stays_at(track: Track, places_xy: np.ndarray, zone: datetime.tzinfo, options: TripOptions) -> Stays:
    """Measure a track's time in these places, with night judged in `zone`."""
    clock_s = clock_seconds(track.seconds, zone)
    by_night_s = seconds_within(clock_s[:-1], clock_s[1:], options.night_hours) * (track.observed_s > 0)
    place_of_fix, (stay_s, night_s) = occupy(
        places_xy, track.xy, [track.observed_s, by_night_s], options.place_radius_m
    )
    in_place = place_of_fix >= 0
    first_seen_s = np.full(len(places_xy), track.seconds[-1])
    np.minimum.at(first_seen_s, place_of_fix[in_place], track.seconds[in_place])
    return Stays(
        track=track,
        clock_s=clock_s,
        place_of_fix=place_of_fix,
        places_xy=places_xy,
        stay_s=stay_s,
        night_s=night_s,
        first_seen_s=first_seen_s,
        visits=_visits(track, place_of_fix, options.max_absence_s),
    )


def find_stays(
    loggers: list[list[Track]],
    diffusions: list[Diffusion],
    surfaces: dict[str, TiledSurface],
    zone: datetime.tzinfo,
    options: TripOptions,
    workers: int | None,
    progress: Progress,
) -> tuple[list[Stays], list[np.ndarray]]:
    """The stays and the residence times of each track. Each logger is a task, which a study remembers.

    `surfaces` are those that are drawn already on their own grids, by logger_id. They save work and change no result.
    """
    work = [
        (_Logger(tracks, diffusion, surfaces.get(tracks[0].deployment.logger_id)), zone)
        for tracks, diffusion in zip(loggers, diffusions, strict=True)
    ]
    # With fewer loggers than workers, the spare ones help with long stays.
    task = partial(_of_logger, workers=max(1, worker_count(workers) // len(loggers)))
    n_fixes = sum(len(track.rows) for tracks in loggers for track in tracks)
    found = for_each_logger("loggers", task, work, options, workers, progress, n_fixes=n_fixes)
    all_stays = []
    residences = []
    for tracks, arrays in zip(loggers, found, strict=True):
        for number, track in enumerate(tracks):
            own = part_of(arrays, number)
            residences.append(own.pop("residence_s"))
            all_stays.append(Stays(track, **own))
    return all_stays, residences


def _of_logger(logger: _Logger, zone: datetime.tzinfo, options: TripOptions, workers: int) -> Arrays:
    surface = logger.surface if len(logger.tracks) == 1 else None
    parts = []
    for track in logger.tracks:
        residence = residence_of(track, options, workers)
        places_xy = locate_places(track, residence, logger.diffusion, options, surface)
        stays = stays_at(track, places_xy, zone, options)
        arrays = {each.name: getattr(stays, each.name) for each in fields(stays) if each.name != "track"}
        parts.append(arrays | {"residence_s": residence})
    return numbered(parts)


def _visits(track: Track, place_of_fix: np.ndarray, max_absence_s: float) -> np.ndarray:
    """A visit ends at a fix in another place, at a gap, and at a long absence. So no fix is in two."""
    held = np.flatnonzero(place_of_fix >= 0)
    if not len(held):
        return np.zeros((0, 2), int)
    gaps_before = np.r_[0, np.cumsum(track.observed_s == 0)]
    moved_on = np.diff(place_of_fix[held]) != 0
    after_gap = np.diff(gaps_before[held]) > 0
    absent = (np.diff(held) > 1) & (np.diff(track.seconds[held]) > max_absence_s)
    ends = moved_on | after_gap | absent
    return np.column_stack([held[np.r_[True, ends]], held[np.r_[ends, True]]])
