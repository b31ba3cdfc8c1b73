"""A small cohort with untidy habits. benchmarks/gps_cohort.py runs large ones."""

import pytest
from cohort import ZONE, make_cohort, scores, tally

from geoforest.mobility import find_trips


@pytest.fixture(scope="module")
def found(tmp_path_factory):
    cohort = make_cohort(seed=0, n_people=10, days=14)
    table = tmp_path_factory.mktemp("cohort") / "everybody.csv"
    fixes = cohort.fixes.drop(columns="stray")
    fixes.assign(time=fixes["time"].dt.tz_localize(None)).to_csv(table, index=False)
    return scores(tally(cohort, find_trips(table, timezone=ZONE, villages=cohort.villages)))


def test_outdoor_trips_and_their_nights(found):
    assert found["trips"] > 50
    assert found["f1"] >= 0.97
    assert found["overnight_right"] == 1


def test_strays_go_and_good_fixes_stay(found):
    assert found["strays"] > 100
    assert found["strays_dropped"] >= 0.97
    assert found["good_dropped"] <= 0.0002


def test_homes(found):
    assert found["worst_home_m"] <= 50
