"""Chance matches. Records of different villages are different people, so they show how often strangers agree."""

import itertools
from collections.abc import Iterable

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.special import ndtri

from geoforest.population._independent import Size
from geoforest.population._matching import Tolerance, Traits, compatible_pairs


def _agreeing(batches: Iterable[Iterable[np.ndarray]], by_list: np.ndarray) -> np.ndarray:
    """For each row, the records of each list that agree with it, its own included."""
    total = by_list.astype(float)
    for one, other in batches:
        graph = coo_array((np.ones(len(one)), (one, other)), shape=(len(by_list),) * 2)
        total += graph @ by_list + graph.T @ by_list
    return total


def pair_table(
    traits: Traits, lists: np.ndarray, n_lists: int, pairs: np.ndarray, tolerance: Tolerance
) -> pd.DataFrame:
    """For each two lists: the compatible pairs within villages, those expected by chance, and the true overlap."""
    member = np.eye(n_lists)[lists]
    within = _agreeing([pairs], member)
    # Records that are alike but for their village are compared once for all.
    columns = np.column_stack([traits.exact, traits.age, np.nan_to_num(traits.education, nan=-1), traits.letters])
    _, first, kind = np.unique(columns, axis=0, return_index=True, return_inverse=True)
    kinds = traits.rows(first)._replace(village=np.zeros(len(first), int))
    of_kind = np.zeros((len(first), n_lists))
    np.add.at(of_kind, (kind, lists), 1)
    across = _agreeing(compatible_pairs(kinds, tolerance), of_kind)[kind] - within
    in_village = np.zeros((traits.village.max() + 1, n_lists))
    np.add.at(in_village, (traits.village, lists), 1)
    lengths, near = member.sum(axis=0), in_village[traits.village]
    far, rows = lengths - near, []
    for i, j in itertools.combinations(range(n_lists), 2):
        candidates, strangers = near[lists == i, j].sum(), across[lists == i, j].sum()
        compatible, others = within[lists == i, j].sum(), far[lists == i, j].sum()
        rate = strangers / others if others else np.nan
        # Common traits agree more often, so each record is given its own rate. That removes most of the noise.
        expected = -rate * candidates
        for own, other in ((lists == i, j), (lists == j, i)):
            rates = np.where(far[own, other] > 0, across[own, other] / np.maximum(far[own, other], 1), rate)
            expected += near[own, other] @ rates
        expected = np.maximum(expected, 0)
        overlap = (compatible - expected) / (1 - rate) if rate < 1 else np.nan
        rows.append((i, j, lengths[i], lengths[j], candidates, compatible, rate, expected, overlap, strangers))
    names = ["a", "b", "n_a", "n_b", "same_village_pairs", "compatible_pairs", "chance_rate", "chance_pairs", "overlap"]
    return pd.DataFrame(rows, columns=[*names, "strangers"])


def corrected_size(table: pd.DataFrame, lengths: np.ndarray, confidence: float) -> Size:
    """Petersen's estimate pooled over the pairs of lists, from the overlap that chance does not explain.

    The interval holds the overlaps that a score test would not reject, given the noise of true and chance pairs.
    """
    overlap, products = table["overlap"].sum(skipna=False), table["n_a"] * table["n_b"]
    if np.isnan(overlap):
        return Size(*[np.nan] * 4)
    chance, scale = table["chance_pairs"], (1 - table["chance_rate"]) ** -2
    # Somebody on two lists meets a stranger twice, so chance pairs come in clumps.
    clumping = (1 + 2 * max(overlap, 0) / lengths.sum()) ** min(len(lengths) - 2, 2)
    noise = np.sum(scale * (chance * clumping + chance**2 / np.maximum(table["strangers"], 1)))
    size = max(products.sum() / overlap, lengths.max()) if overlap > 0 else np.inf
    thinning = np.average((1 - table["n_a"] / size) * (1 - table["n_b"] / size), weights=products)
    z = ndtri((1 + confidence) / 2)
    middle = max(overlap, 0) + z**2 * thinning / 2
    half = z * np.sqrt(noise + thinning * max(overlap, 0) + (z * thinning / 2) ** 2)
    low = max(products.sum() / (middle + half), lengths.max())
    if overlap <= 0:
        return Size(np.nan, np.nan, low, np.nan)
    high = max(products.sum() / (middle - half), size) if middle > half else np.inf
    return Size(size, size * np.sqrt(noise + thinning * overlap) / overlap, low, high)
