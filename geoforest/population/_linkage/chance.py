"""Chance matches. Records of different villages are different people, so they show how often strangers agree.

This takes all villages to be alike. `_correction` does not, and gives the size wherever it has ages and names.
"""

import itertools
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.special import ndtri

from geoforest.population._capture.independent import Size
from geoforest.population._linkage.matching import Tolerance, Traits, compatible_pairs

WORKING_COLUMNS = ["a", "b", "noise", "spread"]
# Added to each initial's frequency, as a share of the mean, so that no misspelt one outweighs the rest.
_RARITY_FLOOR = 0.2


def _agreeing(batches: Iterable[Iterable[np.ndarray]], by_list: np.ndarray) -> np.ndarray:
    """For each row, the records of each list that agree with it, its own included."""
    total = by_list.astype(float)
    for one, other in batches:
        graph = coo_array((np.ones(len(one)), (one, other)), shape=(len(by_list),) * 2)
        total += graph @ by_list + graph.T @ by_list
    return total


def _sums(group: np.ndarray, values: np.ndarray) -> np.ndarray:
    return np.column_stack([np.bincount(group, column) for column in values.T])


def _rarity(traits: Traits, lists: np.ndarray) -> np.ndarray:
    """A weight for each record, larger where its initials are rare in the other villages.

    Age, schooling and the size of a village would tell more, but they also decide who gets on a list, so weighting
    by them would bias the size. For the same reason the weights average 1 in each village and sex of each list.
    """
    record, position = np.nonzero(traits.letters >= 0)
    held = pd.DataFrame({"letter": traits.letters[record, position], "village": traits.village[record]})
    elsewhere = held.groupby("letter").transform("size") - held.groupby(["letter", "village"]).transform("size")
    common = np.bincount(record, elsewhere, len(lists))
    weights = pd.Series(1 / (common + _RARITY_FLOOR * common.mean() + 1))
    return (weights / weights.groupby([lists, traits.village, traits.exact]).transform("mean")).to_numpy()


class _Counts(NamedTuple):
    """For each record, the records of one list: in its village or far from it, and those of each that agree with it."""

    near: np.ndarray
    far: np.ndarray
    within: np.ndarray
    across: np.ndarray
    village: np.ndarray

    def of(self, rows: np.ndarray, column: int) -> "_Counts":
        near, far, within, across = (values[rows, column] for values in self[:-1])
        return _Counts(near, far, within, across, self.village[rows])

    def chance(self, rate: float) -> np.ndarray:
        """Common traits agree more often, so each record is given its own rate. That removes most of the noise."""
        return self.near * np.divide(self.across, self.far, out=np.full(len(self.far), rate), where=self.far > 1e-6)


def _counts(traits: Traits, member: np.ndarray, pairs: np.ndarray, tolerance: Tolerance) -> _Counts:
    within = _agreeing([pairs], member)
    # Records that are alike but for their village are compared once for all.
    columns = np.column_stack([traits.exact, traits.age, np.nan_to_num(traits.education, nan=-1), traits.letters])
    _, first, kind = np.unique(columns, axis=0, return_index=True, return_inverse=True)
    kinds = traits.rows(first)._replace(village=np.zeros(len(first), int))
    across = _agreeing(compatible_pairs(kinds, tolerance), _sums(kind, member))[kind] - within
    near = _sums(traits.village, member)[traits.village]
    return _Counts(near, member.sum(axis=0) - near, within, across, traits.village)


def _overlap(own: _Counts, weights: np.ndarray, other: _Counts) -> tuple[float, float, float]:
    """The chance rate, the chance pairs and the true overlap. `other` counts the records of `own` by their weights."""
    rate = weights @ own.across / (weights @ own.far) if own.far.any() else np.nan
    # Each list's own rates are measured outside the village, and so must be the rate that their sum counts twice.
    # Otherwise a list that takes different kinds of people in different villages would bias the overlap.
    village = np.r_[own.village, other.village]
    agreeing, strangers = (
        (weights @ mine - np.bincount(village, np.r_[weights * mine, theirs]))[own.village]
        for mine, theirs in ((own.across, other.across), (own.far, other.far))
    )
    outside = np.divide(agreeing, strangers, out=np.full(len(weights), rate), where=strangers > 1e-3)
    expected = np.maximum(weights @ (own.chance(rate) - outside * own.near) + other.chance(rate).sum(), 0)
    return rate, expected, (weights @ own.within - expected) / (1 - rate) if rate < 1 - 1e-9 else np.nan


def pair_table(
    traits: Traits, lists: np.ndarray, n_lists: int, pairs: np.ndarray, tolerance: Tolerance
) -> pd.DataFrame:
    """For each two lists: the compatible pairs within villages, those expected by chance, and the true overlap.

    `weighted_overlap` estimates the same overlap with less noise, since agreement on a rare initial is seldom chance.
    """
    member, rarity, rows = np.eye(n_lists)[lists], _rarity(traits, lists), []
    counts = _counts(traits, np.hstack([member, member * rarity[:, None]]), pairs, tolerance)
    lengths, ends = member.sum(axis=0), list(itertools.combinations(range(n_lists), 2))
    for i, j in ends:
        own = counts.of(lists == i, j)
        found = _overlap(own, np.ones(len(own.near)), counts.of(lists == j, i))
        rows.append((i, j, lengths[i], lengths[j], own.near.sum(), own.within.sum(), *found))
    names = ["a", "b", "n_a", "n_b", "same_village_pairs", "compatible_pairs", "chance_rate", "chance_pairs", "overlap"]
    table, weighted = pd.DataFrame(rows, columns=names), []
    recaptured = max(table["overlap"].sum(), 1) / (table["n_a"] @ table["n_b"])
    for (i, j), rate, expected, overlap in zip(ends, *(table[name] for name in names[-3:]), strict=True):
        choices = []
        # Either list's records can carry the weights. The variance to expect decides which, and how far they go.
        for one, other in ((i, j), (j, i)):
            own, full = counts.of(lists == one, other), rarity[lists == one]
            chance = own.chance(rate)
            variance, step = chance + recaptured * lengths[other], full - 1
            part = np.clip(-(variance @ step) / (variance @ step**2 + 1e-9), 0, 1)
            squares = (1 + part * step) ** 2
            fully = _overlap(own, full, counts.of(lists == other, n_lists + one))[2]
            noise = expected * (chance @ squares / chance.sum() if chance.any() else 1)
            choices.append(
                (variance @ squares / variance.sum(), overlap + part * (fully - overlap), noise, squares.mean() - 1)
            )
        weighted.append((*min(choices)[1:], own.across.sum()))
    table["weighted_overlap"], noise, table["spread"], strangers = np.transpose(weighted)
    # Somebody on two lists meets a stranger twice, so chance pairs come in clumps.
    clumping = (1 + 2 * max(table["overlap"].sum(), 0) / lengths.sum()) ** min(n_lists - 2, 2)
    table["noise"] = (
        noise * (clumping + table["chance_pairs"] / np.maximum(strangers, 1)) / (1 - table["chance_rate"]) ** 2
    )
    return table


def corrected_size(table: pd.DataFrame, lengths: np.ndarray, confidence: float) -> Size:
    """Petersen's estimate pooled over the pairs of lists, from the overlap that chance does not explain.

    The interval holds the overlaps that a score test would not reject, given the noise of true and chance pairs.
    """
    overlap, products = table["weighted_overlap"].sum(skipna=False), table["n_a"] * table["n_b"]
    if np.isnan(overlap):
        return Size(*[np.nan] * 4)
    noise = table["noise"].sum()
    size = max(products.sum() / overlap, lengths.max()) if overlap > 0 else np.inf
    thinning = np.average((1 - table["n_a"] / size) * (1 - table["n_b"] / size) + table["spread"], weights=products)
    z = ndtri((1 + confidence) / 2)
    middle = max(overlap, 0) + z**2 * thinning / 2
    half = z * np.sqrt(noise + thinning * max(overlap, 0) + (z * thinning / 2) ** 2)
    low = max(products.sum() / (middle + half), lengths.max())
    if overlap <= 0:
        return Size(np.nan, np.nan, low, np.nan)
    high = max(products.sum() / (middle - half), size) if middle > half else np.inf
    return Size(size, size * np.sqrt(noise + thinning * overlap) / overlap, low, high)
