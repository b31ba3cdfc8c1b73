import numpy as np
import pandas as pd
import pytest
from helpers import refused
from hypothesis import given
from hypothesis import strategies as st
from mgcv.cases import panel
from numpy.testing import assert_allclose

from geoforest._core.errors import InputError
from geoforest.stats import fit_gam
from geoforest.stats._formula import parse_formula

TABLE = panel(40, villages=9)


def test_a_formula_tells_how_to_type_its_columns():
    formula = parse_formula("cbind(y, n - y) ~ a*factor(b) + log(c) + s(d, e) + s(`f g`, bs='re') + offset(log(h))")
    assert formula.variables == ["y", "n", "a", "b", "c", "d", "e", "f g", "h"]
    assert formula.factors == ["f g", "b"]
    assert formula.numeric == ["y", "n", "d", "e", "c", "h"]


@pytest.mark.parametrize(
    ("terms", "names"),
    [
        ("1", "(Intercept)"),
        ("0 + loss", "loss"),
        ("-1 + wet + region", "wetFALSE wetTRUE regionnorth regionsouth"),
        ("t:loss + loss + loss", "(Intercept) loss t:loss"),
        ("(loss + t)*wet - t:wet", "(Intercept) loss t wetTRUE loss:wetTRUE"),
        ("loss:wet", "(Intercept) loss:wetFALSE loss:wetTRUE"),
    ],
)
def test_terms_expand_as_in_r(terms, names):
    assert fit_gam(f"cases ~ {terms}", TABLE).coefficients.term.tolist() == names.split()


def test_arithmetic_follows_r():
    by_hand = -(TABLE.loss**2) + 2.0**-TABLE.noise / 3 * 2 - (TABLE.t - 1) / 10 - np.sqrt(TABLE.rain) / 100
    fit = fit_gam("cases ~ I(-loss^2 + 2**-noise/3*2 - (t - 1)/1e1 - sqrt(rain)/100)", TABLE)
    assert_allclose(fit.fitted, fit_gam("cases ~ x", TABLE.assign(x=by_hand)).fitted)


def test_names_may_be_lao_or_backticked():
    table = TABLE.rename(columns={"rain": "ຝົນ", "loss": "loss (%)", "village": "ບ້ານ"})
    fit = fit_gam("cases ~ `loss (%)` + s(ຝົນ) +\n s(ບ້ານ, bs = 're')", table)
    assert [*fit.coefficients.term, *fit.edf] == ["(Intercept)", "`loss (%)`", "s(ຝົນ)", "s(ບ້ານ)"]


def test_a_categorical_column_keeps_its_order_and_refuses_new_levels():
    table = TABLE.assign(region=pd.Categorical(TABLE.region, ["unused", "south", "north", "east"]))
    fit = fit_gam("cases ~ region", table)
    assert fit.coefficients.term.tolist() == ["(Intercept)", "regionnorth", "regioneast"]
    assert_allclose(fit.predict(TABLE).estimate, fit.fitted)
    with refused("level that was not fitted", "west"):
        fit.predict(TABLE.assign(region="west"))


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("loss", "needs a response"),
        ("cases ~", "ends too early"),
        ("cases ~ s(rain", "ends too early"),
        ("cases ~ .", "Name each column"),
        ("cases ~ 0", "needs an intercept"),
        ("cases ~ cases", "both sides"),
        ("cases ~ los", "Did you mean 'loss'"),
        ("cases ~ loss^2", "I(loss^2)"),
        ("cases ~ (1 | village)", 'bs="re"'),
        ("cases ~ s(rain, bs='zz')", "bs must be"),
        ("cases ~ s(lon, lat, k=c(5, 5))", "te() takes one for each variable, and is a different model"),
        ("cases ~ s(lon, lat, bs='cr')", "takes one variable"),
        ("cases ~ s(lon, lat, m=1)", 'bs="ds"'),
        ("cases ~ s(lon, lat, bs='ds', m=c(1, 0))", "m + s above 1"),
        ("cases ~ s(rain, sp=1)", "cannot be fixed"),
        ("cases ~ s(rain, k=5, k=6)", "gives k twice"),
        ("cases ~ te(rain, t, k=c(4, 4, 4))", "each of the 2 margins"),
        ("cases ~ te(rain, t, d=c(2, 1))", "add up to 2"),
        ("cases ~ s(rain, id=1) + s(t, id=1, k=5)", "the same id"),
        ("cases ~ s(people, loss, bs='re')", "factor(people)"),
        ("cases ~ s(rain) + te(rain, t)", "ti() in place of te()"),
        ("cases ~ s(rain) + ti(rain)", "cannot be told apart"),
        ("cases ~ poly(region, 2)", "not a number"),
        ("cases ~ poly(wet, 2)", "needs 3 distinct values"),
        ("cases ~ ns(rain, knots=c(100, 9000))", "lie between"),
        ("cases ~ region/wet", "region + region:wet"),
        ("cases ~ wet %in% region", "write a:b"),
        ("cases ~ I(rain > 5)", "put the result in a column"),
        ("cases ~ (0 + loss | village)", 'same model, if the slopes are of numbers, write s(village, loss, bs="re").'),
        ("cases ~ (1 | region/t)", 'same model, write s(region, bs="re") + s(factor(region), factor(t), bs="re").'),
        ("cases ~ s(rain, k=2)", "k must be"),
        ("cases ~ s(rain) + s(rain, k=5)", "twice"),
        ("cases ~ s(lon, lat, t, rain)", "one to three"),
        ("cases ~ s(t, I(2*t))", "on one line"),
        ("cases ~ s(rain):wet", "cannot interact"),
        ("cases ~ s(village)", "not a number"),
        ("cases ~ offset(people)", "offset(log(population))"),
        ("cbind(cases, tested) ~ loss", "binomial"),
        ("cases ~ I(open('x'))", "not supported"),
        ("cases ~ " + "(" * 500, "too many brackets"),
    ],
)
def test_what_is_not_supported_is_refused(formula, words):
    with refused(words):
        fit_gam(formula, TABLE)


@pytest.mark.parametrize(
    "term", ["(loss | village)", "t2(rain, t)", *(f"s(t, bs='{name}')" for name in ("fs", "cs", "gp", "mrf", "cp"))]
)
def test_advice_for_another_model_says_that_it_is_another(term):
    with refused("different model"):
        parse_formula(f"cases ~ {term}")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"family": "poison"}, "Did you mean 'poisson'"),
        ({"family": "binomial"}, "is not 0 or 1"),
        ({"theta": 0}, "positive"),
        ({"theta": 2, "family": "poisson"}, "belongs to"),
        ({"confidence": 95}, "between 0 and 1"),
        ({"knots": {"loss": (0, 1)}}, "has no s(loss"),
        ({"knots": {"month": (2, 12)}}, "outside its knots"),
        ({"knots": {"month": (0, 6, 13)}}, "the start and the end of its cycle"),
        ({"weights": "noise"}, "A weight cannot be negative"),
        ({"weights": "peple"}, "Did you mean 'people'"),
        ({"weights": [1, 2]}, "one number for each"),
        ({"weights": TABLE.people[::-1]}, "another index"),
    ],
)
def test_bad_options_are_refused(options, words):
    with refused(words):
        fit_gam("cases ~ loss + s(month, bs='cc')", TABLE, **options)


@given(
    st.lists(
        st.sampled_from(
            [*"xy1()+-*/:^~,=`'. ", "s(", "I(", "offset(", "k=", "factor(", "1e999", "te(", "c(", "|", "by=", "poly("]
        ),
        max_size=12,
    )
)
def test_any_text_is_read_or_refused(pieces):
    try:
        assert parse_formula("y ~ " + "".join(pieces)).variables[0] == "y"
    except InputError as error:
        assert str(error)
