"""Autocorrelation pooled over many short series with gaps, which the usual estimators would close up."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from geoforest._core.errors import InputError
from geoforest.stats._columns import numbers, refuse_rows
from geoforest.stats._syntax import Node

_ROUNDING = 1e-9


def autocorrelation(
    values: np.ndarray, table: pd.DataFrame, group: str, time: str, lags: int | Iterable[int], quantile: float
) -> pd.DataFrame:
    """For each lag, the correlation over all pairs of values of one group that are so many steps apart."""
    wanted = range(1, lags + 1) if isinstance(lags, int | np.integer) else lags
    chosen = np.atleast_1d(np.array(wanted)).tolist()
    if not chosen or not all(isinstance(lag, int) and lag > 0 for lag in chosen):
        raise InputError(f"lags must be a whole number from 1 up, or a list of them, not {lags!r}.")
    known = ~np.isnan(values) & table.notna().all(axis=1).to_numpy()
    table = table[known]
    values = values[known]
    node = Node("name", time)
    periods = isinstance(table[time].dtype, pd.PeriodDtype)
    steps = table[time].array.asi8 if periods else numbers(node, table)
    refuse_rows(
        table,
        np.abs(steps - np.round(steps)) > _ROUNDING,
        node,
        "is not a whole number",
        "Count time in steps, such as months.",
    )
    steps = np.round(steps)
    groups = pd.factorize(table[group])[0]
    keys = pd.MultiIndex.from_arrays([groups, steps])
    refuse_rows(table, keys.duplicated(), node, f"repeats within its {group}", "A group has one row at each time.")

    rows = []
    for lag in chosen:
        partners = keys.get_indexer(pd.MultiIndex.from_arrays([groups, steps + lag]))
        earlier = values[partners >= 0]
        later = values[partners[partners >= 0]]
        pairs = len(earlier)
        varied = pairs > 2 and np.ptp(earlier) > _ROUNDING and np.ptp(later) > _ROUNDING
        correlation = np.corrcoef(earlier, later)[0, 1] if varied else np.nan
        rows.append((lag, correlation, pairs, quantile / np.sqrt(pairs) if pairs else np.nan))
    return pd.DataFrame(rows, columns=["lag", "correlation", "pairs", "limit"])
