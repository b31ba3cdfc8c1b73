"""Saying what was read."""

import numpy as np
import pandas as pd

from geoforest._facts import describe_values, facts_are_wanted, gathering_facts
from geoforest._parallel import in_order, silent
from geoforest.io._cache import Cache, remembered_in_order, using


def read_block(number):
    describe_values("dem.tif", "altitude", np.arange(number * 1000, (number + 1) * 1000), unit="m")
    return {"number": np.array(number)}


def test_facts_are_the_same_with_any_number_of_workers_and_from_the_cache(tmp_path):
    found = []
    for workers in (1, 4):
        with gathering_facts() as facts:
            list(in_order(read_block, range(6), workers, silent))
        found.append(facts)
    for _ in range(2):
        cache = Cache(tmp_path, "salt")
        with gathering_facts() as facts, using(cache):
            list(remembered_in_order("blocks", read_block, range(6), str, 2, silent))
        found.append(facts)
    assert cache.tasks == {"blocks": {"done": 0, "reused": 6}}
    assert [fact["values"]["ranked"][0] for fact in found[0]] == [0, 1000, 2000, 3000, 4000, 5000]
    assert all(facts == found[0] for facts in found)


def test_workers_describe_nothing_when_nobody_gathers():
    assert list(in_order(lambda _: facts_are_wanted(), range(2), 2, silent)) == [False, False]


def test_gaps_are_passed_over_and_times_are_taken_in_utc():
    times = pd.Series(pd.to_datetime(["1970-01-01 07:01", None])).dt.tz_localize("Asia/Vientiane")
    with gathering_facts() as facts:
        describe_values("a", "time", times)
        describe_values("a", "masked", np.ma.masked_equal([[3, 255], [1, 2]], 255))
        describe_values("a", "nullable", pd.Series([4, None], dtype="Int64"))
        describe_values("a", "empty", [])
    assert [fact["values"]["ranked"] for fact in facts] == [[60], [1, 2, 3], [4], []]
