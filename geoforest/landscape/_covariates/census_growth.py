"""Yearly populations from two censuses."""

from collections.abc import Sequence

import numpy as np
import pandas as pd


def yearly_population(
    census: pd.DataFrame, years: Sequence[int], growth: str, fallback_pct: float
) -> tuple[np.ndarray, np.ndarray]:
    """Each place's population in each year, NaN where there is none, and whether a census of its was imputed.

    >>> census = pd.DataFrame({2005: [100, 100], 2015: [200, None]})
    >>> yearly_population(census, [2010, 2016], "linear", 3.7)[0].round(1).tolist()
    [[150.0, 210.0], [118.5, 140.7]]
    """
    first_year, last_year = (int(year) for year in census.columns)
    first, last = census.to_numpy(float).T
    span = last_year - first_year
    is_imputed = np.isnan(first) != np.isnan(last)

    rate = fallback_pct / 100
    assumed_ratio = 1 + rate * span if growth == "linear" else (1 + rate) ** span
    start = np.where(np.isnan(first), last / assumed_ratio, first)[:, None]
    end = np.where(np.isnan(last), first * assumed_ratio, last)[:, None]

    elapsed = (np.array(years) - first_year) / span
    with np.errstate(divide="ignore", invalid="ignore"):
        people = start + (end - start) * elapsed if growth == "linear" else start ** (1 - elapsed) * end**elapsed
    return np.where(np.isfinite(people) & (people > 0), people, np.nan), is_imputed
