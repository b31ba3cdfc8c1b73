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
    """Types of trip, as `cluster_trips` gives them."""

    trips: pd.DataFrame
    """Every trip that was given, with cluster, label, high_risk, and `left_out` for those that have no cluster."""
    clusters: pd.DataFrame
    """Table 3.4: a row for each cluster."""
    icc: pd.DataFrame
    """For each number of clusters, how much of each feature they explain."""
    components: pd.DataFrame
    """Each principal component's share of the variance, and its loading on each feature."""
    suggested: bool
    """Whether the number of clusters was suggested rather than given."""
    flag_stability: float
    """The mean share of high-risk flags that stay the same when people are resampled."""
    _merges: np.ndarray
    _drawn: pd.DataFrame

    def summary(self) -> str:
        """The clusters with their shares of the trips, and how many trips are high risk."""
        clusters = self.clusters
        flags = self.trips.loc[self.trips["cluster"].notna(), "high_risk"]
        how_many = counted(len(clusters), "cluster")
        if self.suggested:
            how_many += " (suggested)"
        shares = [f"{label}, {share:.0%}" for label, share in zip(clusters["label"], clusters["share"], strict=True)]
        lines = [f"{counted(len(flags), 'outdoor trip')} in {how_many}: {'; '.join(shares)}."]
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

        drawn = self._drawn
        members = drawn["label"]
        labels = self.clusters["label"].tolist()
        loadings = self.components.drop(columns=["component", "variance_share", "kept"]).rename(columns=FEATURE_NAMES)
        features = drawn.rename(columns=FEATURE_NAMES)[["label", *loadings.columns]]
        drawings: Drawings = {
            "dendrogram": partial(plot_dendrogram, self._merges, members, labels),
            "profiles": partial(plot_profiles, features, labels),
        }
        icc = self.icc.set_index("k").filter(like="icc_")
        if len(icc):
            icc = icc.rename(columns=lambda name: name.removeprefix("icc_")).rename(columns=FEATURE_NAMES)
            drawings["icc"] = partial(plot_icc, icc, len(labels))
        if self.components["kept"].sum() > 1:
            shares = self.components["variance_share"][:2]
            titles = [f"Component {number} ({share:.0%} of variance)" for number, share in enumerate(shares, 1)]
            scores = drawn[["component_1", "component_2"]].set_axis(titles, axis=1)
            drawings["biplot_components"] = partial(plot_biplot, scores, members, labels, arrows=loadings[:2].T)
        for name, pair in _BIPLOTS.items():
            if set(pair) <= set(drawn):
                values = drawn[list(pair)].rename(columns=FEATURE_NAMES)
                logged = [feature in _LOG_AXES for feature in pair]
                drawings[name] = partial(plot_biplot, values, members, labels, logged=logged)
        return drawings

    def _write(self, folder: Path) -> None:
        for name in ("trips", "clusters", "icc", "components"):
            write_csv(getattr(self, name), folder / f"{name}.csv")
        facts = {"k": len(self.clusters), "suggested": self.suggested, "flag_stability": round(self.flag_stability, 6)}
        write_json(facts, folder / "clusters.json")
        self._write_figures(folder)
