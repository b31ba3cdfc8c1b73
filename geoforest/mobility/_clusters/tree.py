"""Complete linkage on principal components, and measures of the clusters that it gives. Arrays only."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.cluster import hierarchy


class Tree(NamedTuple):
    """The principal components of some rows, and the order in which the rows merge into clusters."""

    scores: np.ndarray
    """Each row on the components that are kept."""
    loadings: np.ndarray
    variance_share: np.ndarray
    """These two have a row for every component."""
    merges: np.ndarray
    """scipy's linkage matrix."""


def grow_tree(values: np.ndarray, variance_share: float, repeats: np.ndarray | None = None) -> Tree:
    """`repeats` says how often each row was drawn. Copies would merge at once, so they only weigh in the components."""
    from sklearn.decomposition import PCA

    drawn = values if repeats is None else np.repeat(values, repeats, axis=0)
    mean = drawn.mean(axis=0)
    varies = np.ptp(drawn, axis=0) > 0
    deviation = np.where(varies, drawn.std(axis=0, ddof=1), 1)
    with np.errstate(invalid="ignore"):  # rows that are all alike have no variance to share
        pca = PCA(svd_solver="full").fit((drawn - mean) / deviation)
    shares = np.nan_to_num(pca.explained_variance_ratio_)
    n_needed = int(np.searchsorted(np.cumsum(shares), variance_share - 1e-12)) + 1
    scores = (values - mean) / deviation @ pca.components_[:n_needed].T
    return Tree(scores, pca.components_, shares, hierarchy.linkage(scores, "complete"))


def cut(merges: np.ndarray, k: int) -> np.ndarray:
    """Exactly k clusters, even where heights tie, numbered from 0 by falling size."""
    # With its number in place of its height, no merge ties with another.
    numbered = merges.copy()
    numbered[:, 2] = np.arange(1, len(merges) + 1)
    n_merges_made = len(merges) + 1 - k
    clusters, _ = pd.factorize(hierarchy.fcluster(numbered, n_merges_made + 0.5, "distance"))
    largest_first = np.argsort(-np.bincount(clusters), kind="stable")
    rank = np.argsort(largest_first)
    return rank[clusters]


def means_by(groups: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The mean of the values in each group. Groups are numbered from 0."""
    return np.bincount(groups, values) / np.bincount(groups)


def intraclass_correlation(values: np.ndarray, groups: np.ndarray) -> float:
    """ICC(1) from the one-way analysis of variance, for groups of any sizes numbered from 0.

    >>> round(intraclass_correlation(np.array([1.0, 3, 5, 7]), np.array([0, 0, 1, 1])), 4)  # (16 - 2) / (16 + 2)
    0.7778
    """
    sizes = np.bincount(groups)
    means = means_by(groups, values)
    n = len(values)
    k = len(sizes)
    if k < 2 or n == k or not np.ptp(values):
        return np.nan
    between = sizes @ (means - values.mean()) ** 2 / (k - 1)
    within = ((values - means[groups]) ** 2).sum() / (n - k)
    usual_size = (n - sizes @ sizes / n) / (k - 1)
    return float((between - within) / (between + (usual_size - 1) * within))


def best_overlaps(clusters: np.ndarray, others: np.ndarray, k: int) -> np.ndarray:
    """For each of k clusters its Jaccard index with the most similar of the others; NaN if it has no rows."""
    both = np.zeros((k, others.max() + 1))
    np.add.at(both, (clusters, others), 1)
    either = both.sum(axis=1, keepdims=True) + both.sum(axis=0) - both
    return np.where(both.any(axis=1), (both / either).max(axis=1), np.nan)
