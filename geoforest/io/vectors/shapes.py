"""Roads, barriers, borders and zones: lines and polygons, repaired and in the CRS that the work needs."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyproj
import shapely

from geoforest._core.errors import Faults, InputError, counted, some, warn
from geoforest._core.grid import Grid
from geoforest.io.tables.table import Table, table_from_frame
from geoforest.io.vectors.antimeridian import crs_of, made_whole, placed
from geoforest.io.vectors.features import read_features
from geoforest.io.vectors.files import Kind
from geoforest.io.vectors.filters import Where, meets_filter
from geoforest.io.vectors.osm import is_osm
from geoforest.io.vectors.points import Points, read_ids

_DIMENSION = {"point": 0, "line": 1, "polygon": 2}


@dataclass(frozen=True)
class Shapes:
    table: Table
    """One row for each feature."""
    parts: np.ndarray
    """Valid single geometries."""
    feature: np.ndarray
    """The position in `table` of each part's feature."""

    def union(self) -> shapely.Geometry:
        area = shapely.union_all(self.parts)
        shapely.prepare(area)
        return area


@dataclass(frozen=True)
class Zones:
    name: str
    ids: np.ndarray
    polygons: np.ndarray
    table: Table


def read_shapes(
    source: Any,
    label: str,
    kinds: Sequence[Kind],
    to: Grid | pyproj.CRS,
    *,
    where: Where | None = None,
    tags: Sequence[str] = (),
    **reading: Any,
) -> Shapes:
    """Read the geometries of the given kinds. Features that have none are counted in a warning.

    Given a grid, they come in its CRS and in its own range of longitudes, which may run past 180. `tags` are the
    OpenStreetMap tags that the caller needs as columns. `reading` is columns, crs and encoding.
    """
    table, shapes = read_features(source, label, kinds, crs_of(to), tags=tags, only_tagged=[*(where or ())], **reading)
    return _single_shapes(table, shapes, meets_filter(table, where), label, kinds, to)


def read_filtered(
    sources: Sequence[Any],
    label: str,
    kinds: Sequence[Kind],
    to: Grid | pyproj.CRS,
    where: Where | None,
    **reading: Any,
) -> list[Shapes]:
    """Read several files under one filter. Each of its values must be in some file.

    A file that lacks the filter's columns, such as lakes beside rivers, is taken whole, with a warning.
    """
    if len(sources) == 1:
        return [read_shapes(sources[0], label, kinds, to, where=where, **reading)]
    faults = Faults()
    files = [
        faults.attempt(read_features, source, label, kinds, crs_of(to), only_tagged=[*(where or ())], **reading)
        for source in sources
    ]
    faults.stop_if_any()
    kept = _matches_in_any([table for table, _ in files], where or {})
    layers = []
    for source, (table, shapes), keep in zip(sources, files, kept, strict=True):
        if keep is None and not is_osm(source):
            warn(f"{table.name}: has no column {' or '.join(where or ())} to filter on, so all of it is {label}.")
            keep = np.ones(len(table), bool)
        if keep is None or (len(table) and not keep.any()):
            warn(f"{table.name}: no feature meets the filter, so it gives no {label}.")
        else:
            layers.append(faults.attempt(_single_shapes, table, shapes, keep, label, kinds, to))
    faults.stop_if_any()
    return layers


def _matches_in_any(tables: list[Table], where: Where) -> list[np.ndarray | None]:
    """The rows that meet the filter, as if the tables were one. None for a table that has none of its columns."""
    found = [
        {name: table.text(column) for name in where if (column := table.named(name)) is not None} for table in tables
    ]
    frames = [pd.DataFrame(cells, index=table.cells.index) for table, cells in zip(tables, found, strict=True)]
    together = table_from_frame(pd.concat(frames, ignore_index=True), some(table.name for table in tables))
    parts = np.split(meets_filter(together, where), np.cumsum([len(table) for table in tables])[:-1])
    return [keep if cells or not where else None for keep, cells in zip(parts, found, strict=True)]


def _single_shapes(
    table: Table, shapes: np.ndarray, keep: np.ndarray, label: str, kinds: Sequence[Kind], to: Grid | pyproj.CRS
) -> Shapes:
    name = table.name
    table = table.rows(keep)
    parts = made_whole(shapes[keep], crs_of(to))
    if (invalid := ~shapely.is_valid(parts) & ~shapely.is_missing(parts)).any():
        warn(f"{name}: repaired {counted(invalid.sum(), 'invalid geometry', 'invalid geometries')}.")
        parts[invalid] = shapely.make_valid(parts[invalid], method="structure")
    parts = placed(parts, to)
    found = some(sorted({part.geom_type for part in parts[:1000] if part is not None})) or "nothing"
    feature = np.arange(len(parts))
    while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        parts, owner = shapely.get_parts(parts, return_index=True)
        feature = feature[owner]
    wanted = np.isin(shapely.get_dimensions(parts), [_DIMENSION[kind] for kind in kinds]) & ~shapely.is_empty(parts)
    plural = " or ".join(f"{kind}s" for kind in kinds)
    if not wanted.any():
        raise InputError(f"{name}: {label} must be {plural}, and this holds {found}. Name another file or layer.")
    used, feature = np.unique(feature[wanted], return_inverse=True)
    if left_out := len(table) - len(used):
        warn(f"{name}: left out {counted(left_out, 'feature')} with no {plural}.")
    return Shapes(table.rows(np.isin(np.arange(len(table)), used)), parts[wanted], feature)


def read_zones(source: Any, to: Grid | pyproj.CRS, **reading: Any) -> Zones:
    shapes = read_shapes(source, "zones", ["polygon"], to, **reading)
    polygons = shapely.multipolygons(shapes.parts, indices=shapes.feature)
    return Zones(shapes.table.name, read_ids(shapes.table, "zone_id"), polygons, shapes.table)


def read_border(
    source: Any, to: Grid | pyproj.CRS, points: Sequence[Points | None], **reading: Any
) -> shapely.Geometry:
    """All the polygons of a file as one. Points that lie outside it are reported."""
    shapes = read_shapes(source, "border", ["polygon"], to, **reading)
    border = shapes.union()
    for each in points:
        if each is not None:
            each.report_strays(border, to, shapes.table.name)
    return border
