"""What users add to review.csv and places.gpkg survives every rerun."""

import json

import geopandas as gpd
import pandas as pd
import pyogrio
import pytest
from helpers import itinerary

from geoforest.incidence import count_cases
from geoforest.mobility import find_trips
from geoforest.study import run_study

REGISTRY = ("incidence", "registry", "registry.csv", "--villages", "gazetteer.csv", "--out", "out")
TRIPS = ("gps", "trips", "logger.csv", "--out", "out")


def write_registry(folder, *villages):
    (folder / "gazetteer.csv").write_text("village_id,name,district\nV1,Nakham,Khong\nV2,Donsai,Khong\n")
    rows = pd.DataFrame({"village": ["Nakham", *villages]}).assign(date="2018-05-14", district="Khong", result="pf")
    rows.to_csv(folder / "registry.csv", index=False)


def read_review(folder):
    return pd.read_csv(folder / "review.csv", dtype=str, keep_default_na=False).set_index("village")


@pytest.mark.parametrize("saved_as", [{}, {"sep": ";", "encoding": "cp1252"}])
def test_notes_in_the_review_stay_when_their_row_goes_and_comes_back(cli, tmp_path, saved_as):
    write_registry(tmp_path, "Camp Five", "Sawmill", "Quarry")
    assert cli(*REGISTRY).status == 0
    review = read_review(tmp_path / "out")
    notes = {"Camp Five": 'ask René, "the nurse"', "Sawmill": "=007", "Quarry": ""}
    review = review.assign(note=pd.Series(notes), Status="NA", empty="")
    review.loc["Quarry", "Status"] = ""
    review.loc["Sawmill", "village_id"] = "V2"
    review.to_csv(tmp_path / "out/review.csv", **saved_as)
    for villages in (list(notes), [], [], list(notes)):
        write_registry(tmp_path, *villages)
        assert cli(*REGISTRY).status == 0
        review = read_review(tmp_path / "out")
        assert review.loc[["Camp Five", "Sawmill"], "note"].tolist() == ['ask René, "the nurse"', "'=007"]
        assert review.loc[["Camp Five", "Sawmill"], "Status"].tolist() == ["NA", "NA"]
        assert review.loc["Sawmill", "village_id"] == "V2"
        assert "empty" in review
        assert len(review) == (3 if villages else 2)
        assert (review.loc["Camp Five", "status"] == "kept for its note") == (not villages)


def test_a_study_keeps_a_row_that_was_added_and_is_then_unchanged(tmp_path):
    write_registry(tmp_path, "Camp Five")
    (tmp_path / "study.toml").write_text('[registry]\nrecords = "registry.csv"\nvillages = "gazetteer.csv"\n')
    path = run_study(tmp_path / "study.toml").folder / "registry/review.csv"
    header, row = path.read_text(encoding="utf-8-sig").splitlines()
    path.write_text(f"{header},note\n{row},first\n{row},second\n,,,,,,,,,ບ້ານໃໝ່\n", encoding="utf-8")
    assert run_study(tmp_path / "study.toml").unchanged == ()
    assert run_study(tmp_path / "study.toml").unchanged == ("registry",)
    run_study(tmp_path / "study.toml", force=True)
    assert read_review(path.parent)["note"].tolist() == ["first", "second", "ບ້ານໃໝ່"]


def test_a_column_with_no_name_and_a_note_like_a_total_stay_when_saved_from_python(tmp_path):
    write_registry(tmp_path, "Camp Five")
    result = count_cases(tmp_path / "registry.csv", tmp_path / "gazetteer.csv")
    result.save(tmp_path / "out")
    header, row = (tmp_path / "out/review.csv").read_text(encoding="utf-8-sig").splitlines()
    (tmp_path / "out/review.csv").write_text(f"{header},\n{row},Total\n")
    result.save(tmp_path / "out")
    assert read_review(tmp_path / "out")["note"].tolist() == ["Total"]


def write_logger(folder, *camps_m):
    stops = [(0, 0)]
    for day, east_m in enumerate(camps_m):
        stops += [(24 * day + hour, where) for hour, where in ((8, 0), (9, east_m), (14, east_m), (15, 0))]
    itinerary(*stops, (24 * len(camps_m) + 8, 0)).to_csv(folder / "logger.csv", index=False)


def test_columns_and_layers_in_the_places_stay_when_their_place_goes_and_comes_back(cli, tmp_path):
    write_logger(tmp_path, 2000, 4000)
    assert cli(*TRIPS).status == 0
    path = tmp_path / "out/places.gpkg"
    places = gpd.read_file(path).sort_values("lon")
    places = places.assign(
        note=[None, "well", "ຕູບ"], huts=pd.array([None, 2, 0], "Int64"), label=[None, None, "forest"]
    )
    places.to_file(path, layer="places")
    places[["geometry"]].assign(seen="yes").to_file(path, layer="my points")
    for camps_m in ((2000, 4000), (4000,), (6000,), (4000, 2000)):
        write_logger(tmp_path, *camps_m)
        assert cli(*TRIPS).status == 0
        found = gpd.read_file(path, layer="places")
        noted = found.dropna(subset="note").sort_values("lon")
        assert (noted["note"].tolist(), noted["huts"].tolist()) == (["well", "ຕູບ"], [2, 0])
        assert noted["lon"].tolist() == pytest.approx(places["lon"][1:].tolist(), abs=2e-4)
        assert noted["place_id"].notna().tolist() == [2000 in camps_m, 4000 in camps_m]
        assert noted["label"].tolist()[1] == "forest"
        warnings = json.loads((tmp_path / "out/run.json").read_text(encoding="utf-8"))["warnings"]
        assert any("note matches no place" in message for message in warnings) == (2000 not in camps_m)
    assert pyogrio.read_info(path, layer="places")["dtypes"][found.columns.get_loc("huts")] == "int64"
    assert gpd.read_file(path, layer="my points")["seen"].tolist() == ["yes"] * 3


def test_notes_on_places_stay_when_saved_from_python(tmp_path):
    write_logger(tmp_path, 2000)
    result = find_trips(tmp_path / "logger.csv")
    result.save(tmp_path / "out")
    path = tmp_path / "out/places.gpkg"
    gpd.read_file(path).assign(note=["house", "well"]).to_file(path, layer="places")
    result.save(tmp_path / "out")
    assert gpd.read_file(path)["note"].tolist() == ["house", "well"]
