"""`high_risk_goers`, as Python callers see it."""

from collections.abc import Mapping
from typing import Any

from geoforest._core.inputs import CrsInput, PathInput, TableInput
from geoforest._core.public import options_from, public
from geoforest.population._high_risk.job import run_high_risk
from geoforest.population._high_risk.options import HighRiskOptions
from geoforest.population._high_risk.result import HighRiskResult


@public(HighRiskOptions)
def high_risk_goers(
    trips: TableInput,
    size: PathInput | Mapping[str, Any],
    *,
    carriers: TableInput | None = None,
    columns: Mapping[str, str] | str | None = None,
    crs: CrsInput | None = None,
    encoding: str | None = None,
) -> HighRiskResult:
    """Multiply a population size by the share of logger carriers who made a high-risk trip.

    Parameters
    ----------
    trips
        A table with `trip_id`, `high_risk`, and `person_id` or `logger_id`.
    size
        The `size` of a capture, linkage or survey result, its JSON file, or a dict of `estimate`, `ci_low`, `ci_high`.
    carriers
        Everybody who carried a logger. Give it if some made no trip: without them the share is too high.

    Returns
    -------
    HighRiskResult
        `estimates` has a row for each population size. Its interval allows for the doubt in the size and in the share.

    Examples
    --------
    One of the two carriers made a high-risk trip.

    >>> import pandas as pd
    >>> trips = pd.DataFrame({"trip_id": [1, 2, 3], "logger_id": ["a", "a", "b"], "high_risk": [1, 0, 0]})
    >>> found = high_risk_goers(trips, {"estimate": 1000, "ci_low": 800, "ci_high": 1300})
    >>> found.estimates["estimate"].tolist()
    [500.0]
    """
    return run_high_risk(options_from(HighRiskOptions, locals()))
