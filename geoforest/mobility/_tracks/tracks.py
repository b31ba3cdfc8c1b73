"""From fixes to tracks: the cleaned fixes of one deployment, on a plane in metres."""

import datetime
import itertools
from collections import defaultdict
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyproj
import shapely

from geoforest._core.crs import WGS84, distance_m, local_crs, named_crs, transform
from geoforest._core.errors import InputError, counted, some, suggest, warn
from geoforest.io.characters import as_arrow, from_arrow
from geoforest.io.results.cache import Arrays
from geoforest.io.tables.values import as_text
from geoforest.io.times.zones import HOUR_S
from geoforest.io.vectors.layers import source_name
from geoforest.mobility._loggers.deployments import Deployment
from geoforest.mobility._tracks.cleaning import KEPT, OUTSIDE_DEPLOYMENT, REASONS, SPIKE, Readings, clean
from geoforest.mobility._tracks.spans import members
from geoforest.mobility._tracks.stated_errors import stated_error_m
from geoforest.mobility._tracks.tasks import NOT_IN_KEY, for_each_logger
from geoforest.mobility._utilisation.options import UseOptions

UNREADABLE = "unreadable"
"""The reason that `clean_fixes` gives for a row that the jobs would reject."""
_CLASH_M = 200
_MANY_SPIKES_SHARE = 0.05
_FEW_SPIKES = 5
_DEGREES_PER_HOUR = 15
_FAR_FROM_SUN_H = 3


@dataclass(frozen=True)
class Track:
    """The kept fixes of one deployment, in order of time. A step is the move from one fix to the next."""

    deployment: Deployment
    rows: np.ndarray = field(metadata=NOT_IN_KEY)
    """Positions in the table of fixes, which move when a logger is added."""
    seconds: np.ndarray
    """Since 1970."""
    lon: np.ndarray
    lat: np.ndarray
    crs: pyproj.CRS
    """Shared by the tracks of one logger."""
    xy: np.ndarray
    """Stored as all x and then all y, because numpy is several times faster along many values than across two."""
    observed_s: np.ndarray
    """The length of each step, or 0 for a gap."""

    def project(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        return np.column_stack(transform(lon, lat, WGS84, self.crs))

    def unproject(self, xy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return transform(xy[:, 0], xy[:, 1], self.crs, WGS84)

    def lines(self, firsts: np.ndarray, lasts: np.ndarray) -> np.ndarray:
        """The paths in degrees from some fixes to others. A single fix is repeated, because a line needs two points."""
        fixes, line = members(firsts, np.maximum(lasts + 1, firsts + 2))
        fixes = np.minimum(fixes, lasts[line])
        no_lines = np.full(len(firsts), None)
        return np.asarray(shapely.linestrings(self.lon[fixes], self.lat[fixes], indices=line, out=no_lines))


def new_track(
    deployment: Deployment,
    *,
    rows: np.ndarray,
    seconds: np.ndarray,
    lon: np.ndarray,
    lat: np.ndarray,
    crs: pyproj.CRS,
    max_gap_s: float,
    xy: np.ndarray | None = None,
) -> Track:
    """Give `xy` if the fixes are on the plane already."""
    step_s = np.diff(seconds)
    observed_s = np.where(step_s <= max_gap_s, step_s, 0.0)
    if xy is None:
        xy = np.column_stack(transform(lon, lat, WGS84, crs))
    return Track(deployment, rows, seconds, lon, lat, crs, np.asfortranarray(xy), observed_s)


def to_seconds(times: pd.Series) -> np.ndarray:
    return times.dt.tz_convert(None).to_numpy("datetime64[us]").astype(np.int64) / 1e6


def to_times(seconds: np.ndarray, zone: datetime.tzinfo) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(np.round(seconds * 1e6).astype("datetime64[us]"), tz="UTC").tz_convert(zone)


def clock_seconds(seconds: np.ndarray, zone: datetime.tzinfo) -> np.ndarray:
    """Seconds since 1970 on the local clock, so that a multiple of 86,400 is local midnight."""
    return to_times(seconds, zone).tz_localize(None).to_numpy().astype(np.int64) / 1e6


def drop_reasons(fixes: pd.DataFrame) -> np.ndarray:
    """The user's `dropped` column as text, empty for a fix to keep. It may also hold true and false, or be absent."""
    if "dropped" not in fixes:
        return np.full(len(fixes), "", object)
    reasons = as_text(fixes["dropped"]).str.strip()
    return reasons.mask(reasons.str.lower().isin(["false", "0", "no"]), "").to_numpy(object, copy=True)


def match_deployments(
    fixes: pd.DataFrame, deployments: list[Deployment], options: UseOptions
) -> dict[str, list[Deployment]]:
    """Each logger's deployments in order of time. One that the table lacks counts as carried throughout."""
    loggers = sorted(fixes["logger_id"].unique())
    listed = defaultdict(list)
    for deployment in sorted(deployments, key=lambda each: each.start):
        listed[deployment.logger_id].append(deployment)
    if deployments:
        _report_unmatched(loggers, list(listed), source_name(options.deployments, "deployments"))
    person_in_file: dict[Any, str] = {}
    if "person_id" in fixes:
        person_in_file = fixes.groupby("logger_id")["person_id"].first().to_dict()

    def with_person(deployment: Deployment) -> Deployment:
        """The person whom the logger's own file names, where the table names none."""
        if deployment.person_id != deployment.logger_id:
            return deployment
        return replace(deployment, person_id=person_in_file.get(deployment.logger_id) or deployment.logger_id)

    matched = {}
    for logger in loggers:
        own = listed.get(logger) or [Deployment(logger_id=logger, person_id=logger)]
        matched[logger] = [with_person(deployment) for deployment in own]
    return matched


def _report_unmatched(loggers: list[str], listed: list[str], name: str) -> None:
    unlisted = sorted(set(loggers) - set(listed))
    unread = sorted(set(listed) - set(loggers))
    if len(unlisted) == len(loggers):
        raise InputError(
            f"{name}: none of its loggers, such as '{unread[0]}', is in the files. {suggest(unread[0], loggers)}"
        )
    if unlisted:
        warn(f"{name}: no row for the loggers {some(unlisted)}, so all their fixes are used.")
    if unread:
        warn(f"{name}: no fixes were read for the loggers {some(unread)}.")


def make_tracks(
    fixes: pd.DataFrame, deployments: dict[str, list[Deployment]], options: UseOptions, workers: int | None = None
) -> tuple[pd.DataFrame, list[list[Track]]]:
    """The fixes in order, with `person_id` and `dropped`, and the tracks of each logger that has any."""
    fixes = _sorted(fixes)
    readings = Readings(
        seconds=to_seconds(fixes["time"]),
        lon=fixes["lon"].to_numpy(),
        lat=fixes["lat"].to_numpy(),
        altitude_m=fixes["altitude_m"].to_numpy(),
        error_m=stated_error_m(fixes),
    )
    spans = logger_spans(fixes)
    work = [(deployments[name], readings.take(own)) for name, own in spans.items()]
    cleaned = for_each_logger("tracks", _clean_logger, work, options, workers, n_fixes=len(fixes))

    codes = np.full(len(fixes), OUTSIDE_DEPLOYMENT, np.int8)
    people: list[str] = []
    person_of_fix = np.full(len(fixes), -1, np.int32)
    loggers = []
    idle = []
    jumping = []
    for (logger_id, own), found in zip(spans.items(), cleaned, strict=True):
        codes[own] = found["codes"]
        if found["impossible_steps"]:
            jumping.append(logger_id)
        kept = []
        for number, deployment in enumerate(deployments[logger_id]):
            rows = own.start + np.flatnonzero(found["deployment"] == number)
            if not len(rows):
                idle.append(logger_id)
                continue
            person_of_fix[rows] = len(people)
            people.append(deployment.person_id)
            kept.append((deployment, rows[codes[rows] == KEPT]))
        if kept:
            loggers.append(_tracks_of_logger(kept, own, readings, found, options.max_gap_s))

    _report_clashes(fixes, readings.seconds, codes)
    _report_many_spikes({name: codes[own] for name, own in spans.items()})
    if jumping:
        warn(
            f"The loggers {some(jumping)} still have steps at an impossible speed after cleaning, which can make false "
            "trips. Check for long runs of stray fixes, a wrong clock, and two loggers under one id."
        )
    if idle:
        message = (
            f"{source_name(options.deployments, 'deployments')}: no fix lies between the start and end of a deployment "
            f"of {some(idle)}; the fixes run from {fixes['time'].min():%Y-%m-%d} to {fixes['time'].max():%Y-%m-%d}. "
            "Check the dates, --date-order and --fix-rollover."
        )
        if not loggers:
            raise InputError(message)
        warn(message)
    return fixes.assign(person_id=named(people, person_of_fix), dropped=named(REASONS, codes)), loggers


def logger_spans(fixes: pd.DataFrame) -> dict[str, slice]:
    """The rows of each logger, in a table that is sorted by logger_id."""
    encoded = pc.run_end_encode(as_arrow(fixes["logger_id"]))
    edges = itertools.pairwise([0, *encoded.run_ends.to_pylist()])
    return {name: slice(*own) for name, own in zip(encoded.values.to_pylist(), edges, strict=True)}


def _tracks_of_logger(
    kept: list[tuple[Deployment, np.ndarray]], span: slice, readings: Readings, found: Arrays, max_gap_s: float
) -> list[Track]:
    """A track for each deployment and its kept rows. `found` is what `_clean_logger` gave for the logger's `span`."""
    return [
        new_track(
            deployment,
            rows=rows,
            seconds=readings.seconds[rows],
            lon=readings.lon[rows],
            lat=readings.lat[rows],
            crs=named_crs(found["plane"].item()),
            max_gap_s=max_gap_s,
            xy=found["xy"].take(rows - span.start, axis=1).T,
        )
        for deployment, rows in kept
    ]


def _sorted(fixes: pd.DataFrame) -> pd.DataFrame:
    """By logger and time. Position settles ties, so that the order of the rows does not matter."""
    loggers, _ = pd.factorize(fixes["logger_id"], sort=True)
    times = fixes["time"].astype(np.int64).to_numpy()
    next_logger = np.diff(loggers)
    if np.where(next_logger == 0, np.diff(times) > 0, next_logger > 0).all():  # as most loggers write them
        return fixes.reset_index(drop=True)
    order = np.lexsort((times, loggers))
    same = np.diff(times[order]) == 0
    is_tied = np.r_[same, False] | np.r_[False, same]
    tied = order[is_tied]
    positions = [fixes[name].to_numpy()[tied] for name in ("altitude_m", "lat", "lon")]
    order[is_tied] = tied[np.lexsort((*positions, times[tied], loggers[tied]))]
    if (np.diff(order) > 0).all():  # which spares a copy
        return fixes.reset_index(drop=True)
    return fixes.take(order).reset_index(drop=True)


def named(names: Any, codes: np.ndarray) -> Any:
    """A column of text from positions in `names`; missing for -1."""
    return from_arrow(as_arrow(pd.Series(names, dtype="str")).take(pa.array(codes, mask=codes < 0)))


def _clean_logger(deployments: list[Deployment], readings: Readings, options: UseOptions) -> Arrays:
    """Each fix's code from REASONS and the number of its deployment or -1, and how many impossible steps are left.

    If any fix is kept, also the name of the logger's `plane`, and a row of x and a row of y on it.
    """
    seconds = readings.seconds
    codes = np.full(len(seconds), OUTSIDE_DEPLOYMENT, np.int8)
    during = np.full(len(seconds), -1, np.int32)
    impossible_steps = 0
    for number, deployment in enumerate(deployments):
        rows = (seconds >= deployment.start) & (seconds <= deployment.end) & (during < 0)
        if rows.any():
            codes[rows], left = clean(readings.take(rows), options)
            during[rows] = number
            impossible_steps += left
    found: Arrays = {"codes": codes, "deployment": during, "impossible_steps": np.array(impossible_steps)}
    is_kept = codes == KEPT
    if is_kept.any():
        plane = local_crs(readings.lon[is_kept], readings.lat[is_kept])
        found["plane"] = np.array(plane.srs)
        found["xy"] = np.array(transform(readings.lon, readings.lat, WGS84, plane))
    return found


def _report_many_spikes(codes_by_logger: dict[str, np.ndarray]) -> None:
    shares = {}
    for logger_id, codes in codes_by_logger.items():
        spikes = (codes == SPIKE).sum()
        judged = (codes != OUTSIDE_DEPLOYMENT).sum()
        if spikes > max(_FEW_SPIKES, _MANY_SPIKES_SHARE * judged):
            shares[logger_id] = spikes / judged
    if shares:
        warn(
            f"The loggers {some(shares)} lost up to {max(shares.values()):.0%} of their fixes as spikes. Look at the "
            "dropped fixes: the signal may be poor, or two loggers may share one id."
        )


def _report_clashes(fixes: pd.DataFrame, seconds: np.ndarray, codes: np.ndarray) -> None:
    """One logger cannot be in two places at once."""
    lon = fixes["lon"].to_numpy()
    lat = fixes["lat"].to_numpy()
    ids = fixes["logger_id"].array
    pairs = np.flatnonzero((np.diff(seconds) == 0) & (codes[1:] != OUTSIDE_DEPLOYMENT))
    pairs = pairs[ids[pairs] == ids[pairs + 1]]
    clashes = pairs[distance_m(lon[pairs], lat[pairs], lon[pairs + 1], lat[pairs + 1]) > _CLASH_M]
    if len(clashes):
        warn(
            f"The loggers {some(dict.fromkeys(ids[clashes]))} are in two places at once "
            f"{counted(len(clashes), 'time')}, "
            "and one fix of each time is dropped. If a file holds several loggers, give --columns logger_id=NAME."
        )


def local_zone_of(source: object, known: datetime.tzinfo | None) -> datetime.tzinfo | None:
    """The `known` zone, or else that of a table's `time` column. UTC says nothing of local time."""
    if known is not None or not isinstance(source, pd.DataFrame) or "time" not in source:
        return known
    times = source["time"]
    if not isinstance(times.dtype, pd.DatetimeTZDtype):
        return None
    keeps_utc = times.dt.tz_localize(None).equals(times.dt.tz_convert(None))
    return None if keeps_utc else times.dt.tz


def night_zone(fixes: pd.DataFrame, local_zone: datetime.tzinfo | None) -> datetime.tzinfo:
    """The zone in which night is judged. The sun's stands in when nobody named one."""
    solar = datetime.timedelta(hours=round(float(fixes["lon"].median()) / _DEGREES_PER_HOUR))
    if local_zone is None:
        warn(
            f"No local time zone was given, so night is judged in {datetime.timezone(solar)}, from the longitude. "
            "Give --local-timezone to settle it."
        )
        return datetime.timezone(solar)
    first_time = fixes["time"].iloc[0].tz_convert(local_zone)
    apart_h = (first_time.utcoffset() - solar).total_seconds() / HOUR_S
    if abs((apart_h + 12) % 24 - 12) > _FAR_FROM_SUN_H:
        warn(
            f"Night is judged in {local_zone}, but the sun over these fixes keeps {datetime.timezone(solar)}. If that "
            "zone is only the loggers' clock, give the study's with --local-timezone."
        )
    return local_zone
