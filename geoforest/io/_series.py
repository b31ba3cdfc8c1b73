"""Climate series: dated rasters or NetCDF, with the rules that turn their values into mm and Celsius."""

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
# Factor to mm, and whether that is per day.
_RAIN_UNITS = {
    "mm": (1, False),
    "mm/month": (1, False),
    "mm/day": (1, True),
    "mm/d": (1, True),
    "kgm-2s-1": (86400, True),
}
_MOST_RAIN_MM = 10_000
_CELSIUS = (-95, 85)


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


def _dated_file(path: Path, role: str, _: str | None) -> list[_Dated]:
    found = []
    for name, source in gdal_names(path):
        file_name = PurePath(name).name
        patterns: dict[str | None, str] = {dataset: catalog_entry(dataset)["date_pattern"] for dataset in _DATASETS}
        dataset, match = next(
            (
                (dataset, match)
                for dataset, pattern in (patterns | {None: _DATE}).items()
                if (match := re.search(pattern, file_name))
            ),
            (None, None),
        )
        tile = describe_file(name, source)
        try:
            parts = {key: int(value) for key, value in match.groupdict().items() if value} if match else {}
            date = datetime.date(parts["year"], parts.get("month", 1), parts.get("day", 1))
            date += datetime.timedelta(days=parts.get("day_of_year", 1) - 1)
        except (KeyError, ValueError):
            raise InputError(
                f"{name}: its name has no date. Name it like rain_2013-01.tif, or leave it out with a glob."
            ) from None
        days = None if "day" in parts or "day_of_year" in parts else 0
        if dataset is None and file_name.lower().startswith("chirps"):
            dataset = "chirps"
        if dataset is not None:
            entry = catalog_entry(dataset)
            if (role == "rain") != any(variable["units"] == "mm" for variable in entry["variables"].values()):
                raise InputError(
                    f"{name}: this is {entry['title']}, which cannot serve as --{role}. Name another series."
                )
            tile = replace(tile, nodata=(*tile.nodata, *entry["nodata"]))
            days = next(
                (n for pattern, n in entry.get("period_days", {}).items() if re.search(pattern, file_name)), days
            )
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
    name = "era5_land" if known else None
    return [_Dated(date, replace(tile, band=band), name, None) for band, date in enumerate(dates, 1)]


def _time_axis(dataset: Any, name: str) -> list[datetime.date]:
    tags = dataset.tags()
    for key, units in tags.items():
        axis = key.removesuffix("#units")
        match = re.fullmatch(r"(seconds|minutes|hours|days) since (.+)", units)
        if match and f"NETCDF_DIM_{axis}" in dataset.tags(1):
            if tags.get(f"{axis}#calendar", "standard").lower() not in ("standard", "gregorian", "proleptic_gregorian"):
                break
            try:
                origin = pd.Timestamp(match[2]).to_pydatetime()
                steps = (float(dataset.tags(band)[f"NETCDF_DIM_{axis}"]) for band in dataset.indexes)
                dates = [(origin + datetime.timedelta(**{match[1]: step})).date() for step in steps]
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
        if days:
            end = min(date + datetime.timedelta(days=days), datetime.date(date.year + 1, 1, 1), later)
        else:
            date = date.replace(day=1)
            end = (date + datetime.timedelta(days=31)).replace(day=1)
        convert = _to_mm(first, (end - date).days) if role == "rain" else _to_celsius(first)
        periods.append(Period(date, end, Raster(first.tile.name, tiles), convert))
    for period, following in itertools.pairwise(periods):
        if following.first < period.end:
            raise InputError(
                f"{period.raster.name} and {following.raster.name}: their periods overlap. Keep one product."
            )
    return periods


def _to_mm(dated: _Dated, days: int) -> Callable[[np.ndarray], np.ndarray]:
    name, units = dated.tile.name, re.sub(r"[\s*^]", "", (dated.tile.units or "mm").lower())
    if dated.dataset is not None and (dated.dataset == "chirps" or units not in _RAIN_UNITS or not dated.tile.units):
        rule = next(
            variable for variable in catalog_entry(dated.dataset)["variables"].values() if variable["units"] == "mm"
        )
        factor, per_day = rule["scale"], rule.get("per_day", False)
    elif units in _RAIN_UNITS:
        factor, per_day = _RAIN_UNITS[units]
    else:
        raise InputError(
            f"{name}: its units, '{dated.tile.units}', are not known for rain. Convert it to {some(_RAIN_UNITS)}."
        )

    def convert(values: np.ndarray) -> np.ndarray:
        mm = values * factor * (days if per_day else 1)
        if mm.size and not (mm.min() >= -0.01 and mm.max() <= _MOST_RAIN_MM):
            raise InputError(
                f"{name}: gives from {mm.min():g} to {mm.max():g} mm of rain. If one of these marks missing data, set "
                "it "
                "as the raster's nodata value; else check its units."
            )
        return mm.clip(0)

    return convert


def _to_celsius(dated: _Dated) -> Callable[[np.ndarray], np.ndarray]:
    """MODIS's counts, kelvin and Celsius have ranges that do not meet, so no scale can be applied twice."""
    modis = next(iter(catalog_entry("modis_lst")["variables"].values()))
    rules = [(1, 0), (1, modis["offset"]), *[(modis["scale"], modis["offset"])] * (dated.dataset == "modis_lst")]

    def convert(values: np.ndarray) -> np.ndarray:
        for scale, offset in rules:
            celsius = values * scale + offset
            if not values.size or (celsius.min() >= _CELSIUS[0] and celsius.max() <= _CELSIUS[1]):
                return celsius
        raise InputError(
            f"{dated.tile.name}: runs from {values.min():g} to {values.max():g}, which is neither Celsius nor kelvin. "
            "If "
            "one of these marks missing data, set it as the raster's nodata value; else check its scale."
        )

    if (dated.tile.units or "").lower() in ("f", "degf", "fahrenheit", "°f"):
        raise InputError(f"{dated.tile.name}: is in Fahrenheit. Convert it to Celsius.")
    return convert
