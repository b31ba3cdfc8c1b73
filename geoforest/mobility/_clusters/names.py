"""Table 3.4: each cluster's figures, and a name made from them."""

import numpy as np
import pandas as pd

from geoforest.mobility._clusters.options import ClusterOptions

FEATURE_NAMES = {
    "cover_mean_pct": "Mean tree cover (%)",
    "cover_max_pct": "Most tree cover (%)",
    "forest_share": "Share of time in forest",
    "duration_h": "Duration (h)",
    "distance_km": "Distance (km)",
    "max_speed_kmh": "Top speed (km/h)",
    "n_places": "Places visited",
    "place_share": "Share of time at places",
    "population_per_km2": "People per km2",
    "overnight": "Overnight",
    "twilight": "At twilight",
}
YES_NO = ("overnight", "twilight")
# The figures that may be added to a name, from the most telling on.
_TELLING = {
    "twilight": "{:.0%} at twilight",
    "place_share": "{:.0%} at places",
    "duration_h": "{:.0f} h",
    "distance_km": "{:.1f} km",
    "n_places": "{:.1f} places",
    "cover_mean_pct": "{:.0f}% cover",
    "max_speed_kmh": "up to {:.0f} km/h",
    "population_per_km2": "{:,.0f} people/km2",
}


def describe_clusters(figures: pd.DataFrame, clusters: np.ndarray) -> pd.DataFrame:
    """The mean of each figure, with its quartiles unless it is a yes or no."""
    columns = {}
    for name in figures.columns:
        by_cluster = figures[name].groupby(clusters)
        columns[name] = by_cluster.mean()
        if name not in YES_NO:
            columns[f"{name}_q1"] = by_cluster.quantile(0.25)
            columns[f"{name}_q3"] = by_cluster.quantile(0.75)
    return pd.DataFrame(columns)


def name_clusters(means: pd.DataFrame, spread: pd.Series, options: ClusterOptions) -> list[str]:
    """Such as "overnight forest". Clusters that would share a name add the figure that tells them apart.

    `means` has a row for each cluster, and `spread` is each figure's standard deviation among all trips.
    """
    plain_names = [_plain_name(mean, options) for _, mean in means.iterrows()]
    names = plain_names.copy()
    for shared in set(plain_names):
        alike = [cluster for cluster, name in enumerate(plain_names) if name == shared]
        if len(alike) > 1:
            for cluster, difference in zip(alike, _differences(means.iloc[alike], spread), strict=True):
                names[cluster] = f"{shared} ({difference})"
    return names


def _differences(means: pd.DataFrame, spread: pd.Series) -> list[str]:
    """Words that differ for each of these clusters: the figure in which they are farthest apart, or their numbers."""

    def separation(name: str) -> float:
        """The smallest gap between two clusters, in standard deviations. All gaps above 1 are equally good."""
        return min(np.diff(np.sort(means[name])).min() / spread[name], 1)

    varying = [name for name in _TELLING if spread.get(name, 0) > 0]
    for name in sorted(varying, key=separation, reverse=True):
        words = [_TELLING[name].format(mean) for mean in means[name]]
        if len(set(words)) == len(words):
            return words
    return [f"cluster {cluster + 1}" for cluster in means.index]


def _plain_name(mean: pd.Series, options: ClusterOptions) -> str:
    words = []
    if mean.get("overnight", 0) >= 0.5:
        words.append("overnight")
    elif "duration_h" in mean:
        words.append(_length(mean["duration_h"], options.short_trip_h))
    if "forest_share" in mean:
        words.append("forest" if mean["forest_share"] >= options.forest_cluster_share else "non-forest")
    return " ".join(words) or "trip"


def _length(duration_h: float, short_trip_h: float) -> str:
    if duration_h < short_trip_h:
        return "short"
    return "day" if duration_h < 24 else "long"
