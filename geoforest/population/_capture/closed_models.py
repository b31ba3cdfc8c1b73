"""The closed log-linear models (Rivest and Baillargeon): their columns, and the size that each gives.

The letters of a model's name say what the chance of capture depends on: t for the list, h for the person
(heterogeneity), and b for having been caught before (behaviour). In M0 it depends on nothing.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from scipy.special import expit

from geoforest.population._capture.existence import existence, vanishing_cells
from geoforest.population._capture.histories import interaction_design
from geoforest.population._capture.independent import independent_size
from geoforest.population._capture.model_rows import (
    EVERY_SIZE_FITS,
    INFINITE_TERM,
    TOO_LITTLE_OVERLAP,
    Row,
    goodness,
    size_columns,
)
from geoforest.population._capture.poisson import BELOW_ZERO, Fit, fit_poisson
from geoforest.population._capture.profile import loglinear_likelihood, removal_likelihood

# The column that each form of heterogeneity adds, from the number of lists in each history.
_HETEROGENEITY: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "poisson2": lambda times_seen: 2.0**times_seen - 1,
    "darroch": lambda times_seen: times_seen**2 / 2,
    "gamma3.5": lambda times_seen: np.log(3.5 / (3.5 + times_seen)),
}


def closed_models(counts: np.ndarray, on_list: np.ndarray, confidence: float) -> Iterator[Row]:
    """The twelve models, in the order of the dissertation's Table 2.3."""
    times_seen = on_list.sum(axis=1)
    intercept = np.ones(len(counts))
    m0_design = np.column_stack([intercept, times_seen])
    mt_design = np.column_stack([intercept, on_list])

    yield _loglinear("M0", m0_design, counts, confidence)
    mt = _loglinear("Mt", mt_design, counts, confidence)
    if not counts[times_seen > 1].any():
        mt["ci_low"] = independent_size(counts @ on_list, counts.sum(), confidence).ci_low
        mt["note"] = "nobody is on two lists, so there is a lower bound only"
    yield mt
    for family, base in (("Mh", m0_design), ("Mth", mt_design)):
        chao_design = _chao_design(base, times_seen, counts)
        yield _loglinear(f"{family}_chao", chao_design, counts, confidence, note="a lower bound")
        for name, column_from in _HETEROGENEITY.items():
            design = np.column_stack([base, column_from(times_seen)])
            yield _loglinear(f"{family}_{name}", design, counts, confidence)
    yield _behavioural(counts, on_list, confidence, own_first_chance=False)
    yield _behavioural(counts, on_list, confidence, own_first_chance=True)


def interaction_model(
    name: str, terms: Sequence[Sequence[int]], counts: np.ndarray, on_list: np.ndarray, confidence: float
) -> Row:
    """Mt with a column for each term, which is the positions of the lists that it joins."""
    return _loglinear(name, interaction_design(terms, on_list), counts, confidence)


def _chao_design(base: np.ndarray, times_seen: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Chao's terms cannot be negative: drop the first that is, and refit, until none is left."""
    terms = [np.maximum(times_seen - times + 1, 0) for times in range(3, times_seen.max() + 1)]
    while True:
        design = np.column_stack([base, *terms])
        coefficients = fit_poisson(design, counts).coefficients
        negative = np.flatnonzero(coefficients[base.shape[1] :] < BELOW_ZERO)
        if not len(negative):
            return design
        del terms[negative[0]]


def _loglinear(name: str, design: np.ndarray, counts: np.ndarray, confidence: float, note: str = "") -> Row:
    """A model in which the unseen are the exponential of the intercept."""
    fit = fit_poisson(design, counts)
    row = goodness(name, design, counts, fit)
    found = existence(design, counts)
    if found.status != "ok":
        return row | {"status": found.status, "note": found.note}
    unseen = float(np.exp(fit.coefficients[0])) if found.any_unseen else 0.0
    return row | size_columns(
        loglinear_likelihood(design, counts),
        seen=counts.sum(),
        unseen=unseen,
        variance=unseen + unseen**2 * fit.covariance[0, 0],
        confidence=confidence,
        notes=[note, found.note],
    )


def _behavioural(counts: np.ndarray, on_list: np.ndarray, confidence: float, *, own_first_chance: bool) -> Row:
    """Mb, where capture changes the chance of being caught again; or Mbh, where the first list has its own chance too.

    The size follows from how fast the newcomers, who are on no earlier list, run out.
    """
    n_lists = on_list.shape[1]
    missed_at_first = on_list.argmax(axis=1)
    recaptures = on_list.sum(axis=1) - 1
    columns = [np.ones(len(counts)), missed_at_first, recaptures]
    if own_first_chance:
        columns.append(missed_at_first > 0)
    design = np.column_stack(columns)
    fit = fit_poisson(design, counts)
    row = goodness("Mbh" if own_first_chance else "Mb", design, counts, fit)

    newcomers = np.bincount(missed_at_first, counts, n_lists)
    comparable = newcomers[1:] if own_first_chance else newcomers
    if len(comparable) < 2 or not comparable.any():
        return row | {"status": EVERY_SIZE_FITS.status, "note": "too few lists with newcomers to show them running out"}
    if not counts @ recaptures:
        return row | TOO_LITTLE_OVERLAP._asdict()
    # First captures must fall from list to list, or there is no end to the people still to come.
    centred_position = np.arange(len(comparable)) - (len(comparable) - 1) / 2
    trend = comparable @ centred_position
    if trend == 0:
        return row | {"status": TOO_LITTLE_OVERLAP.status, "note": "first captures do not fall from list to list"}
    size, gradient = _removal_size(fit, n_lists, own_first_chance)
    if trend > 0:
        status = "negative size" if size < 0 else "size below the number seen"
        return row | {"status": status, "note": "first captures rise from list to list"}

    variance = gradient @ fit.covariance @ gradient - size
    # Rounding may leave a variance of 0 a little below it.
    variance = max(variance, 0.0) if variance > -1e-6 * size else np.nan
    seen = counts.sum()
    return row | size_columns(
        removal_likelihood(newcomers, own_first_chance),
        seen=seen,
        unseen=max(size - seen, 0.0),
        variance=variance,
        confidence=confidence,
        notes=[INFINITE_TERM] if vanishing_cells(design, counts).any() else [],
    )


def _removal_size(fit: Fit, n_lists: int, own_first_chance: bool) -> tuple[float, np.ndarray]:
    """The size under Mb or Mbh, and its gradient in the coefficients.

    Each list has a fixed share of the newcomers of the one before, so the people still to come are a geometric series.
    """
    intercept, per_miss, per_recapture = fit.coefficients[:3]
    after_first_list = fit.coefficients[3] if own_first_chance else 0.0
    log_per_later_list = np.logaddexp(0, per_recapture)
    chance_of_miss = np.exp(per_miss - log_per_later_list)
    chance_of_recapture = expit(per_recapture)
    on_first_list = np.exp(intercept + (n_lists - 1) * log_per_later_list)
    rest = on_first_list * np.exp(after_first_list) * chance_of_miss / (1 - chance_of_miss)
    size = on_first_list + rest

    slope_of_miss = rest / (1 - chance_of_miss)
    gradient = [size, slope_of_miss, chance_of_recapture * ((n_lists - 1) * size - slope_of_miss)]
    if own_first_chance:
        gradient.append(rest)
    return size, np.array(gradient)
