"""Cormack's log-linear model of an open population, in which people arrive and leave between lists."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import ndtri

from geoforest.population._capture.closed_models import (
    DEGENERATE,
    INFINITE_TERM,
    NO_ESTIMATE,
    NOT_IDENTIFIABLE,
    Row,
    goodness,
)
from geoforest.population._capture.poisson import Fit, fit_poisson, limit_of, vanishing_cells

PERIOD_COLUMNS = ["list", "capture_probability", "present", "survival", "arrivals"]


def open_model(
    lists: Sequence[str], counts: np.ndarray, on_list: np.ndarray, confidence: float
) -> tuple[Row, pd.DataFrame]:
    """The row of the model table, and what can be known of each list's time. Needs three lists."""
    t, seen = len(lists), counts.sum()
    missed_first, missed_last = on_list.argmax(axis=1), on_list[:, ::-1].argmax(axis=1)
    steps = np.arange(1, t)
    full = np.column_stack(
        [np.ones(len(counts)), missed_first[:, None] >= steps, missed_last[:, None] >= steps, on_list[:, 1:-1]]
    )
    # Below 0 these would mean fewer than no arrivals, or a survival above 1.
    used, bounded = np.ones(full.shape[1], bool), np.zeros(full.shape[1], bool)
    bounded[2 : t - 1] = bounded[t + 1 : 2 * t - 1] = True
    while True:
        fit, coefficients = fit_poisson(full[:, used], counts), np.zeros(full.shape[1])
        coefficients[used] = fit.coefficients
        if not (negative := bounded & (coefficients < -1e-9)).any():
            break
        used[negative.argmax()] = False
    design = full[:, used]
    row, no_periods = goodness("open", design, counts, fit), pd.DataFrame(columns=PERIOD_COLUMNS)
    terms, signs = _never_seen(t)
    vanishing = vanishing_cells(design, counts)
    limits = np.array([limit_of(term[used], design, vanishing) for term in terms])
    for fault, status, note in (
        ((limits == "rising").any(), NO_ESTIMATE, "the lists overlap too little for this model"),
        ((limits == "free").any(), NOT_IDENTIFIABLE, "every size fits equally well"),
        ((limits == "falling").all(), DEGENERATE, "empty cells drive a parameter to infinity and the unseen to 0"),
    ):
        if fault:
            return row | {"status": status, "note": note}, no_periods
    parts = signs * np.exp(terms @ coefficients) * (limits == "finite")
    size, gradient = seen + parts.sum(), parts @ terms[:, used] + fit.fitted @ design
    se = np.sqrt(max(gradient @ fit.covariance @ gradient - size, 0))
    half = ndtri((1 + confidence) / 2) * se
    row |= {"estimate": size, "se": se, "ci_low": max(size - half, seen), "ci_high": size + half}
    row |= {"status": "ok", "note": "everyone present at some time; a Wald interval"}
    if vanishing.any():
        row["note"] += f"; {INFINITE_TERM}"
    return row, _periods(lists, coefficients, fit, on_list)


def _never_seen(t: int) -> tuple[np.ndarray, np.ndarray]:
    """The unseen as a signed sum of exponentials: those at each inner list, less those at the one before too."""

    def present(first: int, last: int) -> np.ndarray:
        return np.r_[1, np.arange(1, t) <= first, np.arange(1, t) <= t - 1 - last, np.zeros(t - 2)]

    terms = [present(j, j) for j in range(1, t - 1)] + [present(j - 1, j) for j in range(2, t - 1)]
    return np.array(terms), np.r_[np.ones(t - 2), -np.ones(t - 3)]


def _periods(lists: Sequence[str], coefficients: np.ndarray, fit: Fit, on_list: np.ndarray) -> pd.DataFrame:
    """Survival and arrivals run from each list to the next. At the ends they cannot be told from capture."""
    t = len(lists)
    odds = np.r_[np.nan, np.exp(coefficients[2 * t - 1 :]), np.nan]
    unseen_after = np.r_[np.exp(np.cumsum(coefficients[t : 2 * t - 1]))[::-1], 1]
    survival, futures = np.full(t, np.nan), unseen_after[-2] + 1
    for j in range(t - 3, -1, -1):
        staying = futures * (1 + odds[j + 1])
        futures = staying + unseen_after[j] - unseen_after[j + 1]
        survival[j] = staying / futures
    chance = odds / (1 + odds)
    present = np.where(chance > 1e-6, fit.fitted @ on_list / chance, np.nan)
    arrivals = np.r_[present[1:] - (survival * present)[:-1], np.nan].round(6).clip(min=0)
    return pd.DataFrame(dict(zip(PERIOD_COLUMNS, (lists, chance, present, survival, arrivals), strict=True)))
