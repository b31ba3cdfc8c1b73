"""Independent tasks, on local threads, in forked copies of this process, or on a Dask cluster.

Kernels, linear algebra and raster decoding release the GIL, so threads suit them, and work alike on every system.
"""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from contextvars import Context, ContextVar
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
# A copy goes on while this process is busy with a long task, or with the results so far.
_TASKS_AHEAD_FOR_EACH_COPY = 12

_workers_of_run: ContextVar[int | None] = ContextVar("workers", default=None)


def silent(done: int, total: int) -> None:
    """The progress callback of those who want none."""


def worker_count(workers: int | None) -> int:
    """One for each core that this process may use, unless a number is given here or to `working_with`."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return workers or _workers_of_run.get() or min(cores or 1, MOST_DEFAULT_WORKERS)


@contextmanager
def working_with(workers: int | None) -> Iterator[None]:
    """Set the number of workers for what is not told one, such as the drawing of figures."""
    token = _workers_of_run.set(workers)
    try:
        yield
    finally:
        _workers_of_run.reset(token)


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
    task: Callable[[T], R],
    items: Sequence[T],
    workers: int | None,
    progress: Progress,
    *,
    portable: bool = False,
    forking: bool = False,
) -> Iterator[R]:
    """Yield results, and give remarks, in the order of `items`, so that neither depends on the number of workers.

    A `portable` task goes to the cluster if the run has one. It must pickle, change nothing outside itself, and be
    safe to run twice.

    Ask for `forking` if the tasks are mostly Python, and together take over a tenth of a second. Threads are used where
    the process cannot fork. The result must pickle. The task must change nothing in memory that others see, be safe to
    run twice, read no file that is open already, and not use OpenMP, as scikit-learn and the boosting libraries do.
    """
    from geoforest._core.blas import one_blas_thread
    from geoforest._core.cluster import current_cluster
    from geoforest._core.forks import can_fork, with_copies

    remarking = partial(with_remarks, task, describing=facts_are_wanted())
    allowed = worker_count(workers)
    count = min(allowed, len(items))

    def here(number: int) -> tuple[R, Remarks]:
        # As on a thread of its own, the task sees neither the run's cache nor its cluster.
        context = Context()
        context.run(_workers_of_run.set, allowed)
        return context.run(remarking, items[number])

    with ExitStack() as stack:
        if portable and (cluster := current_cluster()) is not None:
            submit, ahead = stack.enter_context(cluster.running(remarking))
            results = _submitted(submit, items, ahead)
        else:
            stack.enter_context(one_blas_thread())
            if count <= 1:
                results = (here(number) for number in range(len(items)))
            elif forking and can_fork():
                shared = with_copies(here, len(items), copies=count - 1, ahead=_TASKS_AHEAD_FOR_EACH_COPY * (count - 1))
                results = stack.enter_context(closing(shared))
            else:
                pool = stack.enter_context(ThreadPoolExecutor(count))
                results = _submitted(partial(pool.submit, remarking), items, count)
        for done, (result, remarks) in enumerate(results, 1):
            remarks.give()
            yield result
            progress(done, len(items))


def forked_or_in_turn(task: Callable[[T], R], items: Iterable[T]) -> list[R]:
    """`in_order` with `forking`, for tasks that threads must not do side by side, such as drawing figures."""
    from geoforest._core.forks import can_fork

    return list(in_order(task, list(items), None if can_fork() else 1, silent, forking=True))


def _submitted(submit: Callable[[T], Any], items: Sequence[T], ahead: int) -> Iterator[Any]:
    """The result of each item's future. Only a few run ahead of the one whose turn it is, so few wait in memory."""
    pending: deque[Any] = deque()
    for item in items:
        pending.append(submit(item))
        if len(pending) > ahead:
            yield pending.popleft().result()
    while pending:
        yield pending.popleft().result()
