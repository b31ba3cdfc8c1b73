"""Sizes in sentences."""

import numpy as np


def with_interval(estimate: float, low: float, high: float, confidence: float, noun: str = "people") -> str:
    """
    >>> with_interval(1200, 900, np.inf, 0.95), with_interval(np.nan, 900, np.nan, 0.9)
    ('1,200 people (95% interval 900 to no upper limit)', 'at least 900 people (a 90% lower bound only)')
    """
    if not np.isfinite(estimate):
        return f"at least {low:,.0f} {noun} (a {confidence * 100:g}% lower bound only)"
    return f"{estimate:,.0f} {noun} ({interval(low, high, confidence)})"


def interval(low: float, high: float, confidence: float) -> str:
    return f"{confidence * 100:g}% interval {low:,.0f} to {f'{high:,.0f}' if np.isfinite(high) else 'no upper limit'}"
