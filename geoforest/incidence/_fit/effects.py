"""The smooths of a fitted model, as one table."""

import pandas as pd

from geoforest.stats import GamFit
from geoforest.stats._random import RandomEffect
from geoforest.stats._smooths import Smooth
from geoforest.stats._terms import Linear

# Steps along each variable of a smooth of two or three.
_SURFACE_POINTS = {2: 25, 3: 16}


def has_smooth(fit: GamFit, label: str) -> bool:
    """Whether the smooth was fitted. One whose variable is constant is left out."""
    return bool(fit._smooths.loc[fit._smooths["term"] == label, "max_edf"].any())


def partial_effects(fit: GamFit, points: int = 50) -> pd.DataFrame:
    """Every smooth, random effect and curve, in one table: term, x, y, level, effect, se, ci_low, ci_high.

    A smooth of three variables adds `z`. Smooths that were left out as constant have no rows.
    """
    terms = fit._posterior.terms
    curves = [label for label, term in terms.items() if isinstance(term, Linear) and term.curve is not None]
    parts = []
    for label in [*fit.edf, *curves]:
        term = terms.get(label)
        if isinstance(term, RandomEffect):
            names = ["level"]
        elif isinstance(term, Smooth):
            names = ["x", "y", "z"][: len(term.arguments)]
        elif label in curves:
            names = ["x"]
        else:
            continue
        effect = fit.partial(label, points=_SURFACE_POINTS.get(len(names), points))
        value_names = effect.columns[len(names) :]
        parts.append(effect.set_axis([*names, *value_names], axis=1).assign(term=label))
    table = pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()
    columns = ["term", "x", "y", "level", "effect", "se", "ci_low", "ci_high"]
    return table.reindex(columns=[*columns, "z"] if "z" in table else columns)
