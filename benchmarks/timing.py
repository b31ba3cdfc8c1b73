"""Timing one piece of work in a process of its own, so that its peak memory is its own too."""

import multiprocessing
import os
import resource
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor, wait
from contextlib import suppress
from typing import Any, NamedTuple


class Timing(NamedTuple):
    seconds: float
    cpu_seconds: float
    peak_mb: float
    value: Any


def _timed(work, arguments, repeats, warm_up):
    warnings.simplefilter("ignore")
    if warm_up is not None:
        work(*warm_up)
    runs = []
    for _ in range(repeats):
        value = None  # frees the last run's result
        started, cpu_started = time.perf_counter(), _processor_seconds()
        value = work(*arguments)
        runs.append((time.perf_counter() - started, _processor_seconds() - cpu_started))
    _dismiss_idle_workers()
    return Timing(*min(runs), _peak_mb(), value)


def _processor_seconds():
    """With those of the forked copies."""
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def _dismiss_idle_workers():
    """joblib's workers would wait five minutes for more work, and this process would wait for them."""
    if multiprocessing.active_children() and "joblib" in sys.modules:
        from joblib.externals.loky import get_reusable_executor

        get_reusable_executor(reuse=True).shutdown()


def _peak_mb():
    if sys.platform == "linux":  # where getrusage would count the parent's peak too
        with open("/proc/self/status") as status:  # noqa: PTH123
            return next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) / 1e3
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def measure(work, *arguments, repeats=1, warm_up=None):
    """The best of several runs. `warm_up` holds arguments for a small untimed run, which imports and compiles."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_timed, work, arguments, repeats, warm_up).result()


def peak_with_copies_mb(work, *arguments):
    """The most memory that the work and its forked copies hold at one time. Looking slows the work down."""
    import psutil

    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        process = psutil.Process(pool.submit(os.getpid).result())
        running = pool.submit(_timed, work, arguments, 1, None)
        peak_mb = 0
        while wait([running], timeout=0.01).not_done:
            with suppress(psutil.NoSuchProcess):  # a copy has just ended
                unshared = sum(copy.memory_full_info().uss for copy in process.children(recursive=True))
                peak_mb = max(peak_mb, (process.memory_info().rss + unshared) / 1024 / 1e3)
        return max(peak_mb, running.result().peak_mb)


def report(workload, tool, timing, remark=""):
    """One row of a Markdown table."""
    print(f"| {workload} | {tool} | {timing.seconds:.2f} s | {timing.peak_mb:,.0f} MB | {remark} |", flush=True)
