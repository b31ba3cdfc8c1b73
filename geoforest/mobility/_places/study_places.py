"""Places of the study itself. A trip to one is not part of somebody's routine."""

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from geoforest._core.crs import WGS84, earth_centred
from geoforest.mobility._places.ground import Nearby
from geoforest.mobility._tracks.spans import runs
from geoforest.mobility._tracks.tracks import Track
from geoforest.mobility._trips.journeys import Journeys
from geoforest.mobility._trips.options import TripOptions


def is_navigator(track: Track, options: TripOptions) -> bool:
    return track.deployment.logger_id in options.navigators or track.deployment.person_id in options.navigators


def study_places(
    given: pd.DataFrame, labels: pd.DataFrame, all_journeys: list[Journeys], options: TripOptions
) -> gpd.GeoDataFrame:
    """`source`, `navigator`, lon and lat."""
    rows = [("given", "", lon, lat) for lon, lat in zip(given["lon"], given["lat"], strict=True)]
    labelled = labels[labels["label"] == "study"]
    rows += [("labelled", "", lon, lat) for lon, lat in zip(labelled["lon"], labelled["lat"], strict=True)]
    navigators = [each for each in all_journeys if is_navigator(each.track, options)]
    trees = [KDTree(earth_centred(each.track.lon, each.track.lat)) for each in all_journeys] if navigators else []
    for journeys in navigators:
        track = journeys.track
        person_id = track.deployment.person_id
        for home in journeys.homes:
            rows.append(("navigator's home", person_id, *np.concatenate(track.unproject(home.xy[None]))))
        for xy in journeys.stays.places_xy:
            lon, lat = track.unproject(xy[None])
            own_home = any(np.hypot(*(xy - home.xy)) <= options.home_radius_m for home in journeys.homes)
            if not own_home and _hosts_meeting(earth_centred(lon, lat)[0], journeys, all_journeys, trees, options):
                rows.append(("meeting", person_id, lon[0], lat[0]))
    table = (
        pd.DataFrame(rows, columns=["source", "navigator", "lon", "lat"]).astype({"lon": float, "lat": float}).round(7)
    )
    return gpd.GeoDataFrame(table, geometry=gpd.points_from_xy(table["lon"], table["lat"]), crs=WGS84)


def _hosts_meeting(
    position: np.ndarray, navigator: Journeys, everybody: list[Journeys], trees: list[Any], options: TripOptions
) -> bool:
    """Whether enough carriers, none of them at home, stayed here at one time with the navigator among them."""
    spans = []
    for journeys, tree in zip(everybody, trees, strict=True):
        inside = np.zeros(len(journeys.at_home), bool)
        inside[tree.query_ball_point(position, options.place_radius_m)] = True
        first, last = _spells(journeys.track, inside & ~journeys.at_home, options.min_study_visit_s).T
        spans.append((journeys.track.seconds[first], journeys.track.seconds[last]))
    arrivals = np.concatenate([start for start, _ in spans])[:, None]
    present = np.array([((arrivals >= start) & (arrivals <= end)).any(axis=1) for start, end in spans])
    own = next(row for row, journeys in zip(present, everybody, strict=True) if journeys is navigator)
    return bool((own & (present.sum(axis=0) >= options.meeting_size)).any())


def _spells(track: Track, inside: np.ndarray, least_s: float) -> np.ndarray:
    """The first and last fix of each unbroken run of fixes inside that lasts long enough."""
    first, stop = runs(inside, track.observed_s == 0).T
    last = stop - 1
    return np.column_stack([first, last])[track.seconds[last] - track.seconds[first] >= least_s]


def set_aside_reasons(all_journeys: list[Journeys], places: pd.DataFrame, options: TripOptions) -> list[str]:
    """For each trip: empty, `navigator` or `study place`."""
    nearby = Nearby(places["lon"].to_numpy(), places["lat"].to_numpy())
    reasons: list[str] = []
    for journeys in all_journeys:
        track = journeys.track
        trips = journeys.trips
        if is_navigator(track, options):
            reasons += ["navigator"] * len(trips.starts)
            continue
        inside = nearby.any_within(track.lon, track.lat, options.place_radius_m) & ~journeys.at_home
        arrivals = _spells(track, inside, options.min_study_visit_s)[:, 0]
        has_visit = np.searchsorted(arrivals, trips.stops) > np.searchsorted(arrivals, trips.starts)
        reasons += np.where(has_visit, "study place", "").tolist()
    return reasons
