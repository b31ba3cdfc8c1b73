"""Cormack's log-linear model of an open population, in which people arrive and leave between lists.

With t lists its columns are the intercept, and then these:

- t - 1 for arrival: the history begins with at least 1, 2, ... misses.
- t - 1 for departure: the history ends with at least 1, 2, ... misses.
- t - 2 for capture on each inner list, which is any but the first and the last.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from geoforest.population._capture.existence import limit_of, vanishing_cells
from geoforest.population._capture.model_rows import (
    DEGENERATE,
    EVERY_SIZE_FITS,
    INFINITE_TERM,
    TOO_LITTLE_OVERLAP,
    Failure,
    Row,
    goodness,
)
from geoforest.population._capture.poisson import BELOW_ZERO, Fit, fit_poisson
from geoforest.population._shared.estimates import normal_quantile

_PERIOD_COLUMNS = ["list", "capture_probability", "present", "survival", "arrivals"]
# Below this chance of capture a list says nothing of the number present.
_LEAST_CHANCE = 1e-6


def open_model(
    lists: Sequence[str], counts: np.ndarray, on_list: np.ndarray, confidence: float
) -> tuple[Row, pd.DataFrame]:
    """The row of the model table, and what can be known of each list's time. Needs three lists."""
    n_lists = len(lists)
    full_design = _design(on_list)
    fit, used = _fit_within_bounds(full_design, counts, n_lists)
    coefficients = np.zeros(full_design.shape[1])
    coefficients[used] = fit.coefficients
    design = full_design[:, used]
    row = goodness("open", design, counts, fit)

    terms, signs = _never_seen(n_lists)
    vanishing = vanishing_cells(design, counts)
    limits = np.array([limit_of(term[used], design, vanishing) for term in terms])
    failure = _failure(limits)
    if failure is not None:
        return row | failure._asdict(), pd.DataFrame(columns=_PERIOD_COLUMNS)

    seen = counts.sum()
    unseen_parts = signs * np.exp(terms @ coefficients) * (limits == "finite")
    size = seen + unseen_parts.sum()
    gradient = unseen_parts @ terms[:, used] + fit.fitted @ design
    se = np.sqrt(max(gradient @ fit.covariance @ gradient - size, 0))
    half_width = normal_quantile(confidence) * se
    note = "everyone present at some time; a Wald interval"
    if vanishing.any():
        note += f"; {INFINITE_TERM}"
    row |= {
        "estimate": size,
        "se": se,
        "ci_low": max(size - half_width, seen),
        "ci_high": size + half_width,
        "status": "ok",
        "note": note,
    }
    return row, _periods(lists, coefficients, fit, on_list)


def _design(on_list: np.ndarray) -> np.ndarray:
    misses = np.arange(1, on_list.shape[1])
    missed_at_start = on_list.argmax(axis=1)
    missed_at_end = on_list[:, ::-1].argmax(axis=1)
    arrival = missed_at_start[:, None] >= misses
    departure = missed_at_end[:, None] >= misses
    return np.column_stack([np.ones(len(on_list)), arrival, departure, on_list[:, 1:-1]])


def _fit_within_bounds(design: np.ndarray, counts: np.ndarray, n_lists: int) -> tuple[Fit, np.ndarray]:
    """The fit, and the columns that it used. The first coefficient out of bounds is dropped, until none is left."""
    # Below 0 these would mean fewer than no arrivals, or a survival above 1.
    is_bounded = np.zeros(design.shape[1], bool)
    is_bounded[2 : n_lists - 1] = True
    is_bounded[n_lists + 1 : 2 * n_lists - 1] = True
    used = np.ones(design.shape[1], bool)
    while True:
        fit = fit_poisson(design[:, used], counts)
        out_of_bounds = np.flatnonzero(used)[is_bounded[used] & (fit.coefficients < BELOW_ZERO)]
        if not len(out_of_bounds):
            return fit, used
        used[out_of_bounds[0]] = False


def _failure(limits: np.ndarray) -> Failure | None:
    """Why there is no size, given the limit of each part of the unseen."""
    if (limits == "rising").any():
        return TOO_LITTLE_OVERLAP
    if (limits == "free").any():
        return EVERY_SIZE_FITS
    if (limits == "falling").all():
        return DEGENERATE
    return None


def _never_seen(n_lists: int) -> tuple[np.ndarray, np.ndarray]:
    """Rows of the design, and a sign for each, such that the unseen are the sum of sign * exp(row @ coefficients).

    They count the unseen who are present at each inner list, less those who were present at the one before too.
    """
    misses = np.arange(1, n_lists)

    def present(first: int, last: int) -> np.ndarray:
        arrival = misses <= first
        departure = misses <= n_lists - 1 - last
        return np.concatenate([[1], arrival, departure, np.zeros(n_lists - 2)])

    at_one_list = [present(inner, inner) for inner in range(1, n_lists - 1)]
    at_two_lists = [present(inner - 1, inner) for inner in range(2, n_lists - 1)]
    signs = np.repeat([1.0, -1.0], [len(at_one_list), len(at_two_lists)])
    return np.array(at_one_list + at_two_lists), signs


def _periods(lists: Sequence[str], coefficients: np.ndarray, fit: Fit, on_list: np.ndarray) -> pd.DataFrame:
    """Survival and arrivals run from each list to the next. At the ends they cannot be told from capture."""
    n_lists = len(lists)
    departure = coefficients[n_lists : 2 * n_lists - 1]
    capture = coefficients[2 * n_lists - 1 :]
    odds = np.concatenate([[np.nan], np.exp(capture), [np.nan]])
    # For each list, the weight of being missed by all later ones.
    unseen_after = np.append(np.exp(np.cumsum(departure))[::-1], 1)

    # Going backwards, add up the weights of all that can still happen to somebody who is present. Survival is the
    # part of that in which they stay until the next list.
    survival = np.full(n_lists, np.nan)
    futures = unseen_after[-2] + 1
    for position in reversed(range(n_lists - 2)):
        staying = futures * (1 + odds[position + 1])
        futures = staying + unseen_after[position] - unseen_after[position + 1]
        survival[position] = staying / futures

    chance = odds / (1 + odds)
    present = np.where(chance > _LEAST_CHANCE, fit.fitted @ on_list / chance, np.nan)
    survivors = survival * present
    arrivals = np.append(present[1:] - survivors[:-1], np.nan).round(6).clip(min=0)
    columns = (lists, chance, present, survival, arrivals)
    return pd.DataFrame(dict(zip(_PERIOD_COLUMNS, columns, strict=True)))
