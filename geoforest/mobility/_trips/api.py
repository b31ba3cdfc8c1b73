"""GPS loggers: the public functions."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Literal

from geoforest._core.blas import one_blas_thread
from geoforest._core.inputs import CrsInput, RasterInput, TableInput, TablesInput, VectorInput
from geoforest._core.public import options_from, public
from geoforest.mobility._loggers.options import LoggerOptions
from geoforest.mobility._loggers.read import read_loggers
from geoforest.mobility._tracks.inputs import prepare_gps
from geoforest.mobility._tracks.sources import FixesInput, as_frame
from geoforest.mobility._trips.job import run_trips
from geoforest.mobility._trips.options import TripOptions
from geoforest.mobility._trips.results import FixesResult, TripsResult, UtilisationResult
from geoforest.mobility._utilisation.job import run_utilisation
from geoforest.mobility._utilisation.options import UseOptions


@public(LoggerOptions)
def read_fixes(
    files: TablesInput | FixesInput,
    *,
    timezone: str | None = None,
    local_timezone: str | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    id_from: Literal["column", "file", "folder"] | None = None,
    fix_rollover: bool = LoggerOptions.fix_rollover,
    strict: bool = LoggerOptions.strict,
    columns: Mapping[str, str] | str | None = None,
    crs: CrsInput | None = None,
    encoding: str | None = None,
) -> FixesResult:
    """Read logger files of any make, as they are: nothing is sorted or cleaned.

    Parameters
    ----------
    files
        A file, folder, glob or archive, or a list of them. Or fixes in memory: a DataFrame or GeoDataFrame with time
        and position, trajectories of movingpandas, or Positionfixes of trackintel.
    timezone
        The zone of the loggers' clocks, such as "UTC" or "Asia/Vientiane". Needed only where times carry no zone.
    local_timezone
        The zone of the study, in which times are returned. The loggers' if not given.

    Returns
    -------
    FixesResult
        `fixes` has logger_id, time, lon, lat and altitude_m. `rejected` lists the rows that could not be read.

    Examples
    --------
    >>> import pandas as pd
    >>> table = pd.DataFrame({"Time": ["2024-05-01 01:00"], "Longitude": [105.8], "Latitude": [15.1]})
    >>> read_fixes(table, timezone="UTC", local_timezone="Asia/Vientiane").fixes[["time", "lon", "lat"]]
                           time    lon   lat
    0 2024-05-01 08:00:00+07:00  105.8  15.1
    """
    data = read_loggers(options_from(LoggerOptions, locals() | {"files": as_frame(files)}))
    return FixesResult(data.fixes, data.rejected, data.files, identities=data.identities, notes=data.notes)


@public(UseOptions)
def utilisation(
    files: TablesInput | FixesInput,
    *,
    timezone: str | None = None,
    like: RasterInput | None = None,
    local_timezone: str | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    id_from: Literal["column", "file", "folder"] | None = None,
    fix_rollover: bool = UseOptions.fix_rollover,
    strict: bool = UseOptions.strict,
    deployments: TableInput | None = None,
    spike_filter: Literal["detour", "stretched", "literal", "off"] = UseOptions.spike_filter,
    detour_m: float = UseOptions.detour_m,
    detour_speed_kmh: float = UseOptions.detour_speed_kmh,
    poor_fix_m: float = UseOptions.poor_fix_m,
    spike_speed_kmh: float = UseOptions.spike_speed_kmh,
    spike_distance_m: Iterable[float] | float = UseOptions.spike_distance_m,
    spike_minutes: Iterable[float] | float = UseOptions.spike_minutes,
    spike_height_ft: Iterable[float] | float = UseOptions.spike_height_ft,
    spike_jump_kmh: Iterable[float] | float = UseOptions.spike_jump_kmh,
    burst_s: float = UseOptions.burst_s,
    thin_s: float = UseOptions.thin_s,
    max_gap_s: float = UseOptions.max_gap_s,
    cell_m: float = UseOptions.cell_m,
    smoothing_m: float = UseOptions.smoothing_m,
    min_step_m: float = UseOptions.min_step_m,
    diffusion_m2_s: float | None = None,
    columns: Mapping[str, str] | str | None = None,
    crs: CrsInput | None = None,
    encoding: str | None = None,
    workers: int | None = None,
) -> UtilisationResult:
    """Clean each logger's fixes and spread its time over a grid by the biased random bridge.

    Parameters
    ----------
    files, timezone
        As for `read_fixes`, whose result may be given as well.
    like
        A raster whose grid to use. Without one each logger gets 30 m cells in its UTM zone.
    smoothing_m
        The blur at a fix. Keep it near the logger's error, and no smaller than a cell.

    Returns
    -------
    UtilisationResult
        `surface(logger_id)` gives a grid of probabilities, and `contours` the areas that hold 50% and 95% of each.

    Examples
    --------
    >>> import pandas as pd
    >>> time = pd.date_range("2024-05-01", periods=24, freq="h", tz="Asia/Vientiane")
    >>> fixes = pd.DataFrame({"time": time, "lon": 105.8, "lat": [15.1] * 9 + [15.12] * 6 + [15.1] * 9})
    >>> utilisation(fixes).loggers[["hours", "share_on_grid"]]
       hours  share_on_grid
    0   23.0            1.0
    """
    options = options_from(UseOptions, locals() | {"files": as_frame(files)})
    return run_utilisation(prepare_gps(options, workers=workers), workers)


@public(TripOptions)
def find_trips(
    files: TablesInput | FixesInput,
    *,
    timezone: str | None = None,
    local_timezone: str | None = None,
    villages: VectorInput | None = None,
    deployments: TableInput | None = None,
    home_radius_m: float = TripOptions.home_radius_m,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    id_from: Literal["column", "file", "folder"] | None = None,
    fix_rollover: bool = TripOptions.fix_rollover,
    strict: bool = TripOptions.strict,
    spike_filter: Literal["detour", "stretched", "literal", "off"] = TripOptions.spike_filter,
    detour_m: float = TripOptions.detour_m,
    detour_speed_kmh: float = TripOptions.detour_speed_kmh,
    poor_fix_m: float = TripOptions.poor_fix_m,
    spike_speed_kmh: float = TripOptions.spike_speed_kmh,
    spike_distance_m: Iterable[float] | float = TripOptions.spike_distance_m,
    spike_minutes: Iterable[float] | float = TripOptions.spike_minutes,
    spike_height_ft: Iterable[float] | float = TripOptions.spike_height_ft,
    spike_jump_kmh: Iterable[float] | float = TripOptions.spike_jump_kmh,
    burst_s: float = TripOptions.burst_s,
    thin_s: float = TripOptions.thin_s,
    max_gap_s: float = TripOptions.max_gap_s,
    cell_m: float = TripOptions.cell_m,
    smoothing_m: float = TripOptions.smoothing_m,
    min_step_m: float = TripOptions.min_step_m,
    diffusion_m2_s: float | None = None,
    like: RasterInput | None = None,
    treecover: RasterInput | None = None,
    lossyear: RasterInput | None = None,
    village_radius_m: float = TripOptions.village_radius_m,
    reported_village_m: float = TripOptions.reported_village_m,
    forest_cover_pct: float = TripOptions.forest_cover_pct,
    residence_radius_m: float = TripOptions.residence_radius_m,
    max_absence_s: float = TripOptions.max_absence_s,
    place_radius_m: float = TripOptions.place_radius_m,
    min_residence_s: float = TripOptions.min_residence_s,
    min_outdoor_s: float = TripOptions.min_outdoor_s,
    night_hours: Iterable[float] | float = TripOptions.night_hours,
    twilight_s: float = TripOptions.twilight_s,
    twilight: Literal["clock", "sun"] = TripOptions.twilight,
    biting_hours: Iterable[float] | float = TripOptions.biting_hours,
    population: RasterInput | None = None,
    buildings: VectorInput | None = None,
    labels: VectorInput | None = None,
    study_places: VectorInput | None = None,
    navigators: Iterable[str] | str = TripOptions.navigators,
    meeting_size: int = TripOptions.meeting_size,
    min_study_visit_s: float = TripOptions.min_study_visit_s,
    second_home_nights: float = TripOptions.second_home_nights,
    left_at_home_days: float = TripOptions.left_at_home_days,
    seed: int = TripOptions.seed,
    ud: bool = TripOptions.ud,
    risk_map: RasterInput | None = None,
    biting_curve: TableInput | None = None,
    clearing_years: int = TripOptions.clearing_years,
    columns: Mapping[str, str] | str | None = None,
    crs: CrsInput | None = None,
    encoding: str | None = None,
    workers: int | None = None,
) -> TripsResult:
    """Clean the fixes, then find residence times, places, homes and trips, and tell which trips are outdoor.

    Parameters
    ----------
    files, timezone, local_timezone
        As for `read_fixes`, whose result may be given as well. Night is judged in `local_timezone`.
    villages
        Village points. Without them only the surroundings of the home count as village.
    deployments
        A table of logger_id and any of start, end, person_id, village_id, and the home's lon and lat.
    home_radius_m
        A fix this near the home is at home. Keep it well above the logger's error, or noise will make short trips.
    risk_map, biting_curve
        A raster of risk, and a table of hours and biting rates. A person's `exposure` is the sum of their observed
        hours, times the map's value, times the curve's. Either may be left out, and then counts as 1.

    Returns
    -------
    TripsResult
        The tables `fixes`, `places`, `homes`, `visits`, `trips`, `quality` and `exposure`, joined by ids.

    See Also
    --------
    clean_fixes, find_places, find_homes, split_trips, describe_trips : The steps of this job, one at a time.

    Examples
    --------
    A day at home, with five hours in a field 2 km to the north.

    >>> import pandas as pd
    >>> time = pd.date_range("2024-05-01", periods=24, freq="h", tz="Asia/Vientiane")
    >>> fixes = pd.DataFrame({"time": time, "lon": 105.8, "lat": [15.1] * 9 + [15.12] * 6 + [15.1] * 9})
    >>> find_trips(fixes).trips[["outdoor", "duration_h", "farthest_km"]].round(1)
       outdoor  duration_h  farthest_km
    0     True         7.0          2.2
    """
    options = options_from(TripOptions, locals() | {"files": as_frame(files)})
    with one_blas_thread():  # for the whole job, since BLAS starts new threads whenever it is let go after a fork
        return run_trips(prepare_gps(options, workers=workers), workers)
