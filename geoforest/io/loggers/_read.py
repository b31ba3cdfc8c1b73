"""Reading many logger files, of which some may be unreadable."""

import contextlib
import datetime
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from geoforest._errors import InputError, SettingNeededError, counted, some, warn
from geoforest._options import LoggerOptions
from geoforest._parallel import Progress, silent
from geoforest.io import _limits as limits
from geoforest.io._archives import ZIP_MARK, Archive, read_bytes
from geoforest.io._columns import keys_for
from geoforest.io._delimited import read_delimited
from geoforest.io._paths import find_files, is_path, short_names
from geoforest.io._table import table_from_frame
from geoforest.io._tables import is_binary_table, parse_table
from geoforest.io._text import decode
from geoforest.io._vectors import is_vector, read_vector, with_coordinates
from geoforest.io._zones import fixed_zone, parse_zone
from geoforest.io.loggers._fixes import FileFixes, settle
from geoforest.io.loggers._markup import parse_markup
from geoforest.io.loggers._nmea import is_nmea, parse_nmea
from geoforest.io.loggers._parsed import Parsed
from geoforest.io.loggers._tabular import ROLES, is_geolife, parse_geolife, parse_logger_table


@dataclass(frozen=True)
class LoggerData:
    fixes: pd.DataFrame
    """logger_id, time, lon, lat, altitude_m, in the order of the files."""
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


def read_loggers(options: LoggerOptions, progress: Progress = silent) -> LoggerData:
    clock_zone = parse_zone(options.timezone)
    local_zone = parse_zone(options.local_timezone) or clock_zone
    _refuse_too_many(options.files)
    frames, files = [], []
    rejected: list[tuple[str, int | None, str]] = []
    unreadable, unsettled, total = [], [], 0
    homes_of_id = defaultdict(set)
    for entry in _entries(options.files, progress):
        try:
            parsed = _parse(entry.load(), entry.name, options)
            found = settle(parsed, entry.name, entry.logger_id, clock_zone, options.fix_rollover)
        except SettingNeededError as error:
            unsettled += error.faults
            continue
        except InputError as error:
            unreadable += error.faults
            reason = str(error).replace(f"{entry.name}: ", "").replace(entry.name, entry.short_name)
            rejected.append((entry.short_name, None, reason))
            files.append((entry.short_name, "unreadable", 0, 0))
            continue
        if (total := total + len(found.fixes)) > limits.MAX_FIXES:
            raise _too_many(entry.name)
        unreadable += _shortfall(found, parsed, entry.name)
        frames.append(found.fixes)
        rejected += [(entry.short_name, line, reason) for line, reason in found.rejected]
        files.append((entry.short_name, parsed.format, len(found.fixes), len(found.rejected)))
        if parsed.logger_ids is None and len(found.fixes):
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


def _too_many(name: str) -> InputError:
    return InputError(f"{name}: takes the fixes past the limit of {limits.MAX_FIXES:,}. Run the loggers in batches.")


def _refuse_too_many(files: Any) -> None:
    """Count the rows of text before parsing any, which takes a hundred times as long and far more memory."""
    total = 0
    for entry in _entries(files, silent):
        with contextlib.suppress(InputError):  # reported when the file is read in earnest
            if isinstance(content := entry.load(), bytes) and not is_binary_table(content):
                marked = (content.count(mark) for mark in (b"<trkpt", b"<when>", b"RMC,"))
                total += next(filter(None, marked), 0) or max(content.count(b"\n"), content.count(b"\r")) - 1
        if total > limits.MAX_FIXES:
            raise _too_many(entry.name)


def _assemble(
    fixes: pd.DataFrame, rejected: list[Any], files: list[Any], local_zone: datetime.tzinfo | None
) -> LoggerData:
    offsets = fixes["offset_s"].unique()
    if local_zone is None and len(offsets) == 1 and np.nan_to_num(offsets[0]):
        local_zone = fixed_zone(offsets[0])
    fixes["time"] = fixes["utc"].dt.tz_localize("UTC").dt.tz_convert(local_zone or datetime.UTC)
    return LoggerData(
        fixes[["logger_id", "time", "lon", "lat", "altitude_m"]].astype({"logger_id": "str"}),
        pd.DataFrame(rejected, columns=["file", "line", "reason"]).astype({"line": "Int64"}),
        pd.DataFrame(files, columns=["file", "format", "fixes", "rejected"]),
        local_zone,
    )


def _tally(reasons: list[str]) -> str:
    kinds = Counter(reason.split(" '")[0] for reason in reasons)
    return some((f"{kind} ({number:,})" for kind, number in kinds.most_common()), 4)


def _shortfall(found: FileFixes, parsed: Parsed, name: str) -> list[str]:
    """The fault of a file that was recognised, yet is broken or gave no fix."""
    if len(found.fixes):
        return [f"{name}: line {line}: {reason}. Download it again." for line, reason in parsed.damage]
    if not found.rejected:
        return [f"{name}: has no rows below its header. Download it again."]
    line, reason = found.rejected[0]
    return [
        f"{name}: no valid fix in {counted(len(found.rejected), 'row')}; line {line}: {reason}. "
        "Download it again, or check --columns and --crs."
    ]


def _entries(files: Any, progress: Progress) -> Iterator[_Entry]:
    if isinstance(files, pd.DataFrame):
        yield _Entry("The fixes table", "table", "logger", lambda: files)
        return
    if not (is_path(files) or (isinstance(files, list | tuple) and all(map(is_path, files)))):
        raise InputError(f"files: expected paths or a DataFrame, not {files!r:.60}.")
    paths = find_files(files)
    for done, (path, short_name) in enumerate(zip(paths, short_names(paths), strict=True), 1):
        yield from _entries_in(path, short_name)
        progress(done, len(paths))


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


def _parse(content: bytes | pd.DataFrame, name: str, options: LoggerOptions) -> Parsed:
    columns = options.reading("files")["columns"]
    if isinstance(content, pd.DataFrame):
        if is_vector(content):
            content = with_coordinates(read_vector(content, "fixes", "point", crs=options.crs))
        table = table_from_frame(content, name)
    elif is_binary_table(content):
        table = parse_table(content, name, keys_for(ROLES, columns), options.encoding)
    else:
        text = decode(content, name, options.encoding)
        if re.match(r"\s*<[?!a-zA-Z]", text.content):
            return parse_markup(text.content, name, options.date_order)
        if is_geolife(text.content):
            return parse_geolife(text.content, name)
        if is_nmea(text.content):
            return parse_nmea(text.content, name)
        table = read_delimited(text, name, keys_for(ROLES, columns))
    return parse_logger_table(replace(table, renamed=columns), options.date_order, options.crs)
