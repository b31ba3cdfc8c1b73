"""The precision that a planned capture-recapture study can expect."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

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
    """What simulated studies gave."""

    precision: pd.DataFrame
    """A row for each assumed population."""
    confidence: float

    def summary(self) -> str:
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


def run_plan(options: PlanOptions) -> PlanResult:
    lengths, level, rows = np.array(options.list_sizes, float), options.confidence, []
    for population in options.population:
        rng, seen = np.random.default_rng([options.seed, population]), np.zeros(options.draws, np.int64)
        for length in options.list_sizes:
            seen += rng.hypergeometric(population - seen, seen, length)
        distinct, which = np.unique(seen, return_inverse=True)
        estimate, _, low, high = np.array([independent_size(lengths, float(n), level) for n in distinct])[which].T
        estimate, high = (np.where(np.isnan(values), np.inf, values) for values in (estimate, high))
        spread = np.quantile(estimate, [0.5, (1 - level) / 2, (1 + level) / 2], method="inverted_cdf")
        rows.append(
            {
                "population": population,
                "seen": seen.mean(),
                "recaptures": lengths.sum() - seen.mean(),
                "share_with_estimate": np.isfinite(estimate).mean(),
                **dict(zip(("estimate_median", "estimate_low", "estimate_high"), spread, strict=True)),
                "relative_width": np.quantile(high - low, 0.5, method="inverted_cdf") / population,
                "coverage": np.mean((low <= population) & (population <= high)),
            }
        )
    return PlanResult(pd.DataFrame(rows), level)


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

    `options` are `draws`, `confidence` and `seed`.

    >>> round(plan_capture(10_000, [1000, 1000]).precision.loc[0, "recaptures"], -1).item()
    100.0
    """
    return run_plan(options_from(PlanOptions, locals()))
