"""The search over hierarchical models, and their average.

A model is hierarchical if, with each interaction, it has all those within it: A:B:C comes with A:B, A:C and B:C.
"""

import itertools
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import pandas as pd
from scipy.special import gammaln, xlogy

from geoforest.population._capture.closed_models import interaction_model
from geoforest.population._capture.existence import existence
from geoforest.population._capture.histories import histories, interaction_design
from geoforest.population._capture.model_rows import COLUMNS
from geoforest.population._capture.poisson import fit_many
from geoforest.population._capture.profile import lognormal_interval

Term = tuple[int, ...]
"""An interaction, as the positions of the lists that it joins."""
Model = tuple[Term, ...]
"""A model's interactions, lower orders first."""

# With more lists there are too many models to fit them all.
_MOST_LISTS_IN_FULL = 5
# Profile intervals are slow, so only this many of the leading models get one.
_WITH_INTERVALS = 10


def with_lower_terms(terms: Iterable[Term]) -> Model:
    """The smallest hierarchical model that has these terms."""
    parts: set[Term] = set()
    for term in terms:
        for size in range(2, len(term) + 1):
            parts.update(itertools.combinations(sorted(term), size))
    return _ordered(parts)


def _ordered(terms: Iterable[Term]) -> Model:
    return tuple(sorted(terms, key=lambda term: (len(term), term)))


def _highest(model: Model) -> list[Term]:
    """The terms that lie within no other."""
    return [term for term in model if not any(set(term) < set(other) for other in model)]


def _addable(model: Model, size: int, n_lists: int) -> Iterator[Term]:
    """The new terms of `size` lists with which the model would stay hierarchical."""
    for term in itertools.combinations(range(n_lists), size):
        if term in model:
            continue
        lower_terms = itertools.combinations(term, size - 1)
        if size == 2 or all(lower in model for lower in lower_terms):
            yield term


def model_name(terms: Iterable[Term], lists: Sequence[str]) -> str:
    """
    >>> model_name([(0, 1), (1, 2)], ["a", "b", "c"])
    'Mt+a:b+b:c'
    """
    names = [":".join(lists[index] for index in term) for term in terms]
    return "+".join(["Mt", *names])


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
            for n_added in range(len(terms) + 1):
                grown += [model + added for added in itertools.combinations(terms, n_added)]
        models = grown
    return models


def _fit_models(models: list[Model], counts: np.ndarray, on_list: np.ndarray) -> pd.DataFrame:
    """A row for each model, without an interval. Each takes its own columns of one design that has all the terms."""
    terms = _ordered({term for model in models for term in model})
    design = interaction_design(terms, on_list)
    main_effects = [True] * (1 + on_list.shape[1])
    used = np.array([main_effects + [term in model for term in terms] for model in models])
    found = [existence(design[:, columns], counts) for columns in used]
    vanishing = np.array([each.vanishing for each in found])
    fits = fit_many(design, used, np.tile(counts, (len(models), 1)), vanishing)

    has_size = [each.status == "ok" for each in found]
    unseen = np.exp(np.where(has_size, fits.intercept, np.nan))
    unseen *= [each.any_unseen for each in found]
    seen = counts.sum()
    saturated_loglik = np.sum(xlogy(counts, counts) - counts - gammaln(counts + 1))
    n_parameters = used.sum(axis=1)
    return pd.DataFrame(
        {
            "terms": models,
            "estimate": seen + unseen,
            "se": np.sqrt(unseen + unseen**2 * fits.intercept_variance),
            "deviance": np.maximum(2 * (saturated_loglik - fits.loglik), 0),
            "df": len(counts) - n_parameters,
            "aic": -2 * fits.loglik + 2 * n_parameters,
            "bic": -2 * fits.loglik + np.log(seen) * n_parameters,
            "status": [each.status for each in found],
            "note": [each.note for each in found],
        }
    )


def _ranked(table: pd.DataFrame, criterion: str) -> pd.DataFrame:
    """The best model first. Those with no size come last, and of equals the simpler comes first."""
    has_no_size = table["status"] != "ok"
    order = np.lexsort((-table["df"], table[criterion].round(6), has_no_size))
    return table.iloc[order]


def _neighbours(model: Model, n_lists: int) -> list[Model]:
    """The hierarchical models with one term more, or one fewer."""
    largest_term = max(map(len, model), default=1)
    sizes = range(2, min(n_lists, largest_term + 2))
    larger = [_ordered([*model, term]) for size in sizes for term in _addable(model, size, n_lists)]
    smaller = [_ordered(set(model) - {term}) for term in _highest(model)]
    return larger + smaller


def _stepwise(counts: np.ndarray, on_list: np.ndarray, criterion: str) -> pd.DataFrame:
    """From Mt, add or drop the one term that helps most, until none does."""
    table = _fit_models([()], counts, on_list)
    while True:
        best = _ranked(table, criterion)["terms"].iloc[0]
        tried = set(table["terms"])
        untried = [model for model in _neighbours(best, on_list.shape[1]) if model not in tried]
        if not untried:
            return table
        table = pd.concat([table, _fit_models(untried, counts, on_list)], ignore_index=True)


def search(lists: Sequence[str], counts: np.ndarray, criterion: str, confidence: float) -> pd.DataFrame:
    """Every model tried, best first, with its `terms` and `weight`. The leading ones get profile intervals."""
    on_list = histories(len(lists))
    in_full = len(lists) <= _MOST_LISTS_IN_FULL
    table = _fit_models(all_models(len(lists)), counts, on_list) if in_full else _stepwise(counts, on_list, criterion)
    table = _ranked(table, criterion).reset_index(drop=True)
    table = table.reindex(columns=[*COLUMNS, "weight", "terms"])
    table["model"] = [model_name(_highest(model), lists) for model in table["terms"]]

    sound = table[table["status"] == "ok"]
    support = np.exp((sound[criterion].min() - sound[criterion]) / 2)
    table["weight"] = support / support.sum()

    leading = set(sound.index[:1])
    if in_full:
        leading.update(sound.index[:_WITH_INTERVALS])
        leading.update(sound["bic"].nsmallest(_WITH_INTERVALS).index)
    for index in sorted(leading):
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
