"""JSON files that hold fixes: GeoJSON, and plain lists of records.

GeoJSON is not left to GDAL, which rewrites times and passes over faulty features without a word.
"""

import json
import re
from collections.abc import Iterator
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj

from geoforest._core.crs import WGS84
from geoforest._core.errors import InputError
from geoforest.io.tables.columns import name_key, usual_names

_START = re.compile(r'\s*(?:\{\s*["}]|\[\s*[{\]])')


def is_json(text: str) -> bool:
    return _START.match(text) is not None


def load_json(text: str, name: str) -> Any:
    """One document, or a list of those that stand one on each line."""
    try:
        try:
            return json.loads(text, strict=False)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            return json.loads("[" + re.sub(r"\}(\s*\n\s*)\{", r"},\1{", text) + "]", strict=False)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name}: the JSON is broken or cut short ({error}). Export or copy it again.") from None


def json_frame(document: Any, name: str) -> tuple[str, pd.DataFrame]:
    """The format's name, and a row for each fix."""
    if isinstance(document, dict) and document.get("type") == "Feature":
        document = {"features": [document]}
    records = _first_list(document)
    if records is None:
        raise InputError(
            f"{name}: this JSON holds no fixes that can be read. Give GeoJSON points with times, a Google Timeline "
            "export, or a list of records with time and position."
        )
    if any(isinstance(record.get("geometry"), dict) for record in records):
        return "GeoJSON", _layer(records, _crs(document, name), name)
    return "JSON", pd.json_normalize(records, sep="/")


def _first_list(document: Any) -> list[dict[str, Any]] | None:
    lists = [document.get("features"), *document.values()] if isinstance(document, dict) else [document]
    for items in lists:
        if isinstance(items, list) and items and all(isinstance(item, dict) for item in items):
            return items
    return None


def _crs(document: Any, name: str) -> pyproj.CRS:
    stated = document.get("crs") if isinstance(document, dict) else None
    try:
        return pyproj.CRS(stated["properties"]["name"]) if stated else WGS84
    except (KeyError, TypeError, pyproj.exceptions.CRSError):
        raise InputError(f"{name}: its CRS, {stated!r:.80}, is not known. Export it again in EPSG:4326.") from None


def _layer(features: list[dict[str, Any]], crs: pyproj.CRS, name: str) -> pd.DataFrame:
    rows = [row for feature in features for row in _rows(feature)]
    xyz = np.array([_coordinates(position) for _, position in rows]).reshape(-1, 3)
    is_point = np.isfinite(xyz[:, :2]).all(axis=1)
    if not is_point.any():
        raise InputError(f"{name}: holds no points. Export the fixes as points with a time each, rather than as lines.")
    frame = pd.DataFrame([properties for properties, _ in rows], index=range(len(rows)))
    has_altitude = any(name_key(str(column)) in usual_names("altitude_m") for column in frame)
    if not has_altitude and np.isfinite(xyz[:, 2]).any():
        frame["altitude_m"] = xyz[:, 2]
    if crs.equals(WGS84, ignore_axis_order=True) and np.nanmedian(np.abs(xyz[:, :2])) <= 360:
        # As a plain table, so that one impossible position costs its row and not the file.
        own = [column for column in frame if name_key(str(column)) in ("lon", "lat")]
        return frame.drop(columns=own).assign(lon=xyz[:, 0], lat=xyz[:, 1])
    points = gpd.points_from_xy(xyz[:, 0], xyz[:, 1])
    points[~is_point] = None  # type: ignore[assignment]  # the stub does not know of missing geometries
    return gpd.GeoDataFrame(frame.drop(columns="geometry", errors="ignore"), geometry=points, crs=crs)


def _rows(feature: dict[str, Any]) -> Iterator[tuple[dict[str, Any], Any]]:
    """The properties and position of a point, or of each vertex of a line that lists its times."""
    properties = feature["properties"] if isinstance(feature.get("properties"), dict) else {}
    geometry = feature["geometry"] if isinstance(feature.get("geometry"), dict) else {}
    positions = geometry.get("coordinates")
    per_vertex = properties.get("coordinateProperties")
    times = per_vertex.get("times") if isinstance(per_vertex, dict) else properties.get("coordTimes")
    if geometry.get("type") == "MultiLineString" and _is_nested(times) and _is_nested(positions):
        times = [time for line in times or [] for time in line]
        positions = [position for line in positions or [] for position in line]
    if isinstance(times, list) and isinstance(positions, list) and len(times) == len(positions):
        shared = {key: value for key, value in properties.items() if not isinstance(value, list | dict)}
        for time, position in zip(times, positions, strict=True):
            yield shared | {"time": time}, position
    elif geometry.get("type") == "MultiPoint" and isinstance(positions, list) and len(positions) == 1:
        yield properties, positions[0]
    else:
        yield properties, positions


def _is_nested(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(item, list) for item in value)


def _coordinates(position: Any) -> list[float]:
    """x, y and z, with NaN for what is missing or is not a single position."""
    try:
        numbers = [np.nan if number is None else float(number) for number in position]
    except (TypeError, ValueError, OverflowError):
        numbers = []
    return [*numbers, np.nan, np.nan, np.nan][:3]
