"""The truth here is the number of people who really are on two lists, which leaves out the luck of sampling."""

import json

import numpy as np
import pandas as pd
import pytest
from linkage_worlds import TWO_YEARS, World, heaping, heavy_tails

from geoforest import DataWarning
from geoforest.population import link_records
from geoforest.population._linkage.gaps import GapCounter
from geoforest.report import write_report

# Long lists in many villages, so that one study is enough to show a bias.
LONG_LISTS = {"size": 6000, "villages": 100, "chances": (0.6, 0.7)}
SMALL = World(1500, 15, (0.3, 0.4), TWO_YEARS, name_concentration=10)


def petersen(records):
    return records["list"].value_counts().prod() / records["truth"].duplicated().sum()


def size_of(records, **options):
    return link_records(records, **options).size


@pytest.mark.parametrize(
    "faults",
    [
        {"name_concentration": 5, "names_by_sex": True},
        {"village_traits": True},
        {"recall": TWO_YEARS},
        {"recall": heavy_tails},
        {"recall": heaping, "name_concentration": 20},
        {"recall": TWO_YEARS, "name_concentration": 10, "villages": 1500},
    ],
    ids=["names", "ages and schooling", "recall", "heavy tails", "heaping and names", "tiny villages"],
)
def test_faults_that_mislead_the_correction_between_villages(faults):
    records = World(**LONG_LISTS | faults).records(0)
    truth = petersen(records)
    full = size_of(records)
    assert full["estimate_corrected"] == pytest.approx(truth, rel=0.1)
    assert full["ci_low"] < truth < full["ci_high"] < 1.5 * full["ci_low"]
    simple = size_of(records, correction="between-villages")
    assert abs(simple["estimate_corrected"] - truth) > abs(full["estimate_corrected"] - truth)


def test_the_checks_measure_what_was_planted():
    records = World(**LONG_LISTS, recall=TWO_YEARS, own_letter=0.3).records(1)
    result = link_records(records)
    pairs = records.query("list == 'l0'").merge(records.query("list == 'l1'"), on=["village", "sex"])
    is_close = ((pairs["age_x"] - pairs["age_y"]).abs() <= 2) & ~(
        (pairs["education_x"] - pairs["education_y"]).abs() > 1
    )
    is_true = pairs["truth_x"] == pairs["truth_y"]
    agrees = is_close & np.array([x in y for x, y in zip(pairs["initials_x"], pairs["initials_y"], strict=True)])
    between_villages = result.list_pairs.loc[0, "chance_pairs"]
    checks = result.size["checks"]
    assert checks["village_agreement"] == pytest.approx((agrees & ~is_true).sum() / between_villages, rel=0.06)
    assert checks["missed_share"] == pytest.approx(1 - is_close[is_true].mean(), abs=0.06)
    assert result.age_gaps["true_pairs"].sum() == pytest.approx(is_true.sum(), rel=0.1)
    assert result.age_gaps["excess_pairs"].sum() == pytest.approx(is_true.sum(), rel=0.1)


@pytest.mark.parametrize(
    ("faults", "subtracted", "words"),
    [
        ({}, [None], "Names do not go with age"),
        ({"fashions": "everywhere"}, ["other_villages"], "Names go with age"),
        ({"fashions": "village"}, ["other_sex", "same_list"], "Names go with age"),
        ({"couples": True}, [None], "Records of different sex share names more often"),
    ],
)
def test_names_that_go_with_age(faults, subtracted, words):
    records = World(**LONG_LISTS | faults).records(2)
    result = link_records(records)
    assert result.size["checks"]["subtracted"] in subtracted
    assert words in result.summary()
    assert result.size["estimate_corrected"] == pytest.approx(petersen(records), rel=0.1)


def test_names_that_go_with_schooling():
    records = World(**LONG_LISTS).records(3)
    schooled = records.groupby("truth")["education"].transform("first") >= 3
    size = size_of(records.assign(initials=records["initials"].mask(schooled, "Z")))
    assert size["checks"]["names_go_with_schooling"]
    assert size["estimate_corrected"] == pytest.approx(petersen(records), rel=0.1)


def test_whole_names_leave_no_doubt_although_the_lists_are_years_apart():
    records = World(**LONG_LISTS, recall=TWO_YEARS).records(4)
    names = ["".join(chr(ord("a") + int(digit)) for digit in f"{person:05}") for person in records["truth"]]
    records = records.assign(name=names, age=records["age"] + 3 * (records["list"] == "l1"))
    size = size_of(records, fields="village,sex,age,name")
    assert size["estimate_corrected"] == pytest.approx(petersen(records), rel=0.03)


def test_large_villages_are_counted_in_batches(monkeypatch):
    records = SMALL.records(5)
    fields = records[["village", "sex", "age", "education", "initials"]]
    counter = GapCounter(fields, pd.factorize(records["list"])[0], education_tolerance=1)
    whole = counter.candidates()
    monkeypatch.setattr("geoforest.population._linkage.gaps._PAIRS_AT_ONCE", 500)
    np.testing.assert_allclose(counter.candidates().chance, whole.chance)


def test_without_names_the_size_is_said_to_be_unchecked():
    with pytest.warns(DataWarning, match="must assume that villages are alike"):
        result = link_records(SMALL.records(6), fields="village,sex,age,education")
    assert (result.size["correction"], result.size["checks"]) == ("between-villages", None)
    assert result.summary().count("This was not checked") == 2


def test_the_summary_and_the_report_say_what_was_checked(cli, tmp_path):
    SMALL.records(7).to_csv(tmp_path / "records.csv", index=False)
    summary = " ".join(cli("pse", "link", "records.csv", "--out", "link").out.split())
    stored = tmp_path / "link/linkage.json"
    size = json.loads(stored.read_text())
    sentences = size["checked"] + size["not_corrected"]
    report = " ".join(write_report(tmp_path / "link").read_text(encoding="utf-8").split())
    assert len(sentences) == 6
    assert all(each in summary and each in report for each in sentences)
    # A results folder may lack these keys.
    new_keys = ("correction", "checks", "checked", "not_corrected")
    stored.write_text(json.dumps({key: value for key, value in size.items() if key not in new_keys}))
    assert f"{size['estimate_corrected']:,.0f} forest-goers" in write_report(tmp_path / "link").read_text("utf-8")
