"""The search over hierarchical models, their average, and the bootstrap that repeats the choice."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import gammaln, xlogy

from geoforest._core.parallel import Progress, in_order
from geoforest.population._capture.closed_models import (
    COLUMNS,
    existence,
    histories,
    interaction_design,
    interaction_model,
)
from geoforest.population._capture.poisson import fit_many
from geoforest.population._capture.profile import lognormal_interval

Term = tuple[int, ...]
Model = tuple[Term, ...]
"""Its interactions, each the positions of the lists that it joins, lower orders first."""

MOST_LISTS_IN_FULL = 5
MOST_BOOTSTRAP_MODELS = 120
_WITH_INTERVALS = 10


def with_lower_terms(terms: Iterable[Term]) -> Model:
    """A:B:C brings A:B, A:C and B:C with it."""
    return _ordered(
        {
            part
            for term in terms
            for size in range(2, len(term) + 1)
            for part in itertools.combinations(sorted(term), size)
        }
    )


def _ordered(terms: Iterable[Term]) -> Model:
    return tuple(sorted(terms, key=lambda term: (len(term), term)))


def _highest(model: Model) -> list[Term]:
    return [term for term in model if not any(set(term) < set(other) for other in model)]


def _addable(model: Model, size: int, n_lists: int) -> Iterator[Term]:
    for term in itertools.combinations(range(n_lists), size):
        if term not in model and (size == 2 or all(part in model for part in itertools.combinations(term, size - 1))):
            yield term


def model_name(terms: Iterable[Term], lists: Sequence[str]) -> str:
    return "+".join(["Mt", *(":".join(lists[index] for index in term) for term in terms)])


def all_models(n_lists: int) -> list[Model]:
    """Every hierarchical model with all main effects and without the interaction of all lists.

    >>> [len(all_models(n_lists)) for n_lists in (2, 3, 4)]
    [1, 8, 113]
    """
    models: list[Model] = [()]
    for size in range(2, n_lists):
        grown = []
        for model in models:
            terms = list(_addable(model, size, n_lists))
            grown += [model + more for n in range(len(terms) + 1) for more in itertools.combinations(terms, n)]
        models = grown
    return models


def _fit_models(models: list[Model], counts: np.ndarray, on_list: np.ndarray) -> pd.DataFrame:
    terms = _ordered({term for model in models for term in model})
    design, seen = interaction_design(terms, on_list), counts.sum()
    used = np.array([[True] * (1 + on_list.shape[1]) + [term in model for term in terms] for model in models])
    found = [existence(design[:, columns], counts) for columns in used]
    vanishing = np.array([each.vanishing for each in found])
    fits = fit_many(design, used, np.tile(counts, (len(models), 1)), vanishing)
    unseen = np.exp(np.where([each.status == "ok" for each in found], fits.intercept, np.nan))
    unseen *= [each.any_unseen for each in found]
    saturated, n_parameters = np.sum(xlogy(counts, counts) - counts - gammaln(counts + 1)), used.sum(axis=1)
    columns = {
        "terms": models, "estimate": seen + unseen, "se": np.sqrt(unseen + unseen**2 * fits.intercept_variance),
        "deviance": np.maximum(2 * (saturated - fits.loglik), 0), "df": len(counts) - n_parameters,
        "aic": -2 * fits.loglik + 2 * n_parameters, "bic": -2 * fits.loglik + np.log(seen) * n_parameters,
        "status": [each.status for each in found], "note": [each.note for each in found],
    }  # fmt: skip
    return pd.DataFrame(columns)


def _ranked(table: pd.DataFrame, criterion: str) -> pd.DataFrame:
    """Flagged models come last; of equals, the simpler first."""
    return table.iloc[np.lexsort((-table["df"], table[criterion].round(6), table["status"] != "ok"))]


def _stepwise(counts: np.ndarray, on_list: np.ndarray, criterion: str) -> pd.DataFrame:
    """From Mt, add or drop the one term that helps most, until none does."""
    n_lists, table = on_list.shape[1], _fit_models([()], counts, on_list)
    while True:
        best, tried = _ranked(table, criterion)["terms"].iloc[0], set(table["terms"])
        sizes = range(2, min(n_lists, max(map(len, best), default=1) + 2))
        near = [_ordered([*best, term]) for size in sizes for term in _addable(best, size, n_lists)]
        near += [_ordered(set(best) - {term}) for term in _highest(best)]
        if not (new := [model for model in near if model not in tried]):
            return table
        table = pd.concat([table, _fit_models(new, counts, on_list)], ignore_index=True)


def search(lists: Sequence[str], counts: np.ndarray, criterion: str, confidence: float) -> pd.DataFrame:
    """Every model tried, best first, with its `terms` and `weight`. The leading ones get profile intervals."""
    on_list = histories(len(lists))
    in_full = len(lists) <= MOST_LISTS_IN_FULL
    table = _fit_models(all_models(len(lists)), counts, on_list) if in_full else _stepwise(counts, on_list, criterion)
    table = _ranked(table, criterion).reset_index(drop=True).reindex(columns=[*COLUMNS, "weight", "terms"])
    table["model"] = [model_name(_highest(model), lists) for model in table["terms"]]
    sound = table[table["status"] == "ok"]
    support = np.exp((sound[criterion].min() - sound[criterion]) / 2)
    table["weight"] = support / support.sum()
    leading = {*sound.index[:_WITH_INTERVALS], *sound["bic"].nsmallest(_WITH_INTERVALS).index}
    for index in sorted(leading) if in_full else sound.index[:1]:
        row = interaction_model("", table["terms"].iloc[index], counts, on_list, confidence)
        for column in ("ci_low", "ci_high", "estimate_multinomial", "note"):
            table.at[index, column] = row[column]
    return table


def model_average(table: pd.DataFrame, seen: float, confidence: float) -> dict[str, float]:
    """Buckland, Burnham and Augustin (1997): the standard error includes the spread between models."""
    sound = table[table["status"] == "ok"]
    estimate = sound["weight"] @ sound["estimate"]
    se = sound["weight"] @ np.hypot(sound["se"], sound["estimate"] - estimate)
    low, high = lognormal_interval(seen, estimate - seen, se, confidence)
    return {"estimate": estimate, "se": se, "ci_low": low, "ci_high": high}


def _refit(draws: np.ndarray, penalty: np.ndarray, model: Model) -> tuple[np.ndarray, np.ndarray]:
    """One model's size and criterion in every draw. Both are infinite where it has no estimate."""
    design = interaction_design(model, histories(int(np.log2(draws.shape[1] + 1))))
    patterns, pattern_of = np.unique(draws > 0, axis=0, return_inverse=True)
    found = [existence(design, pattern) for pattern in patterns]
    status, _, vanishing, any_unseen = (np.array(each)[pattern_of] for each in zip(*found, strict=True))
    size, score, sound = np.full(len(draws), np.inf), np.full(len(draws), np.inf), status == "ok"
    if sound.any():
        fits = fit_many(design, np.ones((sound.sum(), design.shape[1]), bool), draws[sound], vanishing[sound])
        size[sound] = draws[sound].sum(axis=1) + np.exp(fits.intercept) * any_unseen[sound]
        score[sound] = -2 * fits.loglik + penalty[sound] * design.shape[1]
    return size, score


def bootstrap(
    table: pd.DataFrame,
    counts: np.ndarray,
    n_draws: int,
    *,
    criterion: str,
    confidence: float,
    seed: int,
    workers: int | None,
    progress: Progress,
) -> dict[str, Any]:
    """Draw from the people seen and the best model's unseen, and choose a model afresh each time."""
    whole = np.r_[max(table["estimate"].iloc[0] - counts.sum(), 0), counts]
    draws = np.random.default_rng(seed).multinomial(round(whole.sum()), whole / whole.sum(), n_draws)[:, 1:] * 1.0
    penalty = np.full(n_draws, 2.0) if criterion == "aic" else np.log(np.maximum(draws.sum(axis=1), 1))
    models = list(table["terms"][:MOST_BOOTSTRAP_MODELS])
    sizes, scores = map(
        np.array, zip(*in_order(partial(_refit, draws, penalty), models, workers, progress, portable=True), strict=True)
    )
    chosen = scores.round(6).argmin(axis=0)
    size = sizes[chosen, np.arange(n_draws)]
    low, high = np.quantile(size, [(1 - confidence) / 2, (1 + confidence) / 2], method="inverted_cdf")
    return {
        "ci_low": low, "ci_high": high, "draws": n_draws, "models": len(models),
        "same_model_share": np.mean((chosen == 0) & np.isfinite(size)), "draws_without_estimate": np.isinf(size).sum(),
    }  # fmt: skip
