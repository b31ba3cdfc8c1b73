"""How many forest-goers make high-risk trips: a population size times the share of logger carriers who do."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import binomtest

from geoforest._core.errors import TooLittleDataError, counted, warn
from geoforest.io.results.trips import read_trips
from geoforest.io.tables.answers import read_yes_no
from geoforest.io.tables.opening import open_table
from geoforest.population._high_risk.options import HighRiskOptions
from geoforest.population._high_risk.result import HighRiskResult
from geoforest.population._shared.estimates import Estimate, product
from geoforest.population._shared.sizes import StoredSize, read_sizes


def _carriers(options: HighRiskOptions) -> pd.Series:
    """Whether each made a high-risk trip. Those whose trips were all set aside, such as navigators, are no carriers."""
    trips = read_trips(options.trips, ["high_risk"], **options.reading("trips"))
    name = trips.table.name
    high_risk = read_yes_no(trips.table, trips.table.require("high_risk"))
    is_judged = trips.left_out == ""
    if is_judged.any() and np.isnan(high_risk[is_judged]).all():
        raise TooLittleDataError(f"{name}: no trip has a high_risk flag. Give `gps trips` the tree cover.")
    lacks_flag = np.isnan(high_risk) & is_judged
    if lacks_flag.any():
        warn(f"{name}: {counted(lacks_flag.sum(), 'trip')} with no high_risk count as not of high risk.")

    is_high_risk = pd.Series((high_risk == 1) & is_judged)
    is_kept = trips.left_out != "set aside"
    made_one = is_high_risk[is_kept].groupby(trips.owners[is_kept]).any()
    if options.carriers is not None:
        role = "logger_id" if trips.people is None else "person_id"
        stayed_home = sorted(_carrier_ids(options, role) - set(trips.owners))
        made_one = made_one.reindex([*made_one.index, *stayed_home], fill_value=False)
    if made_one.empty:
        raise TooLittleDataError(f"{name}: holds no carrier's trips. Give trips that are not set aside.")
    return made_one


def _carrier_ids(options: HighRiskOptions, role: str) -> set[str]:
    columns = options.reading("carriers")["columns"]
    table = open_table(options.carriers, "carriers", [role], columns=columns, encoding=options.encoding)
    return set(table.ids(table.require(role)))


def _row(size: StoredSize, made_one: pd.Series) -> dict[str, Any]:
    """One population size times the share of carriers, whose interval is Wilson's."""
    test = binomtest(int(made_one.sum()), len(made_one))
    share_low, share_high = test.proportion_ci(size.confidence, "wilson")
    # The interval of a product needs no standard errors.
    share = Estimate(test.statistic, np.nan, share_low, share_high)
    goers = Estimate(size.estimate, np.nan, size.low, size.high)
    at_risk = product(goers, share)
    return {
        "source": size.source,
        "size": size.estimate,
        "size_low": size.low,
        "size_high": size.high,
        "carriers": test.n,
        "high_risk_carriers": test.k,
        "share": share.estimate,
        "share_low": share_low,
        "share_high": share_high,
        "estimate": at_risk.estimate,
        "ci_low": at_risk.ci_low,
        "ci_high": min(at_risk.ci_high, size.high),
        "confidence": size.confidence,
    }


def run_high_risk(options: HighRiskOptions) -> HighRiskResult:
    """Read the trips and the population sizes, and give an estimate for each size."""
    made_one = _carriers(options)
    sizes = read_sizes(options.size)
    if not sizes:
        raise TooLittleDataError("The population size has no estimate, so there is nothing to multiply.")
    return HighRiskResult(pd.DataFrame([_row(size, made_one) for size in sizes]))
