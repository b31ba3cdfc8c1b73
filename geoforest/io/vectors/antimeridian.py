"""Lines and polygons where the map is cut open: at 180 degrees, or at 0 on a grid that runs from 0 to 360.

Reprojection moves each corner alone. A shape across the cut then has corners at both ends of the map, and looks like a
belt round the world. Such a shape is first made whole, and then cut into pieces at the edge of the map that is in use.
"""

import math
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import numpy as np
import pyproj
import shapely
from shapely.geometry.base import BaseGeometry

from geoforest._core.crs import WGS84, central_meridian, transform, world_width
from geoforest._core.grid import Grid

_LEAP_SHARE = 5 / 6
"""A side longer than this share of the world, 300 degrees, is taken to go the short way round."""
TORN_WIDTH_M = 10_000_000
"""A shape that is wider than this in a projection is looked at for a leap."""
_SIDE_DEG = 0.01  # the cut is a curve in most projections
_HAIR_DEG = 1e-7  # keeps a corner on the cut at its own end of the map
_COLLECT_BY_DIMENSION: dict[int, Callable[..., Any]] = {
    0: shapely.multipoints,
    1: shapely.multilinestrings,
    2: shapely.multipolygons,
}

_Shapes = TypeVar("_Shapes", np.ndarray, BaseGeometry)


def reprojected(shapes: np.ndarray, source: pyproj.CRS, target: Grid | pyproj.CRS) -> np.ndarray:
    """Shapes in the CRS of `target`, whole and on its side of the world."""
    crs = crs_of(target)
    return placed(made_whole(_transformed(shapes, source, crs), crs), target)


def crs_of(target: Grid | pyproj.CRS) -> pyproj.CRS:
    return target.crs if isinstance(target, Grid) else target


def made_whole(shapes: np.ndarray, crs: pyproj.CRS) -> np.ndarray:
    """Mend the shapes that leap from one end of the map to the other.

    >>> made_whole(np.array([shapely.LineString([(179, 0), (-179, 0)])]), WGS84)[0].wkt
    'LINESTRING (179 0, 181 0)'
    """
    world = world_width(crs)
    if world is None:
        metres_per_unit = crs.axis_info[0].unit_conversion_factor
        too_wide = TORN_WIDTH_M / metres_per_unit
    else:
        too_wide = world * _LEAP_SHARE
    west, _, east, _ = shapely.bounds(shapes).T
    result = shapes.copy()
    for index in np.flatnonzero(east - west > too_wide):
        if world is None:
            result[index] = _split_at_cut(shapes[index], crs)
        else:
            result[index] = _collected([_joined(part, world) for part in _single_parts(shapes[index])])
    return result


def placed(shapes: np.ndarray, target: Grid | pyproj.CRS) -> np.ndarray:
    """Bring whole shapes within half the world of the middle of a grid, or of a CRS. Some come back in pieces.

    >>> placed(np.array([shapely.LineString([(179, 0), (181, 0)])]), WGS84)[0].wkt
    'MULTILINESTRING ((179 0, 180 0), (-180 0, -179 0))'
    """
    world = world_width(crs_of(target))
    if world is None:
        return shapes
    middle = target.middle_x if isinstance(target, Grid) else _middle_x(target)
    return _within(shapes, middle - world / 2, world)


def _middle_x(crs: pyproj.CRS) -> float:
    return 0.0 if crs.is_geographic else float(transform(central_meridian(crs), 0, WGS84, crs)[0])


def _within(shapes: np.ndarray, start: float, world: float) -> np.ndarray:
    """Move shapes into the one copy of the world that begins at x = `start`, and cut those that cross its edge."""
    west, _, east, _ = shapely.bounds(shapes).T
    # The copies of the world in which each shape begins and ends. Copy 0 is the one wanted.
    first = np.floor((west - start) / world)
    last = np.maximum(np.ceil((east - start) / world) - 1, first)
    result = shapes.copy()
    for trips in np.unique(first[(first == last) & (first != 0)]):
        chosen = (first == trips) & (last == trips)
        result[chosen] = _shifted(shapes[chosen], -trips * world)
    for index in np.flatnonzero(last > first):
        pieces = [piece for part in _single_parts(shapes[index]) for piece in _pieces(part, start, world)]
        result[index] = _collected(pieces)
    return result


def _pieces(part: BaseGeometry, start: float, world: float) -> Iterator[BaseGeometry]:
    """Cut a single shape at each edge of the world, and move every piece into the copy that begins at `start`."""
    west, south, east, north = part.bounds
    first = math.floor((west - start) / world)
    last = math.ceil((east - start) / world) - 1
    if last <= first:
        yield _shifted(part, -first * world)
        return
    valid = shapely.make_valid(part)
    for trips in range(first, last + 1):
        one_world = shapely.box(start + trips * world, south - 1, start + (trips + 1) * world, north + 1)
        for piece in _single_parts(valid.intersection(one_world)):
            if shapely.get_dimensions(piece) == shapely.get_dimensions(part):
                yield _shifted(piece, -trips * world)


def _joined(part: BaseGeometry, world: float) -> BaseGeometry:
    """Move the corners at the west end of the map round to the east end, unless the part really spans the world."""
    west, south, east, north = part.bounds
    xy = shapely.get_coordinates(part)
    leaps = np.abs(np.diff(xy[:, 0])).max(initial=0) > world * _LEAP_SHARE
    xy[xy[:, 0] < (west + east) / 2, 0] += world
    is_local = 0 < np.ptp(xy[:, 0]) < world / 2 and north - south < world / 4
    return shapely.transform(part, lambda _: xy) if leaps and is_local else part


def _split_at_cut(shape: BaseGeometry, crs: pyproj.CRS) -> BaseGeometry:
    """For a map that does not repeat itself, such as the sinusoidal: a piece at each of its ends."""
    in_degrees = made_whole(_transformed(np.array([shape]), crs, WGS84), WGS84)
    if not np.isfinite(shapely.bounds(in_degrees)).all():
        return shape
    start = central_meridian(crs) - 180
    pieces: BaseGeometry = shapely.segmentize(_within(in_degrees, start, 360), _SIDE_DEG)[0]

    def onto_map(corners: np.ndarray) -> np.ndarray:
        lon = corners[:, 0].clip(start + _HAIR_DEG, start + 360 - _HAIR_DEG)
        return np.column_stack(transform(lon, corners[:, 1], WGS84, crs))

    split = shapely.transform(pieces, onto_map)
    return split if np.isfinite(split.bounds).all() else shape


def _transformed(shapes: np.ndarray, source: pyproj.CRS, target: pyproj.CRS) -> np.ndarray:
    def moved(corners: np.ndarray) -> np.ndarray:
        return np.column_stack(transform(corners[:, 0], corners[:, 1], source, target))

    return shapely.transform(shapes, moved)


def _shifted(shapes: _Shapes, by_x: float) -> _Shapes:
    return shapely.transform(shapes, lambda xy: xy + np.array([by_x, 0]))


def _single_parts(shape: BaseGeometry) -> list[BaseGeometry]:
    """The points, lines and polygons in a shape, however deeply its collections are nested."""
    if shapely.get_type_id(shape) < shapely.GeometryType.MULTIPOINT:
        return [] if shape.is_empty else [shape]
    return [single for part in shapely.get_parts(shape) for single in _single_parts(part)]


def _collected(parts: list[BaseGeometry]) -> BaseGeometry:
    """The simplest one shape that holds these single shapes."""
    dimensions = set(shapely.get_dimensions(parts).tolist())
    if len(dimensions) != 1:
        return shapely.GeometryCollection(parts)
    if len(parts) == 1:
        return parts[0]
    collect = _COLLECT_BY_DIMENSION[dimensions.pop()]
    return collect(parts)
