import numpy as np
import pandas as pd
import pytest
from test_survey import DESIGN, HOUSEHOLDS, adults_of

from geoforest import DataWarning
from geoforest.population import capture_recapture, pool_shares, size_from_shares, survey_estimate

UNSTRATIFIED = {"strata": None, "fpc": None}


@pytest.mark.parametrize(
    ("changes", "low", "high"),
    [
        ({}, 0.1827057420609, 0.4856822079108),
        (UNSTRATIFIED, 0.1659428586068, 0.5148079867941),
        (UNSTRATIFIED | {"confidence": 0.8}, 0.2130479846918, 0.4381289054123),
        (UNSTRATIFIED | {"cluster": "s"}, 0.1505265397022, 0.5436555948353),
    ],
)
def test_equals_r_svyciprop(changes, low, high):
    """confint(svyciprop(~y, subset(design, age >= 15))) of survey 4.1. The household of children gives no df."""
    found = survey_estimate(HOUSEHOLDS, **DESIGN | changes)
    for table in (found.estimates, found.eligibility):
        assert table.iloc[-1][["share_low", "share_high"]].tolist() == pytest.approx([low, high], abs=1e-11)


def test_the_published_intervals_can_be_asked_for():
    row = survey_estimate(HOUSEHOLDS, **DESIGN, intervals="wald").estimates.iloc[0]
    assert row["share_high"] == pytest.approx(0.314814814815 + 1.959964 * 0.0729075436855)
    published = size_from_shares(**row[["share", "share_se", "adult_share", "adult_share_se"]], population=1000)
    assert row[["estimate", "se", "ci_low", "ci_high"]].tolist() == pytest.approx(published)


def test_with_a_known_share_of_adults_the_size_has_the_interval_of_the_share():
    adults = HOUSEHOLDS.assign(age=30)
    row = survey_estimate(pd.concat([adults, adults.assign(age=5)]), **DESIGN).estimates.iloc[0]
    assert [row["ci_low"], row["ci_high"]] == pytest.approx([500 * row["share_low"], 500 * row["share_high"]])


def test_every_sensitivity_analysis_keeps_the_logit_interval():
    table = pd.concat([adults_of("complete", 200, 20, 0), adults_of("short", 200, 6, 0)])
    own = {"complete": {}, "short": {"incomplete": True, "absent": 0.2}}
    rules = {"criteria": {"A": "a", "C": "c"}, "shared": "A"}
    found = survey_estimate(table, by="survey", **rules, surveys=own, absent_shares=[0.5], population=1000)
    limits = found.sensitivity.query("survey == 'short'").set_index("analysis")[["share_low", "share_high"]]
    assert limits.loc["criteria", "share_low"] == pytest.approx(limits.loc["primary", "share_low"])
    assert limits.loc["criteria", "share_high"] > limits.loc["primary", "share_high"]
    assert limits.loc["absent"].tolist() == pytest.approx((0.8 * limits.loc["criteria"] + 0.1).tolist())


def test_finding_nobody_does_not_mean_that_there_is_nobody():
    row = survey_estimate(adults_of("one", 100, 0, 0), outcome="a", population=600).estimates.iloc[0]
    # The Clopper-Pearson limit for 0 of 100.
    assert (row["share_low"], row["share_high"]) == pytest.approx((0, 0.03621669))
    assert row["ci_low"] == 0 < 3.6 < row["ci_high"]


def test_clusters_that_happen_to_be_alike_give_no_certainty():
    people = pd.DataFrame({"home": np.arange(80) // 2, "age": 30, "goes": np.arange(80) % 2})
    size = survey_estimate(people, outcome="goes", cluster="home", population=1000).size
    # The log odds of 40 in 80 have a standard error of 0.2236, and t on 39 df is 2.0227.
    assert size["ci_high"] == pytest.approx(1000 / (1 + np.exp(-2.0227 * 0.2236)), abs=0.1)


def weighted_survey(name, seed, ages):
    rng = np.random.default_rng(seed)
    columns = {"home": np.arange(300) // 3, "age": np.resize(ages, 300), "goer": rng.random(300) < 0.3}
    return pd.DataFrame(columns).assign(survey=name, weight=rng.uniform(5, 30, 100).round(2).repeat(3))


WEIGHTED = {"by": "survey", "outcome": "goer", "cluster": "home", "weight": "weight", "population": 10_000}


@pytest.mark.parametrize("ages", [[30], [14, *[30] * 299]], ids=["adults alone", "one slip in an age"])
def test_a_survey_of_adults_says_nothing_of_their_share(ages):
    everybody = weighted_survey("all", 0, [30, 8])
    expected = np.average(everybody["age"] > 15, weights=everybody["weight"])
    # With some of these weights, a weighted mean of ones is not exactly 1.
    for seed in range(8):
        adults = weighted_survey("adults", seed, ages)
        found = survey_estimate(pd.concat([everybody, adults]), **WEIGHTED)
        assert found.size["adult_share"] == pytest.approx(expected)
        assert "leaves out adults," in found.summary()
        with pytest.warns(DataWarning, match="must count adults alone"):
            assert 0.99 < survey_estimate(adults, **WEIGHTED).size["adult_share"] <= 1


def test_surveys_that_disagree_on_the_share_of_adults():
    table = pd.concat([weighted_survey("all", 0, [30, 8]), weighted_survey("over ten", 1, [12, *[30] * 6])])
    with pytest.warns(DataWarning, match=r"disagree on the share of adults \(all \d+%, over ten \d+%"):
        survey_estimate(table, **WEIGHTED)


def test_rounding_errors_decide_nothing():
    assert pool_shares([0.6, 0.7], [0, 1e-17]).estimate == pytest.approx(0.65)
    assert pool_shares([1 + 2e-16], [0]).estimate == 1
    size = size_from_shares(share=0.1, share_se=0, adult_share=1 + 2e-16, adult_share_se=0, population=100)
    assert size.estimate == pytest.approx(10)
    stored = {"population": 800, "adult_share": 1 + 2e-16, "adult_share_se": 0}
    counts = pd.DataFrame({"spring": [1, 0, 1], "autumn": [0, 1, 1], "count": [80, 60, 20]})
    assert capture_recapture(counts, survey=stored).size["share_of_adults"]["share"] == pytest.approx(0.5)
