"""Independent lists (Mt), whose size depends only on the lists' lengths and the number seen, and so needs no fit."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import gammaln, ndtri, xlog1py, xlogy

from geoforest.population._capture.profile import log_orderings, profile_interval


class Size(NamedTuple):
    """With no overlap there is only `ci_low`."""

    estimate: float
    se: float
    ci_low: float
    ci_high: float


def independent_size(lengths: np.ndarray, seen: float, confidence: float) -> Size:
    """Darroch's (1958) estimate and variance, with the multinomial profile interval.

    >>> round(independent_size(np.array([100, 80]), 160, 0.95).estimate)
    400
    """

    def likelihood(unseen: float) -> float:
        chances = lengths / (seen + unseen)
        by_list = xlogy(lengths, chances) + xlog1py(seen + unseen - lengths, -chances)
        return log_orderings(seen, unseen) + float(by_list.sum())

    if lengths.sum() == seen:
        # The likelihood rises for ever, towards this.
        cutoff = np.sum(xlogy(lengths, lengths)) - seen - gammaln(seen) - ndtri((1 + confidence) / 2) ** 2 / 2
        low = 0 if likelihood(0) >= cutoff else brentq(lambda unseen: likelihood(unseen) - cutoff, 0, 1e3 * seen**2)
        return Size(np.nan, np.nan, seen + low, np.nan)
    size, variance = float(seen), 0.0
    if lengths.max() < seen:
        size = brentq(lambda n: seen + n * np.expm1(np.log1p(-lengths / n).sum()), seen, 2.0 * lengths.sum() ** 2)
    if size > seen:
        variance = size**2 / (seen * size / (size - seen) - np.sum(lengths * size / (size - lengths)))
    interval = profile_interval(likelihood, size - seen, seen, confidence)
    return Size(size, np.sqrt(variance), seen + interval.low, seen + interval.high)


def subset_table(lists: Sequence[str], counts: np.ndarray, on_list: np.ndarray, confidence: float) -> pd.DataFrame:
    """Table 2.7: Mt on every subset of the lists. For two lists that is Petersen's estimate, and Chapman's is added."""
    on_list, counts = on_list[counts > 0], counts[counts > 0]
    rows = []
    for number in range(len(lists), 1, -1):
        for subset in map(list, itertools.combinations(range(len(lists)), number)):
            lengths, seen = counts @ on_list[:, subset], float(counts @ on_list[:, subset].any(axis=1))
            repeats = lengths.sum() - seen
            row = {"lists": "+".join(lists[index] for index in subset), "n_lists": number, "seen": int(seen)}
            row |= {"recaptures": int(repeats), **independent_size(lengths, seen, confidence)._asdict()}
            if number == 2 and repeats:
                chapman = np.prod(lengths + 1) / (repeats + 1)
                spread = chapman * np.prod(lengths - repeats) / ((repeats + 1) * (repeats + 2))
                row |= {"petersen": np.prod(lengths) / repeats, "chapman": chapman - 1, "chapman_se": np.sqrt(spread)}
            rows.append(row | {"status": "ok" if repeats else "lower bound only"})
    columns = ["lists", "n_lists", "seen", "recaptures", *Size._fields, "petersen", "chapman", "chapman_se", "status"]
    return pd.DataFrame(rows, columns=columns)
