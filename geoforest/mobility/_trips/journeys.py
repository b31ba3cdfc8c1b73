"""One track's homes, its time outdoors, and its trips."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from geoforest._core.crs import distance_m
from geoforest.io.times.zones import DAY_S, HOUR_S
from geoforest.mobility._places.homes import Home, choose_homes
from geoforest.mobility._places.stays import Stays
from geoforest.mobility._places.terrain import VILLAGE, Classified, Terrain
from geoforest.mobility._tracks.clock import near_twilight
from geoforest.mobility._tracks.tracks import Track
from geoforest.mobility._trips.absences import find_absences, fixes_at_home, night_evidence, seen_span
from geoforest.mobility._trips.options import TripOptions

_BISECTIONS = 14  # finds the edge of a village to under a second in a step of three hours


@dataclass(frozen=True)
class Trip:
    first: int
    last: int
    """Positions in the track of the last fix at home and the first fix back, where those exist."""
    away: slice
    facts: dict[str, Any]


@dataclass(frozen=True)
class Journeys:
    stays: Stays
    homes: list[Home]
    place_terrain: np.ndarray
    fix_terrain: np.ndarray
    at_home: np.ndarray
    """For each fix."""
    outdoor_s: np.ndarray
    """For each step."""
    trips: list[Trip]

    @property
    def track(self) -> Track:
        return self.stays.track

    @property
    def home_doubt(self) -> str:
        """Why the main home may be wrong, or nothing."""
        return self.homes[0].doubt if self.homes else ""


def follow(
    stays: Stays, places: Classified, fixes: Classified, labelled_homes_xy: np.ndarray, terrain: Terrain
) -> Journeys:
    track, options, villages = stays.track, terrain.options, terrain.ground.villages
    known = places.labelled | (villages.points is not None or terrain.model is not None)
    homes = choose_homes(stays, np.where(known, places.codes == VILLAGE, np.nan), labelled_homes_xy, villages, options)
    # The rule takes a home's surroundings for village. A random forest is left to judge them.
    around_home_m = max(options.village_radius_m * (terrain.model is None), options.home_radius_m)

    def with_homes(classified: Classified, xy: np.ndarray) -> np.ndarray:
        from_home = _nearest_home_m(xy, homes)
        near = (from_home <= options.home_radius_m) | ((from_home <= around_home_m) & ~classified.labelled)
        return np.where(near, VILLAGE, classified.codes)

    place_terrain, fix_terrain = with_homes(places, stays.places_xy), with_homes(fixes, track.xy)
    by_rule = ~fixes.labelled & (terrain.model is None)
    outdoor_s = _outdoor_seconds(track, fix_terrain == VILLAGE, by_rule, homes, around_home_m, terrain)
    from_home = np.full(len(track.xy), np.inf)
    for home in homes:
        from_home = np.minimum(from_home, distance_m(track.lon, track.lat, *track.unproject(home.xy[None])))
    at_home = fixes_at_home(track, from_home, options.home_radius_m)
    trips = _trips(stays, from_home, at_home, place_terrain, fix_terrain, outdoor_s, options) if homes else []
    return Journeys(stays, homes, place_terrain, fix_terrain, at_home, outdoor_s, trips)


def _nearest_home_m(xy: np.ndarray, homes: list[Home]) -> np.ndarray:
    return np.min([np.full(len(xy), np.inf), *(np.hypot(*(xy - home.xy).T) for home in homes)], axis=0)


def _outdoor_seconds(
    track: Track, indoors: np.ndarray, by_rule: np.ndarray, homes: list[Home], around_home_m: float, terrain: Terrain
) -> np.ndarray:
    """The rule's villages have an edge, which is found. Other steps into or out of a village count half."""
    share = 1 - (indoors[:-1].astype(float) + indoors[1:]) / 2
    crossing = np.flatnonzero((indoors[:-1] != indoors[1:]) & by_rule[:-1] & by_rule[1:])
    inner, outer = (track.xy[crossing + (indoors[crossing] != is_inner)] for is_inner in (True, False))
    low, width = np.zeros(len(crossing)), 1.0
    for _ in range(_BISECTIONS):
        width /= 2
        xy = inner + (low + width)[:, None] * (outer - inner)
        near_village = terrain.ground.villages.distance_m(*track.unproject(xy)) <= terrain.options.village_radius_m
        low += width * (near_village | (_nearest_home_m(xy, homes) <= around_home_m))
    share[crossing] = 1 - low - width / 2
    return share * track.observed_s


def _silent_stays_outdoors(track: Track, fix_terrain: np.ndarray, options: TripOptions) -> np.ndarray:
    """The gaps of up to a day that begin and end at one spot outside villages, as when a phone at rest logs nothing."""
    step_s = np.diff(track.seconds)
    gaps = np.flatnonzero((track.observed_s == 0) & (step_s > options.min_outdoor_s) & (step_s <= DAY_S))
    outside = (fix_terrain[gaps] != VILLAGE) & (fix_terrain[gaps + 1] != VILLAGE)
    same_spot = np.hypot(*(track.xy[gaps + 1] - track.xy[gaps]).T) <= options.village_radius_m
    return np.isin(np.arange(len(step_s)), gaps[outside & same_spot])


def _trips(
    stays: Stays,
    from_home: np.ndarray,
    at_home: np.ndarray,
    place_terrain: np.ndarray,
    fix_terrain: np.ndarray,
    outdoor_s: np.ndarray,
    options: TripOptions,
) -> list[Trip]:
    track = stays.track
    step_m = np.zeros(len(track.observed_s))
    out = np.flatnonzero(~at_home[:-1] | ~at_home[1:])
    step_m[out] = distance_m(track.lon[out], track.lat[out], track.lon[out + 1], track.lat[out + 1])
    # A spell outdoors ends at a fix in a village and at a gap.
    spell = np.cumsum((fix_terrain[:-1] == VILLAGE) | (track.observed_s == 0))
    silent_stays = _silent_stays_outdoors(track, fix_terrain, options)
    trips = []
    for absence in find_absences(track, stays.clock_s, from_home, at_home, options):
        first, last, away = absence
        start, stop = away.start, away.stop
        steps = slice(first, last)
        observed = track.observed_s[steps]
        seen, places = observed > 0, stays.place_of_fix[away]
        visited = np.unique(places[places >= 0])
        longest_s = np.bincount(spell[steps] - spell[steps][:1], outdoor_s[steps]).max(initial=0)
        resting_s = track.observed_s[start : stop - 1][(places[:-1] == places[1:]) & (places[1:] >= 0)].sum()
        stayed_outdoors = (place_terrain[visited] != VILLAGE).any() or silent_stays[steps].any()
        nights = night_evidence(absence, stays.clock_s, track.observed_s)
        ends = seen_span(absence, track.observed_s)
        twilight = near_twilight(stays.clock_s[ends], track.seconds[ends], track.lon[first], track.lat[first], options)
        facts = {
            "outdoor": bool(stayed_outdoors or longest_s > options.min_outdoor_s),
            "complete": bool(at_home[first] and at_home[last] and seen.all()),
            "duration_h": (track.seconds[last] - track.seconds[first]) / HOUR_S,
            "observed_h": observed.sum() / HOUR_S,
            "outdoor_h": outdoor_s[steps].sum() / HOUR_S,
            "distance_km": step_m[steps][seen].sum() / 1000,
            "farthest_km": from_home[away].max() / 1000,
            "max_speed_kmh": (step_m[steps][seen] / observed[seen]).max() * 3.6 if seen.any() else np.nan,
            "n_places": len(visited),
            "place_share": resting_s / observed.sum() if seen.any() else np.nan,
            **nights,
            "twilight": twilight and not nights["overnight"],
            "n_fixes": stop - start,
        }
        trips.append(Trip(first, last, away, facts))
    return trips
