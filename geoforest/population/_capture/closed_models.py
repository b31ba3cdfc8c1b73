"""The closed log-linear models (Rivest and Baillargeon): their columns, and the size that each gives."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit

from geoforest._core.errors import some
from geoforest.population._capture.independent import independent_size
from geoforest.population._capture.poisson import Fit, fit_poisson, limit_of, vanishing_cells
from geoforest.population._capture.profile import Likelihood, loglinear_likelihood, profile_interval, removal_likelihood

NOT_IDENTIFIABLE = "not identifiable"
NO_ESTIMATE = "no finite estimate"
NEGATIVE_SIZE = "negative size"
DEGENERATE = "degenerate fit"
BELOW_SEEN = "size below the number seen"
INFINITE_TERM = "a term runs to infinity"
COLUMNS = [
    "model",
    "estimate",
    "se",
    "ci_low",
    "ci_high",
    "deviance",
    "df",
    "aic",
    "bic",
    "status",
    "estimate_multinomial",
    "note",
]

_HETEROGENEITY: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "poisson2": lambda k: 2.0**k - 1,
    "darroch": lambda k: k**2 / 2,
    "gamma3.5": lambda k: np.log(3.5 / (3.5 + k)),
}
Row = dict[str, Any]


def histories(n_lists: int) -> np.ndarray:
    """Every history but the empty one, in the order of the counts.

    >>> histories(2).tolist()
    [[0, 1], [1, 0], [1, 1]]
    """
    return np.arange(1, 2**n_lists)[:, None] >> np.arange(n_lists)[::-1] & 1


def closed_models(counts: np.ndarray, on_list: np.ndarray, confidence: float) -> Iterator[Row]:
    """The twelve, in the order of the dissertation's Table 2.3."""
    k = on_list.sum(axis=1)
    same, by_list = np.column_stack([np.ones(len(k)), k]), np.column_stack([np.ones(len(k)), on_list])
    yield _loglinear("M0", same, counts, confidence)
    mt = _loglinear("Mt", by_list, counts, confidence)
    if not counts[k > 1].any():
        bound = independent_size(counts @ on_list, counts.sum(), confidence).ci_low
        mt |= {"ci_low": bound, "note": "nobody is on two lists, so there is a lower bound only"}
    yield mt
    for family, base in (("Mh", same), ("Mth", by_list)):
        yield _loglinear(f"{family}_chao", _chao_design(base, k, counts), counts, confidence, "a lower bound")
        for name, column in _HETEROGENEITY.items():
            yield _loglinear(f"{family}_{name}", np.column_stack([base, column(k)]), counts, confidence)
    yield _behavioural("Mb", counts, on_list, confidence)
    yield _behavioural("Mbh", counts, on_list, confidence)


def interaction_model(
    name: str, terms: Sequence[Sequence[int]], counts: np.ndarray, on_list: np.ndarray, confidence: float
) -> Row:
    """Mt with a column for each term, which is the positions of the lists that it joins."""
    return _loglinear(name, interaction_design(terms, on_list), counts, confidence)


def interaction_design(terms: Iterable[Sequence[int]], on_list: np.ndarray) -> np.ndarray:
    products = [on_list[:, list(term)].prod(axis=1) for term in terms]
    return np.column_stack([np.ones(len(on_list)), on_list, *products])


def _chao_design(base: np.ndarray, k: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Chao's terms cannot be negative: drop the first that is, and refit, until none is left."""
    terms = [np.maximum(k - m + 1, 0) for m in range(3, k.max() + 1)]
    while True:
        design = np.column_stack([base, *terms])
        negative = np.flatnonzero(fit_poisson(design, counts).coefficients[base.shape[1] :] < -1e-9)
        if not len(negative):
            return design
        del terms[negative[0]]


def goodness(name: str, design: np.ndarray, counts: np.ndarray, fit: Fit) -> Row:
    n_parameters = int(np.linalg.matrix_rank(design))
    return {
        "model": name,
        "deviance": fit.deviance,
        "df": len(counts) - n_parameters,
        "aic": -2 * fit.loglik + 2 * n_parameters,
        "bic": -2 * fit.loglik + np.log(counts.sum()) * n_parameters,
    }


def _sized(
    seen: float, unseen: float, variance: float, likelihood: Likelihood, confidence: float, notes: list[str]
) -> Row:
    interval = profile_interval(likelihood, unseen, seen, confidence)
    if np.isinf(interval.high):
        notes = [*notes, "the data put no upper limit on the size"]
    return {
        "estimate": seen + unseen,
        "se": np.sqrt(variance) if variance >= 0 else np.nan,
        "ci_low": seen + interval.low,
        "ci_high": seen + interval.high,
        "status": "ok",
        "estimate_multinomial": seen + interval.best,
        "note": "; ".join(filter(None, notes)),
    }


class Existence(NamedTuple):
    status: str
    note: str
    vanishing: np.ndarray
    any_unseen: bool = True


def existence(design: np.ndarray, counts: np.ndarray) -> Existence:
    """Whether a log-linear model gives a size. That depends only on which cells are empty."""
    vanishing = vanishing_cells(design, counts)
    intercept = limit_of(np.eye(design.shape[1])[0], design, vanishing)
    if intercept == "finite":
        return Existence("ok", INFINITE_TERM if vanishing.any() else "", vanishing)
    if intercept == "rising":
        return Existence(NO_ESTIMATE, "the lists overlap too little for this model", vanishing)
    if intercept == "free":
        return Existence(NOT_IDENTIFIABLE, "every size fits equally well", vanishing)
    if histories(int(np.log2(len(counts) + 1)))[counts > 0].all(axis=0).any():
        note = f"one list holds everyone seen, so the fit leaves nobody unseen; {INFINITE_TERM}"
        return Existence("ok", note, vanishing, False)
    # With nobody on three lists, say, heterogeneity runs to minus infinity and takes the unseen with it.
    return Existence(DEGENERATE, "empty cells drive a parameter to infinity and the unseen to 0", vanishing)


def infinite_terms(terms: Sequence[Sequence[int]], counts: np.ndarray, on_list: np.ndarray) -> list[Sequence[int]]:
    """The interactions that have no finite estimate, such as that of two lists which share nobody."""
    design = interaction_design(terms, on_list)
    vanishing = vanishing_cells(design, counts)
    contrasts = np.eye(design.shape[1])[1 + on_list.shape[1] :]
    limits = [limit_of(contrast, design, vanishing) for contrast in contrasts]
    return [term for term, limit in zip(terms, limits, strict=True) if limit != "finite"]


def caution(model: str, note: str, terms: Sequence[str] = ()) -> str | None:
    """What to say beside the size of a model with this `note`, if anything. `terms` names those that are infinite."""
    if INFINITE_TERM not in note:
        return None
    which = f" ({some(terms)})" if terms else ""
    return (
        f"In the model {model} {INFINITE_TERM}{which}. The model takes a combination of lists that nobody has for "
        "impossible, although it may only be rare. The size and its interval depend on that: compare them with those "
        "of the other models."
    )


def _loglinear(name: str, design: np.ndarray, counts: np.ndarray, confidence: float, note: str = "") -> Row:
    fit, found = fit_poisson(design, counts), existence(design, counts)
    row = goodness(name, design, counts, fit)
    if found.status != "ok":
        return row | {"status": found.status, "note": found.note}
    unseen, notes = float(np.exp(fit.coefficients[0])) if found.any_unseen else 0.0, [note, found.note]
    variance = unseen + unseen**2 * fit.covariance[0, 0]
    return row | _sized(counts.sum(), unseen, variance, loglinear_likelihood(design, counts), confidence, notes)


def _behavioural(name: str, counts: np.ndarray, on_list: np.ndarray, confidence: float) -> Row:
    """Capture changes the chance of being caught again. In Mbh the first list has a chance of its own too."""
    n_lists, seen, own_first_chance = on_list.shape[1], counts.sum(), name == "Mbh"
    missed, recaptures = on_list.argmax(axis=1), on_list.sum(axis=1) - 1
    design = np.column_stack([np.ones(len(counts)), missed, recaptures, *[missed > 0] * own_first_chance])
    fit = fit_poisson(design, counts)
    row, first_seen = goodness(name, design, counts, fit), np.bincount(missed, counts, n_lists)
    later = first_seen[own_first_chance:]
    if len(later) < 2 or not later.any():
        return row | {"status": NOT_IDENTIFIABLE, "note": "too few lists with newcomers to show them running out"}
    if not counts @ recaptures:
        return row | {"status": NO_ESTIMATE, "note": "the lists overlap too little for this model"}
    a, b, c, e = np.r_[fit.coefficients, 0][:4]
    stays, recaught = np.exp(b - np.logaddexp(0, c)), expit(c)
    # First captures must fall from list to list, or there is no end to the people still to come.
    drift = later @ (np.arange(len(later)) - (len(later) - 1) / 2)
    if drift == 0:
        return row | {"status": NO_ESTIMATE, "note": "first captures do not fall from list to list"}
    first = np.exp(a + (n_lists - 1) * np.logaddexp(0, c))
    rest = first * np.exp(e) * stays / (1 - stays)
    size = first + rest
    if drift > 0:
        return row | {
            "status": NEGATIVE_SIZE if size < 0 else BELOW_SEEN,
            "note": "first captures rise from list to list",
        }
    gradient = np.array([size, rest / (1 - stays), recaught * ((n_lists - 1) * size - rest / (1 - stays)), rest])[
        : design.shape[1]
    ]
    variance = gradient @ fit.covariance @ gradient - size
    variance = max(variance, 0.0) if variance > -1e-6 * size else np.nan
    notes = [INFINITE_TERM] if vanishing_cells(design, counts).any() else []
    return row | _sized(
        seen, max(size - seen, 0.0), variance, removal_likelihood(first_seen, own_first_chance), confidence, notes
    )
