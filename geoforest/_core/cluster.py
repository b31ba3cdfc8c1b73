"""A Dask cluster that a run's portable tasks go to."""

import os
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from geoforest import __version__
from geoforest._core.errors import InputError, some

_CONNECT_S = 10
_WAIT_FOR_WORKERS_S = 60
_TASKS_PER_THREAD = 4  # some wait in line, so that no worker stands idle while results travel


class Cluster:
    """A connection to a Dask scheduler whose workers have this version of geoforest."""

    def __init__(self, client: Any, address: str) -> None:
        self._client = client
        self._address = address

    @contextmanager
    def running(self, task: Callable[[Any], Any]) -> Iterator[tuple[Callable[[Any], Any], int]]:
        """Yield a function that submits one item, and how many items keep the workers busy."""
        import cloudpickle
        from distributed import KilledWorker

        # The task is itself the result of a task, which the scheduler can make again if its worker dies.
        name = f"geoforest-{uuid.uuid4().hex}"
        shared = self._client.submit(cloudpickle.loads, cloudpickle.dumps(task), key=name)

        def submit(item: Any) -> Any:
            return self._client.submit(_call, shared, cloudpickle.dumps(item), str(Path.cwd()), pure=False)

        try:
            threads = sum(self._client.nthreads().values())
            yield submit, _TASKS_PER_THREAD * max(threads, 1)
        except KilledWorker as error:
            raise InputError(
                f"--scheduler {self._address}: one task has killed several workers ({error.last_worker.address} last). "
                "Give them more memory, and run again."
            ) from None


def _call(task: Callable[[Any], Any], item: bytes, folder: str) -> Any:
    """What a worker runs: one task on one pickled item, in the folder from which the run was started."""
    import cloudpickle

    from geoforest._core.blas import one_blas_thread

    if Path(folder).is_dir():  # inputs may be named relative to it
        os.chdir(folder)
    with one_blas_thread():
        return task(cloudpickle.loads(item))


_current: ContextVar[Cluster | None] = ContextVar("cluster", default=None)
current_cluster = _current.get


@contextmanager
def on_cluster(address: str | None) -> Iterator[None]:
    """Send portable tasks to this scheduler, if there is one."""
    if address is None:
        yield
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask. Install it with: pip install "geoforest[cluster]"') from None
    try:
        client = Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"--scheduler {address}: no scheduler answers there ({error}). Give the address that `dask scheduler` "
            "shows."
        ) from None
    with client:
        _check_workers(client, address)
        token = _current.set(Cluster(client, address))
        try:
            yield
        finally:
            _current.reset(token)


def _check_workers(client: Any, address: str) -> None:
    def installed() -> str:
        from importlib import import_module, util

        return import_module("geoforest").__version__ if util.find_spec("geoforest") else "none"

    try:
        client.wait_for_workers(1, timeout=_WAIT_FOR_WORKERS_S)
    except TimeoutError:
        raise InputError(f"--scheduler {address}: it has no workers. Start some with: dask worker {address}") from None
    versions = client.run(installed, on_error="ignore")
    if others := [f"{worker} has {found}" for worker, found in versions.items() if found != __version__]:
        raise InputError(
            f"--scheduler {address}: workers need geoforest {__version__}, and {some(others)}. Install it."
        )
