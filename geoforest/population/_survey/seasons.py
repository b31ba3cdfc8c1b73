"""Nights out by month (Figure 2.3), and how many months of a season people go out in (Figure 2.4)."""

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd


def nights_by_month(nights: Mapping[str, np.ndarray], rainy_months: Collection[int]) -> pd.DataFrame:
    rows = []
    for activity, months in nights.items():
        for month, values in enumerate(months.T, 1):
            given = pd.Series(values).dropna()
            season = "rainy" if month in rainy_months else "dry"
            rows.append(
                (activity, month, season, len(given), len(values) - len(given), given.mean(), (given > 0).mean())
            )
    return pd.DataFrame(rows, columns=["activity", "month", "season", "people", "missing", "mean_nights", "share_out"])


def turnover(nights: Mapping[str, np.ndarray], rainy_months: Collection[int]) -> pd.DataFrame:
    """Among those who answered for every month of the season."""
    rainy, rows = np.isin(np.arange(1, 13), list(rainy_months)), []
    for activity, months in nights.items():
        for season, within in (("rainy", rainy), ("dry", ~rainy)):
            whole = months[:, within][~np.isnan(months[:, within]).any(axis=1)]
            people = np.bincount((whole > 0).sum(axis=1), minlength=within.sum() + 1)
            if len(whole) and within.any():
                rows += [
                    (activity, season, out, n, n / len(whole), len(months) - len(whole)) for out, n in enumerate(people)
                ]
    return pd.DataFrame(rows, columns=["activity", "season", "months_out", "people", "share", "missing"])
