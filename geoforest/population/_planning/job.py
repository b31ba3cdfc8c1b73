"""The precision that a planned capture-recapture study can expect."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from geoforest._core.inputs import CrsInput
from geoforest._core.public import options_from, public
from geoforest._result import Result
from geoforest.io.results.writing import write_csv
from geoforest.population._capture.independent import independent_size
from geoforest.population._planning.options import PlanOptions

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False, eq=False)
class PlanResult(Result):
    """What simulated studies gave, as `plan_capture` returns it."""

    precision: pd.DataFrame
    """A row for each assumed population."""
    confidence: float
    """The level of every interval."""

    def summary(self) -> str:
        """The recaptures and the range of estimates to expect from each population."""
        lines = []
        for row in self.precision.to_dict("records"):
            line = f"With {row['population']:,} people, expect {row['recaptures']:,.1f} recaptures."
            if np.isfinite(row["estimate_high"]):
                line += (
                    f" {self.confidence * 100:g}% of estimates would lie from {row['estimate_low']:,.0f} to "
                    f"{row['estimate_high']:,.0f}, with an interval typically {row['relative_width']:.0%} as wide "
                    "as the size."
                )
            if row["share_with_estimate"] < 1:
                line += f" {1 - row['share_with_estimate']:.1%} of studies would give no estimate."
            lines.append(line)
        return "\n".join([*lines, "This assumes independent lists and matching without error, so it is the best case."])

    def plot(self, ax: Axes | None = None) -> Axes:
        """The range of estimates for each assumed population."""
        from geoforest.population._shared.figures import plot_sizes

        table = self.precision
        labels = [f"{size:,} assumed" for size in table["population"]]
        sizes = table[["estimate_median", "estimate_low", "estimate_high"]].to_numpy()
        return plot_sizes(labels, sizes, f"People: the median and {self.confidence * 100:g}% of estimates", ax)

    def _write(self, folder: Path) -> None:
        write_csv(self.precision, folder / "plan.csv")


def _people_seen(population: int, options: PlanOptions) -> np.ndarray:
    """The different people on all lists together, in each simulated study."""
    rng = np.random.default_rng([options.seed, population])
    seen = np.zeros(options.draws, np.int64)
    for length in options.list_sizes:
        newcomers = rng.hypergeometric(population - seen, seen, length)
        seen += newcomers
    return seen


def _precision(population: int, options: PlanOptions) -> dict[str, Any]:
    """The row of plan.csv for one assumed population."""
    level = options.confidence
    lengths = np.array(options.list_sizes, float)
    seen = _people_seen(population, options)
    # The estimate depends only on the number seen, so each number is worked out once.
    distinct, of_study = np.unique(seen, return_inverse=True)
    sizes = np.array([independent_size(lengths, float(number), level) for number in distinct])
    estimate, _, low, high = sizes[of_study].T
    # A study with no recapture cannot rule out any large size.
    estimate = np.where(np.isnan(estimate), np.inf, estimate)
    high = np.where(np.isnan(high), np.inf, high)

    quantiles = [0.5, (1 - level) / 2, (1 + level) / 2]
    median, lowest, highest = np.quantile(estimate, quantiles, method="inverted_cdf")
    median_width = np.quantile(high - low, 0.5, method="inverted_cdf")
    return {
        "population": population,
        "seen": seen.mean(),
        "recaptures": lengths.sum() - seen.mean(),
        "share_with_estimate": np.isfinite(estimate).mean(),
        "estimate_median": median,
        "estimate_low": lowest,
        "estimate_high": highest,
        "relative_width": median_width / population,
        "coverage": np.mean((low <= population) & (population <= high)),
    }


def run_plan(options: PlanOptions) -> PlanResult:
    """Simulate studies of each assumed population."""
    rows = [_precision(population, options) for population in options.population]
    return PlanResult(pd.DataFrame(rows), options.confidence)


@public(PlanOptions)
def plan_capture(
    population: Iterable[int] | int | str,
    list_sizes: Iterable[int] | int | str,
    *,
    draws: int = PlanOptions.draws,
    confidence: float = PlanOptions.confidence,
    seed: int = PlanOptions.seed,
    columns: Mapping[str, str] | str | None = None,
    crs: CrsInput | None = None,
    encoding: str | None = None,
) -> PlanResult:
    """Simulate independent lists of these sizes, drawn from each assumed population, and estimate it by Mt.

    Parameters
    ----------
    population
        The sizes that the population might have. Include the largest that is likely: it gives the fewest recaptures,
        and so the least precise estimate.
    list_sizes
        The people to be put on each of two or more lists. Raise them until `relative_width` is small enough.
    draws
        Studies to simulate. The default is enough to compare plans.

    Returns
    -------
    PlanResult
        `precision` has a row for each population, with the recaptures and the range of estimates to expect.

    Examples
    --------
    Each list holds a tenth of the people, so a tenth of the second list is also on the first.

    >>> plan = plan_capture(10_000, [1000, 1000], draws=100)
    >>> plan.precision["recaptures"].round(-1).tolist()
    [100.0]
    """
    return run_plan(options_from(PlanOptions, locals()))
