"""From the values that climate files store to mm and Celsius."""

import re
from collections.abc import Callable
from pathlib import PurePath

import numpy as np

from geoforest._errors import InputError, some
from geoforest.io._catalog import catalog_entry
from geoforest.io._tiles import Tile

# Factor to mm, and whether that is per day.
_RAIN_UNITS = {
    **dict.fromkeys(("mm", "mm/month", "mmmonth-1"), (1, False)),
    **dict.fromkeys(("mm/day", "mm/d", "mmday-1", "mmd-1"), (1, True)),
    "m/day": (1000, True),
    "kgm-2s-1": (86400, True),
}
_MOST_RAIN_MM = 10_000
_CELSIUS = (-95, 85)


def to_mm(tile: Tile, dataset: str | None, days: int) -> Callable[[np.ndarray], np.ndarray]:
    name, units = tile.name, re.sub(r"[\s*^]", "", (tile.units or "mm").lower())
    if (
        dataset is None
        and not tile.units
        and re.search(catalog_entry("era5_land")["name_pattern"], PurePath(name).name)
    ):
        raise InputError(
            f"{name}: exports of ERA5 come in metres a day, metres or mm, and this states no units. Use the NetCDF "
            "file, or set the raster's units to mm or m/day."
        )
    if dataset is not None and not (tile.units and units in _RAIN_UNITS):
        rule = next(variable for variable in catalog_entry(dataset)["variables"].values() if variable["units"] == "mm")
        factor, per_day = rule["scale"], rule.get("per_day", False)
    elif units in _RAIN_UNITS:
        factor, per_day = _RAIN_UNITS[units]
    else:
        raise InputError(
            f"{name}: its units, '{tile.units}', are not known for rain. Convert it to {some(_RAIN_UNITS)}."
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


def to_celsius(tile: Tile, dataset: str | None) -> Callable[[np.ndarray], np.ndarray]:
    """MODIS's counts, kelvin and Celsius have ranges that do not meet, so no scale can be applied twice."""
    modis = next(iter(catalog_entry("modis_lst")["variables"].values()))
    rules = [(1, 0), (1, modis["offset"]), *[(modis["scale"], modis["offset"])] * (dataset == "modis_lst")]

    def convert(values: np.ndarray) -> np.ndarray:
        for scale, offset in rules:
            celsius = values * scale + offset
            if not values.size or (celsius.min() >= _CELSIUS[0] and celsius.max() <= _CELSIUS[1]):
                return celsius
        raise InputError(
            f"{tile.name}: runs from {values.min():g} to {values.max():g}, which is neither Celsius nor kelvin. "
            "If "
            "one of these marks missing data, set it as the raster's nodata value; else check its scale."
        )

    units = re.sub(r"degrees?|deg|[^a-z]", "", (tile.units or "").lower())
    if units in ("k", "kelvin"):
        del rules[0]
    elif units not in ("", "c", "celsius"):
        raise InputError(f"{tile.name}: is in '{tile.units}', not in Celsius or kelvin. Name a series of temperatures.")
    return convert
