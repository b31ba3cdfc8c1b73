"""Saying how logger files were read: how people were told apart, and where the times got their zone."""

import datetime
from collections import Counter

import numpy as np
import pandas as pd

from geoforest._core.errors import counted, some, warn
from geoforest._core.facts import describe, describe_column, describe_values, facts_are_wanted
from geoforest.io.times.zones import parse_zone
from geoforest.mobility._loggers.cohort import Cohort
from geoforest.mobility._loggers.entries import Entry
from geoforest.mobility._loggers.file import Reading
from geoforest.mobility._loggers.options import LoggerOptions

_NAME = "logger files"
_ID_FROM = {"file": "the names of files", "folder": "the names of folders", "track": "the tracks within files"}
_ZONE_FROM = {"file": "stated in the files", "format": "UTC by the format", "option": "--timezone"}


def identities(cohort: Cohort, fixes: pd.DataFrame, codes: np.ndarray, file_of_fix: np.ndarray) -> pd.DataFrame:
    """A row for each id: where it came from and why, and what lies under it. The arrays have an entry for each fix."""
    under = fixes["time"].groupby(codes).agg(fixes="size", first_fix="min", last_fix="max")
    # Rows come file by file, so it is enough to count files where the file or the id changes.
    is_new = np.append(True, (np.diff(codes) != 0) | (np.diff(file_of_fix) != 0))
    under.insert(0, "files", pd.Series(file_of_fix[is_new]).groupby(codes[is_new]).nunique())
    return pd.DataFrame(cohort.who, dtype="str").join(under, how="inner").sort_values("logger_id", ignore_index=True)


def told_apart(table: pd.DataFrame) -> str:
    """The ways in a table of `identities`, as a phrase."""
    ways: Counter[str] = Counter()
    for id_from, column, reason in zip(table["id_from"], table["column"], table["reason"], strict=True):
        way = _ID_FROM.get(id_from, f"the column '{column}'")
        ways[f"{way} ({reason})" if reason else way] += 1
    if len(ways) == 1:
        return next(iter(ways))
    return some((f"{way} for {number:,}" for way, number in ways.most_common()), 4)


def notes(table: pd.DataFrame, fixes: pd.DataFrame, readings: list[Reading], options: LoggerOptions) -> tuple[str, ...]:
    """Sentences for the summary."""
    sentences = [f"People are told apart by {told_apart(table)}."]
    n_zoned = sum(reading.zone_from != "option" for reading in readings)
    if n_zoned and options.timezone and not isinstance(options.files, pd.DataFrame):
        role = "is not used" if options.local_timezone else "gives only the local time"
        sentences.append(f"The times of {counted(n_zoned, 'file')} have their own zone, so there --timezone {role}.")
    if "inferred" in fixes:
        inferred = counted(fixes["inferred"].sum(), "fix is", "fixes are")
        sentences.append(f"{inferred} inferred from Google's visits and journeys, rather than measured.")
    return tuple(sentences)


def warn_of_unused_zone(read: list[tuple[Entry, Reading]], options: LoggerOptions) -> None:
    """Warn where the user may believe that --timezone set a clock which it did not."""
    zone = parse_zone(options.timezone)
    if zone is None:
        return
    overruled = [(entry, reading) for entry, reading in read if _is_overruled(reading, zone)]
    by_format = [(entry, reading) for entry, reading in overruled if reading.zone_from == "format"]
    is_idle = options.local_timezone and all(reading.zone_from != "option" for _, reading in read)
    if by_format:
        warn(
            f"{some((entry.short_name for entry, _ in by_format), 3)}: {by_format[0][1].format} times are UTC, so "
            f"they are not read as {options.timezone}. To name only the study's zone, give --local-timezone."
        )
    elif overruled and is_idle:
        warn(
            f"--timezone {options.timezone} is not used: every time has a zone of its own, and that of "
            f"{some((entry.short_name for entry, _ in overruled), 3)} differs."
        )


def _is_overruled(reading: Reading, zone: datetime.tzinfo) -> bool:
    if reading.zone_from == "option" or reading.fixes is None:
        return False
    first = reading.fixes.iloc[0]
    given_s = first["utc"].tz_localize("UTC").tz_convert(zone).utcoffset().total_seconds()
    return bool(given_s != np.nan_to_num(first["offset_s"]))


def describe_loggers(
    read: list[tuple[Entry, Reading]], fixes: pd.DataFrame, table: pd.DataFrame, options: LoggerOptions
) -> None:
    if not facts_are_wanted():
        return
    describe(
        _NAME,
        files=dict.fromkeys(entry.path for entry, _ in read if entry.path),
        crs=str(options.crs or "EPSG:4326"),
        period=(fixes["time"].min().date(), fixes["time"].max().date()),
        rows=len(fixes),
        formats=some(sorted({reading.format for _, reading in read})),
        time_zone=some(sorted({_ZONE_FROM[reading.zone_from] for _, reading in read})),
        people=f"{len(table):,}, told apart by {told_apart(table)}",
    )
    columns = {tuple(pair) for _, reading in read for pair in reading.columns}
    columns |= {("logger_id", column) for column in table["column"] if column}
    for role in sorted({role for role, _ in columns}):
        describe_column(_NAME, role, some(sorted(column for own, column in columns if own == role), 4))
    describe_values(_NAME, "time", fixes["time"])
    for quantity in ("lon", "lat"):
        describe_values(_NAME, quantity, fixes[quantity], unit="degrees")
    describe_values(_NAME, "altitude", fixes["altitude_m"], unit="m")
