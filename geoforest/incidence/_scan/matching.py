"""Which rows of the panel a row of the user's own table is for. It may be for a village, an area or everywhere."""

from typing import NamedTuple

import pandas as pd

from geoforest._core.errors import InputError, some, warn
from geoforest.incidence._scan.inputs import read_village_labels
from geoforest.incidence._scan.options import ScanOptions
from geoforest.incidence._shared.by_village import (
    CLEAR_IDS,
    VAGUE_IDS,
    by_village,
    read_districts_of_rows,
    read_key,
)
from geoforest.io.tables.answers import folded, read_categories
from geoforest.io.tables.table import Table

# The smallest first.
_AREAS = ("district", "province", "region")


class Keys(NamedTuple):
    """The place and time of each row of the table, and of each row of the panel, written alike."""

    of_table: pd.Index
    of_panel: pd.Index


def match_rows(table: Table, rows: pd.DataFrame, options: ScanOptions, *, may_be_by_area: bool) -> Keys:
    """Match by the smallest kind of place that the table names, and by its year and month if it has them."""
    times = [key for key in ("year", "month") if table.find(key) is not None]
    if not may_be_by_area or table.find("village_id", also=CLEAR_IDS) is not None:
        return _by_village(table, rows, times)

    area = next((role for role in _AREAS if table.find(role) is not None), None)
    own = pd.DataFrame({key: read_key(table, key) for key in times}, index=table.cells.index)
    if area is not None:
        own.insert(0, area, _areas_of_table(table, area))
    is_repeated = own.columns.empty or own.duplicated().any()
    # A column such as `id` may only number the rows. It names villages if nothing else tells the rows apart.
    if is_repeated and (area is None or table.named(*VAGUE_IDS) is not None):
        return _by_village(table, rows, times)

    wanted = rows[times]
    if area is not None:
        own[area], wanted = _with_areas(table, own[area], rows, options, times)
        is_repeat = own.duplicated(keep=False)
        table.refuse(is_repeat, table.require(area), "given once for each time", "Keep one row.")
    elif len(table.header) > len(times) + len(options.adjust):
        warn(f"{table.name}: has no column of villages, districts or regions, so its values hold for every village.")
    columns = list(own.columns)
    return Keys(own.set_index(columns).index, wanted.set_index(columns).index)


def _by_village(table: Table, rows: pd.DataFrame, times: list[str]) -> Keys:
    return Keys(by_village(table, times).index, rows.set_index(["village_id", *times]).index)


def _areas_of_table(table: Table, area: str) -> pd.Series:
    return read_districts_of_rows(table) if area == "district" else read_categories(table, table.require(area))


def _areas_of_panel(table: Table, area: str, rows: pd.DataFrame, options: ScanOptions) -> pd.Series:
    if area == "district" and "district" in rows:
        return rows["district"]
    labels = read_village_labels(options, area)
    if labels is None or labels.isna().all():
        raise InputError(
            f"{table.name}: is by {area}, but the villages' {area}s are not known. Add a {area} column to "
            "--covariates or --regions."
        )
    return rows["village_id"].map(labels)


def _with_areas(
    table: Table, own: pd.Series, rows: pd.DataFrame, options: ScanOptions, times: list[str]
) -> tuple[pd.Series, pd.DataFrame]:
    """The table's areas, and the panel's areas and times, with the areas spelt alike. `own` is named by its role."""
    area = str(own.name)
    table.refuse(own.isna(), table.require(area), f"a {area}", "Fill it in, or remove the row.")
    theirs = _areas_of_panel(table, area, rows, options)
    if area == "district" and not (_names_provinces(own) and _names_provinces(theirs)):
        # Only one side names provinces, so the district's name must do alone.
        names = theirs.str.rpartition("|")[2]
        is_shared = theirs.groupby(folded(names)).transform("nunique") > 1
        if is_shared.any():
            shared_name = names[is_shared].iloc[0]
            raise InputError(f"{table.name}: several provinces have a district {shared_name}. Add `province`.")
        own = own.str.rpartition("|")[2]
        theirs = names

    own = _comparable(own)
    theirs = _comparable(theirs)
    strange = sorted(set(own) - set(theirs))
    if strange:
        warn(f"{table.name}: no village of the counts is in the {area}s {some(strange, 4)}. Check their spelling.")
    return own, rows[times].assign(**{area: theirs})


def _names_provinces(districts: pd.Series) -> bool:
    return bool(districts.str.contains("|", regex=False).any())


def _comparable(names: pd.Series) -> pd.Series:
    """Without case, and without the zeros that lead a code, which a spreadsheet drops.

    >>> _comparable(pd.Series(["Khong", "016|0100", "00"])).tolist()
    ['khong', '16|100', '0']
    """
    return folded(names).str.replace(r"(^|\|)0+(\d)", r"\1\2", regex=True)
