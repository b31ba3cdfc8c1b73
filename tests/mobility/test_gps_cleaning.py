import numpy as np
import pandas as pd
import pytest
from helpers import track
from hypothesis import given, settings
from hypothesis import strategies as st

from geoforest import DataWarning
from geoforest.mobility import find_trips


def dropped(fixes, **options):
    return find_trips(fixes, **options).fixes["dropped"].tolist()


@pytest.mark.parametrize(
    ("minutes", "jump_m", "climb_ft", "back_m", "is_spike"),
    [
        (14, 800, 0, 90, True),  # rule 1
        (14, 600, 0, 0, False),  # under 3 km/h
        (14, 800, 0, 110, False),
        (16, 900, 0, 0, False),
        (29, 2000, 510, 0, True),  # rule 2
        (29, 2000, -510, 0, True),
        (29, 2000, 490, 0, False),
        (29, 5000, 0, 0, True),
        (31, 6000, 510, 0, False),
        (44, 3000, 1010, 0, True),  # rule 3
        (44, 19_000, 0, 0, True),
        (46, 20_000, 1010, 0, False),
        (89, 9000, 3010, 2900, True),  # rule 4
        (89, 60_000, 0, 2900, True),
        (89, 60_000, 0, 3100, False),
        (91, 70_000, 3010, 0, False),
    ],
)
def test_the_four_published_rules(minutes, jump_m, climb_ft, back_m, is_spike):
    fixes = track(
        np.arange(3) * minutes, [0, jump_m, 0], [0, 0, back_m], altitude_m=[100, 100 + climb_ft * 0.3048, 100]
    )
    assert dropped(fixes, spike_filter="literal") == ["", "spike" * is_spike, ""]


def test_limits_stretch_to_the_usual_interval_despite_bursts():
    minutes = np.r_[np.arange(20) * 30, 600 + np.arange(300) / 60]
    fixes = track(minutes, np.where(minutes == 300, 2000, 0))
    assert dropped(fixes)[10] == dropped(fixes, spike_filter="stretched")[10] == "spike"
    assert dropped(fixes, spike_filter="literal")[10] == ""
    assert "spike" not in dropped(fixes, spike_filter="off")


@pytest.mark.parametrize("spike_filter", ["detour", "stretched"])
def test_a_suspect_run_goes_together_and_spikes_may_alternate(spike_filter):
    fixes = track([0, 10, 10.5, 11, 20, 30, 40], [0, 5000, 5010, 5020, 0, 4000, 0])
    assert dropped(fixes, spike_filter=spike_filter) == ["", "spike", "spike", "spike", "", "spike", ""]


@pytest.mark.parametrize("spike_filter", ["detour", "stretched"])
def test_a_bad_first_fix_costs_no_good_one(spike_filter):
    assert dropped(track(np.arange(9) * 15, [50_000] + [0] * 8), spike_filter=spike_filter) == ["spike"] + [""] * 8


def test_bursts_keep_one_fix_in_three_minutes():
    reasons = np.array(dropped(track(np.arange(600) / 60, 0)))
    assert np.flatnonzero(reasons == "").tolist() == [0, 180, 360, 540]
    assert set(reasons) == {"", "burst"}


def test_of_a_repeated_time_the_plausible_fix_is_kept():
    fixes = find_trips(track([0, 15, 15, 15, 30], [0, -900, 5, 900, 10])).fixes
    assert fixes["dropped"].tolist() == ["", "duplicate", "", "duplicate", ""]


def test_deployments_bound_the_fixes_in_local_time():
    deployments = pd.DataFrame({"logger_id": ["L"], "start": ["2018-05-10 06:00"], "end": ["2018-05-10"]})
    fixes = track([5 * 60, 6 * 60, 23 * 60 + 59, 24 * 60], 0)
    fixes["time"] = fixes["time"].dt.tz_convert("UTC")
    assert dropped(fixes, deployments=deployments, local_timezone="UTC+7") == [
        "outside_deployment",
        "",
        "",
        "outside_deployment",
    ]


@settings(max_examples=20)
@given(st.integers(0, 999))
def test_row_order_and_workers_change_nothing(seed):
    rng = np.random.default_rng(seed)
    fixes = track(
        np.cumsum(rng.choice([0, 0.5, 15, 15, 15, 200], 90)), rng.choice([0, 0, 0, 20, 900], 90), rng.normal(0, 9, 90)
    )
    fixes["logger_id"] = rng.choice(["007", "7"], 90)
    one, other = find_trips(fixes, workers=1), find_trips(fixes.sample(frac=1, random_state=seed), workers=3)
    assert len(one.fixes) == 90
    for table in ("fixes", "homes", "places", "trips"):
        pd.testing.assert_frame_equal(getattr(one, table), getattr(other, table), check_exact=True)


def test_limits_follow_a_change_of_interval():
    minutes = np.r_[np.arange(500) * 5, 2500 + np.arange(100) * 30]
    assert dropped(track(minutes, np.where(minutes == 4000, 3000, 0))).count("spike") == 1


def test_two_loggers_under_one_id_are_reported():
    with pytest.warns(DataWarning, match="two places at once 9 times"):
        find_trips(pd.concat([track(np.arange(9) * 15, east_m) for east_m in (0, 3000)]))


def test_an_interval_longer_than_a_gap_is_reported():
    with pytest.warns(DataWarning, match="Raise `max_gap_s`"):
        find_trips(track(np.arange(9) * 240, 0))
