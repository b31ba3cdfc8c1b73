"""A second process for the stages that share no file with the rest, such as those of the loggers beside the scan.

Tables and figures are made in Python, which keeps one thread busy at a time. A second process takes a quarter off the
time of a large study on two cores. It only works ahead: it leaves finished stages in the draft, as an interrupted run
would. Whatever it has not finished, for any reason, the run does itself. So errors and results are the same without it.
"""

import json
import os
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from geoforest._core.cluster import current_cluster
from geoforest._core.parallel import silent, worker_count
from geoforest.study._step import Step

_PROGRAM = f"import sys; from {__name__} import work; work(sys.argv[1])"


class Order(NamedTuple):
    """What the second process is told."""

    study: str
    out: str
    draft: str
    stages: list[str]
    workers: int
    force: bool


def separate_branch(steps: Mapping[str, Step], to_do: list[str]) -> list[str]:
    """The stages that are linked to the last slow one, if another slow one is not among them. Otherwise none."""
    slow = [name for name in to_do if steps[name].stage.is_slow]
    branch = set(slow[-1:])
    for _ in steps:  # no chain of links is longer than the list of stages
        for name, step in steps.items():
            linked = {name, *step.makers}
            if linked & branch:
                branch |= linked
    if branch.issuperset(slow):
        return []
    return [name for name in steps if name in branch]


def can_work_beside(workers: int | None) -> bool:
    # Inside QGIS the executable is not Python. On Windows, waiting on a pipe can block the loading of libraries.
    is_python = Path(sys.executable or "").name.startswith("python")
    return is_python and os.name == "posix" and worker_count(workers) > 1 and current_cluster() is None


@contextmanager
def working_beside(order: Order) -> Iterator[Callable[[], object]]:
    """Start the second process, and give a function that waits for it. It does not outlive this block."""
    command = [sys.executable, "-P", "-c", _PROGRAM, json.dumps(order)]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    quiet = subprocess.DEVNULL
    try:
        process = subprocess.Popen(command, env=environment, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet)
    except OSError:  # such as too little memory for another process
        process = None
    if process is None:
        yield lambda: None
        return
    with process:
        try:
            yield process.wait
        finally:
            process.kill()


def _end_with_the_run() -> None:
    """The run holds the other end of this pipe, which closes even if the run is killed."""
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


def work(order_as_json: str) -> None:
    """What the second process does."""
    from geoforest._core.errors import Faults
    from geoforest.study._schedule import Schedule
    from geoforest.study._study_file import read_study

    threading.Thread(target=_end_with_the_run, daemon=True).start()
    order = Order(*json.loads(order_as_json))
    study = Path(order.study)
    faults = Faults()
    sections = read_study(study, faults).sections
    own = {name: sections[name] for name in order.stages}
    schedule = Schedule(own, study, Path(order.out), lambda name: silent, force=order.force)
    with schedule.remembering_tasks():
        schedule.prepare(faults, Path(order.draft), order.workers)
        faults.stop_if_any()
        for name in order.stages:
            schedule.carry_out_stage(name, Path(order.draft), order.workers)
