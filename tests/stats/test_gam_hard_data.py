"""Data that break a careless GAM. `test_gam.py` compares the cases of 97% zeros and of huge counts with mgcv."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from helpers import refused
from mgcv.cases import USUAL, VILLAGES, gam_data, panel
from numpy.testing import assert_allclose

from geoforest._core.errors import DataWarning, TooLittleDataError
from geoforest.stats import _search, fit_gam

SPATIAL = USUAL + " + s(lon, lat, k=12)"


@pytest.fixture
def table():
    return panel(30)


def loss(fit):
    return fit.coefficients.set_index("term").loc["loss"]


def assert_recovers_the_effect(fit):
    assert fit.converged
    assert abs(loss(fit).estimate - 0.3) < 3 * loss(fit).se


def assert_same_model(fit, other):
    assert fit.converged
    assert (loss(fit).estimate, loss(fit).se) == pytest.approx((loss(other).estimate, loss(other).se), rel=1e-5)
    assert (fit.theta, fit.edf_total) == pytest.approx((other.theta, other.edf_total), rel=1e-4)
    assert_allclose(fit.fitted[other.fitted.index], other.fitted, rtol=1e-4)


def test_mostly_zeros_and_villages_with_no_case_ever():
    table = gam_data("mostly zeros")
    fit = fit_gam(SPATIAL, table)
    empty = table.groupby("village").cases.sum() == 0
    assert (table.cases == 0).mean() > 0.97
    assert empty.sum() > 20
    assert_recovers_the_effect(fit)
    assert fit.partial("s(village)").set_index("village").effect[empty].between(-3, 0).all()


def test_small_theta_with_counts_in_the_thousands():
    table = gam_data("thousands")
    fit = fit_gam(SPATIAL, table)
    assert table.cases.mean() > 2000
    assert_recovers_the_effect(fit)
    assert fit.theta == pytest.approx(0.3, rel=0.15)


@pytest.mark.parametrize("level", [-1, 2, 9])
def test_poisson_counts_take_theta_to_its_cap(level):
    """About half of all Poisson samples vary a little more than expected, and have a large finite theta."""
    formula, capped = "cases ~ loss + wet + s(rain, k=20) + factor(month)" + VILLAGES, 0
    for seed in range(6):
        table = panel(seed, level=level, theta=None)
        fit = fit_gam(formula, table)
        assert_recovers_the_effect(fit)
        assert table.cases.mean() / fit.theta < 0.2
        if "theta stopped at its cap" in fit.note:
            capped += 1
            poisson = loss(fit_gam(formula, table, family="poisson"))
            assert (loss(fit).estimate, loss(fit).se) == pytest.approx((poisson.estimate, poisson.se), rel=1e-3)
    assert capped


def test_a_thousand_groups():
    fit = fit_gam(USUAL + " + s(t) + s(lon, lat)", panel(32, villages=1000, months=12))
    assert_recovers_the_effect(fit)
    assert fit.smooths.set_index("term").sd["s(village)"] == pytest.approx(0.5, abs=0.05)


def test_few_distinct_values_reduce_k(table):
    table["season"] = table.month // 3
    with pytest.warns(DataWarning, match="s.season. has only 5 distinct values, so k is reduced from 10 to 5"):
        fit = fit_gam(USUAL + " + s(season)", table)
    assert_same_model(fit, fit_gam(USUAL + " + s(season, k=5)", table))


@pytest.mark.parametrize("basis", ["tp", "cc"])
def test_two_distinct_values_make_a_line(table, basis):
    with pytest.warns(DataWarning, match="2 distinct values, so it is linear"):
        fit = fit_gam(USUAL + f' + s(wet, bs="{basis}")', table, select=False)
    assert_same_model(fit, fit_gam(USUAL + " + wet", table, select=False))


@pytest.mark.parametrize(
    ("term", "words"),
    [("s(flat)", "is constant"), ("flat", "is constant"), ("factor(flat)", "is constant"), ('s(flat, bs="re")', "one")],
)
def test_a_constant_covariate_is_named(table, term, words):
    with pytest.warns(DataWarning, match=f"flat.*{words}"):
        fit = fit_gam(f"{USUAL} + {term}", table.assign(flat=0.1))
    assert_same_model(fit, fit_gam(USUAL, table))


def test_a_collinear_covariate_gets_no_numbers(table):
    table["sum"] = 2 * table.loss - table.noise + 5
    with pytest.warns(DataWarning, match="sum is aliased.*loss, noise"):
        fit = fit_gam(USUAL + " + noise + sum", table)
    assert fit.coefficients.status.tolist() == ["ok", "ok", "ok", "aliased"]
    assert fit.coefficients.iloc[3, 1:-1].isna().all()
    assert_same_model(fit, fit_gam(USUAL + " + noise", table))
    assert_allclose(fit.predict().estimate, fit.fitted)
    assert fit.predict(table.assign(sum=99)).estimate.isna().all()


@pytest.mark.parametrize("select", [True, False])
@pytest.mark.parametrize("terms", ["s(rain) + s(copy)", "rain + s(rain)"])
def test_a_smooth_that_repeats_another_term_adds_nothing(table, select, terms):
    fit = fit_gam(f"cases ~ loss + {terms}" + VILLAGES, table.assign(copy=3 * table.rain), select=select)
    assert select or "aliased" in fit.note
    assert_same_model(fit, fit_gam("cases ~ loss + s(rain)" + VILLAGES, table, select=select and "copy" in terms))


@pytest.mark.parametrize(
    ("region", "statuses"),
    [("south", ["ok", "ok", "ok", "separated"]), ("east", ["separated", "ok", "separated", "separated"])],
)
def test_a_level_without_cases_is_reported_as_separated(table, region, statuses):
    empty = table.region == region
    table.loc[empty, "cases"] = 0
    formula = "cases ~ loss + region" + VILLAGES
    with pytest.warns(DataWarning, match="Separation: 240 rows.*regionsouth"):
        fit = fit_gam(formula, table)
    assert fit.coefficients.status.tolist() == statuses
    assert fit.coefficients.irr.isna().tolist() == [status != "ok" for status in statuses]
    assert_same_model(fit, fit_gam(formula, table[~empty]))
    assert (fit.fitted[empty] == 0).all()
    assert (fit.residuals("pearson")[empty] == 0).all()
    assert fit.predict().estimate.isna().equals(empty)


def test_data_that_determine_nothing_are_refused(table):
    with pytest.raises(TooLittleDataError, match=r"no cases.*separation"):
        fit_gam(USUAL, table.assign(cases=0))
    with pytest.raises(TooLittleDataError, match="Separation"):
        fit_gam("ill ~ loss", table.assign(ill=table.loss > 1), family="binomial")
    with pytest.raises(TooLittleDataError, match=r"no rows.*rain"):
        fit_gam(USUAL, table.assign(rain=np.nan))


def test_missing_values_are_dropped_and_counted(table):
    table = table.convert_dtypes().set_axis(table.index + 2)
    table.loc[[5, 6], "rain"] = table.loc[[6, 9], "village"] = table.loc[20, "cases"] = table.loc[30, "noise"] = None
    with pytest.warns(DataWarning, match=r"4 rows of 720 left out.*rain \(2\)"):
        fit = fit_gam(USUAL, table)
    assert (fit.n_used, fit.n_dropped) == (716, 4)
    assert table.index[fit.fitted.isna()].tolist() == table.index[fit.residuals().isna()].tolist() == [5, 6, 9, 20]
    assert_same_model(fit, fit_gam(USUAL, table.drop([5, 6, 9, 20])))


@pytest.mark.parametrize(
    ("column", "value", "words"),
    [
        ("people", 0, "log(people) is not a finite number"),
        ("cases", -1, "negative"),
        ("cases", 1.5, "not a whole number"),
        ("rain", np.inf, "not a finite number"),
        ("rain", "n/a", "not a number"),
    ],
)
def test_an_impossible_value_is_traced_to_its_column_and_row(table, column, value, words):
    table = table.astype({column: object})[10:]
    table.loc[17, column] = value
    with refused(words, f"row 17 ('{column}' is {value})"):
        fit_gam(USUAL, table)


def test_ten_times_the_population_moves_only_the_intercept(table):
    fit, larger = fit_gam(SPATIAL, table), fit_gam(SPATIAL, table.assign(people=10 * table.people))
    assert_allclose(larger.coefficients.estimate, fit.coefficients.estimate - [np.log(10), 0], atol=1e-8)
    assert larger.aic == pytest.approx(fit.aic, abs=1e-6)
    assert_same_model(larger, fit)


@pytest.mark.parametrize(("factor", "shift"), [(1e-9, 0), (1e9, 0), (-1, 1e6)])
def test_the_units_of_a_covariate_change_nothing(table, factor, shift):
    formula = SPATIAL + " + noise"
    other = table.assign(**{name: factor * table[name] + shift for name in ("rain", "altitude", "noise")})
    fit, rescaled = fit_gam(formula, table), fit_gam(formula, other)
    assert_same_model(rescaled, fit)
    assert rescaled.aic == pytest.approx(fit.aic, abs=1e-4)
    assert rescaled.coefficients.estimate[2] * factor == pytest.approx(fit.coefficients.estimate[2], rel=1e-5)


def test_row_order_and_village_names_change_nothing():
    table = panel(33, villages=100)
    assert table.rain.nunique() > 2000
    other = table.sample(frac=1, random_state=0).assign(village=table.village.str[::-1])
    fit, shuffled = fit_gam(SPATIAL, table), fit_gam(SPATIAL, other)
    assert_allclose(shuffled.fitted.sort_index(), fit.fitted, rtol=1e-8)
    assert shuffled.aic == pytest.approx(fit.aic, abs=1e-6)


def test_a_fit_cut_short_says_so(table, monkeypatch):
    monkeypatch.setattr(_search, "MOST_ITERATIONS", 1)
    with pytest.warns(DataWarning, match="not converged"):
        fit = fit_gam(USUAL, table)
    assert not fit.converged
    assert "not converged" in fit.note
    assert "NOT CONVERGED" in repr(fit)
    assert "NOT CONVERGED" in fit.summary()


def test_rows_without_trials_are_left_out():
    table = pd.DataFrame({"yes": [3, 0, 5, 1, 8], "no": [7, 0, 5, 6, 1], "x": [0.0, 1, 2, 1, 4]})
    fit = fit_gam("cbind(yes, no) ~ x", table, family="binomial")
    rest = table.drop(1)
    glm = sm.GLM(rest[["yes", "no"]], sm.add_constant(rest.x), sm.families.Binomial()).fit()
    assert fit.n_dropped == 1
    assert_allclose([*fit.coefficients.estimate, fit.aic], [*glm.params, glm.aic], rtol=1e-6)
