"""Villages and facilities: points with ids, from a table or a vector file."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyproj
import shapely

from geoforest._errors import Faults, InputError, counted, some, warn
from geoforest.io._coordinates import COORDINATE_ROLES, check_coordinates, find_coordinates, wrapped
from geoforest.io._crs import WGS84, transform
from geoforest.io._grid import Grid
from geoforest.io._table import Table, matches
from geoforest.io._tables import open_table
from geoforest.io._vectors import attributes, is_vector, read_vector, source_name

OTHER_IDS = ("id", "code", "osmid", "uid")
OTHER_NAMES = {
    "village_id": ("village", "villagename", "name"),
    "facility_id": ("facility", "facilityname", "name"),
    "zone_id": ("zone", "name", "shapename", "district", "province"),
}


@dataclass(frozen=True)
class Points:
    name: str
    ids: np.ndarray
    lon: np.ndarray
    lat: np.ndarray
    table: Table

    def __len__(self) -> int:
        return len(self.ids)

    def outside(self, grid: Grid, raster_name: str) -> InputError:
        """The error for when not one point meets a raster."""
        swapped = grid.holds(self.lat, np.clip(self.lon, -90, 90)).any()
        return InputError(
            f"{self.name}: every point lies outside {raster_name}, which covers {grid.describe_extent()}; "
            f"{self.ids[0]} is at longitude {self.lon[0]:.4f}, latitude {self.lat[0]:.4f}. "
            + (
                "Longitude and latitude look swapped: exchange the two columns."
                if swapped
                else "Use rasters that cover the points, and check that longitude and latitude are not swapped."
            )
        )

    def require_on(self, grid: Grid, raster_name: str) -> None:
        if not grid.holds(self.lon, self.lat).any():
            raise self.outside(grid, raster_name)
        self.report_off_grid(grid, raster_name)

    def report_off_grid(self, grid: Grid, raster_name: str) -> None:
        if (off := ~grid.holds(self.lon, self.lat)).any():
            warn(
                f"{self.name}: {off.sum():,} of {counted(len(self), 'point')} lie outside {raster_name}: "
                f"{some(self.ids[off], 200)}. Check their coordinates, or add tiles."
            )

    def report_strays(self, area: shapely.Geometry, drawn_on: Grid | pyproj.CRS, border_name: str) -> None:
        if isinstance(drawn_on, Grid):
            x, y = drawn_on.project(self.lon, self.lat)
        else:
            x, y = transform(self.lon, self.lat, WGS84, drawn_on)
        stray = ~shapely.intersects_xy(area, x, y)
        if stray.any():
            warn(
                f"{self.name}: {stray.sum():,} of {counted(len(self), 'point')} lie outside the border {border_name}: "
                f"{some(self.ids[stray], 200)}. Check their coordinates."
            )


def read_points(
    source: Any,
    label: str,
    id_role: str,
    *,
    where: Mapping[str, tuple[str, ...]] | None = None,
    columns: Mapping[str, str] | None = None,
    crs: Any = None,
    encoding: str | None = None,
) -> Points:
    faults = Faults()
    table, position = _located(source, label, (id_role,), faults, where, columns, crs, encoding)
    ids = faults.attempt(read_ids, table, id_role)
    faults.stop_if_any()
    return Points(table.name, ids, wrapped(position[0]), position[1], table)


def read_positions(
    source: Any, label: str, *, columns: Mapping[str, str] | None = None, crs: Any = None, encoding: str | None = None
) -> pd.DataFrame:
    """The lon and lat of points that need no ids."""
    faults = Faults()
    _, position = _located(source, label, (), faults, None, columns, crs, encoding)
    faults.stop_if_any()
    return pd.DataFrame({"lon": wrapped(position[0]), "lat": position[1]})


def _located(
    source: Any,
    label: str,
    roles: tuple[str, ...],
    faults: Faults,
    where: Mapping[str, tuple[str, ...]] | None,
    columns: Mapping[str, str] | None,
    crs: Any,
    encoding: str | None,
) -> tuple[Table, tuple[np.ndarray, np.ndarray]]:
    if not is_vector(source):
        table = open_table(source, label, (*roles, *COORDINATE_ROLES), columns=columns, encoding=encoding)
        table = table.rows(matches(table, where))
        return table, faults.attempt(_coordinates, table, crs)
    name = source_name(source, label)
    frame = read_vector(source, label, "point", crs=crs, encoding=encoding)
    if frame.empty:
        raise InputError(f"{name}: holds no features. Export it again.")
    table = attributes(frame, name, columns)
    keep = matches(table, where)
    table = table.rows(keep)
    return table, faults.attempt(_positions, frame.geometry.to_numpy()[keep], table)


def _coordinates(table: Table, crs: Any) -> tuple[np.ndarray, np.ndarray]:
    found = find_coordinates(table, crs)
    if found is None:
        raise table.lacks("lon", "lat")
    check_coordinates(table, found)
    return found.lon, found.lat


def _positions(shapes: np.ndarray, table: Table) -> tuple[np.ndarray, np.ndarray]:
    if (missing := shapely.is_missing(shapes) | shapely.is_empty(shapes)).any():
        raise InputError(
            f"{table.name}: feature {some(table.cells.index[missing])} has no position. Place or remove it."
        )
    if extended := int((shapely.get_num_coordinates(shapes) > 1).sum()):
        warn(f"{table.name}: {counted(extended, 'feature')} with a line or an outline stand as a point on each.")
    points = shapely.point_on_surface(shapely.make_valid(shapes))
    return shapely.get_x(points), shapely.get_y(points)


def read_ids(table: Table, role: str) -> np.ndarray:
    """An id column, which must be unique; failing that, names if they are; failing that, row numbers."""
    column = table.find(role, also=OTHER_IDS)
    # A new shapefile has an id field, which is often left empty.
    if column is not None and (table.keys[column] != "id" or (table.text(column) != "").any()):
        ids = table.ids(column)
        table.refuse_repeats(ids, column)
        return ids.to_numpy(object)
    column = table.named(*OTHER_NAMES[role])
    names = pd.Series([""]) if column is None else table.text(column)
    if names.is_unique and (names != "").all():
        return names.to_numpy(object)
    warn(
        f"{table.name}: no column of ids or of unique names, so the {table.row_word} numbers serve as {role}. "
        f"To use a column, give --columns {role}=NAME."
    )
    return table.cells.index.astype(str).to_numpy(object)
