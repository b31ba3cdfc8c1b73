"""Warnings about homes that may make the trips wrong."""

import numpy as np

from geoforest._core.errors import some, warn
from geoforest.mobility._places.homes import Home, is_away, much_slept_at
from geoforest.mobility._places.stays import Stays
from geoforest.mobility._tracks.tracks import Track
from geoforest.mobility._trips.options import TripOptions

# In each message, {} stands for the loggers.
_REMEDY = "Give the home's lon and lat in --deployments."
_MOSTLY_GAPS = (
    "Most steps of the loggers {} are gaps, which count for nothing. Raise --max-gap-s if that is their usual interval."
)
_NEVER_AT_HOME = "No fix is at the given home for the loggers {}. Check its coordinates, or raise --home-radius-m."


def report_homes(all_stays: list[Stays], all_homes: list[list[Home]], options: TripOptions, places: str) -> None:
    """For homes that we chose. `places` says where the user can label a place."""
    problems = [_problem(stays, homes, options) for stays, homes in zip(all_stays, all_homes, strict=True)]
    _report([stays.track for stays in all_stays], problems, places)


def report_given_homes(tracks: list[Track], all_homes: list[list[Home]], options: TripOptions) -> None:
    """For the homes that `split_trips` is given."""
    problems = []
    for track, homes in zip(tracks, all_homes, strict=True):
        if not homes:
            problems.append("The homes table has no row for the loggers {}, so they have no trips.")
        elif _is_mostly_gaps(track):
            problems.append(_MOSTLY_GAPS)
        else:
            problems.append(_NEVER_AT_HOME if _is_never_at(track, homes[0], options) else "")
    _report(tracks, problems)


def _report(tracks: list[Track], problems: list[str], places: str = "") -> None:
    loggers_with: dict[str, list[str]] = {}
    for track, problem in zip(tracks, problems, strict=True):
        if problem:
            loggers_with.setdefault(problem, []).append(track.deployment.logger_id)
    for problem, loggers in loggers_with.items():
        warn(problem.format(some(loggers), places=places))


def _is_mostly_gaps(track: Track) -> bool:
    return bool((track.observed_s == 0).sum() > len(track.observed_s) / 2)


def _is_never_at(track: Track, home: Home, options: TripOptions) -> bool:
    return bool(np.hypot(*(track.xy - home.xy).T).min() > options.home_radius_m)


def _problem(stays: Stays, homes: list[Home], options: TripOptions) -> str:
    """The message for a track's worst problem, or nothing."""
    if _is_mostly_gaps(stays.track):
        return _MOSTLY_GAPS
    if not homes:
        return f"No place was found, and so no home and no trips, for the loggers {{}}. {_REMEDY}"
    if homes[0].doubt:
        return f"The home found is doubtful for the loggers {{}}: {homes[0].doubt}. {_REMEDY}"
    if _is_never_at(stays.track, homes[0], options):
        return _NEVER_AT_HOME
    if any(home.source == "found" for home in homes[1:]):
        return (
            "The loggers {} spent many nights in a second village, which counts as a second home: trips start and end "
            "at either. To count those stays as trips, give --second-home-nights 0."
        )
    if options.second_home_nights and _sleeps_much_outdoors(stays, homes, options):
        return (
            "The loggers {} spent over a third of their nights at one place outside the known villages, which counts "
            "as being on a trip. If it is a second home, label it `home` in {places}."
        )
    return ""


def _sleeps_much_outdoors(stays: Stays, homes: list[Home], options: TripOptions) -> bool:
    return any(
        is_away(stays.places_xy[place], homes, options) and stays.night_s[place] >= stays.night_s.sum() / 3
        for place in much_slept_at(stays, options)
    )
