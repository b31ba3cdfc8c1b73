"""Nights out by month, and how many months of a season people go out in (the dissertation's Figures 2.3 and 2.4).

`nights` holds, for each activity, a row for each person and a column for each month, with NaN for no answer.
"""

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd


def nights_by_month(nights: Mapping[str, np.ndarray], rainy_months: Collection[int]) -> pd.DataFrame:
    """For each activity and month, the mean nights out and the share of people with any."""
    rows = []
    for activity, by_month in nights.items():
        for month, values in enumerate(by_month.T, 1):
            answers = pd.Series(values).dropna()
            season = "rainy" if month in rainy_months else "dry"
            missing = len(values) - len(answers)
            share_out = (answers > 0).mean()
            rows.append((activity, month, season, len(answers), missing, answers.mean(), share_out))
    return pd.DataFrame(rows, columns=["activity", "month", "season", "people", "missing", "mean_nights", "share_out"])


def turnover(nights: Mapping[str, np.ndarray], rainy_months: Collection[int]) -> pd.DataFrame:
    """The people who went out in 0, 1, 2, ... months of each season, among those who answered for all its months."""
    is_rainy = np.isin(np.arange(1, 13), list(rainy_months))
    rows = []
    for activity, by_month in nights.items():
        for season, in_season in (("rainy", is_rainy), ("dry", ~is_rainy)):
            of_season = by_month[:, in_season]
            complete = of_season[~np.isnan(of_season).any(axis=1)]
            if not complete.size:
                continue
            missing = len(by_month) - len(complete)
            people_by_months_out = np.bincount((complete > 0).sum(axis=1), minlength=in_season.sum() + 1)
            for months_out, people in enumerate(people_by_months_out):
                rows.append((activity, season, months_out, people, people / len(complete), missing))
    return pd.DataFrame(rows, columns=["activity", "season", "months_out", "people", "share", "missing"])
