"""From one parsed file to its valid fixes and its rejected rows."""

import datetime
from typing import NamedTuple

import numpy as np
import pandas as pd

from geoforest._core.errors import SettingNeededError, counted, warn
from geoforest.io.plausible import likely_cause
from geoforest.io.tables.coordinates import wrapped
from geoforest.io.times.parsing import to_utc
from geoforest.mobility._loggers.parsed import Parsed, Positions, Texts

WEEK_CYCLE = np.timedelta64(1024 * 7, "D")
"""Receivers count weeks in ten bits. One that misses a rollover reports dates this much too early."""
_GPS_EPOCH = np.datetime64("1980-01-06")
_LAST_DATE = np.datetime64("2080-01-01")  # receivers with no fix report 2080, being 1980 in two digits
_ZONE_OFTEN_LEFT_OUT = ("GPX", "TCX")
"""These define UTC, but a program that writes no Z may have written local time."""
_FAR_FROM_THE_REST = np.timedelta64(365, "D")


class FileFixes(NamedTuple):
    fixes: dict[str, np.ndarray]
    """utc, offset_s, lon, lat, altitude_m; and accuracy_m, hdop and inferred where the file gives them."""
    rejected: list[tuple[int, str]]
    zone_from: str
    """file, format or option: what gave the zone of the times that state none, or file if all do."""


def settle(parsed: Parsed, name: str, zone: datetime.tzinfo | None, fix_rollover: bool) -> FileFixes:
    """Reject the rows that are no fixes, and put the times of the rest in UTC. `zone` is that of the logger's clock."""
    stamps = parsed.stamps
    parsed.reject((parsed.lon == 0) & (parsed.lat == 0), "no fix (position 0, 0)")
    _reject_quoting(parsed, np.isnat(stamps.clock), "unreadable time", parsed.time_text)
    _reject_quoting(parsed, stamps.date_only, "a date with no time of day", parsed.time_text)
    impossible = (stamps.clock < _GPS_EPOCH) | (stamps.clock >= _LAST_DATE)
    _reject_quoting(parsed, impossible, "impossible date", parsed.time_text)
    if impossible.sum() > len(impossible) / 2:
        year = np.median(stamps.clock[impossible].astype("datetime64[Y]").astype(int)) + 1970
        warn(f"{name}: most of its dates are about the year {year:.0f}. {likely_cause('year', year)}")
    _reject_quoting(parsed, np.isnan(parsed.lon + parsed.lat), "unreadable position", parsed.position_text)
    swapped = (np.abs(parsed.lat) > 90) & (np.abs(parsed.lat) <= 180) & (np.abs(parsed.lon) <= 90)
    _reject_quoting(parsed, swapped, "latitude beyond 90, perhaps swapped with longitude", parsed.position_text)
    # A few longitudes past 180 are garbage; a file of them counts from 0 to 360.
    widest = 360 if (parsed.lon > 180).sum() > np.isfinite(parsed.lon).sum() / 2 else 180
    off_earth = (np.abs(parsed.lat) > 90) | (parsed.lon < -180) | (parsed.lon > widest)
    _reject_quoting(parsed, off_earth, "impossible position", parsed.position_text)

    stamps.clock[parsed.reasons != ""] = np.datetime64("NaT", "us")
    _handle_rollover(stamps.clock, name, fix_rollover)
    _doubt_stray_dates(parsed, name)
    zone, zone_from = _zone_of_bare_times(parsed, name, zone)
    utc = to_utc(stamps, zone)
    _reject_quoting(parsed, np.isnat(utc), "time skipped or repeated when the clocks changed", parsed.time_text)

    good = parsed.reasons == ""
    fixes = {
        "utc": utc[good],
        "offset_s": stamps.offset_s[good],
        "lon": wrapped(parsed.lon[good]),
        "lat": parsed.lat[good],
        "altitude_m": parsed.altitude_m[good],
    }
    for measure, stated in parsed.quality.items():
        is_known = stated[good] > 0  # loggers write 0 or -1 for unknown
        if is_known.any():
            fixes[measure] = np.where(is_known, stated[good], np.nan)
    if parsed.inferred is not None and parsed.inferred[good].any():
        fixes["inferred"] = parsed.inferred[good]
    rejected = list(zip(parsed.lines[~good].tolist(), parsed.reasons[~good], strict=True))
    if parsed.inferred is not None:
        rejected = list(dict(rejected).items())  # the fixes of one visit share a line, which is rejected once
    return FileFixes(fixes, [*rejected, *parsed.damage], zone_from)


def _zone_of_bare_times(parsed: Parsed, name: str, given: datetime.tzinfo | None) -> tuple[datetime.tzinfo | None, str]:
    """The zone of the times that state none, and what gave it."""
    is_bare = np.isnan(parsed.stamps.offset_s) & ~np.isnat(parsed.stamps.clock)
    if not is_bare.any():
        return given, "file"
    if given is not None and (not parsed.defines_utc or parsed.format in _ZONE_OFTEN_LEFT_OUT):
        return given, "option"
    example = parsed.time_text[is_bare.argmax()]
    if not parsed.defines_utc:
        raise SettingNeededError(
            f"{name}: times such as '{example}' have no time zone. Give the zone of the logger's clock with "
            "--timezone, such as UTC or Asia/Vientiane."
        )
    if parsed.format in _ZONE_OFTEN_LEFT_OUT:
        warn(
            f"{name}: times such as '{example}' have no time zone, and are read as UTC, as {parsed.format} defines. "
            "If they are local, give their zone with --timezone."
        )
    return datetime.UTC, "format"


def _doubt_stray_dates(parsed: Parsed, name: str) -> None:
    """A receiver that has just been switched on may report the date that it was built with."""
    clock = np.sort(parsed.stamps.clock[~np.isnat(parsed.stamps.clock)], kind="stable")
    spells = np.split(clock, 1 + np.flatnonzero(np.diff(clock) > _FAR_FROM_THE_REST))
    strays = [spell for spell in spells if len(spell) < min(20, len(clock) / 10)]
    if strays and sum(map(len, strays)) < len(clock) / 2:
        warn(
            f"{name}: {counted(sum(map(len, strays)), 'fix lies', 'fixes lie')} over a year from the rest, as on "
            f"{strays[0][0].astype('datetime64[D]')}. Check the logger's clock, or leave them out with the start and "
            "end of a deployments table."
        )


def _reject_quoting(parsed: Parsed, rows: np.ndarray, reason: str, written: Texts | Positions) -> None:
    if not rows.any():
        return
    fresh = np.flatnonzero(rows & (parsed.reasons == ""))
    for row, text in zip(fresh, written[fresh], strict=True):
        shown = "" if pd.isna(text) else str(text).strip(", ")[:60]
        parsed.reasons[row] = f"{reason} '{shown}'" if shown else f"no {reason.split()[-1]}"


def tomorrow() -> np.datetime64:
    """The end of tomorrow in UTC, which no clock on Earth has reached."""
    return np.datetime64(datetime.datetime.now(datetime.UTC).date()) + np.timedelta64(2, "D")


def verdict_holds_until(clock: np.ndarray) -> np.datetime64:
    """While `tomorrow` is before this, the same readings are in the future and the same are suspected of rollover."""
    turns = np.r_[clock, clock + WEEK_CYCLE]
    return turns[turns >= tomorrow()].min(initial=np.datetime64("9999-01-01", "us"))


def _handle_rollover(clock: np.ndarray, name: str, correct: bool) -> None:
    """A date can be a missed rollover only if 1,024 weeks later is not still to come."""
    early = clock + WEEK_CYCLE < tomorrow()
    if (clock > tomorrow()).any():
        warn(f"{name}: has dates in the future, up to {np.nanmax(clock).astype('datetime64[D]')}. Check the logger.")
    if not early.any():
        return
    first = clock[early].min().astype("datetime64[D]")
    if correct:
        clock[early] += WEEK_CYCLE
        warn(
            f"{name}: moved {early.sum():,} fixes on by 1,024 weeks for GPS week rollover: {first} is "
            f"{first + WEEK_CYCLE}."
        )
    else:
        warn(
            f"{name}: {early.sum():,} fixes dated from {first} may suffer from GPS week rollover. If they were "
            f"recorded from {first + WEEK_CYCLE}, give --fix-rollover."
        )
