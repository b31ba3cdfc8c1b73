"""Whether a log-linear model gives a size at all.

A model may fit an empty cell best by sending some coefficients to infinity. Such a cell is called vanishing here. The
size is finite only if the intercept stays finite meanwhile. All this depends only on which cells are empty, so it is
decided by linear algebra, and not by watching a fit run off.
"""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from scipy.optimize import lsq_linear, nnls

from geoforest._core.errors import some
from geoforest.population._capture.histories import histories, interaction_design, number_of_lists
from geoforest.population._capture.model_rows import DEGENERATE, EVERY_SIZE_FITS, INFINITE_TERM, TOO_LITTLE_OVERLAP

# A length or a slope below this is a rounding error.
_NEGLIGIBLE = 1e-7
_RIDGE = 1e-6
_RANK_TOLERANCE = 1e-10

Limit = Literal["finite", "rising", "falling", "free"]


class Existence(NamedTuple):
    """What the empty cells mean for one model."""

    status: str
    note: str
    vanishing: np.ndarray
    any_unseen: bool = True


def existence(design: np.ndarray, counts: np.ndarray) -> Existence:
    """Whether the model gives a size. Its intercept, the first column, is the log of the number unseen."""
    vanishing = vanishing_cells(design, counts)
    intercept = np.eye(design.shape[1])[0]
    limit = limit_of(intercept, design, vanishing)
    if limit == "finite":
        return Existence("ok", INFINITE_TERM if vanishing.any() else "", vanishing)
    if limit == "rising":
        return Existence(*TOO_LITTLE_OVERLAP, vanishing)
    if limit == "free":
        return Existence(*EVERY_SIZE_FITS, vanishing)
    observed = histories(number_of_lists(len(counts)))[counts > 0]
    if observed.all(axis=0).any():
        note = f"one list holds everyone seen, so the fit leaves nobody unseen; {INFINITE_TERM}"
        return Existence("ok", note, vanishing, any_unseen=False)
    # With nobody on three lists, say, heterogeneity runs to minus infinity and takes the unseen with it.
    return Existence(*DEGENERATE, vanishing)


def infinite_terms(terms: Sequence[Sequence[int]], counts: np.ndarray, on_list: np.ndarray) -> list[Sequence[int]]:
    """The interactions that have no finite estimate, such as that of two lists which share nobody."""
    design = interaction_design(terms, on_list)
    vanishing = vanishing_cells(design, counts)
    first_term = 1 + on_list.shape[1]
    contrasts = np.eye(design.shape[1])[first_term:]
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


def vanishing_cells(design: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Mark the empty cells that the model can fit with 0.

    The coefficients may move in any direction that changes no filled cell. An empty cell vanishes if some such
    direction lowers it and raises no other empty cell.
    """
    vanishing = np.zeros(len(counts), bool)
    empty = np.flatnonzero(counts == 0)
    if not len(empty):
        return vanishing
    free_directions = _null_space(design[counts > 0])
    if not free_directions.shape[1]:
        return vanishing
    slopes = design[empty] @ free_directions
    falling = np.zeros(len(empty), bool)
    while True:
        # What the cone of the slopes leaves over is a direction in which no cell rises and more cells fall.
        direction = _beyond_cone(slopes, -slopes[~falling].sum(axis=0))
        length = np.linalg.norm(direction)
        newly_falling = ~falling & (slopes @ direction < -_NEGLIGIBLE * length)
        if length <= _NEGLIGIBLE or not newly_falling.any():
            break
        falling |= newly_falling
    vanishing[empty] = falling
    return vanishing


def limit_of(contrast: np.ndarray, design: np.ndarray, vanishing: np.ndarray) -> Limit:
    """What happens to a combination of coefficients as the vanishing cells go to 0. "free" is any value at all."""
    free_directions = _null_space(design[~vanishing])
    pull = contrast @ free_directions
    if np.abs(pull).max(initial=0) < _NEGLIGIBLE:
        return "finite"
    if not vanishing.any():
        return "free"
    # By Farkas's lemma it falls with the vanishing cells if it is a positive combination of them.
    slopes = design[vanishing] @ free_directions
    if np.linalg.norm(_beyond_cone(slopes, -pull)) < _NEGLIGIBLE:
        return "rising"
    if np.linalg.norm(_beyond_cone(slopes, pull)) < _NEGLIGIBLE:
        return "falling"
    return "free"


def _beyond_cone(rows: np.ndarray, target: np.ndarray) -> np.ndarray:
    """The part of `target` that no positive combination of the rows reaches."""
    rounded = rows.round(9) + 0.0  # adding 0 turns -0.0 into 0.0
    _, distinct = np.unique(rounded, axis=0, return_index=True)
    rows = rows[distinct]
    # Without the ridge, opposite rows that differ by rounding would combine with huge weights to reach anything.
    ridged = np.vstack([rows.T, _RIDGE * np.eye(len(rows))])
    wanted = np.concatenate([target, np.zeros(len(rows))])
    weights, _ = nnls(ridged, wanted, maxiter=100 * len(rows))
    left = target - weights @ rows
    # nnls is fast but now and then stops short. At the optimum no row points along what is left, and what is left is
    # at a right angle to what was reached.
    violation = max((rows @ left).max(), abs(left @ (target - left)))
    if violation > 1e-8 * (1 + target @ target):
        weights = lsq_linear(ridged, wanted, (0, np.inf), method="bvls", tol=1e-13).x
        left = target - weights @ rows
    return left


def _null_space(rows: np.ndarray) -> np.ndarray:
    """A column for each direction that is at a right angle to every row."""
    # The triangular factor has the same null space, and is small however many rows there are.
    triangle = np.linalg.qr(rows, mode="r")
    _, sizes, directions = np.linalg.svd(triangle)
    rank = (sizes > _RANK_TOLERANCE * sizes.max(initial=0)).sum()
    return directions[rank:].T
