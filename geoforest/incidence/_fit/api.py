"""One fit, for callers in Python."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Literal

from geoforest._core.inputs import CrsInput, TableInput
from geoforest._core.public import options_from, public
from geoforest.incidence._fit.job import prepare_fit
from geoforest.incidence._fit.options import FitOptions
from geoforest.incidence._fit.result import FitResult


@public(FitOptions)
def fit_incidence(
    table: TableInput,
    formula: str,
    *,
    family: Literal["nb", "poisson", "binomial"] = FitOptions.family,
    select: bool = FitOptions.select,
    theta: float | None = None,
    knots: Mapping[str, Iterable[float] | float] | str | None = None,
    group: str | None = None,
    time: str | None = None,
    predict: TableInput | None = None,
    missing: Iterable[str] | str = FitOptions.missing,
    confidence: float = FitOptions.confidence,
    weights: str | None = None,
    columns: Mapping[str, str] | str | None = None,
    crs: CrsInput | None = None,
    encoding: str | None = None,
) -> FitResult:
    """Fit Equation 1.2, or any other formula, to a file or a DataFrame.

    Parameters
    ----------
    table
        A table with the formula's columns, such as the `panel` of a scan. Case does not matter in their names.
    formula
        The model, written as for mgcv. `geoforest.stats.fit_gam` lists the terms. For a rate, give the population
        as `offset(log(population))`.
    family
        Keep "nb", the negative binomial, for cases: they nearly always vary more than "poisson" allows. Use
        "binomial" for 0 and 1, or for `cbind(positive, negative)`.

    Returns
    -------
    FitResult
        `coefficients` has the rate ratios. Look at `model.converged` first.

    Examples
    --------
    Cleared villages have 6 cases on average, and the others have 2.

    >>> import pandas as pd
    >>> table = pd.DataFrame({"cases": [1, 3, 5, 7], "cleared": ["no", "no", "yes", "yes"]})
    >>> result = fit_incidence(table, "cases ~ cleared", family="poisson")
    >>> result.coefficients["irr"].round(6).tolist()
    [2.0, 3.0]
    """
    return prepare_fit(options_from(FitOptions, locals())).run()
