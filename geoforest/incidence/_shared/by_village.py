"""Tables of numbers by village, and perhaps by year and month, as one stage hands them to the next."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from geoforest._core.errors import InputError, some
from geoforest._core.options import ReadingOptions
from geoforest.io.tables.answers import read_categories, read_numbers
from geoforest.io.tables.table import Table
from geoforest.io.vectors.layers import open_attributes

# Other names for the column village_id.
CLEAR_IDS = ("village", "zone_id", "zone_code")
VAGUE_IDS = ("id", "code")


def open_villages(options: ReadingOptions, key: str, roles: Iterable[str] = ()) -> Table:
    """The input of this name, as a table or as the attributes of a layer. Positions are not needed."""
    return open_attributes(
        getattr(options, key), key, "point", ("village_id", "zone_id", *roles), **options.reading(key)
    )


def village_column(table: Table) -> int:
    """The column that holds the ids of the villages or zones."""
    column = table.find("village_id", also=(*CLEAR_IDS, *VAGUE_IDS))
    if column is None:
        raise table.lacks("village_id")
    return column


def by_village(
    table: Table, keys: Sequence[str] = (), needed: Sequence[str] = (), optional: Sequence[str] = ()
) -> pd.DataFrame:
    """The numbers in the `needed` columns, and in those of the `optional` ones that the table has.

    They are indexed by village_id and the numeric `keys`, which together must be unique.
    """
    column = village_column(table)
    found: dict[str, Any] = {"village_id": table.ids(column)}
    for key in keys:
        found[key] = read_key(table, key)
    repeated = pd.DataFrame(found).duplicated(keep=False)
    expected = f"given once for each {some(keys)}" if keys else "given once"
    table.refuse(repeated, column, expected, "Keep one row of each.")
    for name in [*needed, *optional]:
        value_column = table.require(name) if name in needed else table.find(name)
        if value_column is not None:
            found[name] = read_numbers(table, value_column)
    return pd.DataFrame(found).set_index(["village_id", *keys])


def read_key(table: Table, role: str) -> np.ndarray:
    """A year, a month or another number that every row must have."""
    column = table.require(role)
    if role == "year":
        return table.years(column)
    return table.months(column) if role == "month" else table.numbers(column)


def read_regions(table: Table) -> pd.Series | None:
    """Each village's region, if the table has them."""
    column = table.find("region")
    if column is None:
        return None
    regions = read_categories(table, column)
    table.refuse(regions.isna(), column, "a region", "Fill it in.")
    return regions.set_axis(by_village(table).index)


def read_districts_of_rows(table: Table) -> pd.Series:
    """Missing where the cell is empty. With a column of provinces they are written `province|district`."""
    districts = read_categories(table, table.require("district"))
    province = table.find("province")
    if province is None:
        return districts
    return read_categories(table, province).fillna("") + "|" + districts


def read_districts(table: Table) -> pd.Series | None:
    """Each village's district, if the table has them."""
    if table.find("district") is None:
        return None
    return read_districts_of_rows(table).set_axis(by_village(table).index)


def read_populations(options: ReadingOptions) -> pd.Series:
    """By village, and by year if the table has years."""
    table = open_villages(options, "population", ("year", "population"))
    keys = () if table.find("year") is None else ("year",)
    people = by_village(table, keys, needed=["population"])["population"]
    table.refuse(people < 0, table.require("population"), "0 or more", "Correct it.")
    return people


def refuse_unrelated(ids: Iterable[str], known: Iterable[str], name: str, other: str) -> None:
    """Refuse the input `name` if none of its `ids` is among those `known` from the `other` input."""
    ids = sorted(set(ids))
    known = sorted(set(known))
    if not set(ids) & set(known):
        raise InputError(
            f"{name}: none of its villages ({some(ids, 3)}) is in {other} ({some(known, 3)}). Use the same ids in both."
        )
