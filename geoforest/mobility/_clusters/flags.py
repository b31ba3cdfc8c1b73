"""Which trips are high risk, and how well the clusters keep the kinds of trip apart."""

import numpy as np
import pandas as pd

from geoforest.mobility._clusters.tree import means_by

FLAG_NEEDS = ("forest_share", "overnight", "twilight")


def high_risk_flags(figures: pd.DataFrame, clusters: np.ndarray, forest_share: float) -> np.ndarray:
    """1 for a trip in a forest cluster that is overnight or at twilight, or else 0. NaN if a feature is lacking."""
    if any(name not in figures for name in FLAG_NEEDS):
        return np.full(len(figures), np.nan)
    is_forest_cluster = means_by(clusters, figures["forest_share"].to_numpy()) >= forest_share
    in_biting_hours = (figures["overnight"].to_numpy() == 1) | (figures["twilight"].to_numpy() == 1)
    return (is_forest_cluster[clusters] & in_biting_hours).astype(float)


def agreement(figures: pd.DataFrame, clusters: np.ndarray, forest_share: float) -> float:
    """The share of trips that are like their cluster, both in being forest trips and in being overnight."""
    agrees = np.ones(len(clusters), bool)
    for name, threshold in (("forest_share", forest_share), ("overnight", 0.5)):
        if name in figures:
            values = figures[name].to_numpy()
            cluster_is_above = means_by(clusters, values) >= threshold
            agrees &= (values >= threshold) == cluster_is_above[clusters]
    return float(agrees.mean())
