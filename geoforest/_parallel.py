"""Independent tasks on local threads. Kernels and raster decoding release the GIL, so threads suffice."""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")

Progress = Callable[[int, int], None]
"""Called with the number of tasks done and the number in all."""

# Each worker holds a block of raster, so memory would otherwise grow with the size of the machine.
MOST_DEFAULT_WORKERS = 8


def silent(done: int, total: int) -> None:
    """The progress callback of those who want none."""


def in_order(task: Callable[[T], R], items: Sequence[T], workers: int | None, progress: Progress) -> Iterator[R]:
    """Yield results in the order of `items`, so that sums do not depend on the number of workers."""
    workers = workers or min(os.cpu_count() or 1, MOST_DEFAULT_WORKERS)
    pending: deque[Future[R]] = deque()
    with ThreadPoolExecutor(workers) as pool:
        for done in range(len(items)):
            while len(pending) <= workers and done + len(pending) < len(items):
                pending.append(pool.submit(task, items[done + len(pending)]))
            yield pending.popleft().result()
            progress(done + 1, len(items))
