"""Reading many logger files, of which some may be unreadable."""

import contextlib
import datetime
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from geoforest._errors import InputError, counted, some, warn
from geoforest._options import LoggerOptions
from geoforest._parallel import Progress, silent
from geoforest.io import _limits as limits
from geoforest.io._archives import ZIP_MARK, Archive, read_bytes
from geoforest.io._cache import remembered_in_order
from geoforest.io._paths import find_files, is_path, short_names
from geoforest.io._tables import is_binary_table
from geoforest.io._zones import fixed_zone, parse_zone
from geoforest.io.loggers._file import File, FileReader, Reading, refusal
from geoforest.io.loggers._parsed import QUALITY

_BYTES_AT_ONCE = 2**27


@dataclass(frozen=True)
class LoggerData:
    fixes: pd.DataFrame
    """logger_id, time, lon, lat, altitude_m, in the order of the files. Also accuracy_m and hdop, if any has them."""
    rejected: pd.DataFrame
    """file, line, reason. A file that is unreadable as a whole has no line."""
    files: pd.DataFrame
    """file, format, fixes, rejected"""
    local_zone: datetime.tzinfo | None
    """None when neither the user nor the files said what local time is."""


class _Entry(NamedTuple):
    name: str
    """For messages: as the user would find it."""
    short_name: str
    """For tables."""
    logger_id: str
    load: Callable[[], bytes | pd.DataFrame]


def read_loggers(options: LoggerOptions, progress: Progress = silent, workers: int | None = None) -> LoggerData:
    clock_zone = parse_zone(options.timezone)
    local_zone = parse_zone(options.local_timezone) or clock_zone
    frames, files = [], []
    rejected: list[tuple[str, int | None, str]] = []
    unreadable, unsettled, total = [], [], 0
    homes_of_id = defaultdict(set)
    for entry, found in _readings(options, workers, progress):
        for message in found.warnings:
            warn(message)
        if found.needs_setting:
            unsettled += found.faults
            continue
        unreadable += found.faults
        if found.fixes is None:
            reason = "\n".join(found.faults).replace(f"{entry.name}: ", "").replace(entry.name, entry.short_name)
            rejected.append((entry.short_name, None, reason))
            files.append((entry.short_name, "unreadable", 0, 0))
            continue
        if (total := total + len(found.fixes)) > limits.MAX_FIXES:
            raise _too_many(entry.name)
        frames.append(found.fixes)
        rejected += [(entry.short_name, line, reason) for line, reason in found.rejected]
        files.append((entry.short_name, found.format, len(found.fixes), len(found.rejected)))
        if not found.has_ids and len(found.fixes):
            homes_of_id[entry.logger_id].add(entry.short_name)
    if unsettled or (unreadable and options.strict) or not total:
        raise InputError(*unsettled, *unreadable)
    for message in unreadable:
        warn(message)
    for logger_id, names in homes_of_id.items():
        if len(names) > 1:
            warn(f"{some(sorted(names))} are read as one logger, '{logger_id}'. If they are not, rename the files.")
    if rows := [(file, reason) for file, line, reason in rejected if line is not None]:
        warn(f"{counted(len(rows), 'row')} of {some(dict(rows), 3)} rejected: {_tally([r for _, r in rows])}.")
    return _assemble(pd.concat(frames, ignore_index=True), rejected, files, local_zone)


def _readings(options: LoggerOptions, workers: int | None, progress: Progress) -> Iterator[tuple[_Entry, Reading]]:
    """Tasks are handed the bytes, so that what is remembered is what was read, and workers need not see the files."""
    reader, n_entries = FileReader.of(options), _count_entries(options.files)
    waiting: list[tuple[_Entry, File]] = []
    size = met = 0

    def count(done: int, of: int) -> None:
        progress(met - of + done, n_entries)

    def read_waiting() -> Iterator[tuple[_Entry, Reading]]:
        files = [file for _, file in waiting]
        # Reading a workbook swaps the process's warning filters, so nothing else may go on beside it.
        threads = 1 if any(is_binary_table(file.content) for file in files) else workers
        found = list(remembered_in_order("files", reader.read, files, reader.key, threads, count))
        for (entry, file), arrays in zip(waiting, found, strict=True):
            reading = Reading.of(arrays, entry.name)
            yield entry, reading if reading.is_current else Reading.of(reader.read(file), entry.name)
        waiting.clear()

    for entry in _entries(options.files):
        met += 1
        try:
            file = File(entry.name, entry.logger_id, entry.load())
        except InputError as error:
            yield from read_waiting()
            yield entry, Reading.of(refusal(error), entry.name)
            continue
        if isinstance(file.content, pd.DataFrame):
            yield entry, Reading.of(reader.read(file), entry.name)
            continue
        size = len(file.content) + size * bool(waiting)
        waiting.append((entry._replace(load=bytes), file))  # lets go of its archive
        if size > _BYTES_AT_ONCE:
            yield from read_waiting()
    yield from read_waiting()


def _too_many(name: str) -> InputError:
    return InputError(f"{name}: takes the fixes past the limit of {limits.MAX_FIXES:,}. Run the loggers in batches.")


def _count_entries(files: Any) -> int:
    """Refuses too many rows of text before any is parsed, which takes far longer and far more memory."""
    total = n_entries = 0
    for entry in _entries(files):
        n_entries += 1
        with contextlib.suppress(InputError):  # reported when the file is read in earnest
            if isinstance(content := entry.load(), bytes) and not is_binary_table(content):
                marked = (content.count(mark) for mark in (b"<trkpt", b"<when>", b"RMC,"))
                total += next(filter(None, marked), 0) or max(content.count(b"\n"), content.count(b"\r")) - 1
        if total > limits.MAX_FIXES:
            raise _too_many(entry.name)
    return n_entries


def _assemble(
    fixes: pd.DataFrame, rejected: list[Any], files: list[Any], local_zone: datetime.tzinfo | None
) -> LoggerData:
    offsets = fixes["offset_s"].unique()
    if local_zone is None and len(offsets) == 1 and np.nan_to_num(offsets[0]):
        local_zone = fixed_zone(offsets[0])
    fixes["time"] = fixes["utc"].dt.tz_localize("UTC").dt.tz_convert(local_zone or datetime.UTC)
    stated = [measure for measure in QUALITY if measure in fixes]
    return LoggerData(
        fixes[["logger_id", "time", "lon", "lat", "altitude_m", *stated]].astype({"logger_id": "str"}),
        pd.DataFrame(rejected, columns=["file", "line", "reason"]).astype({"line": "Int64"}),
        pd.DataFrame(files, columns=["file", "format", "fixes", "rejected"]),
        local_zone,
    )


def _tally(reasons: list[str]) -> str:
    kinds = Counter(reason.split(" '")[0] for reason in reasons)
    return some((f"{kind} ({number:,})" for kind, number in kinds.most_common()), 4)


def _entries(files: Any) -> Iterator[_Entry]:
    if isinstance(files, pd.DataFrame):
        yield _Entry("The fixes table", "table", "logger", lambda: files)
        return
    if not (is_path(files) or (isinstance(files, list | tuple) and all(map(is_path, files)))):
        raise InputError(f"files: expected paths or a DataFrame, not {files!r:.60}.")
    paths = find_files(files)
    for path, short_name in zip(paths, short_names(paths), strict=True):
        yield from _entries_in(path, short_name)


def _entries_in(path: Path, short_name: str) -> Iterator[_Entry]:
    whole = partial(_Entry, str(path), short_name, _stem(path.name))
    try:
        data = read_bytes(path)
        archive = Archive(data, str(path)) if data.startswith(ZIP_MARK) else None
        if archive is not None and not archive.members:
            raise InputError(f"{path}: the archive is empty. Make it again.")
    except InputError as error:
        yield whole(partial(_fail, error))
        return
    if archive is None or archive.is_workbook:
        yield whole(lambda: data)
        return
    is_kmz = path.suffix.lower() == ".kmz"  # a doc.kml and its icons
    kml = [member for member in archive.members if is_kmz and member.lower().endswith(".kml")]
    for member in kml or archive.members:
        logger_id = _stem(path.name if kml else PurePosixPath(member.replace("\\", "/")).name)
        yield _Entry(f"{path}/{member}", f"{short_name}/{member}", logger_id, partial(archive.read, member))


def _fail(error: InputError) -> bytes:
    raise error


def _stem(file_name: str) -> str:
    """
    >>> _stem("L01.CSV.gz"), _stem("nmea"), _stem("logger 2018.05.10")
    ('L01', 'nmea', 'logger 2018.05.10')
    """
    readable = file_name.encode("utf-8", "surrogateescape").decode("utf-8", "replace")
    stem = re.sub(r"(?i)(?<=.)(\.[a-z][a-z0-9]{0,7})?(\.gz)?$", "", readable, count=1)
    return unicodedata.normalize("NFC", stem).strip() or readable
