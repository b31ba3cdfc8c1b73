"""A column of counts is pointed out under any name, and other whole numbers are not."""

import warnings

import numpy as np
import pandas as pd
import pytest
from linkage_worlds import World

from geoforest.population import survey_estimate
from geoforest.population._linkage.options import LinkOptions
from geoforest.population._linkage.records import read_records

FIELDS = ["list", "village", "sex", "age", "education", "initials"]


def doubts(work):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        work()
    return [str(each.message) for each in caught if "each row counts once" in str(each.message)]


def survey_doubts(table, **options):
    return doubts(lambda: survey_estimate(table, outcome="goes", cluster="village", population=9000, **options))


def record_doubts(table):
    return doubts(lambda: read_records(LinkOptions(records=table)))


def people(n):
    rng = np.random.default_rng(n)
    columns = {"village": rng.integers(8, size=n), "age": rng.choice([8, 30, 50], n), "trips": rng.poisson(1.5, n)}
    table = pd.DataFrame(columns)
    return table.assign(goes=(table["age"] > 15) & (rng.random(n) < 0.3))


def test_tallies_of_a_survey():
    tallies = people(600).value_counts(["village", "age", "goes"]).reset_index(name="heads")
    for table in (tallies, tallies.assign(row=range(len(tallies)))):
        (doubt,) = survey_doubts(table)
        assert "`weight`" in doubt
        assert "'heads'" in doubt
    assert not survey_doubts(tallies, weight="heads")
    assert len(survey_doubts(tallies.rename(columns={"heads": "count"}))) == 1


def test_tallies_by_single_years_of_age():
    table = people(1000)
    table["age"] += table.index % 20 - 5
    assert survey_doubts(table.value_counts(["village", "age", "goes"]).reset_index(name="heads"))


@pytest.mark.parametrize("n", [12, 25, 60, 600])
def test_people_of_a_survey(n):
    table = people(n)
    assert not survey_doubts(table.assign(member=table.groupby("village").cumcount() % 5 + 1))


def test_tallies_of_records_and_the_records_themselves():
    records = World(3000, 2, (0.3, 0.05, 0.3)).records(0)
    tallies = records.value_counts(FIELDS).reset_index(name="heads")
    (doubt,) = record_doubts(tallies)
    assert "'heads'" in doubt
    visits = np.random.default_rng(0).geometric(0.7, len(records))
    for n in (40, 200, len(records)):
        assert not record_doubts(records[FIELDS].assign(visits=visits).sample(n, random_state=0))
