"""Table 3.4: each cluster's figures, and a name made from them."""

import numpy as np
import pandas as pd

from geoforest.mobility._clusters.options import ClusterOptions

FEATURE_NAMES = {
    "cover_mean_pct": "Mean tree cover (%)", "cover_max_pct": "Most tree cover (%)",
    "forest_share": "Share of time in forest", "duration_h": "Duration (h)", "distance_km": "Distance (km)",
    "max_speed_kmh": "Top speed (km/h)", "n_places": "Places visited", "place_share": "Share of time at places",
    "population_per_km2": "People per km2", "overnight": "Overnight", "twilight": "At twilight",
}  # fmt: skip
YES_NO = ("overnight", "twilight")
_TELLING = {
    "twilight": "{:.0%} at twilight", "place_share": "{:.0%} at places", "duration_h": "{:.0f} h",
    "distance_km": "{:.1f} km", "n_places": "{:.1f} places", "cover_mean_pct": "{:.0f}% cover",
    "max_speed_kmh": "up to {:.0f} km/h", "population_per_km2": "{:,.0f} people/km2",
}  # fmt: skip


def describe_clusters(figures: pd.DataFrame, clusters: np.ndarray) -> pd.DataFrame:
    """The mean of each figure, with its quartiles unless it is a yes or no."""
    groups, columns = figures.groupby(clusters), {}
    for name in figures:
        columns[name] = groups[name].mean()
        if name not in YES_NO:
            columns |= {f"{name}_q1": groups[name].quantile(0.25), f"{name}_q3": groups[name].quantile(0.75)}
    return pd.DataFrame(columns)


def name_clusters(means: pd.DataFrame, spread: pd.Series, options: ClusterOptions) -> list[str]:
    """Such as "overnight forest". Clusters that would share a name add the figure that tells them apart."""
    names = pd.Series([_name(row, options) for _, row in means.iterrows()], means.index)
    telling = [name for name in _TELLING if spread.get(name, 0) > 0]
    for name, alike in names.groupby(names).groups.items():
        if len(alike) > 1:
            nearest = {each: np.diff(np.sort(means.loc[alike, each])).min() / spread[each] for each in telling}
            shown = (
                means.loc[alike, each].map(_TELLING[each].format)
                for each in sorted(nearest, key=lambda each: -min(nearest[each], 1))
            )
            apart = next((each for each in shown if each.is_unique), [f"cluster {number + 1}" for number in alike])
            names[alike] = [f"{name} ({each})" for each in apart]
    return names.tolist()


def _name(mean: pd.Series, options: ClusterOptions) -> str:
    words = []
    if mean.get("overnight", 0) >= 0.5:
        words.append("overnight")
    elif "duration_h" in mean:
        words.append(
            "short" if mean["duration_h"] < options.short_trip_h else "day" if mean["duration_h"] < 24 else "long"
        )
    if "forest_share" in mean:
        words.append("forest" if mean["forest_share"] >= options.forest_cluster_share else "non-forest")
    return " ".join(words) or "trip"
