"""Who is who: an id for every fix, from names first, and then checked against where the fixes were and when."""

from collections import Counter
from collections.abc import Iterator

import numpy as np
import pandas as pd

from geoforest._core.errors import Faults, InputError, SettingNeededError, counted, some, warn
from geoforest.io.tables.columns import name_key
from geoforest.mobility._loggers.cohort import Cohort, Source
from geoforest.mobility._loggers.evidence import (
    FAR_M,
    Trace,
    holds_several_people,
    in_two_places,
    live_apart,
    side_by_side,
)
from geoforest.mobility._loggers.id_columns import BLANK, Kind, Label
from geoforest.mobility._loggers.owners import Who
from geoforest.mobility._loggers.split import (
    TRACK_LABELS,
    doubt_unused,
    judged_by_length,
    label_of_people_at_once,
    label_of_people_in_turn,
    unclear,
    varying,
)


def identify(cohort: Cohort, id_from: str | None, *, column_is_given: bool) -> None:
    """Give every fix its id, or refuse and name the choices."""
    if id_from is not None:
        _follow_option(cohort, id_from)
        _warn_of_mixed(cohort, id_from)
        return
    _follow_names(cohort)
    if not column_is_given:
        _keep_logger_ids(cohort)
        _follow_deployments(cohort)
    first = cohort.sources[0]
    if first.entry.path is None and first.ids is not None and first.ids.name == "logger_id":
        return  # fixes in memory that have been through this already, or that the caller has settled
    _split_by_files(cohort)
    if _split_by_labels(cohort):
        _split_by_files(cohort)  # two files may each have a person 1
    faults = Faults()
    for rows in cohort.groups().values():
        trace = cohort.trace(rows)
        if _is_several(cohort, trace):
            problem = f"{cohort.where(trace)}: the fixes are in two places at the same time, as of several people"
            faults.add(str(unclear(problem, varying(cohort.labels, rows))))
    if faults.messages:
        raise SettingNeededError(*faults.messages)
    _warn_of_joined_files(cohort)


def _is_several(cohort: Cohort, trace: Trace) -> bool:
    return in_two_places(trace, cohort.file_of_fix, FAR_M) or holds_several_people(trace)


def _follow_names(cohort: Cohort) -> None:
    unnamed = [number for number, source in enumerate(cohort.sources) if source.ids is None]
    for number, who in cohort.owners(unnamed).items():
        cohort.give(cohort.rows_of_file[number], who)
    for source, rows in zip(cohort.sources, cohort.rows_of_file, strict=True):
        if source.ids is not None:
            cohort.give_values(rows, source.ids.codes, source.ids, "")


def _keep_logger_ids(cohort: Cohort) -> None:
    """A column named logger_id keeps its role if each logger has one person, and each person one logger."""
    label = next((label for label in cohort.labels if name_key(label.name) == "loggerid"), None)
    if label is None or not cohort.persons or (label.codes == BLANK).any():
        return
    pairs = pd.DataFrame({"person": cohort.codes, "logger": label.codes}).drop_duplicates()
    if pairs["person"].is_unique and pairs["logger"].is_unique:
        cohort.give_label(label._replace(kind=Kind.PERSON), "")


def _follow_option(cohort: Cohort, id_from: str) -> None:
    reason = "--id-from"
    for place, rows in zip(cohort.places, cohort.rows_of_file, strict=True):
        who = Who(place.folder, "folder", "", reason) if id_from == "folder" else Who(place.stem, "file", "", reason)
        cohort.give(rows, who, is_person=True)
    if id_from != "column":
        _split_by_files(cohort)  # one name may be in several folders
        return
    faults = Faults()
    for source, rows in zip(cohort.sources, cohort.rows_of_file, strict=True):
        if source.ids is not None:
            cohort.give_values(rows, source.ids.codes, source.ids, reason)
        elif label := faults.attempt(_likeliest_label, cohort, source, rows):
            cohort.give_values(rows, label.codes[rows], label, reason)
    faults.stop_if_any()


def _likeliest_label(cohort: Cohort, source: Source, rows: np.ndarray) -> Label:
    labels = [label for label in cohort.labels if (label.codes[rows] != BLANK).all()]
    likeliest = [label for label in labels if label.kind == min(each.kind for each in labels)]
    if len(likeliest) == 1:
        return likeliest[0]
    if label := label_of_people_at_once(Trace.of(cohort.fixes, rows), labels, source.entry.name):
        return label
    found = (
        f"any of {some(repr(label.name) for label in likeliest)} could be the id" if labels else "it has no id column"
    )
    raise InputError(
        f"{source.entry.name}: --id-from column was given, but {found}. Name one with --columns logger_id=NAME, or "
        "give --id-from file or folder."
    )


def _follow_deployments(cohort: Cohort) -> None:
    """A deployments table that knows the loggers by another column, or by their files, settles the matter."""
    if not cohort.listed or any(who.logger_id in cohort.listed for who in cohort.in_use()):
        return
    reason = "the deployments table lists these"
    by_name = cohort.codes.copy()
    for label in sorted(cohort.labels, key=lambda label: label.kind):
        if label.kind <= Kind.SOME_ID and not cohort.listed.keys().isdisjoint(label.values):
            cohort.give_label(label, reason)
            break
    else:
        for place, rows in zip(cohort.places, cohort.rows_of_file, strict=True):
            if place.stem in cohort.listed:
                cohort.give(rows, Who(place.stem, "file", reason=reason))
    for code, rows in cohort.groups().items():
        logger_id = cohort.who[code].logger_id
        carriers = cohort.persons.intersection(np.unique(by_name[rows]).tolist())
        if len(carriers) > cohort.listed.get(logger_id, 1):
            names = sorted(cohort.who[carrier].logger_id for carrier in carriers)
            raise SettingNeededError(
                f"The logger '{logger_id}' was carried by {some(map(repr, names))}, but the deployments table has "
                f"{counted(cohort.listed.get(logger_id, 0), 'row')} for it. Give it a row for each carrier, or list "
                "the people's ids as its logger_id."
            )


def _split_by_files(cohort: Cohort) -> None:
    """Part files that share an id by accident, such as a phone's model or the name track."""
    for code, rows in cohort.groups().items():
        numbers = cohort.files_of(rows)
        if len(numbers) == 1 or cohort.codes[rows[0]] != code:  # the latter if an earlier split renamed it
            continue
        trace = cohort.trace(rows)
        for found in _other_names(cohort, cohort.who[code], numbers):
            if evidence := _evidence_against_one_id(cohort, code, trace, found):
                _give_files_their_names(cohort, code, found, evidence)
                break


def _other_names(cohort: Cohort, shared: Who, numbers: list[int]) -> Iterator[dict[int, Who]]:
    """Ways to name the files that are under one id, from the plainest on."""
    places = {number: cohort.places[number] for number in numbers}
    if shared.id_from in ("column", "track"):
        if not all(map(cohort.holds_one_id, numbers)):
            yield {n: shared._replace(logger_id=f"{place.stem}/{shared.logger_id}") for n, place in places.items()}
            return
        yield cohort.owners(numbers)
    files_in_folder = Counter(place.folder_path for place in cohort.places)
    if all(files_in_folder[place.folder_path] == 1 for place in places.values()) and shared.id_from != "folder":
        yield {number: Who(place.folder, "folder") for number, place in places.items()}
    if shared.id_from == "folder":
        yield {number: Who("/".join(place.folder_path) or place.folder, "folder") for number, place in places.items()}
    else:
        yield {n: Who("/".join([*place.folder_path, place.name or place.stem]), "file") for n, place in places.items()}
        if all(place.name and place.lasts_days for place in places.values()):  # a logger's name, and each loan's date
            yield {number: Who(place.stem, "file") for number, place in places.items()}


def _evidence_against_one_id(cohort: Cohort, code: int, trace: Trace, found: dict[int, Who]) -> str:
    """Why the files are better named as in `found`. Empty if they are not."""
    code_of_file = np.zeros(len(cohort.sources), np.int32)
    code_of_file[list(found)] = pd.factorize(np.array([who.logger_id for who in found.values()], object))[0]
    if not code_of_file.any():
        return ""
    codes = code_of_file[cohort.file_of_fix]
    if any(in_two_places(part, cohort.file_of_fix, FAR_M) for part in trace.parts(codes)):
        return ""
    if in_two_places(trace, codes, FAR_M):
        return "are in different places at the same time"
    shared = cohort.who[code]
    # A person's column with one value for everybody may hold an app's default.
    may_be_default = shared.id_from == "column" and not shared.reason and len(cohort.in_use()) == 1
    if (code in cohort.persons and not may_be_default) or shared.logger_id in cohort.listed:
        return ""
    if shared.id_from == "column" and side_by_side(trace, codes):
        return "have different fixes for the same times"
    return "have different homes, one after another" if live_apart(trace, codes) else ""


def _give_files_their_names(cohort: Cohort, code: int, found: dict[int, Who], evidence: str) -> None:
    shared = cohort.who[code]
    files = some((cohort.sources[number].entry.short_name for number in found), 3)
    reason = f"files that share an id {evidence}"
    for number, who in found.items():
        rows = cohort.rows_of_file[number]
        cohort.give(rows[cohort.codes[rows] == code], who._replace(reason=reason))
    names = sorted({who.logger_id for who in found.values()})
    warn(
        f"{files} share the id '{shared.logger_id}' but {evidence}, so they are read as {len(names)} people: "
        f"{some(map(repr, names), 4)}. If that is wrong, give --id-from, or a deployments table."
    )
    if shared.id_from == "column" and code not in cohort.persons and name_key(shared.column) != "loggerid":
        # The column holds something like a phone's model, so it is no better an id in the other files.
        alike = [
            number
            for number, source in enumerate(cohort.sources)
            if source.ids and source.ids.name == shared.column and np.ptp(source.ids.codes) == 0
            if source.ids.values[source.ids.codes[0]] not in cohort.listed
        ]
        for number, who in cohort.owners(alike).items():
            if number not in found:
                cohort.give(cohort.rows_of_file[number], who._replace(reason=reason))


def _split_by_labels(cohort: Cohort) -> bool:
    """Part people who are under one id by another column, or by their tracks. True if any were."""
    changed = False
    for code, rows in cohort.groups().items():
        labels = varying(cohort.labels, rows)
        if not labels or cohort.codes[rows[0]] != code:
            continue
        trace = cohort.trace(rows)
        labels = [judged_by_length(label, trace) for label in labels]
        where = cohort.where(trace)
        if label := label_of_people_at_once(trace, labels, where):
            _give_label_instead(cohort, code, label, "its tracks run at the same time", where)
            changed = True
        elif code not in cohort.persons and cohort.who[code].logger_id not in cohort.listed:
            if in_turn := label_of_people_in_turn(trace, labels, where):
                label, evidence = in_turn
                # A column of villages can part the two carriers of one device, yet is no id for other devices.
                _give_label_instead(cohort, code, label, evidence, where, only_here=label.kind == Kind.UNKNOWN)
                changed = True
            else:
                doubt_unused(trace, labels, where)
    return changed


def _give_label_instead(
    cohort: Cohort, code: int, label: Label, reason: str, where: str, *, only_here: bool = False
) -> None:
    """Replace one id by a label's values. Unless `only_here`, they also replace other ids that are no person's."""
    shared_id = cohort.who[code].logger_id
    rows = np.flatnonzero(cohort.codes == code)
    if n_blank := np.count_nonzero(label.codes[rows] == BLANK):
        warn(
            f"{where}: '{label.name}' tells people apart, but is empty for {counted(n_blank, 'fix', 'fixes')}, which "
            f"keep the id '{shared_id}'. Fill it in."
        )
    is_own = cohort.codes == code
    recurs_under_other_ids = np.isin(label.codes[~is_own], label.codes[rows]).any()
    is_subdivision = recurs_under_other_ids and (only_here or code in cohort.persons)  # as in a household
    if label.kind == Kind.PIECE or is_subdivision:
        cohort.give_values(rows, label.codes[rows], label, reason, prefix=f"{shared_id}/")
        return
    if only_here:
        cohort.give_values(rows, label.codes[rows], label, reason)
        return
    is_unsettled = is_own | ~np.isin(cohort.codes, list(cohort.persons))
    if label.name in TRACK_LABELS or label.kind == Kind.UNKNOWN:
        rows = np.flatnonzero(is_unsettled & np.isin(cohort.file_of_fix, cohort.files_of(rows)))
    else:  # an id that names people in one file does so in all
        rows = np.flatnonzero(is_unsettled)
        label = label._replace(kind=Kind.PERSON)
    cohort.give_values(rows, label.codes[rows], label, reason)


def _warn_of_mixed(cohort: Cohort, id_from: str) -> None:
    groups = cohort.groups().items()
    if mixed := [cohort.who[code].logger_id for code, rows in groups if _is_several(cohort, cohort.trace(rows))]:
        warn(
            f"With --id-from {id_from}, the fixes of {some(map(repr, mixed))} are in two places at the same time, as "
            "of several people. Cleaning may drop one of them. Check the ids."
        )


def _warn_of_joined_files(cohort: Cohort) -> None:
    """Files with different names or folders are under an id that may be a device's, and nothing shows whose it is."""
    has_one_id = [cohort.holds_one_id(number) for number in range(len(cohort.sources))]
    for code, rows in cohort.groups().items():
        who = cohort.who[code]
        if code in cohort.persons or who.logger_id in cohort.listed or who.id_from in ("track", "folder"):
            continue
        numbers = cohort.files_of(rows)
        places = [cohort.places[number] for number in numbers]
        if who.id_from == "column":
            alone = [number for number in numbers if has_one_id[number]]
            places = [cohort.places[n] for n in alone if who.logger_id not in cohort.places[n].stem]
        if len({(place.folder_path, place.name) for place in places}) > 1:
            names = sorted(cohort.sources[number].entry.short_name for number in numbers)
            warn(
                f"{some(names)} are read as one logger, '{who.logger_id}'. If they are not one person's, give "
                "--id-from or a deployments table, or rename the files."
            )
