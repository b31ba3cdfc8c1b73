"""Values that are hard to believe draw a warning or a refusal that names the likely cause."""

import typing

import numpy as np
import pytest

from geoforest import DataWarning, InputError
from geoforest._core.errors import holding_warnings
from geoforest.io.catalog import catalog_entry
from geoforest.io.plausible import Quantity, doubt, likely_cause, possible_range, usual_range


def test_every_quantity_has_ranges_and_a_cause_on_both_sides():
    assert set(typing.get_args(Quantity)) == set(catalog_entry("plausible")["ranges"])
    for quantity in typing.get_args(Quantity):
        low, high = usual_range(quantity)
        assert possible_range(quantity)[0] <= low < high <= possible_range(quantity)[1]
        assert likely_cause(quantity, low - 1).endswith(".")
        assert likely_cause(quantity, high + 1).endswith(".")


def test_usual_and_missing_values_pass_in_silence():
    with holding_warnings() as held:
        doubt("travel_time", [0, 30, np.nan, np.inf], "friction.tif")
        doubt("temperature", [], "day.tif")
        doubt("year", 2018, "cases.csv")
    assert held == []


def test_the_worst_value_and_its_cause_are_named():
    with pytest.warns(DataWarning, match=r"night.tif: temperature of -68.15 C is unusual.*tenths of a degree"):
        doubt("temperature", [20, -68.15, 71], "night.tif")
    with pytest.raises(InputError, match=r"era5.nc: rain of 54750 mm in a year cannot be right.*daily rates"):
        doubt("yearly_rain", [54_750], "era5.nc")
    with pytest.raises(InputError, match=r"the year 2561 cannot be right.*Buddhist"):
        doubt("year", [2018, 2561], "cases.csv")
