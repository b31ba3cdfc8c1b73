"""What a reader took from an input: its files, columns, CRS, period, units and the spread of its values.

Readers call the `describe` functions, which do nothing unless a stage is gathering. Each takes the input's name as
messages give it, and calls with one name add up to one description. Like warnings, the facts of a task are passed on
in the order of the tasks and are cached with its result, so they are plain JSON values.
"""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

Fact = dict[str, Any]

FEWEST_PEOPLE = 5
"""Nothing that is meant to be passed on describes fewer people than this."""

# A part of an input keeps this many evenly ranked values, from which the median of all its parts is found.
_RANKED_VALUES = 101
# A larger part is thinned before it is ranked. Its least and greatest values still come from all of it.
_MOST_VALUES_RANKED = 20_000

_gathered: ContextVar[list[Fact] | None] = ContextVar("facts", default=None)


@contextmanager
def gathering_facts(*, wanted: bool = True) -> Iterator[list[Fact]]:
    """Gather the facts that this thread's readers state. If they are not `wanted`, readers skip the work."""
    facts: list[Fact] = []
    token = _gathered.set(facts if wanted else None)
    try:
        yield facts
    finally:
        _gathered.reset(token)


def facts_are_wanted() -> bool:
    """Whether anything is gathering. Ask before doing work that only a description needs."""
    return _gathered.get() is not None


def pass_on(facts: Iterable[Fact]) -> None:
    """Add facts that were gathered on another thread, or in an earlier run."""
    if (gathered := _gathered.get()) is not None:
        gathered.extend(facts)


def mark_listed(text: str, items: list[str]) -> None:
    """State that a message lists these values as `text`, so that a report can hide them without guessing."""
    pass_on([{"listed": text, "items": items}])


def describe(
    name: str,
    *,
    files: Iterable[str | os.PathLike[str]] = (),
    bands: Iterable[str | int] = (),
    crs: str | None = None,
    period: tuple[object, object] | None = None,
    rows: int | None = None,
    header: Iterable[str] = (),
    **details: str | None,
) -> None:
    """State what was read of an input. Give what is known now; later calls add to it.

    `bands` are bands, variables, sheets or layers. `period` is the first and last year, month or day, in ISO form
    once made text. `header` names all of a table's columns. `details` are short phrases that quote no cell, such as
    `cell_size="30 m"` or `encoding="cp874"`.

    >>> with gathering_facts() as facts:
    ...     describe("rain.nc", files=["rain.nc"], bands=["tp"], period=("2019-01", "2020-12"))
    >>> facts[0]["period"]
    ['2019-01', '2020-12']
    """
    if not facts_are_wanted():
        return
    fact = {
        "name": str(name),
        "files": [os.fspath(file) for file in files],
        "bands": [str(band) for band in bands],
        "crs": None if crs is None else str(crs),
        "period": None if period is None else [str(end) for end in period],
        "rows": None if rows is None else int(rows),
        "header": list(header),
        "details": {key: str(text) for key, text in details.items() if text is not None},
    }
    pass_on([fact])


def describe_column(name: str, role: str, column: str) -> None:
    """State which column of a table was taken for a role.

    >>> with gathering_facts() as facts:
    ...     describe_column("villages.csv", "lon", "GPS_Longitude")
    >>> facts[0]["columns"]
    {'lon': 'GPS_Longitude'}
    """
    pass_on([{"name": str(name), "columns": {role: column}}])


def describe_values(name: str, quantity: str, values: Any, *, unit: str = "", known_by: str = "") -> None:
    """State the numbers or times that were read, in the unit that the work uses. NaN and NaT are passed over.

    Call it once for a column, or once for each block of a raster: the calls for one `quantity` are pooled. `known_by`
    says how the unit was known, such as "the file's tag, K" or "assumed".

    >>> with gathering_facts() as facts:
    ...     describe_values("dem.tif", "altitude", [120, 80, float("nan"), 95], unit="m", known_by="assumed")
    >>> facts[0]["values"]["ranked"]
    [80.0, 95.0, 120.0]
    """
    if not facts_are_wanted():
        return
    numbers, are_times = _known_numbers(values)
    summary = {
        "quantity": quantity,
        "unit": unit,
        "known_by": known_by,
        "times": are_times,
        "count": len(numbers),
        "ranked": _ranked(numbers),
    }
    pass_on([{"name": str(name), "values": summary}])


def _known_numbers(values: Any) -> tuple[Any, bool]:
    """A flat array without gaps, and whether it holds times, as seconds since 1970."""
    import numpy as np

    if getattr(getattr(values, "dtype", None), "tz", None) is not None:
        values = getattr(values, "dt", values).tz_convert(None)
    array = values.compressed() if np.ma.isMaskedArray(values) else np.asarray(values).ravel()
    if array.dtype.kind == "M":
        return array[~np.isnat(array)].astype("datetime64[s]").astype(np.int64), True
    if array.dtype.kind in "iub":
        return array, False
    if array.dtype.kind != "f":
        array = array.astype(float)
    finite = np.isfinite(array)
    return (array if finite.all() else array[finite]), False


def _ranked(numbers: Any) -> list[float]:
    """All the numbers in order if they are few, and otherwise their percentiles."""
    import numpy as np

    if len(numbers) <= _RANKED_VALUES:
        return np.sort(numbers).astype(float).tolist()
    sample = numbers
    if len(numbers) > _MOST_VALUES_RANKED:
        # At random, because a stride could keep to one column of a raster.
        sample = numbers[np.random.default_rng(0).integers(len(numbers), size=_MOST_VALUES_RANKED)]
    ranked = np.quantile(sample.astype(float), np.linspace(0, 1, _RANKED_VALUES))
    ranked[0] = numbers.min()
    ranked[-1] = numbers.max()
    return ranked.tolist()
