"""Figure 3.8's strata and Table 3.2's comparison."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from geoforest.mobility._clusters.tree import intraclass_correlation
from geoforest.mobility._risk.boosting import Outcomes


def strata_table(conditions: dict[str, np.ndarray], data: Outcomes, confidence: float) -> pd.DataFrame:
    """The raw share of high-risk trips in each stratum, with Wilson's interval on its effective number of trips."""
    person, outcome = data.by_trip()
    correlation = float(np.clip(np.nan_to_num(intraclass_correlation(outcome, person)), 0, 1))
    counts = pd.DataFrame({"people": 1, "trips": data.trips, "high_risk_trips": data.high_risk, "pairs": data.trips**2})
    strata = [
        pd.Series(np.select([met == 1, met == 0], ["yes", "no"], "missing"), name=text)
        for text, met in conditions.items()
    ]
    everybody = pd.Series(np.zeros(len(counts)))
    table = counts.groupby(strata or [everybody]).sum()

    # One person's trips are alike, so they count for less than as many trips by different people.
    trips_of_same_person = table.pop("pairs") / table["trips"]
    design_effect = 1 + correlation * (trips_of_same_person - 1)
    share = table["high_risk_trips"] / table["trips"]
    low, high = _wilson(share, table["trips"] / design_effect, confidence)
    table = table.assign(probability=share, ci_low=low, ci_high=high)
    return table.clip(lower=0).reset_index(drop=not conditions)


def _wilson(share: pd.Series, n: pd.Series, confidence: float) -> tuple[pd.Series, pd.Series]:
    z = float(stats.norm.ppf(0.5 + confidence / 2))
    middle = share + z**2 / (2 * n)
    half = z * np.sqrt(share * (1 - share) / n + z**2 / (4 * n**2))
    scale = 1 + z**2 / n
    return (middle - half) / scale, (middle + half) / scale


class _Comparison(NamedTuple):
    feature: str
    level: str
    carriers: float
    non_carriers: float
    n_carriers: int
    n_non_carriers: int
    p_value: float
    test: str


def compare_carriers(answers: pd.DataFrame, carried: np.ndarray) -> pd.DataFrame:
    """Means with Welch's t-test, and shares with Fisher's exact test. Missing answers are left out of each."""
    rows = []
    if carried.any() and not carried.all():
        for name in answers.columns:
            values = answers[name]
            if values.dtype != "str":
                rows.append(_compare(name, "", values, carried))
                continue
            for level in sorted(values.dropna().unique()):
                has_level = (values == level).astype(float).where(values.notna())
                rows.append(_compare(name, level, has_level, carried))
    return pd.DataFrame(rows, columns=list(_Comparison._fields))


def _compare(feature: str, level: str, numbers: pd.Series, carried: np.ndarray) -> _Comparison:
    carriers = numbers[carried].dropna().to_numpy()
    others = numbers[~carried].dropna().to_numpy()
    is_share = bool(numbers.dropna().isin([0, 1]).all())
    return _Comparison(
        feature=feature,
        level=level,
        carriers=carriers.mean() if len(carriers) else np.nan,
        non_carriers=others.mean() if len(others) else np.nan,
        n_carriers=len(carriers),
        n_non_carriers=len(others),
        p_value=_fisher(carriers, others) if is_share else _welch(carriers, others),
        test="Fisher" if is_share else "Welch",
    )


def _fisher(one: np.ndarray, other: np.ndarray) -> float:
    if not len(one) or not len(other):
        return np.nan
    yes_and_no = np.array([[side.sum(), (1 - side).sum()] for side in (one, other)])
    return float(stats.fisher_exact(yes_and_no).pvalue)


def _welch(one: np.ndarray, other: np.ndarray) -> float:
    if min(len(one), len(other)) < 2 or not (np.ptp(one) or np.ptp(other)):
        return np.nan
    # From the moments, because ttest_ind warns where one side does not vary.
    test = stats.ttest_ind_from_stats(
        one.mean(), one.std(ddof=1), len(one), other.mean(), other.std(ddof=1), len(other), equal_var=False
    )
    return float(test.pvalue)
