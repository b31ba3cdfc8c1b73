"""What the names of files, folders and tracks say about whose they are, once dates and common words are set aside."""

import datetime
import re
import unicodedata
from collections.abc import Collection, Sequence

_MONTH = (
    "(?:jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?|sep(?:t|tember)?|oct(?:ober)?|"
    "nov(?:ember)?|dec(?:ember)?)"
)
_YEAR = r"(?:19|20)\d\d"
_MM = r"(?:0[1-9]|1[0-2])"
_DD = r"(?:0[1-9]|[12]\d|3[01])"
_GAP = r"[-_. ]"
_CLOCK = rf"[0-2]\d[-_.:h]?[0-5]\d(?:[-_.:m]?[0-5]\d(?:\.?\d{{3}})?)?(?:{_GAP}?[ap]m)?(?:z|[-+]\d\d[:_]?\d\d)?"
_DAYS = (
    rf"{_YEAR}{_GAP}\d\d?{_GAP}\d\d?",
    rf"{_YEAR}{_MM}{_DD}",
    rf"\d\d?{_GAP}\d\d?{_GAP}{_YEAR}",
    rf"(?:{_DD}{_MM}|{_MM}{_DD}){_YEAR}",
    rf"\d\d?{_GAP}?{_MONTH}{_GAP}?(?:{_YEAR}|\d\d)",
    rf"{_MONTH}{_GAP}?\d\d?,?{_GAP}{_YEAR}",
    rf"{_YEAR}{_GAP}?{_MONTH}(?:{_GAP}?\d\d?)?",
    rf"{_MONTH}{_GAP}?{_YEAR}",
)
_DATE = re.compile(rf"(?i)(?<!\d)(?:{'|'.join(_DAYS)})(?:(?:t|{_GAP}{{0,3}}){_CLOCK})?(?!\d)")
_SHORT_DATES = (
    *(
        gap.join(parts)
        for parts in (("%y", "%m", "%d"), ("%d", "%m", "%y"), ("%m", "%d", "%y"))
        for gap in ("", *"-_.")
    ),
    *("%Y%m", "%Y-%m", "%Y_%m"),
)
_SHORTEST_DATES = ("%Y", "%m%d", "%m-%d", "%d-%m", "%m_%d", "%d_%m", "%b%d", "%d%b", "%b %d", "%d %b", "%b_%d")
"""These count only as a whole name."""
_COUNTED_PIECE = re.compile(rf"(?i)(?<![a-z])(?:day|week|month|part|download|jour){_GAP}?\d{{1,3}}(?!\d)")
_COPY = re.compile(r" ?\(\d{1,3}\)$")
_COMMON_WORDS = {
    *("gps", "gpx", "kml", "csv", "fit", "tcx", "nmea", "log", "logs", "logger", "gpslogger", "gpslog", "data", "raw"),
    *("track", "tracks", "tracklog", "trajectory", "trajectories", "trace", "fixes", "points", "positions", "export"),
    *("activity", "activities", "garmin", "current", "archive", "active", "daily", "auto", "untitled", "doc"),
    *("takeout", "google", "location", "locations", "history", "semantic", "timeline", "records", "edits"),
    *("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"),
}


def stem(file_name: str) -> str:
    """A file's name without its extension.

    >>> stem("L01.CSV.gz"), stem("nmea"), stem("logger 2018.05.10")
    ('L01', 'nmea', 'logger 2018.05.10')
    """
    whole = readable(file_name)
    return re.sub(r"(?i)(?<=.)(\.[a-z][a-z0-9]{0,7})?(\.gz)?$", "", whole, count=1).strip() or whole


def readable(name: str) -> str:
    """A name that can be written to a table, and is the same on every system."""
    return unicodedata.normalize("NFC", name.encode("utf-8", "surrogateescape").decode("utf-8", "replace"))


def without_dates(name: str, days: Collection[datetime.date] = ()) -> str:
    """A name less its dates and times. Short forms, which could be ids, count only if they are among `days`.

    >>> without_dates("P01_2023-03-06 080000"), without_dates("20081023025304"), without_dates("day 3")
    ('P01', '', '')
    >>> without_dates("230306"), without_dates("230306", [datetime.date(2023, 3, 6)])
    ('230306', '')
    """
    rest = _COUNTED_PIECE.sub(" ", _DATE.sub(" ", name))
    if days and re.search(r"\d{4}|\d[-_.]\d|(?i:" + _MONTH + ")", rest):
        rest = _without_short_dates(rest, days)
    if rest == name:
        return name
    rest = _COPY.sub("", rest.strip())
    return re.sub(r"[-_.]* [-_. ]*", " ", rest).strip("-_. ")


def _without_short_dates(name: str, days: Collection[datetime.date]) -> str:
    anywhere = {f"{day:{form}}" for day in days for form in _SHORT_DATES}
    if name.lower() in {f"{day:{form}}".lower() for day in days for form in _SHORTEST_DATES}:
        return ""
    name = re.sub(rf"(?<![^\W_])(?:{'|'.join(map(re.escape, sorted(anywhere)))})(?:{_GAP}?{_CLOCK})?(?!\d)", " ", name)
    unix_time = re.fullmatch(r"(1\d{9})(?:\d{3})?", name)
    if unix_time and datetime.datetime.fromtimestamp(int(unix_time[1]), datetime.UTC).date() in days:
        return ""
    return name


def is_common(name: str) -> bool:
    """Whether a name is empty, or is made of words that any program may give to anybody's file.

    >>> is_common("Location History (Timeline)"), is_common(""), is_common("track1"), is_common("P01")
    (True, True, False, False)
    """
    return set(re.findall(r"[^\W_]+", _COPY.sub("", name).lower())) <= _COMMON_WORDS


def personal_part(name: str, days: Collection[datetime.date] = ()) -> str:
    """What is left of a name to tell a person by, which may be nothing."""
    rest = without_dates(name, days)
    is_counter = rest != name and re.search(r"[-_ ]\d$", name) and re.fullmatch(r"\d", rest)  # 20230306_2
    return "" if is_common(rest) or is_counter else rest


def mark_calendar_folders(parts: Sequence[str], days: Collection[datetime.date]) -> list[str]:
    """The parts of a path, with bare months, days and times of day written out from the folders above them.

    >>> mark_calendar_folders(["007", "2023", "03", "06"], [datetime.date(2023, 3, 6)])
    ['007', '2023', '2023-03', '2023-03-06']
    """
    periods = {f"{day:{form}}" for day in days for form in ("%Y-%m", "%Y-%m-%d")}
    marked: list[str] = []
    for part in parts:
        joined = f"{marked[-1]}-{part:0>2}" if marked else part
        if marked and _DATE.fullmatch(marked[-1]) and re.fullmatch(_CLOCK, part) and len(part) >= len("hhmmss"):
            part = f"{marked[-1]} {part}"
        marked.append(joined if joined in periods else part)
    return marked
