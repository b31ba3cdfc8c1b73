"""Synthetic fixes in the formats that field teams bring back."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from geoforest._core.crs import distance_m

_UTC_OFFSET = np.timedelta64(7, "h")


class _Fix(NamedTuple):
    time: str
    lon: float
    lat: float
    altitude_m: float


def write_logger(fixes: pd.DataFrame, folder: Path, logger_id: str, number: int) -> None:
    """Mostly i-gotU's CSV on the local clock; one in eight is GPX, in UTC, and one a plain table."""
    path = folder / f"{logger_id}.csv"
    if number % 8 == 6:
        lines = _gpx(fixes)
        path = path.with_suffix(".gpx")
    elif number % 8 == 7:
        lines = _plain(fixes)
    else:
        lines = _igotu(fixes)
    path.write_text("\n".join(lines) + "\n", encoding="utf-8", newline="\r\n")


def _rows(fixes: pd.DataFrame, *, utc: bool = False) -> list[_Fix]:
    times = fixes["time"] - _UTC_OFFSET if utc else fixes["time"]
    texts = np.datetime_as_string(times.to_numpy("datetime64[s]")).tolist()
    return list(map(_Fix, texts, fixes["lon"].tolist(), fixes["lat"].tolist(), fixes["altitude_m"].tolist()))


def _igotu(fixes: pd.DataFrame) -> list[str]:
    lon = fixes["lon"].to_numpy()
    lat = fixes["lat"].to_numpy()
    steps_m = np.r_[0, distance_m(lon[:-1], lat[:-1], lon[1:], lat[1:])]
    lines = ["Date, Time, Latitude, Longitude, Altitude, Speed, Course, Type, Distance, Essential"]
    for fix, step_m in zip(_rows(fixes), steps_m.tolist(), strict=True):
        date, clock = fix.time.replace("-", "/").split("T")
        position = f"{fix.lat:.6f}, {fix.lon:.6f}, {fix.altitude_m:.2f}"
        lines.append(f"{date}, {clock}, {position}, 0.00, 0, 0, {step_m:.2f}, 1")
    return lines


def _gpx(fixes: pd.DataFrame) -> list[str]:
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        '<gpx version="1.1" creator="geoforest demo (synthetic)" xmlns="http://www.topografix.com/GPX/1/1"><trk><trkseg>',
    ]
    for fix in _rows(fixes, utc=True):
        content = f"<ele>{fix.altitude_m:.2f}</ele><time>{fix.time}Z</time>"
        lines.append(f'<trkpt lat="{fix.lat:.6f}" lon="{fix.lon:.6f}">{content}</trkpt>')
    return [*lines, "</trkseg></trk></gpx>"]


def _plain(fixes: pd.DataFrame) -> list[str]:
    rows = [f"{fix.time}+07:00,{fix.lon:.6f},{fix.lat:.6f},{fix.altitude_m:.2f}" for fix in _rows(fixes)]
    return ["time,lon,lat,altitude_m", *rows]
