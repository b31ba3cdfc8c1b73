"""Independent tasks, on local threads or on a Dask cluster.

Kernels, linear algebra and raster decoding release the GIL, so threads suffice, and they work alike on every system.
"""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from typing import Any, NamedTuple, TypeVar

from geoforest._core.errors import holding_warnings, warn
from geoforest._core.facts import Fact, facts_are_wanted, gathering_facts, pass_on

T = TypeVar("T")
R = TypeVar("R")

Progress = Callable[[int, int], None]
"""Called with the number of tasks done and the number in all."""

# Each worker holds a block of raster, so memory would otherwise grow with the size of the machine.
MOST_DEFAULT_WORKERS = 8


def silent(done: int, total: int) -> None:
    """The progress callback of those who want none."""


def worker_count(workers: int | None) -> int:
    """One for each core that this process may use, unless a number is given."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return workers or min(cores or 1, MOST_DEFAULT_WORKERS)


class Remarks(NamedTuple):
    """What a task had to say, held until its turn comes."""

    warnings: list[str]
    facts: list[Fact]

    def give(self) -> None:
        """Give the warnings and state the facts, as if the task had run on this thread."""
        for message in self.warnings:
            warn(message)
        pass_on(self.facts)


def with_remarks(task: Callable[[T], R], item: T, *, describing: bool = True) -> tuple[R, Remarks]:
    """Run a task, and return its warnings and facts beside its result instead of giving them."""
    with holding_warnings() as held, gathering_facts(wanted=describing) as facts:
        return task(item), Remarks(held, facts)


def in_order(
    task: Callable[[T], R], items: Sequence[T], workers: int | None, progress: Progress, *, portable: bool = False
) -> Iterator[R]:
    """Yield results, and give remarks, in the order of `items`, so that neither depends on the number of workers.

    A `portable` task goes to the cluster if the run has one. It must pickle, change nothing outside itself, and be
    safe to run twice.
    """
    from geoforest._core.blas import one_blas_thread
    from geoforest._core.cluster import current_cluster

    submit: Callable[[T], Any]
    remarking = partial(with_remarks, task, describing=facts_are_wanted())
    with ExitStack() as stack:
        if portable and (cluster := current_cluster()) is not None:
            submit, ahead = stack.enter_context(cluster.running(remarking))
        else:
            ahead = worker_count(workers)
            stack.enter_context(one_blas_thread())
            pool: Any = stack.enter_context(ThreadPoolExecutor(ahead))
            submit = partial(pool.submit, remarking)
        pending: deque[Any] = deque()
        submitted = 0
        for done in range(len(items)):
            # Only a few tasks run ahead of the one whose turn it is, so that few results wait in memory.
            while len(pending) <= ahead and submitted < len(items):
                pending.append(submit(items[submitted]))
                submitted += 1
            result, remarks = pending.popleft().result()
            remarks.give()
            yield result
            progress(done + 1, len(items))
