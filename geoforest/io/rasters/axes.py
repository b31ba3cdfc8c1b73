"""From the coordinates of an xarray Dataset to a grid. They may come in either order and run in either direction."""

import re
from typing import Any, NamedTuple

import numpy as np
import pyproj

from geoforest._core.crs import WGS84, label_fault
from geoforest._core.errors import InputError, some, warn
from geoforest._core.grid import Grid

ERA5_LAND_CELL_DEG = 0.1

# For x and for y: the units, standard names and usual names of its coordinate.
_DEGREE_WORDS = {"X": r"degrees?_?e(ast)?|longitude|long?", "Y": r"degrees?_?n(orth)?|latitude|lat"}
_OTHER_WORDS = {"X": r"projection_x_coordinate|x|easting", "Y": r"projection_y_coordinate|y|northing"}
_UNEVEN_CELLS = 0.1
_METRES_PER_KM = 1000


class Placement(NamedTuple):
    """Where a variable lies, and how its rows and columns run."""

    grid: Grid
    south_up: bool
    """Whether its first row is the southernmost."""
    east_first: bool
    """Whether its first column is the easternmost."""


class MapAxes:
    """The x and y coordinates of a dataset. `name` is the dataset's, for messages."""

    def __init__(self, dataset: Any, name: str) -> None:
        self._dataset = dataset
        self.x = _coordinate(dataset, "X", name)
        self.y = _coordinate(dataset, "Y", name)

    @property
    def say_degrees(self) -> bool:
        """Whether their names or units say that they are longitude and latitude."""
        return _is_named(self.x.name, self.x, _DEGREE_WORDS["X"]) and _is_named(self.y.name, self.y, _DEGREE_WORDS["Y"])

    def variables(self) -> list[str]:
        """The names of those that hold a map."""
        plane = {*self.x.dims, *self.y.dims}
        return [
            str(name)
            for name, variable in self._dataset.data_vars.items()
            if variable.dtype.kind in "biuf"
            and variable.ndim
            and plane <= set(variable.dims)
            and not str(name).endswith(("_bnds", "_bounds"))
        ]

    def place(self, name: str, variable: Any, crs: pyproj.CRS) -> Placement:
        """The grid on which a variable lies. The coordinates are the centres of its cells."""
        if self.x.dims == self.y.dims and self.x.size > 1:
            raise InputError(f"{name}: holds scattered points, not a grid. Download a rectangular area.")
        to_grid_units = _METRES_PER_KM if str(self.x.attrs.get("units")).lower() == "km" else 1
        xs = _as_written(self.x.to_numpy().ravel()) * to_grid_units
        ys = _as_written(self.y.to_numpy().ravel()) * to_grid_units
        if crs.is_geographic:
            xs = np.unwrap(xs, period=360)
        width, height = self._cell_size(name, variable, xs, ys, crs)
        west = xs.min() - width / 2
        if crs.is_geographic and xs.max() > 360:
            west -= 360
        grid = Grid(crs, float(west), float(ys.max() + height / 2), width, height, len(ys), len(xs))
        centres = (grid.west + width / 2, ys.min(), grid.bounds[2] - width / 2, ys.max())
        if crs.is_geographic and label_fault(crs, centres):
            raise InputError(f"{name}: its axes are not in degrees, and it states no other CRS. Export it in WGS84.")
        return Placement(grid, south_up=bool(ys[-1] > ys[0]), east_first=bool(xs[-1] < xs[0]))

    def _cell_size(
        self, name: str, variable: Any, xs: np.ndarray, ys: np.ndarray, crs: pyproj.CRS
    ) -> tuple[float, float]:
        """A cell's width and height. A lone row or column that states no size has square cells."""
        width = _spacing(name, xs) or self._stated_spacing(variable, self.x, "i")
        height = _spacing(name, ys) or self._stated_spacing(variable, self.y, "j")
        if width or height:
            return width or height, height or width
        if not crs.is_geographic:
            raise InputError(f"{name}: has one cell and does not state its size. Download a larger area.")
        warn(f"{name}: has one cell and does not state its size, which is taken to be {ERA5_LAND_CELL_DEG} degree.")
        return ERA5_LAND_CELL_DEG, ERA5_LAND_CELL_DEG

    def _stated_spacing(self, variable: Any, coordinate: Any, grib_axis: str) -> float:
        """The size of a lone cell, or 0."""
        if (bounds := bounds_of(self._dataset, coordinate)) is not None:
            return float(np.ptp(bounds))
        if (stated := stated_transform(self._dataset)) is not None:
            return abs(stated.step_x if coordinate is self.x else stated.step_y)
        return float(variable.attrs.get(f"GRIB_{grib_axis}DirectionIncrementInDegrees", 0))


class StatedTransform(NamedTuple):
    """GDAL's six numbers, which rioxarray keeps beside the CRS. They are not renewed when an array is sliced."""

    corner_x: float
    step_x: float
    turn_x: float
    corner_y: float
    turn_y: float
    step_y: float


def stated_transform(dataset: Any) -> StatedTransform | None:
    for variable in dataset.variables.values():
        try:
            return StatedTransform(*map(float, variable.attrs["GeoTransform"].split()))
        except (KeyError, AttributeError, TypeError, ValueError):
            continue
    return None


def bounds_of(dataset: Any, coordinate: Any) -> np.ndarray | None:
    """The two ends of each step of a coordinate, if the dataset states them."""
    bounds = dataset.variables.get(coordinate.attrs.get("bounds") or coordinate.encoding.get("bounds"))
    if bounds is None or bounds.size != 2 * coordinate.size:
        return None
    return bounds.to_numpy().reshape(-1, 2)


def dimension_of(coordinate: Any) -> str | None:
    """None for a coordinate that is missing, or is a single value."""
    return None if coordinate is None or not coordinate.dims else coordinate.dims[0]


def mapped_crs(name: str, mapping: Any) -> pyproj.CRS:
    """The CRS that a `grid_mapping` variable of the CF conventions describes. Without one it is WGS84."""
    if mapping is None or mapping.attrs.get("grid_mapping_name") == "latitude_longitude":
        return WGS84
    try:
        return pyproj.CRS.from_cf(mapping.attrs)
    except (pyproj.exceptions.CRSError, KeyError):
        raise InputError(f"{name}: its CRS (grid_mapping) cannot be read. Export it in WGS84.") from None


def _is_named(name: object, variable: Any, pattern: str) -> bool:
    words = [name, variable.attrs.get("units"), variable.attrs.get("standard_name")]
    return any(re.fullmatch(pattern, str(word), re.IGNORECASE) for word in words)


def _coordinate(dataset: Any, axis: str, dataset_name: str) -> Any:
    pattern = f"{_DEGREE_WORDS[axis]}|{_OTHER_WORDS[axis]}"
    found = [
        dataset[name]
        for name, variable in dataset.variables.items()
        if variable.ndim <= 1 and (_is_named(name, variable, pattern) or variable.attrs.get("axis") == axis)
    ]
    if not found:
        raise InputError(
            f"{dataset_name}: has no axes of longitude and latitude, or of x and y, among its variables "
            f"({some(dataset.variables)}). Put it on a regular grid, for example with cdo remapbil."
        )
    return max(found, key=lambda each: each.ndim)


def _as_written(centres: np.ndarray) -> np.ndarray:
    """float32 holds 105.1 as 105.0999985, which would move the edges of cells."""
    return centres.astype(str).astype(float) if centres.dtype == np.float32 else centres.astype(float)


def _spacing(name: str, centres: np.ndarray) -> float:
    """The distance between evenly spaced centres, or 0 if there is only one."""
    step = (centres[-1] - centres[0]) / max(len(centres) - 1, 1)
    even = centres[0] + step * np.arange(len(centres))
    is_even = np.abs(centres - even).max() <= _UNEVEN_CELLS * abs(step)
    if not is_even or (len(centres) > 1 and step == 0):
        raise InputError(f"{name}: its cells are unevenly spaced. Put it on a regular grid, as cdo remapbil does.")
    return float(abs(step))
