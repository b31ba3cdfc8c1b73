"""The conditions that define the strata. They are passed on, so none names a value that is one person's own."""

import math
from decimal import Decimal

import numpy as np
import pandas as pd

from geoforest._core.facts import FEWEST_PEOPLE

Condition = tuple[str, np.ndarray]
"""Its words, and who meets it: 1, 0, or NaN if not known."""


def raises_risk(answers: pd.Series, shap: np.ndarray) -> Condition | None:
    """The condition on one answer that gathers the most positive SHAP values, with enough people on every side."""
    people = pd.DataFrame({"shap": shap - shap.mean()})
    by_value = people.groupby(answers.to_numpy()).agg(shap=("shap", "sum"), people=("shap", "size"))
    choose = _of_categories if answers.dtype == "str" else _of_numbers
    text, values = choose(str(answers.name), by_value)
    met = answers.isin(values)
    if _splits(met[answers.notna()]):
        return text, np.where(answers.isna(), np.nan, met)
    if _splits(answers.isna()):
        return f"{answers.name} is missing", answers.isna().to_numpy(float)
    return None


def _splits(met: pd.Series) -> bool:
    return min(met.sum(), (~met).sum()) >= FEWEST_PEOPLE


def _of_categories(name: str, by_value: pd.DataFrame) -> tuple[str, pd.Index]:
    values = by_value.index[(by_value["shap"] > 0) & (by_value["people"] >= FEWEST_PEOPLE)]
    return f"{name} is {' or '.join(values)}", values


def _of_numbers(name: str, by_value: pd.DataFrame) -> tuple[str, pd.Index]:
    start, stop = _best_range(by_value)
    values = by_value.index[start:stop]
    if len(values) in (0, len(by_value)):
        return "", values
    if set(by_value.index) == {0, 1}:
        return f"{name} is {'yes' if values[0] else 'no'}", values
    if start == 0:
        return f"{name} <= {_cut(by_value, stop - 1, stop)}", values
    if stop == len(by_value):
        return f"{name} >= {_cut(by_value, start, start - 1)}", values
    return f"{_cut(by_value, start, start - 1)} <= {name} <= {_cut(by_value, stop - 1, stop)}", values


def _best_range(by_value: pd.DataFrame) -> tuple[int, int]:
    """The run of values with the largest sum of SHAP values, of those with enough people in it and beyond each cut."""
    totals = np.r_[0, by_value["shap"].cumsum()]
    people = np.r_[0, by_value["people"].cumsum()]
    may_cut = np.minimum(people, people[-1] - people) >= FEWEST_PEOPLE
    may_cut[[0, -1]] = True
    edges = np.flatnonzero(may_cut)
    best = (0, 0)
    best_gain = 0.0
    for stop in edges:
        starts = edges[people[stop] - people[edges] >= FEWEST_PEOPLE]
        if len(starts):
            start = starts[totals[starts].argmin()]
            gain = totals[stop] - totals[start]
            if gain > best_gain:
                best = (int(start), int(stop))
                best_gain = gain
    return best


def _cut(by_value: pd.DataFrame, inside: int, outside: int) -> str:
    """The last value inside a range if enough people share it, and otherwise a number short of the next."""
    if by_value["people"].iloc[inside] >= FEWEST_PEOPLE:
        return f"{by_value.index[inside]:.15g}"
    return roundest_between(*sorted(by_value.index[[inside, outside]]))


def roundest_between(low: float, high: float) -> str:
    """The number with the fewest digits that lies strictly between two others, and nearest their middle.

    >>> roundest_between(38, 43), roundest_between(44, 45), roundest_between(0.1234, 0.1391), roundest_between(-2, 3)
    ('40', '44.5', '0.13', '0')
    """
    lower = Decimal(repr(float(low)))
    upper = Decimal(repr(float(high)))
    middle = (lower + upper) / 2
    step = Decimal(10) ** (math.floor(math.log10(high - low)) + 1)
    while not lower < round(middle / step) * step < upper:
        step /= 10
    return f"{round(middle / step) * step:f}"
