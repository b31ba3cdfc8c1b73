"""Nights, homes and trips claim only what was seen."""

import numpy as np
import pandas as pd
import pytest
from helpers import itinerary, lonlat, metres_apart, points, track

from geoforest import DataWarning
from geoforest.mobility import find_trips

HOME = points("logger_id", (0, 0)).assign(logger_id="L")


def days(n_days, *stops, every=10):
    """The same (hour, metres east) stops each day. The logger is off from the last to the first."""
    return pd.concat(
        [itinerary(*[(24 * day + hour, east_m) for hour, east_m in stops], every=every) for day in range(n_days)]
    )


def home_error_m(result):
    return metres_apart(result.homes["lon"][0], result.homes["lat"][0], *lonlat(0, 0))


def lying(n_days, every, scatter_m=5, seed=0):
    """Minutes, and metres east and south, of a logger that never moves."""
    minutes = np.arange(0, n_days * 1440 + 1, every)
    return minutes, *np.random.default_rng(seed).normal(0, scatter_m, (2, len(minutes)))


def test_a_logger_switched_off_at_home_makes_no_night_out():
    result = find_trips(days(4, (7, 3000), (16, 3000), (17, 0), (22, 0)))
    assert result.trips["night_unseen"].tolist() == [False, True, True, True]  # the first day follows no night
    assert not result.trips["overnight"].any()
    assert result.homes["doubt"].tolist() == [""]
    assert "3 outdoor trips began or ended in a night" in result.summary()


@pytest.mark.parametrize(
    ("off", "on", "expected"),
    [
        ((20, 3000), (32, 3000), [[True, False, False]]),
        ((20, 3000), (32, 5000), [[True, False, False]]),
        ((15, 3000), (32, 0), [[False, True, False]]),  # nor is the dawn in that gap claimed
        ((20, 0), (32, 3000), [[False, False, True], [False, True, False]]),
        ((20, 300), (32, 3000), [[False, False, True], [False, True, False]]),  # off just before the door
        ((23, 0), (25.5, 3000), [[False, False, True], [False, True, True]]),  # a silence too short for a gap
    ],
)
def test_what_the_ends_of_a_nights_silence_show(off, on, expected):
    evening = itinerary((0, 0), (9, 0), (10, 3000), (14, 3000), off)
    morning = itinerary(on, (37, on[1]), (38, 0), (46, 0))
    trips = find_trips(pd.concat([evening, morning]), deployments=HOME).trips
    assert trips[["overnight", "night_unseen", "twilight"]].values.tolist() == expected


def test_one_night_seen_away_makes_a_trip_overnight():
    fixes = pd.concat([itinerary((0, 0), (21, 0)), itinerary((31, 3000), (60, 3000), (61, 0))])
    assert find_trips(fixes, deployments=HOME).trips[["overnight", "night_unseen"]].values.tolist() == [[True, False]]


@pytest.mark.parametrize(("resumes_m", "outdoor"), [(3000, True), (1500, False)])
def test_a_silence_at_one_outdoor_spot_is_a_stay(resumes_m, outdoor):
    fixes = pd.concat([itinerary((0, 0), (8, 0), (8.5, 3000)), itinerary((15, resumes_m), (15.5, 0), (30, 0))])
    assert find_trips(fixes).trips["outdoor"].tolist() == [outdoor]


@pytest.mark.parametrize("leaves_work", [20.5, 22])
def test_an_evening_workplace_is_not_the_home(leaves_work):
    fixes = days(6, (8, 720), (8.5, 1500), (leaves_work, 1500), (leaves_work + 0.5, 0), (23, 0))
    assert home_error_m(find_trips(fixes)) < 5


def test_the_home_is_where_the_dead_of_night_is_spent():
    fixes = days(4, (0, 1500), (1, 1500), (1.5, 0), (15, 0), (15.5, 1500), (23.9, 1500))
    assert home_error_m(find_trips(fixes)) < 5


def test_days_that_end_and_begin_elsewhere_are_a_doubt():
    """The market is the only place in a village, and is open until late."""
    fixes = days(6, (6, 0), (7, 0), (8, 3000), (21, 3000), (22, 0), (23, 0))
    with pytest.warns(DataWarning, match="days usually end and begin somewhere else"):
        result = find_trips(fixes, villages=points("village_id", (3000, 0)))
    assert result.trips["home_doubt"].all()


@pytest.mark.parametrize(("last_hour", "doubt"), [(21, "less than one night was recorded there"), (31, "")])
def test_a_doubt_reaches_the_trips_and_the_quality_table(last_hour, doubt):
    fixes = itinerary((6, 0), (9, 0), (10, 3000), (14, 3000), (15, 0), (last_hour, 0))
    result = find_trips(fixes)
    assert result.homes["doubt"].tolist() == [doubt]
    assert result.trips["home_doubt"].tolist() == result.quality["home_doubt"].tolist() == [bool(doubt)]
    assert not find_trips(fixes, deployments=HOME).trips["home_doubt"].any()


def test_doubts_and_unseen_nights_reach_the_report(cli, tmp_path):
    fixes = days(3, (7, 3000), (16, 3000), (17, 0), (20, 0))
    pd.concat([fixes.assign(logger_id=f"L{number}") for number in range(5)]).to_csv(tmp_path / "all.csv", index=False)
    (tmp_path / "study.toml").write_text('[gps]\nfiles = "all.csv"\n')
    assert cli("run", "study.toml").status == 0
    report = (tmp_path / "results/report.html").read_text(encoding="utf-8")
    assert "The home is doubtful for 5 carriers, with 15 outdoor trips." in report
    assert "10 outdoor trips began or ended while the logger was off for the night." in report


@pytest.mark.parametrize("every", [3, 10, 60])
@pytest.mark.parametrize("scatter_m", [40, 100])
def test_noise_around_a_house_makes_no_trip(every, scatter_m):
    result = find_trips(track(*lying(8, every, scatter_m)))
    assert (len(result.trips), result.quality["left_at_home_spells"].item()) == (0, 1)
    assert home_error_m(result) < 50


def test_noise_just_before_a_night_off_is_no_part_of_a_trip():
    evening = track([*range(0, 1320, 10), 1320], [0] * 132 + [150])
    morning = itinerary((31, 400), (32, 3000), (37, 3000), (38, 0), (46, 0))
    assert find_trips(pd.concat([evening, morning]), deployments=HOME).trips["duration_h"].tolist() == [7]


@pytest.mark.parametrize(("every", "minutes_there"), [(3, 15), (15, 45), (30, 60)])
def test_a_call_on_a_neighbour_is_a_trip(every, minutes_there):
    minutes, east_m, south_m = lying(2, every)
    east_m[(minutes >= 600) & (minutes < 600 + minutes_there)] += 200
    assert find_trips(track(minutes, east_m, south_m)).trips["outdoor"].tolist() == [False]


def test_a_call_with_one_fix_on_the_way_is_a_trip():
    minutes, east_m, south_m = lying(2, 30)
    east_m[20:23] += [250, 450, 450]
    assert len(find_trips(track(minutes, east_m, south_m)).trips) == 1


@pytest.mark.parametrize(("every", "metres"), [(10, 220), (30, 1200)])
def test_brief_strays_do_not_hide_a_logger_left_lying(every, metres):
    minutes, east_m, south_m = lying(10, every)
    south_m[len(minutes) // 2 :][:2] = metres
    quality = find_trips(track(minutes, east_m, south_m)).quality
    assert quality[["left_at_home_spells", "left_at_home_days"]].values.tolist() == [[1, 10]]


def test_a_daily_errand_shows_that_a_logger_is_carried():
    minutes, east_m, south_m = lying(10, 30)
    south_m[np.isin(minutes % 1440, [600, 630])] = 1200
    assert find_trips(track(minutes, east_m, south_m)).quality["left_at_home_spells"].item() == 0
