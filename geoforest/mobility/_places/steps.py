"""The public steps that find where people stay: residence time, places and homes."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Literal

import geopandas as gpd
import numpy as np
import pandas as pd

from geoforest._core.errors import InputError, some, warn
from geoforest._core.inputs import CrsInput, Frame, TableInput, VectorInput
from geoforest._core.parallel import in_order, silent
from geoforest._core.public import public
from geoforest.mobility._loggers.deployments import Deployment
from geoforest.mobility._places.given import read_places
from geoforest.mobility._places.home_warnings import report_homes
from geoforest.mobility._places.stays import Stays, locate_places, residence_of, stays_at
from geoforest.mobility._places.terrain import terrain_by_rule
from geoforest.mobility._tracks.given import read_given
from geoforest.mobility._tracks.inputs import checked_diffusions, listed_deployments, read_villages
from geoforest.mobility._tracks.sources import FixesInput
from geoforest.mobility._tracks.tracks import Track, match_deployments, night_zone
from geoforest.mobility._trips.journeys import homes_of
from geoforest.mobility._trips.options import TripOptions
from geoforest.mobility._trips.tables import homes_table, places_table, with_points
from geoforest.mobility._utilisation.diffusion import Diffusion


@public(TripOptions)
def residence_time(
    fixes: FixesInput,
    *,
    residence_radius_m: float = TripOptions.residence_radius_m,
    max_absence_s: float = TripOptions.max_absence_s,
    max_gap_s: float = TripOptions.max_gap_s,
    timezone: str | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    columns: Mapping[str, str] | str | None = None,
    crs: CrsInput | None = None,
    workers: int | None = None,
) -> pd.Series:
    """Measure how long somebody stayed around each fix (Barraquand and Benhamou's residence time).

    It is the time spent in a circle around the fix, before and after it, until a long absence or a gap.

    Parameters
    ----------
    fixes
        As for `clean_fixes`, and usually its result. Fixes with something in `dropped` are left out.
    residence_radius_m
        The circle's radius. Keep it above the logger's error, and near the size of the places that you look for.
    max_absence_s
        A shorter absence from the circle does not end the stay. Raise it if people often step away and come back.

    Returns
    -------
    pandas.Series
        Seconds, on the index of `fixes`. NaN for a dropped fix.

    Examples
    --------
    >>> time = pd.date_range("2024-05-01 08:00", periods=3, freq="30min", tz="Asia/Vientiane")
    >>> residence_time(pd.DataFrame({"time": time, "lon": 105.8, "lat": 15.1})).tolist()
    [3600.0, 3600.0, 3600.0]
    """
    given = read_given(locals())
    tracks = given.tracks()
    found = in_order(lambda track: residence_of(track, given.options), tracks, workers, silent)
    seconds = np.full(len(given.frame), np.nan)
    for track, residence in zip(tracks, found, strict=True):
        seconds[track.rows] = residence
    return pd.Series(seconds, given.frame.index, name="residence_s")


@public(TripOptions)
def find_places(
    fixes: FixesInput,
    *,
    min_residence_s: float = TripOptions.min_residence_s,
    place_radius_m: float = TripOptions.place_radius_m,
    residence_s: pd.Series | None = None,
    residence_radius_m: float = TripOptions.residence_radius_m,
    max_absence_s: float = TripOptions.max_absence_s,
    max_gap_s: float = TripOptions.max_gap_s,
    cell_m: float = TripOptions.cell_m,
    smoothing_m: float = TripOptions.smoothing_m,
    min_step_m: float = TripOptions.min_step_m,
    diffusion_m2_s: float | None = None,
    night_hours: Iterable[float] = TripOptions.night_hours,
    timezone: str | None = None,
    local_timezone: str | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    columns: Mapping[str, str] | str | None = None,
    crs: CrsInput | None = None,
    workers: int | None = None,
) -> gpd.GeoDataFrame:
    """Find each person's places: the peaks of their utilisation surface at which they stayed for long.

    Parameters
    ----------
    fixes
        As for `clean_fixes`, and usually its result. Fixes with something in `dropped` are left out.
    min_residence_s
        A place holds a fix with more residence time than this. Lower it to find short stops too.
    place_radius_m
        Time within this distance of a peak counts as time in the place.
    residence_s
        Your own residence times in seconds, on the index of `fixes`. Without them, `residence_time` is used.

    Returns
    -------
    geopandas.GeoDataFrame
        A point for each place, in the CRS of `fixes`, with place_id, logger_id, person_id, hours, night_hours,
        first_visit, radius_m, lon and lat. Each person's most used place comes first.

    Examples
    --------
    A day at home, with five hours in a field 2 km to the north.

    >>> time = pd.date_range("2024-05-01", periods=24, freq="h", tz="Asia/Vientiane")
    >>> fixes = pd.DataFrame({"time": time, "lon": 105.8, "lat": [15.1] * 9 + [15.12] * 6 + [15.1] * 9})
    >>> find_places(fixes)[["lat", "hours", "night_hours"]].round(3)
         lat  hours  night_hours
    0  15.10   16.0         11.0
    1  15.12    5.0          0.0
    """
    given = read_given(locals())
    options = given.options
    own_residence = None if residence_s is None else _on_rows(residence_s, given.frame)
    zone = night_zone(given.table, given.local_zone)
    loggers = given.loggers()
    diffusions = checked_diffusions(loggers, None, options)

    def stays_of(work: tuple[Track, Diffusion]) -> Stays:
        track, diffusion = work
        residence = residence_of(track, options) if own_residence is None else own_residence[track.rows]
        return stays_at(track, locate_places(track, residence, diffusion, options), zone, options)

    work = [(track, diffusion) for tracks, diffusion in zip(loggers, diffusions, strict=True) for track in tracks]
    all_stays = list(in_order(stays_of, work, workers, silent))
    if placeless := [stays.track.deployment.logger_id for stays in all_stays if not len(stays.places_xy)]:
        warn(
            f"No place was found for the loggers {some(placeless)}. Lower --min-residence-s, or raise --max-gap-s if "
            "their fixes are far apart in time."
        )
    places, _ = places_table(all_stays, len(given.frame), given.table["time"].dt.tz, options)
    return with_points(places.drop(columns=["terrain", "home", "cover_pct"])).to_crs(given.crs)


def _on_rows(residence_s: pd.Series, fixes: pd.DataFrame) -> np.ndarray:
    if not isinstance(residence_s, pd.Series) or residence_s.dtype.kind not in "iuf":
        raise InputError("residence_s: expected a Series of seconds, such as residence_time gives.")
    if not residence_s.index.equals(fixes.index):
        if not residence_s.index.is_unique or not fixes.index.isin(residence_s.index).all():
            raise InputError("residence_s: its index is not that of the fixes. Give a value for each fix.")
        residence_s = residence_s.reindex(fixes.index)
    return residence_s.to_numpy(float)


@public(TripOptions)
def find_homes(
    fixes: FixesInput,
    places: Frame,
    *,
    villages: VectorInput | None = None,
    deployments: TableInput | None = None,
    home_radius_m: float = TripOptions.home_radius_m,
    village_radius_m: float = TripOptions.village_radius_m,
    reported_village_m: float = TripOptions.reported_village_m,
    place_radius_m: float = TripOptions.place_radius_m,
    second_home_nights: float = TripOptions.second_home_nights,
    night_hours: Iterable[float] = TripOptions.night_hours,
    max_gap_s: float = TripOptions.max_gap_s,
    timezone: str | None = None,
    local_timezone: str | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    columns: Mapping[str, str] | str | None = None,
    crs: CrsInput | None = None,
    encoding: str | None = None,
) -> gpd.GeoDataFrame:
    """Choose each person's home: of the places where most days end or begin, the one with most night time.

    Parameters
    ----------
    fixes
        As for `clean_fixes`, and usually its result. Fixes with something in `dropped` are left out.
    places
        The result of `find_places`, or your own points with a logger_id or person_id. A place with neither is
        everybody's. A `label` column may say home, village, forest or fringe, and then overrules what would be found.
    villages
        Village points. A place in a village is preferred, so that a much used camp is not taken for the home.
    deployments
        A table with logger_id, and the village_id or the lon and lat of the home where you know them.
    place_radius_m
        Give the value that `find_places` was given.

    Returns
    -------
    geopandas.GeoDataFrame
        A point for each home, in the CRS of `fixes`, with logger_id, person_id, source (given, labelled or found),
        doubt, lon, lat and main. Somebody with a second home has two rows. Check the rows that have a `doubt`.

    Examples
    --------
    >>> time = pd.date_range("2024-05-01", periods=48, freq="h", tz="Asia/Vientiane")
    >>> day = [15.1] * 9 + [15.12] * 6 + [15.1] * 9
    >>> fixes = pd.DataFrame({"time": time, "lon": 105.8, "lat": day * 2})
    >>> find_homes(fixes, find_places(fixes))[["lat", "source"]].round(3)
        lat source
    0  15.1  found
    """
    given = read_given(locals())
    options = given.options
    listed = listed_deployments(options, given.local_zone)
    matched = match_deployments(given.table, listed, options)
    tracks = [_with_reported_home(track, matched[track.deployment.logger_id]) for track in given.tracks()]
    known_places = read_places(places, tracks, options)
    terrain = terrain_by_rule(known_places.table, read_villages(options, listed, given.table), options)
    zone = night_zone(given.table, given.local_zone)

    all_stays = [known_places.stays(track, zone, options) for track in tracks]
    all_homes = []
    for stays in all_stays:
        own = known_places.of(stays.track)
        classified = terrain.without_cover(own["lon"].to_numpy(), own["lat"].to_numpy())
        all_homes.append(homes_of(stays, classified, (own["label"] == "home").to_numpy(), terrain))
    report_homes(all_stays, all_homes, options, places="a column `label` of the places")
    return homes_table(tracks, all_homes).to_crs(given.crs)


def _with_reported_home(track: Track, deployments: list[Deployment]) -> Track:
    """Add the home and the village of the deployment that holds most of the track."""
    n_fixes = [((track.seconds >= each.start) & (track.seconds <= each.end)).sum() for each in deployments]
    if not any(n_fixes):
        return track
    reported = deployments[int(np.argmax(n_fixes))]
    return replace(track, deployment=replace(reported, person_id=track.deployment.person_id))
