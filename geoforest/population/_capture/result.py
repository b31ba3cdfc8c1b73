"""What capture-recapture found."""

from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import comb

from geoforest._core.errors import counted, some
from geoforest._result import Drawings, Result
from geoforest.io.results.writing import write_csv, write_json
from geoforest.population._capture.closed_models import caution
from geoforest.population._shared.wording import interval, with_interval

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False, eq=False)
class CaptureResult(Result):
    """Estimates of a population's size."""

    models: pd.DataFrame
    """A row for each model. Where `status` is not "ok" it names the fault, and there is no estimate."""
    histories: pd.DataFrame
    """A column for each list, and the `count` of people with each history."""
    confidence: float
    search: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The hierarchical models, best first."""
    subsets: pd.DataFrame = field(default_factory=pd.DataFrame)
    strata: pd.DataFrame = field(default_factory=pd.DataFrame)
    periods: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The open model's survival and arrivals."""
    size: dict[str, Any] = field(default_factory=dict)
    """The chosen model's estimate, with the model average, the bootstrap and the share of adults."""

    @property
    def best(self) -> pd.Series | None:
        """The row of `models` with the lowest AIC among those that have an estimate; of equals, the first."""
        sound = self.models[self.models["status"] == "ok"]
        return sound.iloc[int(sound["aic"].round(6).argmin())] if len(sound) else None

    @property
    def frequencies(self) -> pd.DataFrame:
        """The people on each number of lists. Without heterogeneity `log_scaled` falls in a straight line."""
        n_lists = self.histories.shape[1] - 1
        times = np.arange(1, n_lists + 1)
        people = np.bincount(self.histories.iloc[:, :-1].sum(axis=1), self.histories.iloc[:, -1])[1:]
        scaled = np.log(np.where(people > 0, people, np.nan) / comb(n_lists, times))
        return pd.DataFrame({"lists": times, "people": people.astype(np.int64), "log_scaled": scaled})

    def summary(self) -> str:
        size, level = self.size, self.confidence
        lines = [
            f"{self.histories.iloc[:, -1].sum():,} people seen on {self.histories.shape[1] - 1} lists "
            f"({some(self.histories.columns[:-1], 12)})."
        ]
        if (best := self.best) is not None:
            found = with_interval(best["estimate"], best["ci_low"], best["ci_high"], level)
            lines.append(f"Lowest AIC: {best['model']}, with {found}.")
            if doubt := caution(best["model"], best["note"]):
                lines.append(f"Caution: {doubt}")
        elif not size.get("model"):
            lines.append("No model gives an estimate.")
            if np.isfinite(bound := size.get("ci_low", np.nan)):
                lines.append(f"There are {with_interval(np.nan, bound, np.nan, level)}.")
        if (average := size.get("model_average")) and len(self.search) > 1:
            lines.append(
                f"Of {counted(len(self.search), 'hierarchical model')} {size['criterion'].upper()} chooses "
                f"{size['model']}: {with_interval(size['estimate'], size['ci_low'], size['ci_high'], level)}."
            )
            if doubt := size.get("caution"):
                lines.append(f"Caution: {doubt}")
            lines.append(
                "Averaged over them: "
                f"{with_interval(average['estimate'], average['ci_low'], average['ci_high'], level)}."
            )
        if drawn := size.get("bootstrap"):
            lines.append(f"Repeating the choice of model: {interval(drawn['ci_low'], drawn['ci_high'], level)}.")
        if share := size.get("share_of_adults"):
            lines.append(
                f"The chosen model's {size['estimate']:,.0f} are {share['share']:.1%} of adults "
                f"({share['ci_low']:.1%} to {share['ci_high']:.1%})."
            )
        return "\n".join(lines)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Each model's estimate and interval, from the lowest AIC down."""
        return self.figure("models", ax)

    def _drawings(self) -> Drawings:
        from geoforest.plots.estimates import plot_estimates
        from geoforest.population._shared.figures import plot_heterogeneity, plot_overlap

        drawings: Drawings = {
            "models": partial(plot_estimates, self.models, self.confidence),
            "overlap": partial(plot_overlap, self.histories),
        }
        if self.histories.shape[1] > 3:
            drawings["heterogeneity"] = partial(plot_heterogeneity, self.frequencies)
        return drawings

    def _write(self, folder: Path) -> None:
        tables = {
            "models": self.models, "capture_counts": self.histories, "search": self.search, "subsets": self.subsets,
            "strata": self.strata, "open_periods": self.periods, "frequencies": self.frequencies,
        }  # fmt: skip
        for name, table in tables.items():
            if len(table):
                write_csv(table, folder / f"{name}.csv")
        write_json(self.size, folder / "capture.json")
        self._write_figures(folder)
