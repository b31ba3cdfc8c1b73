"""The size of each stratum, and their sum."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from geoforest._core.errors import some, warn
from geoforest.population._capture.closed_models import interaction_model
from geoforest.population._capture.histories import histories
from geoforest.population._capture.inputs import Captures
from geoforest.population._capture.model_rows import COLUMNS, Row
from geoforest.population._capture.profile import lognormal_interval
from geoforest.population._capture.search import Model


def stratum_table(captures: Captures, models: Mapping[str, Model], confidence: float) -> pd.DataFrame:
    """For each of the named models, a row for each stratum and then their sum, whose stratum is empty."""
    columns = ["stratum", "seen", *COLUMNS]
    if not captures.strata:
        return pd.DataFrame([], columns=columns)
    on_list = histories(len(captures.lists))
    rows = []
    for title, terms in models.items():
        fits = []
        for stratum, counts in captures.strata.items():
            if counts.any():
                fit = interaction_model(title, terms, counts, on_list, confidence)
                fits.append({"stratum": stratum, "seen": int(counts.sum())} | fit)
        rows += fits
        rows.append(_sum_of_strata(pd.DataFrame(fits), title, confidence, captures.name))
    return pd.DataFrame(rows, columns=columns)


def _sum_of_strata(fits: pd.DataFrame, title: str, confidence: float, name: str) -> Row:
    seen = fits["seen"].sum()
    row: Row = {"stratum": "", "model": title, "seen": seen, "note": "the sum of the strata"}
    failed = fits.loc[fits["status"] != "ok", "stratum"]
    if len(failed):
        warn(f"{name}: {title} gives no estimate for {some(map(repr, failed))}, and so no sum. Merge small strata.")
        return row | {"status": "a stratum has no estimate"}
    estimate = fits["estimate"].sum()
    # The strata are independent, so their errors add in squares.
    se = float(np.linalg.norm(fits["se"]))
    low, high = lognormal_interval(seen, estimate - seen, se, confidence)
    return row | {"estimate": estimate, "se": se, "ci_low": low, "ci_high": high, "status": "ok"}
