"""Whether the clusters are found again when the people are drawn anew, with replacement."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from geoforest._core.parallel import Progress, in_order
from geoforest.mobility._clusters.flags import high_risk_flags
from geoforest.mobility._clusters.inputs import ClusterInputs
from geoforest.mobility._clusters.options import ClusterOptions
from geoforest.mobility._clusters.tree import best_overlaps, cut, grow_tree

_MOST_TRIPS_IN_PARALLEL = 5000  # each tree holds the distance between every pair of trips


class Stability(NamedTuple):
    """Means over the resamples. They are NaN if there were none."""

    jaccard: np.ndarray
    """For each cluster, its overlap with the most similar new cluster."""
    flags_kept: float
    """The share of high-risk flags that stay the same."""


def measure_stability(
    inputs: ClusterInputs,
    clusters: np.ndarray,
    owners: np.ndarray,
    options: ClusterOptions,
    workers: int | None,
    progress: Progress,
) -> Stability:
    """`clusters` and `owners` number each trip's cluster and person from 0."""
    n_people = owners.max() + 1
    n_resamples = options.resamples if n_people > 1 else 0
    rng = np.random.default_rng(options.seed)
    draws = list(rng.multinomial(n_people, np.full(n_people, 1 / n_people), n_resamples))
    original = _Original(
        features=inputs.features.to_numpy(),
        figures=inputs.figures,
        clusters=clusters,
        owners=owners,
        variance_share=options.variance_share,
        forest_share=options.forest_cluster_share,
    )
    if len(clusters) > _MOST_TRIPS_IN_PARALLEL:
        workers = 1
    rows = list(in_order(original.compare, draws, workers, progress, portable=True))
    k = clusters.max() + 1
    means = pd.DataFrame(rows, columns=range(k + 1), dtype=float).mean().to_numpy()
    return Stability(jaccard=means[:k], flags_kept=float(means[k]))


@dataclass(frozen=True)
class _Original:
    """The clusters of all the trips, and what is needed to make them again."""

    features: np.ndarray
    figures: pd.DataFrame
    clusters: np.ndarray
    owners: np.ndarray
    variance_share: float
    forest_share: float

    def compare(self, times_drawn: np.ndarray) -> np.ndarray:
        """Cluster one resample of people. Gives each cluster's Jaccard index, and last the share of flags that stay."""
        k = self.clusters.max() + 1
        repeats = times_drawn[self.owners]
        is_drawn = repeats > 0
        if is_drawn.sum() < max(k, 2):
            return np.full(k + 1, np.nan)
        tree = grow_tree(self.features[is_drawn], self.variance_share, repeats[is_drawn])
        new_clusters = cut(tree.merges, k)
        old_flags = high_risk_flags(self.figures, self.clusters, self.forest_share)[is_drawn]
        new_flags = high_risk_flags(self.figures[is_drawn], new_clusters, self.forest_share)
        changed_share = np.abs(new_flags - old_flags).mean()
        return np.append(best_overlaps(self.clusters[is_drawn], new_clusters, k), 1 - changed_share)
