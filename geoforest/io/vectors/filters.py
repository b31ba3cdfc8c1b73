"""Filters on features, with what is known of OpenStreetMap's tags."""

from collections.abc import Mapping

import numpy as np

from geoforest._core.errors import some, warn
from geoforest.io.catalog import catalog_entry
from geoforest.io.tables.table import Table, matches

Where = Mapping[str, tuple[str, ...]]


def meets_filter(table: Table, where: Where | None) -> np.ndarray:
    """The rows that meet every condition. Of those on kinds of barrier, such as rivers and lakes, one is enough."""
    conditions = {name: _without_absent_kinds(table, name, values) for name, values in (where or {}).items()}
    barrier_tags = catalog_entry("openstreetmap")["barrier_tags"]
    alternatives = [name for name in conditions if name.lower() in barrier_tags]
    if len(alternatives) < 2:
        return matches(table, conditions)
    required = {name: values for name, values in conditions.items() if name not in alternatives}
    return np.logical_or.reduce([matches(table, required | {name: conditions[name]}) for name in alternatives])


def _without_absent_kinds(table: Table, name: str, values: tuple[str, ...]) -> tuple[str, ...]:
    """A district may have clinics and no hospital. Any other value that no row has is likely to be mistyped."""
    osm = catalog_entry("openstreetmap")
    if name.lower() not in (*osm["health_tags"], *osm["barrier_tags"], "fclass"):
        return values
    column = table.named(name)
    if column is None:
        return values
    present = set(table.text(column).str.casefold().unique())
    absent = [value for value in values if value.casefold() not in present]
    usual = {*osm["health_amenities"], *osm["barrier_kinds"]}
    if not absent or len(absent) == len(values) or any(value.casefold() not in usual for value in absent):
        return values
    warn(f"{table.name}: no feature has {some(map(repr, absent))} in column '{name}'. The other values are used.")
    return tuple(value for value in values if value not in absent)
