"""Reruns, interruptions and two runs at once."""

import json
import shutil
import signal
import subprocess
import sys

import numpy as np
import pytest
import rasterio.shutil
from helpers import contents, itinerary, raster, refused, results
from test_study import edit, study  # noqa: F401

from geoforest.report import write_report
from geoforest.study import _fingerprint, run_study, share_results

# Runs a study, and ends the process without any cleaning up at the given call of a method of Path.
KILLED = """
import os, pathlib, signal, sys
from geoforest.study import run_study
method, left = getattr(pathlib.Path, sys.argv[2]), int(sys.argv[3])
def dying(*arguments, **keywords):
    global left
    if "unfinished" in str(arguments[0]) and not (left := left - 1):
        os.kill(os.getpid(), signal.SIGKILL)
    return method(*arguments, **keywords)
setattr(pathlib.Path, sys.argv[2], dying)
run_study(sys.argv[1])
"""


def test_only_what_has_changed_is_run(study, monkeypatch):
    everything, out = ("forest", "travel", "gps", "capture"), study.with_name("results")
    first = run_study(study)
    written = (out / "forest/forest_metrics.csv").stat().st_mtime_ns
    study.with_name("captures.csv").touch()
    again = run_study(study)
    assert (first.unchanged, again.unchanged) == ((), everything)
    assert (again.findings, again.warnings) == (first.findings, first.warnings)
    assert (out / "forest/forest_metrics.csv").stat().st_mtime_ns == written

    edit(study.with_name("captures.csv"), "80", "81")
    assert run_study(study).unchanged == everything[:3]
    edit(study, "[capture]", "[capture]\nconfidence = 0.9")
    assert run_study(study).unchanged == everything[:3]
    whole = results(out)
    (out / "forest/forest_metrics.csv").write_text("cut short")
    (out / "travel/travel_time.tif").unlink()
    assert (run_study(study).unchanged, results(out)) == (everything[2:], whole)
    moved = shutil.copytree(study.parent, study.parent.with_name("moved"))
    assert run_study(moved / study.name).unchanged == everything
    assert run_study(study, force=True, only="capture").unchanged == ()
    monkeypatch.setattr(_fingerprint, "code_version", lambda: "another")
    assert run_study(study, only="capture").unchanged == ()


def test_what_depends_on_a_change_is_run_and_no_more(tmp_path):
    rows = [f"{n},{'ab'[n % 2]},v{n % 3},M,{20 + n // 6},1,S" for n in range(60)]
    (tmp_path / "lists.csv").write_text("\n".join(["record_id,list,village,sex,age,education,initials", *rows[:-7]]))
    (path := tmp_path / "study.toml").write_text('[link]\nrecords = "lists.csv"\n[capture]\n')
    run_study(path)
    edit(path, "[link]", "[link]\nconfidence = 0.9")
    assert run_study(path).unchanged == ("capture",)
    edit(tmp_path / "lists.csv", "\n0,a,v0,M", "\n0,a,v0,F")
    partly = run_study(path, only="link")
    assert "capture rest on results that have changed" in partly.warnings[0]
    text = (partly.folder / "report.html").read_bytes()
    assert b"capture stage is out of date" in text
    assert write_report(partly.folder).read_bytes() == text
    shared = share_results(partly.folder, tmp_path / "copy")
    assert (list(shared.findings), "capture are out of date" in shared.warnings[0]) == (["link"], True)
    assert run_study(path).unchanged == ("link",)
    assert list(share_results(partly.folder, tmp_path / "copy").findings) == ["capture", "link"]


def test_a_changed_tile_of_a_virtual_raster_is_noticed(study):
    tile = study.parent / "maps/dem.tif"
    rasterio.shutil.copy(tile, tile.with_suffix(".vrt"), driver="VRT")
    study.write_text('[covariates]\nvillages = "villages.csv"\naltitude = "maps/dem.vrt"')
    run_study(study)
    assert run_study(study).unchanged == ("covariates",)
    raster(tile, np.full((40, 40), 234, "uint8"))
    assert "234" in (run_study(study).folder / "covariates/covariates.csv").read_text()


def test_edits_that_qgis_still_holds_are_not_passed_over(study):
    study.write_text('[gps]\nfiles = "L.csv"')
    (run_study(study).folder / "gps/places.gpkg-wal").write_bytes(b"saved, but not yet in the file")
    with refused("QGIS has this open"):
        run_study(study)


def test_adding_a_logger_processes_that_logger(tmp_path):
    def add(number):
        fixes = itinerary((0, 0), (8, 0), (9, 900 + 100 * number), (13, 900 + 100 * number), (14, 0), (48, 0))
        fixes.drop(columns="logger_id", errors="ignore").to_csv(tmp_path / f"loggers/L{number}.csv", index=False)

    (tmp_path / "loggers").mkdir()
    (path := tmp_path / "study.toml").write_text('[gps]\nfiles = "loggers/"\nud = true')
    for number in range(3):
        add(number)
    run_study(path)
    add(3)
    run_study(path)
    tasks = json.loads((tmp_path / "results/gps/run.json").read_text())["tasks"]
    assert tasks["files"] == tasks["loggers"] == {"done": 1, "reused": 3}
    assert results(tmp_path / "results") == results(run_study(path, out=tmp_path / "afresh").folder)


@pytest.mark.parametrize(("method", "call", "kept"), [("write_text", 4, True), ("replace", 3, False)])
def test_after_a_kill_nothing_partial_passes_and_a_rerun_is_whole(study, tmp_path, method, call, kept):
    whole, out = results(run_study(study, out=tmp_path / "unbroken").folder), study.with_name("results")
    killed = subprocess.run([sys.executable, "-c", KILLED, study, method, str(call)], capture_output=True, check=False)
    assert killed.returncode == -signal.SIGKILL
    assert not list(out.glob("run.json")) + list(out.glob("[!.]*/run.json"))
    assert results(out).items() <= whole.items()
    rerun = run_study(study)
    assert (results(out), list(out.glob(".unfinished*"))) == (whole, [])
    assert "forest" in rerun.unchanged or not kept


@pytest.mark.parametrize("most_bytes", [100, 2500, 40_000])
def test_a_full_disk_leaves_the_earlier_results(study, most_bytes):
    import resource

    out = run_study(study).folder
    before, limits = contents(out), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (most_bytes, limits[1]))
    try:
        with refused("cannot write the results", "free space"):
            run_study(study, force=True)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert {name: data for name, data in contents(out).items() if not name.startswith(".unfinished")} == before


def test_two_runs_on_one_folder_take_turns(study, tmp_path):
    whole = results(run_study(study, out=tmp_path / "alone").folder)
    runs = [
        subprocess.Popen([sys.executable, "-m", "geoforest", "run", study], stdout=subprocess.PIPE) for _ in range(2)
    ]
    assert sorted(b"Unchanged" in run.communicate()[0] for run in runs) == [False, True]
    assert ([run.returncode for run in runs], results(study.with_name("results"))) == ([0, 0], whole)
