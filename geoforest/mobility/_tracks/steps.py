"""The public step that cleans fixes."""

from collections.abc import Iterable, Mapping
from typing import Literal

import geopandas as gpd
import numpy as np
import pandas as pd

from geoforest._core.crs import WGS84
from geoforest._core.errors import InputError
from geoforest._core.inputs import CrsInput, TableInput
from geoforest._core.public import public
from geoforest.io.tables.values import as_text
from geoforest.io.vectors.layers import is_vector
from geoforest.mobility._tracks.cleaning import OUTSIDE_DEPLOYMENT, REASONS
from geoforest.mobility._tracks.given import GivenFixes, has_zone, read_given
from geoforest.mobility._tracks.inputs import listed_deployments
from geoforest.mobility._tracks.sources import FixesInput
from geoforest.mobility._tracks.tracks import UNREADABLE, drop_reasons, make_tracks, match_deployments
from geoforest.mobility._trips.options import TripOptions


@public(TripOptions)
def clean_fixes(
    fixes: FixesInput,
    *,
    deployments: TableInput | None = None,
    spike_filter: Literal["detour", "stretched", "literal", "off"] = TripOptions.spike_filter,
    thin_s: float = TripOptions.thin_s,
    detour_m: float = TripOptions.detour_m,
    detour_speed_kmh: float = TripOptions.detour_speed_kmh,
    poor_fix_m: float = TripOptions.poor_fix_m,
    spike_speed_kmh: float = TripOptions.spike_speed_kmh,
    spike_distance_m: Iterable[float] = TripOptions.spike_distance_m,
    spike_minutes: Iterable[float] = TripOptions.spike_minutes,
    spike_height_ft: Iterable[float] = TripOptions.spike_height_ft,
    spike_jump_kmh: Iterable[float] = TripOptions.spike_jump_kmh,
    burst_s: float = TripOptions.burst_s,
    max_gap_s: float = TripOptions.max_gap_s,
    timezone: str | None = None,
    local_timezone: str | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    fix_rollover: bool = TripOptions.fix_rollover,
    columns: Mapping[str, str] | str | None = None,
    crs: CrsInput | None = None,
    encoding: str | None = None,
    workers: int | None = None,
) -> gpd.GeoDataFrame:
    """Mark the fixes that should not be used: spikes, bursts, repeated times and those outside a deployment.

    No row is removed. The other steps leave out every fix that has something in `dropped`. To drop a fix yourself,
    write any reason there. To keep one, write "". If you clean again, your own reasons stay and ours are judged anew.

    Parameters
    ----------
    fixes
        A table with time and position, for one person or several, in any order. It may be a DataFrame, a GeoDataFrame
        in any CRS, the result of `read_fixes`, trajectories of movingpandas, or Positionfixes of trackintel.
    spike_filter
        "detour" drops only short detours that travel cannot explain, and suits most studies. "stretched" and "literal"
        apply the published rules alone, to compare with published work. "off" drops no spike.
    thin_s
        One fix is kept in this time. Give 0 to keep every fix, which makes later steps slower.
    local_timezone
        The zone of the study. `time` is returned in it, so the later steps need not be told again.

    Returns
    -------
    geopandas.GeoDataFrame
        Your rows, index and columns, with `logger_id`, `person_id`, `time` and `dropped`. `dropped` is "" for a fix
        that is kept, or else spike, burst, duplicate, outside_deployment or unreadable. If one of the first three
        columns would replace different values of yours, those move to a column such as `time_as_given`.

    Examples
    --------
    The third fix is 11 km from its neighbours, which are five minutes away.

    >>> time = pd.date_range("2024-05-01 08:00", periods=5, freq="5min", tz="Asia/Vientiane")
    >>> fixes = pd.DataFrame({"time": time, "lon": 105.8, "lat": [15.1, 15.1, 15.2, 15.1, 15.1]})
    >>> clean_fixes(fixes)["dropped"].tolist()
    ['', '', 'spike', '', '']
    """
    given = read_given(locals(), with_measures=True)
    options = given.options

    reasons = drop_reasons(given.frame)
    judged_anew = [*REASONS, UNREADABLE]
    if deployments is None:
        judged_anew.remove(REASONS[OUTSIDE_DEPLOYMENT])
    is_open = np.isin(reasons, judged_anew)
    to_clean = given.table[is_open[given.table["row"]]]
    if to_clean.empty:
        raise InputError("The fixes table: every fix is dropped. Leave `dropped` empty for the fixes to keep.")
    matched = match_deployments(to_clean, listed_deployments(options, given.local_zone), options)
    cleaned, _ = make_tracks(to_clean, matched, options, workers)
    reasons[is_open] = UNREADABLE
    reasons[cleaned["row"]] = cleaned["dropped"].to_numpy()

    result = _with_geometry(given)
    _set_ids(result, "logger_id", _by_row(given.table, "logger_id", len(result)))
    if deployments is not None or "person_id" not in result:
        _set_ids(result, "person_id", _by_row(cleaned, "person_id", len(result)))
    _set_times(result, _by_row(given.table, "time", len(result)))
    result["dropped"] = pd.array(reasons, dtype="str")
    return result


def _by_row(table: pd.DataFrame, column: str, n_rows: int) -> pd.Series:
    """A column in the order of the user's rows. It is missing for the rows that `table` lacks."""
    return table.set_index("row")[column].reindex(range(n_rows))


def _with_geometry(given: GivenFixes) -> gpd.GeoDataFrame:
    """A copy of the user's table."""
    frame = given.frame
    if isinstance(frame, gpd.GeoDataFrame) and is_vector(frame):
        return frame.set_crs(given.crs, allow_override=True)
    points = np.full(len(frame), None)
    points[given.table["row"]] = np.asarray(gpd.points_from_xy(given.table["lon"], given.table["lat"]))
    frame = frame.rename(columns={"geometry": "geometry_as_given"})
    return gpd.GeoDataFrame(frame, geometry=gpd.GeoSeries(points).array, crs=WGS84)


def _set_ids(frame: pd.DataFrame, column: str, ids: pd.Series) -> None:
    """The user's own column stays as it is, with its type, if it says the same."""
    if column in frame:
        differs = as_text(frame[column]).str.strip().to_numpy() != ids.to_numpy()
        if not differs[ids.notna()].any():
            return
        frame[f"{column}_as_given"] = frame[column]
    frame[column] = ids.array


def _set_times(frame: pd.DataFrame, times: pd.Series) -> None:
    if "time" in frame and has_zone(frame["time"]):
        as_given = frame["time"].dt.tz_convert(times.dt.tz)
        if (as_given.dt.as_unit("us").array == times.array)[times.notna()].all():
            keeps_clock = frame["time"].dt.tz_localize(None).equals(as_given.dt.tz_localize(None))
            frame["time"] = frame["time"] if keeps_clock else as_given
            return
    if "time" in frame:
        frame["time_as_given"] = frame["time"]
    frame["time"] = times.array
