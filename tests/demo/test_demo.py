import json
import shutil

import geopandas as gpd
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import rasterio
from helpers import assert_recovers_planted, contents, planted_flags, results

from geoforest.landscape import covariates, travel_time
from geoforest.mobility import find_trips, read_fixes, utilisation
from geoforest.population import capture_recapture


def test_it_says_what_is_synthetic(demo):
    assert "synthetic except the capture counts" in demo.printed
    assert "synthetic" in (demo.folder / "study.toml").read_text()
    models = pd.read_csv(demo.folder / "results/capture/models.csv", index_col="model")
    assert models.loc["Mt", "estimate"] == pytest.approx(17_106.6, abs=0.05)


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
    best = table.loc[table["aic"].idxmin()]
    assert (best["radius_km"], best["lag_years"]) == (truth["radius_km"], truth["lag_years"]) == (30, 1)
    assert 1 < best["ci_low"] < truth["rate_ratio"] < best["ci_high"]
    assert (best["primary"], best["model"]) == (True, "local shocks")
    campaign = pd.read_csv(demo.folder / "results/scan/adjustments.csv").iloc[0]
    assert campaign["ci_low"] < truth["campaign_ratio"] < campaign["ci_high"] < 1
    assert "extrapolated, and should not be quoted (cover within 30 km)" in " ".join(demo.printed.split())


def test_its_forest_goers_are_counted_and_joined_to_their_trips(demo):
    truth = json.loads((demo.folder / "truth/population.json").read_text())["forest_goers"]
    size = json.loads((demo.folder / "results/link/linkage.json").read_text())
    assert size["estimate_rule"] < size["ci_low"] < truth < size["ci_high"]
    joined = pd.read_csv(demo.folder / "results/high_risk/high_risk.csv").iloc[0]
    trips = pd.read_csv(demo.folder / "results/cluster/trips.csv")
    risky = trips.loc[trips["high_risk"].eq(True), "person_id"].nunique()
    assert joined["estimate"] == pytest.approx(size["estimate_corrected"] * risky / 32)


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


def test_the_same_seed_gives_the_same_files_with_any_workers(demo, cli, tmp_path):
    assert cli("demo", "again", "--workers", 1).status == 0
    assert results(tmp_path / "again") == results(demo.folder)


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
