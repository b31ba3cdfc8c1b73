import json

import numpy as np
import pandas as pd
import pytest
from helpers import itinerary, lonlat, metres_apart, points, raster, refused, track

from geoforest import DataWarning
from geoforest.mobility import find_trips, read_fixes

FIELD_DAY = [(0, 0), (8, 0), (9, 2000), (13, 2000), (14, 0), (30, 0)]


def home_at(east_m, **columns):
    lon, lat = lonlat(east_m, 0)
    return pd.DataFrame({"logger_id": ["L"], "lon": [lon], "lat": [lat], **columns})


def home_east_m(result):
    return metres_apart(result.homes["lon"], result.homes["lat"], *lonlat(0, 0)).tolist()


def test_a_day_in_the_field():
    result = find_trips(itinerary(*FIELD_DAY))
    trip = result.trips.iloc[0]
    assert len(result.trips) == 1
    assert (trip["start"].isoformat(), trip["end"].isoformat()) == (
        "2018-05-10T08:00:00+07:00",
        "2018-05-10T14:00:00+07:00",
    )
    expected = {
        "duration_h": 6,
        "outdoor_h": 5.5,
        "distance_km": 4,
        "farthest_km": 2,
        "max_speed_kmh": 2,
        "n_places": 1,
        "place_share": 4 / 6,
    }
    assert trip[list(expected)].to_dict() == pytest.approx(expected, rel=2e-3)
    assert trip[["outdoor", "complete", "overnight", "twilight"]].tolist() == [True, True, False, False]
    assert (result.fixes["trip_id"] == trip["trip_id"]).sum() == trip["n_fixes"] == 23
    assert result.places[["terrain", "home", "hours", "night_hours"]].values.tolist() == [
        ["village", True, 24, 18],
        ["outdoor", False, 4, 0],
    ]
    assert home_east_m(result) == pytest.approx([0], abs=2)


@pytest.mark.parametrize(
    ("stops", "outdoor"),
    [
        ([(8, 0), (8.25, 400), (12, 400), (12.25, 0)], False),  # a long errand in the village
        ([(8, 0), (9, 2000), (9.25, 2000), (10.25, 0)], False),  # 1.75 h outside it
        ([(8, 0), (9, 2000), (9.75, 2000), (10.75, 0)], True),  # 2.25 h, with no place
        ([(8, 0), (9, 2000), (10, 300), (11, 2000), (12, 0)], False),  # over 2 h, but not in a row
    ],
)
def test_outdoor_by_time_outside_villages(stops, outdoor):
    assert find_trips(itinerary((0, 0), *stops, (30, 0))).trips["outdoor"].tolist() == [outdoor]


def test_a_short_visit_to_an_outdoor_place_is_outdoor_and_another_village_is_not():
    fixes = itinerary(*FIELD_DAY, (32, 0), (32.5, 2000), (32.75, 2000), (33.25, 0), (40, 0))
    assert find_trips(fixes).trips["outdoor"].tolist() == [True, True]
    assert find_trips(fixes, villages=points("village_id", (0, 0), (2100, 0))).trips["outdoor"].tolist() == [
        False,
        False,
    ]


@pytest.mark.parametrize(
    ("start", "end", "timing"),
    [(6.75, 12, [False, True]), (7.25, 16.75, [False, False]), (9, 17.25, [False, True]), (17, 31, [True, False])],
)
def test_overnight_and_twilight(start, end, timing):
    fixes = itinerary((-30, 0), (start, 0), (start + 1, 2000), (end - 1, 2000), (end, 0), (60, 0))
    assert find_trips(fixes).trips[["overnight", "twilight"]].values.tolist() == [timing]


def test_trips_that_lack_an_end_or_span_a_gap_are_incomplete():
    fixes = itinerary((4, 3000), (6, 0), (32, 0), (33, 2000), (40, 2000), (41, 0), (56, 0), (58, 3000))
    hours = (fixes["time"] - fixes["time"][0]) / pd.Timedelta("1h") + 4
    trips = find_trips(fixes[~hours.between(34.1, 38.9)]).trips
    assert trips["complete"].tolist() == [False] * 3
    assert trips[["duration_h", "observed_h"]].values.tolist() == [[2, 2], [9, 4], [2, 2]]


def test_home_is_where_the_nights_are_unless_a_village_or_a_table_says_otherwise():
    nights_away = itinerary((6, 0), (19, 0), (20, 3000), (29, 3000), (30, 0), (43, 0), (44, 3000), (53, 3000))
    assert home_east_m(find_trips(nights_away)) == pytest.approx([3000], abs=5)
    with pytest.warns(DataWarning, match="doubtful"):
        assert home_east_m(find_trips(nights_away, villages=points("village_id", (200, 0)))) == pytest.approx(
            [0], abs=5
        )
    both = points("village_id", (200, 0), (3100, 0))
    reported = pd.DataFrame({"logger_id": ["L"], "village_id": ["V0"]})
    assert home_east_m(find_trips(nights_away, villages=both)) == pytest.approx([3000], abs=5)
    assert home_east_m(find_trips(nights_away, villages=both, deployments=reported)) == pytest.approx([0], abs=5)
    given = find_trips(nights_away, deployments=home_at(40))
    assert (home_east_m(given), given.homes["source"].item()) == (pytest.approx([40], abs=0.1), "given")


def test_a_logger_handed_on_has_two_homes():
    fixes = pd.concat([itinerary(*FIELD_DAY), itinerary(*((hour + 48, east + 9000) for hour, east in FIELD_DAY))])
    deployments = pd.DataFrame(
        {
            "logger_id": "L",
            "person_id": ["Ann", "Bo"],
            "start": ["2018-05-10", "2018-05-12"],
            "end": ["2018-05-11", None],
        }
    )
    result = find_trips(fixes, deployments=deployments)
    assert home_east_m(result) == pytest.approx([0, 9000], abs=5)
    assert result.trips[["trip_id", "person_id"]].values.tolist() == [["L-T001", "Ann"], ["L-T002", "Bo"]]


def test_forest_and_fringe_by_the_cover_of_the_year(tmp_path):
    fixes, grid = itinerary(*FIELD_DAY), {"north": 1_630_500, "west": 589_500}
    cover = raster(tmp_path / "cover.tif", np.full((10, 40), 80, "uint8"), **grid)
    for lost, terrain in ((18, "forest"), (17, "fringe")):
        loss = raster(tmp_path / "loss.tif", np.full((10, 40), lost, "uint8"), **grid)
        assert find_trips(fixes, treecover=cover, lossyear=loss).places["terrain"].tolist() == ["village", terrain]


def test_the_loggers_clock_changes_no_trip(tmp_path):
    fixes = itinerary((6, 0), (19, 0), (20, 3000), (29, 3000), (30, 0), (43, 0))
    found = []
    for clock in ("UTC", "Asia/Vientiane"):
        fixes.assign(time=fixes["time"].dt.tz_convert(clock).dt.tz_localize(None)).to_csv(
            tmp_path / "L.csv", index=False
        )
        found.append(find_trips(tmp_path / "L.csv", timezone=clock, local_timezone="Asia/Vientiane").trips)
    pd.testing.assert_frame_equal(*found)
    assert len(found[0]) == 2
    again = find_trips(read_fixes(tmp_path / "L.csv", timezone="Asia/Vientiane"), local_timezone="Asia/Vientiane")
    pd.testing.assert_frame_equal(again.trips, found[0])


def test_night_follows_the_sun_when_no_zone_is_known():
    fixes = itinerary((6, 0), (19, 0), (20, 3000), (29, 3000), (30, 0), (43, 0))
    with pytest.warns(DataWarning, match=r"judged in UTC\+07:00"):
        result = find_trips(fixes.assign(time=fixes["time"].dt.tz_convert("UTC")))
    assert home_east_m(result) == pytest.approx([3000], abs=5)


@pytest.mark.parametrize("fixes", [track([0], 0), track([0, 15, 30], [0, 500, 1000]), itinerary((0, 0), (30, 0))])
def test_no_trips_still_gives_every_file(tmp_path, fixes):
    find_trips(fixes).save(tmp_path)
    assert {"trip_id", "logger_id", "start", "end", "outdoor", "complete"} <= set(pd.read_csv(tmp_path / "trips.csv"))
    assert json.loads((tmp_path / "trips.geojson").read_text())["features"] == []


def test_faulty_deployments_are_refused():
    fixes = itinerary(*FIELD_DAY)
    with refused("'l'", "Did you mean 'L'"):
        find_trips(fixes, deployments=home_at(0, logger_id=["l"]))
    with refused("overlapping"):
        find_trips(fixes, deployments=pd.concat([home_at(0), home_at(50)]))
    with refused("'end'", "after the start"):
        find_trips(fixes, deployments=home_at(0, start=["2018-05-12"], end=["2018-05-10"]))
    with refused("'start'", "'soon'"):
        find_trips(fixes, deployments=home_at(0, start=["soon"]))
    with refused("no fix lies between"):
        find_trips(fixes, deployments=home_at(0, start=["2019-01-01"]))
    with refused("'V9'", "not among"):
        find_trips(fixes, deployments=home_at(0, village_id=["V9"]), villages=points("village_id", (0, 0)))
    with refused("no village is within", "swapped"):
        find_trips(fixes, villages=pd.DataFrame({"id": ["V"], "lon": [14.7], "lat": [75.8]}))
    with pytest.warns(DataWarning, match="No fix is at the given home"):
        find_trips(fixes, deployments=home_at(-900))
