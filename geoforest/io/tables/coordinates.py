"""The columns of a table that hold positions."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyproj

from geoforest._core.crs import WGS84, label_fault, parse_crs, transform
from geoforest._core.errors import Faults, InputError, SettingNeededError, some, warn
from geoforest._core.facts import describe, describe_column, describe_values
from geoforest._core.inputs import CrsInput
from geoforest.io.tables import values
from geoforest.io.tables.columns import USUAL_NAMES, name_key
from geoforest.io.tables.table import Table

COORDINATE_ROLES = ("lon", "lat", "x", "y")
_HEMISPHERE_WORDS = {"NS": ["N", "S", "NORTH", "SOUTH"], "EW": ["E", "W", "EAST", "WEST"]}
_ROWS_SAMPLED = 5000
_HEMISPHERE_NAME = re.compile(r"^(n(or)?s|e(or)?w)|hem|^(lat|lon).*(ns|ew|dir|ref|ind)")
_NUMBER = r"[-+]?\d{1,5}(?:\.\d+)?(?:[eE]-?\d+)?"
_DEGREES = r"[-+]?\d{1,3}\.\d+"
# ODK's geopoint: latitude, longitude, and perhaps altitude and accuracy.
_GEOPOINT = rf"(?P<lat>{_DEGREES}) +(?P<lon>{_DEGREES})(?: +{_NUMBER}){{0,2}}"
_WELL_KNOWN_POINT = rf"(?i:POINT) ?Z? ?\((?P<lon>{_NUMBER}) +(?P<lat>{_NUMBER})(?: +{_NUMBER})?\)"
_ANY_PAIR = rf"[(\[]?{_DEGREES}[,;] ?{_DEGREES}.*"
_FINE_NUMBER = r"-?\d{1,3}[.,]\d{3,}|\d{6,7}(?:[.,]\d+)?"  # degrees, or UTM metres
_POSITION_KEYS = frozenset(name for role in COORDINATE_ROLES for name in USUAL_NAMES[role])
_POSITION_WORD = re.compile(
    r"(?<![a-z])(?:lat|lon|lng|latlon|latlong|utm|wkt|geom|geometry|coords?)(?![a-z])|latitud|longitud(?!inal)|easting"
    r"|northing|geo(?:point|trace|shape|location)|coord(?:inates?|onn|enad)|koordinat"
)
# What a form writes beside the latitude and longitude of a geopoint.
_GEOPOINT_PART = re.compile(r"(?i)(.+)(?:altitude|accuracy|precision)")


@dataclass(frozen=True)
class Coordinates:
    """A table's two columns of coordinates, in degrees. NaN where a cell is unreadable."""

    lon_column: int
    lat_column: int
    lon: np.ndarray
    lat: np.ndarray
    crs: str = "EPSG:4326"
    """That of the cells."""


def find_coordinates(table: Table, crs: CrsInput | None) -> Coordinates | None:
    """Longitude and latitude by their names, else x and y in `crs`, else a column of geopoints."""
    x_column = table.find("lon")
    y_column = table.find("lat")
    named_degrees = x_column is not None and y_column is not None
    if x_column is None and y_column is None:  # beside a lone latitude, x and y are more likely an accelerometer's
        x_column = table.find("x")
        y_column = table.find("y")
    if x_column is None and y_column is None:
        return _only_geopoints(table)
    if x_column is None or y_column is None:
        return None
    if x_column == y_column:
        return _geopoints(table, x_column)

    x = _degrees(table, x_column, "EW")
    y = _degrees(table, y_column, "NS")
    mostly_degrees = ((np.abs(x) <= 360) & (np.abs(y) <= 360)).sum() >= len(table) / 2
    # A projected `crs` may be meant for another input, so it does not apply to degrees that are named as such.
    if named_degrees and (crs is None or (mostly_degrees and parse_crs(crs).is_projected)):
        return Coordinates(x_column, y_column, x, y)
    if crs is None:
        raise SettingNeededError(
            f"{table.name}: '{table.header[x_column]}' and '{table.header[y_column]}' have no CRS (coordinate "
            "reference system). Give --crs, such as EPSG:4326 for degrees or EPSG:32648 for UTM zone 48N."
        )
    crs = parse_crs(crs)
    if crs.is_projected:
        # Read together, so that 1.670.123 shows 612.345 to be in thousands too.
        both = pd.concat([table.cells[x_column], table.cells[y_column]], ignore_index=True)
        x, y = table.signed_numbers(both).reshape(2, -1)
    lon, lat = _to_wgs84(x, y, crs, table.name)
    return Coordinates(x_column, y_column, lon, lat, crs.to_string())


def _to_wgs84(x: np.ndarray, y: np.ndarray, crs: pyproj.CRS, name: str) -> tuple[np.ndarray, np.ndarray]:
    """Longitude and latitude, once the middle of the points is seen to fit `crs`."""
    read = np.isfinite(x + y)
    if read.any():
        middle_x = float(np.median(x[read]))
        middle_y = float(np.median(y[read]))
        if fault := label_fault(crs, (middle_x, middle_y, middle_x, middle_y)):
            raise InputError(f"{name}: {fault}. Correct --crs or the columns.")
    lon, lat = transform(x, y, crs, WGS84)
    # Only the cell that is unreadable is to blame, so it stays NaN and its partner becomes 0.
    return np.where(read, lon, x * 0), np.where(read, lat, y * 0)


def is_metadata_or_position(table: Table, column: int) -> bool:
    """Whether a column is a form's metadata or part of a position, and so says who answered and not what.

    >>> from geoforest.io.tables.table import table_from_frame
    >>> answers = {"_uuid": "a1", "home": "14.7 105.8 120 5", "house_lat": 14.7, "latrine": "yes", "long_trips": 2}
    >>> table = table_from_frame(pd.DataFrame([answers]), "")
    >>> [is_metadata_or_position(table, column) for column in range(5)]
    [True, True, True, False, False]
    """
    name = table.header[column]
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold()
    if column in table.metadata or table.question_keys[column] in _POSITION_KEYS or _POSITION_WORD.search(words):
        return True
    if any(name_key(table.renamed.get(role, "")) == table.keys[column] != "" for role in COORDINATE_ROLES):
        return True
    part = _GEOPOINT_PART.fullmatch(name)
    if part and name_key(part[1] + "latitude") in table.keys:
        return True
    is_fine_degrees = re.search(r"(?<![a-z])(?:long|gps|[xy])(?![a-z])", words) and _holds(table, column, _FINE_NUMBER)
    return bool(is_fine_degrees) or _holds(table, column, _GEOPOINT + "(?:;.*)?", _WELL_KNOWN_POINT, _ANY_PAIR)


def _holds(table: Table, column: int, *patterns: str) -> bool:
    """Whether most of a column's filled cells have one of these forms."""
    cells = values.as_text(table.cells[column].head(_ROWS_SAMPLED))
    cells = cells[cells != ""]
    return any(cells.str.fullmatch(pattern).sum() > len(cells) / 2 for pattern in patterns)


def _only_geopoints(table: Table) -> Coordinates | None:
    """The positions in the one column whose cells each hold a longitude and a latitude, if there is one."""
    columns = [
        column
        for column in range(len(table.header))
        if column not in table.metadata and _holds(table, column, _GEOPOINT, _WELL_KNOWN_POINT)
    ]
    if len(columns) > 1:
        first = table.header[columns[0]]
        raise SettingNeededError(
            f"{table.name}: the columns {some(repr(table.header[column]) for column in columns)} each hold positions. "
            f"Name one: --columns lon={first},lat={first}"
        )
    return _geopoints(table, columns[0]) if columns else None


def _geopoints(table: Table, column: int) -> Coordinates:
    describe_column(table.name, "lon and lat", table.header[column])
    pattern = _WELL_KNOWN_POINT if _holds(table, column, _WELL_KNOWN_POINT) else _GEOPOINT
    parts = values.as_text(table.cells[column]).str.extract(f"^{pattern}$").fillna("")
    return Coordinates(column, column, values.floats(parts["lon"]), values.floats(parts["lat"]))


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
    describe_values(table.name, "lon", found.lon, unit="degrees")
    describe_values(table.name, "lat", found.lat, unit="degrees")
    describe(table.name, crs=found.crs)


def wrapped(lon: np.ndarray) -> np.ndarray:
    """Longitudes from -180 to 180."""
    return np.where(np.abs(lon) > 180, (lon + 180) % 360 - 180, lon)


def _degrees(table: Table, column: int, hemispheres: str) -> np.ndarray:
    """Degrees, with any hemisphere that another column or the header gives. `hemispheres` is "NS" or "EW".

    Negative and marked S is south; negative and marked N is unreadable.
    """
    degrees = values.degrees(table.cells[column], hemispheres)
    positive, negative = tuple(hemispheres)
    beside = _hemisphere_column(table, column, hemispheres)
    if beside is None:
        word = "south" if negative == "S" else "west"
        is_in_name = re.search(rf"(?i)[(\[°_ ]({negative}|{word})[)\]]?$", table.header[column])
        return -np.abs(degrees) if is_in_name else degrees
    letters = values.as_text(table.cells[beside]).str.upper().str[:1].to_numpy(str)
    stands_as_written = (letters == "") | ((letters == positive) & (degrees >= 0))
    return np.select([letters == negative, stands_as_written], [-np.abs(degrees), degrees], np.nan)


def _hemisphere_column(table: Table, degrees_column: int, hemispheres: str) -> int | None:
    """Known by its letters and its name together: a lone S may also be a size, or a yes."""
    negative = hemispheres[-1]
    for column, key in enumerate(table.keys):
        has_name = _HEMISPHERE_NAME.search(key)
        if column == degrees_column or not (has_name or column == degrees_column + 1):
            continue
        cells = values.as_text(table.cells[column].head(_ROWS_SAMPLED))
        if values.has_only_digits(cells):
            continue
        cells = cells.str.upper()
        has_letters = cells[cells != ""].isin(_HEMISPHERE_WORDS[hemispheres]).mean() > 0.5
        if has_letters and has_name:
            return column
        if has_letters and cells.str.startswith(negative).any():
            warn(
                f"{table.name}: column '{table.header[column]}' is not used. If it is the hemisphere, name it "
                f"{'/'.join(hemispheres)}."
            )
    return None
