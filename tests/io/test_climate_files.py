"""Climate files as producers name and store them: periods, units and the conventions of NetCDF."""

import datetime
import gzip

import numpy as np
import pandas as pd
import pyproj
import pytest
import xarray
from helpers import raster, refused
from test_downloads import GRID, VILLAGE, flat, stack, zipped

from geoforest import DataWarning
from geoforest._core.facts import gathering_facts
from geoforest.io.series.dated_names import UnusableNameError, period_in
from geoforest.landscape import covariates

MONTHS = pd.date_range("2019-01", periods=12, freq="MS")
JANUARY_HOURS = pd.date_range("2020-01-01", "2020-02-01", freq="h")
LATITUDES = [14.9, 14.8, 14.7]
LONGITUDES = [105.1, 105.2, 105.3, 105.4]
ACCUMULATED = {"units": "m", "GRIB_stepType": "accum"}
pytestmark = pytest.mark.filterwarnings("error::geoforest.DataWarning", "ignore:.*lacks whole years")


def monthly(role, source, **options):
    return covariates(VILLAGE, **{role: source}, **options).monthly[role].tolist()


def cube(times, values, name="tp", **attributes):
    """`values`, one for each time, are in the village's cell. The other cells hold a tenth more."""
    factors = np.where(np.arange(12).reshape(3, 4) == 5, 1, 1.1)
    data = np.broadcast_to(values, len(times))[:, None, None] * factors
    axes = {"time": times, "latitude": LATITUDES, "longitude": LONGITUDES}
    return xarray.Dataset({name: (list(axes), data, attributes)}, axes)


def saved(dataset, path, **options):
    dataset.to_netcdf(path, **options)
    return path


@pytest.mark.parametrize(
    ("name", "first", "days"),
    [
        ("chirps-v2.0.2019.02.tif.gz", "2019-02-01", 28),
        ("chirps-v2.0.2019.02.01.cog", "2019-02-01", 1),
        ("chirps-v3.0.rnl.2019.02.11.tif", "2019-02-11", 1),
        ("v2p0chirps201902.bil", "2019-02-01", 28),
        ("CHELSA_pr_02_2019_V.2.1.tif", "2019-02-01", 28),
        ("CHELSA_tasmax_03_02_2019_V.2.1.tif", "2019-02-03", 1),
        ("CHELSA_prec_2013_02_V1.2.1.tif", "2013-02-01", 28),
        ("wc2.1_2.5m_prec_2018-02.tif", "2018-02-01", 28),
        ("rfe2019_02-dk3.v3.1.nc", "2019-02-21", 8),
        ("rain_2019_2.tif", "2019-02-01", 28),
        ("rain_2019_11_1km.tif", "2019-11-01", 30),
        ("rain_2_2019.tif", "2019-02-01", 28),
        ("rain_2019M02.tif", "2019-02-01", 28),
        ("pluie_février_2019.tif", "2019-02-01", 28),
        ("hujan 2019 Mei.tif", "2019-05-01", 31),
        ("mua_thang2_2019.tif", "2019-02-01", 28),
        ("rain_02-2019.tif", "2019-02-01", 28),
        ("Rain February 2019 (1).tif", "2019-02-01", 28),
        ("rain_2019-02-0000000000-0000023296.tif", "2019-02-01", 28),
        ("rain_2019-02-01_2019-03-01.tif", "2019-02-01", 28),
        ("study_2015-2020_rain_2019-02.tif", "2019-02-01", 28),
        ("2019_02_10_LST_Day_1km", "2019-02-10", None),
        ("MOD11A2.061_LST_Day_1km_doy2019041000000_aid0001.tif", "2019-02-10", None),
        ("MOD11A2_LST_Day_1km_2019_041.tif", "2019-02-10", None),
    ],
)
def test_periods_in_names(name, first, days):
    first = datetime.date.fromisoformat(first)
    assert period_in(name) == (first, days and first + datetime.timedelta(days))


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("chirps-v2.0.2019.0102.tiff", "2 months"),
        ("chirps-v2.0.2019.010203.tiff", "3 months"),
        ("chirps-v2.0.2019.tif", "12 months"),
        ("CHELSA_pr_01_1981-2010_V.2.1.tif", "several years"),
        ("rain_2019-01-01_2019-03-31.tif", "a month or less"),
        ("rain_2019-01_to_2019-03.tif", "two dates"),
        ("rain_2019-01_2019-03.tif", "two dates"),
        ("rain_dekad_2019_07.tif", "may count those"),
        ("rain_01_02_2019.tif", None),
        ("rain_1_2_2019.tif", None),
        ("rain_v2_2019.tif", None),
        ("rain_out_2019.tif", None),
        ("rain_2019_36.tif", None),
        ("rain_2019-02-30.tif", None),
    ],
)
def test_no_period_is_guessed_from_half_a_name(name, words):
    if words is None:
        assert period_in(name) is None
    else:
        with pytest.raises(UnusableNameError, match=words):
            period_in(name)


def test_the_dekads_and_pentads_of_chirps(tmp_path):
    for folder, parts in (("a", 3), ("b", 6)):
        for month in (1, 2):
            for part in range(1, parts + 1):
                flat(tmp_path / folder / f"chirps-v2.0.2019.{month:02d}.{part}.tif", 10 * month)
    assert monthly("rain", tmp_path / "a") == pytest.approx([30, 60])
    assert monthly("rain", tmp_path / "b") == pytest.approx([60, 120])
    with pytest.warns(DataWarning, match="taken for dekads"):
        assert monthly("rain", tmp_path / "a/*.01.*") == pytest.approx([30])
    with refused("periods overlap"):
        monthly("rain", tmp_path)
    (tmp_path / "a").rename(tmp_path / "pentads")
    with pytest.warns(DataWarning, match="no value"):
        assert np.isnan(monthly("rain", tmp_path / "pentads")).all()
    with refused("a day, a pentad, a dekad or a tile"):
        monthly("rain", flat(tmp_path / "rain_2019_01_2.tif", 1))


def test_missing_days_are_no_longer_periods(tmp_path):
    for day in (1, 2, *range(4, 32, 2)):
        flat(tmp_path / f"rain_2019-01-{day:02d}.tif", 1, units="mm")
    with pytest.warns(DataWarning, match="no value"):
        assert np.isnan(monthly("rain", tmp_path)).all()


def test_a_file_may_come_packed_and_unpacked(tmp_path):
    plain = flat(tmp_path / "chirps-v2.0.2019.01.tif", 150)
    (tmp_path / f"{plain.name}.gz").write_bytes(gzip.compress(plain.read_bytes()))
    assert monthly("rain", tmp_path) == [150]
    flat(tmp_path / "chirps-v3.0.2019.02.tif", 160)
    with pytest.warns(DataWarning, match="mixes chirps-v2 and chirps-v3"):
        monthly("rain", tmp_path)


def test_one_folder_of_chelsa(tmp_path):
    for name, stored in (("pr", 15_000), ("tas", 2982), ("tasmax", 3032), ("tasmin", 2932)):
        flat(tmp_path / f"CHELSA_{name}_01_2019_V.2.1.tif", stored, "uint16")
    found = [monthly(role, tmp_path)[0] for role in ("rain", "air", "day", "night")]
    assert found == pytest.approx([150, 25.05, 30.05, 20.05])
    assert monthly("rain", flat(tmp_path / "b/CHELSA_pr_01_2019_V.2.1.tif", 1500, "uint16", scales=0.1)) == [150]
    with pytest.warns(DataWarning, match="taken for hundredths"):
        monthly("rain", flat(tmp_path / "c/CHELSA_pr_01_2019_V.2.1.tif", 150.5))


def test_stacks_from_earth_engine(tmp_path):
    stored = {"pet": 900, "pr": 150, "tmmx": 312, "tmmn": 62}
    bands = {f"{month:%Y%m}_{name}": value for month in MONTHS for name, value in stored.items()}
    path = stack(tmp_path / "terraclimate_2019-2019.tif", bands, "int16")
    with gathering_facts() as facts:
        fixed = covariates(VILLAGE, rain=path, day=path, night=f"{path}#tmmn").fixed
    assert fixed[["rain_mean", "day_mean", "night_mean"]].values.tolist() == [pytest.approx([1800, 31.2, 6.2])]
    assert ["2019-01-01", "2019-12-31"] in [fact.get("period") for fact in facts]
    day = next(fact["values"] for fact in facts if fact.get("values", {}).get("quantity") == "day temperature")
    assert (day["unit"], day["known_by"]) == ("C", "the name of TerraClimate monthly climate, in steps of 0.1")

    era5 = {"201901_dewpoint_temperature_2m": 290, "201901_temperature_2m": 300, "201901_total_precipitation_sum": 0.15}
    path = stack(tmp_path / "export.tif", era5)
    assert monthly("rain", path) + monthly("air", path) == pytest.approx([150, 26.85])
    with refused("without dates", "201301_rain"):
        monthly("rain", stack(tmp_path / "rain_2019-01.tif", {"0_precipitation": 1, "1_precipitation": 2}))


def test_tenths_of_a_degree_are_not_taken_for_kelvin(tmp_path):
    for path in (flat(tmp_path / "a_2019-01.tif", 312, "int16"), flat(tmp_path / "b_2019-01.tif", 205.5)):
        with refused("kelvin or tenths", "`temperature_units"):
            monthly("air", path)
    assert monthly("air", tmp_path / "a*", temperature_units="0.1 C") == pytest.approx([31.2])
    with pytest.warns(DataWarning, match="Whole numbers may be tenths"):
        monthly("air", flat(tmp_path / "c_2019-01.tif", 312))
    assert monthly("air", flat(tmp_path / "d_2019-01.tif", 86, units="degF")) == pytest.approx([30])
    tagged = flat(tmp_path / "e_2019-01.tif", 300, units="K")
    assert monthly("air", tagged, temperature_units="0.1 C") == pytest.approx([26.85])
    with refused("`temperature_units", "'hot'"):
        monthly("air", tmp_path / "a*", temperature_units="hot")


def test_implausible_climate_is_doubted(tmp_path):
    with pytest.warns(DataWarning, match="temperature of 80 C.*Fahrenheit"):
        monthly("air", flat(tmp_path / "a_2019-01.tif", 80))
    with pytest.warns(DataWarning, match="exactly 0 C.*padded"):
        monthly("air", flat(tmp_path / "b_2019-01.tif", 0))
    with pytest.warns(DataWarning, match="nights are warmer"):
        covariates(VILLAGE, day=flat(tmp_path / "c_2019-01.tif", 20), night=flat(tmp_path / "d_2019-01.tif", 30))
    with pytest.warns(DataWarning, match="1.8 mm in a year.*metres"):
        monthly("rain", saved(cube(MONTHS, 0.15, "rain", units="mm"), tmp_path / "a.nc"))
    with refused("54750 mm in a year", "daily rates"):
        monthly("rain", saved(cube(MONTHS, 0.15, units="m"), tmp_path / "b.nc"))
    with refused("the year 2562", "Buddhist"):
        monthly(
            "rain", saved(cube(np.array(["2562-01-01", "2562-02-01"], "M8[s]"), 0.005, units="m"), tmp_path / "c.nc")
        )


def with_two_versions(dataset):
    final = dataset.where(dataset["time"].dt.month <= 10)
    return xarray.concat([final, dataset.where(final.isnull())], pd.Index([1, 5], name="expver"))


LAYOUTS = {
    "plain": lambda dataset: dataset,
    "longitude first": lambda dataset: dataset.transpose("longitude", "time", "latitude"),
    "reversed": lambda dataset: dataset.isel(latitude=slice(None, None, -1), longitude=slice(None, None, -1)),
    "one row": lambda dataset: dataset.isel(latitude=[1]),
    "one level": lambda dataset: dataset.expand_dims(level=[2.0], axis=1),
    "expver": lambda dataset: with_two_versions(dataset).transpose("time", "expver", ...),
    "month ends": lambda dataset: dataset.assign_coords(time=MONTHS + pd.offsets.MonthEnd()),
    "float32 axes": lambda dataset: dataset.assign_coords(longitude=np.float32(LONGITUDES)).rename(longitude="x"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts_of_netcdf(tmp_path, layout):
    path = saved(LAYOUTS[layout](cube(MONTHS, 0.005, units="m")), tmp_path / "data.nc")
    assert monthly("rain", path) == pytest.approx(5 * MONTHS.days_in_month)


def test_one_cell_a_projection_and_a_grid_that_passes_360(tmp_path):
    dataset = cube(MONTHS, 150.0, "precip", units="mm/month")
    for cell in ({"latitude": [1], "longitude": [1]}, {"latitude": 1, "longitude": 1}):
        with pytest.warns(DataWarning, match="one cell"):
            assert monthly("rain", saved(dataset.isel(cell), tmp_path / f"{cell['latitude']}.nc")) == [150] * 12
    x, y = pyproj.Transformer.from_crs(4326, 32648, always_xy=True).transform(105.205, 14.795)
    utm = dataset.rename(longitude="x", latitude="y").assign(crs=((), 0, pyproj.CRS(32648).to_cf()))
    utm = utm.assign_coords(x=x + 1000.0 * np.arange(-1, 3), y=y - 1000.0 * np.arange(-1, 2))
    utm["precip"].attrs["grid_mapping"] = "crs"
    assert monthly("rain", saved(utm, tmp_path / "utm.nc")) == [150] * 12
    path = saved(dataset.assign_coords(longitude=[359.8, 359.9, 0, 0.1]), tmp_path / "greenwich.nc")
    assert covariates(VILLAGE.assign(lon=-0.1), rain=path).fixed["rain_mean"].item() == 1800


def test_a_zip_under_any_name_with_a_file_for_each_variable(tmp_path):
    rain = saved(cube(MONTHS, 0.005, units="m"), tmp_path / "data_stream-moda_stepType-avgad.nc")
    air = saved(cube(MONTHS, 300.0, "t2m", units="K"), tmp_path / "data_stream-moda_stepType-avgua.nc")
    wind = saved(cube(MONTHS, 3.0, "u10", units="m s**-1"), tmp_path / "data_2.nc", format="NETCDF3_64BIT")
    for name in ("download.zip", "era5.nc", "8f1c"):
        path = zipped(tmp_path / name, rain, air, wind)
        fixed = covariates(VILLAGE, rain=path, air=path).fixed
        assert fixed[["rain_mean", "air_mean"]].values.tolist() == [pytest.approx([1825, 26.85])]
    assert monthly("rain", [tmp_path / "download.zip", rain])[0] == pytest.approx(155)
    with refused("two values are for 2019-01-01"):
        monthly("rain", [rain, saved(cube(MONTHS, 0.004, units="m"), tmp_path / "other.nc")])
    (tmp_path / "cru.nc.gz").write_bytes(gzip.compress(air.read_bytes()))
    assert monthly("air", tmp_path / "cru.nc.gz")[0] == pytest.approx(26.85)


@pytest.mark.parametrize(("calendar", "days"), [("noleap", [31, 28]), ("360_day", [30, 30]), ("standard", [31, 29])])
@pytest.mark.parametrize("step", ["MS", "D"])
def test_calendars(tmp_path, calendar, days, step):
    times = xarray.date_range("2020-01-01", "2020-03-01", freq=step, calendar=calendar, inclusive="left")
    path = saved(cube(times, 2 / 86400, "pr", units="kg m-2 s-1"), tmp_path / "model.nc")
    assert monthly("rain", path) == pytest.approx(2 * np.array(days))


def test_months_since_and_bounds(tmp_path):
    dataset = cube([708.5, 709.5], [10.0, 20.0], "prcp", units="mm/month")
    dataset["time"].attrs = {"units": "months since 1960-01-01", "calendar": "360"}
    found = covariates(VILLAGE, rain=saved(dataset, tmp_path / "a.nc")).monthly
    assert found[["year", "month", "rain"]].values.tolist() == [[2019, 1, 10], [2019, 2, 20]]
    # Each month is stamped with the first day of the next.
    dataset = dataset.assign_coords(time=("time", [31, 59], {"units": "days since 2019-01-01", "bounds": "edges"}))
    path = saved(dataset.assign(edges=(("time", "side"), [[0, 31], [31, 59]])), tmp_path / "b.nc")
    pd.testing.assert_frame_equal(covariates(VILLAGE, rain=path).monthly, found)


def test_monthly_totals_and_means(tmp_path):
    summed = cube(MONTHS, 0.15, **ACCUMULATED, cell_methods="time: sum")
    assert monthly("rain", saved(summed, tmp_path / "a.nc")) == pytest.approx([150] * 12)
    summed = cube(MONTHS, 150.0, "precip", units="mm/day", cell_methods="time: sum")
    assert monthly("rain", saved(summed, tmp_path / "b.nc")) == [150] * 12
    unsaid = saved(cube(MONTHS, 0.15, **ACCUMULATED), tmp_path / "c.nc")
    for path in (unsaid, saved(cube(MONTHS, 5.0, "rain", units="mm", cell_methods="time: mean"), tmp_path / "d.nc")):
        with refused("`rain_units`"):
            monthly("rain", path)
    assert monthly("rain", unsaid, rain_units="m") == pytest.approx([150] * 12)


def test_a_lone_step_may_be_a_year(tmp_path):
    with pytest.warns(DataWarning, match="no other date tells its length"):
        monthly("rain", saved(cube(MONTHS[:1], 1800.0, "prcp", units="mm"), tmp_path / "total.nc"))


def test_words_in_names_choose_among_a_folder(tmp_path):
    for name, value in (("rainforest_lst_2019_01_day", 30), ("lst_8day_2019_01_night", 20), ("ndvi_2019_02", 1)):
        flat(tmp_path / f"{name}.tif", value)
    with pytest.warns(DataWarning, match="ndvi_2019_02.tif: left out"):
        assert monthly("day", tmp_path) + monthly("night", tmp_path) == [30, 20]


def test_the_months_reported_faulty(tmp_path):
    path = saved(cube(pd.date_range("2022-01", "2024-12", freq="MS"), 0.005, units="m"), tmp_path / "era5.nc")
    with pytest.warns(DataWarning, match="18 months of doubtful rain.*September 2022 to February 2024"):
        monthly("rain", path)


def test_hourly_rain_and_running_totals_agree(tmp_path):
    """Each hour is stamped with its end, so the first belongs to December and the last to January."""
    mm = np.random.default_rng(0).exponential(0.2, len(JANUARY_HOURS))
    running = pd.Series(mm).groupby((JANUARY_HOURS - pd.Timedelta("1h")).date).cumsum().to_numpy()
    for name, values in (("era5", mm), ("land", running)):
        dataset = cube(JANUARY_HOURS, values / 1000, **ACCUMULATED)
        (tmp_path / name).mkdir()
        saved(dataset.isel(time=slice(-1, None)), tmp_path / name / "february.nc")
        january = saved(dataset.isel(time=slice(-1)), tmp_path / name / "january.nc")
        assert monthly("rain", tmp_path / name) == pytest.approx([mm[1:].sum()])
        with pytest.warns(DataWarning, match="one hour is missing in 1 day"):
            assert monthly("rain", january) == pytest.approx([mm[1:-1].sum() + mm[-24:-1].mean()])
    assert monthly("rain", tmp_path / "land", rain_units="m") == pytest.approx([mm[1:].sum()])
    some_hours = saved(cube(JANUARY_HOURS[::6], 0.0002, **ACCUMULATED), tmp_path / "some.nc")
    with refused("lacks some hours", "m/hour"):
        monthly("rain", some_hours)
    assert monthly("rain", some_hours, rain_units="m/hour") == pytest.approx([0.2 * 24 * 31])
    air = cube(JANUARY_HOURS[:-1], 280.0 + JANUARY_HOURS[:-1].hour, "t2m", units="K")
    assert monthly("air", saved(air, tmp_path / "air.nc")) == pytest.approx([291.5 - 273.15])


def test_daily_rain_of_era5_is_told_or_asked(tmp_path):
    days = pd.date_range("2020-01-01", "2020-01-31")
    means = cube(days, 0.005 / 24, **ACCUMULATED)
    with refused("what a day's value is", "m/hour", "since 00 UTC"):
        monthly("rain", saved(means, tmp_path / "a.nc"))
    assert monthly("rain", tmp_path / "a.nc", rain_units="m/hour") == pytest.approx([155])
    with pytest.warns(DataWarning, match="by its name"):
        assert monthly("rain", saved(means, tmp_path / "tp_daily-mean.nc")) == pytest.approx([155])
    means.attrs["history"] = "daily_reduce(total_precipitation_stream-oper, how=mean, **{})"
    assert monthly("rain", saved(means, tmp_path / "b.nc")) == pytest.approx([155])
    midnights = pd.date_range("2020-01-01", "2020-03-01")
    land = saved(cube(midnights, 0.1 * (midnights == "2020-02-01"), **ACCUMULATED), tmp_path / "land.nc")
    assert monthly("rain", land, rain_units="m since 00 UTC") == pytest.approx([100, 0])


def test_values_at_midnight_are_told_by_name_on_the_grid_of_era5_land(tmp_path):
    midnights = pd.date_range("2020-01-01", "2020-03-01")
    land = cube(midnights, 0.1 * (midnights == "2020-02-01"), **ACCUMULATED)
    with pytest.warns(DataWarning, match="rain of the day before"):
        assert monthly("rain", saved(land, tmp_path / "tp_00UTC.nc")) == pytest.approx([100, 0])
    coarse = land.assign_coords(longitude=[105, 105.25, 105.5, 105.75])
    for dataset, name in ((land, "tp_2000z.nc"), (coarse, "era5_00z.nc")):
        with refused("what a day's value is"):
            monthly("rain", saved(dataset, tmp_path / name))


def test_means_are_told_by_their_cell_methods(tmp_path):
    days = cube(pd.date_range("2020-01-01", "2020-01-31"), 0.005 / 24, cell_methods="time: mean", **ACCUMULATED)
    with pytest.warns(DataWarning, match="running totals"):  # on the grid of ERA5-Land
        assert monthly("rain", saved(days, tmp_path / "a.nc")) == pytest.approx([155])
    days["longitude"] = [105, 105.25, 105.5, 105.75]
    assert monthly("rain", saved(days, tmp_path / "b.nc")) == pytest.approx([155])
    months = cube(MONTHS, 0.005, cell_methods="time: sum within days time: mean over days", **ACCUMULATED)
    assert monthly("rain", saved(months, tmp_path / "c.nc"))[:2] == pytest.approx([155, 140])


def test_a_few_days_make_no_monthly_total(tmp_path):
    days = saved(cube(pd.date_range("2020-01-01", periods=2), 5, "pr", units="mm"), tmp_path / "a.nc")
    with pytest.warns(DataWarning, match="only some days of 2020-01"):
        assert np.isnan(monthly("rain", days)).all()


@pytest.mark.parametrize(("axis", "attributes"), [("date", {}), ("time", {"units": "day as %Y%m%d.%f"})])
def test_times_written_as_digits(tmp_path, axis, attributes):
    dataset = cube(MONTHS.strftime("%Y%m%d").astype(int), 0.005, units="m").rename(time=axis)
    dataset[axis].attrs = attributes
    assert monthly("rain", saved(dataset, tmp_path / "a.nc"))[:2] == pytest.approx([155, 140])


@pytest.mark.parametrize("days", ["01-05 01-15 01-25 02-05 02-15 02-25", "01-10 01-20 01-31 02-10 02-20 02-28"])
def test_dekads_stamped_in_their_middle_or_at_their_end(tmp_path, days):
    times = pd.to_datetime([f"2019-{day}" for day in days.split()])
    dekads = saved(cube(times, [1, 2, 4, 10, 20, 40], "rfe", units="mm"), tmp_path / "a.nc")
    assert monthly("rain", dekads) == pytest.approx([7, 70])


def test_a_rate_for_several_hours(tmp_path):
    steps = cube(pd.date_range("2020-01-01", periods=31 * 8, freq="3h"), 1, "pr", units="mm/3hours")
    assert monthly("rain", saved(steps, tmp_path / "a.nc")) == pytest.approx([31 * 8])


def test_another_quantity_in_the_same_units_is_doubted(tmp_path):
    with pytest.warns(DataWarning, match="its name says 'pet'"):
        monthly("rain", saved(cube(MONTHS, 120, "pet", units="mm"), tmp_path / "a.nc"))
    with pytest.warns(DataWarning, match="its name says 'd2m'"):
        monthly("air", saved(cube(MONTHS, 290, "d2m", units="K"), tmp_path / "b.nc"))
    monthly("rain", saved(cube(MONTHS, 120, "pr", units="mm"), tmp_path / "pet_and_more.nc"))


def test_chelsa_without_its_version_and_tenths_with_decimals(tmp_path):
    with pytest.warns(DataWarning, match="hundredths"):
        assert monthly("rain", flat(tmp_path / "CHELSA_pr_01_2019_laos.tif", 2000, "uint16")) == pytest.approx([20])
    with pytest.warns(DataWarning, match="may be tenths"):
        monthly("air", flat(tmp_path / "tmean_2019-01.tif", 275.4))
    assert monthly("air", flat(tmp_path / "tmean_2019-02.tif", 300.15)) == pytest.approx([27], abs=1e-4)


def test_rain_padded_with_zeros_is_told_from_a_dry_month_and_a_desert(tmp_path):
    east = np.broadcast_to(np.arange(40) - 22, (40, 40)).clip(0).astype("float32")
    series = {"clip": [150 * (east > 0)] * 2, "dry_month": [150 * (east > 0), east + 90], "desert": [east * 5] * 2}
    for name, months in series.items():
        (tmp_path / name).mkdir()
        for month, values in enumerate(months, 1):
            raster(tmp_path / name / f"chirps-v2.0.2019.0{month}.tif", values.astype("float32"), **GRID)
    with pytest.warns(DataWarning, match="padded with zeros, which count as no rain"):
        monthly("rain", tmp_path / "clip", radius_km=5)
    monthly("rain", tmp_path / "dry_month", radius_km=5)
    monthly("rain", tmp_path / "desert", radius_km=5)


def test_netcdf_that_cannot_be_used_says_why(tmp_path):
    dataset = cube(MONTHS, 0.005, units="m")
    by_hour = pd.DatetimeIndex([month + pd.Timedelta(hours=hour) for month in MONTHS for hour in (0, 12)])
    faulty = {
        "2 values along 'number'": dataset.expand_dims(number=[0, 1]),
        "unevenly spaced": dataset.assign_coords(longitude=[105.1, 105.2, 105.5, 105.6]),
        "by hour of day": cube(by_hour, 0.005, units="m"),
        "365 days or more apart": cube(pd.date_range("2017", "2019", freq="YS"), 1800.0, "rain", units="mm"),
        "the maximum of rain": cube(MONTHS, 40.0, "rain", units="mm", cell_methods="time: maximum"),
        "which of its variables": dataset.rename(tp="a").assign(b=dataset["tp"]),
        "no axes of longitude": dataset.drop_vars("longitude"),
    }
    for number, (words, each) in enumerate(faulty.items()):
        with refused(f"{number}.nc", words):
            monthly("rain", saved(each, tmp_path / f"{number}.nc"))
    values_last = dataset.coords.to_dataset().assign(tp=dataset["tp"])
    whole = saved(values_last, tmp_path / "whole.nc", format="NETCDF3_64BIT").read_bytes()
    (tmp_path / "cut.nc").write_bytes(whole[:-800])
    with refused("cut.nc", "cut short"):
        monthly("rain", tmp_path / "cut.nc")
    (tmp_path / "grib.nc").write_bytes(b"GRIB" + bytes(99))
    with refused("grib.nc", "not as GRIB"):
        monthly("rain", tmp_path / "grib.nc")
