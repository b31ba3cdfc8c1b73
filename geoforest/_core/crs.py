"""Every decision about coordinate reference systems. Coordinates are always x (longitude) first."""

import functools
import math
from typing import Any

import numpy as np
import pyproj

from geoforest._core.errors import InputError
from geoforest._core.inputs import CrsInput

WGS84 = pyproj.CRS.from_epsg(4326)
GEOD = pyproj.Geod(ellps="WGS84")
Bounds = tuple[float, float, float, float]
"""West, south, east, north."""

# Beyond this distance from its central meridian a UTM zone stretches lengths by over 0.5%.
_UTM_REACH_DEG = 6
_UTM_ZONE_WIDTH_DEG = 6
_UTM_HIGHEST_LATITUDE = 84
# A zone's EPSG code is one of these plus its number.
_UTM_NORTH = 32600
_UTM_SOUTH = 32700
_LONGEST_BENT_CHORD_M = 30_000


def parse_crs(value: CrsInput) -> pyproj.CRS:
    """The horizontal part of any CRS that pyproj understands."""
    try:
        return pyproj.CRS.from_user_input(value).to_2d()
    except pyproj.exceptions.CRSError:
        raise InputError(
            f"'{str(value)[:80]}' is not a coordinate reference system. Give --crs as a code such as EPSG:32648."
        ) from None


@functools.lru_cache(maxsize=64)
def _transformer(source: str, target: str) -> pyproj.Transformer | None:
    """None if the two are the same. They are given by their `srs`, as comparing or hashing a CRS itself is slow."""
    if pyproj.CRS(source) == pyproj.CRS(target):
        return None
    return pyproj.Transformer.from_crs(source, target, always_xy=True)


def transform(x: Any, y: Any, source: pyproj.CRS, target: pyproj.CRS) -> tuple[np.ndarray, np.ndarray]:
    """Coordinates in another CRS. They are infinite where the projection does not reach."""
    x = np.asarray(x, float)
    y = np.asarray(y, float)
    if x.size == 0 or (transformer := _transformer(source.srs, target.srs)) is None:
        return x, y
    if x.size == 1:  # pyproj would take a one-element array for a scalar, with a warning
        new_x, new_y = transformer.transform(x.item(), y.item())
        return np.full(x.shape, new_x), np.full(y.shape, new_y)
    return transformer.transform(x, y)


def transform_bounds(bounds: Bounds, source: pyproj.CRS, target: pyproj.CRS) -> Bounds:
    """In degrees, bounds that cross the 180th meridian run on past 180."""
    transformer = _transformer(source.srs, target.srs)
    if transformer is None:
        return bounds
    west, south, east, north = transformer.transform_bounds(*bounds)
    if east < west and target.is_geographic:
        east += 360
    return west, south, east, north


def central_meridian(crs: pyproj.CRS) -> float:
    """The longitude at the middle of a projection. A map of the world is cut open opposite to it."""
    if crs.is_bound and crs.source_crs is not None:  # a projection that is wrapped in a shift of datum
        crs = crs.source_crs
    projection = crs.coordinate_operation
    if projection is None:
        return 0.0
    for parameter in projection.params:
        if parameter.name.lower().startswith("longitude of"):
            return math.degrees(float(parameter.value) * parameter.unit_conversion_factor)
    return 0.0


@functools.lru_cache(maxsize=64)
def world_width(crs: pyproj.CRS) -> float | None:
    """After how much of x the map repeats itself. Only degrees and cylindrical projections, such as Mercator, do.

    >>> world_width(WGS84), round(world_width(pyproj.CRS(3857))), world_width(pyproj.CRS(32648))
    (360.0, 40075017, None)
    """
    if crs.is_geographic:
        return 360.0
    if not crs.is_projected:
        return None
    # In a cylindrical projection, a quarter of the way round the world has the same x at every latitude.
    lon = central_meridian(crs) + np.array([0, 90, 90])
    (middle, on_equator, further_north), _ = transform(lon, [0, 0, 45], crs.geodetic_crs or WGS84, crs)
    if np.isfinite(on_equator) and math.isclose(on_equator, further_north):
        return float(4 * (on_equator - middle))
    return None


def could_be_degrees(bounds: Bounds) -> bool:
    west, south, east, north = bounds
    return west >= -181 and east <= 361 and south >= -91 and north <= 91


def label_fault(crs: pyproj.CRS, bounds: Bounds, *, in_degrees: bool | None = None) -> str | None:
    """What is wrong with a CRS, judged by the coordinates that it labels. None if nothing is.

    Give `in_degrees` where more than the bounds show whether the coordinates are degrees.
    """
    west, south, east, north = bounds
    extent = f"x {west:.7g} to {east:.7g}, y {south:.7g} to {north:.7g}"
    if in_degrees is None:
        in_degrees = could_be_degrees(bounds)
    if not (crs.is_geographic or crs.is_projected):
        return f"its CRS '{crs.name}' is not tied to the Earth"
    if crs.is_projected and in_degrees:
        return f"its CRS is mislabelled: it says {crs.name}, but the coordinates ({extent}) are degrees"
    if crs.is_geographic and not could_be_degrees(bounds):
        if could_be_degrees((south, west, north, east)):
            return f"longitude and latitude look swapped ({extent})"
        return f"its CRS is mislabelled: it says {crs.name}, in degrees, but the coordinates ({extent}) are not"
    return None


def local_crs(lon: np.ndarray, lat: np.ndarray) -> pyproj.CRS:
    """A plane in metres for some points: their UTM zone, or an equidistant one if they range far beyond it."""
    # The lower median is one of the points, whereas the mean of 179 and -179 is on the other side of the world.
    middle_lon = float(np.quantile(lon, 0.5, method="lower"))
    middle_lat = float(np.quantile(lat, 0.5, method="lower"))
    zone = int((middle_lon + 180) // _UTM_ZONE_WIDTH_DEG) % 60 + 1
    zone_meridian = (zone - 0.5) * _UTM_ZONE_WIDTH_DEG - 180
    from_meridian = np.abs((lon - zone_meridian + 180) % 360 - 180)
    if from_meridian.max() <= _UTM_REACH_DEG and abs(middle_lat) <= _UTM_HIGHEST_LATITUDE:
        hemisphere = _UTM_NORTH if middle_lat >= 0 else _UTM_SOUTH
        return named_crs(f"EPSG:{hemisphere + zone}")
    return pyproj.CRS(proj="aeqd", lon_0=round(middle_lon, 2), lat_0=round(middle_lat, 2), datum="WGS84")


@functools.lru_cache(maxsize=256)
def named_crs(srs: str) -> pyproj.CRS:
    """The CRS that has this `srs`. Many loggers share one, and each search of PROJ's database takes time."""
    return pyproj.CRS(srs)


def earth_centred(lon: Any, lat: Any) -> np.ndarray:
    """Points on the ellipsoid in metres, one per row. Straight lines between them are geodesic to 1 mm at 10 km."""
    lon = np.radians(lon)
    lat = np.radians(lat)
    sine = np.sin(lat)
    normal = GEOD.a / np.sqrt(1 - GEOD.es * sine**2)
    from_axis = normal * np.cos(lat)
    x = from_axis * np.cos(lon)
    y = from_axis * np.sin(lon)
    z = normal * (1 - GEOD.es) * sine
    return np.stack([x, y, z], axis=-1)


def distance_m(lon: Any, lat: Any, other_lon: Any, other_lat: Any) -> np.ndarray:
    """Geodesic distances between arrays that broadcast."""
    together = np.broadcast_arrays(lon, lat, other_lon, other_lat)
    lon, lat, other_lon, other_lat = (np.array(values, float) for values in together)
    if lon.size == 1:  # pyproj would take a one-element array for a scalar, with a warning
        _, _, one_distance = GEOD.inv(lon.item(), lat.item(), other_lon.item(), other_lat.item())
        return np.full(lon.shape, one_distance)
    _, _, distances = GEOD.inv(lon, lat, other_lon, other_lat)
    return distances


def mostly_short_distance_m(
    lon: np.ndarray, lat: np.ndarray, other_lon: np.ndarray, other_lat: np.ndarray
) -> np.ndarray:
    """As `distance_m` to a thousandth of a millimetre, and five times as fast on tracks.

    A short line is its chord, bent as the ellipsoid bends in its direction. The other points may be a single one.
    """
    points = earth_centred(lon, lat)
    others = earth_centred(other_lon, other_lat)
    squares = (points - others) ** 2
    chord_m = np.sqrt(np.einsum("ij->i", squares))  # unlike `@`, einsum adds every row in the same order
    # For the surface x'Ax = 1 and a unit direction d, the curvature at x is d'Ad / |Ax|.
    diagonal = 1 / np.array([GEOD.a, GEOD.a, GEOD.b]) ** 2
    steepness = np.sqrt(np.einsum("ij,j->i", ((points + others) / 2) ** 2, diagonal**2))
    with np.errstate(invalid="ignore", divide="ignore"):  # for points that coincide, or lie opposite
        turn = np.einsum("ij,j->i", squares, diagonal) / (steepness * chord_m)
    distances = np.where(chord_m > 0, chord_m * (1 + turn**2 / 24), chord_m)
    is_long = chord_m > _LONGEST_BENT_CHORD_M
    if is_long.any():
        ends = np.broadcast_arrays(lon, lat, other_lon, other_lat)
        distances[is_long] = distance_m(*(values[is_long] for values in ends))
    return distances


def ring(lon: float, lat: float, radius_m: float, vertices: int) -> tuple[np.ndarray, np.ndarray]:
    """Points at a geodesic distance from a centre, anticlockwise from north."""
    azimuths = -360 * np.arange(vertices) / vertices
    ring_lon, ring_lat, _ = GEOD.fwd(
        np.full(vertices, lon), np.full(vertices, lat), azimuths, np.full(vertices, radius_m)
    )
    return ring_lon, ring_lat
