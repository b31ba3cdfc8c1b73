"""Google Timeline (once Location History), in the forms that Takeout and the Android and iOS apps export.

Google gives measured positions, and also its own account of visits and journeys. A phone at rest may measure nothing
for hours, so a visit is turned into fixes, which are marked as inferred and give way to measured ones.
"""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from geoforest._core.errors import InputError
from geoforest.io.tables.values import cell_text
from geoforest.io.times.parsing import Stamps, read_stamps
from geoforest.mobility._loggers.id_columns import Kind, Label
from geoforest.mobility._loggers.parsed import Parsed, no_reasons
from geoforest.mobility._loggers.split import GOOGLE_DEVICE
from geoforest.mobility._tracks.spans import count_within

VISIT_INTERVAL = np.timedelta64(15, "m")
_LONGEST_VISIT = np.timedelta64(62, "D")  # a longer one is a fault, and keeps only its ends
_FORMATS = {
    "locations": "Google Records",
    "timelineObjects": "Google Semantic Location History",
    "semanticSegments": "Google Timeline",
    "rawSignals": "Google Timeline",
    "timelineEdits": "Google Timeline",
}
_E7_KEYS = (("latitudeE7", "longitudeE7"), ("latE7", "lngE7"), ("centerLatE7", "centerLngE7"))
_DEGREES = re.compile(r"(?:geo:)?\s*(-?[\d.]+)[^\d,]*,\s*(-?[\d.]+)\D*")


class _Point(NamedTuple):
    time: Any
    lat: float
    lon: float
    inferred: bool = False
    minutes_later: float = 0
    until: Any = ""
    """The end of a visit."""
    altitude_m: float = np.nan
    accuracy_m: float = np.nan
    device: Any = ""


def timeline_format(document: Any) -> str | None:
    """The name of this JSON document's Timeline format, or None if it is something else."""
    if isinstance(document, list):  # iOS has the segments alone
        is_segments = any("startTime" in _object(item) and "endTime" in item for item in document[:10])
        has_content = any({"visit", "activity", "timelinePath"} & _object(item).keys() for item in document[:100])
        return "Google Timeline" if is_segments and has_content else None
    key = next((key for key in _FORMATS if isinstance(_object(document).get(key), list)), None)
    if key == "locations" and not any("latitudeE7" in record for record in _objects(document, key)):
        return None
    return None if key is None else _FORMATS[key]


def parse_timeline(document: Any, name: str, format: str) -> Parsed:
    """A position's number in the file stands for its line."""
    points = pd.DataFrame(_points(document), columns=list(_Point._fields))
    if points.empty:
        raise InputError(f"{name}: this {format} export holds no positions. Check that Timeline was on, on that phone.")
    starts = _stamps(points["time"], name)
    starts.clock += pd.to_timedelta(points["minutes_later"].astype(float), "m").to_numpy("timedelta64[us]")
    ends = _stamps(points["until"], name)
    row, later = _spread_visits(_utc(ends) - _utc(starts))
    order = np.argsort(_utc(starts)[row] + later, kind="stable")
    row = row[order]
    points = points.iloc[row]
    return Parsed(
        format=format,
        lines=row + 1,
        stamps=Stamps(starts.clock[row] + later[order], starts.offset_s[row], starts.date_only[row]),
        lon=points["lon"].to_numpy(float),
        lat=points["lat"].to_numpy(float),
        altitude_m=points["altitude_m"].to_numpy(float),
        time_text=points["time"].array,
        position_text=np.full(len(row), "", object),
        reasons=no_reasons(len(row)),
        defines_utc=True,
        quality={"accuracy_m": points["accuracy_m"].to_numpy(float)},
        labels=[Label.of(GOOGLE_DEVICE, Kind.PIECE, points["device"].map(cell_text))],
        inferred=points["inferred"].to_numpy(bool),
    )


def _stamps(times: pd.Series, name: str) -> Stamps:
    """Times in ISO form, or in milliseconds since 1970 as older exports have them."""
    text = pd.Series([cell_text(time) for time in times], dtype="str")
    stamps = Stamps(np.full(len(text), "NaT", "datetime64[us]"), np.zeros(len(text)), np.zeros(len(text), bool))
    is_number = text.str.isdigit().to_numpy(bool)
    for rows in (is_number, ~is_number & (text != "").to_numpy()):
        if rows.any():
            own = read_stamps(text[rows], name)
            stamps.clock[rows] = own.clock
            stamps.offset_s[rows] = own.offset_s
            stamps.date_only[rows] = own.date_only
    return stamps


def _utc(stamps: Stamps) -> np.ndarray:
    return stamps.clock - np.nan_to_num(stamps.offset_s).astype("timedelta64[s]")


def _spread_visits(lengths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each fix, its point and the time since that began. A visit has fixes at both ends and between them."""
    lengths = np.where(lengths > np.timedelta64(0, "us"), lengths, np.timedelta64(0, "us"))
    interval = np.where(lengths > _LONGEST_VISIT, lengths, VISIT_INTERVAL)
    n_fixes = 1 + np.ceil(lengths / interval).astype(int)
    row = np.repeat(np.arange(len(lengths)), n_fixes)
    step = count_within(n_fixes)
    return row, np.minimum(step * interval[row], lengths[row])


def _points(document: Any) -> Iterator[_Point]:
    if isinstance(document, list):
        document = {"semanticSegments": document}
    for record in _objects(document, "locations"):
        yield _measured(record)
    for item in _objects(document, "timelineObjects"):
        yield from _semantic_points(item)
    for segment in _objects(document, "semanticSegments"):
        yield from _segment_points(segment)
    edits = [_object(_object(edit.get("rawSignal")).get("signal")) for edit in _objects(document, "timelineEdits")]
    for signal in (*_objects(document, "rawSignals"), *edits):
        if "position" in signal:
            yield _measured(_object(signal["position"]))


def _measured(record: dict[str, Any]) -> _Point:
    accuracy_m = _number(record.get("accuracy", record.get("accuracyMeters")))
    if "accuracyMm" in record:
        accuracy_m = _number(record["accuracyMm"]) / 1000
    return _Point(
        _time(record, "timestamp"),
        *_position(record),
        altitude_m=_number(record.get("altitude", record.get("altitudeMeters"))),
        accuracy_m=accuracy_m,
        device=record.get("deviceTag", ""),
    )


def _semantic_points(item: dict[str, Any]) -> Iterator[_Point]:
    """Waypoints are left out: they have no times, and are a route that Google supposes."""
    visit = _object(item.get("placeVisit"))
    journey = _object(item.get("activitySegment"))
    duration = _object((visit or journey).get("duration"))
    start = _time(duration, "startTimestamp")
    end = _time(duration, "endTimestamp")
    if visit:
        # The centre is where the phone was. The location is the nearest known place, which may be far off.
        place = visit if "centerLatE7" in visit else visit.get("location")
        yield _Point(start, *_position(place), inferred=True, until=end)
    if journey:
        yield _Point(start, *_position(journey.get("startLocation")), inferred=True)
        yield _Point(end, *_position(journey.get("endLocation")), inferred=True)
    for record in _objects((visit or journey).get("simplifiedRawPath"), "points"):
        yield _measured(record)


def _segment_points(segment: dict[str, Any]) -> Iterator[_Point]:
    start = segment.get("startTime")
    end = segment.get("endTime")
    for step in _objects(segment, "timelinePath"):
        if "time" in step:
            yield _Point(step["time"], *_position(step))
        else:
            yield _Point(start, *_position(step), minutes_later=_minutes(step))
    visit = _object(segment.get("visit"))
    # A visit of a lower level lies within another, as a shop does within a market.
    if visit and not _number(visit.get("hierarchyLevel")) > 0:
        place = _object(visit.get("topCandidate")).get("placeLocation")
        yield _Point(start, *_position(place), inferred=True, until=end)
    if journey := _object(segment.get("activity")):
        yield _Point(start, *_position(journey.get("start")), inferred=True)
        yield _Point(end, *_position(journey.get("end")), inferred=True)


def _minutes(step: dict[str, Any]) -> float:
    minutes = _number(step.get("durationMinutesOffsetFromStartTime"))
    return minutes if 0 <= minutes <= _LONGEST_VISIT / np.timedelta64(1, "m") else np.nan


def _time(record: dict[str, Any], key: str) -> Any:
    return record.get(key, record.get(f"{key}Ms", ""))


def _position(place: Any) -> tuple[float, float]:
    """Latitude and longitude, or NaN.

    >>> _position("geo:14.5,-105.25"), _position({"latLng": "14.5°, -105.25°"})
    ((14.5, -105.25), (14.5, -105.25))
    """
    if isinstance(place, str):
        match = _DEGREES.fullmatch(place)
        return (_number(match[1]), _number(match[2])) if match else (np.nan, np.nan)
    place = _object(place)
    for lat_key, lon_key in _E7_KEYS:
        if lat_key in place:
            return _from_e7(place[lat_key]), _from_e7(place.get(lon_key))
    inner = next((place[key] for key in ("point", "latLng", "LatLng") if key in place), None)
    return (np.nan, np.nan) if inner is None else _position(inner)


def _from_e7(value: Any) -> float:
    """Some exports write a negative number as if it had no sign."""
    number = _number(value)
    return (number - 2**32 if number >= 2**31 else number) / 1e7


def _number(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return np.nan


def _object(value: Any) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}


def _objects(parent: Any, key: str) -> list[dict[str, Any]]:
    items = _object(parent).get(key)
    return [_object(item) for item in items] if isinstance(items, list) else []


def superseded(fixes: pd.DataFrame) -> np.ndarray:
    """The inferred fixes that add nothing: they repeat a time, or lie between measured fixes close in time."""
    drop = np.zeros(len(fixes), bool)
    utc = fixes["utc"].to_numpy()
    is_inferred = fixes["inferred"].to_numpy()
    for rows in fixes.groupby("logger_id").indices.values():
        inferred = rows[is_inferred[rows]]
        measured = np.sort(utc[rows[~is_inferred[rows]]])
        drop[inferred] = pd.Series(utc[inferred]).duplicated()
        if len(measured):
            before = np.searchsorted(measured, utc[inferred], "right") - 1
            after = np.searchsorted(measured, utc[inferred], "left")
            is_between = (before >= 0) & (after < len(measured))
            gap = measured[after % len(measured)] - measured[before]
            drop[inferred] |= is_between & (gap <= 2 * VISIT_INTERVAL)
    return drop
