"""Reading many logger files, of which some may be unreadable."""

import datetime
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from geoforest._core.errors import InputError, counted, some, warn
from geoforest._core.parallel import Progress, silent
from geoforest.io import limits
from geoforest.io.results.cache import remembered_in_order
from geoforest.io.tables.opening import is_binary_table
from geoforest.io.times.zones import fixed_zone, parse_zone
from geoforest.mobility._loggers import account
from geoforest.mobility._loggers.cohort import Cohort, Source
from geoforest.mobility._loggers.deployments import listed_loggers
from geoforest.mobility._loggers.entries import Entry, entries
from geoforest.mobility._loggers.file import FileReader, Reading
from geoforest.mobility._loggers.id_columns import Kind
from geoforest.mobility._loggers.identity import identify
from geoforest.mobility._loggers.options import LoggerOptions
from geoforest.mobility._loggers.parsed import QUALITY
from geoforest.mobility._loggers.timeline import superseded
from geoforest.mobility._utilisation.options import UseOptions

_BYTES_AT_ONCE = 2**27
_BYTES_WORTH_FORKING = 2_000_000
_MARKS_OF_A_FIX = (b"<trkpt", b"<when>", b"RMC,", b"<Trackpoint", b'"latitudeE7"', b'"point"', b'"coordinates"')
_OPTIONAL_COLUMNS = (*QUALITY, "inferred", "person_id", "device_id")


@dataclass(frozen=True)
class LoggerData:
    """The fixes of all logger files, and how they were read."""

    fixes: pd.DataFrame
    """logger_id, time, lon, lat, altitude_m, in the order of the files. Also those optional columns that any has."""
    rejected: pd.DataFrame
    """file, line, reason. A file that is unreadable as a whole has no line."""
    files: pd.DataFrame
    """file, format, fixes, rejected, zone_from"""
    local_zone: datetime.tzinfo | None
    """None when neither the user nor the files said what local time is."""
    identities: pd.DataFrame = field(default_factory=pd.DataFrame)
    """logger_id, id_from, column, reason, files, fixes, first_fix, last_fix"""
    notes: tuple[str, ...] = ()
    """Sentences on how the files were read."""


def read_loggers(options: LoggerOptions, progress: Progress = silent, workers: int | None = None) -> LoggerData:
    """Read every file, work out whose each fix is, and put the times in the local zone."""
    clock_zone = parse_zone(options.timezone)
    local_zone = parse_zone(options.local_timezone) or clock_zone
    everything = _read_all(options, workers, progress)
    read = [(entry, reading) for entry, reading in everything if _count_fixes(reading)]
    rejected = _rejected(everything)
    account.warn_of_unused_zone(read, options)

    fixes = pd.concat([reading.fixes for _, reading in read], ignore_index=True)
    if "inferred" in fixes:
        fixes["inferred"] = fixes["inferred"].eq(True)
    sources = [Source(entry, _count_fixes(reading), reading.ids, list(reading.labels)) for entry, reading in read]
    cohort = Cohort(fixes, sources, _listed(options))
    identify(cohort, options.id_from, column_is_given="logger_id" in options.reading("files")["columns"])
    fixes = _with_ids(fixes, cohort)
    is_kept = np.ones(len(fixes), bool)
    if "inferred" in fixes:
        is_kept = ~superseded(fixes)
        fixes = fixes[is_kept].reset_index(drop=True)
    file_of_fix = cohort.file_of_fix[is_kept]

    local_zone = local_zone or _zone_of_files(fixes)
    fixes["time"] = fixes["utc"].dt.tz_localize("UTC").dt.tz_convert(local_zone or datetime.UTC)
    optional = [column for column in _OPTIONAL_COLUMNS if column in fixes]
    fixes = fixes[["logger_id", "time", "lon", "lat", "altitude_m", *optional]]
    identities = account.identities(cohort, fixes, cohort.codes[is_kept], file_of_fix)
    account.describe_loggers(read, fixes, identities, options)
    notes = account.notes(identities, fixes, [reading for _, reading in read], options)
    files = _files(everything, np.bincount(file_of_fix, minlength=len(read)))
    return LoggerData(fixes, rejected, files, local_zone, identities, notes)


def _count_fixes(reading: Reading) -> int:
    return 0 if reading.fixes is None else len(reading.fixes)


def _read_all(options: LoggerOptions, workers: int | None, progress: Progress) -> list[tuple[Entry, Reading]]:
    """Stops if a file needs a setting, if there is no fix at all, or at any fault under --strict."""
    everything = []
    total = 0
    for entry, reading in _readings(options, workers, progress):
        for message in reading.warnings:
            warn(message)
        if entry.is_layer and reading.format == "table":
            reading = reading._replace(format="point layer")
        everything.append((entry, reading))
        total += _count_fixes(reading)
        if total > limits.MAX_FIXES:
            raise _too_many(entry.name)
    unsettled = [fault for _, reading in everything if reading.needs_setting for fault in reading.faults]
    unreadable = [fault for _, reading in everything if not reading.needs_setting for fault in reading.faults]
    if unsettled or (unreadable and (options.strict or not total)):
        raise InputError(*unsettled, *unreadable)
    if not total:
        entry, reading = everything[0]
        raise InputError(f"{entry.name}: holds {reading.format}, and no fixes. Give the folder with the tracks.")
    for message in unreadable:
        warn(message)
    return everything


def _readings(options: LoggerOptions, workers: int | None, progress: Progress) -> Iterator[tuple[Entry, Reading]]:
    """Tasks are handed the bytes, so that what is remembered is what was read, and workers need not see the files."""
    reader = FileReader.of(options)
    n_entries = _count_entries(options)
    waiting: list[tuple[Entry, bytes]] = []
    size = 0
    met = 0

    def count(done: int, of: int) -> None:
        progress(met - of + done, n_entries)

    def read_waiting() -> Iterator[tuple[Entry, Reading]]:
        contents = [content for _, content in waiting]
        # Reading a workbook swaps the process's warning filters, so nothing else may go on beside it.
        threads = 1 if any(map(is_binary_table, contents)) else workers
        forking = sum(map(len, contents)) >= _BYTES_WORTH_FORKING
        found = list(remembered_in_order("files", reader.read, contents, reader.key, threads, count, forking=forking))
        for (entry, content), arrays in zip(waiting, found, strict=True):
            reading = Reading.of(arrays, entry.name)
            yield entry, reading if reading.is_current else Reading.of(reader.read(content), entry.name)
        waiting.clear()

    for entry in entries(options):
        met += 1
        load = entry.load
        entry = entry._replace(load=bytes)  # lets go of its archive
        try:
            content = load()
        except InputError as error:
            yield from read_waiting()
            yield entry, Reading(faults=tuple(error.faults))
            continue
        if isinstance(content, pd.DataFrame):
            yield from read_waiting()
            yield entry, Reading.of(reader.read(content), entry.name)
            continue
        size = len(content) + (size if waiting else 0)
        waiting.append((entry, content))
        if size > _BYTES_AT_ONCE:
            yield from read_waiting()
    yield from read_waiting()


def _too_many(name: str) -> InputError:
    return InputError(f"{name}: takes the fixes past the limit of {limits.MAX_FIXES:,}. Run the loggers in batches.")


def _count_entries(options: LoggerOptions) -> int:
    """Refuses too many rows of text before any is parsed, which takes far longer and far more memory."""
    n_entries, past_limit = _add_up(options, len)
    if past_limit:  # a row takes at least a byte, so most studies need no counting
        n_entries, past_limit = _add_up(options, _estimate_fixes)
    if past_limit:
        raise _too_many(past_limit)
    return n_entries


def _add_up(options: LoggerOptions, size_of: Callable[[bytes], int]) -> tuple[int, str | None]:
    """The number of entries, and the name of the one at which their sizes pass the limit on fixes, if they do."""
    n_entries = 0
    total = 0
    for entry in entries(options):
        n_entries += 1
        total += size_of(_text_of(entry))
        if total > limits.MAX_FIXES:
            return n_entries, entry.name
    return n_entries, None


def _text_of(entry: Entry) -> bytes:
    """Nothing for a layer, a workbook or an unreadable file."""
    try:
        content = None if entry.is_layer else entry.load()
    except InputError:  # reported when the file is read in earnest
        return b""
    return content if isinstance(content, bytes) and not is_binary_table(content) else b""


def _estimate_fixes(content: bytes) -> int:
    mark = next((mark for mark in _MARKS_OF_A_FIX if mark in content[:100_000]), None)
    return content.count(mark) if mark else max(content.count(b"\n"), content.count(b"\r"), 1) - 1


def _listed(options: LoggerOptions) -> Counter[str]:
    if not isinstance(options, UseOptions) or options.deployments is None:
        return Counter()
    return listed_loggers(options.deployments, **options.reading("deployments"))


def _with_ids(fixes: pd.DataFrame, cohort: Cohort) -> pd.DataFrame:
    """Add logger_id, and the person's or device's column if that says something else."""
    fixes = fixes.assign(logger_id=pd.array([who.logger_id for who in cohort.who], "str").take(cohort.codes))
    taken = {who.column for who in cohort.in_use()}
    for column, kind in (("person_id", Kind.PERSON), ("device_id", Kind.DEVICE)):
        labels = [label for label in cohort.labels if label.kind == kind]
        if not labels or not any(taken) or not taken.isdisjoint(label.name for label in labels):
            continue
        # A person's column whose values had to be split names nobody.
        if kind == Kind.DEVICE or pd.Series(cohort.codes).groupby(labels[0].codes).nunique().max() == 1:
            fixes[column] = pd.array(labels[0].values, "str").take(labels[0].codes)
    return fixes


def _zone_of_files(fixes: pd.DataFrame) -> datetime.tzinfo | None:
    """The offset that all times share, unless it is UTC, which says nothing of local time."""
    offsets = fixes["offset_s"].unique()
    return fixed_zone(offsets[0]) if len(offsets) == 1 and np.nan_to_num(offsets[0]) else None


def _files(everything: list[tuple[Entry, Reading]], n_kept: np.ndarray) -> pd.DataFrame:
    """`n_kept` has a number for each file that gave fixes."""
    counts = iter(n_kept.tolist())
    rows = [
        (entry.short_name, own.format, next(counts) if _count_fixes(own) else 0, len(own.rejected), own.zone_from)
        for entry, own in everything
    ]
    return pd.DataFrame(rows, columns=["file", "format", "fixes", "rejected", "zone_from"])


def _rejected(everything: list[tuple[Entry, Reading]]) -> pd.DataFrame:
    """The table of rejected rows and files, with a warning that sums up the rows."""
    rejected: list[tuple[str, int | None, str]] = []
    for entry, reading in everything:
        if reading.fixes is None and reading.faults:
            reason = "\n".join(reading.faults).replace(f"{entry.name}: ", "").replace(entry.name, entry.short_name)
            rejected.append((entry.short_name, None, reason))
        rejected += [(entry.short_name, line, reason) for line, reason in reading.rejected]
    if rows := [(file, reason) for file, line, reason in rejected if line is not None]:
        kinds = Counter(reason.split(" '")[0] for _, reason in rows)
        tally = some((f"{kind} ({number:,})" for kind, number in kinds.most_common()), 4)
        warn(f"{counted(len(rows), 'row')} of {some(dict(rows), 3)} rejected: {tally}.")
    return pd.DataFrame(rejected, columns=["file", "line", "reason"]).astype({"line": "Int64"})
