"""Finding the column, or the names of tracks, that tells apart several people who are under one id."""

import re

import numpy as np

from geoforest._core.errors import SettingNeededError, some, warn
from geoforest.mobility._loggers.evidence import (
    NEAR_M,
    Trace,
    are_stacked,
    are_unjoined,
    count_spells,
    flow_into_each_other,
    holds_several_people,
    in_two_places,
    keep_apart,
    live_apart,
    side_by_side,
)
from geoforest.mobility._loggers.id_columns import BLANK, Kind, Label

TRACK_NAME = "track name"
TRACK_NUMBER = "track number"
POINT_NAME = "point name"
TRACK_LABELS = (TRACK_NAME, TRACK_NUMBER, POINT_NAME)
"""What GPX and KML have in place of columns."""
GOOGLE_DEVICE = "deviceTag"
"""One account may have several devices, such as a phone and a tablet that stays at home."""
_TRACK_COLUMN = re.compile("track|traj|trk", re.IGNORECASE)
_LIKE_A_CODE = re.compile(r"[A-Z]{1,4}[-_]?\d+")


def varying(labels: list[Label], rows: np.ndarray) -> list[Label]:
    """The labels that have several values among these fixes, and a value for nearly all of them."""
    found = []
    for label in labels:
        codes = label.codes[rows]
        is_filled = codes != BLANK
        if is_filled.mean() > 0.9 and codes[is_filled].min() < codes[is_filled].max():
            found.append(label)
    return found


def judged_by_length(label: Label, trace: Trace) -> Label:
    """Some call an outing a track, and others all the days of one person."""
    if label.kind != Kind.PIECE or label.name == TRACK_NUMBER or not _TRACK_COLUMN.search(label.name):
        return label
    are_long = np.mean([part.lasts_days() for part in trace.parts(label.codes)]) > 0.5
    return label._replace(kind=Kind.SOME_ID) if are_long else label


def label_of_people_at_once(trace: Trace, labels: list[Label], where: str) -> Label | None:
    """The label that splits the fixes into tracks that overlap in time and are each possible, while their union is not.

    Of several, the likeliest by name wins, and then the one with the fewest values: people, rather than their days.
    """
    splitting = [label for label in labels if _runs_at_once(trace, label)]
    whole = [label for label in splitting if not flow_into_each_other(trace, label.codes)]
    sufficient = [label for label in whole if _leaves_single_people(trace, label, whole)]
    if not sufficient:
        return None
    sufficient.sort(key=lambda label: (label.kind, _count_values(trace, label)))
    best = sufficient[0]
    rivals = [label for label in sufficient if label.kind == best.kind and not _refines(trace, label, best)]
    # Trips or unnamed tracks are people only if no two of them could be one person's.
    if rivals or (best.kind == Kind.PIECE and not _all_overlap(trace.parts(best.codes))):
        raise unclear(f"{where}: holds several people at the same time", [best, *rivals])
    return best


def label_of_people_in_turn(trace: Trace, labels: list[Label], where: str) -> tuple[Label, str] | None:
    """The label that marks people who are seldom or never logged at the same time, and the evidence for it.

    Of several, the likeliest by name wins, and then the one with the most values: people, rather than their villages.
    """
    for label in sorted(labels, key=lambda label: (label.kind, -_count_values(trace, label))):
        found = _evidence_of_people_in_turn(trace, label)
        if found is None:
            continue
        evidence, is_clear = found
        if not is_clear:
            raise unclear(f"{where}: each '{label.name}' may be another person, as {evidence}", [label])
        warn(f"{where}: each '{label.name}' is read as a person, as {evidence}. If that is wrong, give --id-from.")
        return label, evidence
    return None


def _evidence_of_people_in_turn(trace: Trace, label: Label) -> tuple[str, bool] | None:
    """Why each of a label's values may be a person, and whether that is enough to go on."""
    if label.kind == Kind.PIECE and label.name != TRACK_NUMBER:
        return None
    is_named_as_id = label.kind <= Kind.SOME_ID
    if live_apart(trace, label.codes):
        # One person who moves house would be seen on the way.
        is_clear = is_named_as_id or (label.kind == Kind.UNKNOWN and are_unjoined(trace, label.codes))
        return "each has a home of its own", is_clear
    if label.kind == Kind.PIECE:
        return None
    if are_stacked(trace, label.codes) and not flow_into_each_other(trace, label.codes):
        return "each has a track of its own", is_named_as_id
    if label.name not in TRACK_LABELS and keep_apart(trace, label.codes):
        return "each keeps to a place of its own", is_named_as_id
    return None


def doubt_unused(trace: Trace, labels: list[Label], where: str) -> None:
    """Warn of a column that looks like an id and marks long spells, though nothing shows them to be people."""
    for label in labels:
        if label.name in TRACK_LABELS or not (label.kind <= Kind.SOME_ID or _holds_codes_of_days(trace, label)):
            continue
        if count_spells(label.codes[trace.rows]) <= len(trace) / 10 and not flow_into_each_other(trace, label.codes):
            warn(
                f"{where}: '{label.name}' has {_count_values(trace, label):,} values, but the fixes could be one "
                f"person's and are read so. If it tells people apart, give --columns logger_id={label.name}. If not, "
                "give --id-from file."
            )
            return


def _holds_codes_of_days(trace: Trace, label: Label) -> bool:
    """Whether a column of unknown meaning has values such as P01, each for more than a day."""
    if label.kind != Kind.UNKNOWN:
        return False
    values = [label.values[code] for code in np.unique(label.codes[trace.rows])]
    return all(map(_LIKE_A_CODE.fullmatch, values)) and all(part.lasts_days() for part in trace.parts(label.codes))


def unclear(problem: str, labels: list[Label]) -> SettingNeededError:
    """A refusal that names the choices."""
    columns = [label.name for label in labels if label.name not in TRACK_LABELS]
    choices = []
    if columns == [GOOGLE_DEVICE]:
        choices.append("give --id-from column to make a track of each of the account's devices")
    elif columns:
        example = f"logger_id={columns[0]}" if len(columns) == 1 else f"logger_id=NAME ({some(map(repr, columns))})"
        choices.append(f"name the id column with --columns {example}")
    elif labels:
        choices.append("name each track after its person, or give --id-from column to make each track a person")
    else:
        choices.append("add a column of ids, or save a file or folder for each person")
    choices.append("give --id-from file if each file is one person's, or --id-from folder if each folder is")
    return SettingNeededError(f"{problem}, and it is unclear who is who. Either {'; or '.join(choices)}.")


def _runs_at_once(trace: Trace, label: Label) -> bool:
    if side_by_side(trace, label.codes):
        return True
    if not in_two_places(trace, label.codes, NEAR_M):
        return False
    # Among the mixed fixes of several people, any column agrees with them now and then. Only theirs ends the zigzag.
    if label.kind <= Kind.SOME_ID:
        return True
    return sum(part.length_m() for part in trace.parts(label.codes)) < 0.9 * trace.length_m()


def _leaves_single_people(trace: Trace, label: Label, splitting: list[Label]) -> bool:
    others = [other for other in splitting if other is not label]
    return not any(
        holds_several_people(part) or any(_runs_at_once(part, other) for other in others)
        for part in trace.parts(label.codes)
    )


def _count_values(trace: Trace, label: Label) -> int:
    return len(np.unique(label.codes[trace.rows]))


def _refines(trace: Trace, finer: Label, coarser: Label) -> bool:
    """Whether each value of one label goes with a single value of the other."""
    pairs = finer.codes[trace.rows].astype(np.int64) * len(coarser.values) + coarser.codes[trace.rows]
    return len(np.unique(pairs)) == _count_values(trace, finer)


def _all_overlap(parts: list[Trace]) -> bool:
    return bool(max(part.seconds[0] for part in parts) < min(part.seconds[-1] for part in parts))
