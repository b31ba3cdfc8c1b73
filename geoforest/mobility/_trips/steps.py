"""The public steps that make trips, describe them, and sample rasters along tracks."""

from collections.abc import Iterable, Mapping
from typing import Literal

import geopandas as gpd
import numpy as np
import pandas as pd

from geoforest._core.crs import WGS84
from geoforest._core.errors import InputError, counted, warn
from geoforest._core.inputs import CrsInput, Frame, RasterInput, VectorInput
from geoforest._core.public import public
from geoforest.io.rasters.raster import open_raster
from geoforest.io.times.zones import HOUR_S
from geoforest.io.vectors.layers import is_vector
from geoforest.mobility._places.given import read_homes, read_places
from geoforest.mobility._places.ground import Ground, Villages
from geoforest.mobility._places.home_warnings import report_given_homes
from geoforest.mobility._places.terrain import terrain_by_rule
from geoforest.mobility._tracks.given import read_given
from geoforest.mobility._tracks.inputs import open_cover, open_population, read_villages, refuse_raster_elsewhere
from geoforest.mobility._tracks.sources import FixesInput
from geoforest.mobility._tracks.tracks import night_zone
from geoforest.mobility._trips.exposure import exposure, mean_along
from geoforest.mobility._trips.given import read_trips
from geoforest.mobility._trips.journeys import follow
from geoforest.mobility._trips.options import TripOptions
from geoforest.mobility._trips.routes import Route, movement
from geoforest.mobility._trips.tables import DECIMALS, trips_table

_MOVEMENT = ["observed_h", "distance_km", "max_speed_kmh"]


@public(TripOptions)
def split_trips(
    fixes: FixesInput,
    homes: Frame,
    *,
    places: Frame | None = None,
    villages: VectorInput | None = None,
    home_radius_m: float = TripOptions.home_radius_m,
    village_radius_m: float = TripOptions.village_radius_m,
    place_radius_m: float = TripOptions.place_radius_m,
    min_outdoor_s: float = TripOptions.min_outdoor_s,
    max_gap_s: float = TripOptions.max_gap_s,
    night_hours: Iterable[float] = TripOptions.night_hours,
    twilight_s: float = TripOptions.twilight_s,
    twilight: Literal["clock", "sun"] = TripOptions.twilight,
    timezone: str | None = None,
    local_timezone: str | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    columns: Mapping[str, str] | str | None = None,
    crs: CrsInput | None = None,
    encoding: str | None = None,
) -> gpd.GeoDataFrame:
    """Cut each person's track into trips, which run from the last fix at home to the first fix back.

    Parameters
    ----------
    fixes
        As for `clean_fixes`, and usually its result. Fixes with something in `dropped` are left out.
    homes
        The result of `find_homes`, or your own points with a logger_id or person_id. A person may have several.
    places
        As for `find_homes`. A trip to a place outside the villages is outdoor. Without places, only the time spent
        outside villages makes a trip outdoor.
    villages
        Village points. Without them only the surroundings of the home count as village.
    home_radius_m
        A fix this near the home is at home. Keep it well above the logger's error, or noise will make short trips.

    Returns
    -------
    geopandas.GeoDataFrame
        A line for each trip, in the CRS of `fixes`, with trip_id, logger_id, person_id, start, end, outdoor and
        complete. The other columns are those of trips.csv that need no raster, such as overnight and farthest_km.

    Examples
    --------
    >>> time = pd.date_range("2024-05-01", periods=24, freq="h", tz="Asia/Vientiane")
    >>> fixes = pd.DataFrame({"time": time, "lon": 105.8, "lat": [15.1] * 9 + [15.12] * 6 + [15.1] * 9})
    >>> trips = split_trips(fixes, pd.DataFrame({"lon": [105.8], "lat": [15.1]}))
    >>> trips[["start", "end", "outdoor"]]
                          start                       end  outdoor
    0 2024-05-01 08:00:00+07:00 2024-05-01 15:00:00+07:00     True
    """
    given = read_given(locals())
    options = given.options
    tracks = given.tracks()
    all_homes = read_homes(homes, tracks, options)
    known_places = read_places(pd.DataFrame() if places is None else places, tracks, options)
    terrain = terrain_by_rule(known_places.table, read_villages(options, [], given.table), options)
    zone = night_zone(given.table, given.local_zone)
    report_given_homes(tracks, all_homes, options)

    journeys = []
    for track, own_homes in zip(tracks, all_homes, strict=True):
        own_places = known_places.of(track)
        of_places = terrain.without_cover(own_places["lon"].to_numpy(), own_places["lat"].to_numpy())
        of_fixes = terrain.without_cover(track.lon, track.lat)
        journeys.append(follow(known_places.stays(track, zone, options), own_homes, of_places, of_fixes, terrain))
    trips, lines, _ = trips_table(journeys, len(given.frame), given.table["time"].dt.tz)
    return gpd.GeoDataFrame(trips, geometry=lines, crs=WGS84).to_crs(given.crs)


@public(TripOptions)
def describe_trips(
    trips: Frame,
    fixes: FixesInput,
    *,
    treecover: RasterInput | None = None,
    lossyear: RasterInput | None = None,
    population: RasterInput | None = None,
    forest_cover_pct: float = TripOptions.forest_cover_pct,
    biting_hours: Iterable[float] = TripOptions.biting_hours,
    max_gap_s: float = TripOptions.max_gap_s,
    timezone: str | None = None,
    local_timezone: str | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    columns: Mapping[str, str] | str | None = None,
    crs: CrsInput | None = None,
) -> gpd.GeoDataFrame:
    """Measure each trip: its length and speed, and the tree cover and people that it passes through.

    Parameters
    ----------
    trips
        The result of `split_trips`, or your own table with start, end and a logger_id or person_id. A trip is made of
        the fixes from its start to its end. Trips may overlap.
    fixes
        As for `clean_fixes`, and usually its result. Fixes with something in `dropped` are left out.
    treecover
        Tree cover in percent. With `lossyear`, it is brought up to 1 January of the trip's year.
    forest_cover_pct
        A pixel with more tree cover than this is forest.

    Returns
    -------
    geopandas.GeoDataFrame
        Your rows, index and columns, with duration_h, observed_h, distance_km and max_speed_kmh. `treecover` adds
        cover_mean_pct, cover_max_pct, forest_share and forest_biting_h, and `population` adds population_per_km2.
        Columns with these names are replaced. A table with no geometry gains the line of each trip.

    Examples
    --------
    >>> time = pd.date_range("2024-05-01", periods=24, freq="h", tz="Asia/Vientiane")
    >>> fixes = pd.DataFrame({"time": time, "lon": 105.8, "lat": [15.1] * 9 + [15.12] * 6 + [15.1] * 9})
    >>> trips = pd.DataFrame({"start": [time[8]], "end": [time[15]]})
    >>> describe_trips(trips, fixes)[["duration_h", "distance_km"]].round(1)
       duration_h  distance_km
    0         7.0          4.4
    """
    given = read_given(locals())
    options = given.options
    known = read_trips(trips, given)
    forest = open_cover(options)
    people = open_population(options)
    refuse_raster_elsewhere(people, given.table)
    refuse_raster_elsewhere(forest.treecover if forest else None, given.table)

    measured = {name: np.full(len(known.frame), np.nan) for name in _MOVEMENT}
    lines = np.full(len(known.frame), None)
    for route in known.routes:
        for name, values in movement(route.track, route.firsts, route.lasts).items():
            measured[name][route.numbers] = values
        lines[route.numbers] = route.track.lines(route.firsts, route.lasts)
    facts = pd.DataFrame({"duration_h": (known.end_s - known.start_s) / HOUR_S, **measured}).round(DECIMALS)
    if forest is not None or people is not None:
        zone = None if forest is None else night_zone(given.table, given.local_zone)
        ground = Ground(Villages(None), forest, people, buildings=None)
        facts = facts.join(exposure(known.routes, known.years, zone, ground, options))

    described = known.frame.assign(**{name: facts[name].to_numpy() for name in facts.columns})
    if isinstance(described, gpd.GeoDataFrame) and is_vector(described):
        return described
    return gpd.GeoDataFrame(described, geometry=gpd.GeoSeries(lines, crs=WGS84).to_crs(given.crs).array)


@public(TripOptions)
def sample_along(
    fixes: FixesInput,
    raster: RasterInput,
    *,
    trips: Frame | None = None,
    by: Literal["logger_id", "person_id"] = "logger_id",
    max_gap_s: float = TripOptions.max_gap_s,
    timezone: str | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    columns: Mapping[str, str] | str | None = None,
    crs: CrsInput | None = None,
) -> pd.Series:
    """Average any raster along each track or trip, weighted by the time spent in each pixel.

    Movement is taken as straight and steady between fixes, and is sampled every 10 m, up to 400 times a step. So the
    pixels between fixes count too, and a logger that records more often in one area does not bias the mean.

    Parameters
    ----------
    fixes
        As for `clean_fixes`, and usually its result. Fixes with something in `dropped` are left out.
    raster
        One band of numbers in any CRS, such as rainfall or risk. With 1 in an area and 0 elsewhere, the mean is the
        share of time spent in that area.
    trips
        As for `describe_trips`. Give them to get a mean for each trip.
    by
        Without `trips`: whether to give a mean for each logger or for each person.

    Returns
    -------
    pandas.Series
        The means, indexed by logger_id or person_id, or on the index of `trips`. Time off the raster or on pixels
        with no data is left out, with a warning. A mean is NaN if that is over half of the time.

    Examples
    --------
    Three hours in a pixel of 10, and one in the pixel of 50 beside it. The step between them counts half for each.

    >>> import rasterio
    >>> grid = {"width": 2, "height": 1, "crs": "EPSG:4326", "transform": rasterio.Affine(0.01, 0, 105, 0, -0.01, 15)}
    >>> time = pd.date_range("2024-05-01", periods=6, freq="h", tz="Asia/Vientiane")
    >>> fixes = pd.DataFrame({"logger_id": "A", "time": time, "lon": [105.005] * 4 + [105.015] * 2, "lat": 14.995})
    >>> with rasterio.MemoryFile() as file:
    ...     with file.open(driver="GTiff", count=1, dtype="uint8", **grid) as rain:
    ...         rain.write(np.array([[[10, 50]]], "uint8"))
    ...     with file.open() as rain:
    ...         sample_along(fixes, rain).round().to_dict()
    {'A': 22.0}
    """
    if by not in ("logger_id", "person_id"):
        raise InputError(f"by: {by!r} cannot be used. Give 'logger_id' or 'person_id'.")
    given = read_given(locals())
    layer = open_raster(raster, "raster")
    refuse_raster_elsewhere(layer, given.table)
    if trips is not None:
        known = read_trips(trips, given)
        means = mean_along(known.routes, len(known.frame), layer, "trip")
        return pd.Series(means, known.frame.index, name="mean")

    tracks = given.tracks()
    numbers, names = pd.factorize(np.array([getattr(track.deployment, by) for track in tracks]), sort=True)
    routes = [Route.whole(track, int(number)) for track, number in zip(tracks, numbers, strict=True)]
    observed_s = np.bincount(numbers, [track.observed_s.sum() for track in tracks])
    if unobserved := (observed_s == 0).sum():
        warn(f"{counted(unobserved, 'track has', 'tracks have')} only gaps, and so no mean. Raise --max-gap-s.")
    return pd.Series(mean_along(routes, len(names), layer, "track"), pd.Index(names, name=by), name="mean")
