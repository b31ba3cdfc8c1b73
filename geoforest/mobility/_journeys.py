"""One track's residence times, places, home and trips."""

import datetime
from dataclasses import dataclass
from typing import Any

import numpy as np

from geoforest._options import TripOptions
from geoforest.io._crs import distance_m
from geoforest.io._zones import DAY_S, HOUR_S
from geoforest.mobility._bridges import Diffusion, bridge_surface
from geoforest.mobility._homes import Home, choose_home, seconds_between_hours
from geoforest.mobility._places import find_places, nearest_place, time_in_places
from geoforest.mobility._residence import residence_s
from geoforest.mobility._terrain import Villages, outdoor_seconds
from geoforest.mobility._tracks import Track, clock_seconds


@dataclass(frozen=True)
class Trip:
    first: int
    last: int
    """Positions in the track of the last fix at home and the first fix back, where those exist."""
    away: slice
    facts: dict[str, Any]


@dataclass(frozen=True)
class Journeys:
    track: Track
    residence_s: np.ndarray
    places_xy: np.ndarray
    place_of_fix: np.ndarray
    stay_s: np.ndarray
    night_s: np.ndarray
    in_village: np.ndarray
    """These three have a value for each place."""
    home: Home | None
    trips: list[Trip]


def follow(
    track: Track, diffusion: Diffusion, villages: Villages, zone: datetime.tzinfo, options: TripOptions
) -> Journeys:
    residence = residence_s(
        track.seconds, track.xy, track.observed_s, options.residence_radius_m, options.max_absence_s
    )
    stays_xy = track.xy[residence > options.min_residence_s]
    surface = bridge_surface([track], diffusion.m2_s, options) if len(stays_xy) else None
    places_xy = np.zeros((0, 2)) if surface is None else find_places(surface, stays_xy, options.place_radius_m)
    clock_s = clock_seconds(track.seconds, zone)
    by_night = seconds_between_hours(clock_s, *options.night_hours) * (track.observed_s > 0)
    stay_s, night_s = (
        time_in_places(places_xy, track.xy, steps, options.place_radius_m) for steps in (track.observed_s, by_night)
    )
    home = choose_home(track, places_xy, night_s, stay_s, villages, options)
    in_village = villages.hold(track, places_xy, None if home is None else home.xy, options)
    place_of_fix = nearest_place(places_xy, track.xy, options.place_radius_m)
    trips = [] if home is None else _trips(track, home.xy, clock_s, place_of_fix, in_village, villages, options)
    return Journeys(track, residence, places_xy, place_of_fix, stay_s, night_s, in_village, home, trips)


def _trips(
    track: Track,
    home_xy: np.ndarray,
    clock_s: np.ndarray,
    place_of_fix: np.ndarray,
    in_village: np.ndarray,
    villages: Villages,
    options: TripOptions,
) -> list[Trip]:
    from_home = distance_m(track.lon, track.lat, *track.unproject(home_xy[None]))
    edges = np.flatnonzero(np.diff(from_home > options.home_radius_m, prepend=False, append=False))
    step_m = distance_m(track.lon[:-1], track.lat[:-1], track.lon[1:], track.lat[1:])
    outdoor_s, indoors = outdoor_seconds(track, villages, home_xy, options)
    # A spell outdoors ends at a fix in a village and at a gap.
    spell = np.cumsum(indoors[:-1] | (track.observed_s == 0))
    trips = []
    for start, stop in zip(edges[::2], edges[1::2], strict=True):
        first, last = max(start - 1, 0), min(stop, len(from_home) - 1)
        away, steps = slice(start, stop), slice(first, last)
        observed = track.observed_s[steps]
        seen, places = observed > 0, place_of_fix[away]
        visited = np.unique(places[places >= 0])
        longest_s = np.bincount(spell[steps] - spell[steps][:1], outdoor_s[steps]).max(initial=0)
        resting_s = track.observed_s[start : stop - 1][(places[:-1] == places[1:]) & (places[1:] >= 0)].sum()
        facts = {
            "outdoor": bool((~in_village[visited]).any() or longest_s > options.min_outdoor_s),
            "complete": bool(first < start and last == stop and seen.all()),
            "duration_h": (track.seconds[last] - track.seconds[first]) / HOUR_S,
            "observed_h": observed.sum() / HOUR_S,
            "outdoor_h": outdoor_s[steps].sum() / HOUR_S,
            "distance_km": step_m[steps][seen].sum() / 1000,
            "farthest_km": from_home[away].max() / 1000,
            "max_speed_kmh": (step_m[steps][seen] / observed[seen]).max() * 3.6 if seen.any() else np.nan,
            "n_places": len(visited),
            "place_share": resting_s / observed.sum() if seen.any() else np.nan,
            **_timing(clock_s[first], clock_s[last], options),
            "n_fixes": stop - start,
        }
        trips.append(Trip(first, last, away, facts))
    return trips


def _timing(start_s: float, end_s: float, options: TripOptions) -> dict[str, bool]:
    def includes(hour: float, margin_s: float) -> bool:
        return bool((end_s + margin_s - hour * HOUR_S) // DAY_S * DAY_S >= start_s - margin_s - hour * HOUR_S)

    overnight = includes(0, 0)
    return {
        "overnight": overnight,
        "twilight": not overnight and any(includes(hour, options.twilight_s) for hour in options.night_hours),
    }
