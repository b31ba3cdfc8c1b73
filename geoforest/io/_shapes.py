"""Roads, barriers, borders and zones: lines and polygons, repaired and in the CRS that the work needs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyproj
import shapely

from geoforest._errors import InputError, counted, some, warn
from geoforest.io._antimeridian import crs_of, made_whole, placed
from geoforest.io._grid import Grid
from geoforest.io._points import Points, read_ids
from geoforest.io._table import Table, matches
from geoforest.io._vectors import Kind, attributes, read_vector, source_name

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
    where: Mapping[str, tuple[str, ...]] | None = None,
    columns: Mapping[str, str] | None = None,
    crs: Any = None,
    encoding: str | None = None,
) -> Shapes:
    """Read the geometries of the given kinds. Features that have none are counted in a warning.

    Given a grid, they come in its CRS and in its own range of longitudes, which may run past 180.
    """
    name = source_name(source, label)
    frame = read_vector(source, label, kinds[0], to=crs_of(to), crs=crs, encoding=encoding)
    table = attributes(frame, name, columns)
    keep = matches(table, where)
    table = table.rows(keep)
    parts = made_whole(frame.geometry.to_numpy()[keep], crs_of(to))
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
