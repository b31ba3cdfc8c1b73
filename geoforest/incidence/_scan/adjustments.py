"""The user's own covariates for the scan, such as net campaigns: found in the tables, and joined to the panel."""

from typing import NamedTuple

import pandas as pd

from geoforest._core.errors import Faults, InputError, some, suggest, warn
from geoforest.incidence._scan.options import ScanOptions
from geoforest.incidence._shared.by_village import (
    by_village,
    open_villages,
    read_districts_of_rows,
    read_key,
    village_column,
)
from geoforest.io.tables.answers import folded, read_answers
from geoforest.io.tables.table import Table
from geoforest.stats._syntax import Node

# A column is taken from the first of these tables that has it.
_SEARCHED = ("adjust_table", "counts", "covariates", "climate", "regions", "population", "travel", "seeking")
_OUTCOME_COLUMNS = ("cases", "pf", "pv")
_FEWEST_VALUES_OF_A_SMOOTH = 10


class Adjustment(NamedTuple):
    column: str
    """Its name in the panel."""
    term: str
    """How it enters a formula."""


def join_adjustments(rows: pd.DataFrame, options: ScanOptions) -> tuple[pd.DataFrame, list[Adjustment]]:
    """The panel's rows with a column for each name of `--adjust`."""
    if not options.adjust:
        return rows, []
    given = [key for key in _SEARCHED if getattr(options, key) is not None]
    tables = [open_villages(options, key, ("district", "year", *options.adjust)) for key in given]
    faults = Faults()
    found = {name: faults.attempt(_values_by_row, name, tables, rows) for name in options.adjust}
    faults.stop_if_any()

    adjustments = []
    for name, values in found.items():
        column = f"own_{name}" if name in rows else name
        rows = rows.assign(**{column: values})
        term = str(Node("name", column))
        if values.dtype.kind == "f" and values.nunique() >= _FEWEST_VALUES_OF_A_SMOOTH:
            term = f"s({term})"
        adjustments.append(Adjustment(column, term))
    return rows, adjustments


def _values_by_row(name: str, tables: list[Table], rows: pd.DataFrame) -> pd.Series:
    if name.casefold() in _OUTCOME_COLUMNS:
        raise InputError(f"--adjust: '{name}' is an outcome, and cannot be adjusted for. Leave it out.")
    table = next((table for table in tables if table.named(name) is not None), None)
    if table is None:
        known = dict.fromkeys(header for table in tables for header in table.header)
        raise InputError(
            f"--adjust: no table has a column '{name}'. {suggest(name, known)} "
            "For a table of your own, give --adjust-table."
        )
    times = [key for key in ("year", "month") if table.find(key) is not None]
    if "month" in times and "month" not in rows:
        raise InputError(f"{table.name}: '{name}' is by month, and the counts are by year. Give it by year.")
    index, wanted = _keys(table, times, rows)
    if (
        len(strange := index.get_level_values(0).difference(wanted.get_level_values(0)))
        and index.names[0] == "district"
    ):
        warn(f"{table.name}: no village of the counts is in the districts {some(strange, 4)}. Check their spelling.")
    values = read_answers(table, table.column(name, "--adjust")).set_axis(index)
    values = values.reindex(wanted).set_axis(rows.index)
    if values.isna().all():
        raise InputError(f"{table.name}: no value of '{name}' is for a place and time of the counts. Check its ids.")
    return values


def _keys(table: Table, times: list[str], rows: pd.DataFrame) -> tuple[pd.Index, pd.Index]:
    """The place and time of each row of the table, and the same for each row of the panel."""
    try:
        village_column(table)
    except InputError:
        if table.find("district") is None:
            raise
        return _district_keys(table, times, rows)
    return by_village(table, times).index, rows.set_index(["village_id", *times]).index


def _district_keys(table: Table, times: list[str], rows: pd.DataFrame) -> tuple[pd.Index, pd.Index]:
    if "district" not in rows:
        raise InputError(
            f"{table.name}: is by district, but the villages' districts are not known. Add a district column to "
            "--covariates or --regions."
        )
    own = read_districts_of_rows(table)
    theirs = rows["district"]
    if not (own.str.contains("|", regex=False).any() and theirs.str.contains("|", regex=False).any()):
        # Only one side names provinces, so the district's name must do alone.
        names = theirs.str.rpartition("|")[2]
        if (shared := theirs.groupby(folded(names)).transform("nunique") > 1).any():
            raise InputError(
                f"{table.name}: several provinces have a district {names[shared].iloc[0]}. Add `province`."
            )
        own = own.str.rpartition("|")[2]
        theirs = names
    keys = pd.DataFrame({"district": folded(own)})
    for key in times:
        keys[key] = read_key(table, key)
    table.refuse(keys.duplicated(keep=False), table.require("district"), "given once for each time", "Keep one row.")
    wanted = rows[times].assign(district=folded(theirs))
    return keys.set_index(list(keys)).index, wanted.set_index(list(keys)).index
