"""Scenario tables, rows that match nothing, and speeds, slopes and times that are hard to believe."""

import numpy as np
import pandas as pd
import pytest
from helpers import layer, points, raster, refused
from test_travel import CORNER, FAR_BANK, FLAT_KMH, RIVER, line, terrain

from geoforest import DataWarning
from geoforest.landscape import travel_time

pytestmark = pytest.mark.filterwarnings("error::geoforest.DataWarning")
ALONG = line((0, 50), (4000, 50))
STRIP = (1, 40)


def scenario(*rows):
    return pd.DataFrame(rows, columns=["class", "label", "speed", "mode"])


def test_a_knights_move_pays_for_the_cells_that_it_crosses(tmp_path):
    """No way through a wall one cell thick is quicker than straight across, which spends 100 m in it."""
    minutes = np.full((9, 17), 0.012, "float32")
    minutes[:, 8] = 1.2
    friction = raster(tmp_path / "friction.tif", minutes)
    hours = travel_time(points("facility_id", (50, 450)), friction=friction, neighbours=16).hours
    assert hours[4, -1] == pytest.approx(0.3 + 2)


@pytest.mark.parametrize("slope", [0, 0.1, -0.2])
@pytest.mark.parametrize("mode", ["WALKING", "motorized", "Motorised"])
@pytest.mark.parametrize("merged", [False, True])
def test_modes(tmp_path, merged, mode, slope):
    """The road, at 3 km/h, is slower than the crops that it runs through."""
    ground = terrain(tmp_path, 1000 - np.arange(40) * 100 * slope, shape=STRIP)
    table = scenario((40, "crops", 5, "WALKING"), (1001, "track", 3, mode))
    if merged:
        ground["landcover"] = raster(tmp_path / "merged.tif", np.full(STRIP, 1001, "int16"))
        asked = ground | {"legend": table[1:]}
    else:
        asked = ground | {"legend": table, "roads": layer(ALONG, **{"class": [1001.0]})}
    kmh = 3 * np.exp(0.175 - 3.5 * abs(slope + 0.05)) if mode == "WALKING" else 3
    assert travel_time(CORNER, **asked).hours[0, -1] == pytest.approx(3.9 / kmh)


def test_bicycles_keep_their_flat_speed_and_say_so(tmp_path):
    ground = terrain(tmp_path, 9 + np.arange(40) * 10, shape=STRIP)
    with pytest.warns(DataWarning, match="BICYCLING is taken at its flat speed"):
        result = travel_time(CORNER, **ground | {"legend": scenario((40, "crops", 12, "BICYCLING"))})
    assert result.hours[0, -1] == pytest.approx(3.9 / 12)


@pytest.mark.parametrize(
    ("attributes", "columns"),
    [
        ({"highway": ["primary"], "kind": [1001]}, {"roads.class": "kind"}),
        ({"highway": ["primary"], "class": [1001]}, None),
        ({"class": [1]}, None),
        ({"label": ["Main road"], "class_n": [1]}, None),
    ],
)
def test_roads_find_their_row(tmp_path, attributes, columns):
    table = scenario((1, "built", 2, "WALKING"), (1001, "Main road", 30, "MOTORIZED"))
    ground = terrain(tmp_path, codes=1, shape=STRIP) | {"legend": table}
    result = travel_time(CORNER, **ground, roads=layer(ALONG, **attributes), columns=columns)
    assert result.hours[0, -1] == pytest.approx(3.9 / 30)


def test_as_speeds_a_scenario_overrules_only_what_it_names(tmp_path):
    (tmp_path / "wet.csv").write_text("class;label;speed;mode\n40;crops;2,5;WALKING\ntrack;;1;WALKING\n")
    ground = terrain(tmp_path, codes=np.repeat([40, 10, 40, 40], 10), shape=STRIP)
    roads = layer(line((2001, 50), (2999, 50)), line((3001, 50), (3999, 50)), highway=["track", "primary"])
    hours = travel_time(CORNER, **ground, roads=roads, speeds=tmp_path / "wet.csv").hours
    assert hours[0, -1] == pytest.approx(0.95 / 2.5 + 1 / (0.4 * FLAT_KMH) + 1 / 1 + 0.95 / 60)


def test_as_the_legend_a_scenario_is_complete(tmp_path):
    ground = terrain(tmp_path, shape=STRIP) | {"legend": scenario((40, "crops", 2, "WALKING"))}
    with pytest.warns(DataWarning, match=r"no speed: primary \(1\)"):
        result = travel_time(CORNER, **ground, roads=layer(ALONG, highway=["primary"]))
    assert result.hours[0, -1] == pytest.approx(3.9 / 2)


def test_the_faster_of_two_roads_wins_and_a_speed_of_0_closes(tmp_path):
    table = scenario((40, "", 5, "WALKING"), (80, "water", 0, ""), (1001, "", 9, "MOTORIZED"), (1002, "", 2, "WALKING"))
    ground = terrain(tmp_path, codes=np.where(np.arange(40) == 30, 80, 40), shape=STRIP) | {"legend": table}
    roads = layer(*[line((0, 50), (1999, 50))] * 2, **{"class": [1001, 1002]})
    hours = travel_time(CORNER, **ground, roads=roads).hours
    assert hours[0, 19] == pytest.approx(1.9 / 9)
    assert np.isnan(hours[0, 30:]).all()


def test_a_walked_road_is_a_bridge_at_its_own_speed(tmp_path):
    table = scenario((40, "", 0.5, "WALKING"), (1001, "", 3, "WALKING"))
    asked = terrain(tmp_path) | {"legend": table, "barriers": layer(RIVER.buffer(200)), "villages": FAR_BANK}
    roads = layer(line((0, 1050), (4000, 1050)), **{"class": [1]})
    result = travel_time(points("facility_id", (50, 1050)), **asked, roads=roads)
    assert result.villages["hours"].item() == pytest.approx(3.5 / 3)


def test_faulty_scenarios(tmp_path):
    ground = terrain(tmp_path, shape=STRIP)
    for rows, words in (
        ([(40, "", 5, "FLYING")], ["'FLYING'", "WALKING, BICYCLING or MOTORIZED"]),
        ([(40, "", None, "WALKING")], ["speed", "filled in"]),
        ([(40, "", 5, "WALKING"), (40, "", 4, "WALKING")], ["unique"]),
        ([(10, "", 5, "WALKING")], ["holds the codes 40"]),
    ):
        with refused(*words):
            travel_time(CORNER, **ground | {"legend": scenario(*rows)})
    with pytest.warns(DataWarning, match="WALKING is faster than 15 km/h in class 40"):
        travel_time(CORNER, **ground, speeds=scenario((40, "", 50, "WALKING")))
    with pytest.warns(DataWarning, match="'40' is both a land cover code and a class of road"):
        travel_time(CORNER, **ground, speeds=scenario((40, "", 5, "WALKING")), roads=layer(ALONG, **{"class": [40]}))


@pytest.mark.parametrize(("key", "mode"), [("class", "Travel mode"), ("code", "mode")])
def test_a_scenario_under_other_headers(tmp_path, key, mode):
    speeds = pd.DataFrame({key: [40], "speed": [2], mode: ["Walking"]})
    assert travel_time(CORNER, **terrain(tmp_path, shape=STRIP), speeds=speeds).hours[0, -1] == pytest.approx(3.9 / 2)


def test_speeds_that_cannot_be_meant(tmp_path):
    ground = terrain(tmp_path, shape=STRIP)
    with pytest.warns(DataWarning, match="'40' is a land cover code, and its speed is not used"):
        travel_time(CORNER, **ground, speeds=pd.DataFrame({"class": [40], "speed": [2]}))
    with pytest.warns(DataWarning, match="over 200 km/h in class 40"):
        travel_time(CORNER, **ground, speeds=scenario((40, "", 800, "MOTORIZED")))


def test_a_column_of_notes_named_mode_makes_no_scenario(tmp_path):
    speeds = pd.DataFrame({"class": ["track"], "speed_kmh": [1], "mode": ["car"]})
    result = travel_time(CORNER, **terrain(tmp_path, shape=STRIP), roads=layer(ALONG, highway=["track"]), speeds=speeds)
    assert result.hours[0, -1] == pytest.approx(3.9 / FLAT_KMH)


@pytest.mark.parametrize(
    ("speeds", "named"),
    [
        (pd.DataFrame({"class": ["primery"], "speed_kmh": [20]}), r"1 row: 'primery' \(did you mean 'primary'\?\)"),
        (pd.DataFrame({"code": [40, 41], "factor": [1, 0.5]}), r"1 row: '41'\."),
        (scenario((40, "crops", 2, "WALKING"), (1001, "track", 3, "WALKING")), r"1 row: '1001' \(track\)"),
    ],
)
def test_a_row_that_matches_nothing_is_named(tmp_path, speeds, named):
    with pytest.warns(DataWarning, match=named):
        travel_time(CORNER, **terrain(tmp_path, shape=STRIP), roads=layer(ALONG, highway=["primary"]), speeds=speeds)


def test_parent_classes_and_whole_legends_draw_no_warning(tmp_path):
    ground = terrain(tmp_path, shape=STRIP) | {"legend": pd.DataFrame({"code": [10, 40], "factor": [0.4, 1]})}
    speeds = pd.DataFrame({"class": ["track"], "speed_kmh": [20]})
    result = travel_time(CORNER, **ground, roads=layer(ALONG, fclass=["track_grade2"]), speeds=speeds)
    assert result.hours[0, -1] == pytest.approx(3.9 / 20)


def test_coarsening_says_what_it_loses(tmp_path):
    thin = np.arange(40) == 19
    legend = scenario((40, "", 5, "WALKING"), (80, "", 0, "WALKING"))
    for ground in (
        terrain(tmp_path / "closed", codes=np.where(thin, 80, 40)) | {"legend": legend},
        terrain(tmp_path / "no data", codes=np.where(thin, 0, 40)),
        {"friction": raster(tmp_path / "friction.tif", np.where(thin, -1, np.full((40, 40), 0.012)), nodata=-1)},
    ):
        with pytest.warns(DataWarning, match="narrow river or other barrier may now be crossed"):
            travel_time(CORNER, **ground, resolution_m=300)
    legend = scenario((40, "", 5, "WALKING"), (99, "", 60, "MOTORIZED"))
    with pytest.warns(DataWarning, match="14 cells .* thin roads are lost"):
        travel_time(CORNER, **terrain(tmp_path, codes=np.where(thin, 99, 40)) | {"legend": legend}, resolution_m=300)
    coast = terrain(tmp_path, codes=np.where(np.arange(40) > 19, 0, 40))
    travel_time(CORNER, **coast, resolution_m=300)


def test_implausible_slopes(tmp_path):
    across = np.arange(40)
    with pytest.warns(DataWarning, match="dem.tif: .* padded with zeros"):
        travel_time(CORNER, **terrain(tmp_path, np.where(across < 30, 150, 0)), max_hours=9)
    with pytest.warns(DataWarning, match="dem.tif: slope of 70 degrees .* feet or centimetres"):
        travel_time(CORNER, **terrain(tmp_path, 100 + across % 2 * 275), max_hours=9)
    spike = np.full((40, 40), 100)
    spike[20, 20] = 5000
    with pytest.warns(DataWarning, match="slope of 89 degrees"):
        travel_time(CORNER, **terrain(tmp_path, spike))
    # One cliff, and a coast whose sea is 0, are ordinary.
    spike[20, 20] = 400
    travel_time(CORNER, **terrain(tmp_path, spike))
    travel_time(CORNER, **terrain(tmp_path, (300 - across * 10).clip(0)))


@pytest.mark.parametrize(("value", "cause"), [(0.72, "seconds per metre"), (0.0002, "hours per metre")])
def test_friction_in_other_units(tmp_path, value, cause):
    with pytest.warns(DataWarning, match=cause):
        travel_time(CORNER, friction=raster(tmp_path / "friction.tif", np.full((9, 9), value)))


@pytest.mark.parametrize("villages", [None, points("village_id", (3950, 50))])
def test_implausible_times(tmp_path, villages):
    ground = terrain(tmp_path, shape=STRIP) | {"legend": pd.DataFrame({"code": [40], "factor": [0.001]})}
    with pytest.warns(DataWarning, match=r"travel time of \d+.* hours is unusual.* other units"):
        travel_time(CORNER, **ground, villages=villages)
