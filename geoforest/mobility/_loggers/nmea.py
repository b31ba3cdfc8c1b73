"""NMEA 0183 logs. The sentences of one instant (RMC, GGA, GLL) make one fix.

pynmea2 parses single sentences; the work here is in joining them and in dating those that carry no date.
"""

import datetime
import functools
import operator
import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from geoforest._core.errors import InputError
from geoforest.io.times.parsing import Stamps
from geoforest.io.times.zones import DAY_S
from geoforest.mobility._loggers.parsed import Parsed

# A sentence that begins with P is a maker's own, such as Garmin's PGRMC.
_SENTENCE = re.compile(r"\$((?!P)[A-Z]{2}(RMC|GGA|GLL|ZDA),[^$*]*)(?:\*([0-9A-Fa-f]{2}))?")
_ANY_SENTENCE = re.compile(r"\$[A-Z][A-Z0-9]{3,}[,*]")
_OUT_OF_ORDER_S = 60  # a step back of less than this is sentences out of order, not a day that has passed
# RMC and GLL give the mode as a letter, and GGA as a digit. E and 6 are dead reckoning.
_NOT_MEASURED = {
    **dict.fromkeys(("N", "E", "0", "6"), "no fix"),
    **dict.fromkeys(("M", "7"), "a position entered by hand"),
    **dict.fromkeys(("S", "8"), "a simulated position"),
}


class _Layout(NamedTuple):
    """Which field of a sentence holds what. The rest of the position follows the latitude."""

    time: int
    fewest_fields: int
    lat: int = 0
    status: int = 0
    mode: int = 0


_LAYOUTS = {
    "RMC": _Layout(time=1, fewest_fields=10, lat=3, status=2, mode=12),
    "GGA": _Layout(time=1, fewest_fields=11, lat=2, status=6, mode=6),
    "GLL": _Layout(time=5, fewest_fields=7, lat=1, status=6, mode=7),
    "ZDA": _Layout(time=1, fewest_fields=5),
}


@dataclass
class _Instant:
    """What the sentences of one moment have said so far."""

    line: int
    time_text: str = ""
    seconds: float = np.nan
    """Since midnight."""
    day: float = np.nan
    """Since 1970."""
    lon: float = np.nan
    lat: float = np.nan
    altitude_m: float = np.nan
    hdop: float = np.nan
    position_text: str | None = None
    reason: str = ""
    sentences: str = ""


def is_nmea(text: str) -> bool:
    return re.search(r"\$[A-Z]{2}(?:RMC|GGA|GLL),", text[:100_000]) is not None


def parse_nmea(text: str, name: str) -> Parsed:
    """A row for each instant with a position, and for each line that cannot be read."""
    instants: list[_Instant] = []
    current = _Instant(0)
    for number, line in enumerate(text.split("\n"), 1):
        if line.strip() and not _ANY_SENTENCE.search(line):
            instants.append(_Instant(number, position_text="", reason="not an NMEA sentence"))
        for body, kind, checksum in _SENTENCE.findall(line):
            fields = body.strip().split(",")
            if fault := _fault(body, kind, fields, checksum):
                instants.append(_Instant(number, position_text="", reason=fault))
                continue
            time_text = fields[_LAYOUTS[kind].time]
            seconds = _seconds(time_text)
            # Some receivers give the fraction of a second in one kind of sentence only.
            same_time = seconds == current.seconds or (
                seconds // 1 == current.seconds // 1 and not ("." in time_text and "." in current.time_text)
            )
            address = fields[0]  # the talker and the kind, such as GPRMC
            if address in current.sentences or not same_time:
                current = _Instant(number, time_text, seconds)
                instants.append(current)
            current.sentences += address
            current.seconds = max(current.seconds, seconds)
            _take(current, kind, fields, number)
    _date_the_rest(instants, name)
    rows = [instant for instant in instants if instant.position_text is not None]

    def column(attribute: str, dtype: type = float) -> np.ndarray:
        return np.array([getattr(row, attribute) for row in rows], dtype)

    microseconds = np.round((column("day") * DAY_S + column("seconds")) * 1e3) * 1e3
    stamps = Stamps(microseconds.astype("datetime64[us]"), np.zeros(len(rows)), np.zeros(len(rows), bool))
    return Parsed(
        format="NMEA",
        lines=column("line", int),
        stamps=stamps,
        lon=column("lon"),
        lat=column("lat"),
        altitude_m=column("altitude_m"),
        time_text=column("time_text", object),
        position_text=column("position_text", object),
        reasons=column("reason", object),
        quality={"hdop": column("hdop")},
    )


def _fault(body: str, kind: str, fields: list[str], checksum: str) -> str:
    if checksum and functools.reduce(operator.xor, body.encode()) != int(checksum, 16):
        return "bad checksum"
    return "the sentence is cut short" if len(fields) < _LAYOUTS[kind].fewest_fields else ""


def _take(instant: _Instant, kind: str, fields: list[str], line: int) -> None:
    """Add what one sentence says to its instant. The first position stands."""
    if kind == "ZDA":
        instant.day = _day(fields[2], fields[3], fields[4], instant.day)
        return
    if kind == "RMC":
        date = fields[9]
        instant.time_text = f"{date} {instant.time_text}"
        century = "19" if date[4:] >= "80" else "20"  # GPS began in 1980
        instant.day = _day(date[:2], date[2:4], century + date[4:], instant.day)
        if np.isnan(instant.day) and date:
            instant.reason = f"unreadable date '{date[:20]}'"
    if kind == "GGA":
        instant.hdop = _number(fields[8])
        instant.altitude_m = _number(fields[9])
    layout = _LAYOUTS[kind]
    status = fields[layout.status]
    if status == "" or (kind != "GGA" and status != "A"):
        instant.reason = "no fix"
    mode = fields[layout.mode] if len(fields) > layout.mode else ""
    instant.reason = _NOT_MEASURED.get(mode, instant.reason)
    if instant.position_text is None:
        lat, north, lon, east = fields[layout.lat : layout.lat + 4]
        instant.line = line
        instant.position_text = f"{lat}{north}, {lon}{east}"
        instant.lat = _degrees(lat, north, "NS")
        instant.lon = _degrees(lon, east, "EW")


def _number(text: str) -> float:
    return float(text) if re.fullmatch(r"-?[0-9]{1,6}(\.[0-9]*)?", text) else np.nan


def _seconds(text: str) -> float:
    match = re.fullmatch(r"([01][0-9]|2[0-3])([0-5][0-9])([0-5][0-9](?:\.[0-9]*)?)", text)
    return int(match[1]) * 3600 + int(match[2]) * 60 + float(match[3]) if match else np.nan


def _day(day: str, month: str, year: str, otherwise: float) -> float:
    try:
        return (datetime.date(int(year), int(month), int(day)) - datetime.date(1970, 1, 1)).days
    except (ValueError, OverflowError):
        return otherwise


def _degrees(text: str, letter: str, hemispheres: str) -> float:
    """From degrees and minutes written together, such as 10530.25. The first of `hemispheres` is the positive one."""
    match = re.fullmatch(r"([0-9]{0,3})([0-5][0-9](?:\.[0-9]*)?)", text)
    if match is None or letter not in tuple(hemispheres):
        return np.nan
    return (int(match[1] or 0) + float(match[2]) / 60) * (1 if letter == hemispheres[0] else -1)


def _date_the_rest(instants: list[_Instant], name: str) -> None:
    """An undated fix takes its date from the dated one that is nearer on the clock, before or after it."""
    timed = [instant for instant in instants if not np.isnan(instant.seconds)]
    # A receiver without a fix reports the date that it was built with.
    dated = [not np.isnan(instant.day) and not instant.reason for instant in timed]
    if not any(dated):
        if any(not instant.reason for instant in timed):
            raise InputError(f"{name}: no RMC or ZDA sentence gives a date. Export the log again with RMC sentences.")
        return
    apart = np.full(len(timed), np.inf)
    for direction in (1, -1):
        anchor = np.nan  # the last dated fix, in seconds since 1970
        elapsed = 0.0
        previous = 0.0
        for index in range(len(timed))[::direction]:
            instant = timed[index]
            if dated[index]:
                anchor = instant.day * DAY_S + instant.seconds
                elapsed = 0.0
            elif instant.reason:
                continue
            else:
                step = direction * (instant.seconds - previous)
                elapsed += (step + _OUT_OF_ORDER_S) % DAY_S - _OUT_OF_ORDER_S
                if elapsed < apart[index] and not np.isnan(anchor):
                    apart[index] = elapsed
                    instant.day = round((anchor + direction * elapsed - instant.seconds) / DAY_S)
            previous = instant.seconds
