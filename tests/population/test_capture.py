import itertools

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from helpers import refused
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import gammaln, xlogy

from geoforest import DataWarning
from geoforest.population import capture_recapture

LAO_LISTS = ["baseline", "ftat", "mtat", "endline"]
LAO_COUNTS = [213, 842, 13, 2080, 35, 128, 1, 444, 5, 47, 0, 50, 2, 9, 0]
# Table 2.3 of the dissertation: estimate, standard error, deviance, df, AIC, BIC.
TABLE_2_3 = {
    "M0": (20892.7, 1103.9, 2384.2, 13, 2461.4, 2474),
    "Mt": (17106.6, 878.1, 23, 10, 106.3, 137.6),
    "Mh_chao": (21136.3, 1192.3, 2383.8, 12, 2463.1, 2481.9),
    "Mh_poisson2": (22317.5, 3240.9, 2383.9, 12, 2463.2, 2482),
    "Mh_darroch": (24222.1, 6664.4, 2383.9, 12, 2463.1, 2481.9),
    "Mh_gamma3.5": (26272.7, 10795.7, 2383.8, 12, 2463.1, 2481.9),
    "Mth_chao": (17476, 953.1, 21.4, 9, 106.7, 144.3),
    "Mth_poisson2": (19900, 2782.9, 21.7, 9, 107, 144.6),
    "Mth_darroch": (23693.6, 6493.3, 21.6, 9, 106.9, 144.4),
    "Mth_gamma3.5": (28267.4, 11782.7, 21.5, 9, 106.8, 144.4),
    "Mb": (6052.6, 210.2, 2182.4, 12, 2261.7, 2280.5),
    "Mbh": (3998.6, 30.7, 200.2, 11, 281.5, 306.6),
}


def table(counts, names="ABCDEFGHIJKL"):
    n_lists = int(np.log2(len(counts) + 1))
    return pd.DataFrame(list(itertools.product([0, 1], repeat=n_lists))[1:], columns=list(names[:n_lists])).assign(
        count=counts
    )


def models(counts, **options):
    frame = counts if isinstance(counts, pd.DataFrame) else table(counts)
    return capture_recapture(frame, search=False, **options).models.set_index("model")


LAO = table(LAO_COUNTS, LAO_LISTS)


def test_the_dissertations_results():
    found = models(LAO, interactions="baseline:MTAT")
    expected = pd.DataFrame(TABLE_2_3, index=["estimate", "se", "deviance", "df", "aic", "bic"]).T
    np.testing.assert_allclose(found[:12][expected.columns.drop("se")], expected.drop(columns="se"), atol=0.051)
    np.testing.assert_allclose(found["se"][:11], expected["se"][:11], rtol=2e-4)
    assert found.loc["Mt", ["ci_low", "ci_high"]].tolist() == pytest.approx([15_502, 18_959], abs=0.5)
    final = found.loc["Mt+baseline:mtat"]
    assert final[["estimate_multinomial", "ci_low", "ci_high"]].tolist() == pytest.approx(
        [18_426, 16_529, 20_669], abs=0.5
    )
    assert final[["estimate", "se", "aic"]].tolist() == pytest.approx([18_433.9, 1050.7, 92.97], abs=0.05)


def test_the_standard_error_of_mbh_is_the_spread_of_its_estimates():
    """Table 2.3 prints 30.7. Data drawn from the fitted model vary by 16.1, as the delta method says."""
    on_list = LAO[LAO_LISTS].to_numpy()
    design = np.column_stack([np.ones(15), on_list.argmax(axis=1), on_list.sum(axis=1) - 1, on_list[:, 0] == 0])

    def fit(counts):
        result = sm.GLM(counts, design, sm.families.Poisson()).fit()
        a, b, c, e = np.exp(result.params)
        return a * (1 + c) ** 3 * (1 + e * b / (1 + c - b)), result.mu

    size, fitted = fit(np.array(LAO_COUNTS))
    draws = np.random.default_rng(0).multinomial(round(size), np.r_[fitted, size - fitted.sum()] / size, 1000)
    assert models(LAO).loc["Mbh", "se"] == pytest.approx(np.std([fit(draw[:-1])[0] for draw in draws]), rel=0.05)


@settings(max_examples=25)
@given(st.integers(1, 500), st.integers(1, 500), st.integers(1, 200))
def test_two_lists_give_petersens_estimate(only_a, only_b, both):
    found, n_a, n_b = models([only_b, only_a, both]), only_a + both, only_b + both
    assert found.loc["Mt", "estimate"] == pytest.approx(n_a * n_b / both)
    assert found.loc["Mt", "se"] == pytest.approx(np.sqrt(n_a * n_b * only_a * only_b / both**3))
    assert found.loc["M0", "estimate"] == pytest.approx((n_a + n_b) ** 2 / (4 * both))
    assert found.loc["Mh_darroch", "status"] == found.loc["Mbh", "status"] == "not identifiable"


@settings(max_examples=15)
@given(st.lists(st.integers(1, 300), min_size=15, max_size=15))
def test_agrees_with_statsmodels(counts):
    on_list = table(counts).iloc[:, :4].to_numpy()
    fit = sm.GLM(
        counts, np.column_stack([np.ones(15), on_list, on_list.sum(axis=1) ** 2 / 2]), sm.families.Poisson()
    ).fit(tol=1e-12)
    unseen, found = np.exp(fit.params[0]), models(counts).loc["Mth_darroch"]
    expected = [sum(counts) + unseen, np.sqrt(unseen + (unseen * fit.bse[0]) ** 2), fit.deviance, fit.aic]
    assert found[["estimate", "se", "deviance", "aic"]].tolist() == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("name", ["Mt", "Mb", "Mbh"])
def test_intervals_against_a_scan_of_the_likelihood(name):
    """Each model is a set of binomial trials, whose chances have closed forms once the size is given."""
    size = np.arange(3869, 25_000, 0.1)
    first = [557, 2244, 855, 213]
    left = [size - sum(first[:index]) for index in range(4)]
    trials = {
        "Mt": [(hits, size) for hits in (557, 2305, 1040, 269)],
        "Mb": [(3869, sum(left))],
        "Mbh": [(557, size), (3312, sum(left[1:]))],
    }[name]
    loglik = (
        gammaln(size + 1) - gammaln(size - 3869 + 1) + sum(xlogy(k, k / n) + xlogy(n - k, 1 - k / n) for k, n in trials)
    )
    accepted = size[loglik >= loglik.max() - 2.705543 / 2]
    found = models(LAO, confidence=0.9).loc[name, ["estimate_multinomial", "ci_low", "ci_high"]]
    assert found.tolist() == pytest.approx([size[loglik.argmax()], accepted[0], accepted[-1]], abs=0.5)


@given(
    st.sampled_from([3, 7, 15]).flatmap(
        lambda cells: st.lists(st.sampled_from([0, 0, 1, 2, 9, 400]), min_size=cells, max_size=cells)
    )
)
def test_sparse_tables_give_a_sound_number_or_none(counts):
    frame = table(counts)
    if not (frame.iloc[:, :-1].T @ frame["count"]).all():
        with refused():
            models(frame)
        return
    found = models(frame)
    sound, failed = found[found["status"] == "ok"], found[found["status"] != "ok"]
    assert failed[["estimate", "se", "ci_high"]].isna().all(axis=None)
    assert failed["ci_low"].notna().tolist() == failed["note"].str.contains("lower bound only").tolist()
    assert sound["estimate"].between(sum(counts) - 1e-6, np.inf, inclusive="left").all()
    assert (sound["ci_low"] >= sum(counts)).all()
    sound = sound.drop(index="open", errors="ignore")  # whose interval is Wald's
    assert sound["estimate_multinomial"].between(sound["ci_low"] - 1e-6, sound["ci_high"]).all()


def test_estimates_that_do_not_exist_are_not_printed():
    sparse = [20, 30, 0, 40, 0, 6, 0]
    assert models(sparse).loc["Mt", "status"] == "ok"
    assert models(sparse).loc["Mth_darroch", "status"] == "degenerate fit"
    assert models(sparse, interactions="A:B")["status"].iloc[-1] == "no finite estimate"
    assert models(sparse, interactions="A:B,A:C,B:C")["status"].iloc[-1] == "not identifiable"
    assert capture_recapture(table(sparse), interactions="A:B").best["model"] == "Mt"
    with pytest.warns(DataWarning, match="nobody links"):
        apart = capture_recapture(table([30, 40, 0]))
    assert apart.best is None
    assert "No model gives an estimate" in apart.summary()
    assert models(LAO, lists="baseline,mtat,endline,ftat").loc["Mb", "status"] == "negative size"
    assert models([0, 40, 10]).loc["Mt", "estimate"] == 50


def test_one_row_per_person_equals_counts(tmp_path):
    people = LAO.loc[LAO.index.repeat(LAO["count"]), LAO_LISTS].sample(frac=1, random_state=0)
    people = people.map({0: "No", 1: " yes"}.get).assign(person_id=range(len(people)), village="Nan")
    people.to_csv(tmp_path / "people.csv", sep=";", index=False)
    with pytest.warns(DataWarning, match="'village' are not yes or no"):
        pd.testing.assert_frame_equal(capture_recapture(tmp_path / "people.csv").models, capture_recapture(LAO).models)


def test_twelve_lists_are_the_limit():
    rng = np.random.default_rng(0)
    people = pd.DataFrame(rng.random((3000, 13)) < 0.15).add_prefix("list")
    with refused("2 to 12 lists", "13"):
        capture_recapture(people)
    twelve = people.iloc[:, :12]
    found = models(twelve[twelve.any(axis=1)]).loc["Mt"]
    assert found["ci_low"] < 3000 < found["ci_high"]


def test_faulty_tables_are_refused():
    with refused("'count'", "'-5' (row 1)"):
        models([-5, 3, 4])
    with refused("'count'", "whole number", "'2.5'"):
        models([2.5, 3, 4])
    with refused("'ftat'", "'2' (row 15)"):
        models(LAO.assign(ftat=[*LAO["ftat"][:-1], 2]))
    with refused("row 4 is on no list"):
        models(pd.concat([table([1, 2, 3]), pd.DataFrame({"A": [0], "B": [0], "count": [7]})]))
    with refused("no list 'mtta'", "Did you mean 'mtat'"):
        models(LAO, interactions="baseline:mtta")
    with refused("`columns='count=seen'`"):
        models(LAO.rename(columns={"count": "seen"}))
    with refused("`columns='count=total'`"):
        models(LAO.rename(columns={"count": "total"}), lists=LAO_LISTS)
    with refused("'sex'", "`lists`"):
        models(LAO.assign(sex=1))
    with refused("'id'", "unique"):
        models(pd.DataFrame({"id": ["p", "p", "q"], "A": [1, 0, 1], "B": [0, 1, 1]}))
