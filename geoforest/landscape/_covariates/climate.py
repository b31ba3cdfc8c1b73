"""Monthly climate: from periods to months, gap filling, and the long-term and short-term variables.

Arrays here have a row for each place and a column for each month, from a January to a December.
"""

import datetime
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

LAGS = (1, 2, 3)


class Months(NamedTuple):
    values: np.ndarray
    days_seen: np.ndarray
    """The share of each month's days that are behind its value."""


def to_months(
    periods: Iterable[tuple[datetime.date, datetime.date, np.ndarray]], years: range, n_places: int, *, is_total: bool
) -> Months:
    """A period counts in each month by its days there. A total needs every day; a mean takes those that it has."""
    month_starts = np.datetime64(f"{years[0]}-01") + np.arange(12 * len(years) + 1)
    edges = month_starts.astype("datetime64[D]").astype(int)
    sums = np.zeros((n_places, len(edges) - 1))
    days = np.zeros(sums.shape)
    for first, end, values in periods:
        start = np.datetime64(first).astype(int)
        stop = np.datetime64(end).astype(int)
        overlap = (np.minimum(edges[1:], stop) - np.maximum(edges[:-1], start)).clip(0)
        spread_over = stop - start if is_total else 1
        for month in np.flatnonzero(overlap):
            sums[:, month] += np.nan_to_num(values) * overlap[month] / spread_over
            days[:, month] += np.where(np.isfinite(values), overlap[month], 0)
    share = days / np.diff(edges)
    if is_total:
        return Months(np.where(share == 1, sums, np.nan), share)
    return Months(sums / np.where(days > 0, days, np.nan), share)


def _shifted(values: np.ndarray, months: int) -> np.ndarray:
    """Each month gets the value from that many months earlier."""
    return pd.DataFrame(values).shift(months, axis=1).to_numpy(float)


def fill_gaps(values: np.ndarray, districts: np.ndarray, *, is_total: bool) -> np.ndarray:
    """The same month of the next year, else of the one before, plus the district's mean change between the two.

    The change is taken over the places seen in both years; if the district has none, over all such places.

    >>> two_years = np.array([[np.nan] * 12 + [20.0] * 12, [11.0] * 12 + [10.0] * 12])
    >>> fill_gaps(two_years, np.array([0, 0]), is_total=False)[0, 0].item()
    21.0
    """
    filled = values
    for months in (-12, 12):
        donor = _shifted(values, months)
        change = pd.DataFrame(values - donor)
        usual = change.groupby(districts).transform("mean").fillna(change.mean()).to_numpy()
        filled = np.where(np.isnan(filled), donor + usual, filled)
    return filled.clip(0) if is_total else filled


def short_term(name: str, values: np.ndarray, *, is_total: bool) -> dict[str, np.ndarray]:
    """The month itself, each of the three before it, and the month with the one, two or three before it."""
    earlier = [_shifted(values, lag) for lag in LAGS]
    return {
        name: values,
        **{f"{name}_lag{lag}": earlier[lag - 1] for lag in LAGS},
        **{f"{name}_over{lag}": sum(earlier[:lag], values) / (1 if is_total else lag + 1) for lag in LAGS},
    }


def long_term(
    name: str, values: np.ndarray, first_year: int, years: Sequence[int], *, is_total: bool
) -> dict[str, np.ndarray]:
    """Mean and standard deviation of annual totals, or of monthly means. Part years would bias them by season."""
    by_year = values.reshape(len(values), -1, 12)
    if years:
        by_year = by_year[:, np.isin(first_year + np.arange(by_year.shape[1]), years)]
    whole = np.isfinite(by_year).all(axis=2)
    if is_total:
        samples = pd.DataFrame(by_year.sum(axis=2))
    else:
        samples = pd.DataFrame(np.where(whole[..., None], by_year, np.nan).reshape(len(values), -1))
    return {
        f"{name}_mean": samples.mean(axis=1).to_numpy(),
        f"{name}_sd": samples.std(axis=1).to_numpy(),
        f"{name}_years": whole.sum(axis=1),
    }
