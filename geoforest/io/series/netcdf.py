"""A NetCDF variable through xarray: its axes in any order, its grid, its times and windows of its values."""

import datetime
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pyproj

from geoforest._core.crs import WGS84, label_fault
from geoforest._core.errors import InputError, some, warn
from geoforest._core.grid import Grid, Window
from geoforest.io.archives import first_bytes, read_bytes, read_member
from geoforest.io.rasters.downloads import RasterFile
from geoforest.io.rasters.tiles import Tile

_MARKS = (b"CDF", b"\x89HDF")
_SUFFIXES = (".nc", ".nc4", ".nc.gz")
_REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian")
# For x and for y: the units, standard names and usual names of its coordinate.
_AXIS_WORDS = {
    "X": r"degrees?_?e(ast)?|longitude|projection_x_coordinate|long?|x|easting",
    "Y": r"degrees?_?n(orth)?|latitude|projection_y_coordinate|lat|y|northing",
}
_WRITTEN_DATES = "day as %Y%m%d"  # the units of CDO's absolute time axis, on which 20190115.5 is noon
_UNEVEN_CELLS = 0.1
ERA5_LAND_CELL_DEG = 0.1
_DEFAULT_FILL = 9e36  # NetCDF's own mark for values that were never written


class Time(NamedTuple):
    """Times are `datetime`s, or cftime's own on a model's calendar."""

    stamp: Any
    bounds: tuple[Any, Any] | None


@dataclass(frozen=True, eq=False)
class Cube:
    """A variable whose axes are time, y and x, with the versions of ERA5 (`expver`) before them."""

    file: RasterFile
    tile: Tile
    """Its name, grid and units. Values are read through `tile_of`."""
    variable: Any
    """An `xarray.Variable`, which reads from the file only what is asked for."""
    axes: tuple[str | None, str | None, str | None]
    """The dimensions for time, y and x. None for one that the variable lacks."""
    east_first: bool
    times: list[Time]
    history: str

    @property
    def attributes(self) -> dict[str, Any]:
        return self.variable.attrs

    def values(self, steps: list[int], window: Window) -> np.ndarray:
        """An array of steps, rows and columns, with NaN for no data."""
        if self.east_first:
            window = window._replace(column=self.tile.grid.width - window.column - window.width)
        run = slice(min(steps), max(steps) + 1)
        wanted = {axis: part for axis, part in zip(self.axes, (run, *window.slices), strict=True) if axis}
        with _reading(self.tile.name):
            part = self.variable.isel(wanted).load()
        values = part.transpose(..., *wanted).to_numpy().astype(float)
        versions = values.reshape(-1, run.stop - run.start, window.height, window.width)
        low, high = self._valid_range()
        versions[(versions < low) | (versions > high)] = np.nan
        values = versions[0]
        for later in versions[1:]:  # the final version comes first, and the preliminary one fills its gaps
            values = np.where(np.isnan(values), later, values)
        values = values[np.array(steps) - run.start]
        return values[..., ::-1] if self.east_first else values

    def _valid_range(self) -> tuple[float, float]:
        """xarray leaves this convention to its caller."""
        limits = np.asarray(self.attributes.get("valid_range", []))
        if limits.dtype.kind not in "iuf" or limits.size != 2:
            return -_DEFAULT_FILL, _DEFAULT_FILL
        encoding = self.variable.encoding
        if limits.dtype.kind in "iu":  # in the packed numbers; half a step allows for rounding
            limits = (limits + np.array([-0.5, 0.5])) * encoding.get("scale_factor", 1) + encoding.get("add_offset", 0)
        return float(limits.min()), float(limits.max())


class Step(NamedTuple):
    cube: Cube
    position: int

    @property
    def time(self) -> Time:
        return self.cube.times[self.position]


@dataclass(frozen=True)
class _MeanOfSteps(Tile):
    """Its `source` is a list of steps, which may come from several files."""

    def stored(self, window: Window) -> tuple[np.ndarray, np.ndarray]:
        positions: dict[Cube, list[int]] = {}
        for step in self.source:
            positions.setdefault(step.cube, []).append(step.position)
        values = np.concatenate([cube.values(own, window) for cube, own in positions.items()])
        valid = np.isfinite(values).all(axis=0) & ~np.isin(values, self.nodata).any(axis=0)
        return values.mean(axis=0), valid


def tile_of(steps: list[Step]) -> Tile:
    """The mean of some steps on one grid."""
    return _MeanOfSteps(**vars(steps[0].cube.tile) | {"source": steps})


def is_netcdf(file: RasterFile) -> bool:
    if file.base_name.lower().endswith(_SUFFIXES):
        return True
    return file.member is None and first_bytes(file.path).startswith(_MARKS)


class NetcdfFile:
    def __init__(self, file: RasterFile) -> None:
        import netCDF4
        import xarray

        self._file = file
        # xarray remarks on files with two marks of missing data, and honours both.
        with _reading(file.name), warnings.catch_warnings(action="ignore", category=xarray.SerializationWarning):
            if file.member is None and first_bytes(file.path).startswith(_MARKS):
                source: Any = file.path
            else:
                content = read_bytes(file.path) if file.member is None else read_member(file.path, file.member)
                source = xarray.backends.NetCDF4DataStore(netCDF4.Dataset("packed", memory=content))
            engine = "netcdf4" if source is file.path else None
            # Times are decoded here, since xarray cannot read "months since" on the ordinary calendar.
            self._dataset = xarray.open_dataset(
                source, engine=engine, decode_times=False, decode_timedelta=False, cache=False
            )
        if source is file.path and first_bytes(file.path).startswith(b"CDF"):
            self._refuse_cut_short()

    def _refuse_cut_short(self) -> None:
        """The library reads the missing end of a file in the older format as zeros."""
        variables = self._dataset.variables.values()
        needed = sum(each.size * np.dtype(each.encoding.get("dtype", "i1")).itemsize for each in variables)
        if self._file.path.stat().st_size < needed:
            raise InputError(f"{self._file.name}: the file is cut short. Download it again.")

    def variables(self) -> list[str]:
        """The names of those that hold a map."""
        x, y = self._coordinate("X"), self._coordinate("Y")
        plane = {*x.dims, *y.dims}
        return [
            str(name)
            for name, variable in self._dataset.data_vars.items()
            if variable.dtype.kind in "iuf"
            and variable.ndim
            and plane <= set(variable.dims)
            and not str(name).endswith(("_bnds", "_bounds"))
        ]

    def cube(self, variable_name: str) -> Cube:
        name = f"{self._file.name}#{variable_name}"
        variable = self._dataset[variable_name].variable
        x, y = self._coordinate("X"), self._coordinate("Y")
        time = self._time_coordinate(variable)
        axes = (_dimension(time), _dimension(y), _dimension(x))
        for dimension, size in variable.sizes.items():
            if dimension not in (*axes, "expver") and size > 1:
                raise InputError(
                    f"{name}: has {size} values along '{dimension}', beside time and place. Download or select one."
                )
        if 0 in variable.shape:
            raise InputError(f"{name}: is empty. Download it again.")
        with _reading(name):
            grid, south_up, east_first = self._grid(name, variable, x, y)
            times = [] if time is None else self._times(name, time)
        tile = Tile(
            name,
            None,
            grid,
            south_up=south_up,
            dtype=np.dtype(float),
            nodata=(),
            scale=1,
            offset=0,
            has_mask=False,
            units=str(variable.attrs.get("units", "")) or None,
            in_strips=False,
            band_name=variable_name,
        )
        return Cube(self._file, tile, variable, axes, east_first, times, str(self._dataset.attrs.get("history", "")))

    def _coordinate(self, axis: str) -> Any:
        found = []
        for name, variable in self._dataset.variables.items():
            words = [name, variable.attrs.get("units"), variable.attrs.get("standard_name")]
            is_named = any(re.fullmatch(_AXIS_WORDS[axis], str(word), re.IGNORECASE) for word in words)
            if variable.ndim <= 1 and (is_named or variable.attrs.get("axis") == axis):
                found.append(self._dataset[name])
        if not found:
            raise InputError(
                f"{self._file.name}: has no axes of longitude and latitude, or of x and y, among its variables "
                f"({some(self._dataset.variables)}). Put it on a regular grid, for example with cdo remapbil."
            )
        return max(found, key=lambda each: each.ndim)

    def _time_coordinate(self, variable: Any) -> Any:
        found = [
            self._dataset[name]
            for name, each in self._dataset.variables.items()
            if _time_units(str(name), each) and each.ndim <= 1 and set(each.dims) <= set(variable.dims)
        ]
        # In files made from GRIB, `time` is the start of the forecast and `valid_time` the time that it is for.
        return max(found, key=lambda each: (each.ndim, each.name == "valid_time", each.name in each.dims), default=None)

    def _bounds(self, coordinate: Any) -> np.ndarray | None:
        bounds = self._dataset.variables.get(coordinate.attrs.get("bounds"))
        return bounds.to_numpy().reshape(-1, 2) if bounds is not None and bounds.size == 2 * coordinate.size else None

    def _times(self, name: str, time: Any) -> list[Time]:
        if "climatology" in time.attrs:
            raise InputError(f"{name}: holds long-term means, not a series. Use a file with a value for each month.")
        units = _time_units(str(time.name), time)
        calendar = str(time.attrs.get("calendar", "standard")).lower()
        try:
            stamps = _decoded(time.to_numpy().ravel(), units, calendar)
            if (bounds := self._bounds(time)) is None:
                return [Time(stamp, None) for stamp in stamps]
            starts, ends = (_decoded(side, units, calendar) for side in np.sort(bounds).T)
        except (ValueError, OverflowError, TypeError):
            raise InputError(
                f"{name}: its times, in '{units}' on the calendar '{calendar}', cannot be read. Export it with times "
                "such as 'days since 1970-01-01'."
            ) from None
        return [
            Time(stamp, (start, end) if end > start else None)
            for stamp, start, end in zip(stamps, starts, ends, strict=True)
        ]

    def _grid(self, name: str, variable: Any, x: Any, y: Any) -> tuple[Grid, bool, bool]:
        """The grid, and whether its rows start in the south and its columns in the east."""
        if x.dims == y.dims and x.size > 1:
            raise InputError(f"{name}: holds scattered points, not a grid. Download a rectangular area.")
        crs = self._crs(name, variable)
        to_grid_units = 1000 if str(x.attrs.get("units")).lower() == "km" else 1
        xs, ys = (_as_written(each.to_numpy().ravel()) * to_grid_units for each in (x, y))
        if crs.is_geographic:
            xs = np.unwrap(xs, period=360)
        width = _spacing(name, xs) or self._stated_spacing(variable, x, "i")
        height = _spacing(name, ys) or self._stated_spacing(variable, y, "j")
        if not (width or height):
            if not crs.is_geographic:
                raise InputError(f"{name}: has one cell and does not state its size. Download a larger area.")
            warn(f"{name}: has one cell and does not state its size, which is taken to be {ERA5_LAND_CELL_DEG} degree.")
        width, height = width or height or ERA5_LAND_CELL_DEG, height or width or ERA5_LAND_CELL_DEG
        west = xs.min() - width / 2
        if crs.is_geographic and xs.max() > 360:
            west -= 360
        grid = Grid(crs, float(west), float(ys.max() + height / 2), width, height, len(ys), len(xs))
        centres = (grid.west + width / 2, ys.min(), grid.bounds[2] - width / 2, ys.max())
        if crs.is_geographic and label_fault(crs, centres):
            raise InputError(f"{name}: its axes are not in degrees, and it states no other CRS. Export it in WGS84.")
        return grid, bool(ys[-1] > ys[0]), bool(xs[-1] < xs[0])

    def _stated_spacing(self, variable: Any, coordinate: Any, grib_axis: str) -> float:
        """The size of a lone cell, or 0."""
        if (bounds := self._bounds(coordinate)) is not None:
            return float(np.ptp(bounds))
        return float(variable.attrs.get(f"GRIB_{grib_axis}DirectionIncrementInDegrees", 0))

    def _crs(self, name: str, variable: Any) -> pyproj.CRS:
        mapping = self._dataset.variables.get(variable.attrs.get("grid_mapping"))
        if mapping is None or mapping.attrs.get("grid_mapping_name") == "latitude_longitude":
            return WGS84
        try:
            return pyproj.CRS.from_cf(mapping.attrs)
        except (pyproj.exceptions.CRSError, KeyError):
            raise InputError(f"{name}: its CRS (grid_mapping) cannot be read. Export it in WGS84.") from None


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (OSError, RuntimeError, ValueError, TypeError, AttributeError) as error:
        raise InputError(
            f"{name}: cannot be read as NetCDF ({getattr(error, 'strerror', None) or error}). Check that the download "
            "is whole, and that it was ordered as NetCDF and not as GRIB."
        ) from None


def _time_units(name: str, variable: Any) -> str:
    """Empty if the variable holds no times. Some downloads of ERA5's monthly means have a bare axis `date`."""
    units = str(variable.attrs.get("units", ""))
    if " since " in units or units.startswith(_WRITTEN_DATES):
        return units
    is_bare_date = name in ("date", "time") and name in variable.dims and variable.dtype.kind in "iu"
    if is_bare_date and all(re.fullmatch(r"(19|20)\d{6}", str(number)) for number in variable.to_numpy()):
        return _WRITTEN_DATES
    return ""


def _dimension(coordinate: Any) -> str | None:
    return None if coordinate is None or not coordinate.dims else coordinate.dims[0]


def _as_written(centres: np.ndarray) -> np.ndarray:
    """float32 holds 105.1 as 105.0999985, which would move the edges of cells."""
    return centres.astype(str).astype(float) if centres.dtype == np.float32 else centres.astype(float)


def _spacing(name: str, centres: np.ndarray) -> float:
    """The distance between evenly spaced centres, or 0 if there is only one."""
    step = (centres[-1] - centres[0]) / max(len(centres) - 1, 1)
    even = centres[0] + step * np.arange(len(centres))
    if not np.abs(centres - even).max() <= _UNEVEN_CELLS * abs(step) or (len(centres) > 1 and step == 0):
        raise InputError(f"{name}: its cells are unevenly spaced. Put it on a regular grid, as cdo remapbil does.")
    return float(abs(step))


def _written_date(number: float) -> datetime.datetime:
    day = datetime.datetime.strptime(str(int(number)), "%Y%m%d")
    return day + datetime.timedelta(minutes=round(number % 1 * 24 * 60))


def _decoded(numbers: np.ndarray, units: str, calendar: str) -> list[Any]:
    """Times to the nearest minute."""
    import cftime

    if not np.isfinite(numbers).all():
        raise ValueError("a time is missing")
    if units.startswith(_WRITTEN_DATES):
        return [_written_date(number) for number in numbers.tolist()]
    if match := re.match(r"months? since (\d+)-(\d+)", units):
        months = int(match[1]) * 12 + int(match[2]) - 1 + np.floor(numbers).astype(int)
        return [datetime.datetime(month // 12, month % 12 + 1, 1) for month in months.tolist()]
    calendar = {"360": "360_day", "365": "365_day"}.get(calendar, calendar)
    half_minute = datetime.timedelta(seconds=30)
    times = [
        (time + half_minute).replace(second=0, microsecond=0) for time in cftime.num2date(numbers, units, calendar)
    ]
    if calendar not in _REAL_CALENDARS:
        return times
    return [datetime.datetime(time.year, time.month, time.day, time.hour, time.minute) for time in times]
