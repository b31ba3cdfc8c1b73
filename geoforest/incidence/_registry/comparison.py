"""Matched against unmatched records. If the unmatched differ, leaving them out may bias the counts."""

from typing import NamedTuple

import pandas as pd

from geoforest.incidence._registry.species import NO_RESULT

# How many of a column's commonest values are compared.
_VALUES_COMPARED = {"sex": 2, "occupation": 6}


class Comparison(NamedTuple):
    """Both tables have the columns measure, matched and unmatched."""

    figures: pd.DataFrame
    known: pd.DataFrame
    """How many records stand behind each figure."""


def compare_matched(records: pd.DataFrame) -> Comparison:
    """The number of records, and the mean of each measure, among the matched and among the unmatched."""
    measures = _measures(records)
    is_matched = records["village_id"].notna()
    figures = pd.DataFrame({"measure": ["records", *measures.columns]})
    known = figures.copy()
    for name, side in (("matched", is_matched), ("unmatched", ~is_matched)):
        patients = records["patients"][side]
        totals = measures[side].mul(patients, axis=0).sum()
        answered = measures[side].notna().mul(patients, axis=0).sum()
        means = totals / answered.where(answered > 0)
        known[name] = [patients.sum(), *answered]
        figures[name] = [patients.sum(), *means]
    return Comparison(figures, known)


def _measures(records: pd.DataFrame) -> pd.DataFrame:
    """A column of numbers for each measure, missing where the record does not say. Yes is 1, so a mean is a share."""
    species = records["species"].where(records["species"] != NO_RESULT)
    measures = {"positivity": (species > 0).where(species.notna())}
    if "age" in records:
        measures["mean age"] = records["age"]
    for column, most in _VALUES_COMPARED.items():
        if column not in records:
            continue
        answers = records[column]
        commonest = records["patients"].groupby(answers).sum().nlargest(most).index
        for value in sorted(commonest):
            measures[f"{column} {value}"] = (answers == value).where(answers.notna())
    return pd.DataFrame(measures).astype(float)
