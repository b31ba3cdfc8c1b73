"""Reading one logger file: a task whose result is plain arrays, so that a study can remember it."""

import re
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from geoforest._errors import InputError, SettingNeededError, counted, holding_warnings
from geoforest._options import LoggerOptions
from geoforest.io._cache import Arrays, digest
from geoforest.io._columns import keys_for
from geoforest.io._delimited import read_delimited
from geoforest.io._table import table_from_frame
from geoforest.io._tables import is_binary_table, parse_table
from geoforest.io._text import decode
from geoforest.io._vectors import is_vector, read_vector, with_coordinates
from geoforest.io._zones import parse_zone
from geoforest.io.loggers._fixes import FileFixes, settle, tomorrow, verdict_holds_until
from geoforest.io.loggers._markup import parse_markup
from geoforest.io.loggers._nmea import is_nmea, parse_nmea
from geoforest.io.loggers._parsed import QUALITY, Parsed
from geoforest.io.loggers._tabular import ROLES, is_geolife, parse_geolife, parse_logger_table

_NUMBERS = ("utc", "offset_s", "lon", "lat", "altitude_m", *QUALITY)
_NAME = "\N{OBJECT REPLACEMENT CHARACTER}"
"""Stands for the file's name in what is remembered, which then holds wherever the file is."""


class File(NamedTuple):
    name: str
    logger_id: str
    content: bytes | pd.DataFrame


class Reading(NamedTuple):
    fixes: pd.DataFrame | None
    """logger_id, utc, offset_s, lon, lat, altitude_m. None if the file is refused as a whole."""
    rejected: list[tuple[int, str]]
    format: str
    has_ids: bool
    faults: list[str]
    needs_setting: bool
    warnings: list[str]
    is_current: bool
    """False if the passing of time has changed the verdict on its dates."""

    @classmethod
    def of(cls, arrays: Arrays, name: str) -> "Reading":
        fixes, rejected = None, []
        arrays = arrays | {
            key: np.array([text.replace(_NAME, name) for text in arrays[key].tolist()], str)
            for key in arrays.keys() & {"faults", "warnings", "reasons"}
        }
        if "utc" in arrays:
            ids = pd.array(arrays["ids"].tolist(), "str").take(arrays["id_of_fix"])
            fixes = pd.DataFrame({"logger_id": ids, **{key: arrays[key] for key in _NUMBERS if key in arrays}})
            reasons = arrays["reasons"].astype(object)[arrays["reason_of_line"]]
            rejected = list(zip(arrays["lines"].tolist(), reasons, strict=True))
        facts = (arrays[key].tolist() for key in ("format", "has_ids", "faults", "needs_setting", "warnings"))
        is_current = "current" not in arrays or bool(arrays["current"][0] <= tomorrow() < arrays["current"][1])
        return cls._make((fixes, rejected, *facts, is_current))


def _facts(format: str, has_ids: bool, faults: list[str], needs_setting: bool = False) -> Arrays:
    facts = {"format": format, "has_ids": has_ids, "faults": faults, "needs_setting": needs_setting, "warnings": []}
    return {name: np.array(value) for name, value in facts.items()}


def refusal(error: InputError) -> Arrays:
    return _facts("", False, error.faults, isinstance(error, SettingNeededError))


@dataclass(frozen=True)
class FileReader:
    """The options on which the reading of a file depends."""

    columns: dict[str, str]
    crs: Any
    encoding: str | None
    timezone: str | None
    date_order: str | None
    fix_rollover: bool

    @classmethod
    def of(cls, options: LoggerOptions) -> "FileReader":
        times: dict[str, Any] = {name: getattr(options, name) for name in ("timezone", "date_order", "fix_rollover")}
        return cls(**options.reading("files"), **times)

    def key(self, file: File) -> str:
        return digest(self, str(self.crs), file.logger_id, file.content)

    def read(self, file: File) -> Arrays:
        dated: Arrays = {}
        with holding_warnings() as held:
            try:
                parsed = self._parse(file.content, _NAME)
                dated["current"] = np.array([tomorrow(), verdict_holds_until(parsed.stamps.clock)])
                found = settle(parsed, _NAME, file.logger_id, parse_zone(self.timezone), self.fix_rollover)
                arrays = _arrays(found, parsed, _NAME)
            except InputError as error:
                arrays = refusal(error)
        return arrays | dated | {"warnings": np.array(held, str)}

    def _parse(self, content: bytes | pd.DataFrame, name: str) -> Parsed:
        if isinstance(content, pd.DataFrame):
            if is_vector(content):
                content = with_coordinates(read_vector(content, "fixes", "point", crs=self.crs))
            table = table_from_frame(content, name)
        elif is_binary_table(content):
            table = parse_table(content, name, keys_for(ROLES, self.columns), self.encoding)
        else:
            text = decode(content, name, self.encoding)
            if re.match(r"\s*<[?!a-zA-Z]", text.content):
                return parse_markup(text.content, name, self.date_order)
            if is_geolife(text.content):
                return parse_geolife(text.content, name)
            if is_nmea(text.content):
                return parse_nmea(text.content, name)
            table = read_delimited(text, name, keys_for(ROLES, self.columns))
        return parse_logger_table(replace(table, renamed=self.columns), self.date_order, self.crs)


def _arrays(found: FileFixes, parsed: Parsed, name: str) -> Arrays:
    id_of_fix, ids = pd.factorize(found.fixes["logger_id"])
    reason_of_line, reasons = pd.factorize(np.array([reason for _, reason in found.rejected], object))
    return {
        **_facts(parsed.format, parsed.logger_ids is not None, _shortfall(found, parsed, name)),
        **{column: found.fixes[column].to_numpy() for column in _NUMBERS if column in found.fixes},
        "ids": np.array(list(ids), str),
        "id_of_fix": id_of_fix.astype(np.int32),
        "lines": np.array([line for line, _ in found.rejected], np.int64),
        "reasons": np.array(list(reasons), str),
        "reason_of_line": reason_of_line,
    }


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
