"""What was read of each input, in words: for `check`, and for the report."""

import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from geoforest._core.errors import some

Description = Mapping[str, Any]
"""An entry of `read` in a run.json."""

_MOST_FILES = 4
_MOST_COLUMNS = 40
_POSITIONS = ("lon", "lat", "x", "y")


def file_name(path: str) -> str:
    """Without its folders, whichever system wrote it."""
    return re.split(r"[/\\]", path.rstrip("/\\"))[-1]


def title_of(description: Description, otherwise: str = "another input") -> str:
    """The options that name it. They are not known where a stage has refused its inputs."""
    return ", ".join(description["inputs"]) or otherwise


def as_text(descriptions: Iterable[Description]) -> str:
    """A paragraph for each input of a study, with nothing hidden."""
    lines = []
    for description in descriptions:
        lines.append(f"[{description['stage']}] {title_of(description, description['name'])}")
        lines += [f"    {line}" for line in in_full(description)]
    return "\n".join(lines)


def in_full(description: Description) -> Iterator[str]:
    """The lines that describe one input, with nothing hidden."""
    yield from _layout(description)
    if description["period"]:
        yield f"period: {' to '.join(dict.fromkeys(description['period']))}"
    for values in description["values"]:
        if values["count"] and values["least"] == values["greatest"]:
            yield f"{_quantity(values)}: {_spelt(values['least'])}"
        elif values["count"]:
            figures = [f"{key} {_spelt(values[key])}" for key in ("least", "median", "greatest")]
            yield f"{_quantity(values)}: {', '.join(figures)}"
        else:
            yield f"{_quantity(values)}: no values"


def without_people(description: Description, *, enough_people: bool) -> Iterator[str]:
    """For an input about people, whose least and greatest values and first and last dates are one person's."""
    # A logger's file or sheet is often named after its carrier.
    if "files" in description["inputs"] or not description["inputs"]:
        yield f"files: {len(description['files']):,}"
        description = {**description, "files": [], "bands": []}
    yield from _layout(description)
    for values in description["values"]:
        if enough_people and values["typical"] and values["quantity"] not in _POSITIONS:
            low, median, high = map(_spelt, values["typical"])
            most = low if low == high else f"{low} to {high}, median about {median}"
            yield f"{_quantity(values)}: mostly {most}"
        else:
            yield f"{_quantity(values)}: values hidden"


def _layout(description: Description) -> Iterator[str]:
    if description["files"]:
        yield f"files: {some(map(file_name, description['files']), _MOST_FILES)}"
    if description["bands"]:
        yield f"bands, layers or sheets: {some(description['bands'])}"
    if description["rows"] is not None:
        yield f"rows: {description['rows']:,}"
    if description["columns"]:
        taken = (role if role == name else f"{role} from '{name}'" for role, name in description["columns"].items())
        yield f"columns: {some(taken, _MOST_COLUMNS)}"
    if description["crs"]:
        yield f"CRS: {description['crs']}"
    for key, text in description["details"].items():
        yield f"{key.replace('_', ' ')}: {text}"


def _quantity(values: Mapping[str, Any]) -> str:
    unit = "; ".join(filter(None, [values["unit"], values["known_by"]]))
    return f"{values['quantity']} ({unit})" if unit else values["quantity"]


def _spelt(value: float | str) -> str:
    """A year has no separator of thousands."""
    if isinstance(value, str):
        return value
    return f"{value:,.0f}" if abs(value) >= 10_000 else f"{value:.6g}"
