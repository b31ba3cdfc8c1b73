"""The row that each model has in models.csv."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from geoforest.population._capture.poisson import Fit
from geoforest.population._capture.profile import Likelihood, profile_interval

Row = dict[str, Any]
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


class Failure(NamedTuple):
    """Why a model gives no size. Its fields are columns of the row."""

    status: str
    note: str


TOO_LITTLE_OVERLAP = Failure("no finite estimate", "the lists overlap too little for this model")
EVERY_SIZE_FITS = Failure("not identifiable", "every size fits equally well")
DEGENERATE = Failure("degenerate fit", "empty cells drive a parameter to infinity and the unseen to 0")
INFINITE_TERM = "a term runs to infinity"
"""A note on a model that does give a size."""


def goodness(name: str, design: np.ndarray, counts: np.ndarray, fit: Fit) -> Row:
    """The columns that say how well a model fits. Every model has them, with or without a size."""
    n_parameters = int(np.linalg.matrix_rank(design))
    return {
        "model": name,
        "deviance": fit.deviance,
        "df": len(counts) - n_parameters,
        "aic": -2 * fit.loglik + 2 * n_parameters,
        "bic": -2 * fit.loglik + np.log(counts.sum()) * n_parameters,
    }


def size_columns(
    likelihood: Likelihood, *, seen: float, unseen: float, variance: float, confidence: float, notes: Sequence[str]
) -> Row:
    """The columns of a model that gives a size, with the profile interval of its `likelihood`."""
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
        "note": "; ".join(note for note in notes if note),
    }
