"""Treatment seeking, for callers in Python."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from geoforest._core.inputs import CrsInput, RasterInput, TableInput
from geoforest._core.public import options_from, public
from geoforest.incidence._seeking.job import run_seeking
from geoforest.incidence._seeking.options import SeekingOptions
from geoforest.incidence._seeking.result import SeekingResult


@public(SeekingOptions)
def treatment_seeking(
    table: TableInput,
    *,
    surface: RasterInput | None = None,
    pooled: bool = SeekingOptions.pooled,
    villages: TableInput | None = None,
    regions: TableInput | None = None,
    population: TableInput | None = None,
    missing: Iterable[str] | str = SeekingOptions.missing,
    confidence: float = SeekingOptions.confidence,
    columns: Mapping[str, str] | str | None = None,
    crs: CrsInput | None = None,
    encoding: str | None = None,
) -> SeekingResult:
    """Fit a logit of seeking care on travel time, with an intercept for each village, by region or pooled.

    Parameters
    ----------
    table
        A row for each household, with `village`, `febrile`, `sought`, and `travel_h`. With `lon` and `lat` instead,
        give the travel times as `surface`. Without `febrile`, each row is one person.
    villages
        The villages to predict for, with `travel_h`. Give every village of the study, and not only those that were
        surveyed, if the result is to be the `seeking` of a scan.
    pooled
        Turn this on if a region has few surveyed villages, and its own model is too unsure to use.

    Returns
    -------
    SeekingResult
        `villages` has each village's probability of seeking care, and `model` has the coefficients.

    Examples
    --------
    Beside a facility 8 in 10 seek care, and an hour away 5 in 10. So an hour divides the odds by 4.

    >>> import pandas as pd
    >>> fevers = pd.DataFrame({"village": list("abcd"), "travel_h": [0, 0, 1, 1], "sought": [8, 8, 5, 5]})
    >>> result = treatment_seeking(fevers.assign(febrile=10))
    >>> round(float(result.model["odds_ratio"]), 3)
    0.25
    >>> result.villages["probability"].round(3).tolist()
    [0.8, 0.8, 0.5, 0.5]
    """
    return run_seeking(options_from(SeekingOptions, locals()))
