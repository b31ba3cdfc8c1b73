"""A real Dask scheduler and two workers, all on this machine's loopback address."""

import json
import shutil
import subprocess
import sys
import time
import traceback
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from distributed import Client
from helpers import results

from geoforest._core.cluster import Cluster
from geoforest.study import run_study

STAGES = ["forest", "landuse", "alerts", "travel", "coverage", "scan", "gps", "cluster", "risk", "capture"]


@pytest.fixture
def cluster(tmp_path):
    def start(*arguments):
        common = [
            "--host",
            "127.0.0.1",
            "--scheduler-file",
            file,
            "--no-dashboard",
            "--dashboard-address",
            "127.0.0.1:0",
        ]
        processes.append(subprocess.Popen([sys.executable, "-m", "dask", *arguments, *common], cwd=tmp_path))

    file, processes = tmp_path / "scheduler.json", []
    try:
        start("scheduler", "--port", "0")
        for _ in range(2):
            start("worker", "--nthreads", "1", "--no-nanny", "--local-directory", tmp_path)
        with Client(scheduler_file=file, timeout=120, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            yield client, json.loads(file.read_text())["address"], processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_the_tables_equal_the_serial_ones_although_a_worker_is_killed(cluster, demo, tmp_path, monkeypatch):
    client, address, workers = cluster
    out = tmp_path / "results"
    shutil.copytree(demo.folder / "results", out)

    senders = set()
    running = Cluster.running

    def noting_the_sender(cluster, task):
        senders.update(part for frame in traceback.extract_stack() for part in Path(frame.filename).parts[-2:])
        return running(cluster, task)

    monkeypatch.setattr(Cluster, "running", noting_the_sender)

    def tasks_done():
        return client.run(lambda dask_worker: dask_worker.state.executed_count, on_error="ignore")

    with ThreadPoolExecutor(1) as pool:
        run = pool.submit(run_study, demo.folder / "study.toml", out=out, only=STAGES, force=True, scheduler=address)
        while not run.done() and not (min(tasks_done().values()) >= 3 and all(client.processing().values())):
            time.sleep(0.02)
        assert not run.done(), run.result()
        workers[0].kill()
        run.result()
    for stage in STAGES:
        assert results(out / stage) == results(demo.folder / "results" / stage)
    assert sum(tasks_done().values()) > 150  # the bootstrap's models, the loggers and the scan
    assert senders >= {"_forest", "edges.py", "distance.py", "_landuse", "_alerts", "_travel", "_coverage"}
    assert senders >= {"_scan", "_loggers", "_places", "_utilisation", "nights.py", "_clusters", "_risk", "_capture"}


def test_an_address_that_is_none_is_refused(cli, tmp_path):
    ran = cli("pse", "plan", "--population", 100, "--list-sizes", "10,10", "--scheduler", "nonsense://127.0.0.1")
    assert (ran.status, "no scheduler answers" in ran.err) == (2, True)
