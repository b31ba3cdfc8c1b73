"""NMEA 0183 logs. The sentences of one instant (RMC, GGA, GLL) make one fix.

pynmea2 parses single sentences; the work here is in joining them and in dating those that carry no date.
"""

import datetime
import functools
import operator
import re
from dataclasses import dataclass

import numpy as np

from geoforest._core.errors import InputError
from geoforest.io.times.parsing import Stamps
from geoforest.io.times.zones import DAY_S
from geoforest.mobility._loggers.parsed import Parsed

# A sentence that begins with P is a maker's own, such as Garmin's PGRMC.
_SENTENCE = re.compile(r"\$((?!P)[A-Z]{2}(RMC|GGA|GLL|ZDA),[^$*]*)(?:\*([0-9A-Fa-f]{2}))?")
_ANY_SENTENCE = re.compile(r"\$[A-Z][A-Z0-9]{3,}[,*]")
# The fields of the time and of the latitude, which the rest of the position follows; and the fewest fields in all.
_LAYOUT = {"RMC": (1, 3, 10), "GGA": (1, 2, 11), "GLL": (5, 1, 7), "ZDA": (1, 0, 5)}
_MODE_FIELD = {"RMC": 12, "GLL": 7, "GGA": 6}
# RMC and GLL give the mode as a letter, and GGA as a digit. E and 6 are dead reckoning.
_NOT_MEASURED = {
    **dict.fromkeys(("N", "E", "0", "6"), "no fix"),
    **dict.fromkeys(("M", "7"), "a position entered by hand"),
    **dict.fromkeys(("S", "8"), "a simulated position"),
}


@dataclass
class _Instant:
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
            time_text = fields[_LAYOUT[kind][0]]
            seconds = _seconds(time_text)
            # Some receivers give the fraction of a second in one kind of sentence only.
            same_time = seconds == current.seconds or (
                seconds // 1 == current.seconds // 1 and not ("." in time_text and "." in current.time_text)
            )
            if body[:5] in current.sentences or not same_time:
                current = _Instant(number, time_text, seconds)
                instants.append(current)
            current.sentences += body[:5]
            current.seconds = max(current.seconds, seconds)
            _take(current, kind, fields, number)
    _date_the_rest(instants, name)
    rows = [instant for instant in instants if instant.position_text is not None]

    def column(attribute: str, dtype: type = float) -> np.ndarray:
        return np.array([getattr(row, attribute) for row in rows], dtype)

    microseconds = np.round((column("day") * DAY_S + column("seconds")) * 1e3) * 1e3
    stamps = Stamps(microseconds.astype("datetime64[us]"), np.zeros(len(rows)), np.zeros(len(rows), bool))
    return Parsed(
        "NMEA", column("line", int), stamps, column("lon"), column("lat"), column("altitude_m"),
        column("time_text", object), column("position_text", object), column("reason", object),
        quality={"hdop": column("hdop")},
    )  # fmt: skip


def _fault(body: str, kind: str, fields: list[str], checksum: str) -> str:
    if checksum and functools.reduce(operator.xor, body.encode()) != int(checksum, 16):
        return "bad checksum"
    return "the sentence is cut short" if len(fields) < _LAYOUT[kind][2] else ""


def _take(instant: _Instant, kind: str, fields: list[str], line: int) -> None:
    if kind == "ZDA":
        instant.day = _day(fields[2], fields[3], fields[4], instant.day)
        return
    if kind == "RMC":
        date = fields[9]
        instant.time_text = f"{date} {instant.time_text}"
        instant.day = _day(date[:2], date[2:4], ("19" if date[4:] >= "80" else "20") + date[4:], instant.day)
        if np.isnan(instant.day) and date:
            instant.reason = f"unreadable date '{date[:20]}'"
    if kind == "GGA":
        instant.hdop = _number(fields[8])
        instant.altitude_m = _number(fields[9])
    status = fields[2 if kind == "RMC" else 6]
    if status == "" or (kind != "GGA" and status != "A"):
        instant.reason = "no fix"
    mode = fields[_MODE_FIELD[kind]] if len(fields) > _MODE_FIELD[kind] else ""
    instant.reason = _NOT_MEASURED.get(mode, instant.reason)
    if instant.position_text is None:
        lat, north, lon, east = fields[_LAYOUT[kind][1] :][:4]
        instant.line, instant.position_text = line, f"{lat}{north}, {lon}{east}"
        instant.lat, instant.lon = _degrees(lat, north, "NS"), _degrees(lon, east, "EW")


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
        anchor, elapsed, previous = np.nan, 0.0, 0.0
        for index in range(len(timed))[::direction]:
            instant = timed[index]
            if dated[index]:
                anchor, elapsed = instant.day * DAY_S + instant.seconds, 0.0
            elif instant.reason:
                continue
            else:
                # A step back of a few seconds is sentences out of order, not a day that has passed.
                elapsed += (direction * (instant.seconds - previous) + 60) % DAY_S - 60
                if elapsed < apart[index] and not np.isnan(anchor):
                    apart[index] = elapsed
                    instant.day = round((anchor + direction * elapsed - instant.seconds) / DAY_S)
            previous = instant.seconds
