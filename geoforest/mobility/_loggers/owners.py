"""Whose each file is, as far as its name and its folders tell."""

import datetime
import itertools
from collections import Counter, defaultdict
from collections.abc import Callable, Collection
from typing import NamedTuple

import numpy as np

from geoforest._core.errors import some, warn
from geoforest.io.times.zones import HOUR_S
from geoforest.mobility._loggers.entries import Entry
from geoforest.mobility._loggers.evidence import LONGEST_DAY_S, Trace, pauses_between
from geoforest.mobility._loggers.names import mark_calendar_folders, personal_part, without_dates

_OVERNIGHT_S = 12 * HOUR_S
_WITHIN_A_PERSONS_FOLDER = ("trajectory", "gps")  # as GeoLife and Beiwe have them


class Who(NamedTuple):
    """An id, and how it was found."""

    logger_id: str
    id_from: str
    """column, track, file or folder."""
    column: str = ""
    reason: str = ""


class Place(NamedTuple):
    """Where a file lies."""

    stem: str
    name: str
    """The stem without dates. Empty if nothing in it could be a person's."""
    folder: str
    """The nearest folder whose name could be a person's."""
    folder_path: tuple[str, ...]
    """The way to that folder from the one that all files share."""
    lasts_days: bool


def places_of(files: list[Entry], spans: list[tuple[np.datetime64, np.datetime64]]) -> list[Place]:
    """`spans` are the times of each file's first and last fix, by which short dates in names are known."""
    levels = zip(*(file.folders for file in files), strict=False)
    n_shared = len(list(itertools.takewhile(lambda level: len(set(level)) == 1, levels)))
    is_flat = all(len(file.folders) == n_shared for file in files)
    return [_place(file, span, n_shared, is_flat=is_flat) for file, span in zip(files, spans, strict=True)]


def _days_around(*times: np.datetime64) -> set[datetime.date]:
    """A day either side, for the zone of whoever named the file."""
    return {
        (time.astype("datetime64[D]") + np.timedelta64(shift, "D")).item() for time in times for shift in (-1, 0, 1)
    }


def _place(file: Entry, span: tuple[np.datetime64, np.datetime64], n_shared: int, *, is_flat: bool) -> Place:
    days = _days_around(*span)
    *marked, marked_stem = mark_calendar_folders([*file.folders, file.stem], days)
    depth = len(marked)
    while depth > 1 and not personal_part(marked[depth - 1], days):
        # Above the shared folder lie the user's own, such as data or a home folder, which name nobody in the study.
        inner = marked[depth - 1]
        is_structure = inner.lower() in _WITHIN_A_PERSONS_FOLDER or not without_dates(inner, days)
        if depth <= n_shared and not is_structure:
            break
        depth -= 1
    folder = file.folders[depth - 1] if depth else file.stem
    name = personal_part(marked_stem, days)
    if is_flat and without_dates(marked_stem, days) == marked_stem:
        name = file.stem  # within one folder, even track and logger are different names
    lasts_days = bool(span[1] - span[0] > np.timedelta64(LONGEST_DAY_S, "s"))
    return Place(file.stem, name, folder, file.folders[n_shared:depth], lasts_days)


def owners(
    places: list[Place], needed: list[int], trace_of: Callable[[int], Trace], listed: Collection[str]
) -> dict[int, Who]:
    """An id for each of the `needed` files. `listed` are the loggers of the deployments table."""
    names = Counter(places[number].name for number in needed)
    stems = Counter(places[number].stem for number in needed)
    # A file on its own keeps its whole name, whatever that is.
    has_series = any(
        places[number].name and names[places[number].name] > stems[places[number].stem] for number in needed
    )
    found = {}
    for number in needed:
        place = places[number]
        if place.stem in listed:
            found[number] = Who(place.stem, "file")
        elif not place.name and names[""] > 1:
            found[number] = Who(place.folder, "folder", reason="its files are named by dates or common words")
        elif place.name and place.name != place.stem and has_series:
            found[number] = Who(place.name, "file", reason="dates in the names are set aside")
        else:
            found[number] = Who(place.stem, "file")
    named = [number for number in needed if found[number] == Who(places[number].stem, "file")]
    return found | _daily_files(places, [n for n in named if places[n].stem not in listed], trace_of)


def _daily_files(places: list[Place], numbers: list[int], trace_of: Callable[[int], Trace]) -> dict[int, Who]:
    """Files with names such as LOG0001 are their folder's if each takes up where the one before it ended."""
    folders = defaultdict(list)
    for number in numbers:
        folders[places[number].folder_path].append(number)
    is_flat = len({place.folder_path for place in places}) == 1
    folders_with_stem = Counter(place.stem for place in places)
    daily = []
    for own in folders.values():
        stems = sorted({places[number].stem for number in own})
        are_long = any(places[number].lasts_days for number in own)
        if len(stems) < (3 if is_flat else 2) or (is_flat and are_long):
            continue
        pauses_s = pauses_between(map(trace_of, own))
        if pauses_s is None:
            continue
        # These could also be people who took turns with a logger, and began and ended at the study's office.
        names_are_own = all(folders_with_stem[stem] == 1 for stem in stems)
        if (is_flat and np.median(pauses_s) > _OVERNIGHT_S) or (are_long and names_are_own):
            warn(
                f"The files {some(map(repr, stems), 3)} are read as {len(stems)} people, though each begins where "
                "another ended. If they are one person's, give --id-from folder. If not, give --id-from file."
            )
        else:
            daily += own
    if daily:  # then a folder with a single file is a person's too
        daily += [own[0] for path, own in folders.items() if len(own) == 1 and path]
    reason = "its files follow each other in time and place"
    return {number: Who(places[number].folder, "folder", reason=reason) for number in daily}
