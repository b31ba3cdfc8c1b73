import os
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import hypothesis
import matplotlib
import pytest
import scipy.linalg  # noqa: F401 (loads its BLAS, so that the limit below holds for it too)
from filelock import FileLock
from threadpoolctl import threadpool_limits

from geoforest._core import parallel
from geoforest._result import Result
from geoforest.cli import main

matplotlib.use("Agg")
# The tests already run on every core. Those of threads and forks give a number of workers.
threadpool_limits(1)
parallel.MOST_DEFAULT_WORKERS = 1
hypothesis.settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
hypothesis.settings.load_profile("seeded")

REFERENCE = os.environ.get("GEOFOREST_REFERENCE")


@pytest.fixture(scope="session")
def reference():
    if not REFERENCE:
        pytest.skip("GEOFOREST_REFERENCE is not set")
    assert Path(REFERENCE, "README.md").exists(), f"GEOFOREST_REFERENCE={REFERENCE} is not the reference folder"
    return Path(REFERENCE).resolve()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """With the reference data at hand nothing has a reason to skip."""
    report = yield
    if REFERENCE and report.skipped:
        report.outcome, report.longrepr = "failed", f"skipped although GEOFOREST_REFERENCE is set: {report.longrepr}"
    return report


class Ran(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def cli(monkeypatch, capsys, tmp_path):
    """Run the command line in this process, from an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["geoforest", *map(str, arguments)])
        with pytest.raises(SystemExit) as stopped:
            main()
        return Ran(stopped.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def no_figures(monkeypatch):
    """For tests of numbers alone. Drawing takes most of the time of a small job."""
    monkeypatch.setattr(Result, "_write_figures", lambda result, folder: None)


class Demo(NamedTuple):
    folder: Path
    printed: str


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """Run once, however many processes the tests are spread over."""
    root = tmp_path_factory.getbasetemp()
    root = root.parent if "PYTEST_XDIST_WORKER" in os.environ else root
    folder, printed = root / "demo", root / "demo.txt"
    with FileLock(root / "demo.lock"):
        if not printed.exists():
            command = [sys.executable, "-m", "geoforest", "demo", folder, "--workers", "3"]
            printed.write_bytes(subprocess.run(command, capture_output=True, check=True).stdout)
    return Demo(folder, printed.read_text())
