"""One writer to a folder at a time. The system frees the lock when its process ends, however that happens."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

_held: ContextVar[frozenset[Path]] = ContextVar("locked_folders", default=frozenset())


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Make the folder, and wait for any other run on it. A folder that was made here and stays empty is removed."""
    real = folder.resolve()
    if real in _held.get():
        yield
        return
    created = [path for path in (real, *real.parents) if not path.exists()]
    with _exclusive(real):
        token = _held.set(_held.get() | {real})
        try:
            yield
        finally:
            _held.reset(token)
            for path in created:
                with suppress(OSError):
                    path.rmdir()


def _say_waiting(folder: Path) -> None:
    print(f"Another run is writing to {folder}. Waiting for it to end.", file=sys.stderr, flush=True)


@contextmanager
def _by_lock_file(folder: Path) -> Iterator[None]:
    from filelock import FileLock, Timeout

    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / ".lock")
    try:
        lock.acquire(timeout=0)
    except Timeout:
        _say_waiting(folder)
        lock.acquire()
    try:
        yield
    finally:
        lock.release()


if sys.platform == "win32":
    _exclusive = _by_lock_file
else:
    import fcntl

    @contextmanager
    def _exclusive(folder: Path) -> Iterator[None]:
        """The folder itself is locked, which leaves no file behind."""
        while True:
            folder.mkdir(parents=True, exist_ok=True)
            handle = os.open(folder, os.O_RDONLY)
            try:
                if not _take(handle, folder):
                    break
                # The run that held the lock may have removed the folder. Then it is made and locked again.
                if folder.exists() and os.path.samestat(os.fstat(handle), folder.stat()):
                    yield
                    return
            finally:
                os.close(handle)
        with _by_lock_file(folder):
            yield

    def _take(handle: int, folder: Path) -> bool:
        """Wait for the lock on an open folder. False if this drive cannot lock a folder."""
        try:
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            _say_waiting(folder)
            fcntl.flock(handle, fcntl.LOCK_EX)
        except OSError:  # network drives lock only files
            return False
        return True
