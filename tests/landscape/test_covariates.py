import gzip
import itertools

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from helpers import layer, points, raster, refused
from scipy.io import netcdf_file

from geoforest import DataWarning
from geoforest.landscape import covariates

DEGREES = {"west": 105, "north": 15, "cell": 0.05, "crs": 4326}
VILLAGES = pd.DataFrame(
    {"village_id": list("abcd"), "lon": 105.025 + 0.05 * np.arange(4), "lat": 14.975, "district": list("NNSS")}
)


def series(folder, name, first, values, **properties):
    """One file a month, with a cell for each of VILLAGES."""
    for month, row in zip(pd.period_range(first, periods=len(values), freq="M"), values, strict=True):
        raster(folder / month.strftime(name), np.broadcast_to(row, (1, 4)).astype("float32"), **DEGREES, **properties)
    return folder


def test_points_buffers_and_zones_against_exact_overlaps(tmp_path):
    values = np.random.default_rng(0).uniform(100, 900, (12, 12))
    path = raster(tmp_path / "cells.tif", values, cell=1000)
    cells = np.array(
        [[shapely.box(x, y, x + 1000, y + 1000) for x in range(0, 12_000, 1000)] for y in range(0, 12_000, 1000)]
    )
    assert covariates(points("village_id", (5900, 6200)), altitude=path).fixed["altitude"].item() == pytest.approx(
        values[6, 5]
    )
    triangle = shapely.Polygon([(300, 700), (9100, 2300), (4000, 8800)])
    cases = [({"zones": layer(triangle, zone_id=["Z"])}, triangle)]
    for radius_m in (20, 300, 4000):
        # UTM shortens lengths here by 3 parts in 10,000.
        circle = shapely.Point(5900, 6200).buffer(radius_m * 0.99971, quad_segs=256)
        cases.append(({"villages": points("village_id", (5900, 6200)), "radius_km": radius_m / 1000}, circle))
    for asked, shape in cases:
        share = shapely.area(shapely.intersection(cells, shape)) / 1e6
        found = covariates(**asked, altitude=path, population=path).fixed.iloc[0]
        assert found["altitude"] == pytest.approx(np.average(values, weights=share), rel=1e-3)
        assert found["population"] == pytest.approx((values * share).sum(), rel=1e-3)
        assert found["altitude_coverage"] == pytest.approx(1, abs=1e-3)


def test_missing_cells_are_not_zero(tmp_path):
    path = raster(tmp_path / "dem.tif", np.array([[-32768, 200, -32768, -32768]], "int16"), **DEGREES)
    zones = gpd.GeoDataFrame(
        {"zone_id": ["half", "none"]}, geometry=[shapely.box(x, 14.95, x + 0.1, 15) for x in (105, 105.1)], crs=4326
    )
    with pytest.warns(DataWarning) as warned:
        found = covariates(zones=zones, altitude=path).fixed
    assert len(warned) == 2
    np.testing.assert_allclose(found[["altitude", "altitude_coverage"]], [[200, 0.5], [np.nan, 0]])


def test_seven_variants_and_long_term(tmp_path):
    rain = series(tmp_path / "rain", "chirps-v2.0.%Y.%m.tif", "2011-01", np.arange(1, 37))
    day = series(tmp_path / "day", "lst_%Y_%m.tif", "2011-01", np.arange(1, 37) + 273.15)
    result = covariates(VILLAGES, rain=rain, day=day, years=2013, baseline_years="2011-2012")
    january = result.monthly.iloc[0]
    assert (len(result.monthly), january["year"], january["month"]) == (48, 2013, 1)
    variants = ["", "_lag1", "_lag2", "_lag3", "_over1", "_over2", "_over3"]
    assert [january[f"rain{each}"] for each in variants] == [25, 24, 23, 22, 49, 72, 94]
    assert [january[f"day{each}"] for each in variants] == pytest.approx([25, 24, 23, 22, 24.5, 24, 23.5], abs=1e-4)
    fixed = result.fixed.iloc[0]
    assert fixed[["rain_mean", "rain_sd", "rain_years"]].tolist() == pytest.approx([150, 144 / np.sqrt(2), 2])
    assert fixed[["day_mean", "day_sd"]].tolist() == pytest.approx([12.5, np.sqrt(50)], abs=1e-4)


def test_gaps_are_filled_by_district_and_flagged(tmp_path):
    values = np.repeat([[20.0, 22, 30, 31], [21, 24, 35, 37], [25, 26, 31, 30]], 12, axis=0)
    values[12, 0] = values[24, 2] = values[5] = np.nan
    folder = series(tmp_path, "night_%Y-%m.tif", "2011-01", values)
    with pytest.warns(DataWarning, match="filled 2 missing months"):
        monthly = covariates(VILLAGES, night=folder).monthly
    filled = monthly[monthly["night_filled"]]
    assert filled[["village_id", "year", "month", "night"]].values.tolist() == [
        ["a", 2012, 1, 25 + (24 - 26)],
        ["c", 2013, 1, 35 + (30 - 37)],
    ]
    assert monthly["night"].isna().sum() == 4
    assert covariates(VILLAGES, night=folder, fill_gaps=False).monthly["night"].isna().sum() == 6


@pytest.mark.parametrize("tags", [{}, {"scales": 0.02, "nodata": 0}])
def test_modis_is_scaled_once_and_composites_count_by_their_days(tmp_path, tags):
    for start, count in zip((1, 9, 17, 25, 33), (15000, 0, 15100, 15200, 15300), strict=True):
        for name, less in (("LST_Day_1km", 0), ("LST_Night_1km", 500), ("QC_Day", 14_990)):
            values = np.full((1, 4), count and count - less, "uint16")
            raster(tmp_path / f"MOD11A2.A2017{start:03d}.h28v07.{name}.tif", values, **DEGREES, **tags)
    monthly = covariates(VILLAGES, day=tmp_path, night=tmp_path).monthly
    expected = np.array([(8 * 300 + 8 * 302 + 7 * 304) / 23, (304 + 8 * 306) / 9]) - 273.15
    np.testing.assert_allclose(monthly["day"][:2], expected, atol=1e-4)
    np.testing.assert_allclose(monthly["night"][:2], expected - 10, atol=1e-4)
    assert monthly["day_days_seen"][0] == pytest.approx(23 / 31)


def test_chirps_gzipped_with_untagged_nodata(tmp_path):
    plain = raster(tmp_path / "plain.tif", np.array([[5, -9999, 0, 7]], "float32"), **DEGREES)
    (tmp_path / "chirps-v2.0.2013.01.tif.gz").write_bytes(gzip.compress(plain.read_bytes()))
    np.testing.assert_equal(
        covariates(VILLAGES, rain=tmp_path / "chirps*").monthly["rain"].to_numpy(), [5, np.nan, 0, 7]
    )


def test_daily_rain_needs_every_day(tmp_path):
    for day in pd.date_range("2016-02-01", "2016-03-05"):
        raster(tmp_path / f"rain_{day:%Y%m%d}.tif", np.full((1, 4), 2.0), **DEGREES, units="mm")
    np.testing.assert_equal(covariates(VILLAGES, rain=tmp_path).monthly["rain"][:2].to_numpy(), [58, np.nan])


def test_dekads_fill_their_months(tmp_path):
    for month, day in itertools.product((1, 2), (1, 11, 21)):
        raster(tmp_path / f"rain_2015-0{month}-{day:02d}.tif", np.full((1, 4), 10.0), **DEGREES, units="mm")
    assert covariates(VILLAGES, rain=tmp_path).monthly["rain"][:2].tolist() == pytest.approx([30, 30])


def test_modis_cloud_is_missing_under_any_name(tmp_path):
    raster(tmp_path / "MOD11C3_LST_Day_2013-02.tif", np.zeros((1, 4), "uint16"), **DEGREES, scales=0.02)
    assert covariates(VILLAGES, day=tmp_path).monthly["day"].isna().all()


def test_nobody_lives_where_a_constrained_product_has_no_data(tmp_path):
    for name, expected in (("constrained", 0), ("unconstrained", np.nan)):
        path = raster(tmp_path / f"lao_ppp_2020_{name}.tif", np.array([[-99999, 5, 5, 5]], "float32"), **DEGREES)
        np.testing.assert_equal(covariates(VILLAGES, population=path).fixed["population"][0], expected)


def test_a_place_without_a_district_is_filled_from_all_places(tmp_path):
    values = np.repeat([[20.0, 22, 30, 32], [21, 24, 33, 39]], 12, axis=0)
    values[0, 0] = np.nan
    folder = series(tmp_path, "night_%Y-%m.tif", "2011-01", values)
    monthly = covariates(VILLAGES.assign(district=["", "N", "S", None]), night=folder).monthly
    assert monthly["night"][0] == pytest.approx(21 - (2 + 3 + 7) / 3)


def test_a_thin_zone_gets_its_share(tmp_path):
    path = raster(tmp_path / "people.tif", np.full((100, 3), 100.0), cell=1000)
    found = covariates(zones=layer(shapely.box(1110, 0, 1140, 100_000), zone_id=["Z"]), population=path)
    assert found.fixed["population"].item() == pytest.approx(300, rel=0.005)


def test_netcdf_in_the_old_era5_layout(tmp_path):
    """Packed 16-bit values, hours since 1900, and latitudes that rise."""
    with netcdf_file(tmp_path / "era5.nc", "w") as file:
        hours = (pd.to_datetime(["2016-01-01", "2016-02-01"]) - pd.Timestamp("1900")) / pd.Timedelta("1h")
        axes = {"time": (hours, "hours since 1900-01-01 00:00:00.0"), "latitude": ([14.9, 15.0, 15.1], "degrees_north")}
        for name, (values, units) in (axes | {"longitude": ([105.0, 105.1, 105.2], "degrees_east")}).items():
            file.createDimension(name, len(values))
            axis = file.createVariable(name, "d", (name,))
            axis[:], axis.units = values, units
        for name, units, scale, offset in (("tp", "m", 1e-4, 0.0), ("t2m", "K", 0.1, 290.0)):
            variable = file.createVariable(name, "h", ("time", "latitude", "longitude"))
            variable[:] = np.arange(18).reshape(2, 3, 3) + 10
            variable.units, variable.scale_factor, variable.add_offset = units, scale, offset
    village = pd.DataFrame({"id": ["v"], "lon": [105.11], "lat": [15.09]})
    monthly = covariates(village, rain=tmp_path / "era5.nc", air=f"{tmp_path}/era5.nc#t2m").monthly
    np.testing.assert_allclose(monthly[["rain", "air"]], [[1.7 * 31, 18.55], [2.6 * 29, 19.45]], atol=1e-4)


def test_population_from_two_censuses():
    wide = pd.DataFrame({"village_id": list("abc"), "Pop 2005": [100, 1000, None], "Pop 2015": [400, None, 1370]})
    long = pd.DataFrame(
        {"village_id": list("aabc"), "year": [2005, 2015, 2005, 2015], "population": [100, 400, 1000, 1370]}
    )
    for census in (wide, long):
        with pytest.warns(DataWarning):
            found = covariates(VILLAGES, census=census, years=[2010, 2016]).population
        np.testing.assert_allclose(found["population"], [250, 430, 1185, 1407, 1185, 1407, np.nan, np.nan])
        assert found["imputed"].tolist() == [False] * 2 + [True] * 4 + [False] * 2
    compound = covariates(VILLAGES, census=wide, years=2010, growth="compound", fallback_growth_pct=2).population
    assert compound["population"][:2].tolist() == pytest.approx([200, 1000 * 1.02**5])


def test_faulty_series_are_refused(tmp_path):
    chirps = series(tmp_path / "chirps", "chirps-v2.0.%Y.%m.tif", "2013-01", [1, 2])
    with refused("cannot serve as `day`"):
        covariates(VILLAGES, day=chirps)
    with refused("has none of `years=2020`"):
        covariates(VILLAGES, rain=chirps, years=2020)
    with refused("outside"):
        covariates(VILLAGES.assign(lon=50), rain=chirps)
    with refused("chirps-v3.0.2013.01", "Keep one version"):
        covariates(VILLAGES, rain=series(chirps, "chirps-v3.0.%Y.%m.tif", "2013-01", [1]))
    with refused("365 days or more apart"):
        covariates(VILLAGES, rain=series(tmp_path / "yearly", "rain_%Y-01-01.tif", "2013-12", [1800, 1700]))
    with refused("'mm', not in Celsius"):
        covariates(VILLAGES, air=series(tmp_path / "wet", "%Y-%m.tif", "2013-01", [50], units="mm"))
    with refused("exports of ERA5", "no units"):
        covariates(VILLAGES, rain=series(tmp_path / "tp", "era5_tp_%Y-%m.tif", "2013-01", [0.005]))
    with refused("undated.tif", "no date"):
        covariates(VILLAGES, rain=series(tmp_path / "a", "undated.tif", "2013-01", [1]))
    with refused("-999", "nodata"):
        covariates(VILLAGES, day=series(tmp_path / "b", "%Y%m.tif", "2013-01", [[30, -999, 30, 30]]))
    (tmp_path / "MOD11C3.A2017001.hdf").write_bytes(b"\x0e\x03\x13\x01" + bytes(200))
    with refused("HDF4", "gdal_translate"):
        covariates(VILLAGES, day=tmp_path / "*.hdf")
