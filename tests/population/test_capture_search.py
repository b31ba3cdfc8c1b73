"""Beyond the twelve models: subsets, the search, the open model, strata, planning, and the join with trips."""

import itertools
import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from helpers import refused, results
from hypothesis import example, given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from scipy import stats
from scipy.optimize import linprog
from test_capture import LAO, table

from geoforest import DataWarning
from geoforest.population import capture_recapture, high_risk_goers, plan_capture
from geoforest.population._capture.existence import vanishing_cells
from geoforest.population._capture.histories import histories, interaction_design
from geoforest.population._capture.search import all_models

TABLE_2_7 = {
    "baseline+ftat+mtat+endline": (17107, 15502, 18959),
    "baseline+ftat+mtat": (16999, 15241, 19061),
    "ftat+mtat+endline": (17247, 15221, 19679),
    "baseline+ftat+endline": (19578, 16495, 23532),  # printed as 16,459
    "baseline+mtat+endline": (12946, 10594, 16089),
    "ftat+mtat": (17371, 15012, 20295),
    "baseline+ftat": (21047, 16836, 26886),
    "ftat+endline": (16317, 12387, 22256),
    "baseline+mtat": (10344, 8216, 13333),
    "mtat+endline": (19983, 12567, 34880),
    "baseline+endline": (21405, 11238, 49131),
}
TABLE_2_9 = {
    "Mt+baseline:mtat": (18433.9, 1050.7, 7.7, 9, 93.0, 130.5),  # the multinomial 18,425.9 is printed
    "Mt+baseline:ftat+baseline:mtat": (17640.5, 1139.2, 5.9, 8, 93.2, 137.0),
    "Mt+baseline:mtat+ftat:mtat": (19703.4, 1681.1, 6.5, 8, 93.8, 137.6),
    "Mt": (17106.6, 878.1, 23, 10, 106.3, 137.6),
    "Mt+baseline:mtat+ftat:endline": (18788.3, 1160.9, 7.0, 8, 94.2, 138.1),
    "Mt+baseline:mtat+baseline:endline": (18361.6, 1058.3, 7.5, 8, 94.8, 138.6),
    "Mt+baseline:mtat+mtat:endline": (18354.3, 1071.8, 7.6, 8, 94.9, 138.7),
    "Mt+baseline:ftat": (16173.5, 914.4, 18.7, 9, 104.0, 141.6),
}
SIZE = ["estimate", "ci_low", "ci_high"]


@pytest.fixture(scope="module")
def lao():
    return capture_recapture(LAO, population=47_575, adult_share=0.635, adult_share_se=0.00336)


def test_table_2_7(lao):
    subsets = lao.subsets.set_index("lists")
    assert set(subsets.index) == set(TABLE_2_7)
    np.testing.assert_allclose(subsets.loc[list(TABLE_2_7), SIZE], list(TABLE_2_7.values()), atol=0.5)
    assert subsets["se"].iloc[0] == pytest.approx(878.1, abs=0.05)
    pair = subsets.loc["ftat+mtat", ["petersen", "chapman"]].tolist()
    assert pair == pytest.approx([2305 * 1040 / 138, 2306 * 1041 / 139 - 1])


def test_the_overlap_and_heterogeneity_plots_show_the_counts(lao):
    bars = lao.figure("overlap", Figure()).patches
    assert [bar.get_height() for bar in bars] == sorted(filter(None, LAO["count"]), reverse=True)
    seen = lao.figure("heterogeneity", Figure()).lines[0].get_ydata()
    np.testing.assert_allclose(seen.astype(float), np.log([3579 / 4, 278 / 6, 12 / 4]))


def test_table_2_8(lao):
    models = lao.models.set_index("model")
    assert models.loc["open", SIZE].tolist() == pytest.approx([17_008, 15_136, 18_880], abs=0.5)
    assert models.loc["open", ["aic", "df"]].tolist() == pytest.approx([108.23, 9], abs=0.005)
    assert models.loc["M0", ["estimate_multinomial", *SIZE[1:]]].tolist() == pytest.approx(
        [20_886, 18_877, 23_223], abs=0.5
    )
    share = lao.size["share_of_adults"]
    assert [share[key] for key in ("share", *SIZE[1:])] == pytest.approx([0.610, 0.542, 0.679], abs=0.0005)


def test_table_2_9(lao):
    leading = lao.search.sort_values("bic").head(8)
    assert (len(lao.search), list(leading["model"])) == (113, list(TABLE_2_9))
    columns = ["estimate", "se", "deviance", "df", "aic", "bic"]
    np.testing.assert_allclose(leading[columns], list(TABLE_2_9.values()), atol=0.051)
    assert lao.size["model"] == "Mt+baseline:mtat"


@pytest.mark.filterwarnings("ignore")  # statsmodels dislikes the saturated model
def test_every_searched_model_and_their_average_against_statsmodels():
    frame = table([90, 70, 21, 120, 30, 26, 14])
    result, fits = capture_recapture(frame), {}
    for n in range(4):
        for terms in itertools.combinations(["A:B", "A:C", "B:C"], n):
            formula = "+".join(["count ~ A+B+C", *terms])
            fits["+".join(["Mt", *terms])] = sm.GLM.from_formula(formula, frame, family=sm.families.Poisson()).fit()
    aic, size = np.array([(fit.aic, 371 + np.exp(fit.params.iloc[0])) for fit in fits.values()]).T
    np.testing.assert_allclose(result.search.set_index("model").loc[list(fits), ["aic", "estimate"]], np.c_[aic, size])
    assert result.size["model_average"]["estimate"] == pytest.approx(np.average(size, weights=np.exp(-aic / 2)))


def test_five_lists_have_dedekinds_number_of_models():
    assert len(set(all_models(5))) == 6894 - 1  # less the saturated one


def test_the_stepwise_search_finds_a_planted_dependence():
    rng = np.random.default_rng(1)
    on_list = rng.random((20_000, 6)) < 0.15
    on_list[:, 4] = rng.random(20_000) < np.where(on_list[:, 1], 0.5, 0.1)
    size = capture_recapture(pd.DataFrame(on_list[on_list.any(axis=1)], columns=list("ABCDEF")), criterion="bic").size
    assert size["model"] == "Mt+B:E"
    assert size["ci_low"] < 20_000 < size["ci_high"]


@example(
    [cell in (7, 8, 10, 12, 13) for cell in range(15)],
    (*itertools.combinations(range(4), 2), (0, 1, 2), (0, 1, 3), (0, 2, 3)),
)
@given(st.lists(st.booleans(), min_size=15, max_size=15).filter(any), st.sampled_from(all_models(4)))
def test_vanishing_cells_against_linear_programming(filled, model):
    """A cell can stay positive if some table with the same margins has people in it."""
    design, counts = interaction_design(model, histories(4)), np.array(filled, float)
    most = [-linprog(-cell, A_eq=design.T, b_eq=design.T @ counts).fun for cell in np.eye(15)]
    assert vanishing_cells(design, counts).tolist() == [each < 1e-9 for each in most]


def test_flagged_models_have_no_number_and_no_weight():
    result = capture_recapture(table([20, 30, 0, 40, 0, 6, 0]), bootstrap=200)
    search = result.search.set_index("model")
    assert search.loc[["Mt", "Mt+A:B", "Mt+A:B+A:C+B:C"], "status"].tolist() == [
        "ok",
        "no finite estimate",
        "not identifiable",
    ]
    assert search.loc[search["status"] != "ok", [*SIZE, "se", "weight"]].isna().all(axis=None)
    assert search.loc[result.size["model"], "status"] == "ok"
    assert search["weight"].sum() == pytest.approx(1)


def test_two_lists_that_never_meet_give_a_lower_bound_only():
    result = capture_recapture(table([30, 40, 0]))
    row = result.subsets.iloc[0]
    assert row[["estimate", "ci_high", "petersen", "chapman"]].isna().all()
    size = np.arange(70, 2000)
    loglik = stats.multinomial.logpmf(
        np.c_[size * 0 + 40, size * 0 + 30, size * 0, size - 70],
        size,
        np.c_[40 * (size - 30), 30 * (size - 40), size * 0 + 1200, (size - 40) * (size - 30)] / size[:, None] ** 2,
    )
    limit = stats.poisson.logpmf([40, 30], [40, 30]).sum()
    assert row["ci_low"] == pytest.approx(size[loglik > limit - 3.841459 / 2][0], abs=1)
    assert f"at least {row['ci_low']:,.0f}" in result.summary()


@pytest.mark.parametrize("t", [4, 5, 6])
def test_the_open_model_recovers_a_population_from_its_expected_counts(t):
    chance, survival, arriving = np.linspace(0.3, 0.5, t), np.linspace(0.9, 0.7, t - 1), np.linspace(9e5, 2e5, t)
    on_list, counts, missed_outside = histories(t), np.zeros(2**t - 1), 0
    for first, last in itertools.combinations_with_replacement(range(t), 2):
        people = arriving[first] * survival[first:last].prod() * (1 - survival[last] if last < t - 1 else 1)
        present = chance * ((np.arange(t) >= first) & (np.arange(t) <= last))
        counts += people * np.where(on_list, present, 1 - present).prod(axis=1)
        missed_outside += people * (1 - present).prod() * (last == 0 or first == t - 1)
    result = capture_recapture(table(counts.round()), search=False)
    found = result.models.set_index("model").loc["open", "estimate"]
    assert found == pytest.approx(arriving.sum() - missed_outside, rel=1e-4)
    np.testing.assert_allclose(result.periods["capture_probability"][1:-1], chance[1:-1], rtol=1e-3)
    np.testing.assert_allclose(result.periods["survival"][:-2], survival[:-1], rtol=1e-3)
    np.testing.assert_allclose(result.periods["arrivals"][1:-2], arriving[2:-1], rtol=1e-3)


def test_the_bootstrap_with_one_model_is_the_profile_interval():
    size = capture_recapture(table([600, 800, 200]), bootstrap=4000).size
    assert [size["bootstrap"][key] for key in SIZE[1:]] == pytest.approx([size[key] for key in SIZE[1:]], rel=0.015)


def test_the_bootstrap_widens_with_the_choice_and_ignores_the_workers(cli, tmp_path):
    LAO.to_csv(tmp_path / "lao.csv", index=False)
    for workers in (1, 3):
        assert cli("pse", "capture", "lao.csv", "--bootstrap", 100, "--workers", workers, "--out", workers).status == 0
    assert results(tmp_path / "1") == results(tmp_path / "3")
    size = pd.read_json(tmp_path / "1/capture.json")["bootstrap"]
    assert (size["ci_low"] < 16_529, size["ci_high"] > 20_669, size["same_model_share"] < 0.6) == (True,) * 3


def test_strata():
    frame = pd.concat([table([60, 80, 20]).assign(sex="M"), table([40, 40, 10]).assign(sex="F")])
    strata = capture_recapture(frame, by="sex").strata
    assert strata[["stratum", "estimate"]].round().to_numpy().tolist() == [["F", 250], ["M", 400], ["", 650]]
    with pytest.warns(DataWarning, match="no estimate for 'X'"):
        strata = capture_recapture(pd.concat([frame, table([5, 5, 0]).assign(sex="X")]), by="sex").strata
    assert strata["estimate"].isna().tolist() == [False, False, True, True]


def test_the_heterogeneity_plot_is_straight_for_equal_chances():
    on_list = table([1] * 15)[list("ABCD")].sum(axis=1)
    scaled = capture_recapture(table(3 ** (4 - on_list)), search=False).frequencies["log_scaled"]
    np.testing.assert_allclose(np.diff(scaled), -np.log(3))


def test_planning_follows_the_hypergeometric_law():
    row = plan_capture(5000, [100, 150], draws=20_000).precision.iloc[0]
    overlap = stats.hypergeom(5000, 100, 150)
    assert row[["recaptures", "share_with_estimate"]].tolist() == pytest.approx([3, 1 - overlap.pmf(0)], rel=0.01)
    assert row[["estimate_median", "estimate_low"]].tolist() == pytest.approx(15_000 / overlap.ppf([0.5, 0.975]))
    assert np.isinf(row["estimate_high"])
    with refused("more than the population"):
        plan_capture(100, [50, 150])


def test_high_risk_goers_carry_both_uncertainties():
    trips = pd.DataFrame({"trip_id": range(120), "person_id": [*range(60)] * 2, "high_risk": np.arange(120) < 40})
    carriers = pd.DataFrame({"person_id": range(100)})
    exact = high_risk_goers(trips, {"estimate": 1000, "ci_low": 1000, "ci_high": 1000}, carriers=carriers)
    assert exact.estimates.loc[0, SIZE].tolist() == pytest.approx([400, 309.4, 498.0], abs=0.05)  # Wilson's, 40 of 100
    assert "convenience sample" in exact.summary()
    both = high_risk_goers(trips, {"estimate": 1000, "ci_low": 822, "ci_high": 1217}, carriers=carriers).estimates
    rng = np.random.default_rng(0)
    draws = rng.lognormal(np.log(1000), 0.1, 100_000) * rng.beta(40.5, 60.5, 100_000)
    assert both.loc[0, SIZE[1:]].tolist() == pytest.approx(np.quantile(draws, [0.025, 0.975]), rel=0.015)
    with refused("no trip has a high_risk flag"):
        high_risk_goers(trips.assign(high_risk=None), {"estimate": 1000, "ci_low": 822, "ci_high": 1217})


def test_a_chosen_model_with_an_infinite_term_is_cautioned(cli, tmp_path):
    # Lists a and b share nobody, where independence expects about 40.
    (tmp_path / "counts.csv").write_text("a,b,c,count\n1,0,0,160\n0,1,0,160\n0,0,1,120\n1,0,1,40\n0,1,1,40\n")
    (tmp_path / "study.toml").write_text('[capture]\ntable = "counts.csv"\n')
    summary = cli("run", "study.toml").out
    caution = json.loads((tmp_path / "results/capture/capture.json").read_text())["caution"]
    assert "Mt+a:b a term runs to infinity (a:b)" in caution
    assert caution in " ".join(summary.split())
    assert caution in " ".join((tmp_path / "results/report.html").read_text(encoding="utf-8").split())
    sound = pd.read_csv(tmp_path / "counts.csv")
    sound.loc[5], sound.loc[6] = [1, 1, 0, 40], [1, 1, 1, 10]
    assert capture_recapture(sound).size["caution"] is None
