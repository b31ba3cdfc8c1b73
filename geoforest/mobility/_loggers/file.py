"""Reading one logger file: a task whose result is plain arrays, so that a study can remember it."""

import json
import re
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from geoforest._core.errors import InputError, SettingNeededError, counted, holding_warnings
from geoforest._core.facts import gathering_facts
from geoforest._core.inputs import CrsInput
from geoforest.io.results.cache import Arrays, digest
from geoforest.io.tables.columns import keys_for
from geoforest.io.tables.delimited import read_delimited
from geoforest.io.tables.opening import is_binary_table, parse_table
from geoforest.io.tables.table import Table, table_from_frame
from geoforest.io.text import decode
from geoforest.io.times.zones import parse_zone
from geoforest.io.vectors.layers import is_vector, read_vector, with_coordinates
from geoforest.mobility._loggers.fit import is_fit, parse_fit
from geoforest.mobility._loggers.fixes import FileFixes, settle, tomorrow, verdict_holds_until
from geoforest.mobility._loggers.id_columns import Kind, Label
from geoforest.mobility._loggers.json import is_json, json_frame, load_json
from geoforest.mobility._loggers.markup import parse_markup
from geoforest.mobility._loggers.nmea import is_nmea, parse_nmea
from geoforest.mobility._loggers.options import LoggerOptions
from geoforest.mobility._loggers.parsed import QUALITY, Parsed
from geoforest.mobility._loggers.tabular import ROLES, is_geolife, is_geolife_labels, parse_geolife, parse_logger_table
from geoforest.mobility._loggers.timeline import parse_timeline, timeline_format

_FIX_COLUMNS = ("utc", "offset_s", "lon", "lat", "altitude_m", *QUALITY, "inferred")
_NAME = "\N{OBJECT REPLACEMENT CHARACTER}"
"""Stands for the file's name in what is remembered, which then holds wherever the file is."""


class _CompanionError(Exception):
    """A file that comes with a set of tracks and is not meant to hold fixes. The message names its format."""


class Reading(NamedTuple):
    format: str = "unreadable"
    faults: tuple[str, ...] = ()
    needs_setting: bool = False
    warnings: tuple[str, ...] = ()
    zone_from: str = ""
    columns: tuple[tuple[str, str], ...] = ()
    """Each role, and the column that was taken for it."""
    fixes: pd.DataFrame | None = None
    """As in FileFixes. None if the file is refused as a whole, or is not meant to hold fixes."""
    rejected: tuple[tuple[int, str], ...] = ()
    ids: Label | None = None
    labels: tuple[Label, ...] = ()
    is_current: bool = True
    """False if the passing of time has changed the verdict on its dates."""

    @classmethod
    def of(cls, arrays: Arrays, name: str) -> "Reading":
        about = json.loads(arrays["about"].item().replace(_NAME, json.dumps(name)[1:-1]))
        labels = [
            Label(header, Kind(kind), arrays[f"codes_{number}"], values)
            for number, (header, kind, values) in enumerate(about.pop("labels", []))
        ]
        if about.pop("has_ids", False):
            about["ids"] = labels.pop()
        if "utc" in arrays:
            reasons = np.array(about.pop("reasons"), object)[arrays["reason_of_line"]]
            about["rejected"] = tuple(zip(arrays["lines"].tolist(), reasons, strict=True))
            about["fixes"] = pd.DataFrame({key: arrays[key] for key in _FIX_COLUMNS if key in arrays}, copy=False)
        is_current = "current" not in arrays or bool(arrays["current"][0] <= tomorrow() < arrays["current"][1])
        return cls(**about, labels=tuple(labels), is_current=is_current)


@dataclass(frozen=True)
class FileReader:
    """The options on which the reading of a file depends."""

    columns: dict[str, str]
    crs: CrsInput | None
    encoding: str | None
    timezone: str | None
    date_order: str | None
    fix_rollover: bool
    uses_id_column: bool

    @classmethod
    def of(cls, options: LoggerOptions) -> "FileReader":
        return cls(
            **options.reading("files"),
            timezone=options.timezone,
            date_order=options.date_order,
            fix_rollover=options.fix_rollover,
            uses_id_column=options.id_from in (None, "column"),
        )

    def key(self, content: bytes) -> str:
        return digest(self, str(self.crs), content)

    def read(self, content: bytes | pd.DataFrame) -> Arrays:
        arrays: Arrays = {}
        about: dict[str, Any]
        # The files are described together, once all are read.
        with holding_warnings() as held, gathering_facts(wanted=False):
            try:
                parsed = self._parse(content)
                arrays["current"] = np.array([tomorrow(), verdict_holds_until(parsed.stamps.clock)])
                if not self.uses_id_column:
                    parsed.ids = None
                if parsed.ids is not None:
                    parsed.reject(~parsed.ids.is_filled(), "no logger id")
                about = _store(settle(parsed, _NAME, parse_zone(self.timezone), self.fix_rollover), parsed, arrays)
            except InputError as error:
                about = {"faults": error.faults, "needs_setting": isinstance(error, SettingNeededError)}
            except _CompanionError as companion:
                about = {"format": str(companion)}
        return arrays | {"about": np.array(json.dumps(about | {"warnings": held}, ensure_ascii=False))}

    def _parse(self, content: bytes | pd.DataFrame) -> Parsed:
        if isinstance(content, pd.DataFrame):
            return self._parse_frame(content)
        if is_fit(content):
            return parse_fit(content, _NAME)
        if is_binary_table(content):
            return self._parse_table(parse_table(content, _NAME, keys_for(ROLES, self.columns), self.encoding))
        text = decode(content, _NAME, self.encoding)
        if re.match(r"\s*<[?!a-zA-Z]", text.content):
            return parse_markup(text.content, _NAME, self.date_order)
        if is_json(text.content):
            return self._parse_json(load_json(text.content, _NAME))
        if is_geolife(text.content):
            return parse_geolife(text.content, _NAME)
        if is_geolife_labels(text.content):
            raise _CompanionError("GeoLife labels")
        if is_nmea(text.content):
            return parse_nmea(text.content, _NAME)
        return self._parse_table(read_delimited(text, _NAME, keys_for(ROLES, self.columns)))

    def _parse_json(self, document: Any) -> Parsed:
        if format := timeline_format(document):
            return parse_timeline(document, _NAME, format)
        if isinstance(document, dict) and "deviceSettings" in document:
            raise _CompanionError("Google settings")
        format, frame = json_frame(document, _NAME)
        return replace(self._parse_frame(frame), format=format)

    def _parse_frame(self, frame: pd.DataFrame) -> Parsed:
        if not is_vector(frame):
            return self._parse_table(table_from_frame(frame, _NAME))
        try:
            points = read_vector(frame, "fixes", "point", crs=self.crs)
        except InputError as error:
            raise InputError(*(fault.replace("The fixes table", _NAME) for fault in error.faults)) from None
        in_degrees = replace(self, crs=None)
        return in_degrees._parse_table(table_from_frame(with_coordinates(points), _NAME))

    def _parse_table(self, table: Table) -> Parsed:
        return parse_logger_table(replace(table, renamed=self.columns), self.date_order, self.crs)


def _store(found: FileFixes, parsed: Parsed, arrays: Arrays) -> dict[str, Any]:
    """Add what has a value for each row to `arrays`, and return the rest."""
    reason_of_line, reasons = pd.factorize(np.array([reason for _, reason in found.rejected], object))
    arrays |= found.fixes
    arrays["lines"] = np.array([line for line, _ in found.rejected], np.int64)
    arrays["reason_of_line"] = reason_of_line
    labels = parsed.labels if parsed.ids is None else [*parsed.labels, parsed.ids]
    is_kept = parsed.reasons == ""
    for number, label in enumerate(labels):
        arrays[f"codes_{number}"] = label.codes[is_kept]
    return {
        "format": parsed.format,
        "faults": _shortfall(found, parsed, _NAME),
        "zone_from": found.zone_from,
        "columns": list(parsed.columns.items()),
        "reasons": list(reasons),
        "labels": [(label.name, label.kind, label.values) for label in labels],
        "has_ids": parsed.ids is not None,
    }


def _shortfall(found: FileFixes, parsed: Parsed, name: str) -> list[str]:
    """The fault of a file that was recognised, yet is broken or gave no fix."""
    if len(found.fixes["utc"]):
        return [f"{name}: line {line}: {reason}. Download it again." for line, reason in parsed.damage]
    if not found.rejected:
        return [f"{name}: has no rows below its header. Download it again."]
    line, reason = found.rejected[0]
    return [
        f"{name}: no valid fix in {counted(len(found.rejected), 'row')}; line {line}: {reason}. "
        "Download it again, or check --columns and --crs."
    ]
