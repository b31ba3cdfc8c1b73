"""Work on one logger as a task of its own, which a study remembers and may send to a cluster."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import fields, is_dataclass, replace
from functools import partial
from typing import Any, TypeVar

import numpy as np
import pyproj

from geoforest._core.options import source_fields
from geoforest._core.parallel import Progress, silent
from geoforest.io.results.cache import Arrays, digest, remembered_in_order
from geoforest.mobility._utilisation.options import UseOptions

O = TypeVar("O", bound=UseOptions)  # noqa: E741
NOT_IN_KEY = {"in_key": False}
"""The metadata of a field that tasks must not use, or that follows from their other arguments."""
_FIXES_WORTH_FORKING = 50_000


def is_worth_forking(n_fixes: int) -> bool:
    """With few fixes, starting a copy of the process costs more than it saves."""
    return n_fixes >= _FIXES_WORTH_FORKING


def for_each_logger(
    kind: str,
    task: Callable[..., Arrays],
    arguments: Sequence[tuple[Any, ...]],
    options: UseOptions,
    workers: int | None,
    progress: Progress = silent,
    *,
    n_fixes: int,
) -> Iterator[Arrays]:
    """`task(*each, options)` for each of `arguments`. It sees nothing else, and all of that is in its key.

    `n_fixes` are those of all the loggers.
    """
    settings = _settings(options)
    call = partial(_call, task, settings)

    def key_of(each: tuple[Any, ...]) -> str:
        return _key((each, repr(settings)))

    return remembered_in_order(kind, call, arguments, key_of, workers, progress, forking=is_worth_forking(n_fixes))


def _call(task: Callable[..., Arrays], options: UseOptions, arguments: tuple[Any, ...]) -> Arrays:
    return task(*arguments, options)


def _settings(options: O) -> O:
    """Without the inputs, which may be everybody's fixes or an open raster. Messages need the name of `like`."""
    inputs: dict[str, Any] = dict.fromkeys(["crs", "columns", *(field.name for field in source_fields(type(options)))])
    return replace(options, **inputs | {"like": str(options.like)})


def _key(value: Any) -> str:
    if is_dataclass(value):
        value = [getattr(value, field.name) for field in fields(value) if field.metadata != NOT_IN_KEY]
    if isinstance(value, tuple | list):
        return digest(*map(_key, value))
    if isinstance(value, pyproj.CRS):
        return digest(value.srs)
    return digest(value.item() if isinstance(value, np.generic) else value)


def numbered(parts: Sequence[Arrays]) -> Arrays:
    """Several results as one."""
    return {f"{number}.{name}": values for number, part in enumerate(parts) for name, values in part.items()}


def part_of(arrays: Arrays, number: int) -> Arrays:
    prefix = f"{number}."
    return {name.removeprefix(prefix): values for name, values in arrays.items() if name.startswith(prefix)}
