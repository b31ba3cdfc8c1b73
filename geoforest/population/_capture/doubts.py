"""Warnings about the lists, and about the models that were fitted to them."""

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.special import chdtrc

from geoforest._core.errors import some, warn
from geoforest.population._capture.histories import histories
from geoforest.population._capture.inputs import Captures
from geoforest.population._capture.result import CaptureResult

_POOR_FIT_P_VALUE = 0.001
_CLEARLY_BETTER_AIC = 4


def doubt_separate_lists(captures: Captures) -> None:
    """Warn if the lists fall into groups that have nobody in common."""
    observed = histories(len(captures.lists))[captures.counts > 0]
    n_groups, group = connected_components(observed.T @ observed, directed=False)
    if n_groups > 1:
        names = np.array(captures.lists)
        groups = "; ".join(", ".join(names[group == number]) for number in range(n_groups))
        warn(f"{captures.name}: nobody links these groups of lists, which may draw on different populations: {groups}.")


def doubt_models(result: CaptureResult, name: str) -> None:
    """Warn of models with no estimate, of what the best one assumes, and of a poor fit. `name` is the table's."""
    failed = result.models[result.models["status"] != "ok"]
    if len(failed):
        reasons = failed["model"] + " (" + failed["status"] + ")"
        warn(f"{name}: no estimate from {some(reasons, 13)}.")
    best = result.best
    if best is None:
        return
    if best["model"] in ("Mb", "Mbh"):
        warn(
            f"{name}: the best model, {best['model']}, holds only if the lists are in time order and took equal effort."
        )
    if best["model"] == "open":
        warn(f"{name}: the best model, open, holds only if the lists are in time order.")
    if len(result.search) and result.size["model"]:
        chosen = result.search.iloc[0]
        is_hierarchical = best["model"].startswith(("M0", "Mt+"))
        if not is_hierarchical and best["aic"] < chosen["aic"] - _CLEARLY_BETTER_AIC:
            warn(
                f"{name}: {best['model']} fits clearly better than any hierarchical model, and gives "
                f"{best['estimate']:,.0f} people where the search gives {chosen['estimate']:,.0f}. Report both."
            )
        if chosen["aic"] < best["aic"]:
            best = chosen
    if best["df"] and chdtrc(best["df"], best["deviance"]) < _POOR_FIT_P_VALUE:
        warn(
            f"{name}: even the best model, {best['model']}, fits poorly (deviance {best['deviance']:.1f} on "
            f"{best['df']} df), so its interval is too narrow. Lists may depend on each other: try --interactions."
        )
