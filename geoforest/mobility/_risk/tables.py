"""Figure 3.8's strata and Table 3.2's comparison."""

import numpy as np
import pandas as pd
from scipy import stats

from geoforest.mobility._clusters.tree import intraclass_correlation
from geoforest.mobility._risk.boosting import Outcomes


def strata_table(conditions: dict[str, np.ndarray], data: Outcomes, confidence: float) -> pd.DataFrame:
    """The raw share of high-risk trips in each stratum, with Wilson's interval on its effective number of trips."""
    person, outcome = data.by_trip()
    alike = float(np.clip(np.nan_to_num(intraclass_correlation(outcome, person)), 0, 1))
    words = {text: np.select([met == 1, met == 0], ["yes", "no"], "missing") for text, met in conditions.items()}
    counts = pd.DataFrame({"people": 1, "trips": data.trips, "high_risk_trips": data.high_risk, "pairs": data.trips**2})
    table = counts.groupby(
        [pd.Series(each, name=text) for text, each in words.items()] or [np.zeros(len(counts))]
    ).sum()
    share, z = table["high_risk_trips"] / table["trips"], stats.norm.ppf(0.5 + confidence / 2)
    n = table["trips"] / (1 + alike * (table.pop("pairs") / table["trips"] - 1))
    middle, half = share + z**2 / (2 * n), z * np.sqrt(share * (1 - share) / n + z**2 / (4 * n**2))
    table = table.assign(
        probability=share, ci_low=(middle - half) / (1 + z**2 / n), ci_high=(middle + half) / (1 + z**2 / n)
    )
    return table.clip(lower=0).reset_index(drop=not words)


def compare_carriers(answers: pd.DataFrame, carried: np.ndarray) -> pd.DataFrame:
    """Means with Welch's t-test, and shares with Fisher's exact test. Missing answers are left out of each."""
    rows = []
    for name, values in answers.items() if carried.any() and not carried.all() else []:
        is_text = values.dtype == "str"
        for level in sorted(values.dropna().unique()) if is_text else [""]:
            numbers = (values == level).astype(float).where(values.notna()) if is_text else values
            one, other = (numbers[side].dropna().to_numpy() for side in (carried, ~carried))
            is_share, p_value = bool(numbers.dropna().isin([0, 1]).all()), np.nan
            if is_share and len(one) and len(other):
                p_value = stats.fisher_exact([[side.sum(), (1 - side).sum()] for side in (one, other)]).pvalue
            elif min(len(one), len(other)) > 1 and (np.ptp(one) or np.ptp(other)):
                moments = [each for side in (one, other) for each in (side.mean(), side.std(ddof=1), len(side))]
                p_value = stats.ttest_ind_from_stats(*moments, equal_var=False).pvalue
            means = (side.mean() if len(side) else np.nan for side in (one, other))
            rows.append((name, level, *means, len(one), len(other), p_value, "Fisher" if is_share else "Welch"))
    columns = ["feature", "level", "carriers", "non_carriers", "n_carriers", "n_non_carriers", "p_value", "test"]
    return pd.DataFrame(rows, columns=columns)
