"""A line of the findings, and how it spells numbers."""

from typing import Any, NamedTuple

import pandas as pd

from geoforest._core.errors import counted


class Line(NamedTuple):
    text: str
    caution: bool = False


def caution(text: str) -> Line:
    return Line(text, caution=True)


def number_text(value: Any, form: str = ",.0f") -> str:
    return "no upper limit" if pd.isna(value) or value == float("inf") else format(value, form)


def interval_text(low: Any, high: Any, confidence: float, form: str = ",.0f") -> str:
    return f"{confidence * 100:g}% interval {number_text(low, form)} to {number_text(high, form)}"


def duration_text(hours: float) -> str:
    return counted(round(60 * hours), "minute") if hours < 2 else f"{hours:,.1f} hours"
