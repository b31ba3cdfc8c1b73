"""One BLAS thread for each task: workers then do not crowd the cores, and sums keep one order."""

import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

from geoforest._core.forks import IDLE_THREAD

_lock = threading.Lock()
_held = ExitStack()
_users = 0


@cache
def _controller() -> ThreadpoolController:
    """It knows only the libraries that are loaded by now, and SciPy brings a BLAS of its own."""
    import scipy.linalg  # noqa: F401

    return ThreadpoolController()


@contextmanager
def _limit() -> Iterator[None]:
    # Only the thread that set the limit can lift it, and a task's own thread may have moved on by then.
    with ThreadPoolExecutor(1, thread_name_prefix=IDLE_THREAD) as keeper:
        limit = ExitStack()
        keeper.submit(lambda: limit.enter_context(_controller().limit(limits=1, user_api="blas"))).result()
        try:
            yield
        finally:
            keeper.submit(limit.close).result()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """The limit is the whole process's, so the first task to start sets it and the last to end lifts it."""
    global _users
    with _lock:
        if not _users:
            _held.enter_context(_limit())
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if not _users:
                _held.close()
