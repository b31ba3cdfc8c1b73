import json

import numpy as np
import pandas as pd
import pytest
from helpers import refused

from geoforest import DataWarning
from geoforest.population import high_risk_goers, pool_shares, size_from_shares, survey_estimate

ROW = np.arange(60)
STRATUM = np.repeat([0, 1, 2], [24, 30, 6])
HOUSEHOLDS = pd.DataFrame(
    {
        "s": STRATUM,
        "h": np.where(ROW >= 54, 99, ROW // 3),
        "w": 1 + ROW % 4,
        "age": np.where((ROW % 5 == 0) | (ROW // 3 == 2), 8, 30),
        "y": np.where(np.isin(ROW, [1, 29]), np.nan, ROW**2 % 7 < 2),
        "N": np.array([20, 40, 5])[STRATUM],
    }
)
DESIGN = {"outcome": "y", "cluster": "h", "strata": "s", "weight": "w", "fpc": "N", "population": 1000}


@pytest.mark.parametrize(
    ("changes", "share", "se"),
    [
        ({}, 0.314814814815, 0.0729075436855),
        ({"single_cluster": "average"}, 0.314814814815, 0.0886027664428),
        ({"single_cluster": "certainty"}, 0.314814814815, 0.0723438558613),
        ({"weight": None}, 0.362459546926, 0.0676021184935),
        ({"strata": None, "fpc": None}, 0.314814814815, 0.0855697254828),
    ],
)
def test_equals_r_survey(changes, share, se):
    """svymean of survey 4.1, on a design with a household of children, missing answers and a lone cluster."""
    size = survey_estimate(HOUSEHOLDS.sample(frac=1, random_state=0), **DESIGN | changes).size
    assert (size["share"], size["share_se"]) == pytest.approx((share, se), abs=1e-11)


def test_a_lone_cluster_has_a_stated_treatment():
    with pytest.warns(DataWarning, match=r"1 stratum has a single cluster \(2\). Each is set against the overall mean"):
        survey_estimate(HOUSEHOLDS, **DESIGN)
    with refused("single cluster", "Merge strata"):
        survey_estimate(HOUSEHOLDS, **DESIGN, single_cluster="refuse")


def test_tables_2_10_and_2_2():
    adults = pool_shares([0.602, 0.635, 0.659], [0.00577, 0.00794, 0.00485])
    assert (round(adults.estimate, 3), round(adults.se, 5)) == (0.635, 0.00336)
    for (share, low, high), published in (
        ((0.162, 0.147, 0.177), (4898, 4445, 5361)),
        ((0.093, 0.072, 0.113), (2801, 2180, 3395)),
        ((0.053, 0.044, 0.061), (1586, 1328, 1844)),
    ):
        size = size_from_shares(
            share=share, share_se=(high - low) / 3.92, adult_share=adults.estimate, adult_share_se=adults.se,
            population=47_575,
        )  # fmt: skip
        assert (size.estimate, size.ci_low, size.ci_high) == pytest.approx(published, rel=0.015)


def test_the_steps_refuse_a_confidence_in_percent():
    with refused("`confidence`", "95"):
        pool_shares([0.5], [0.1], confidence=95)
    with refused("`confidence`", "95"):
        size_from_shares(share=0.1, share_se=0, adult_share=1, adult_share_se=0, population=10, confidence=95)


def adults_of(name, n, shared, others, children=500):
    """So many meet the shared criterion, and so many only another."""
    row = np.arange(n + children)
    return pd.DataFrame(
        {
            "survey": name,
            "age": np.where(row < n, 30, 5),
            "a": row < shared,
            "c": (row >= shared) & (row < shared + others),
        }
    )


def test_table_2_11():
    """Equal weights, with the published shares; 30% of forest-goers do not meet the shared criterion."""
    table = pd.concat(
        [
            adults_of("baseline", 10_000, 1134, 486),
            adults_of("mtat", 10_000, 784, 146),
            adults_of("endline", 10_000, 371, 159),
        ]
    )
    own = {"baseline": {"absent": 0.062}, "mtat": {"absent": 0.163, "incomplete": True}, "endline": {"absent": 0.074}}
    found = survey_estimate(table, by="survey", criteria={"A": "a", "C": "c"}, shared="A", surveys=own, population=1e5)
    published = [[16.2, 16.2, 16.7, 18.3, 19.8], [9.3, 11.2, 13.4, 17.5, 21.6], [5.3, 5.3, 6.8, 8.6, 10.5]]
    np.testing.assert_allclose(100 * found.sensitivity["share"].to_numpy().reshape(3, 5), published, atol=0.051)
    assert found.size["estimate"] is None


def test_rules_differ_by_survey_and_missing_answers_are_counted(cli, tmp_path):
    (tmp_path / "one.csv").write_text(
        "home,usual,age,away,why,nights\n1,yes,40,yes,forest,0\n1,yes,15,yes,town,\n2,yes,30,no,,2\n2,no,30,yes,forest,1\n"
        "3,yes,,no,,0\n3,yes,14,yes,forest,3\n4,,50,no,,0\n4,yes,22,no,,0\n4,yes,25,yes,field,\n"
    )
    (tmp_path / "two.csv").write_text("village;Years;goes out\na;20;1\na;9;0\nb;33;0\nb;41;0\n")
    (tmp_path / "study.toml").write_text("""
        [survey]
        population = 1000
        [survey.surveys.first]
        table = "one.csv"
        cluster = "home"
        resident = "usual"
        criteria = { A = "away and why in ['forest', 'field']", C = "nights >= 1" }
        subgroups = { forest = "away and why == 'forest'" }
        unsplit = "C"
        [survey.surveys.second]
        table = "two.csv"
        cluster = "village"
        age = "years"
        outcome = "goes out"
    """)
    assert cli("run", "study.toml").status == 0
    rows = pd.read_csv(tmp_path / "results/survey/eligibility.csv")[["measure", "people", "yes", "missing"]]
    assert rows.to_numpy().tolist() == [
        ["resident", 9, 7, 1], ["adult", 7, 5, 1], ["criterion A", 5, 2, 0], ["criterion C", 5, 1, 2],
        ["forest-goer", 5, 3, 1], ["adult", 4, 3, 0], ["forest-goer", 3, 1, 0],
    ]  # fmt: skip
    subgroups = pd.read_csv(tmp_path / "results/survey/subgroups.csv", index_col="bound")["share"]
    assert subgroups.to_dict() == pytest.approx({"conservative": 1 / 5, "liberal": 2 / 3})
    assert len(json.loads((tmp_path / "results/survey/run.json").read_text())["inputs"]) == 2


def test_nights_and_turnover_in_either_shape():
    long = pd.DataFrame(
        {"person_id": [1, 1, 2, 3], "activity": "forest", "month": ["June", "7", "jun", "Jan"], "nights": [4, 2, 8, 1]}
    )
    wide = pd.DataFrame(0, index=range(3), columns=[f"Forest_{month}" for month in range(1, 13)])
    wide.iloc[:, [0, 5, 6]] = [[0, 4, 2], [0, 8, 0], [1, 0, 0]]
    for nights in (long, wide):
        found = survey_estimate(HOUSEHOLDS, **DESIGN, nights=nights)
        assert found.nights.loc[5, ["mean_nights", "share_out"]].tolist() == pytest.approx([4, 2 / 3])
        assert found.turnover.query("season == 'rainy'")["people"].tolist() == [1, 1, 1, 0, 0, 0]
    with refused("'Forest_1'", "'45'"):
        survey_estimate(HOUSEHOLDS, **DESIGN, nights=wide.assign(Forest_1=45))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"age": 999}, ["'age'", "'999'", "`missing`"]),
        ({"w": -1}, ["'w'", "'-1'"]),
        ({"N": 3}, ["'N'", "clusters sampled"]),
        ({"N": 50 + ROW}, ["'N'", "same throughout"]),
        ({"y": 2}, ["'y'", "yes or no"]),
        ({"h": None}, ["'h'", "nothing"]),
        ({"age": 5}, ["no adult"]),
    ],
)
def test_faults(changes, words):
    with refused(*words):
        survey_estimate(HOUSEHOLDS.assign(**changes), **DESIGN)


def _with_nights(nights):
    people = pd.DataFrame({"home": [1, 1, 2, 2], "age": [30, 5, 40, 8], "goes": [1, 0, 0, 0]})
    return survey_estimate(people, outcome="goes", cluster="home", population=1000, nights=pd.DataFrame(nights)).nights


def test_no_month_is_lost_in_silence():
    with refused("'forest_jan' and 'forest_1' are the same month"):
        _with_nights({"forest_jan": [1], "forest_1": [5]})
    with pytest.warns(DataWarning, match="'forest' has no column for feb, mar"):
        _with_nights({"forest_jan": [1], "forest_fbr": [5]})
    found = _with_nights({"person_id": ["a", "a"], "month": ["1.0", "10.0"], "nights": [3, 4]})
    assert found["mean_nights"].tolist() == [3, *[0] * 8, 4, 0, 0]


def test_a_cluster_is_the_same_with_a_decimal_point():
    people = pd.DataFrame({"home": ["1", "1.0", "2", "2.0"], "age": 30, "goes": [1, 1, 0, 0]})
    assert survey_estimate(people, outcome="goes", cluster="home", population=1000).size["share_se"] == 0.5


@pytest.mark.parametrize("wrong", [{"confidence": 95}, {"estimate": -1}, {"ci_low": 300}])
def test_a_size_that_cannot_be_is_not_multiplied(wrong):
    trips = pd.DataFrame({"trip_id": [1, 2], "logger_id": ["a", "b"], "high_risk": [1, 0]})
    with refused("The size", next(iter(wrong))):
        high_risk_goers(trips, {"estimate": 100, "ci_low": 50, "ci_high": 200} | wrong)
