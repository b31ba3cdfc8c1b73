"""What `gps cluster` returns."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from geoforest._core.errors import counted
from geoforest._result import Drawings, Result
from geoforest.io.results.writing import write_csv, write_json
from geoforest.mobility._clusters.names import FEATURE_NAMES

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BIPLOTS = {
    "biplot_forest": ("forest_share", "duration_h"),
    "biplot_pace": ("distance_km", "duration_h"),
    "biplot_people": ("cover_mean_pct", "population_per_km2"),
}
_LOG_AXES = ("duration_h", "distance_km", "population_per_km2")


@dataclass(frozen=True, repr=False, eq=False)
class ClusterResult(Result):
    """Types of trip."""

    trips: pd.DataFrame
    """Every trip that was given, with cluster, label, high_risk, and `left_out` for those that have no cluster."""
    clusters: pd.DataFrame
    """Table 3.4: a row for each cluster."""
    icc: pd.DataFrame
    """For each number of clusters, how much of each feature they explain."""
    components: pd.DataFrame
    suggested: bool
    """Whether the number of clusters was suggested rather than given."""
    flag_stability: float
    """The mean share of high-risk flags that stay the same when people are resampled."""
    _merges: np.ndarray
    _drawn: pd.DataFrame

    def summary(self) -> str:
        clusters, flags = self.clusters, self.trips.loc[self.trips["cluster"].notna(), "high_risk"]
        lines = [
            f"{counted(len(flags), 'outdoor trip')} in {counted(len(clusters), 'cluster')}"
            f"{' (suggested)' * self.suggested}: "
            + "; ".join(f"{row.label}, {row.share:.0%}" for row in clusters.itertuples())
            + "."
        ]
        if flags.notna().any():
            lines.append(f"High risk: {counted(flags.sum(), 'trip')} ({flags.mean():.0%}).")
        if np.isfinite(self.flag_stability):
            lines[-1] += f" When people are resampled, {self.flag_stability:.0%} of the flags stay the same."
        return "\n".join(lines)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the dendrogram."""
        return self.figure("dendrogram", ax)

    def _drawings(self) -> Drawings:
        from geoforest.mobility._clusters.figures import plot_biplot, plot_dendrogram, plot_icc, plot_profiles

        drawn, labels = self._drawn, self.clusters["label"].tolist()
        icc = (
            self.icc.set_index("k")
            .filter(like="icc_")
            .rename(columns=lambda name: FEATURE_NAMES.get(name[4:], name[4:]))
        )
        loadings = self.components.iloc[:, 3:].rename(columns=FEATURE_NAMES)
        features = drawn.drop(columns=["component_1", "component_2"]).rename(columns=FEATURE_NAMES)
        drawings: Drawings = {
            "dendrogram": partial(plot_dendrogram, self._merges, drawn["label"], labels),
            "profiles": partial(plot_profiles, features[["label", *loadings.columns]], labels),
        }
        if len(icc):
            drawings["icc"] = partial(plot_icc, icc, len(labels))
        if self.components["kept"].sum() > 1:
            titles = [
                f"Component {n + 1} ({share:.0%} of variance)"
                for n, share in enumerate(self.components["variance_share"][:2])
            ]
            scores = drawn[["component_1", "component_2"]].set_axis(titles, axis=1)
            drawings["biplot_components"] = partial(plot_biplot, scores, drawn["label"], labels, arrows=loadings[:2].T)
        for name, pair in _BIPLOTS.items():
            if set(pair) <= set(drawn):
                logged = [each in _LOG_AXES for each in pair]
                drawings[name] = partial(
                    plot_biplot, drawn[list(pair)].rename(columns=FEATURE_NAMES), drawn["label"], labels, logged=logged
                )
        return drawings

    def _write(self, folder: Path) -> None:
        for name in ("trips", "clusters", "icc", "components"):
            write_csv(getattr(self, name), folder / f"{name}.csv")
        facts = {"k": len(self.clusters), "suggested": self.suggested, "flag_stability": round(self.flag_stability, 6)}
        write_json(facts, folder / "clusters.json")
        self._write_figures(folder)
