"""The columns of a table that hold positions."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from geoforest._core.crs import WGS84, label_fault, parse_crs, transform
from geoforest._core.errors import Faults, InputError, SettingNeededError, some, warn
from geoforest._core.facts import describe, describe_column, describe_values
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


def find_coordinates(table: Table, crs: Any) -> Coordinates | None:
    """Longitude and latitude by their names, else x and y in `crs`, else a column of geopoints."""
    columns = table.find("lon"), table.find("lat")
    named_degrees = None not in columns
    if columns == (None, None):  # beside a lone latitude, x and y are more likely an accelerometer's
        columns = table.find("x"), table.find("y")
    if columns == (None, None):
        return _only_geopoints(table)
    if columns[0] is None or columns[1] is None:
        return None
    if columns[0] == columns[1]:
        return _geopoints(table, columns[0])
    x, y = _degrees(table, columns[0], "EW"), _degrees(table, columns[1], "NS")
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
        # Read together, so that 1.670.123 shows 612.345 to be in thousands too.
        both = pd.concat([table.cells[columns[0]], table.cells[columns[1]]], ignore_index=True)
        x, y = table.signed_numbers(both).reshape(2, -1)
    if (read := np.isfinite(x + y)).any():
        middle = float(np.median(x[read])), float(np.median(y[read]))
        if fault := label_fault(crs, (*middle, *middle)):
            raise InputError(f"{table.name}: {fault}. Correct --crs or the columns.")
    # Only the cell that is unreadable is to blame, not its partner.
    lon, lat = (
        np.where(read, degrees, own * 0) for degrees, own in zip(transform(x, y, crs, WGS84), (x, y), strict=True)
    )
    return Coordinates(columns[0], columns[1], lon, lat, crs.to_string())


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
    return np.where(np.abs(lon) > 180, (lon + 180) % 360 - 180, lon)


def _degrees(table: Table, column: int, hemispheres: str) -> np.ndarray:
    """Degrees, with any hemisphere that another column or the header gives.

    Negative and marked S is south; negative and marked N is unreadable.
    """
    degrees = values.degrees(table.cells[column], hemispheres)
    positive, negative = hemispheres[0], hemispheres[1]
    if (beside := _hemisphere_column(table, column, hemispheres)) is not None:
        letters = values.as_text(table.cells[beside]).str.upper().str[:1].to_numpy(str)
    else:
        named = re.search(
            rf"(?i)[(\[°_ ]({negative}|{'south' if negative == 'S' else 'west'})[)\]]?$", table.header[column]
        )
        letters = np.full(len(table), negative if named else "")
    sound = (letters == "") | ((letters == positive) & (degrees >= 0))
    return np.where(letters == negative, -np.abs(degrees), np.where(sound, degrees, np.nan))


def _hemisphere_column(table: Table, degrees_column: int, hemispheres: str) -> int | None:
    """Known by its letters and its name together: a lone S may also be a size, or a yes."""
    for column, key in enumerate(table.keys):
        named = _HEMISPHERE_NAME.search(key)
        if column != degrees_column and (named or column == degrees_column + 1):
            cells = values.as_text(table.cells[column].head(_ROWS_SAMPLED)).str.upper()
            if cells[cells != ""].isin(_HEMISPHERE_WORDS[hemispheres]).mean() > 0.5:
                if named:
                    return column
                if cells.str.startswith(hemispheres[1]).any():
                    warn(
                        f"{table.name}: column '{table.header[column]}' is not used. If it is the hemisphere, name it "
                        f"{'/'.join(hemispheres)}."
                    )
    return None
