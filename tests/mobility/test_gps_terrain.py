"""Labels, the random forest, and the places of the study itself."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
from helpers import contents, itinerary, points, raster, refused

from geoforest.mobility import find_trips

ROUND = [(0, 0), (32, 0), (33, 2000), (38, 2000), (39, 0), (56, 0), (58, 4000), (62, 4000), (64, 0), (96, 0)]


def label_in_place(path, **labels):
    """As QGIS would: the same file with one field filled in."""
    places = gpd.read_file(path)
    places["label"] = places["place_id"].map({key.replace("_", "-"): value for key, value in labels.items()})
    pyogrio.write_dataframe(places, path, layer="places")


def test_labels_are_read_back_and_survive_other_settings(cli, tmp_path):
    itinerary(*ROUND).to_csv(tmp_path / "L.csv", index=False)
    run = ("gps", "trips", "L.csv", "--out", "gps")
    assert cli(*run).status == 0
    sheet = gpd.read_file(tmp_path / "gps/places.gpkg").sort_values("lon")
    assert (len(sheet), sheet["label"].isna().all()) == (3, True)
    near, far = sheet["place_id"][1:].str.replace("-", "_")
    label_in_place(tmp_path / "gps/places.gpkg", **{near: " Village", far: "rice field"})
    # The second settings lose the far place, whose label must come back with the third.
    for settings, terrains in (
        (["--cell-m", "20"], ["village", "village", "fringe"]),
        (["--min-residence-s", "16000"], ["village", "village"]),
        ([], ["village", "village", "fringe"]),
    ):
        assert cli(*run, *settings).status == 0
        assert gpd.read_file(tmp_path / "gps/places.geojson").sort_values("lon")["terrain"].tolist() == terrains
        assert sorted(gpd.read_file(tmp_path / "gps/places.gpkg")["label"].dropna()) == ["fringe", "village"]


def test_labels_are_never_overwritten_unread(tmp_path):
    result = find_trips(itinerary(*ROUND))
    result.save(tmp_path)
    label_in_place(tmp_path / "places.gpkg", L_P002="forest")
    before = contents(tmp_path)
    with refused("places.gpkg", "1 label", "--labels"):
        result.save(tmp_path)
    assert contents(tmp_path) == before


def test_a_misspelt_label_is_refused():
    with refused("'frest'", "village, forest, fringe"):
        find_trips(itinerary(*ROUND), labels=points("id", (2000, 0)).assign(label="frest"))


@pytest.mark.parametrize(("shuffled", "least", "most"), [(False, 0, 0.03), (True, 0.3, 0.7)])
def test_the_random_forest_and_its_out_of_bag_error(tmp_path, shuffled, least, most):
    """People live for 2,500 m east of the home, far past the rule's 500 m."""
    east = np.tile(np.arange(-1000, 7000, 100), (120, 1))
    grid = {"west": 589_000, "north": 1_631_000}
    rng = np.random.default_rng(1)
    spots = np.column_stack([np.r_[rng.uniform(0, 2300, 50), rng.uniform(2700, 6000, 50)], rng.uniform(500, 9000, 100)])
    labels = np.repeat(["village", "forest"], 50)
    result = find_trips(
        itinerary(*ROUND),
        labels=points("id", *spots).assign(label=rng.permutation(labels) if shuffled else labels),
        population=raster(tmp_path / "people.tif", ((east < 2500) * rng.uniform(3, 5, east.shape)), **grid),
        treecover=raster(tmp_path / "treecover.tif", np.where(east < 2500, 10, 90).astype("uint8"), **grid),
        buildings=points("id", *spots[:50]),
        villages=points("village_id", (0, 0)),
    )
    assert list(result.terrain["importance"]) == ["buildings", "population", "cover_pct", "village_m"]
    assert least <= result.terrain["oob_error"] <= most
    assert "out-of-bag" in result.summary()
    assert result.fixes["terrain"].notna().all()
    if not shuffled:
        assert result.trips["outdoor"].tolist() == [False, True]


def test_a_given_study_place_sets_aside_those_who_stop_there():
    trips = find_trips(itinerary(*ROUND), study_places=points("id", (2000, 30))).trips
    assert trips["set_aside_reason"].tolist() == ["study place", ""]  # the second trip only passes by


def test_study_places_are_found_from_the_navigators():
    """N lives at 4,000 m and meets A and B at 2,000 m. C goes there on another day, and elsewhere."""
    meeting = [(32, 0), (33, 2000), (38, 2000), (39, 0)]
    tracks = {
        "N": [(0, 4000), *[(hour, 4000 - east) for hour, east in meeting], (96, 4000)],
        "A": ROUND,
        "B": [(0, 0), *meeting, (96, 0)],
        "C": [(0, 0), (8, 0), (9, 2000), (12, 2000), (13, 0), (32, 0), (33, -2000), (38, -2000), (39, 0), (96, 0)],
    }
    fixes = pd.concat(itinerary(*stops).assign(logger_id=name) for name, stops in tracks.items())
    result = find_trips(fixes, navigators=["N"])
    assert result.study_places["source"].tolist() == ["navigator's home", "meeting"]
    assert result.trips["set_aside_reason"].tolist() == [*["study place"] * 4, "", "navigator"]
    with refused("`navigators`", "'X'"):
        find_trips(fixes, navigators=["X"])
