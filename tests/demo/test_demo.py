import json
import re
import shutil
import tomllib

import geopandas as gpd
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import rasterio
from helpers import assert_recovers_planted, contents, metres_apart, planted_flags, read
from rasterio.features import rasterize
from rasterio.merge import merge
from scipy import ndimage

from geoforest.landscape import covariates, travel_time
from geoforest.mobility import find_trips, read_fixes, utilisation
from geoforest.population import capture_recapture, link_records


def planted(demo, name):
    return json.loads((demo.folder / f"truth/{name}.json").read_text())


def found(demo, name):
    path = demo.folder / "results" / name
    readers = {".csv": pd.read_csv, ".geojson": gpd.read_file, ".json": lambda path: json.loads(path.read_bytes())}
    return readers[path.suffix](path)


def test_it_says_what_is_synthetic(demo):
    assert "Everything in this study is synthetic." in demo.printed
    study = tomllib.loads((demo.folder / "study.toml").read_text())
    assert "synthetic" in study["note"]
    assert "lao_2018" not in json.dumps(study)
    models = capture_recapture(demo.folder / "lao_2018_counts.csv", search=False).models.set_index("model")
    assert models.loc["Mt", "estimate"] == pytest.approx(17_106.6, abs=0.05)


def test_it_prints_each_estimate_beside_the_truth_on_one_screen(demo):
    lines = demo.printed.splitlines()
    assert len(lines) <= 45
    size = found(demo, "link/linkage.json")
    figures = [planted(demo, "population")["forest_goers"], size["estimate_corrected"], size["ci_low"], size["ci_high"]]
    (line,) = [line for line in lines if "by linkage" in line]
    assert re.findall(r"\d[\d,]+", line) == [f"{figure:,.0f}" for figure in figures]


def test_its_inputs_draw_no_warning(demo):
    assert found(demo, "run.json")["warnings"] == []


def test_every_source_describes_the_same_people(demo):
    people = planted(demo, "population")["people"]
    villages = pd.read_csv(demo.folder / "villages.csv", index_col="village_id")
    assert villages["population"].sum() == read(demo.folder / "population.tif").sum() == people
    assert found(demo, "survey/survey.json")["population"] == people
    households = pd.read_csv(demo.folder / "households.csv").groupby("village")["village_households"].first()
    assert households.to_dict() == np.ceil(villages["population"] / 5).to_dict()
    census = pd.read_csv(demo.folder / "census.csv", index_col="village_id")
    in_2018 = census["pop_2015"] + 0.3 * (census["pop_2015"] - census["pop_2005"])
    assert (in_2018 - villages["population"]).abs().max() < 1
    assert len(pd.read_csv(demo.folder / "people.csv")) == len(pd.read_csv(demo.folder / "ftat.csv"))


def test_its_patients_are_counted_and_look_like_real_ones(demo):
    truth = planted(demo, "incidence")
    monthly = found(demo, "registry/monthly.csv")
    assert monthly[["cases", "tests"]].sum().tolist() == [truth["cases"], truth["tests"]]
    by_month = monthly.groupby("month")["cases"].sum()
    assert by_month[8] > 2 * by_month[2]
    registry = pd.read_csv(demo.folder / "registry.csv")
    is_case = registry["result"] != "Negative"
    in_forest_work = registry["occupation"] == "forest worker"
    assert in_forest_work[is_case].mean() > 1.5 * in_forest_work[~is_case].mean()
    assert registry.loc[in_forest_work, "age"].min() >= 15
    assert registry["age"].min() == 0


def test_its_dhis2_export_has_the_cases_of_its_registry_and_goes_on_to_rate_ratios(demo, cli, tmp_path):
    registry = pd.read_csv(demo.folder / "registry.csv").query("result != 'Negative'")
    by_district = found(demo, "counts/completeness.csv").set_index("name")["cases"]
    assert by_district.to_dict() == registry["district"].value_counts().to_dict()
    ran = cli("run", demo.folder / "by_district.toml", "--out", "districts")
    assert (ran.status, ran.err) == (0, "")
    model = pd.read_csv(tmp_path / "districts/scan/rate_ratios.csv").iloc[0]
    assert (model["radius_km"], model["status"]) == (0, "ok")
    assert model["ci_low"] < model["irr"] < model["ci_high"]


def test_its_travel_times_are_those_of_its_world(demo):
    truth = planted(demo, "access")
    hours = found(demo, "travel/village_travel.csv").set_index("village_id")["hours"]
    assert hours.to_dict() == pytest.approx(truth["hours_to_care"], abs=0.02)
    wet = found(demo, "travel/scenario_villages.csv").set_index("village_id")
    assert wet["hours"].to_dict() == pytest.approx(truth["hours_to_care_when_wet"], abs=0.03)
    assert wet["loses_access"].any()
    assert set(hours.nlargest(5).index) == set(truth["underserved_villages"])
    seeking = found(demo, "seeking/seeking.json")
    assert seeking["ci_low"] < planted(demo, "incidence")["seeking_odds_ratio"] < seeking["ci_high"] < 1


def test_its_first_new_post_is_in_the_underserved_valley(demo):
    truth = planted(demo, "access")
    first, second, _ = found(demo, "coverage/sites.csv").sort_values("rank").itertuples()
    assert first.site_id in truth["underserved_villages"]
    assert first.gain == truth["underserved_people"] > second.gain


def test_its_rivers_follow_valleys_and_its_forest_is_cleared_along_roads(demo):
    elevation = read(demo.folder / "elevation.tif").astype(float)
    with rasterio.open(demo.folder / "elevation.tif") as file:
        grid = {"out_shape": file.shape, "transform": file.transform}
    rivers, roads = (
        rasterize(gpd.read_file(demo.folder / f"{name}.geojson").geometry, **grid) > 0
        for name in ("boat_routes", "roads")
    )
    assert (elevation < ndimage.uniform_filter(elevation, 21))[rivers].mean() > 0.8
    slope = np.hypot(*np.gradient(elevation))
    assert slope[roads].mean() < slope.mean() / 2
    tiles = [read(demo.folder / f"forest/synthetic_GFC-2020_lossyear_{side}.tif") for side in ("west", "east")]
    is_lost = np.hstack(tiles)[::4, ::4] > 0
    by_road = ndimage.distance_transform_edt(~roads) < 10
    assert is_lost[by_road].mean() > 4 * is_lost[~by_road].mean()
    assert ndimage.label(is_lost)[1] > 500


def test_the_bursts_of_clearing_lead_the_watch_list(demo):
    truth = planted(demo, "forest")["burst_hectares"]
    first = found(demo, "alerts/watch_list.csv").nsmallest(3, "rank").set_index("village_id")
    assert first["recent_ha"].to_dict() == pytest.approx(truth, rel=0.03)
    assert first["unusual"].all()


def test_its_plantation_is_told_from_other_loss(demo):
    truth = planted(demo, "forest")
    lost = found(demo, "landuse/transitions.csv").query("forest_loss")
    hectares = lost.pivot_table("hectares", "village_id", "to_class", "sum")
    assert hectares["plantation"].idxmax() == truth["plantation_village"]
    assert hectares["plantation"].max() == pytest.approx(truth["forest_to_plantation_hectares"], rel=0.01)
    assert hectares["farmland"].sum() > hectares["plantation"].sum()


def nearest(table, place):
    metres = metres_apart(table["lon"], table["lat"], place["lon"], place["lat"])
    assert metres.min() < 100
    return table.iloc[metres.argmin()]


def test_its_ways_into_the_forest_are_found_with_their_hours(demo):
    ways = planted(demo, "mobility")["ways_in"]
    posts = found(demo, "hotspots/posts.csv")
    assert len(ways) == len(posts) == 2
    assert 32 > sum(way["people"] for way in ways) > 24
    for way in ways:
        post = nearest(posts, way)
        assert post["people"] == way["people"]
        start, end = (int(hour) for hour in re.findall(r"(\d\d):00", post["best_hours"]))
        assert way["usual_hours"][0] <= start < end <= way["usual_hours"][1] <= 11


def test_its_shared_camps_are_found(demo):
    camps = planted(demo, "mobility")["camps"]
    places = found(demo, "hotspots/shared_places.csv").query("sleepers > 1")
    assert len(places) == len(camps)
    assert sorted(camp["people"] >= 5 for camp in camps) == [False, False, True, True]
    for camp in camps:
        assert nearest(places, camp)[["sleepers", "nights"]].tolist() == [camp["people"], camp["nights"]]


def test_its_alerts_agree_with_its_loss_layer(demo):
    with rasterio.open(demo.folder / "alerts/synthetic_date_conf.tif") as file:
        alerts = file.read(1)
        loss, _ = merge(sorted((demo.folder / "forest").glob("*lossyear*")), bounds=file.bounds)
    dates = np.datetime64("2014-12-31") + (alerts % 10_000).astype("timedelta64[D]")
    years = np.where(alerts >= 30_000, dates.astype("datetime64[Y]").astype(int) - 30, 0)
    assert np.array_equal(years, np.where(loss[0] >= 15, loss[0], 0))


def test_its_planted_truth_is_recovered(demo):
    assert_recovers_planted(demo.folder / "truth", demo.folder / "results/gps")


def test_its_trip_types_and_risk_factor_are_recovered(demo):
    trips = planted_flags(demo.folder / "truth", demo.folder / "results/cluster")
    assert trips["right"].fillna(False).mean() >= 0.9
    assert "overnight forest" in set(trips["label"])
    importance = pd.read_csv(demo.folder / "results/risk/importance.csv")
    assert importance.loc[0, ["feature", "predictive"]].tolist() == ["sleeps_in", True]


def test_its_effect_of_forest_loss_is_recovered_from_the_registry_and_rasters(demo):
    truth = json.loads((demo.folder / "truth/incidence.json").read_text())
    table = pd.read_csv(demo.folder / "results/scan/rate_ratios.csv").query("analysis == 'loss'")
    # Not by AIC: in the other models the shocks take up the effect, and the fit is as good.
    ((_, best),) = table.query("p_adjusted < 0.05").iterrows()
    assert (best["radius_km"], best["lag_years"]) == (truth["radius_km"], truth["lag_years"]) == (30, 1)
    assert 1 < best["ci_low"] < truth["rate_ratio"] < best["ci_high"]
    assert (best["primary"], best["model"]) == (True, "local shocks")
    campaign = pd.read_csv(demo.folder / "results/scan/adjustments.csv").iloc[0]
    assert campaign["ci_low"] < truth["campaign_ratio"] < campaign["ci_high"] < 1
    assert "extrapolated, and should not be quoted (cover within 30 km)" in found(demo, "scan/run.json")["summary"]


def test_its_forest_goers_are_counted_and_joined_to_their_trips(demo):
    truth = json.loads((demo.folder / "truth/population.json").read_text())["forest_goers"]
    size = json.loads((demo.folder / "results/link/linkage.json").read_text())
    assert size["ci_low"] < truth < size["ci_high"]
    capture = found(demo, "capture/capture.json")
    assert capture["ci_low"] < truth < capture["ci_high"]
    joined = pd.read_csv(demo.folder / "results/high_risk/high_risk.csv").iloc[0]
    trips = pd.read_csv(demo.folder / "results/cluster/trips.csv")
    risky = trips.loc[trips["high_risk"].eq(True), "person_id"].nunique()
    assert joined["estimate"] == pytest.approx(size["estimate_corrected"] * risky / 32)


def test_reweighting_mends_the_bias_of_its_carriers(demo):
    truth = planted(demo, "population")["high_risk_goers"]
    size = found(demo, "high_risk/high_risk.csv").iloc[0]
    assert size["weighted_ci_low"] < truth < size["weighted_ci_high"]
    assert abs(size["weighted_estimate"] - truth) < (size["estimate"] - truth) / 2


def test_its_hammocks_count_the_forest_goers_and_its_nets_follow_the_seasons(demo):
    truth = planted(demo, "population")
    multiplier = found(demo, "survey/multiplier.csv").iloc[0]
    assert multiplier["ci_low"] < truth["forest_goers"] < multiplier["ci_high"]
    nets = found(demo, "nets/nets.csv").drop_duplicates("month").sort_values("month")
    needed = np.array(truth["out_by_month"])
    assert ((nets["nets_low"] < needed) & (needed < nets["nets_high"])).sum() >= 10
    assert nets["nets"].iloc[7] > 1.5 * nets["nets"].iloc[1]


def test_with_initials_alone_only_the_corrected_size_is_right(demo):
    lists = [demo.folder / "households.csv", demo.folder / "ftat.csv"]
    size = link_records(lists, eligible="away or nights_out >= 1").size
    assert size["estimate_rule"] < size["ci_low"] < planted(demo, "population")["forest_goers"] < size["ci_high"]


def test_its_people_walk_on_its_terrain_into_its_forest(demo):
    fixes = pd.read_csv(demo.folder / "results/gps/fixes.csv", low_memory=False).query("dropped.isna()")
    under = {}
    for name in ("elevation", "landcover"):
        with rasterio.open(demo.folder / f"{name}.tif") as file:
            under[name] = file.read(1)[rasterio.transform.rowcol(file.transform, fixes["lon"], fixes["lat"])]
    assert np.std(fixes["altitude_m"] - under["elevation"]) < 17  # the loggers' own noise is 15 m
    trips = pd.read_csv(demo.folder / "results/gps/trips.csv")
    assert trips["max_speed_kmh"].max() < 6.5
    camping = fixes["trip_id"].isin(trips.loc[trips["overnight"], "trip_id"]).to_numpy()
    assert (under["landcover"][camping] == 10).mean() > 0.8


def test_its_other_scenarios_run(demo, cli, tmp_path):
    hours = {"dry": pd.read_csv(demo.folder / "results/travel/village_travel.csv")["hours"]}
    for name in ("wet_season", "friction"):
        assert cli("run", demo.folder / f"{name}.toml", "--out", name).status == 0
        hours[name] = pd.read_csv(tmp_path / name / "travel/village_travel.csv")["hours"]
    assert hours["wet_season"].median() > hours["dry"].median()
    assert hours["friction"].notna().all()


def test_every_raster_and_vector_is_ready_for_a_gis(demo):
    rasters, vectors = (list((demo.folder / "results").rglob(pattern)) for pattern in ("*.tif", "*.geojson"))
    assert min(len(rasters), len(vectors)) >= 6
    for path in rasters:
        with rasterio.open(path) as file:
            assert (bool(file.crs), bool(file.compression), file.nodata is not None, bool(file.units[0])) == (True,) * 4
    for path in vectors:
        frame = gpd.read_file(path)
        assert "crs" not in json.loads(path.read_text())
        assert frame.total_bounds == pytest.approx([105.8, 14.7] * 2, abs=0.5)


def test_it_overwrites_only_its_own_files(demo, cli, tmp_path):
    shutil.copytree(demo.folder, tmp_path / "copy", ignore=shutil.ignore_patterns("results"))
    assert cli("demo", "copy", "--no-run", "--seed", 1).status == 0
    assert not (tmp_path / "copy/results").exists()
    assert (tmp_path / "copy/villages.csv").read_text() != (demo.folder / "villages.csv").read_text()
    (tmp_path / "copy/study.toml").write_text("# my own")
    before = contents(tmp_path / "copy")
    ran = cli("demo", "copy")
    assert (ran.status, "study.toml" in ran.err) == (2, True)
    assert contents(tmp_path / "copy") == before


def test_every_result_has_a_summary_and_a_labelled_plot(demo, monkeypatch):
    monkeypatch.chdir(demo.folder)
    logger = {"files": "loggers/L001.csv", "timezone": "Asia/Vientiane"}
    for result, words in (
        (read_fixes(**logger), "from 1 logger"),
        (utilisation(**logger), "1 utilisation surface"),
        (find_trips(**logger), "1 home"),
        (
            travel_time("facilities.csv", dem="elevation.tif", landcover="landcover.tif", legend="worldcover"),
            "5 facilities",
        ),
        (covariates("villages.csv", rain="rain/*2016*"), "12 months of rain"),
        (capture_recapture("lao_2018_counts.csv"), "3,869 people seen"),
    ):
        assert words in repr(result)
        assert words in result._repr_html_()
        ax = result.plot()
        ax.figure.canvas.draw()
        assert ax.has_data()
        assert ax.get_xlabel() or ax.get_ylabel()
        plt.close(ax.figure)
