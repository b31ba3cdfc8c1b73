"""The model of treatment seeking: its summary, its figure and its files."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from geoforest._result import Drawings, Result
from geoforest.io.results.writing import write_csv, write_json

if TYPE_CHECKING:
    from matplotlib.axes import Axes

POOLED = "pooled"
"""The name of the model of all regions together."""


@dataclass(frozen=True, repr=False, eq=False)
class SeekingResult(Result):
    """How likely people with a fever are to seek care."""

    model: dict[str, Any]
    """The content of seeking.json: the pooled model, and each region's under `regions`."""
    villages: pd.DataFrame
    """Each village's probability of seeking care, with its interval and the model that gave it."""
    curve: pd.DataFrame
    """Each model's probability at even steps of travel time."""
    population: pd.DataFrame
    """With populations given, those who seek care: the offset of the incidence model."""

    def summary(self) -> str:
        """A line for each model: the probability beside a facility, and the effect of an hour's travel."""
        regions = self.model["regions"]
        percent = self.model["confidence"] * 100
        lines = []
        for name, fit in {**regions, POOLED: self.model}.items():
            line = (
                f"{fit['probability_at_facility']:.0%} seek care at no distance. Each hour multiplies the odds by "
                f"{fit['odds_ratio']:.2f} ({percent:g}% interval {fit['ci_low']:.2f} to {fit['ci_high']:.2f})."
            )
            if not fit["converged"]:
                line += " NOT CONVERGED."
            lines.append(f"{name}: {line}" if regions else line)
        return "\n".join(lines)

    def plot(self, ax: Axes | None = None) -> Axes:
        """The probability against travel time."""
        return self.figure("seeking", ax)

    def _drawings(self) -> Drawings:
        from geoforest.incidence._seeking.figures import plot_seeking

        return {"seeking": partial(plot_seeking, self.curve)}

    def _write(self, folder: Path) -> None:
        write_json(self.model, folder / "seeking.json")
        tables = {"village_seeking": self.villages, "curve": self.curve, "population_seeking": self.population}
        for name, table in tables.items():
            if len(table):
                write_csv(table, folder / f"{name}.csv")
        self._write_figures(folder)
