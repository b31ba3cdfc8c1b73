"""GPS loggers: the public functions."""

from typing import Any

from geoforest._core.options import Source, validated
from geoforest.mobility._loggers.options import LoggerOptions
from geoforest.mobility._loggers.read import read_loggers
from geoforest.mobility._tracks.inputs import prepare_gps
from geoforest.mobility._trips.job import run_trips
from geoforest.mobility._trips.options import TripOptions
from geoforest.mobility._trips.results import FixesResult, TripsResult, UtilisationResult
from geoforest.mobility._utilisation.job import run_utilisation
from geoforest.mobility._utilisation.options import UseOptions


def read_fixes(
    files: Source, *, timezone: str | None = None, local_timezone: str | None = None, **options: Any
) -> FixesResult:
    """Read logger files of any make, as they are: nothing is sorted or cleaned.

    Parameters
    ----------
    files
        A file, folder, glob or archive, a list of them, or a DataFrame with time and position.
    timezone
        The zone of the loggers' clocks, such as "UTC" or "Asia/Vientiane". Needed only where times carry no zone.
    local_timezone
        The zone of the study, in which times are returned. The loggers' if not given.
    options
        `date_order`, `fix_rollover`, `strict`, `columns`, `crs` or `encoding`, as in a study file's [gps] section.
    """
    given = {"files": files, "timezone": timezone, "local_timezone": local_timezone}
    data = read_loggers(validated(LoggerOptions, options | given))
    return FixesResult(data.fixes, data.rejected, data.files, identities=data.identities, notes=data.notes)


def utilisation(
    files: Source, *, timezone: str | None = None, like: Source = None, workers: int | None = None, **options: Any
) -> UtilisationResult:
    """Clean each logger's fixes and spread its time over a grid by the biased random bridge.

    Parameters
    ----------
    files, timezone
        As for `read_fixes`, whose result may be given as well.
    like
        A raster whose grid to use. Without one each logger gets 30 m cells in its UTM zone.
    options
        Keys of a study file's [gps] section, such as `deployments`, `smoothing_m` or `diffusion_m2_s`.
    """
    given = {"files": _fixes(files), "timezone": timezone, "like": like}
    return run_utilisation(prepare_gps(validated(UseOptions, options | given), workers=workers), workers)


def find_trips(
    files: Source,
    *,
    timezone: str | None = None,
    local_timezone: str | None = None,
    villages: Source = None,
    deployments: Source = None,
    home_radius_m: float = TripOptions.home_radius_m,
    workers: int | None = None,
    **options: Any,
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
    options
        Any other key of a study file's [gps] section, such as `treecover`, `population`, `labels` or `navigators`.
    """
    given = {"files": _fixes(files), "timezone": timezone, "local_timezone": local_timezone, "villages": villages}
    given |= {"deployments": deployments, "home_radius_m": home_radius_m}
    return run_trips(prepare_gps(validated(TripOptions, options | given), workers=workers), workers)


def _fixes(files: Source) -> Source:
    return files.fixes if isinstance(files, FixesResult) else files
