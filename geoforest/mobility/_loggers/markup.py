"""GPX, KML and TCX tracks. expat is used directly because it streams and knows each element's line."""

import re
from typing import NamedTuple
from xml.parsers import expat

import numpy as np
import pandas as pd
import pyarrow as pa

from geoforest._core.errors import InputError, warn
from geoforest.io.characters import from_arrow
from geoforest.io.tables.values import measurements
from geoforest.io.times.parsing import read_stamps
from geoforest.io.xml import as_utf8, refuse_entities
from geoforest.mobility._loggers.id_columns import Kind, Label
from geoforest.mobility._loggers.names import personal_part
from geoforest.mobility._loggers.parsed import PLANNED_ROUTE, Parsed, Positions
from geoforest.mobility._loggers.split import POINT_NAME, TRACK_NAME, TRACK_NUMBER

_GPX_POINTS = ("trkpt", "rtept", "wpt")
_FORMATS = {"gpx": "GPX", "kml": "KML", "TrainingCenterDatabase": "TCX"}
_TRACKS = ("trk", "rte", "Activity", "Course", "Folder")
"""Elements that gather the points of one track. So does a KML Placemark that holds a Track."""
_TCX_FIELDS = {"Time": "time", "LongitudeDegrees": "lon", "LatitudeDegrees": "lat", "AltitudeMeters": "ele"}
_NUMBERED_TRACK = re.compile(r"(?i)(?:active log|track|trk|trip|route|segment|lap|leg)[-_ #]*\d+")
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
    track: int = 0
    """The number of its track in the file."""
    name: str = ""


class _Collector:
    """Gathers points by kind. Waypoints stand in for a track only in a file that has none."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.root = ""
        self.points: dict[str, list[_Point]] = {kind: [] for kind in (*_GPX_POINTS, "Track", "Placemark", "Trackpoint")}
        self.track_names = [""]
        self._tracks = [0]
        """The numbers of the tracks that are open."""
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
        if self.root not in _FORMATS or len(self._open) > _DEEPEST:
            raise InputError(f"{self.name}: this XML (<{self.root}>) is not GPX, KML or TCX. Export the track as GPX.")
        self._open.append((tag, self.parser.CurrentLineNumber))
        self._text.clear()
        if tag in _GPX_POINTS or tag in ("Placemark", "Trackpoint"):
            self._fields = dict(attributes)
        if tag in _TRACKS or tag == "Placemark":
            self._tracks.append(len(self.track_names))
            self.track_names.append("")
        if tag == "Course":
            warn(f"{self.name}: {PLANNED_ROUTE}")

    def _end(self, _: str) -> None:
        tag, line = self._open.pop()
        parent = self._open[-1][0] if self._open else ""
        text = "".join(self._text).strip()
        fields = self._fields
        self._text.clear()
        if len(self._open) > 1 and self._open[-2][0] in ("LookAt", "Camera"):  # the time of a view, not of the point
            return
        if parent in (*_GPX_POINTS, "TimeStamp", "Point"):
            fields[tag] = text
        elif tag in _ACCURACY_TAGS:
            fields["accuracy"] = text
        elif tag in _TCX_FIELDS and parent in ("Trackpoint", "Position"):
            fields[_TCX_FIELDS[tag]] = text
        elif tag in ("name", "Name") and (parent in _TRACKS or parent == "Placemark"):
            self.track_names[self._tracks[-1]] = text
        elif tag in _TRACKS:
            self._tracks.pop()
        elif parent == "TimeSpan" and tag == "begin":
            fields.setdefault("when", text)
        elif parent == "Track" and tag in ("when", "coord"):
            listed = self._whens if tag == "when" else self._coords
            listed.append((line, text))
        elif tag in _GPX_POINTS or tag == "Trackpoint":
            if tag == "Trackpoint" and "lat" not in fields:
                fields["fix"] = "none"
            self.points[tag].append(_gpx_point(line, fields, self._tracks[-1]))
        elif tag == "Track":
            self._end_track()
        elif tag == "Placemark":
            self._end_placemark(line)

    def _end_placemark(self, line: int) -> None:
        name = self.track_names[self._tracks.pop()]
        if "coordinates" in self._fields:
            point = _kml_point(line, self._fields.get("when", ""), self._fields["coordinates"].split(","))
            self.points["Placemark"].append(point._replace(track=self._tracks[-1], name=name))

    def _end_track(self) -> None:
        """A KML Track lists its times and its positions apart, in the same order."""
        whens = self._whens
        coords = self._coords
        if len(whens) == len(coords):
            points = [
                _kml_point(line, when, re.split(r"\s+" if " " in text else ",", text.replace(", ", " ")))
                for (_, when), (line, text) in zip(whens, coords, strict=True)
            ]
        else:
            reason = f"the track has {len(whens)} times for {len(coords)} positions"
            points = [_Point(line, "", "", "", "", reason) for line, _ in max(whens, coords, key=len)]
        self.points["Track"] += [point._replace(track=self._tracks[-1]) for point in points]
        if not self.track_names[self._tracks[-1]] and len(self._tracks) > 1:  # it goes by its folder's name
            self.track_names[self._tracks[-1]] = self.track_names[self._tracks[-2]]
        self._whens = []
        self._coords = []


def _gpx_point(line: int, fields: dict[str, str], track: int) -> _Point:
    return _Point(
        line=line,
        time=fields.get("time", "").strip(),
        lon=fields.get("lon", "").strip(),
        lat=fields.get("lat", "").strip(),
        altitude=fields.get("ele", "").strip(),
        reason="no fix" if fields.get("fix") == "none" else "",
        hdop=fields.get("hdop", ""),
        accuracy=fields.get("accuracy", ""),
        track=track,
        name=fields.get("name", ""),
    )


def _kml_point(line: int, when: str, numbers: list[str]) -> _Point:
    if len(numbers) > 3:
        return _Point(line, when, "", "", "", "more than three coordinates, as if with decimal commas")
    lon, lat, altitude = [*map(str.strip, numbers), "", "", ""][:3]
    return _Point(line, when, lon, lat, altitude)


def _plain_track(text: str) -> pd.DataFrame | None:
    """The points of a sound GPX track in the commonest layout, found without a call for each tag. Else None."""
    if not _PLAIN_GPX.match(text) or "<!" in text or ":trkpt" in text or text.find("<?", 1) >= 0:
        return None
    if text.count("</trk>") > 1:
        return None
    points = _PLAIN_POINT.findall(text)
    if not points or len(points) != text.count("<trkpt"):
        return None
    try:
        expat.ParserCreate().Parse(as_utf8(text), True)
    except expat.ExpatError:
        return None
    lines = 1 + np.cumsum([between.count("\n") for between in text.split("<trkpt")[:-1]])
    found = dict(zip(("lat", "lon", "altitude", "time", "hdop"), zip(*points, strict=True), strict=True))
    found |= dict.fromkeys(("reason", "accuracy"), ("",) * len(points))
    columns = {name: from_arrow(pa.array(cells, pa.large_string())) for name, cells in found.items()}
    return pd.DataFrame({**columns, "line": lines}, copy=False)


def _collect(text: str, name: str) -> tuple[str, pd.DataFrame, list[tuple[int, str]], list[Label]]:
    """The root element, the points, any damage, and what may tell people apart."""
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
    frame = pd.DataFrame(points)
    labels = _labels(frame.pop("track").to_numpy(), collector.track_names, frame.pop("name"))
    return collector.root, frame, damage, labels


def _labels(tracks: np.ndarray, track_names: list[str], point_names: pd.Series) -> list[Label]:
    labels = []
    codes, numbers = pd.factorize(tracks)
    if len(numbers) > 1:
        labels.append(Label(TRACK_NUMBER, Kind.PIECE, codes, [str(count + 1) for count in range(len(numbers))]))
    names = [personal_part(track_names[number]) for number in numbers]
    names = ["" if _NUMBERED_TRACK.fullmatch(name) else name for name in names]
    if any(names):
        labels.append(Label.of(TRACK_NAME, Kind.SOME_ID, np.array(names, object)[codes]))
    if 1 < point_names.nunique() <= len(point_names) / 2:
        labels.append(Label.of(POINT_NAME, Kind.SOME_ID, point_names))
    return labels


def parse_markup(text: str, name: str, date_order: str | None) -> Parsed:
    """A row for each point of a GPX, KML or TCX file."""
    refuse_entities(text, name)
    plain = _plain_track(text)
    root, frame, damage, labels = _collect(text, name) if plain is None else ("gpx", plain, [], [])
    return Parsed(
        format=_FORMATS[root],
        lines=frame["line"].to_numpy(),
        stamps=read_stamps(frame["time"], name, date_order),
        lon=measurements(frame["lon"]),
        lat=measurements(frame["lat"]),
        altitude_m=measurements(frame["altitude"]),
        time_text=frame["time"].array,
        position_text=Positions(frame["lat"], frame["lon"]),
        reasons=frame["reason"].to_numpy(object, copy=True),
        defines_utc=root != "kml",
        labels=labels,
        damage=damage,
        quality={"accuracy_m": measurements(frame["accuracy"]), "hdop": measurements(frame["hdop"])},
    )
