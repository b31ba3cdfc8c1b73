"""Results of single tasks, kept so that a rerun does only those whose inputs have changed.

Entries are plain arrays, never pickles, so that a results folder from somebody else can run no code.
"""

import hashlib
import json
import os
import tempfile
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from geoforest._core.parallel import Progress, Remarks, in_order, with_remarks

T = TypeVar("T")
Arrays = dict[str, np.ndarray]
"""Of numbers, times or fixed-width text; not of objects."""
_REMARKS = "__remarks__"


def digest(*parts: Any) -> str:
    """A hash of arrays, bytes, and values whose repr says all about them."""
    found = hashlib.sha256()
    for part in parts:
        data = _as_bytes(part)
        found.update(len(data).to_bytes(8) + data)  # with its length, so that "ab", "c" differs from "a", "bc"
    return found.hexdigest()


def _as_bytes(part: Any) -> bytes:
    if isinstance(part, bytes):
        return part
    if not isinstance(part, np.ndarray):
        return repr(part).encode()
    if part.dtype == object:
        return repr(part.tolist()).encode()
    return repr((part.dtype, part.shape)).encode() + part.tobytes()


class Cache:
    """A folder with a file for each task's result. With `afresh`, what it already holds is not used."""

    def __init__(self, folder: Path, salt: str, *, afresh: bool = False) -> None:
        """`salt` stands for all that every task depends on, such as the code."""
        self.folder = folder
        self._salt = salt
        self._afresh = afresh
        self.tasks: dict[str, dict[str, int]] = {}
        """For each kind of task, how many were `done` and how many `reused`."""
        self._used: set[Path] = set()

    def _path(self, kind: str, key: str) -> Path:
        path = self.folder / f"{digest(self._salt, kind, key)[:32]}.npz"
        self._used.add(path)
        return path

    def has(self, kind: str, key: str) -> bool:
        return self._path(kind, key).exists() and not self._afresh

    def read(self, kind: str, key: str) -> tuple[Arrays, Remarks] | None:
        """None if the entry is damaged, which its checksums show."""
        try:
            with np.load(self._path(kind, key)) as entry:
                arrays = dict(entry)
            warnings, facts = json.loads(arrays.pop(_REMARKS).item())
            return arrays, Remarks(warnings, facts)
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            return None

    def write(self, kind: str, key: str, arrays: Arrays, remarks: Remarks) -> None:
        """Store an entry. It gets its name only when it is complete."""
        self.folder.mkdir(parents=True, exist_ok=True)
        handle, draft = tempfile.mkstemp(dir=self.folder)
        with os.fdopen(handle, "wb") as file:
            np.savez(file, allow_pickle=False, **arrays, **{_REMARKS: np.array(json.dumps(remarks).encode())})
        Path(draft).replace(self._path(kind, key))

    def forget_unused(self) -> None:
        """Remove the entries that this run did not ask for. A logger that was withdrawn must leave nothing behind."""
        for path in set(self.folder.glob("*")) - self._used:
            with suppress(OSError):
                path.unlink()


_current: ContextVar[Cache | None] = ContextVar("cache", default=None)


@contextmanager
def using(cache: Cache | None) -> Iterator[None]:
    """Let `remembered_in_order` use this cache on this thread."""
    token = _current.set(cache)
    try:
        yield
    finally:
        _current.reset(token)


def remembered_in_order(
    kind: str,
    task: Callable[[T], Arrays],
    items: Sequence[T],
    key_of: Callable[[T], str],
    workers: int | None,
    progress: Progress,
    *,
    forking: bool = False,
) -> Iterator[Arrays]:
    """`in_order` for portable tasks, less those that a study has done before.

    `key_of` gives the `digest` of everything that an item's result depends on. `kind` is a plural, such as "loggers".
    """
    if (cache := _current.get()) is None:
        yield from in_order(task, items, workers, progress, portable=True, forking=forking)
        return
    keys = [key_of(item) for item in items]
    known = [cache.has(kind, key) for key in keys]
    new = [item for item, is_known in zip(items, known, strict=True) if not is_known]
    fresh = in_order(partial(with_remarks, task), new, workers, progress, portable=True, forking=forking)
    counts = cache.tasks.setdefault(kind, {"done": 0, "reused": 0})
    for item, key, is_known in zip(items, keys, known, strict=True):
        entry = cache.read(kind, key) if is_known else None
        counts["done" if entry is None else "reused"] += 1
        if entry is None:
            # A damaged entry was not sent to the workers, so its task is done here.
            entry = with_remarks(task, item) if is_known else next(fresh)
            cache.write(kind, key, *entry)
        arrays, remarks = entry
        remarks.give()
        yield arrays
    next(fresh, None)  # lets the workers go
