"""What somebody who holds the shared copy can learn."""

import re

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from helpers import UTM, contents, itinerary, points, refused, results

from geoforest.mobility._masking.masking import Secret
from geoforest.study import share_results

VILLAGE_M = 500
KEY = b"a key that makes this test repeatable"


@pytest.fixture(scope="module")
def copy(demo, tmp_path_factory):
    folder = tmp_path_factory.mktemp("share")
    (folder / "key").write_bytes(KEY)
    share_results(demo.folder / "results", folder / "copy", key_file=folder / "key")
    return folder / "copy"


@pytest.fixture(scope="module")
def homes(demo):
    table = pd.read_csv(demo.folder / "truth/true_homes.csv")
    return shapely.get_coordinates(gpd.GeoSeries.from_xy(table["lon"], table["lat"], crs=4326).to_crs(UTM))


def nearest_m(xy, homes):
    return np.hypot(*(np.reshape(xy, (-1, 1, 2)) - homes).T).min(axis=0)


def guesses(folder):
    """For each person: the middle of their trips' ends, the centre of a circle through those, and where they sleep."""
    lines, places = (gpd.read_file(folder / f"gps/{name}.geojson").to_crs(UTM) for name in ("trips", "places"))
    found = {"middle": {}, "circle": {}}
    for person, own in lines.groupby("person_id"):
        ends = np.concatenate([shapely.get_coordinates(line)[[0, -1]] for line in own.geometry])
        middle = ends.mean(axis=0)
        plane = np.linalg.lstsq(np.c_[2 * (ends - middle), np.ones(len(ends))], ((ends - middle) ** 2).sum(axis=1))[0]
        found["middle"][person], found["circle"][person] = middle, middle + plane[:2]
    slept = places.sort_values("night_hours").groupby("person_id").tail(1)
    return found | {"place": dict(zip(slept["person_id"], shapely.get_coordinates(slept.geometry), strict=True))}


def test_the_planted_homes_cannot_be_found_closer_than_the_village(demo, copy, homes):
    people = pd.read_csv(demo.folder / "deployments.csv")["person_id"]
    home_of = dict(zip([*people, *Secret(KEY).names("person", people)], [*homes, *homes], strict=True))

    def errors_m(guessed):
        return [np.hypot(*(xy - home_of[person])) for person, xy in guessed.items()]

    for way, guessed in guesses(copy).items():
        assert len(guessed) > 10, way
        assert np.median(errors_m(guessed)) > VILLAGE_M, way
        assert np.mean(np.array(errors_m(guessed)) < 200) < 0.1, way  # a blind guess in the village: 16%
    unmasked = guesses(demo.folder / "results")
    assert max(np.median(errors_m(unmasked[way])) for way in ("middle", "place")) < 30  # the search does work
    for path in (copy / "gps").glob("*.geojson"):
        assert nearest_m(shapely.get_coordinates(gpd.read_file(path).to_crs(UTM).geometry), homes).min() > VILLAGE_M


def test_no_id_day_or_path_is_left(demo, copy):
    ids = pd.read_csv(demo.folder / "results/gps/trips.csv")[["logger_id", "person_id"]].stack().unique()
    for name, data in contents(copy).items():
        if name.split("/")[0] in ("gps", "cluster", "risk", "run.json"):
            assert not re.search("|".join([*ids, r"\d{4}-\d\d-\d\d", re.escape(str(demo.folder))]), data.decode()), name
    assert sorted(path.name for path in (copy / "gps").iterdir()) == [
        "places.geojson", "pooled_use.geojson", "terrain.json", "trips.csv", "trips.geojson",
    ]  # fmt: skip
    assert set(gpd.read_file(copy / "gps/places.geojson")["terrain"]) <= {"forest", "fringe"}


def test_ids_follow_the_key_and_still_join(demo, copy, tmp_path):
    share_results(demo.folder / "results", tmp_path / "same", key_file=copy.parent / "key")
    assert results(tmp_path / "same") == results(copy)
    share_results(demo.folder / "results/cluster", tmp_path / "other", key_file=tmp_path / "new.key")
    trips, clustered, other = (
        set(pd.read_csv(each / "trips.csv")["trip_id"]) for each in (copy / "gps", copy / "cluster", tmp_path / "other")
    )
    assert trips == clustered
    assert not trips & other


def test_a_cell_needs_five_people(cli, tmp_path):
    """Five go 4 km east, and four go 4 km west."""
    tracks = [
        itinerary((0, 0), (32, 0), (34, east), (38, east), (40, 0), (72, 0)).assign(logger_id=f"L{n}")
        for n, east in enumerate([4100] * 5 + [-4100] * 4)
    ]
    pd.concat(tracks).to_csv(tmp_path / "fixes.csv", index=False)
    assert cli("gps", "trips", "fixes.csv", "--out", "gps").status == 0
    assert cli("share", "gps", "--out", "copy").status == 0
    cells = gpd.read_file(tmp_path / "copy/pooled_use.geojson").to_crs(UTM)
    assert (set(cells["people"]), (cells.centroid.x > 591_000).all()) == ({5}, True)
    assert (tmp_path / "gps/share.key").exists()


def test_nothing_else_travels_with_the_copy(demo, tmp_path):
    with refused("the key"):
        share_results(demo.folder / "results", tmp_path, key_file=tmp_path / "key")
    (tmp_path / "out").mkdir()
    (tmp_path / "out/homes.csv").write_text("lon,lat")
    with refused("homes.csv", "passed on"):
        share_results(demo.folder / "results", tmp_path / "out", key_file=tmp_path / "key")


def five_who_go_east(cli, folder, *options):
    day_out = itinerary((0, 0), (32, 0), (34, 6100), (38, 6100), (40, 0), (72, 0))
    pd.concat([day_out.assign(logger_id=f"L{n}") for n in range(5)]).to_csv(folder / "fixes.csv", index=False)
    assert cli("gps", "trips", "fixes.csv", "--out", "gps", *options).status == 0
    (folder / "gps/share.key").write_bytes(KEY)
    return shapely.get_coordinates(gpd.read_file(folder / "gps/places.geojson").query("~home").to_crs(UTM).geometry)[:1]


def test_a_navigators_house_is_hidden_like_a_home(cli, tmp_path):
    points("name", (6100, 0)).to_csv(tmp_path / "house.csv", index=False)
    house = five_who_go_east(cli, tmp_path, "--study-places", "house.csv")
    share_results(tmp_path / "gps", tmp_path / "copy")
    assert gpd.read_file(tmp_path / "copy/places.geojson").empty
    for name in ("trips", "pooled_use"):
        shown = gpd.read_file(tmp_path / f"copy/{name}.geojson").to_crs(UTM)
        assert nearest_m(shapely.get_coordinates(shown.geometry), house).min() > VILLAGE_M


def test_copies_at_two_scales_do_not_lead_back_to_the_true_place(cli, tmp_path):
    camp, seen = five_who_go_east(cli, tmp_path), []
    for radius_m in (500, 1000):
        share_results(tmp_path / "gps", tmp_path / f"{radius_m}", village_radius_m=radius_m)
        seen.append(
            shapely.get_coordinates(gpd.read_file(tmp_path / f"{radius_m}/places.geojson").to_crs(UTM).geometry)
        )
    assert np.median(nearest_m(2 * seen[0] - seen[1], camp)) > VILLAGE_M


def test_the_totals_do_not_give_away_a_suppressed_stratum(cli, tmp_path):
    people = pd.DataFrame({"logger_id": range(20), "age": [70] + [40] * 7 + [20] * 12})
    trips = people[["logger_id"]].assign(trip_id=range(20), high_risk=np.arange(20) % 2 == 0)
    trips.to_csv(tmp_path / "trips.csv", index=False)
    people.to_csv(tmp_path / "people.csv", index=False)
    options = ("--strata", "age > 30,age > 60", "--model", "lightgbm", "--max-rounds", 2)
    assert cli("gps", "risk", "trips.csv", "--people", "people.csv", *options, "--out", "risk").status == 0
    share_results(tmp_path / "risk", tmp_path / "copy")
    assert pd.read_csv(tmp_path / "copy/strata.csv")["people"].tolist() == [12]
