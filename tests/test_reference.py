"""Real inputs against answers that were worked out without geoforest, at the reference folder's tolerances."""

import datetime
import json

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
from helpers import assert_recovers_planted, read, refused
from test_gam import PANEL

from geoforest.incidence import count_cases
from geoforest.landscape import covariates, forest_metrics, travel_time
from geoforest.mobility import find_trips, read_fixes
from geoforest.population import capture_recapture, link_records, survey_estimate


def assert_forest_matches(found, expected_path):
    expected = pd.read_csv(expected_path)
    both = expected.merge(found, on=list(expected.columns[:-1]), validate="1:1")
    assert len(both) == len(expected) == len(found)
    assert ((both["value_x"] - both["value_y"]).abs() <= np.where(both["radius_km"] == 1, 0.05, 0.005)).all()
    assert (both["coverage"] == 1).all()


def assert_surface_matches(hours, expected_path):
    np.testing.assert_allclose(hours, read(expected_path), rtol=1e-4, equal_nan=True)


def assert_seabird_trips(trips, folder):
    fixes = read_fixes(folder / "loggers", timezone="UTC").fixes
    expected = pd.read_csv(folder / "expected_trips.csv", parse_dates=["start", "end"])
    for wanted in expected.itertuples():
        times = fixes.loc[fixes["logger_id"] == wanted.logger_id, "time"].sort_values()
        own = trips[trips["logger_id"] == wanted.logger_id]
        apart = [
            times.searchsorted(pd.to_datetime(own[end])) - times.searchsorted(getattr(wanted, end))
            for end in ("start", "end")
        ]
        assert (np.abs(apart).max(axis=0) <= 1).any()
    assert (len(expected), len(trips)) == (10, 13)


def test_forest_neiba(reference):
    folder = reference / "forest/neiba"
    found = forest_metrics(
        folder / "villages.csv", treecover=folder, lossyear=folder, years=range(2013, 2017), radii_km=[1, 3, 5]
    )
    assert_forest_matches(found, folder / "expected.csv")


def test_forest_paraguay(reference, cli, tmp_path):
    folder = reference / "forest/paraguay"
    layers = "--treecover", folder / "treecover_standin.tif", "--lossyear", folder / "lossyear.tif"
    ran = cli("forest", folder / "villages.csv", *layers, "--years", "2016,2025", "--out", "out")
    assert ran.status == 0
    assert "taken to be 2024" in ran.err
    assert_forest_matches(pd.read_csv(tmp_path / "out/forest_metrics.csv"), folder / "expected.csv")


@pytest.mark.parametrize("name", ["walking", "roads"])
def test_travel_comoros(reference, name):
    folder = reference / "travel/comoros/aligned"
    roads = folder.parent / "raw/roads.gpkg" if name == "roads" else None
    result = travel_time(
        folder / "facilities.csv",
        dem=folder / "dem.tif",
        landcover=folder / "landcover.tif",
        legend="worldcover",
        roads=roads,
    )
    assert_surface_matches(result.hours, folder / f"expected_{name}.tif")


def test_travel_comoros_as_downloaded(reference, cli, tmp_path):
    folder = reference / "travel/comoros/raw"
    files = {
        "dem": "*.hgt.zip",
        "landcover": "landcover.tif",
        "roads": "comores-latest.osm.pbf",
        "villages": "villages.gpkg",
    }
    files["population"] = "com_ppp_2020_UNadj.tif"
    flags = [part for name, file in files.items() for part in (f"--{name}", folder / file)]
    ran = cli(
        "travel",
        folder / "health.gpkg",
        "--where",
        "amenity=hospital|clinic",
        "--legend",
        "worldcover",
        *flags,
        "--out",
        "out",
    )
    assert ran.status == 0
    everyone = pd.read_csv(tmp_path / "out/people_in_reach.csv").iloc[0]
    assert everyone[["reached", "unreached", "off_grid"]].sum() == pytest.approx(869_595, abs=1)
    assert len(pd.read_csv(tmp_path / "out/facility_catchments.csv")) == 36
    assert len(pd.read_csv(tmp_path / "out/village_travel.csv")) == 154
    # The aligned elevation was averaged from these tiles and rounded to metres.
    hours, expected = read(tmp_path / "out/travel_time.tif"), read(folder.parent / "aligned/expected_roads.tif")
    assert np.nanmedian(np.abs(hours - expected) / np.maximum(expected, 0.01)) < 0.01


def test_buffalo_residence_time(reference):
    fixes = find_trips(reference / "gps/buffalo/buffalo.csv", timezone="UTC").fixes
    expected = pd.read_csv(reference / "gps/buffalo/expected_residence.csv")
    assert ((fixes["residence_s"] - expected["exact_s"]).abs() <= 60).mean() >= 0.99


def test_buffalo_surface(reference, cli, tmp_path):
    expected = reference / "gps/buffalo/expected_ud.tif"
    assert cli("gps", "ud", expected.with_name("buffalo.csv"), "--like", expected, "--out", "out").status == 0
    assert np.abs(read(tmp_path / "out/ud/buffalo.tif") - read(expected)).sum() / 2 <= 0.02
    assert pd.read_csv(tmp_path / "out/ud.csv")["diffusion_m2_s"].item() == pytest.approx(6.4952, abs=5e-5)


def test_planted_people(reference, cli, tmp_path):
    folder = reference / "gps/planted"
    ran = cli(
        "gps",
        "trips",
        folder / "loggers",
        "--timezone",
        "Asia/Vientiane",
        "--villages",
        folder / "villages.csv",
        "--out",
        "out",
    )
    assert ran.status == 0
    assert_recovers_planted(folder, tmp_path / "out")


def test_every_logger_format(reference):
    expected = pd.read_csv(reference / "gps/formats_expected.csv")
    layouts = {"CatLog": "%m/%d/%Y %H:%M:%S", "Columbus": "%y%m%d %H%M%S", "NMEA": "%d%m%y %H%M%S.%f"}
    assert len(expected) == 17
    together = read_fixes(reference / "gps/formats", timezone="UTC").files.set_index("file")
    assert together["fixes"].to_dict() == expected.set_index("file")["n_fixes"].to_dict()
    for file in expected[expected["n_fixes"] > 0].itertuples():
        first = read_fixes(reference / "gps/formats" / file.file, timezone="UTC").fixes.iloc[0]
        layout = layouts.get(file.format.split()[0])
        time = datetime.datetime.strptime(file.first_time, layout) if layout else file.first_time
        assert first["time"] == pd.to_datetime(time, utc=True, dayfirst=not layout and not time[:4].isdigit()), (
            file.file
        )
        assert (first["lat"], first["lon"]) == pytest.approx((file.first_lat, file.first_lon), abs=1e-7), file.file
    with refused("no valid fix in 9 rows", "12/60/2018"):
        read_fixes(reference / "gps/formats/Alkefjellet_11307_010720_corrupt.csv", timezone="UTC")


def test_every_capture_table(reference):
    for name, expected in pd.read_csv(reference / "population/capture_expected.csv").groupby("table"):
        expected = expected.set_index("model")
        found = capture_recapture(reference / f"population/capture/{name}.csv", search=False).models.set_index("model")
        found = found.drop(index="open")
        assert list(found.index) == list(expected.index)
        assert list(found["status"] != "ok") == list(expected["fit_warning"])
        found, expected = found[found["status"] == "ok"], expected[~expected["fit_warning"]]
        np.testing.assert_allclose(found["estimate"], expected["estimate"], rtol=1e-4)
        np.testing.assert_allclose(
            found[["deviance", "df", "aic", "bic"]], expected[["deviance", "df", "aic", "bic"]], atol=0.01
        )
        np.testing.assert_allclose(found[["ci_low", "ci_high"]][:2], expected[["ci_low", "ci_high"]][:2], rtol=1e-3)
        # The reference's standard error for Mbh is not the delta method's; test_capture.py checks ours by simulation.
        np.testing.assert_allclose(found["se"].drop("Mbh"), expected["se"].drop("Mbh"), rtol=1e-3)


@pytest.mark.parametrize(
    ("name", "interactions", "estimate"),
    [
        ("kosovo_1999_4lists", "EXH:ABA:OSCE, EXH:HRW, OSCE:HRW", 10_356.5),
        ("uk_2013_5lists", "LA:NG, LA:PFNCA, NG:GP, PFNCA:GP, GO:GP, NG:GO", 11_313.0),
        ("new_orleans_8lists", "D:E", 1_183.7),
    ],
)
def test_published_interaction_models(reference, name, interactions, estimate):
    models = capture_recapture(reference / f"population/capture/{name}.csv", interactions=interactions).models
    assert models["estimate"].iloc[-1] == pytest.approx(estimate, rel=1e-4)


def test_the_incidence_commands(reference, cli, tmp_path):
    folder = reference / "incidence"
    assert cli("incidence", "seeking", folder / "seeking.csv", "--out", "s").status == 0
    found, expected = (
        json.loads(path.read_text()) for path in (tmp_path / "s/seeking.json", folder / "seeking_expected.json")
    )
    names = ["intercept", "intercept_se", "slope", "slope_se", "village_sd"]
    assert [found[name] for name in names] == pytest.approx([expected[name] for name in names], rel=0.01)
    assert cli("incidence", "fit", folder / "panel.csv", "--formula", PANEL, "--out", "f").status == 0
    found, expected = (
        json.loads(path.read_text()) for path in (tmp_path / "f/fit.json", folder / "panel_expected.json")
    )
    assert found["aic"] == pytest.approx(expected["aic"], rel=1e-3)
    assert found["edf"] == pytest.approx(expected["edf"], abs=0.3)


def test_real_village_names_are_never_matched_to_another_village(reference):
    path = reference / "laos/lao_villages_coded.csv"
    villages = pd.read_csv(path, dtype="str", keep_default_na=False).query("province == 'CHAMPASAK'")
    respelt = villages["name"].str.replace("OU", "U").str.replace("X", "S").str.replace("AY", "AI").str.title()
    for names in (villages["name"], "ບ້ານ " + villages["name_lao"], "B. " + respelt):
        records = villages[["district"]].assign(village=names, date="2016-01-01", result="pf")
        counts = count_cases(records, path).counts
        assert counts["cases"].max() == 1
        assert counts["cases"].mean() > 0.9


def test_the_household_survey(reference):
    design = {"cluster": "household", "strata": "village", "weight": "weight", "fpc": "village_households"}
    table, expected = reference / "population/households.csv", reference / "population/households_expected.json"
    size = survey_estimate(table, outcome="hrp", population=47_575, **design).size
    by_village = survey_estimate(table, outcome="hrp", population=47_575, cluster="village", weight="weight").size
    size["share_se_villages_as_clusters"], expected = by_village["share_se"], json.loads(expected.read_text())
    assert {key: size[key] for key in expected} == pytest.approx(expected, abs=1e-8)


def test_the_synthetic_lists(reference):
    size = link_records(reference / "population/lists.csv").size
    assert (size["estimate_rule"], size["estimate_corrected"]) == pytest.approx((7100, 18_000), rel=0.1)
    assert size["ci_low"] < 18_000 < size["ci_high"] < size["ci_low"] + 0.6 * 18_000


def test_study_of_real_inputs(reference, cli, tmp_path):
    (tmp_path / "study.toml").write_text(f"""
        [forest]
        villages = '{reference}/forest/neiba/villages.csv'
        treecover = '{reference}/forest/neiba/*treecover*'
        lossyear = '{reference}/forest/neiba/*lossyear*'
        years = "2013-2016"
        radii_km = [1, 3, 5]
        [travel]
        facilities = '{reference}/travel/comoros/aligned/facilities.csv'
        villages = '{reference}/travel/comoros/aligned/villages.csv'
        dem = '{reference}/travel/comoros/aligned/dem.tif'
        landcover = '{reference}/travel/comoros/aligned/landcover.tif'
        roads = '{reference}/travel/comoros/raw/roads.gpkg'
        legend = "worldcover"
        [gps]
        files = '{reference}/gps/boobies/loggers'
        deployments = '{reference}/gps/boobies/deployments.csv'
        timezone = "UTC"
        local_timezone = "+06:00"
        home_radius_m = 1000
        [capture]
        table = '{reference}/population/capture/lao_2018.csv'
    """)
    ran = cli("run", "study.toml")
    assert ran.status == 0
    assert "Mt, with 17,107 people (95% interval 15,502 to 18,959)" in ran.out
    out = tmp_path / "results"
    assert_forest_matches(pd.read_csv(out / "forest/forest_metrics.csv"), reference / "forest/neiba/expected.csv")
    assert_surface_matches(
        read(out / "travel/travel_time.tif"), reference / "travel/comoros/aligned/expected_roads.tif"
    )
    assert_seabird_trips(pd.read_csv(out / "gps/trips.csv"), reference / "gps/boobies")
    assert pd.read_csv(out / "gps/rejected.csv").values.tolist() == [
        ["GV37501_201606_DG_RFB.csv", 2, "unreadable time '24/06/2016 5.06'"]
    ]


def test_champasak_strays_are_reported(reference, cli, tmp_path):
    (tmp_path / "study.toml").write_text(f"""
        [forest]
        villages = '{reference}/laos/champasak_villages.csv'
        border = '{reference}/laos/provinces.geojson'
        border_where = {{ shapeName = "Champasak" }}
        treecover = "absent"
        lossyear = "absent"
        years = 2016
    """)
    ran = cli("check", "study.toml")
    assert "128 of 1,068 points lie outside the border" in ran.err
    villages = pd.read_csv(reference / "laos/champasak_villages.csv")
    assert all(str(stray) in ran.err for stray in villages.loc[villages["geo.lat"] > 16, "id"])


def test_chirps(reference):
    villages = pd.read_csv(reference / "forest/neiba/villages.csv")
    monthly = covariates(villages, rain=reference / "climate/chirps").monthly.set_index(["year", "month"]).sort_index()
    assert len(monthly) == 48 * len(villages)
    for (year, month), rows in monthly.groupby(level=[0, 1]):
        with rasterio.open(reference / f"climate/chirps/chirps-v2.0.{year}.{month:02d}.cog") as file:
            expected = np.ravel(list(file.sample(villages[["lon", "lat"]].to_numpy())))
        np.testing.assert_allclose(rows["rain"], expected, rtol=1e-6)


def test_modis(reference):
    path = reference / "climate/MOD11B2_A2017001_LST_Day_6km.tif"
    with rasterio.open(path) as file:
        counts = file.read(1)
        rows, columns = (np.r_[axis[::400], 199] for axis in np.nonzero(counts))
        villages = gpd.GeoDataFrame(
            {"village_id": range(len(rows))}, geometry=gpd.points_from_xy(*file.xy(rows, columns)), crs=file.crs
        )
    monthly = covariates(villages, day=path).monthly
    expected = np.where(counts[rows, columns] == 0, np.nan, counts[rows, columns] * 0.02 - 273.15)
    assert np.isnan(expected[-1])
    np.testing.assert_allclose(monthly["day"], expected, atol=1e-4, equal_nan=True)
    assert monthly.loc[0, ["year", "month", "day_days_seen"]].tolist() == pytest.approx([2017, 1, 8 / 31], abs=1e-6)


def test_era5(reference):
    path = reference / "climate/era5-land-sierra-leone.nc"
    village = pd.DataFrame({"village_id": ["Bo"], "lon": [-11.74], "lat": [7.96]})
    monthly = covariates(village, rain=path, air=path).monthly
    stored = {}
    for name in ("tp", "t2m"):
        with rasterio.open(f"netcdf:{path}:{name}") as file:
            stored[name] = next(file.sample([(-11.74, 7.96)])).astype(float)
            months = pd.to_datetime(
                json.loads(file.tags()["NETCDF_DIM_valid_time_VALUES"].translate({123: 91, 125: 93})), unit="s"
            )
    assert monthly[["year", "month"]].values.tolist() == [[month.year, month.month] for month in months]
    np.testing.assert_allclose(monthly["rain"], stored["tp"] * 1000 * months.days_in_month, atol=1e-6)
    np.testing.assert_allclose(monthly["air"], stored["t2m"] - 273.15, atol=1e-6)
