"""Values that are hard to believe, by the ranges in the catalog's `plausible.toml`."""

import datetime
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from geoforest._core.errors import InputError, warn
from geoforest.io.catalog import catalog_entry

Quantity = Literal[
    "temperature",
    "rain",
    "yearly_rain",
    "altitude",
    "people",
    "slope",
    "travel_time",
    "share_lost",
    "forest_cell",
    "cell",
    "year",
]


def doubt(quantity: Quantity, values: ArrayLike, name: str) -> None:
    """Warn of values outside the usual range, and refuse those outside the possible one. NaN and infinity pass.

    `name` is the file or option that the values came from. The message names the worst value and its likely cause.
    """
    refuse_impossible(quantity, values, name)
    if (value := _farthest_outside(values, usual_range(quantity))) is not None:
        warn(_message(quantity, value, name, "is unusual"))


def refuse_impossible(quantity: Quantity, values: ArrayLike, name: str) -> None:
    """The refusal of `doubt` without its warning, for values that are read piece by piece."""
    if (value := _farthest_outside(values, possible_range(quantity))) is not None:
        raise InputError(_message(quantity, value, name, "cannot be right"))


def usual_range(quantity: Quantity) -> tuple[float, float]:
    """The least and greatest values that draw no warning."""
    low, high = _entry(quantity)["usual"]
    if quantity == "year":
        # Tomorrow's year, because east of here it may be tomorrow already.
        high = (datetime.date.today() + datetime.timedelta(days=1)).year
    return low, high


def possible_range(quantity: Quantity) -> tuple[float, float]:
    """The least and greatest values that are not refused."""
    low, high = _entry(quantity).get("possible", (-np.inf, np.inf))
    return low, high


def likely_cause(quantity: Quantity, value: float) -> str:
    """A sentence on how such a value comes about.

    >>> likely_cause("year", 2561)
    'It may be a Buddhist year, which is 543 ahead.'
    """
    for each in _entry(quantity)["causes"]:
        low, high = each["range"]
        if low <= value <= high:
            return each["cause"]
    raise ValueError(f"plausible.toml gives no cause for a {quantity} of {value}.")


def _entry(quantity: Quantity) -> dict[str, Any]:
    return catalog_entry("plausible")["ranges"][quantity]


def _farthest_outside(values: ArrayLike, limits: tuple[float, float]) -> float | None:
    numbers = np.asarray(values)
    low, high = limits
    outside = numbers[(numbers < low) | (numbers > high)].astype(float)
    outside = outside[np.isfinite(outside)]
    if not outside.size:
        return None
    return float(outside[np.maximum(low - outside, outside - high).argmax()])


def _message(quantity: Quantity, value: float, name: str, verdict: str) -> str:
    entry = _entry(quantity)
    if quantity == "year":
        found = f"the year {value:.0f}"
    else:
        number = f"{value:.0f}" if 1000 <= abs(value) < 1e9 else f"{value:.4g}"
        space = "" if entry["unit"].startswith("%") else " "
        found = f"{entry['noun']} of {number}{space}{entry['unit']}"
    return f"{name}: {found} {verdict}. {likely_cause(quantity, value)}"
