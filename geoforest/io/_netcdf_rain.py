"""What a value of rain in NetCDF stands for, by its units, its `cell_methods` and ECMWF's conventions."""

import datetime
import re
from dataclasses import replace

from geoforest._errors import InputError, warn
from geoforest.io._climate_units import ASSUMED_MM, DAY_S, HOUR_S, RainUnits, tagged_rain_units
from geoforest.io._dated_names import DAY
from geoforest.io._netcdf import Cube

HOUR = datetime.timedelta(hours=1)
SHORTEST_MONTH = 27 * DAY  # some programs end the bounds of a month at the start of its last day
_MM_PER_METRE = 1000


def rain_units_of(cube: Cube, spacing: datetime.timedelta) -> RainUnits:
    """`spacing` is the time between the steps of the series."""
    if cube.tile.units:
        units = tagged_rain_units(cube.tile)
    elif cube.tile.band_name == "tp":
        units = RainUnits(_MM_PER_METRE, known_by="the name of ERA5's variable")
    else:
        return ASSUMED_MM
    method = time_method(cube)
    if method in ("maximum", "minimum", "median", "standard_deviation", "variance"):
        raise InputError(f"{cube.tile.name}: by its cell_methods this is the {method} of rain. Use sums or means.")
    if method == "sum" and spacing >= DAY - HOUR:
        if units.per_s not in (None, DAY_S):
            raise ask_for_units(
                cube, f"is a sum of rates in {cube.tile.units}", "the mm that 1 stands for, such as '3600 mm'"
            )
        return replace(units, per_s=None, known_by=f"{units.known_by}, summed by its cell_methods")
    if units.per_s is not None or units.is_monthly:
        return units
    if is_ecmwf(cube):
        return _ecmwf_units(cube, units, spacing)
    if method == "mean" and spacing > DAY:
        raise ask_for_units(
            cube, f"is a mean of amounts in {cube.tile.units}", "mm/day for a mean of days, or mm for totals"
        )
    return units


def _ecmwf_units(cube: Cube, units: RainUnits, spacing: datetime.timedelta) -> RainUnits:
    """ECMWF writes 'm' for an hour's rain, for a running total, for a daily mean and for a daily sum."""
    depth = cube.tile.units or "m"
    if spacing >= SHORTEST_MONTH:
        is_resampled = cube.attributes.get("GRIB_stepType") == "accum" and '"moda"' not in cube.history
        if is_resampled or units.mm != _MM_PER_METRE:
            choices = f"{depth} for monthly totals, {depth}/day for means of days, or {depth}/hour for means of hours"
            raise ask_for_units(cube, "does not say what a month's value is", choices)
        return replace(units, per_s=DAY_S, known_by="ERA5's monthly means, in metres a day")
    if spacing < DAY - HOUR:
        return units

    stated = re.search(r"daily_reduce\(total_precipitation[^,]*, how=(mean|sum)", cube.history)
    named = re.search(r"daily[-_ ]?(mean|sum)", cube.file.base_name.lower())
    statistic = stated or named
    if statistic is None:
        choices = (
            f"{depth} for daily sums, {depth}/hour for daily means of ERA5's hours, or '{depth} since 00 UTC' for "
            "ERA5-Land's values at 00 UTC, which are the rain of the day before"
        )
        raise ask_for_units(cube, "does not say what a day's value is", choices)
    meaning = f"daily {statistic[1]} of hourly rain in {depth}"
    if stated is None:
        warn(f"{cube.file.name}: by its name, each value is taken for the {meaning}. If not, give --rain-units.")
    known_by = f"the file's {'history' if stated else 'name'}: the {meaning}"
    return replace(units, per_s=HOUR_S if statistic[1] == "mean" else None, known_by=known_by)


def is_ecmwf(cube: Cube) -> bool:
    from_grib = any(key.startswith("GRIB_") for key in cube.attributes)
    return from_grib or (cube.tile.band_name == "tp" and (cube.tile.units or "m").split()[0] == "m")


def time_method(cube: Cube) -> str | None:
    """The last thing that was done along time, by `cell_methods`."""
    methods = re.findall(r"time:\s*(?:\w+:\s*)*(\w+)", str(cube.attributes.get("cell_methods", "")))
    return methods[-1] if methods else None


def ask_for_units(cube: Cube, doubt: str, choices: str) -> InputError:
    return InputError(f"{cube.tile.name}: {doubt}, so its rain cannot be told. Give --rain-units: {choices}.")
