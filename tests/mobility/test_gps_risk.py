import json

import numpy as np
import pandas as pd
import pytest
from helpers import refused
from scipy import special, stats
from sklearn.metrics import log_loss
from statsmodels.stats.proportion import proportion_confint

from geoforest import DataWarning
from geoforest.mobility import risk_factors
from geoforest.mobility._risk.conditions import raises_risk

QUICK = {"depths": [2], "leaf_people": [4], "max_rounds": 40}


def synthetic_people(n=80, effect=2.5, each=10, seed=0):
    rng = np.random.default_rng(seed)
    people = pd.DataFrame(
        {
            "logger_id": [f"{n:04d}" for n in range(n)], "Age (years)": rng.integers(15, 60, n),
            "job": rng.choice(["farmer", "hunter", "miner"], n), "owns net": rng.choice(["yes", "no"], n),
            "children": np.where(rng.random(n) < 0.2, np.nan, rng.poisson(2, n)),
        }
    )  # fmt: skip
    chance = special.expit(-1.5 + effect * (people["job"] == "hunter") + rng.normal(0, 0.7, n)).repeat(each)
    trips = people[["logger_id"]].loc[chance.index].assign(high_risk=rng.random(n * each) < chance.to_numpy())
    return trips.assign(trip_id=range(n * each)), people


@pytest.mark.parametrize("model", ["gpboost", "lightgbm"])
def test_a_planted_category_is_ranked_first(model):
    trips, people = synthetic_people()
    result = risk_factors(trips, people, model=model, **QUICK)
    assert result.importance["feature"][0] == "job"
    assert set(result.importance["feature"]) == set(people.columns[1:])
    assert (result.scores["predictive"], result.scores["auc"] > 0.68) == (True, True)
    assert result.strata.columns[0] == "job is hunter"
    by_person = result.people.set_index("person_id")
    assert by_person["fold"].value_counts().tolist() == [20] * 4
    held_out = by_person.loc[trips["logger_id"], "held_out_probability"]
    assert result.scores["log_loss"] == pytest.approx(log_loss(trips["high_risk"], held_out), abs=1e-5)
    base = by_person["probability"] - result.shap.groupby("person_id")["shap_probability"].sum()
    assert np.ptp(base) < 1e-4  # the contributions add up to each person's probability


def test_to_shap_holds_each_persons_answers_and_adds_up_to_the_prediction():
    import shap

    trips, people = synthetic_people(24)
    result = risk_factors(trips, people[::-1], model="lightgbm", **QUICK)
    explanation = result.to_shap()
    assert isinstance(explanation, shap.Explanation)
    assert list(explanation.instance_names) == people["logger_id"].tolist()
    assert explanation[:, "job"].data.tolist() == people["job"].tolist()
    log_odds = explanation.base_values + explanation.values.sum(axis=1)
    assert special.expit(log_odds) == pytest.approx(result.people["probability"].to_numpy(), abs=1e-5)
    importance = result.importance.set_index("feature")["mean_abs_shap"][explanation.feature_names]
    assert explanation.abs.mean(0).values == pytest.approx(importance.to_numpy(), abs=1e-5)


@pytest.mark.parametrize("model", ["gpboost", "lightgbm"])
def test_noise_is_called_noise(cli, tmp_path, model):
    """People differ here, so folds that split a person would find their answers telling."""
    for name, table in zip(("trips", "people"), synthetic_people(effect=0, each=20), strict=True):
        table.to_csv(tmp_path / f"{name}.csv", index=False)
    ran = cli(
        "gps", "risk", "trips.csv", "--people", "people.csv", "--model", model, "--max-rounds", 30, "--out", "risk"
    )
    assert (ran.status, "predict nothing" in ran.out) == (0, True)
    scores = json.loads((tmp_path / "risk/risk.json").read_text())
    assert (scores["predictive"], abs(scores["auc"] - 0.5) < 0.06) == (False, True)


def test_strata_and_carriers_against_other_libraries():
    trips, people = synthetic_people(120, each=1)
    result = risk_factors(
        trips[:80], people.rename(columns={"logger_id": "person_id"}), strata=["`Age (years)` > 30"], **QUICK
    )
    older = trips[:80][people["Age (years)"][:80] > 30]["high_risk"]
    found = result.strata.set_index("`Age (years)` > 30").loc["yes", ["ci_low", "ci_high"]]
    assert found.tolist() == pytest.approx(proportion_confint(older.sum(), len(older), method="wilson"), abs=1e-6)
    p_values = result.carriers.set_index(["feature", "level"])["p_value"]
    age, hunts = people["Age (years)"], people["job"] == "hunter"
    assert p_values["Age (years)", ""] == pytest.approx(stats.ttest_ind(age[:80], age[80:], equal_var=False).pvalue)
    assert p_values["job", "hunter"] == pytest.approx(stats.fisher_exact(pd.crosstab(hunts, people.index < 80)).pvalue)


def test_order_and_workers_change_nothing():
    trips, people = synthetic_people(24)
    one = risk_factors(trips, people, workers=1, **QUICK)
    other = risk_factors(trips[::-1], people.iloc[::-1, ::-1], workers=3, **QUICK)
    pd.testing.assert_frame_equal(one.importance, other.importance)


def test_trips_of_unknown_people_are_counted():
    trips, people = synthetic_people(24)
    with pytest.warns(DataWarning, match="no row for 0000.*10 trips"):
        assert risk_factors(trips, people[1:], **QUICK).scores["people"] == 23


def test_faults_are_named():
    trips, people = synthetic_people(24)
    with refused("none of its ids"):
        risk_factors(trips, people.assign(logger_id=[f"X{n}" for n in range(24)]))
    with refused("'0000'", "several rows"):
        risk_factors(trips, pd.concat([people, people[:1].assign(job="cook")]))
    with refused("no trip is high risk"):
        risk_factors(trips.assign(high_risk=False), people)
    with refused("3 people", "4 folds"):
        risk_factors(trips[:30], people)
    with refused("'forty'", "`missing`"):
        risk_factors(trips, people.assign(children=["forty", *map(str, range(23))]))


@pytest.mark.parametrize("exceptions", [0, 3])
def test_people_who_always_or_never_take_risks(exceptions):
    """The random effect could explain all of this, and must leave it to the answer that does."""
    trips, people = synthetic_people(40)
    hunts = people["job"] == "hunter"
    risky = hunts != (people.index < exceptions)
    result = risk_factors(trips.assign(high_risk=trips["logger_id"].isin(people["logger_id"][risky])), people, **QUICK)
    assert (result.scores["predictive"], result.importance["feature"][0]) == (True, "job")
    for side in (hunts, ~hunts):
        assert result.people["probability"][side].mean() == pytest.approx(risky[side].mean(), abs=0.15)


def test_person_7_need_not_have_carried_logger_7():
    trips, people = synthetic_people(24)
    numbered = people.assign(person_id=people["logger_id"].to_numpy()[::-1])
    found = risk_factors(trips.assign(person_id=trips["logger_id"]), numbered, **QUICK).people
    made = trips.groupby("logger_id")["high_risk"].sum()
    assert found["high_risk_trips"].tolist() == made.tolist()[::-1]


def test_coordinates_and_form_metadata_are_no_features_unless_named():
    trips, people = synthetic_people(24)
    people = people.assign(_gps_latitude=14.6 + people.index / 997, home_lon=105.7 + people.index / 991, _id=range(24))
    with pytest.warns(DataWarning, match="'_gps_latitude', 'home_lon', '_id' are coordinates or a form's metadata"):
        result = risk_factors(trips, people, model="lightgbm", **QUICK)
    assert set(result.importance["feature"]) == {"Age (years)", "job", "owns net", "children"}
    named = risk_factors(trips, people, model="lightgbm", features=["job", "home_lon"], **QUICK)
    assert set(named.importance["feature"]) == {"job", "home_lon"}


@pytest.mark.parametrize(
    ("answers", "risky", "expected"),
    [
        (range(20, 40), range(31, 40), "x >= 30.5"),
        (range(20, 40), [39], "x >= 34.5"),  # the oldest alone would be a stratum of one
        ([*range(10), *range(97, 107)], range(10), "x <= 50"),
        (range(20, 40), range(26, 33), "25.5 <= x <= 32.5"),
        ([1] * 5 + [2] * 5 + [3] * 5, [2, 3], "x >= 2"),
        (["farmer"] * 8 + ["hunter"] * 5 + ["soldier"], ["hunter", "soldier"], "x is hunter"),
        (["farmer"] * 12 + ["soldier"], ["soldier"], None),
        ([0] * 12 + [1] * 4, [1], None),
    ],
)
def test_no_condition_names_one_persons_value_or_cuts_off_fewer_than_five(answers, risky, expected):
    answers = pd.Series(answers, name="x")
    found = raises_risk(answers, answers.isin(risky).to_numpy(float))
    assert (found and found[0]) == expected
    if found and answers.dtype != "str":
        assert found[1].tolist() == answers.to_frame().eval(expected).tolist()
