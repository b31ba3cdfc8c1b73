"""How many forest-goers make high-risk trips: a population size times the share of logger carriers who do."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.stats import binomtest

from geoforest._core.errors import TooLittleDataError, counted, warn
from geoforest._core.inputs import CrsInput, PathInput, TableInput
from geoforest._core.public import options_from, public
from geoforest._result import Result
from geoforest.io.results.trips import read_trips
from geoforest.io.results.writing import write_csv
from geoforest.io.tables.answers import read_yes_no
from geoforest.io.tables.opening import open_table
from geoforest.population._high_risk.options import HighRiskOptions
from geoforest.population._shared.design import product_interval
from geoforest.population._shared.sizes import read_sizes
from geoforest.population._shared.wording import with_interval

if TYPE_CHECKING:
    from matplotlib.axes import Axes

CAVEAT = (
    "Logger carriers are a convenience sample, watched for part of the year. The interval does not allow for how they "
    "differ from other forest-goers, nor for trips that they made at other times."
)


@dataclass(frozen=True, repr=False, eq=False)
class HighRiskResult(Result):
    """The number of forest-goers who make high-risk trips."""

    estimates: pd.DataFrame
    """A row for each population size."""

    def summary(self) -> str:
        first = self.estimates.iloc[0]
        lines = [f"{first['high_risk_carriers']:,} of {counted(first['carriers'], 'carrier')} made a high-risk trip."]
        for row in self.estimates.to_dict("records"):
            found = with_interval(row["estimate"], row["ci_low"], row["ci_high"], row["confidence"])
            lines.append(f"Among {row['size']:,.0f} forest-goers ({row['source']}) that is {found}.")
        return "\n".join([*lines, CAVEAT])

    def plot(self, ax: Axes | None = None) -> Axes:
        """The estimate from each population size."""
        from geoforest.population._shared.figures import plot_sizes

        sizes = self.estimates[["estimate", "ci_low", "ci_high"]].to_numpy()
        return plot_sizes(self.estimates["source"], sizes, "Forest-goers who make high-risk trips", ax)

    def _write(self, folder: Path) -> None:
        write_csv(self.estimates.assign(caveat=CAVEAT), folder / "high_risk.csv")


def _carriers(options: HighRiskOptions) -> pd.Series:
    """Whether each made a high-risk trip. Those whose trips were all set aside, such as navigators, are no carriers."""
    trips = read_trips(options.trips, ["high_risk"], **options.reading("trips"))
    risky = read_yes_no(trips.table, trips.table.require("high_risk"))
    judged = trips.left_out == ""
    if judged.any() and np.isnan(risky[judged]).all():
        raise TooLittleDataError(f"{trips.table.name}: no trip has a high_risk flag. Give `gps trips` the tree cover.")
    if (unknown := np.isnan(risky) & judged).any():
        warn(f"{trips.table.name}: {counted(unknown.sum(), 'trip')} with no high_risk count as not of high risk.")
    kept = trips.left_out != "set aside"
    made_one = pd.Series((risky == 1) & judged)[kept].groupby(trips.owners[kept]).any()
    if options.carriers is not None:
        role, columns = "logger_id" if trips.people is None else "person_id", options.reading("carriers")["columns"]
        table = open_table(options.carriers, "carriers", [role], columns=columns, encoding=options.encoding)
        stayed_home = sorted(set(table.ids(table.require(role))) - set(trips.owners))
        made_one = made_one.reindex([*made_one.index, *stayed_home], fill_value=False)
    if not len(made_one):
        raise TooLittleDataError(f"{trips.table.name}: holds no carrier's trips. Give trips that are not set aside.")
    return made_one


def run_high_risk(options: HighRiskOptions) -> HighRiskResult:
    made_one, sizes = _carriers(options), read_sizes(options.size)
    if not sizes:
        raise TooLittleDataError("The population size has no estimate, so there is nothing to multiply.")
    rows, test = [], binomtest(int(made_one.sum()), len(made_one))
    for size in sizes:
        share = (test.statistic, *test.proportion_ci(size.confidence, "wilson"))
        low, high = product_interval((size.estimate, size.low, size.high), share)
        rows.append(
            (size.source, size.estimate, size.low, size.high, test.n, test.k, *share, size.estimate * share[0], low,
             min(high, size.high), size.confidence)
        )  # fmt: skip
    columns = [
        "source", "size", "size_low", "size_high", "carriers", "high_risk_carriers", "share", "share_low", "share_high",
        "estimate", "ci_low", "ci_high", "confidence",
    ]  # fmt: skip
    return HighRiskResult(pd.DataFrame(rows, columns=columns))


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
    """
    return run_high_risk(options_from(HighRiskOptions, locals()))
