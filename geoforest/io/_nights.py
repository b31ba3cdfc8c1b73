"""Nights spent out by month and activity: a column for each, such as forest_jan, or a row for each."""

import re
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd

from geoforest._errors import Faults, InputError, counted, some, warn
from geoforest.io._answers import folded, read_groups, read_numbers
from geoforest.io._table import Table
from geoforest.io._tables import open_table

_MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
_MONTH_NUMBERS = {
    word: number for number, name in enumerate(_MONTHS, 1) for word in (name, name[:3], f"{number}", f"{number:02d}")
} | {"sept": 9}


def read_nights(
    source: Any, missing: Collection[str], *, columns: Mapping[str, str] | None, encoding: str | None
) -> dict[str, np.ndarray]:
    """For each activity, people by twelve months. NaN where there is no answer."""
    table = open_table(
        source, "nights", ("person_id", "activity", "month", "nights"), columns=columns, encoding=encoding
    )
    month = table.find("month")
    return _from_columns(table, missing) if month is None else _from_rows(table, month, missing)


def _nights(table: Table, column: int, missing: Collection[str]) -> np.ndarray:
    nights = read_numbers(table, column, missing)
    table.refuse((nights < 0) | (nights > 31), column, "from 0 to 31", "Correct it, or name it in --missing.")
    return nights


def _from_columns(table: Table, missing: Collection[str]) -> dict[str, np.ndarray]:
    found: dict[str, np.ndarray] = {}
    faults, headers = Faults(), dict[tuple[str, int], str]()
    for column, name in enumerate(table.header):
        match = re.fullmatch(r"(?:(.*?)[\W_]+)?([a-z]+|\d+)", name.casefold())
        if match and match[2] in _MONTH_NUMBERS:
            activity, month = match[1] or "all", _MONTH_NUMBERS[match[2]] - 1
            if (activity, month) in headers:
                faults.add(f"{table.name}: '{headers[activity, month]}' and '{name}' are the same month. Keep one.")
            headers[activity, month] = name
            months = found.setdefault(activity, np.full((len(table), 12), np.nan))
            months[:, month] = faults.attempt(_nights, table, column, missing)
    faults.stop_if_any()
    if not found:
        raise InputError(
            f"{table.name}: has no months. Name its columns like forest_jan, or give person_id, month and nights."
        )
    for activity in sorted(found):
        if absent := [name[:3] for month, name in enumerate(_MONTHS) if (activity, month) not in headers]:
            warn(
                f"{table.name}: the activity '{activity}' has no column for {some(absent, 12)}, so those months count "
                "as missing. Check the columns' names, and remove any that hold no nights."
            )
    return dict(sorted(found.items()))


def _from_rows(table: Table, month_column: int, missing: Collection[str]) -> dict[str, np.ndarray]:
    person_column, kind = table.require("person_id"), table.find("activity")
    person, people = pd.factorize(table.ids(person_column), sort=True)
    month = folded(table.text(month_column)).str.replace(r"[.,]0*$", "", regex=True).map(_MONTH_NUMBERS)
    table.refuse(month.isna(), month_column, "a month", "Write its number, or its English name.")
    activity = np.full(len(table), "all")
    if kind is not None:
        activity = read_groups(table, kind).to_numpy(str)
    repeated = pd.DataFrame({"person": person, "month": month.to_numpy(), "activity": activity}).duplicated(keep=False)
    table.refuse(repeated, person_column, "given once for each month and activity", "Keep one row of each.")
    nights, found = _nights(table, table.require("nights"), missing), {}
    for name in map(str, np.unique(activity)):
        own, found[name] = activity == name, np.zeros((len(people), 12))
        found[name][person[own], month.to_numpy(int)[own] - 1] = nights[own]
    if absent := 12 * len(people) * len(found) - len(table):
        warn(f"{table.name}: {counted(absent, 'month')} of a person and activity with no row count as 0 nights.")
    return found
