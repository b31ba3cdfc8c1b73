"""Villages and facilities: points with ids, from a table or a vector file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely

from geoforest._errors import Faults, InputError, SettingNeededError, counted, some, warn
from geoforest.io import _values as values
from geoforest.io._crs import WGS84, label_fault, parse_crs, transform
from geoforest.io._grid import Grid
from geoforest.io._table import Table, matches
from geoforest.io._tables import open_table
from geoforest.io._vectors import attributes, is_vector, read_vector, source_name

COORDINATE_ROLES = ("lon", "lat", "x", "y")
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

    def report_strays(self, area: shapely.Geometry, area_crs: Any, border_name: str) -> None:
        stray = ~shapely.intersects_xy(area, *transform(self.lon, self.lat, WGS84, area_crs))
        if stray.any():
            warn(
                f"{self.name}: {stray.sum():,} of {counted(len(self), 'point')} lie outside the border {border_name}: "
                f"{some(self.ids[stray], 200)}. Check their coordinates."
            )


@dataclass(frozen=True)
class Coordinates:
    """A table's two columns of coordinates, in degrees. NaN where a cell is unreadable."""

    lon_column: int
    lat_column: int
    lon: np.ndarray
    lat: np.ndarray


def find_coordinates(table: Table, crs: Any) -> Coordinates | None:
    """Longitude and latitude by their names, else x and y in `crs`."""
    columns = table.find("lon"), table.find("lat")
    named_degrees = None not in columns
    if not named_degrees:
        columns = table.find("x"), table.find("y")
    if columns[0] is None or columns[1] is None:
        return None
    x, y = values.degrees(table.cells[columns[0]], "EW"), values.degrees(table.cells[columns[1]], "NS")
    in_degrees = (np.abs(x) <= 360) & (np.abs(y) <= 360)
    if named_degrees and (crs is None or (in_degrees.sum() >= len(table) / 2 and parse_crs(crs).is_projected)):
        return Coordinates(columns[0], columns[1], x, y)
    if crs is None:
        raise SettingNeededError(
            f"{table.name}: '{table.header[columns[0]]}' and '{table.header[columns[1]]}' have no CRS (coordinate "
            "reference system). Give --crs, such as EPSG:4326 for degrees or EPSG:32648 for UTM zone 48N."
        )
    crs = parse_crs(crs)
    if crs.is_projected:
        x, y = (table.signed_numbers(table.cells[column]) for column in (columns[0], columns[1]))
    if (read := np.isfinite(x + y)).any():
        middle = float(np.median(x[read])), float(np.median(y[read]))
        if fault := label_fault(crs, (*middle, *middle)):
            raise InputError(f"{table.name}: {fault}. Correct --crs or the columns.")
    # Only the cell that is unreadable is to blame, not its partner.
    lon, lat = (
        np.where(read, degrees, own * 0) for degrees, own in zip(transform(x, y, crs, WGS84), (x, y), strict=True)
    )
    return Coordinates(columns[0], columns[1], lon, lat)


def check_coordinates(table: Table, found: Coordinates, rows: np.ndarray | bool = True) -> None:
    """Refuse the table unless these rows have a position."""
    faults = Faults()
    remedy = "Correct it, or remove the row."
    beyond = "Longitude and latitude may be swapped; if these are metres, give --crs."
    for column, degrees, word, limit in (
        (found.lon_column, found.lon, "longitude", 360),
        (found.lat_column, found.lat, "latitude", 90),
    ):
        faults.attempt(table.refuse, rows & np.isnan(degrees), column, f"a {word}", remedy)
        faults.attempt(table.refuse, rows & (np.abs(degrees) > limit), column, f"a possible {word}", beyond)
    faults.stop_if_any()


def wrapped(lon: np.ndarray) -> np.ndarray:
    return np.where(np.abs(lon) > 180, (lon + 180) % 360 - 180, lon)


def read_points(
    source: Any,
    label: str,
    id_role: str,
    *,
    where: Mapping[str, Sequence[str] | str] | None = None,
    columns: Mapping[str, str] | None = None,
    crs: Any = None,
    encoding: str | None = None,
) -> Points:
    faults = Faults()
    if is_vector(source):
        name = source_name(source, label)
        frame = read_vector(source, label, "point", crs=crs, encoding=encoding)
        if frame.empty:
            raise InputError(f"{name}: holds no features. Export it again.")
        table = attributes(frame, name, columns)
        keep = matches(table, where)
        table = table.rows(keep)
        position = faults.attempt(_positions, frame.geometry.to_numpy()[keep], table)
    else:
        table = open_table(source, label, (id_role, *COORDINATE_ROLES), columns=columns, encoding=encoding)
        table = table.rows(matches(table, where))
        position = faults.attempt(_coordinates, table, crs)
    ids = faults.attempt(read_ids, table, id_role)
    faults.stop_if_any()
    return Points(table.name, ids, wrapped(position[0]), position[1], table)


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
    # KML gives every feature an id field, which is mostly left empty.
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
