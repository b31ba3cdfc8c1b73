"""Survey records to be linked, brought to one coding and one order."""

import itertools
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import connected_components

from geoforest._core.errors import Faults, InputError, counted, some, suggest, warn
from geoforest.io.limits import MAX_LISTS
from geoforest.io.paths import is_path, split_part
from geoforest.io.tables.ages import find_age
from geoforest.io.tables.answers import SEXES, folded, is_answered, read_ages
from geoforest.io.tables.opening import open_table
from geoforest.io.tables.rules import Rule, verdicts
from geoforest.io.tables.table import Table
from geoforest.io.tables.tallies import doubt_unused_counts
from geoforest.io.times.parsing import read_days
from geoforest.population._linkage.options import LinkOptions
from geoforest.population._linkage.person_names import Initials

_EDUCATION = [
    "none", "some primary", "completed primary", "some secondary", "completed secondary", "more than secondary"
]  # fmt: skip
_DATE_NAMES = ("interviewdate", "dateofinterview", "surveydate", "visitdate")
_FEW_TO_JUDGE_CODING = 20
_FEW_TO_JUDGE_IDS = 5
_ANOTHER_PERSONS_AGE = 5
_MOST_EDUCATION = 30
# Lao people and villages are called these. No program spells a missing value so.
_NAMES_LIKE_MISSING = ("Na", "Nan")


class Records(NamedTuple):
    name: str
    lists: list[str]
    """In time order."""
    kept: pd.DataFrame
    """record_id, list (its position), eligible and strict."""
    fields: pd.DataFrame
    """The fields to match on, or the person ids that were given. Age and education are numbers, the rest text."""
    left_out: pd.DataFrame
    reference_date: str | None


def read_records(options: LinkOptions) -> Records:
    sources = options.records if isinstance(options.records, list | tuple) else [options.records]
    faults = Faults()
    parts = [
        faults.attempt(_read_one, source, options, number if len(sources) > 1 else None)
        for number, source in enumerate(sources, 1)
    ]
    faults.stop_if_any()
    name, frame = some(name for name, _ in parts), pd.concat([frame for _, frame in parts], ignore_index=True)
    lists = _list_order(frame, options, name)
    reference = _move_ages(frame, options, name)
    fields = [column for column in frame.columns if column.startswith("=")]
    frame = frame.sort_values(["list", "date", *fields, "eligible", "strict", "record_id"], ignore_index=True)
    frame["reason"] = _reasons(frame, fields, lists, options, name)
    for reason, number in frame["reason"].value_counts().sort_index().items():
        if reason:
            warn(f"{name}: {counted(number, 'record')} left out: {reason}. See left_out.csv.")
    kept = frame[frame["reason"] == ""].reset_index(drop=True)
    if empty := [each for each in lists if not ((kept["list"] == each) & (kept["eligible"] == 1)).any()]:
        why = some(sorted({each or "not eligible" for each in frame.loc[frame["list"].isin(empty), "reason"]}))
        raise InputError(
            f"{name}: no usable record is on the list {some(map(repr, empty))} ({why}). Mend that, or leave the list "
            "out with --lists."
        )
    if options.person_id is None:
        _refuse_other_codings(kept, fields, name)
    return Records(
        name,
        lists,
        kept[["record_id", "eligible", "strict"]].assign(list=kept["list"].map(lists.index).astype(int)),
        kept[fields].rename(columns=lambda column: column[1:]),
        frame.loc[frame["reason"] != "", ["record_id", "list", "reason"]].reset_index(drop=True),
        reference,
    )


def _read_one(source: Any, options: LinkOptions, number: int | None) -> tuple[str, pd.DataFrame]:
    """The columns that start with = are those to match on. Each of several tables has a `number`."""
    columns, one_of_several = options.reading("records")["columns"], number is not None
    table = open_table(source, "records", options.COLUMN_ROLES, columns=columns, encoding=options.encoding)
    doubt_unused_counts(table, "give a row for each person")
    faults, values = Faults(), dict[str, Any]()
    if (column := table.find("list")) is not None:
        values["list"] = faults.attempt(lambda: folded(table.ids(column)))
    elif one_of_several and is_path(source):
        path, sheet = split_part(source)
        values["list"] = (sheet or Path(path).stem).casefold()
    else:
        faults.add(str(table.lacks("list")))
    if (own := table.find("record_id")) is None:
        prefix = f"{number}:" if one_of_several else ""
        after = f", after '{prefix}'" if prefix else ""
        warn(f"{table.name}: has no record_id, so each record goes by its {table.row_word} number{after}.")
        values["record_id"] = prefix + table.cells.index.astype("str")
    else:
        values["record_id"] = faults.attempt(table.ids, own)
    respondent = table.find("respondent_id")
    values["respondent"] = "" if respondent is None else _text(table, respondent, options).fillna("")
    for role, also in (("date", _DATE_NAMES), ("birth_date", ())):
        found = table.find(role, also)
        values[role] = (
            np.datetime64("NaT", "s") if found is None else faults.attempt(read_days, table, found, options.date_order)
        )
    if options.person_id is None:
        values |= {f"={field.casefold()}": faults.attempt(_field, table, field, options) for field in options.fields}
    else:
        values["=person_id"] = faults.attempt(_person_ids, table, options.person_id)
    for key in ("eligible", "strict"):
        rule = getattr(options, key)
        # A list that was never asked the stricter question stays whole.
        if rule is None or (key == "strict" and one_of_several and not _is_asked(table, rule)):
            values[key] = 1.0 if key == "eligible" else np.nan
        else:
            values[key] = faults.attempt(verdicts, table, rule, f"--{key}", options.missing)
    faults.stop_if_any()
    return table.name, pd.DataFrame(values, index=table.cells.index)


def _is_asked(table: Table, rule: str) -> bool:
    return rule in table.header or any(table.named(name) is not None for name in Rule(rule, "--strict").names)


def _person_ids(table: Table, column: str) -> pd.Series:
    return table.ids(table.column(column, "--person-id")).str.replace(r"^(\d+)\.0$", r"\1", regex=True)


def _text(table: Table, column: int, options: LinkOptions) -> pd.Series:
    """Lists come from different programs, which write one code as 7, 07 or 7.0."""
    text = table.text(column)
    is_name = text.isin(set(_NAMES_LIKE_MISSING) - set(options.missing))
    codes = folded(text).str.replace(r"^0*(\d+)(?:[.,]0+)?$", r"\1", regex=True)
    return codes.where(is_name | is_answered(table, column, options.missing))


def _field(table: Table, field: str, options: LinkOptions) -> Any:
    role, initials = field.casefold(), Initials(options.titles)
    if role == "initials":
        return _initials(table, initials, options)
    if role == "age" and (ages := find_age(table)) is not None:
        return read_ages(table, ages, options.missing)
    if role == "age" and table.find("birth_date") is not None:
        return np.nan
    column = table.find(role) if role in options.COLUMN_ROLES else table.column(field, "--fields")
    if column is None:
        raise InputError(f"{table.lacks(role)} To match without it, leave it out of --fields.")
    text = _text(table, column, options)
    if role == "education":
        return _education(table, column, text, options)
    if role == "name":
        return text.map({name: initials.whole_name(name) for name in text.dropna().unique()}).astype("str")
    return text.replace(SEXES) if role == "sex" else text


def _initials(table: Table, initials: Initials, options: LinkOptions) -> pd.Series:
    """From the initials where they are given, else from the name. NA is somebody's initials."""
    found = pd.Series("", index=table.cells.index, dtype="str")
    readers = [(table.find("initials"), initials.as_written), (table.find("name"), initials.of_name)]
    if all(column is None for column, _ in readers):
        raise InputError(f"{table.lacks('initials')} A name column serves too.")
    for column, read in readers:
        if column is not None:
            text = table.text(column)
            kept = np.array(
                (text.str.fullmatch("(?i)[a-z]{2}") | text.isin(_NAMES_LIKE_MISSING)) & ~text.isin(options.missing)
            )
            kept[~kept] = is_answered(table.rows(~kept), column, options.missing)
            text = text.where(kept, "")
            found = found.where(found != "", text.map({cell: read(cell) for cell in text.unique()}))
    return found.where(found != "")


def _education(table: Table, column: int, text: pd.Series, options: LinkOptions) -> np.ndarray:
    levels = list(folded(pd.Series(options.education_levels or _EDUCATION, dtype="str")))
    ranks = {level: rank for rank, level in enumerate(levels)}
    values = text.map(ranks).fillna(text.str.removesuffix(" school").map(ranks)).to_numpy(float)
    if not options.education_levels:
        values = np.where(np.isnan(values) & text.notna(), table.signed_numbers(table.cells[column]), values)
    remedy = f"Use numbers or {some(map(repr, levels))}, or list your words in order with --education-levels."
    table.refuse(text.notna() & ~(values >= 0), column, "a level of education", remedy)
    if not options.education_levels and (doubted := values > _MOST_EDUCATION).any():
        warn(
            f"{table.name}: {some(sorted(set(text[doubted])))} in column '{table.header[column]}' is taken for a level "
            f"of education ({counted(doubted.sum(), 'row')}). If it means no answer, say so with --missing."
        )
    return values


def _list_order(frame: pd.DataFrame, options: LinkOptions, name: str) -> list[str]:
    """As given, else by date, else by name with a baseline first and an endline last. Never by row."""
    dates = frame.groupby("list")["date"].median()
    lists = [each.casefold() for each in options.lists]
    if unknown := [each for each in lists if each not in dates.index]:
        raise InputError(f"--lists: {name} has no list '{unknown[0]}'. {suggest(unknown[0], dates.index)}")
    if not lists and dates.notna().all():
        lists = list(dates.sort_values(kind="stable").index)
    lists = lists or sorted(dates.index, key=lambda each: (each != "baseline", each == "endline", each))
    if not 2 <= len(set(lists)) == len(lists) <= MAX_LISTS:
        raise InputError(f"{name}: needs from 2 to {MAX_LISTS} different lists, and has {some(lists)}. See --lists.")
    return lists


def _move_ages(frame: pd.DataFrame, options: LinkOptions, name: str) -> str | None:
    """To whole years on the reference date, which is returned."""
    if "=age" not in frame:
        return None
    dates = pd.to_datetime(frame["date"])
    if options.reference_date is None and dates.isna().all():
        if frame["birth_date"].notna().any():
            raise InputError(f"{name}: has dates of birth and none of interview. Give --reference-date.")
        frame["=age"] = np.floor(frame["=age"] + 0.5)
        return None
    reference = pd.Timestamp(options.reference_date or dates.median()).normalize()
    year = pd.Timedelta(days=365.25)
    if undated := (dates.isna() & frame["birth_date"].isna() & frame["=age"].notna()).sum():
        warn(f"{name}: the age of {counted(undated, 'record')} with no date is taken to be that on the reference date.")
    stated = np.floor(frame["=age"] + ((reference - dates) / year).fillna(0) + 0.5)
    frame["=age"] = np.floor((reference - pd.to_datetime(frame["birth_date"])) / year).fillna(stated)
    return reference.date().isoformat()


def _reasons(frame: pd.DataFrame, fields: list[str], lists: list[str], options: LinkOptions, name: str) -> pd.Series:
    """Why each record is left out. One that cannot match would pass for a new person, and inflate the size."""
    reasons = pd.Series("", index=frame.index, dtype="str")

    def leave_out(which: pd.Series, reason: str) -> None:
        reasons[which.reindex(frame.index, fill_value=False) & (reasons == "")] = reason

    leave_out(~frame["list"].isin(lists), "not on a chosen list")
    for field in fields:
        if field != "=education":
            leave_out(frame[field].isna(), f"no {field[1:]}")
    leave_out(frame["eligible"].isna(), "eligibility not known")
    # The frame is in date order, so the first interview stays.
    repeats = {"record_id": ["record_id", *(["=village"] if "=village" in fields else [])]}
    repeats |= {"fields": fields} if options.drop_identical or options.person_id else {}
    for column, same in (repeats | {"respondent_id": ["respondent"]}).items():
        rows = frame[(reasons == "") & (frame[same[0]] != "")]
        repeated = rows.duplicated(["list", *same])
        if column != "fields" and repeated.any():
            _check_repeats(rows, repeated, same, column, name)
        leave_out(repeated, "repeat interview")
    return reasons


def _check_repeats(rows: pd.DataFrame, repeated: pd.Series, same: list[str], column: str, name: str) -> None:
    """An id that a household shares, or that starts afresh in each village, would drop most people as repeats."""
    other, groups = pd.Series(False, index=rows.index), rows.groupby(["list", *same])
    for field in rows.columns.intersection(["=sex", "=age", "=person_id"]):
        first = groups[field].transform("first")
        other |= (rows[field] - first).abs() > _ANOTHER_PERSONS_AGE if field == "=age" else rows[field] != first
    if not other.any():
        return
    found = (
        f"{name}: the {column} of an earlier record, but another person's sex, age or id, is on "
        f"{counted(other.sum(), 'record')} ({some(rows.loc[other, same[0]].unique(), 5)})."
    )
    if other.sum() >= max(repeated.sum() / 2, _FEW_TO_JUDGE_IDS):
        raise InputError(f"{found} Give each person of a list their own, or remove the column.")
    warn(f"{found} If they are no repeat interviews, give them their own.")


def _refuse_other_codings(kept: pd.DataFrame, fields: list[str], name: str) -> None:
    """Sex as 1 and 2 on some lists and as M and F on the others would match nobody between them."""
    lengths = kept["list"].value_counts().sort_index()
    for field in sorted(set(fields) - {"=age", "=education"}):
        held = kept[["list", field]]
        if field == "=initials":
            held = held.assign(**{field: held[field].map(list)}).explode(field)
        counts = held.value_counts().unstack(fill_value=0).sort_index().sort_index(axis=1)
        used = counts.to_numpy() > 0
        n_groups, group = connected_components(used @ used.T, directed=False)
        for own in (group == number for number in range(n_groups if n_groups > 1 else 0)):
            if lengths[own].sum() >= _FEW_TO_JUDGE_CODING:
                here, there = (some(counts.columns[used[side].any(axis=0)], 4) for side in (own, ~own))
                raise InputError(
                    f"{name}: no {field[1:]} of the list {some(map(repr, lengths.index[own]))} ({here}) is on another "
                    f"list ({there}). Write it the same way on all, or leave it out of --fields."
                )
        if field not in ("=village", "=initials", "=name"):
            _warn_of_other_words(counts, field[1:], name)


def _warn_of_other_words(counts: pd.DataFrame, field: str, name: str) -> None:
    """Two lists that each have a common value which the other lacks, such as F and W. `counts` is lists by values."""
    for one, other in itertools.combinations(counts.index, 2):
        here, there = (
            counts.columns[(counts.loc[a] >= _FEW_TO_JUDGE_CODING) & (counts.loc[b] == 0)]
            for a, b in ((one, other), (other, one))
        )
        if len(here) and len(there):
            warn(
                f"{name}: the list '{one}' has the {field} {some(here, 4)} and '{other}' has {some(there, 4)}, which "
                "never match. If they mean the same, write them the same way: the size is too large until then."
            )
            return
