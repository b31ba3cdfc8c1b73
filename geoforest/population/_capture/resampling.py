"""The bootstrap that repeats the choice of model in each draw."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from geoforest._core.parallel import Progress, in_order
from geoforest.population._capture.existence import existence
from geoforest.population._capture.histories import histories, interaction_design, number_of_lists
from geoforest.population._capture.options import CaptureOptions
from geoforest.population._capture.poisson import fit_many
from geoforest.population._capture.search import Model

# Each draw chooses among this many of the search's leading models.
_MOST_MODELS = 120


class _Refits(NamedTuple):
    """One model in every draw. Both values are infinite where it has no estimate."""

    size: np.ndarray
    score: np.ndarray
    """AIC or BIC."""


def _refit(draws: np.ndarray, penalty: np.ndarray, model: Model) -> _Refits:
    """`draws` has a row of counts for each draw, and `penalty` what a parameter costs in each."""
    on_list = histories(number_of_lists(draws.shape[1]))
    design = interaction_design(model, on_list)
    n_parameters = design.shape[1]
    # Most draws have the same empty cells, so existence is settled once for each pattern of them.
    patterns, pattern_of_draw = np.unique(draws > 0, axis=0, return_inverse=True)
    found = [existence(design, pattern) for pattern in patterns]
    sound = np.array([each.status == "ok" for each in found])[pattern_of_draw]
    vanishing = np.array([each.vanishing for each in found])[pattern_of_draw]
    any_unseen = np.array([each.any_unseen for each in found])[pattern_of_draw]

    size = np.full(len(draws), np.inf)
    score = np.full(len(draws), np.inf)
    if sound.any():
        every_column = np.ones((sound.sum(), n_parameters), bool)
        fits = fit_many(design, every_column, draws[sound], vanishing[sound])
        size[sound] = draws[sound].sum(axis=1) + np.exp(fits.intercept) * any_unseen[sound]
        score[sound] = -2 * fits.loglik + penalty[sound] * n_parameters
    return _Refits(size, score)


def bootstrap(
    searched: pd.DataFrame, counts: np.ndarray, options: CaptureOptions, workers: int | None, progress: Progress
) -> dict[str, Any]:
    """Draw from the people seen and the best model's unseen, and choose a model afresh each time.

    `searched` is the table of the search. The result is the `bootstrap` of capture.json.
    """
    n_draws = options.bootstrap
    unseen = max(searched["estimate"].iloc[0] - counts.sum(), 0)
    everybody = np.concatenate([[unseen], counts])
    rng = np.random.default_rng(options.seed)
    with_unseen = rng.multinomial(round(everybody.sum()), everybody / everybody.sum(), n_draws)
    draws = with_unseen[:, 1:].astype(float)

    seen = np.maximum(draws.sum(axis=1), 1)
    penalty = np.full(n_draws, 2.0) if options.criterion == "aic" else np.log(seen)
    models = list(searched["terms"][:_MOST_MODELS])
    refits = list(in_order(partial(_refit, draws, penalty), models, workers, progress, portable=True))
    sizes = np.array([each.size for each in refits])
    scores = np.array([each.score for each in refits])

    chosen = scores.round(6).argmin(axis=0)
    size = sizes[chosen, np.arange(n_draws)]
    tails = [(1 - options.confidence) / 2, (1 + options.confidence) / 2]
    low, high = np.quantile(size, tails, method="inverted_cdf")
    return {
        "ci_low": low,
        "ci_high": high,
        "draws": n_draws,
        "models": len(models),
        "same_model_share": np.mean((chosen == 0) & np.isfinite(size)),
        "draws_without_estimate": np.isinf(size).sum(),
    }
