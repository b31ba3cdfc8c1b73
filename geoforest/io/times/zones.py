"""Time zones as people write them."""

import datetime
import functools
import re
import zoneinfo

from geoforest._core.errors import InputError, suggest

HOUR_S, DAY_S = 3600, 86400
_OFFSET = re.compile(r"(?:UTC|GMT)? *([-+]) *([0-9]{1,2})(?::?([0-5][0-9])|[.,](0|5|25|75)0?)?", re.IGNORECASE)


def offset_seconds(text: str) -> int | None:
    """
    >>> offset_seconds("UTC+7"), offset_seconds("-03:30"), offset_seconds("Z"), offset_seconds("ICT")
    (25200, -12600, 0, None)
    """
    if text.upper() in ("Z", "UTC", "GMT"):
        return 0
    match = _OFFSET.fullmatch(text)
    if match is None or int(match[2]) > 14:
        return None
    return (-1 if match[1] == "-" else 1) * (
        round(float(f"{match[2]}.{match[4] or 0}") * 3600) + int(match[3] or 0) * 60
    )


def fixed_zone(seconds: float) -> datetime.tzinfo:
    return datetime.timezone(datetime.timedelta(seconds=seconds))


@functools.cache
def parse_zone(text: str | None) -> datetime.tzinfo | None:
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
