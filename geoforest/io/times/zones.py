"""Time zones as people write them."""

import datetime
import functools
import re
import zoneinfo

from geoforest._core.errors import InputError, suggest

HOUR_S = 3600
DAY_S = 86400
_OFFSET = re.compile(
    r"(?:UTC|GMT)? *(?P<sign>[-+]) *(?P<hours>[0-9]{1,2})(?::?(?P<minutes>[0-5][0-9])|[.,](?P<decimals>0|5|25|75)0?)?",
    re.IGNORECASE,
)
_MOST_HOURS_FROM_UTC = 14


def offset_seconds(text: str) -> int | None:
    """How far an offset is ahead of UTC. None for any other text.

    >>> offset_seconds("UTC+7"), offset_seconds("-03:30"), offset_seconds("Z"), offset_seconds("ICT")
    (25200, -12600, 0, None)
    """
    if text.upper() in ("Z", "UTC", "GMT"):
        return 0
    match = _OFFSET.fullmatch(text)
    if match is None or int(match["hours"]) > _MOST_HOURS_FROM_UTC:
        return None
    hours = float(f"{match['hours']}.{match['decimals'] or 0}")
    seconds = round(hours * HOUR_S) + int(match["minutes"] or 0) * 60
    return -seconds if match["sign"] == "-" else seconds


def fixed_zone(seconds: float) -> datetime.tzinfo:
    return datetime.timezone(datetime.timedelta(seconds=seconds))


@functools.cache
def parse_zone(text: str | None) -> datetime.tzinfo | None:
    """The zone that an offset or a name such as Asia/Vientiane stands for, whatever its case."""
    if text is None:
        return None
    text = text.strip()
    if (seconds := offset_seconds(text)) is not None:
        return fixed_zone(seconds)
    names = {name.lower(): name for name in sorted(zoneinfo.available_timezones())}
    if text.lower() not in names:
        raise InputError(
            f"'{text}' is not a time zone. {suggest(text, names.values(), 'Check its spelling.')} Give --timezone and "
            "--local-timezone as a name such as Asia/Vientiane, or an offset such as UTC+7."
        )
    return zoneinfo.ZoneInfo(names[text.lower()])
