"""Climate series: dated rasters or NetCDF, and the period that each raster covers."""

import datetime
import itertools
import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path, PurePath
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import rasterio

from geoforest._errors import Faults, InputError, some, suggest, warn
from geoforest.io._catalog import catalog_entry
from geoforest.io._climate_units import to_celsius, to_mm
from geoforest.io._crs import WGS84
from geoforest.io._paths import find_files, is_path, split_part
from geoforest.io._rasters import Raster
from geoforest.io._tiles import (
    RASTER_SUFFIXES,
    Tile,
    describe,
    describe_file,
    gdal_names,
    opened,
    unreferenced_is_refused,
)

_DATASETS = ("chirps", "modis_lst")
_DATE = r"(?<!\d)(?P<year>(?:19|20)\d\d)[-_.]?(?P<month>0[1-9]|1[0-2])(?:[-_.]?(?P<day>[0-3]\d))?(?![-_.]?\d)"
_VARIABLES = {
    "rain": r"tp|pr|ppt|precip.*|rain.*",
    "day": r".*day.*",
    "night": r".*night.*",
    "air": r"t2m|tas|tmp|tmean|air.*",
}


@dataclass(frozen=True)
class Period:
    first: datetime.date
    end: datetime.date
    """The day after the last."""
    raster: Raster
    convert: Callable[[np.ndarray], np.ndarray]
    """From valid stored values to Celsius, or to mm in the whole period."""


class _Dated(NamedTuple):
    date: datetime.date
    tile: Tile
    dataset: str | None
    """The catalog's name for it."""
    days: int | None
    """0 for a month; None where only the spacing of the dates can tell."""


def read_series(source: Any, role: str) -> list[Period]:
    """The periods of `role` (rain, day, night or air) in order of time."""
    if not (is_path(source) or (isinstance(source, list | tuple) and all(map(is_path, source)))):
        raise InputError(f"{role}: expected a path, a folder or a glob, because the dates are in the files' names.")
    faults, found = Faults(), []
    for named in [source] if is_path(source) else source:
        path, variable = split_part(named)
        files = find_files(path, RASTER_SUFFIXES)
        with unreferenced_is_refused():
            for file in _of_role(files, role):
                found += (
                    faults.attempt(_netcdf if file.suffix.lower() == ".nc" else _dated_file, file, role, variable) or []
                )
    if len(faults.messages) > 5:
        raise InputError(*faults.messages[:5], f"{len(faults.messages) - 5:,} more files of --{role} have such faults.")
    faults.stop_if_any()
    if role == "rain" and (bare := [each.tile.name for each in found if not each.dataset and not each.tile.units]):
        warn(f"{some(bare, 2)}: no units are stated, so the values are taken for mm in each file's period.")
    return _periods(found, role)


def _of_role(files: list[Path], role: str) -> list[Path]:
    """MODIS's day, night and quality layers are usually downloaded into one folder."""
    if role not in ("day", "night"):
        return files
    own = [file for file in files if re.search(rf"(?<![a-z0-9])(?<!qc_){role}(?!_view)", file.name.lower())]
    own = [file for file in own if "lst" in file.name.lower()] or own
    other = "night" if role == "day" else "day"
    if not own and all(re.search(rf"lst.{other}", file.name.lower()) for file in files):
        raise InputError(f"{files[0]}: given as --{role}, but its name says {other}. Exchange them.")
    return own or files


def _dataset_of(file_name: str) -> str | None:
    return next((name for name in _DATASETS if re.search(catalog_entry(name)["name_pattern"], file_name)), None)


def _as_catalogued(tile: Tile, dataset: str | None, role: str) -> Tile:
    if dataset is None:
        return tile
    entry = catalog_entry(dataset)
    if (role == "rain") != any(variable["units"] == "mm" for variable in entry["variables"].values()):
        raise InputError(f"{tile.name}: this is {entry['title']}, which cannot serve as --{role}. Name another series.")
    return replace(tile, nodata=(*tile.nodata, *entry["nodata"]))


def _dated_file(path: Path, role: str, _: str | None) -> list[_Dated]:
    found = []
    for name, source in gdal_names(path):
        file_name = PurePath(name).name
        dataset = _dataset_of(file_name)
        tile = _as_catalogued(describe_file(name, source), dataset, role)
        patterns = [*(catalog_entry(each)["date_pattern"] for each in _DATASETS), _DATE]
        match = next(filter(None, (re.search(pattern, file_name) for pattern in patterns)), None)
        try:
            parts = {key: int(value) for key, value in match.groupdict().items() if value} if match else {}
            date = datetime.date(parts["year"], parts.get("month", 1), parts.get("day", 1))
            date += datetime.timedelta(days=parts.get("day_of_year", 1) - 1)
        except (KeyError, ValueError):
            raise InputError(
                f"{name}: its name has no date. Name it like rain_2013-01.tif, or leave it out with a glob."
            ) from None
        days = None
        if "day" not in parts and "day_of_year" not in parts:
            days = 0
        elif dataset is not None:
            by_product = catalog_entry(dataset).get("period_days", {})
            days = next((number for product, number in by_product.items() if re.search(product, file_name)), None)
        found.append(_Dated(date, tile, dataset, days))
    return found


def _netcdf(path: Path, role: str, variable: str | None) -> list[_Dated]:
    with opened(str(path.absolute()), str(path)) as dataset:
        sources = {source.rpartition(":")[2]: source for source in dataset.subdatasets}
        if not sources and dataset.count:
            sources = {dataset.tags(1).get("NETCDF_VARNAME", ""): str(path.absolute())}
    if variable is None:
        fitting = [name for name in sources if re.fullmatch(_VARIABLES[role], name.lower())] or list(sources)
        if len(fitting) != 1:
            raise InputError(f"{path}: which of its variables ({some(fitting)}) is {role}? Name it: {path}#NAME")
        variable = fitting[0]
    if variable not in sources:
        raise InputError(f"{path}: there is no variable '{variable}'. {suggest(variable, sources)}")
    with opened(sources[variable], str(path)) as dataset:
        # Held open: opening it again for each month would take far longer than the reading.
        tile = describe(dataset, f"{path}#{variable}", rasterio.open(sources[variable]), WGS84)
        dates = _time_axis(dataset, tile.name)
    known = catalog_entry("era5_land")["variables"].get(variable)
    if known and (role == "rain") != (known["units"] == "mm"):
        raise InputError(f"{tile.name}: is in {known['units']} and cannot serve as --{role}. Name another variable.")
    name = "era5_land" if known else _dataset_of(path.name)
    tile = tile if known else _as_catalogued(tile, name, role)
    return [_Dated(date, replace(tile, band=band), name, None) for band, date in enumerate(dates, 1)]


def _time_axis(dataset: Any, name: str) -> list[datetime.date]:
    tags = dataset.tags()
    for key, units in tags.items():
        axis = key.removesuffix("#units")
        match = re.match(r"(seconds|minutes|hours|days|months) since (\d{4}-.+)", units)
        if match and f"NETCDF_DIM_{axis}" in dataset.tags(1):
            steps = [float(dataset.tags(band)[f"NETCDF_DIM_{axis}"]) for band in dataset.indexes]
            calendar = tags.get(f"{axis}#calendar", "standard").lower()
            try:
                origin = pd.Timestamp(match[2]).to_pydatetime()
                if match[1] == "months":
                    dates = [(origin + pd.DateOffset(months=int(step // 1))).date() for step in steps]
                elif calendar == "proleptic_gregorian" or (
                    calendar in ("standard", "gregorian") and origin.year > 1582
                ):
                    dates = [(origin + datetime.timedelta(**{match[1]: step})).date() for step in steps]
                else:
                    break
            except (ValueError, OverflowError):
                break
            if len(set(dates)) < len(dates):
                raise InputError(f"{name}: has several values a day. Download monthly or daily means, of one level.")
            return dates
    raise InputError(
        f"{name}: has no time axis on the ordinary calendar. Export it with times such as 'days since 1970-01-01'."
    )


def _periods(found: list[_Dated], role: str) -> list[Period]:
    by_date = defaultdict(list)
    for each in found:
        by_date[each.date].append(each)
    dates = sorted(by_date)
    spacings = [(later - date).days for date, later in itertools.pairwise(dates)]
    monthly = min(spacings) >= 28 if spacings else dates[0].day == 1
    periods = []
    for date, later in zip(dates, [*dates[1:], datetime.date.max], strict=True):
        first = by_date[date][0]
        tiles = [each.tile for each in by_date[date]]
        if len({tile.grid for tile in tiles}) < len(tiles):
            raise InputError(f"{some(tile.name for tile in tiles)}: are all for {date}. Keep one version, with a glob.")
        days = first.days if first.days is not None else 0 if monthly else int(np.median(spacings or [1]))
        if first.days is None and min(spacings, default=0) > 31:
            raise InputError(
                f"{first.tile.name}: the dates are {min(spacings)} days or more apart. Use monthly or daily values."
            )
        next_month = (date.replace(day=1) + datetime.timedelta(days=31)).replace(day=1)
        end = min(date + datetime.timedelta(days=days), datetime.date(date.year + 1, 1, 1), later)
        if not days:
            date, end = date.replace(day=1), next_month
        elif days in (5, 10) and date.day + days == 31 and all(each.day % 5 == 1 for each in dates):
            end = next_month  # the last pentad or dekad takes the rest of its month
        convert = (
            to_mm(first.tile, first.dataset, (end - date).days)
            if role == "rain"
            else to_celsius(first.tile, first.dataset)
        )
        periods.append(Period(date, end, Raster(first.tile.name, tiles), convert))
    for period, following in itertools.pairwise(periods):
        if following.first < period.end:
            raise InputError(
                f"{period.raster.name} and {following.raster.name}: their periods overlap. Keep one product."
            )
    return periods
