"""Types of trip, and which trips are high risk."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from geoforest._core.errors import Faults, InputError, TooLittleDataError, counted, some, warn
from geoforest._core.inputs import CrsInput, TableInput
from geoforest._core.parallel import Progress, in_order, silent
from geoforest._core.public import options_from, public
from geoforest.io.limits import MAX_CLUSTERED_TRIPS
from geoforest.io.results.trips import Trips, read_trips
from geoforest.io.tables.answers import read_numbers, read_yes_no
from geoforest.io.tables.frames import as_frame
from geoforest.io.tables.table import Table
from geoforest.mobility._clusters.names import YES_NO, describe_clusters, name_clusters
from geoforest.mobility._clusters.options import TRIP_FEATURES, ClusterOptions
from geoforest.mobility._clusters.result import ClusterResult
from geoforest.mobility._clusters.tree import Tree, best_overlaps, cut, grow_tree, intraclass_correlation, means_by
from geoforest.mobility._trips.results import TripsResult

# Logarithms are of the value plus this, as any of them can be 0.
_LOGGED = {"duration_h": 0.01, "distance_km": 0.01, "max_speed_kmh": 0.01, "population_per_km2": 1.0}
_FLAG_NEEDS = ("forest_share", "overnight", "twilight")
_OWN_COLUMNS = (
    "cluster", "label", "trips", "share", "people", "high_risk_share", "stability",
    "component", "variance_share", "kept", "component_1", "component_2",
)  # fmt: skip
_FEWEST_TO_SUGGEST = 4
_PURE_ENOUGH, _NEARLY_BEST = 0.95, 0.02
_STABLE_JACCARD = 0.6
_SILHOUETTE_ROWS = 2000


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

    Parameters
    ----------
    trips
        The result of `find_trips`, its table, or trips.csv. The flag needs tree cover among the trips' features.
    k
        The number of clusters. If not given one is suggested; look at the result's "dendrogram" and "icc" figures
        before you settle on it.
    """
    if isinstance(trips, TripsResult):
        trips = trips.trips
    return prepare_clusters(options_from(ClusterOptions, locals())).run(workers)


@dataclass(frozen=True)
class ClusterJob:
    options: ClusterOptions
    trips: Trips
    rows: np.ndarray
    """The trips to cluster, in order of id so that the table's order does not matter."""
    figures: pd.DataFrame
    """Every known feature of those trips."""
    inputs: pd.DataFrame
    """The features to cluster on, logged where skewed."""

    def run(self, workers: int | None = None, progress: Progress = silent) -> ClusterResult:
        options, figures = self.options, self.figures
        tree = grow_tree(self.inputs.to_numpy(), options.variance_share)
        by_k = self._compare_k(tree)
        k = options.k or _suggest_k(by_k, len(figures))
        clusters, owners = cut(tree.merges, k), pd.factorize(self.trips.owners[self.rows], sort=True)[0]
        high_risk = _high_risk(figures, clusters, options.forest_cluster_share)
        stability, flags_kept = self._stability(clusters, owners, workers, progress)
        profiles = describe_clusters(figures, clusters)
        names = name_clusters(profiles, figures.std(), options)
        table = pd.DataFrame(
            {
                "cluster": np.arange(1, k + 1),
                "label": names,
                "trips": np.bincount(clusters),
                "share": np.bincount(clusters) / len(clusters),
                "people": pd.Series(owners).groupby(clusters).nunique(),
                "high_risk_share": means_by(clusters, high_risk),
                "stability": stability,
            }
        ).join(profiles)
        self._report(table, clusters)
        components = pd.DataFrame(tree.loadings, columns=self.inputs.columns)
        number = np.arange(1, len(components) + 1)
        facts = pd.DataFrame(
            {"component": number, "variance_share": tree.variance_share, "kept": number <= tree.scores.shape[1]}
        )
        drawn = figures.assign(label=np.array(names)[clusters])
        drawn[["component_1", "component_2"]] = np.c_[tree.scores, np.zeros(len(drawn))][:, :2]
        return ClusterResult(
            self._with_clusters(clusters, names, high_risk), table.round(6), by_k.round(6),
            facts.join(components).round(6), options.k is None, flags_kept, tree.merges, drawn,
        )  # fmt: skip

    def _agreement(self, clusters: np.ndarray) -> float:
        """The share of trips that are on the same side as their cluster, both for forest and for overnight."""
        agrees = np.ones(len(clusters), bool)
        for name, line in (("forest_share", self.options.forest_cluster_share), ("overnight", 0.5)):
            if name in self.figures:
                values = self.figures[name].to_numpy()
                agrees &= (values >= line) == (means_by(clusters, values) >= line)[clusters]
        return float(agrees.mean())

    def _compare_k(self, tree: Tree) -> pd.DataFrame:
        from sklearn.metrics import silhouette_score

        n, rows = len(self.inputs), []
        sample = np.linspace(0, n - 1, min(n, _SILHOUETTE_ROWS)).astype(int)
        for k in range(2, min(max(self.options.max_k, self.options.k or 0), n - 1) + 1):
            clusters = cut(tree.merges, k)
            judged = len(set(clusters[sample])) > 1
            rows.append(
                {
                    "k": k,
                    "silhouette": silhouette_score(tree.scores[sample], clusters[sample]) if judged else np.nan,
                    "agreement": self._agreement(clusters),
                    "height": tree.merges[-k, 2],
                    **{
                        f"icc_{name}": intraclass_correlation(values.to_numpy(), clusters)
                        for name, values in self.inputs.items()
                    },
                }
            )
        return pd.DataFrame(
            rows, columns=["k", "silhouette", "agreement", "height", *(f"icc_{name}" for name in self.inputs)]
        )

    def _stability(
        self, clusters: np.ndarray, owners: np.ndarray, workers: int | None, progress: Progress
    ) -> tuple[np.ndarray, float]:
        """Cluster anew for people drawn with replacement: each cluster's mean Jaccard index, and the flags kept."""
        k, n_people = clusters.max() + 1, owners.max() + 1
        rng = np.random.default_rng(self.options.seed)
        draws = list(
            rng.multinomial(n_people, np.full(n_people, 1 / n_people), self.options.resamples * (n_people > 1))
        )
        shares = self.options.variance_share, self.options.forest_cluster_share
        again = partial(_cluster_again, self.inputs.to_numpy(), self.figures, clusters, owners, *shares)
        # Each tree holds every pairwise distance.
        found = in_order(again, draws, 1 if len(clusters) > 5000 else workers, progress, portable=True)
        means = pd.DataFrame(list(found), columns=range(k + 1), dtype=float).mean().to_numpy()
        return means[:-1], float(means[-1])

    def _report(self, table: pd.DataFrame, clusters: np.ndarray) -> None:
        if len(shaky := table[table["stability"] < _STABLE_JACCARD]):
            warn(
                f"The clusters {some(map(repr, shaky['label']))} often dissolve when people are resampled (mean "
                f"Jaccard index under {_STABLE_JACCARD}). Do not read much into them."
            )
        if (agreement := self._agreement(clusters)) < 0.9:
            warn(
                f"{1 - agreement:.0%} of the trips differ from their cluster in being forest or overnight trips, which "
                "blurs the names and the high-risk flag. See icc.csv, and try a larger --k."
            )

    def _with_clusters(self, clusters: np.ndarray, names: list[str], high_risk: np.ndarray) -> pd.DataFrame:
        table, left_out = self.trips.table, self.trips.left_out
        frame = as_frame(table, [table.find(role) for role in ("trip_id", "logger_id", "person_id")])
        frame = frame.rename(
            columns={
                table.header[column]: role
                for role in ("trip_id", "logger_id", "person_id")
                if (column := table.find(role)) is not None
            }
        )
        flags = pd.Series(high_risk, self.rows).reindex(frame.index)
        if np.isfinite(high_risk).all():
            flags[left_out == "not outdoor"] = 0
        return frame.assign(
            cluster=pd.Series(clusters + 1, self.rows, "Int64"),
            label=pd.Series(np.array(names)[clusters], self.rows, "str"),
            high_risk=flags.astype("boolean"),
            left_out=pd.array(left_out, dtype="str"),
        )


def _high_risk(figures: pd.DataFrame, clusters: np.ndarray, forest_share: float) -> np.ndarray:
    if any(name not in figures for name in _FLAG_NEEDS):
        return np.full(len(figures), np.nan)
    in_forest = means_by(clusters, figures["forest_share"].to_numpy()) >= forest_share
    return (in_forest[clusters] & (figures[list(YES_NO)].to_numpy() == 1).any(axis=1)).astype(float)


def _cluster_again(
    inputs: np.ndarray, figures: pd.DataFrame, clusters: np.ndarray, owners: np.ndarray, variance_share: float,
    forest_share: float, times_drawn: np.ndarray,
) -> np.ndarray:  # fmt: skip
    """For one resample of people: each cluster's Jaccard index, and last the share of flags that stay."""
    k, held = clusters.max() + 1, times_drawn[owners] > 0
    if held.sum() < max(k, 2):
        return np.full(k + 1, np.nan)
    others = cut(grow_tree(inputs[held], variance_share, times_drawn[owners][held]).merges, k)
    flags = _high_risk(figures, clusters, forest_share)[held]
    changed = np.abs(_high_risk(figures[held], others, forest_share) - flags).mean()
    return np.r_[best_overlaps(clusters[held], others, k), 1 - changed]


def _suggest_k(by_k: pd.DataFrame, n_trips: int) -> int:
    """The best separated of those that keep forest from non-forest trips, and nights from days."""
    fitting = by_k[by_k["k"] <= n_trips // 2]
    pure = fitting[fitting["agreement"] >= min(_PURE_ENOUGH, fitting["agreement"].max() - _NEARLY_BEST)]
    return int(pure.loc[pure["silhouette"].fillna(-1).idxmax(), "k"])


def prepare_clusters(options: ClusterOptions) -> ClusterJob:
    trips = read_trips(options.trips, TRIP_FEATURES, **options.reading("trips"))
    table, left_out, faults = trips.table, trips.left_out, Faults()
    columns = {name: column for name in (*TRIP_FEATURES, "forest_biting_h") if (column := table.find(name)) is not None}
    chosen = list(dict.fromkeys(options.features)) or [name for name in TRIP_FEATURES if name in columns]
    columns |= {name: faults.attempt(table.column, name, "--features") for name in chosen if name not in columns}
    if taken := [name for name in chosen if name in _OWN_COLUMNS]:
        faults.add(f"--features: the results have their own {some(map(repr, taken))}. Rename that in {table.name}.")
    faults.stop_if_any()
    if not chosen:
        raise InputError(
            f"{table.name}: has none of the features {some(TRIP_FEATURES, 11)}. Give the trips.csv of `gps trips`, or "
            "name your own columns with --features."
        )
    read = {name: faults.attempt(_feature, table, name, column) for name, column in columns.items()}
    faults.stop_if_any()
    figures = pd.DataFrame(read)
    if (observed := table.named("observed_h")) is not None and "duration_h" in figures:
        unseen = read_numbers(table, observed) < options.min_observed_share * figures["duration_h"].to_numpy()
        left_out[(left_out == "") & unseen] = "mostly unobserved"
    if (left_out == "").any():
        figures = figures.drop(columns=figures.columns[figures[left_out == ""].isna().all()])
    needed = [name for name in figures if name in chosen or name in _FLAG_NEEDS]
    left_out[(left_out == "") & figures[needed].isna().any(axis=1)] = "a feature is missing"
    rows = np.flatnonzero(left_out == "")
    rows = rows[np.argsort(trips.ids[rows], kind="stable")]
    figures = figures.iloc[rows].reset_index(drop=True)
    varying = [name for name in chosen if name in figures and figures[name].nunique() > 1]
    _check_enough(trips, figures, varying, options)
    _report_features(table.name, figures, chosen if options.features else list(TRIP_FEATURES), varying)
    inputs = figures[varying].apply(lambda each: np.log(each + _LOGGED[each.name]) if each.name in _LOGGED else each)
    return ClusterJob(options, trips, rows, figures, inputs)


def _feature(table: Table, name: str, column: int) -> np.ndarray:
    values = read_yes_no(table, column) if name in YES_NO else read_numbers(table, column)
    if name in TRIP_FEATURES:
        table.refuse(values < 0, column, "0 or more", "Correct it, or leave it empty.")
    if name in ("forest_share", "place_share"):
        table.refuse(values > 1 + 1e-6, column, "a share from 0 to 1", "Divide percentages by 100.")
    return values


def _check_enough(trips: Trips, figures: pd.DataFrame, varying: list[str], options: ClusterOptions) -> None:
    name, n = trips.table.name, len(figures)
    reasons = pd.Series(trips.left_out).value_counts().drop("", errors="ignore").sort_index()
    others = f" (left out: {', '.join(f'{number:,} {reason}' for reason, number in reasons.items())})" * bool(
        len(reasons)
    )
    if n > MAX_CLUSTERED_TRIPS:
        raise InputError(f"{name}: {n:,} trips are past the limit of {MAX_CLUSTERED_TRIPS:,}. Cluster each area apart.")
    if n < 2:
        raise TooLittleDataError(
            f"{name}: has {counted(n, 'outdoor trip') if n else 'no outdoor trips'} to cluster{others}. Add loggers, "
            "or "
            "check the homes and quality.csv."
        )
    different = len(figures[varying].drop_duplicates()) if varying else 1
    if different < max(options.k or _FEWEST_TO_SUGGEST, 2):
        aim = f"for --k {options.k} clusters" if options.k else "to suggest a number of clusters"
        raise TooLittleDataError(
            f"{name}: {counted(different, 'different outdoor trip')}{others} are too few {aim}. Add trips"
            + (f", or give --k of at most {different}." if different > 1 else ".")
        )
    if len(doubtful := reasons.drop(["not outdoor", "set aside"], errors="ignore")):
        warn(
            f"{name}: {counted(doubtful.sum(), 'outdoor trip')} get no cluster and no flag: "
            f"{', '.join(f'{reason} ({number:,})' for reason, number in doubtful.items())}."
        )


def _report_features(name: str, figures: pd.DataFrame, wanted: list[str], varying: list[str]) -> None:
    if absent := [each for each in wanted if each not in figures]:
        warn(f"{name}: has no {some(absent, 11)}, so the clusters are made from the other features.")
    if alike := [each for each in wanted if each in figures and each not in varying]:
        warn(f"{name}: every trip has the same {some(alike, 11)}, which therefore play no part in the clusters.")
    if lacking := [each for each in _FLAG_NEEDS if each not in figures]:
        warn(f"{name}: without {some(lacking)} the high-risk flag is left empty. Run `gps trips` with --treecover.")
