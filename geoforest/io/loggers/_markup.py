"""GPX and KML tracks. expat is used directly because it streams and knows each element's line."""

import re
from typing import NamedTuple
from xml.parsers import expat

import numpy as np
import pandas as pd

from geoforest._errors import InputError
from geoforest.io._times import read_stamps
from geoforest.io._values import measurements
from geoforest.io._xml import as_utf8, refuse_entities
from geoforest.io.loggers._parsed import Parsed, no_reasons

_GPX_POINTS = ("trkpt", "rtept", "wpt")
_DEEPEST = 200
_PLAIN_GPX = re.compile(r"(?:<\?xml[^<>]*>)?\s*<gpx[\s>]")
_PLAIN_POINT = re.compile(
    r'<trkpt lat="([-\d.]*)" lon="([-\d.]*)">\s*(?:<ele>([-\d.]*)</ele>\s*)?<time>([-+:.\w]*)</time>\s*'
    r"(?:<(?:course|speed|sat)>[^<]*</\w+>\s*)*(?:<hdop>([\d.]*)</hdop>\s*)?(?:<[vp]dop>[^<]*</\w+>\s*)*</trkpt>"
)
_ACCURACY_TAGS = ("accuracy", "accuracy_horizontal", "hAcc", "hacc")
"""What phone apps call it among a point's extensions."""


class _Point(NamedTuple):
    line: int
    time: str
    lon: str
    lat: str
    altitude: str
    reason: str = ""
    hdop: str = ""
    accuracy: str = ""


class _Collector:
    """Gathers points by kind. Waypoints stand in for a track only in a file that has none."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.root = ""
        self.points: dict[str, list[_Point]] = {kind: [] for kind in (*_GPX_POINTS, "Track", "Placemark")}
        self.parser = expat.ParserCreate()
        self.parser.buffer_text = True
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end
        self._text: list[str] = []
        self.parser.CharacterDataHandler = self._text.append
        self._open: list[tuple[str, int]] = []
        self._fields: dict[str, str] = {}
        self._whens: list[tuple[int, str]] = []
        self._coords: list[tuple[int, str]] = []

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        self.root = self.root or tag
        if self.root not in ("gpx", "kml") or len(self._open) > _DEEPEST:
            raise InputError(f"{self.name}: this XML (<{self.root}>) is neither GPX nor KML. Export the track as GPX.")
        self._open.append((tag, self.parser.CurrentLineNumber))
        self._text.clear()
        if tag in _GPX_POINTS or tag == "Placemark":
            self._fields = dict(attributes)

    def _end(self, _: str) -> None:
        tag, line = self._open.pop()
        parent = self._open[-1][0] if self._open else ""
        text, fields = "".join(self._text).strip(), self._fields
        self._text.clear()
        if len(self._open) > 1 and self._open[-2][0] in ("LookAt", "Camera"):  # the time of a view, not of the point
            return
        if parent in (*_GPX_POINTS, "TimeStamp", "Point"):
            fields[tag] = text
        elif tag in _ACCURACY_TAGS:
            fields["accuracy"] = text
        elif parent == "TimeSpan" and tag == "begin":
            fields.setdefault("when", text)
        elif parent == "Track" and tag in ("when", "coord"):
            (self._whens if tag == "when" else self._coords).append((line, text))
        elif tag in _GPX_POINTS:
            self.points[tag].append(_gpx_point(line, fields))
        elif tag == "Track":
            self._end_track()
        elif tag == "Placemark" and "coordinates" in fields:
            self.points[tag].append(_kml_point(line, fields.get("when", ""), fields["coordinates"].split(",")))

    def _end_track(self) -> None:
        whens, coords = self._whens, self._coords
        if len(whens) == len(coords):
            points = [
                _kml_point(line, when, re.split(r"\s+" if " " in text else ",", text.replace(", ", " ")))
                for (_, when), (line, text) in zip(whens, coords, strict=True)
            ]
        else:
            reason = f"the track has {len(whens)} times for {len(coords)} positions"
            points = [_Point(line, "", "", "", "", reason) for line, _ in max(whens, coords, key=len)]
        self.points["Track"] += points
        self._whens, self._coords = [], []


def _gpx_point(line: int, fields: dict[str, str]) -> _Point:
    time, lon, lat, altitude = (fields.get(key, "").strip() for key in ("time", "lon", "lat", "ele"))
    reason = "no fix" if fields.get("fix") == "none" else ""
    return _Point(line, time, lon, lat, altitude, reason, fields.get("hdop", ""), fields.get("accuracy", ""))


def _kml_point(line: int, when: str, numbers: list[str]) -> _Point:
    if len(numbers) > 3:
        return _Point(line, when, "", "", "", "more than three coordinates, as if with decimal commas")
    lon, lat, altitude = [*map(str.strip, numbers), "", "", ""][:3]
    return _Point(line, when, lon, lat, altitude)


def _plain_track(text: str) -> pd.DataFrame | None:
    """The points of a sound GPX track in the commonest layout, found without a call for each tag. Else None."""
    if not _PLAIN_GPX.match(text) or "<!" in text or ":trkpt" in text or text.find("<?", 1) >= 0:
        return None
    points = _PLAIN_POINT.findall(text)
    if not points or len(points) != text.count("<trkpt"):
        return None
    try:
        expat.ParserCreate().Parse(as_utf8(text), True)
    except expat.ExpatError:
        return None
    lines = 1 + np.cumsum([between.count("\n") for between in text.split("<trkpt")[:-1]])
    frame = pd.DataFrame(points, columns=["lat", "lon", "altitude", "time", "hdop"], dtype="str")
    return frame.assign(line=lines, reason="", accuracy="")


def _collect(text: str, name: str) -> tuple[str, pd.DataFrame, list[tuple[int, str]]]:
    """The root element, the points, and any damage."""
    collector = _Collector(name)
    damage = []
    try:
        collector.parser.Parse(as_utf8(text), True)
    except expat.ExpatError as error:
        # A flat battery leaves a file unfinished; the fixes before the break are good.
        damage = [(error.lineno, f"the XML breaks here ({expat.ErrorString(error.code)}) and the rest is not read")]
    points = next((points for points in collector.points.values() if points), [])
    if not points:
        found = f"line {damage[0][0]}: {damage[0][1]}" if damage else "holds no points with times"
        raise InputError(f"{name}: {found}. Export the track again, as GPX with times.")
    return collector.root, pd.DataFrame(points), damage


def parse_markup(text: str, name: str, date_order: str | None) -> Parsed:
    refuse_entities(text, name)
    plain = _plain_track(text)
    root, frame, damage = _collect(text, name) if plain is None else ("gpx", plain, [])
    return Parsed(
        root.upper(),
        frame["line"].to_numpy(),
        read_stamps(frame["time"], name, date_order),
        measurements(frame["lon"]),
        measurements(frame["lat"]),
        measurements(frame["altitude"]),
        frame["time"].array,
        (frame["lat"] + ", " + frame["lon"]).array,
        no_reasons(len(frame)) + frame["reason"].to_numpy(object),
        defines_utc=root == "gpx",
        damage=damage,
        quality={"accuracy_m": measurements(frame["accuracy"]), "hdop": measurements(frame["hdop"])},
    )
