"""How many forest-goers were found to make high-risk trips."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from geoforest._core.errors import counted
from geoforest._result import Result
from geoforest.io.results.writing import write_csv
from geoforest.population._shared.wording import size_in_words

if TYPE_CHECKING:
    from matplotlib.axes import Axes

CAVEAT = (
    "Logger carriers are a convenience sample, watched for part of the year. The interval does not allow for how they "
    "differ from other forest-goers, nor for trips that they made at other times."
)


@dataclass(frozen=True, repr=False, eq=False)
class HighRiskResult(Result):
    """The number of forest-goers who make high-risk trips, as `high_risk_goers` returns it."""

    estimates: pd.DataFrame
    """A row for each population size."""

    def summary(self) -> str:
        """The carriers who made a high-risk trip, and what that share is of each population size."""
        first = self.estimates.iloc[0]
        lines = [f"{first['high_risk_carriers']:,} of {counted(first['carriers'], 'carrier')} made a high-risk trip."]
        for row in self.estimates.to_dict("records"):
            found = size_in_words(row, row["confidence"])
            lines.append(f"Among {row['size']:,.0f} forest-goers ({row['source']}) that is {found}.")
        return "\n".join([*lines, CAVEAT])

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The estimate from each population size."""
        from geoforest.population._shared.figures import plot_sizes

        sizes = self.estimates[["estimate", "ci_low", "ci_high"]].to_numpy()
        return plot_sizes(self.estimates["source"], sizes, "Forest-goers who make high-risk trips", ax)

    def _write(self, folder: Path) -> None:
        write_csv(self.estimates.assign(caveat=CAVEAT), folder / "high_risk.csv")
