"""Garmin's binary FIT files, as watches, bike computers and handhelds of many makes write them."""

import io

import numpy as np
import pandas as pd

from geoforest._core.errors import InputError, warn
from geoforest.io.times.parsing import Stamps
from geoforest.mobility._loggers.parsed import PLANNED_ROUTE, Parsed, no_reasons

_EPOCH = np.datetime64("1989-12-31", "us")
_FIRST_TRUE_TIME_S = 0x10000000  # smaller times count from when the device was switched on
_DEGREES_PER_SEMICIRCLE = 180 / 2**31
_FIELDS = ("timestamp", "position_long", "position_lat", "enhanced_altitude", "altitude", "gps_accuracy")
_COURSE_MESSAGE = "course"


def is_fit(data: bytes) -> bool:
    return data[8:12] == b".FIT"


def parse_fit(data: bytes, name: str) -> Parsed:
    """A record's number stands for its line."""
    records, damage = _records(data, name)
    frame = pd.DataFrame(records, columns=list(_FIELDS), dtype=float)
    if frame["position_lat"].isna().all():
        found = damage[0][1] if damage else "this FIT file holds no positions"
        raise InputError(f"{name}: {found}. Use an activity that was recorded outdoors, from the Activity folder.")
    seconds = frame["timestamp"].where(frame["timestamp"] >= _FIRST_TRUE_TIME_S)
    clock = _EPOCH + pd.to_timedelta(seconds, "s").to_numpy("timedelta64[us]")
    lon = frame["position_long"].to_numpy() * _DEGREES_PER_SEMICIRCLE
    lat = frame["position_lat"].to_numpy() * _DEGREES_PER_SEMICIRCLE
    parsed = Parsed(
        format="FIT",
        lines=np.arange(1, len(frame) + 1),
        stamps=Stamps(clock, np.zeros(len(frame)), np.zeros(len(frame), bool)),
        lon=lon,
        lat=lat,
        altitude_m=frame["enhanced_altitude"].fillna(frame["altitude"]).to_numpy(),
        time_text=frame["timestamp"].to_numpy(),
        position_text=np.array([f"{north:.6f}, {east:.6f}" for north, east in zip(lat, lon, strict=True)], object),
        reasons=no_reasons(len(frame)),
        damage=damage,
        quality={"accuracy_m": frame["gps_accuracy"].to_numpy()},
    )
    parsed.reject(np.isnan(lon + lat), "no fix")
    return parsed


def _records(data: bytes, name: str) -> tuple[list[dict[str, float]], list[tuple[int, str]]]:
    """The records up to any damage, and the damage."""
    import fitdecode

    records: list[dict[str, float]] = []
    reader = fitdecode.FitReader(
        io.BytesIO(data),
        processor=None,  # leaves times as numbers
        check_crc=fitdecode.CrcCheck.RAISE,
        error_handling=fitdecode.ErrorHandling.IGNORE,
    )
    try:
        for message in reader:
            if message.frame_type != fitdecode.FIT_FRAME_DATA:
                continue
            if message.name == _COURSE_MESSAGE:
                warn(f"{name}: {PLANNED_ROUTE}")
            elif message.name == "record":
                numbers = (field for field in message.fields if isinstance(field.value, int | float))
                records.append({field.name: field.value for field in numbers if field.name in _FIELDS})
    except fitdecode.FitCRCError:
        return records, [(len(records) + 1, "the FIT file fails its checksum, so some fixes may be wrong")]
    except Exception:  # a damaged file raises many kinds of error
        return records, [(len(records) + 1, "the FIT file breaks here and the rest is not read")]
    return records, []
