"""One track's homes, its time outdoors, and its trips."""

from dataclasses import dataclass

import numpy as np

from geoforest._core.crs import mostly_short_distance_m
from geoforest.mobility._places.homes import Home, choose_homes
from geoforest.mobility._places.stays import Stays
from geoforest.mobility._places.terrain import VILLAGE, Classified, Terrain
from geoforest.mobility._tracks.tracks import Track
from geoforest.mobility._trips.absences import Absences, find_absences, fixes_at_home
from geoforest.mobility._trips.facts import Whereabouts, trip_facts

_BISECTIONS = 14  # finds the edge of a village to under a second in a step of three hours


@dataclass(frozen=True)
class Journeys:
    """All that is known of one track."""

    stays: Stays
    homes: list[Home]
    place_terrain: np.ndarray
    fix_terrain: np.ndarray
    at_home: np.ndarray
    """For each fix."""
    outdoor_s: np.ndarray
    """For each step."""
    trips: Absences
    facts: dict[str, np.ndarray]
    """The columns of trips.csv that need no raster."""

    @property
    def track(self) -> Track:
        return self.stays.track

    @property
    def home_doubt(self) -> str:
        """Why the main home may be wrong, or nothing."""
        return self.homes[0].doubt if self.homes else ""


def homes_of(stays: Stays, places: Classified, is_labelled_home: np.ndarray, terrain: Terrain) -> list[Home]:
    """A track's homes, the main one first. `places` and `is_labelled_home` have a value for each of its places."""
    villages = terrain.ground.villages
    is_known = places.labelled | (villages.points is not None or terrain.model is not None)
    in_village = np.where(is_known, places.codes == VILLAGE, np.nan)
    labelled = np.flatnonzero(is_labelled_home)
    most_nights_first = labelled[np.argsort(-stays.night_s[labelled], kind="stable")]
    return choose_homes(stays, in_village, stays.places_xy[most_nights_first], villages, terrain.options)


def follow(stays: Stays, homes: list[Home], places: Classified, fixes: Classified, terrain: Terrain) -> Journeys:
    """Find a track's time outdoors and its trips, given its homes and the terrain of its places and fixes."""
    track = stays.track
    options = terrain.options
    # The rule takes a home's surroundings for village. A random forest is left to judge them.
    around_home_m = options.home_radius_m
    if terrain.model is None:
        around_home_m = max(options.village_radius_m, options.home_radius_m)

    def with_homes(classified: Classified, xy: np.ndarray) -> np.ndarray:
        nearest_m = nearest_home_m(xy, homes)
        is_near = (nearest_m <= options.home_radius_m) | ((nearest_m <= around_home_m) & ~classified.labelled)
        return np.where(is_near, VILLAGE, classified.codes)

    place_terrain = with_homes(places, stays.places_xy)
    fix_terrain = with_homes(fixes, track.xy)
    by_rule = ~fixes.labelled & (terrain.model is None)
    outdoor_s = _outdoor_seconds(track, fix_terrain == VILLAGE, by_rule, homes, around_home_m, terrain)
    from_home_m = np.full(len(track.xy), np.inf)
    for home in homes:
        home_lon, home_lat = track.unproject(home.xy[None])
        from_home_m = np.minimum(from_home_m, mostly_short_distance_m(track.lon, track.lat, home_lon, home_lat))
    at_home = fixes_at_home(track, from_home_m, options.home_radius_m)
    trips = Absences(*np.zeros((4, 0), int))
    if homes:
        trips = find_absences(track, stays.clock_s, from_home_m, at_home, options)
    whereabouts = Whereabouts(place_terrain, fix_terrain, at_home, from_home_m, outdoor_s)
    facts = trip_facts(trips, stays, whereabouts, options)
    return Journeys(stays, homes, place_terrain, fix_terrain, at_home, outdoor_s, trips, facts)


def nearest_home_m(xy: np.ndarray, homes: list[Home]) -> np.ndarray:
    nearest_m = np.full(len(xy), np.inf)
    for home in homes:
        nearest_m = np.minimum(nearest_m, np.hypot(*(xy - home.xy).T))
    return nearest_m


def _outdoor_seconds(
    track: Track, in_village: np.ndarray, by_rule: np.ndarray, homes: list[Home], around_home_m: float, terrain: Terrain
) -> np.ndarray:
    """The seconds of each step that lie outside villages.

    Under the rule a village is a circle, and the point where a step crosses its edge is found by bisection. Any other
    step into or out of a village counts half.
    """
    share = 1 - (in_village[:-1].astype(float) + in_village[1:]) / 2
    crossing = np.flatnonzero((in_village[:-1] != in_village[1:]) & by_rule[:-1] & by_rule[1:])
    is_leaving = in_village[crossing]
    inner_xy = track.xy[np.where(is_leaving, crossing, crossing + 1)]
    outer_xy = track.xy[np.where(is_leaving, crossing + 1, crossing)]
    share_inside = np.zeros(len(crossing))
    width = 1.0
    for _ in range(_BISECTIONS):
        width /= 2
        xy = inner_xy + (share_inside + width)[:, None] * (outer_xy - inner_xy)
        near_village = terrain.ground.villages.distance_m(*track.unproject(xy)) <= terrain.options.village_radius_m
        near_home = nearest_home_m(xy, homes) <= around_home_m
        share_inside[near_village | near_home] += width
    share[crossing] = 1 - share_inside - width / 2
    return share * track.observed_s
