"""What capture-recapture found."""

from collections.abc import Iterator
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
from geoforest.population._capture.existence import caution
from geoforest.population._shared.wording import interval, size_in_words, with_interval

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False, eq=False)
class CaptureResult(Result):
    """Estimates of a population's size, as `capture_recapture` returns them."""

    models: pd.DataFrame
    """A row for each model. Where `status` is not "ok" it names the fault, and there is no estimate."""
    histories: pd.DataFrame
    """A column for each list, and the `count` of people with each history."""
    confidence: float
    """The level of every interval."""
    search: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The hierarchical models, best first."""
    subsets: pd.DataFrame = field(default_factory=pd.DataFrame)
    """Mt on each subset of the lists. One that stands apart points to lists that depend on each other."""
    strata: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The size of each stratum, and their sum. Empty without `by`."""
    periods: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The open model's survival and arrivals."""
    size: dict[str, Any] = field(default_factory=dict)
    """The chosen model's estimate, with the model average, the bootstrap and the share of adults."""

    @property
    def best(self) -> pd.Series | None:
        """The row of `models` with the lowest AIC among those that have an estimate; of equals, the first."""
        sound = self.models[self.models["status"] == "ok"]
        if sound.empty:
            return None
        position = int(sound["aic"].round(6).argmin())
        return sound.iloc[position]

    @property
    def frequencies(self) -> pd.DataFrame:
        """The people on each number of lists. Without heterogeneity `log_scaled` falls in a straight line."""
        on_list = self.histories.iloc[:, :-1]
        counts = self.histories.iloc[:, -1]
        n_lists = on_list.shape[1]
        times = np.arange(1, n_lists + 1)
        people = np.bincount(on_list.sum(axis=1), counts)[1:]
        per_history = np.where(people > 0, people, np.nan) / comb(n_lists, times)
        return pd.DataFrame({"lists": times, "people": people.astype(np.int64), "log_scaled": np.log(per_history)})

    def summary(self) -> str:
        """The people seen, the best model's size, and what the search and the bootstrap found."""
        lists = self.histories.columns[:-1]
        seen = self.histories.iloc[:, -1].sum()
        lines = [f"{seen:,} people seen on {len(lists)} lists ({some(lists, 12)})."]
        lines += self._on_best_model()
        lines += self._on_search()
        if drawn := self.size.get("bootstrap"):
            limits = interval(drawn["ci_low"], drawn["ci_high"], self.confidence)
            lines.append(f"Repeating the choice of model: {limits}.")
        if share := self.size.get("share_of_adults"):
            lines.append(
                f"The chosen model's {self.size['estimate']:,.0f} are {share['share']:.1%} of adults "
                f"({share['ci_low']:.1%} to {share['ci_high']:.1%})."
            )
        return "\n".join(lines)

    def _on_best_model(self) -> Iterator[str]:
        best = self.best
        if best is not None:
            yield f"Lowest AIC: {best['model']}, with {size_in_words(best, self.confidence)}."
            if doubt := caution(best["model"], best["note"]):
                yield f"Caution: {doubt}"
        elif not self.size.get("model"):
            yield "No model gives an estimate."
            bound = self.size.get("ci_low", np.nan)
            if np.isfinite(bound):
                yield f"There are {with_interval(np.nan, bound, np.nan, self.confidence)}."

    def _on_search(self) -> Iterator[str]:
        average = self.size.get("model_average")
        if not average or len(self.search) < 2:
            return
        yield (
            f"Of {counted(len(self.search), 'hierarchical model')} {self.size['criterion'].upper()} chooses "
            f"{self.size['model']}: {size_in_words(self.size, self.confidence)}."
        )
        if doubt := self.size.get("caution"):
            yield f"Caution: {doubt}"
        yield f"Averaged over them: {size_in_words(average, self.confidence)}."

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Each model's estimate and interval, from the lowest AIC down."""
        return self.figure("models", ax)

    def _drawings(self) -> Drawings:
        from geoforest.plots.estimates import plot_estimates
        from geoforest.population._capture.figures import plot_heterogeneity
        from geoforest.population._shared.figures import plot_overlap

        drawings: Drawings = {
            "models": partial(plot_estimates, self.models, self.confidence),
            "overlap": partial(plot_overlap, self.histories),
        }
        n_lists = self.histories.shape[1] - 1
        if n_lists > 2:
            drawings["heterogeneity"] = partial(plot_heterogeneity, self.frequencies)
        return drawings

    def _write(self, folder: Path) -> None:
        tables = {
            "models": self.models,
            "capture_counts": self.histories,
            "search": self.search,
            "subsets": self.subsets,
            "strata": self.strata,
            "open_periods": self.periods,
            "frequencies": self.frequencies,
        }
        for name, table in tables.items():
            if len(table):
                write_csv(table, folder / f"{name}.csv")
        write_json(self.size, folder / "capture.json")
        self._write_figures(folder)
