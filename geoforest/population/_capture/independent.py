"""Independent lists (Mt), whose size depends only on the lists' lengths and the number seen, and so needs no fit."""

import itertools
from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import gammaln, xlog1py, xlogy

from geoforest.population._capture.profile import allowed_drop, log_orderings, profile_interval
from geoforest.population._shared.estimates import Estimate

_SUBSET_COLUMNS = [
    "lists",
    "n_lists",
    "seen",
    "recaptures",
    *Estimate._fields,
    "petersen",
    "chapman",
    "chapman_se",
    "status",
]


def independent_size(lengths: np.ndarray, seen: float, confidence: float) -> Estimate:
    """Darroch's (1958) estimate and variance, with the multinomial profile interval.

    `lengths` are the people on each list, and `seen` those on any. With no overlap there is only `ci_low`.

    >>> round(independent_size(np.array([100, 80]), 160, 0.95).estimate)
    400
    """

    def likelihood(unseen: float) -> float:
        chances = lengths / (seen + unseen)
        by_list = xlogy(lengths, chances) + xlog1py(seen + unseen - lengths, -chances)
        return log_orderings(seen, unseen) + float(by_list.sum())

    def seen_less_expected(size: float) -> float:
        log_chance_unseen = np.log1p(-lengths / size).sum()
        return seen + size * np.expm1(log_chance_unseen)

    if lengths.sum() == seen:
        # With no overlap the likelihood rises for ever, towards this limit.
        limit = np.sum(xlogy(lengths, lengths)) - seen - gammaln(seen)
        cutoff = limit - allowed_drop(confidence)
        fewest_unseen = 0.0
        if likelihood(0) < cutoff:
            fewest_unseen = brentq(lambda unseen: likelihood(unseen) - cutoff, 0, 1e3 * seen**2)
        return Estimate(np.nan, np.nan, seen + fewest_unseen, np.nan)

    # If one list holds everyone seen, nobody is left unseen.
    size = float(seen)
    variance = 0.0
    if lengths.max() < seen:
        size = brentq(seen_less_expected, seen, 2.0 * lengths.sum() ** 2)
    if size > seen:
        variance = size**2 / (seen * size / (size - seen) - np.sum(lengths * size / (size - lengths)))
    interval = profile_interval(likelihood, size - seen, seen, confidence)
    return Estimate(size, np.sqrt(variance), seen + interval.low, seen + interval.high)


def _two_list_estimates(lengths: np.ndarray, on_both: float) -> dict[str, float]:
    """Petersen's estimate, and Chapman's, which has less bias when few are on both lists."""
    ratio = np.prod(lengths + 1) / (on_both + 1)
    variance = ratio * np.prod(lengths - on_both) / ((on_both + 1) * (on_both + 2))
    return {"petersen": np.prod(lengths) / on_both, "chapman": ratio - 1, "chapman_se": np.sqrt(variance)}


def subset_table(lists: Sequence[str], counts: np.ndarray, on_list: np.ndarray, confidence: float) -> pd.DataFrame:
    """Mt on every subset of two or more lists, as in the dissertation's Table 2.7."""
    on_list = on_list[counts > 0]
    counts = counts[counts > 0]
    rows = []
    for n_lists in range(len(lists), 1, -1):
        for subset in itertools.combinations(range(len(lists)), n_lists):
            on_subset = on_list[:, list(subset)]
            lengths = counts @ on_subset
            seen = float(counts @ on_subset.any(axis=1))
            recaptures = lengths.sum() - seen
            row = {
                "lists": "+".join(lists[index] for index in subset),
                "n_lists": n_lists,
                "seen": int(seen),
                "recaptures": int(recaptures),
                **independent_size(lengths, seen, confidence)._asdict(),
                "status": "ok" if recaptures else "lower bound only",
            }
            if n_lists == 2 and recaptures:
                row |= _two_list_estimates(lengths, recaptures)
            rows.append(row)
    return pd.DataFrame(rows, columns=_SUBSET_COLUMNS)
