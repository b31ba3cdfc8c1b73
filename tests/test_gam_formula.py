import numpy as np
import pandas as pd
import pytest
from helpers import refused
from hypothesis import given
from hypothesis import strategies as st
from mgcv.cases import panel
from numpy.testing import assert_allclose

from geoforest._errors import InputError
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
    ("options", "words"),
    [
        ({"family": "poison"}, "Did you mean 'poisson'"),
        ({"family": "binomial"}, "is not 0 or 1"),
        ({"theta": 0}, "positive"),
        ({"theta": 2, "family": "poisson"}, "belongs to"),
        ({"confidence": 95}, "between 0 and 1"),
        ({"knots": {"loss": (0, 1)}}, "has no s(loss"),
        ({"knots": {"month": (2, 12)}}, "outside its knots"),
    ],
)
def test_bad_options_are_refused(options, words):
    with refused(words):
        fit_gam("cases ~ loss + s(month, bs='cc')", TABLE, **options)


@given(st.lists(st.sampled_from([*"xy1()+-*/:^~,=`'. ", "s(", "I(", "offset(", "k=", "factor(", "1e999"]), max_size=12))
def test_any_text_is_read_or_refused(pieces):
    try:
        assert parse_formula("y ~ " + "".join(pieces)).variables[0] == "y"
    except InputError as error:
        assert str(error)
