"""xarray objects in place of rasters and climate series."""

import warnings

import numpy as np
import pandas as pd
import pytest
import rioxarray
import xarray as xr
from helpers import points, raster, refused

from geoforest import DataWarning
from geoforest.io.rasters.raster import open_raster
from geoforest.landscape import covariates, forest_metrics

LON = 105.05 + 0.1 * np.arange(4)
LAT = 15.25 - 0.1 * np.arange(3)
VALUES = np.arange(12.0).reshape(3, 4)
VILLAGE = pd.DataFrame({"village_id": ["V"], "lon": [105.16], "lat": [15.04]})
"""It lies in the last row and the second column, where the value is 9."""


def plain(values=VALUES, **attributes):
    return xr.DataArray(values, {"lat": LAT, "lon": LON}, ("lat", "lon"), attrs=attributes)


def whole(source):
    opened = open_raster(source, "dem")
    return opened.read_floats(opened.grid.window), opened.grid


@pytest.mark.parametrize(
    "form",
    [
        lambda array: array,
        lambda array: array.T,
        lambda array: array[::-1],
        lambda array: array[::-1, ::-1].T,
        lambda array: array.to_dataset(name="height"),
        lambda array: array.expand_dims(time=pd.to_datetime(["2020-01-01"])),
        lambda array: array.rename(lon="longitude", lat="latitude").astype(">f4"),
        lambda array: array.rename(lon="x", lat="y").rio.write_crs(4326) + 0,
        lambda array: array.fillna(-99).astype("int16").assign_attrs(_FillValue=-99),
        lambda array: (array * 2).fillna(-99).astype("int16").assign_attrs(nodata=-99, scale_factor=0.5),
        lambda array: [array[:, :2], array[:, 2:]],
    ],
)
def test_every_layout_is_the_same_raster(form):
    expected = np.where(VALUES == 6, np.nan, VALUES)
    values, grid = whole(form(plain(expected)))
    np.testing.assert_array_equal(values, expected)
    assert grid.bounds == pytest.approx((105, 15, 105.4, 15.3))
    assert grid.crs.to_epsg() == 4326


@pytest.mark.parametrize("options", [{}, {"masked": True}, {"mask_and_scale": True}])
def test_rioxarray_gives_what_its_file_gives(tmp_path, options):
    path = raster(tmp_path / "a.tif", VALUES.astype("int16"), cell=92.7, nodata=6, scales=0.5, offsets=10)
    array = rioxarray.open_rasterio(path, **options)
    expected = np.where(VALUES == 6, np.nan, VALUES / 2 + 10)
    values, grid = whole(array)
    np.testing.assert_array_equal(values, expected)
    assert grid == whole(path)[1]
    values, part = whole(array.isel(y=1, x=slice(1, None)))
    np.testing.assert_array_equal(values, expected[1:2, 1:])
    assert part.bounds == pytest.approx((590_092.7, 1_629_814.6, 590_370.8, 1_629_907.3), abs=1e-6)


def test_the_users_array_is_not_written_to():
    array = plain(VALUES.astype("float32"), nodata=6)
    assert np.isnan(whole(array)[0][1, 2])
    np.testing.assert_array_equal(array, VALUES)


def test_what_is_unclear_is_refused_or_named():
    with refused("The dem array", "no CRS", "write_crs"):
        whole(plain().rename(lon="x", lat="y"))
    with refused("mislabelled"):
        whole(plain().rename(lon="x", lat="y").rio.write_crs(32648))
    with refused("2 maps (a, b)", "dataset['a']"):
        whole(xr.Dataset({"a": plain(), "b": plain()}))
    with refused("2 values along 'year'"):
        whole(plain().expand_dims(year=[2019, 2020]))
    with refused("no axes"):
        whole(xr.DataArray(VALUES))
    with refused("unevenly"):
        whole(plain().isel(lon=[0, 1, 3]))
    with refused("is empty", "order of the limits"):
        whole(plain().sel(lat=slice(15, 16)))
    with pytest.warns(DataWarning, match="done that already"):
        whole(plain(scale_factor=0.5))


def test_forest_layers_whose_zeros_were_masked(tmp_path):
    """A clip of Hansen's loss often has 0, which means no loss, as its nodata value."""
    random = np.random.default_rng(0)
    layers = {
        "treecover": raster(tmp_path / "treecover.tif", random.integers(0, 101, (40, 40), "uint8"), cell=30),
        "lossyear": raster(tmp_path / "lossyear.tif", random.integers(0, 17, (40, 40), "uint8"), cell=30, nodata=0),
    }
    arrays = {name: rioxarray.open_rasterio(path, masked=True) for name, path in layers.items()}
    village = points("village_id", (600, 600))
    settings = {"radii_km": 0.5, "years": 2016}
    pd.testing.assert_frame_equal(
        forest_metrics(village, **arrays, **settings), forest_metrics(village, **layers, **settings)
    )


@pytest.mark.parametrize("calendar", ["standard", "noleap"])
def test_daily_series_in_memory(calendar):
    days = xr.date_range("2019-01-01", "2019-12-31", calendar=calendar)
    rain = plain(VALUES / 3, units="mm/day").expand_dims(time=days)[:, ::-1].transpose("lon", "time", "lat")
    air = plain(VALUES + 290, units="K").expand_dims(time=days)
    with warnings.catch_warnings(action="error", category=DataWarning):
        monthly = covariates(VILLAGE, rain=rain, air=xr.Dataset({"t2m": air, "tp": rain.reindex_like(air)})).monthly
    assert monthly["rain"][:2].tolist() == pytest.approx([3 * 31, 3 * 28])
    assert monthly["air"].tolist() == pytest.approx([299 - 273.15] * 12)


@pytest.mark.parametrize("options", [{}, {"decode_cf": False}, {"decode_coords": "all"}])
def test_an_opened_netcdf_gives_what_its_file_gives(tmp_path, options):
    """Each month is stamped at its end, so only the bounds tell which month it is."""
    edges = pd.date_range("2019-01", periods=13, freq="MS")
    amounts = xr.DataArray(10.0 * np.arange(1, 13), {"time": edges[1:]}) + plain()
    amounts[3] = np.nan
    dataset = amounts.assign_attrs(units="mm").to_dataset(name="precip")
    dataset["time_bnds"] = (("time", "ends"), np.column_stack([edges[:-1], edges[1:]]))
    dataset["time"].attrs["bounds"] = "time_bnds"
    packing = {"dtype": "int16", "scale_factor": 0.5, "_FillValue": -1}
    dataset.to_netcdf(tmp_path / "a.nc", encoding={"precip": packing, "time": {"units": "days since 2000-01-01"}})
    with xr.open_dataset(tmp_path / "a.nc", **options) as opened:
        before = opened.copy(deep=True)
        monthly = covariates(VILLAGE, rain=opened).monthly
        xr.testing.assert_identical(opened, before)
    np.testing.assert_allclose(monthly["rain"][:5], [19, 29, 39, np.nan, 59])
    pd.testing.assert_frame_equal(monthly, covariates(VILLAGE, rain=tmp_path / "a.nc").monthly)


def test_a_series_needs_dates():
    with refused("The rain array", "no coordinate of dates"):
        covariates(VILLAGE, rain=plain().expand_dims(time=[1, 2, 3]))
