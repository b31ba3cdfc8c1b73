"""The time of day: night, biting time and twilight."""

import numpy as np

from geoforest.io.times.zones import DAY_S, HOUR_S
from geoforest.mobility._trips.options import TripOptions

_J2000_S = 946_728_000
_SUN_AT_HORIZON = np.radians(-0.833)  # its upper edge, with refraction


def day_numbers(clock_s: np.ndarray) -> np.ndarray:
    """The whole days since 1970."""
    return np.floor(clock_s / DAY_S)  # several times faster than //


def seconds_within(start_s: np.ndarray, end_s: np.ndarray, hours: tuple[float, float]) -> np.ndarray:
    """How much of each span of local clock time falls between two hours of the day.

    >>> seconds_within(np.array([17, 19]) * 3600.0, np.array([19, 32]) * 3600.0, (18, 6)).tolist()
    [3600.0, 39600.0]
    """
    from_h, to_h = hours
    daily_s = (to_h - from_h) % 24 * HOUR_S or DAY_S

    def since_1970(clock_s: np.ndarray) -> np.ndarray:
        shifted_s = clock_s - from_h * HOUR_S
        days = day_numbers(shifted_s)
        return days * daily_s + np.minimum(shifted_s - days * DAY_S, daily_s)

    return (since_1970(end_s) - since_1970(start_s)).clip(0)


def part_within(
    clock_s: np.ndarray, step: np.ndarray, fraction: np.ndarray, seconds: np.ndarray, hours: tuple[float, float]
) -> np.ndarray:
    """The same for parts of a track's steps, each so many seconds around a fraction of its step."""
    middle = clock_s[step] + fraction * (clock_s[step + 1] - clock_s[step])
    return seconds_within(middle - seconds / 2, middle + seconds / 2, hours)


def sunrise_and_sunset(seconds: float, lon: float, lat: float) -> list[float]:
    """Seconds since 1970 for the solar day around an instant, to about a minute. Empty in polar day and night."""
    day = round((seconds - _J2000_S) / DAY_S + lon / 360) - lon / 360
    anomaly = np.radians(357.528 + 0.9856003 * day)
    mean_longitude = np.radians(280.460 + 0.9856474 * day)
    longitude = mean_longitude + np.radians(1.915 * np.sin(anomaly) + 0.020 * np.sin(2 * anomaly))
    tilt = np.radians(23.439)
    lat = np.radians(lat)
    declination = np.arcsin(np.sin(tilt) * np.sin(longitude))
    ascension = np.arctan2(np.cos(tilt) * np.sin(longitude), np.cos(longitude))
    noon = day + ((ascension - mean_longitude) / (2 * np.pi) + 0.5) % 1 - 0.5
    cosine = (np.sin(_SUN_AT_HORIZON) - np.sin(lat) * np.sin(declination)) / (np.cos(lat) * np.cos(declination))
    if abs(cosine) > 1:
        return []
    return [float(_J2000_S + (noon + side * np.arccos(cosine) / (2 * np.pi)) * DAY_S) for side in (-1, 1)]


def near_twilight(
    clock_s: np.ndarray, seconds: np.ndarray, lon: np.ndarray, lat: np.ndarray, options: TripOptions
) -> np.ndarray:
    """Whether each span comes near dusk or dawn.

    `clock_s`, on the local clock, and `seconds`, since 1970, have a row of starts and a row of ends.
    """
    hours = np.array(options.night_hours)[:, None]
    if options.twilight == "sun":
        no_sun = [np.nan, np.nan]
        instants = [sunrise_and_sunset(*each) or no_sun for each in zip(seconds.mean(axis=0), lon, lat, strict=True)]
        offset_s = clock_s[0] - seconds[0]
        hours = (np.reshape(instants, (-1, 2)).T + offset_s) / HOUR_S % 24
    start_s = clock_s[0] - options.twilight_s - hours * HOUR_S
    end_s = clock_s[1] + options.twilight_s - hours * HOUR_S
    return (day_numbers(end_s) * DAY_S >= start_s).any(axis=0)
