"""From the facts that a stage's readers stated to one description of each input, as run.json holds it."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, Literal

import numpy as np

from geoforest._core.facts import FEWEST_PEOPLE, Fact

Description = dict[str, Any]

# With fewer values, the few at either end that stay hidden would be most of them.
_FEWEST_FOR_TYPICAL = 4 * FEWEST_PEOPLE
_TAIL_SHARE = 0.05
_DAY_S = 86_400
_SIGNIFICANT_DIGITS = 7  # all that a float32 raster has


def descriptions(facts: Iterable[Fact], files_of: Mapping[str, Sequence[Path]]) -> list[Description]:
    """In the order of the options. `files_of` gives the files behind each option, by which inputs are told apart."""
    by_name: dict[str, list[Fact]] = {}
    for fact in facts:
        if "name" in fact:
            by_name.setdefault(fact["name"], []).append(fact)
    options_of: dict[Path, list[str]] = {}
    for option, files in files_of.items():
        for file in files:
            options_of.setdefault(file, []).append(option)
    found = [_description(name, own, options_of) for name, own in by_name.items()]
    found = [each for each in found if each["files"]]  # any other is an empty table that stands in for an input
    place = {option: number for number, option in enumerate(files_of)}
    return sorted(found, key=lambda each: min((place[option] for option in each["inputs"]), default=len(place)))


def _description(name: str, facts: list[Fact], options_of: Mapping[Path, list[str]]) -> Description:
    files = _distinct(file for fact in facts for file in fact.get("files", ()))
    options = _distinct(option for file in files for option in options_of.get(Path(file), ()))
    # One folder may serve two options, whose readers then say which part of it this is.
    options = [option for option in options if name.endswith(f"({option})")] or options
    periods = [fact["period"] for fact in facts if fact.get("period")]
    rows = [fact["rows"] for fact in facts if fact.get("rows") is not None]
    return {
        "inputs": options,
        "name": name,
        "files": files,
        "bands": _distinct(band for fact in facts for band in fact.get("bands", ())),
        "rows": rows[-1] if rows else None,
        "header": _distinct(name for fact in facts for name in fact.get("header", ())),
        "columns": _joined(fact.get("columns", {}) for fact in facts),
        "crs": ", ".join(_distinct(fact["crs"] for fact in facts if fact.get("crs"))) or None,
        "period": [min(first for first, _ in periods), max(last for _, last in periods)] if periods else None,
        "details": _joined(fact.get("details", {}) for fact in facts),
        "values": _values([fact["values"] for fact in facts if "values" in fact], is_table=bool(rows)),
    }


def _distinct(items: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(items))


def _joined(mappings: Iterable[Mapping[str, str]]) -> dict[str, str]:
    """The files of one input may differ, as in the column that each has for a role."""
    texts: dict[str, list[str]] = {}
    for mapping in mappings:
        for key, text in mapping.items():
            texts.setdefault(key, []).append(text)
    return {key: ", ".join(_distinct(each)) for key, each in texts.items()}


def _values(parts: list[Fact], *, is_table: bool) -> list[dict[str, Any]]:
    by_quantity: dict[tuple[str, str], list[Fact]] = {}
    for part in parts:
        own = by_quantity.setdefault((part["quantity"], part["unit"]), [])
        # A column that is read twice counts once, but two blocks of a raster may well be alike.
        if not (is_table and part in own):
            own.append(part)
    return [_pooled(own) for own in by_quantity.values()]


def _pooled(parts: list[Fact]) -> dict[str, Any]:
    count = sum(part["count"] for part in parts)
    pooled = {
        "quantity": parts[0]["quantity"],
        "unit": parts[0]["unit"],
        "known_by": ", ".join(_distinct(part["known_by"] for part in parts if part["known_by"])),
        "count": count,
        "least": None,
        "median": None,
        "greatest": None,
        "typical": None,
    }
    if not count:
        return pooled
    are_times = parts[0]["times"]
    least, median, greatest = _quantiles(parts, [0, 0.5, 1])
    if are_times:
        unit: Literal["D", "s"] = "s" if least % _DAY_S or greatest % _DAY_S else "D"
        spell: Callable[[float], object] = partial(_time_text, unit=unit)
    else:
        spell = _number
    pooled |= {"least": spell(least), "median": spell(median), "greatest": spell(greatest)}
    if count >= _FEWEST_FOR_TYPICAL:
        tail = max(_TAIL_SHARE, FEWEST_PEOPLE / (count - 1))
        typical = _quantiles(parts, [tail, 0.5, 1 - tail])
        pooled["typical"] = [_time_text(value, "M") for value in typical] if are_times else _coarse(typical)
    return pooled


def _quantiles(parts: list[Fact], shares: list[float]) -> list[float]:
    """Each ranked value of a part stands for an equal share of that part. Exact where the parts kept every value."""
    filled = [part for part in parts if part["count"]]
    values = np.concatenate([part["ranked"] for part in filled])
    weights = np.concatenate([np.full(len(part["ranked"]), part["count"] / len(part["ranked"])) for part in filled])
    order = np.argsort(values, kind="stable")
    middles = np.cumsum(weights[order]) - weights[order] / 2
    wanted = middles[0] + np.array(shares) * (middles[-1] - middles[0])
    return np.interp(wanted, middles, values[order]).tolist()


def _number(value: float) -> float | int:
    rounded = float(f"{value:.{_SIGNIFICANT_DIGITS}g}")
    return round(value) if rounded.is_integer() and abs(value) < 2**53 else rounded


def _coarse(values: list[float]) -> list[float | int]:
    """Rounded to steps of a twentieth to a half of their spread, so that none is exactly somebody's own.

    >>> _coarse([2.0, 26.0, 61.0]), _coarse([0.213, 0.48, 1.37])
    ([0, 25, 60], [0, 0.5, 1.5])
    """
    spread = values[-1] - values[0]
    if not 0 < spread < math.inf:
        return [_number(value) for value in values]
    step = 10 ** math.floor(math.log10(spread)) / 2
    return [_number(round(value / step) * step) for value in values]


def _time_text(seconds: float, unit: Literal["M", "D", "s"]) -> str:
    return str(np.datetime_as_string(np.datetime64(round(seconds), "s"), unit)).replace("T", " ")
