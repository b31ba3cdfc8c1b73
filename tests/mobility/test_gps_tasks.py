"""Files and loggers as tasks that a study remembers, or sends away."""

import os
import sys
import warnings

import cloudpickle
import numpy as np
import pandas as pd
import pytest
from helpers import contents, itinerary, raster

from geoforest._core import parallel as _parallel
from geoforest.io.results import cache as _cache
from geoforest.io.results.cache import Cache, using
from geoforest.mobility import TripsResult, find_trips, read_fixes
from geoforest.mobility._loggers import file as _file
from geoforest.mobility._loggers import fixes as _fixes

KINDS = ["files", "tracks", "loggers", "surfaces", "nights"]


@pytest.fixture(autouse=True)
def no_figures(monkeypatch):
    """Figures are drawn from the tables and surfaces that are compared here, and would take most of the time."""
    monkeypatch.setattr(TripsResult, "_drawings", lambda _: {})


def walk(east_m):
    stops = [(0, 0), (8, 0), (9, 2000), (20, 2000), (22, 0), (40, 0)]
    return itinerary(*[(hour, east_m + metres) for hour, metres in stops], south_m=east_m / 3).drop(columns="logger_id")


def remembered(cache_folder, work):
    cache = cache_folder and Cache(cache_folder, "salt")
    with using(cache), warnings.catch_warnings(record=True) as given:
        warnings.simplefilter("always")
        return work(), [str(each.message) for each in given], cache and cache.tasks


def run(folder, cached=True, **options):
    result, given, tasks = remembered(
        folder / "cache" if cached else None, lambda: find_trips(folder / "loggers", ud=True, **options)
    )
    result.save(folder / "out")
    return contents(folder / "out"), given, tasks


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "loggers").mkdir()
    walk(0).to_csv(tmp_path / "loggers/B.csv", index=False)
    walk(700).assign(altitude="12 fathoms").to_csv(tmp_path / "loggers/C.csv", index=False)
    with (tmp_path / "loggers/C.csv").open("a") as file:
        file.write("noon,105,14\n")
    (tmp_path / "loggers/empty.csv").touch()
    return tmp_path


def test_an_added_logger_is_the_only_one_done(folder):
    run(folder)
    walk(-5010).to_csv(folder / "loggers/A.csv", index=False)  # moves the others' rows, and the pooled grid's corner
    files, given, tasks = run(folder)
    assert tasks == {kind: {"done": 1, "reused": 3 if kind == "files" else 2} for kind in KINDS}
    assert (files, given) == run(folder, cached=False, workers=1)[:2]
    assert all(any(word in message for message in given) for word in ("fathoms", "empty.csv", "rejected"))


@pytest.mark.parametrize(
    "options",
    [
        {"thin_s": 1800},
        {"local_timezone": "UTC+9"},
        {"columns": {"altitude_m": "lat"}},
        {"deployments": pd.DataFrame({"logger_id": ["B"], "end": ["2018-05-11T02:00+07:00"]})},
        {"villages": pd.DataFrame({"village_id": ["V"], **walk(0).loc[[50], ["lon", "lat"]].to_dict("list")})},
    ],
    ids=lambda options: next(iter(options)),
)
def test_nothing_stale_outlasts_a_change(folder, options):
    before = run(folder)[0]
    after = run(folder, **options)[:2]
    assert after == run(folder, cached=False, **options)[:2]
    assert after[0] != before


def test_nor_a_change_within_a_file(folder):
    run(folder, like=raster(folder / "grid.tif", np.zeros((40, 40), "uint8")))
    walk(30).to_csv(folder / "loggers/B.csv", index=False)
    like = raster(folder / "grid.tif", np.zeros((40, 40), "uint8"), cell=90)
    assert run(folder, like=like)[:2] == run(folder, cached=False, like=like)[:2]


def test_a_date_stops_being_in_the_future(tmp_path, monkeypatch):
    walk(0).to_csv(tmp_path / "L.csv", index=False)

    def on(day):
        for module in (_file, _fixes):
            monkeypatch.setattr(module, "tomorrow", lambda: np.datetime64(day))
        return "".join(remembered(tmp_path / "cache", lambda: read_fixes(tmp_path / "L.csv"))[1])

    assert "in the future" in on("2018-05-01")
    assert on("2018-06-01") == ""
    assert "rollover" in on("2038-06-01")


@pytest.mark.parametrize("forking", [True, False])
def test_copies_and_threads_write_what_one_worker_does(folder, monkeypatch, forking):
    monkeypatch.setattr("geoforest.mobility._tracks.tasks._FIXES_WORTH_FORKING", 0)
    monkeypatch.setattr("geoforest.mobility._loggers.read._BYTES_WORTH_FORKING", 0)
    expected = run(folder, cached=False, workers=1)
    forks = []
    fork = os.fork
    monkeypatch.setattr(os, "fork", lambda: forks.append(1) or fork())
    if not forking:
        monkeypatch.setattr("geoforest._core.forks.can_fork", lambda: False)
    with _parallel.working_with(2):
        assert run(folder, cached=False) == expected
    # One for each kind of task, for following the tracks, and for writing.
    assert len(forks) == (len(KINDS) + 2 if forking and sys.platform == "linux" else 0)


def test_tasks_pickle_without_the_other_loggers(monkeypatch):
    sizes = []

    def through_pickles(task, items, *arguments, portable, forking):
        sizes.append(len(sent := cloudpickle.dumps(task)))
        return _parallel.in_order(cloudpickle.loads(sent), cloudpickle.loads(cloudpickle.dumps(items)), *arguments)

    fixes = pd.concat([walk(100 * number).assign(logger_id=f"L{number}") for number in range(4)])
    expected = find_trips(fixes, ud=True)
    monkeypatch.setattr(_cache, "in_order", through_pickles)
    found = find_trips(fixes, ud=True)
    pd.testing.assert_frame_equal(found.fixes, expected.fixes)
    np.testing.assert_array_equal(found.nights()[0], expected.nights()[0])
    assert 0 < max(sizes) < 3000


@pytest.mark.filterwarnings("ignore")
def test_places_are_the_same_when_surfaces_are_asked_for():
    fixes = pd.concat([walk(east_m).assign(logger_id=f"L{east_m}") for east_m in (0, 5000)])
    places = find_trips(fixes).places
    assert len(places) == 4
    pd.testing.assert_frame_equal(find_trips(fixes, ud=True).places, places, check_exact=True)
