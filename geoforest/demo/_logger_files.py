"""Synthetic fixes in the formats that field teams bring back."""

from pathlib import Path

import numpy as np
import pandas as pd

from geoforest._core.crs import distance_m

_UTC_OFFSET = np.timedelta64(7, "h")


def write_logger(fixes: pd.DataFrame, folder: Path, logger_id: str, number: int) -> None:
    """Mostly i-gotU's CSV on the local clock; one in eight is GPX, in UTC, and one a plain table."""
    write, suffix = {6: (_gpx, "gpx"), 7: (_plain, "csv")}.get(number % 8, (_igotu, "csv"))
    (folder / f"{logger_id}.{suffix}").write_text("\n".join(write(fixes)) + "\n", encoding="utf-8", newline="\r\n")


def _rows(fixes: pd.DataFrame, *, utc: bool = False) -> list[tuple[str, float, float, float]]:
    times = fixes["time"].to_numpy("datetime64[s]") - _UTC_OFFSET * utc
    return list(
        zip(
            np.datetime_as_string(times).tolist(),
            *(fixes[name].tolist() for name in ("lat", "lon", "altitude_m")),
            strict=True,
        )
    )


def _igotu(fixes: pd.DataFrame) -> list[str]:
    lon, lat = fixes["lon"].to_numpy(), fixes["lat"].to_numpy()
    steps = np.r_[0, distance_m(lon[:-1], lat[:-1], lon[1:], lat[1:])]
    return [
        "Date, Time, Latitude, Longitude, Altitude, Speed, Course, Type, Distance, Essential",
        *(
            f"{time[:10].replace('-', '/')}, {time[11:]}, {y:.6f}, {x:.6f}, {height:.2f}, 0.00, 0, 0, {step:.2f}, 1"
            for (time, y, x, height), step in zip(_rows(fixes), steps.tolist(), strict=True)
        ),
    ]


def _gpx(fixes: pd.DataFrame) -> list[str]:
    return [
        '<?xml version="1.0" encoding="UTF-8"?>',
        '<gpx version="1.1" creator="geoforest demo (synthetic)" xmlns="http://www.topografix.com/GPX/1/1"><trk><trkseg>',
        *(
            f'<trkpt lat="{lat:.6f}" lon="{lon:.6f}"><ele>{height:.2f}</ele><time>{time}Z</time></trkpt>'
            for time, lat, lon, height in _rows(fixes, utc=True)
        ),
        "</trkseg></trk></gpx>",
    ]


def _plain(fixes: pd.DataFrame) -> list[str]:
    return [
        "time,lon,lat,altitude_m",
        *(f"{time}+07:00,{lon:.6f},{lat:.6f},{height:.2f}" for time, lat, lon, height in _rows(fixes)),
    ]
