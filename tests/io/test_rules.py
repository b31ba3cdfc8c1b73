import numpy as np
import pandas as pd
import pytest
from helpers import refused

from geoforest.io.tables.rules import Rule
from geoforest.io.tables.table import table_from_frame

OPEN = np.nan
TABLE = table_from_frame(
    pd.DataFrame(
        {"age": ["14", "30", "", "99"], "Cuts wood": ["yes", "No", "yes", ""], "job": ["Miner", "", "cook", "miner"]}
    ),
    "answers",
)


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ("age >= 15", [0, 1, OPEN, OPEN]),
        ("age >= 15 and `cuts wood`", [0, 0, OPEN, OPEN]),
        ("age >= 15 OR `Cuts wood` = yes", [1, 1, 1, OPEN]),
        ("not job in ['miner', 'hunter']", [0, OPEN, 1, 0]),
        ("10 < age * 2 - 1 <= 27", [1, 0, OPEN, OPEN]),
    ],
)
def test_a_missing_answer_leaves_open_only_what_it_could_change(rule, expected):
    np.testing.assert_array_equal(Rule(rule, "--rule").apply(TABLE, ["99"]), expected)


@pytest.mark.parametrize(
    "rule", ["open('x', 'w')", "(age).real > 1", "[a for a in age]", "age >", "", "(" * 500, "9**9**9"]
)
def test_a_rule_is_never_run(rule):
    with refused("--rule"):
        Rule(rule, "--rule").apply(TABLE, ())


def test_an_unknown_column_gets_a_suggestion():
    with refused("'agee'", "Did you mean 'age'"):
        Rule("agee > 1", "--rule").apply(TABLE, ())
