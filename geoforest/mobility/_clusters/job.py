"""Types of trip, and which trips are high risk."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from geoforest._core.errors import some, warn
from geoforest._core.inputs import CrsInput, TableInput
from geoforest._core.parallel import Progress, silent
from geoforest._core.public import options_from, public
from geoforest.io.results.trips import Trips
from geoforest.io.tables.frames import as_frame
from geoforest.mobility._clusters.flags import agreement, high_risk_flags
from geoforest.mobility._clusters.inputs import ClusterInputs, read_cluster_inputs
from geoforest.mobility._clusters.names import describe_clusters, name_clusters
from geoforest.mobility._clusters.options import ClusterOptions
from geoforest.mobility._clusters.result import ClusterResult
from geoforest.mobility._clusters.stability import measure_stability
from geoforest.mobility._clusters.tree import Tree, cut, grow_tree, intraclass_correlation, means_by
from geoforest.mobility._trips.results import TripsResult

# A suggested number of clusters has this agreement, or comes this close to the best.
_GOOD_AGREEMENT = 0.95
_NEARLY_BEST = 0.02
_POOR_AGREEMENT = 0.9
_STABLE_JACCARD = 0.6
_SILHOUETTE_ROWS = 2000
_DECIMALS = 6


@public(ClusterOptions)
def cluster_trips(
    trips: TableInput | TripsResult,
    *,
    k: int | None = None,
    max_k: int = ClusterOptions.max_k,
    features: Iterable[str] | str = ClusterOptions.features,
    variance_share: float = ClusterOptions.variance_share,
    forest_cluster_share: float = ClusterOptions.forest_cluster_share,
    short_trip_h: float = ClusterOptions.short_trip_h,
    min_observed_share: float = ClusterOptions.min_observed_share,
    resamples: int = ClusterOptions.resamples,
    seed: int = ClusterOptions.seed,
    columns: Mapping[str, str] | str | None = None,
    crs: CrsInput | None = None,
    encoding: str | None = None,
    workers: int | None = None,
) -> ClusterResult:
    """Sort outdoor trips into types by complete linkage on principal components, and flag those of high risk.

    A trip is high risk if its cluster is a forest cluster, and it is overnight or at twilight.

    Parameters
    ----------
    trips
        The result of `find_trips`, its table, or trips.csv. The flag needs tree cover among the trips' features.
    k
        The number of clusters. If not given one is suggested; look at the result's "dendrogram" and "icc" figures
        before you settle on it.
    features
        The columns to cluster on; the dissertation's eleven if not given. Each counts equally, so leave out those
        that repeat another.
    resamples
        How often the people are drawn anew to measure stability. 0 is quickest, and leaves `stability` empty.

    Returns
    -------
    ClusterResult
        Its `trips` have `cluster`, `label` and `high_risk`, and its `clusters` describe each type.

    Examples
    --------
    >>> trips = pd.DataFrame(
    ...     {
    ...         "trip_id": ["T1", "T2", "T3", "T4"],
    ...         "logger_id": ["A", "A", "B", "B"],
    ...         "duration_h": [3, 50, 4, 60],
    ...         "forest_share": [0.1, 0.9, 0.0, 0.8],
    ...         "overnight": [False, True, False, True],
    ...         "twilight": False,
    ...     }
    ... )
    >>> result = cluster_trips(trips, k=2, features=["duration_h", "forest_share"], resamples=0)
    >>> result.trips[["trip_id", "label", "high_risk"]]
      trip_id             label  high_risk
    0      T1  short non-forest      False
    1      T2  overnight forest       True
    2      T3  short non-forest      False
    3      T4  overnight forest       True
    """
    if isinstance(trips, TripsResult):
        trips = trips.trips
    return prepare_clusters(options_from(ClusterOptions, locals())).run(workers)


def prepare_clusters(options: ClusterOptions) -> ClusterJob:
    """Read and check the trips, so that every fault is known before the work starts."""
    return ClusterJob(options, read_cluster_inputs(options))


@dataclass(frozen=True)
class ClusterJob:
    """Checked trips, ready to be clustered."""

    options: ClusterOptions
    inputs: ClusterInputs

    def run(self, workers: int | None = None, progress: Progress = silent) -> ClusterResult:
        """Grow the tree, cut it, and name and flag the clusters."""
        options = self.options
        trips, rows, figures, features = self.inputs
        tree = grow_tree(features.to_numpy(), options.variance_share)
        by_k = self._compare_k(tree)
        k = options.k or _suggest_k(by_k, len(figures))
        clusters = cut(tree.merges, k)

        owners, _ = pd.factorize(trips.owners[rows], sort=True)
        high_risk = high_risk_flags(figures, clusters, options.forest_cluster_share)
        stability = measure_stability(self.inputs, clusters, owners, options, workers, progress)
        profiles = describe_clusters(figures, clusters)
        names = name_clusters(profiles, figures.std(), options)
        sizes = np.bincount(clusters)
        table = pd.DataFrame(
            {
                "cluster": np.arange(1, k + 1),
                "label": names,
                "trips": sizes,
                "share": sizes / len(clusters),
                "people": pd.Series(owners).groupby(clusters).nunique(),
                "high_risk_share": means_by(clusters, high_risk),
                "stability": stability.jaccard,
            }
        )
        _warn_of_weak_clusters(table, agreement(figures, clusters, options.forest_cluster_share))

        labels = np.array(names)[clusters]
        second_component = tree.scores[:, 1] if tree.scores.shape[1] > 1 else 0.0
        return ClusterResult(
            trips=_trips_table(trips, rows, clusters, labels, high_risk),
            clusters=table.join(profiles).round(_DECIMALS),
            icc=by_k.round(_DECIMALS),
            components=_components_table(tree, features.columns).round(_DECIMALS),
            suggested=options.k is None,
            flag_stability=stability.flags_kept,
            _merges=tree.merges,
            _drawn=figures.assign(label=labels, component_1=tree.scores[:, 0], component_2=second_component),
        )

    def _compare_k(self, tree: Tree) -> pd.DataFrame:
        """A row for each number of clusters, with measures of how well they part the trips."""
        from sklearn.metrics import silhouette_score

        features = self.inputs.features
        n_trips = len(features)
        sample = np.linspace(0, n_trips - 1, min(n_trips, _SILHOUETTE_ROWS)).astype(int)
        largest_k = min(max(self.options.max_k, self.options.k or 0), n_trips - 1)
        rows = []
        for k in range(2, largest_k + 1):
            clusters = cut(tree.merges, k)
            silhouette = np.nan
            if len(set(clusters[sample])) > 1:
                silhouette = silhouette_score(tree.scores[sample], clusters[sample])
            agreeing = agreement(self.inputs.figures, clusters, self.options.forest_cluster_share)
            height = tree.merges[-k, 2]
            iccs = [intraclass_correlation(features[name].to_numpy(), clusters) for name in features.columns]
            rows.append([k, silhouette, agreeing, height, *iccs])
        icc_columns = [f"icc_{name}" for name in features.columns]
        return pd.DataFrame(rows, columns=["k", "silhouette", "agreement", "height", *icc_columns])


def _suggest_k(by_k: pd.DataFrame, n_trips: int) -> int:
    """The best separated of those that keep forest from non-forest trips, and nights from days."""
    possible = by_k[by_k["k"] <= n_trips // 2].set_index("k")
    least_agreement = min(_GOOD_AGREEMENT, possible["agreement"].max() - _NEARLY_BEST)
    candidates = possible[possible["agreement"] >= least_agreement]
    return int(candidates["silhouette"].fillna(-1).idxmax())


def _warn_of_weak_clusters(table: pd.DataFrame, agreeing: float) -> None:
    unstable = table.loc[table["stability"] < _STABLE_JACCARD, "label"]
    if len(unstable):
        warn(
            f"The clusters {some(map(repr, unstable))} often dissolve when people are resampled (mean "
            f"Jaccard index under {_STABLE_JACCARD}). Do not read much into them."
        )
    if agreeing < _POOR_AGREEMENT:
        warn(
            f"{1 - agreeing:.0%} of the trips differ from their cluster in being forest or overnight trips, which "
            "blurs the names and the high-risk flag. See icc.csv, and try a larger --k."
        )


def _components_table(tree: Tree, features: pd.Index) -> pd.DataFrame:
    number = np.arange(1, len(tree.loadings) + 1)
    n_kept = tree.scores.shape[1]
    facts = pd.DataFrame({"component": number, "variance_share": tree.variance_share, "kept": number <= n_kept})
    return facts.join(pd.DataFrame(tree.loadings, columns=features))


def _trips_table(
    trips: Trips, rows: np.ndarray, clusters: np.ndarray, labels: np.ndarray, high_risk: np.ndarray
) -> pd.DataFrame:
    """Every trip that was given, with the results of those in `rows`."""
    table = trips.table
    id_columns = {role: table.find(role) for role in ("trip_id", "logger_id", "person_id")}
    roles = {table.header[column]: role for role, column in id_columns.items() if column is not None}
    frame = as_frame(table, list(id_columns.values())).rename(columns=roles)
    flags = pd.Series(high_risk, index=rows).reindex(frame.index)
    if np.isfinite(high_risk).all():
        flags[trips.left_out == "not outdoor"] = 0
    return frame.assign(
        cluster=pd.Series(clusters + 1, index=rows, dtype="Int64"),
        label=pd.Series(labels, index=rows, dtype="str"),
        high_risk=flags.astype("boolean"),
        left_out=pd.array(trips.left_out, dtype="str"),
    )
