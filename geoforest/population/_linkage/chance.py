"""Chance matches. Records of different villages are different people, so they show how often strangers agree.

This takes all villages to be alike. correction.py does not, and gives the size wherever it has ages and names.
"""

import itertools
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import coo_array

from geoforest.population._linkage.matching import Tolerance, Traits, compatible_pairs
from geoforest.population._shared.estimates import NO_ESTIMATE, Estimate, normal_quantile

WORKING_COLUMNS = ["a", "b", "noise", "spread"]
"""Those of `pair_table` that the user does not see."""
# Added to each initial's frequency, as a share of the mean, so that no misspelt one outweighs the rest.
_RARITY_FLOOR = 0.2


def _agreeing(batches: Iterable[Iterable[np.ndarray]], by_list: np.ndarray) -> np.ndarray:
    """For each row, the records of each list that agree with it, its own included.

    `batches` hold the pairs of rows that agree, and `by_list` how many records of each list a row stands for.
    """
    total = by_list.astype(float)
    for one, other in batches:
        graph = coo_array((np.ones(len(one)), (one, other)), shape=(len(by_list), len(by_list)))
        total += graph @ by_list + graph.T @ by_list
    return total


def _sums(group: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The sum of each column within each group."""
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
    """For each record, how many records of a list it could be paired with, and how many of those agree with it."""

    near: np.ndarray
    """Those in its own village."""
    far: np.ndarray
    """Those in other villages."""
    agreeing_near: np.ndarray
    agreeing_far: np.ndarray
    village: np.ndarray
    """The record's own."""

    def of(self, rows: np.ndarray, column: int) -> "_Counts":
        """For some of the records, against one list."""
        return _Counts(
            near=self.near[rows, column],
            far=self.far[rows, column],
            agreeing_near=self.agreeing_near[rows, column],
            agreeing_far=self.agreeing_far[rows, column],
            village=self.village[rows],
        )

    def chance(self, rate: float) -> np.ndarray:
        """The strangers of its own village that each record is expected to agree with.

        Common traits agree more often, so each record is given its own rate. That removes most of the noise. The
        general `rate` serves for a record that meets nobody of another village.
        """
        own_rate = np.divide(self.agreeing_far, self.far, out=np.full(len(self.far), rate), where=self.far > 1e-6)
        return self.near * own_rate


def _counts(traits: Traits, member: np.ndarray, pairs: np.ndarray, tolerance: Tolerance) -> _Counts:
    """The counts have the columns of `member`, which holds what each record adds to each list."""
    agreeing_near = _agreeing([pairs], member)
    # Records that are alike but for their village are of one kind, and are compared once for all.
    columns = np.column_stack([traits.exact, traits.age, np.nan_to_num(traits.education, nan=-1), traits.letters])
    _, first_of_kind, kind = np.unique(columns, axis=0, return_index=True, return_inverse=True)
    kinds = traits.rows(first_of_kind)._replace(village=np.zeros(len(first_of_kind), int))
    agreeing_anywhere = _agreeing(compatible_pairs(kinds, tolerance), _sums(kind, member))[kind]
    near = _sums(traits.village, member)[traits.village]
    return _Counts(
        near=near,
        far=member.sum(axis=0) - near,
        agreeing_near=agreeing_near,
        agreeing_far=agreeing_anywhere - agreeing_near,
        village=traits.village,
    )


class _Overlap(NamedTuple):
    """Between two lists. The fields are columns of `pair_table`."""

    chance_rate: float
    """How often two records of different villages agree."""
    chance_pairs: float
    """The pairs within villages that are expected to agree by chance."""
    overlap: float
    """The people who really are on both lists."""


def _overlap(own: _Counts, weights: np.ndarray, other: _Counts) -> _Overlap:
    """Take the chance pairs off those that agree. `other` counts the records of `own` by their `weights`."""
    rate = weights @ own.agreeing_far / (weights @ own.far) if own.far.any() else np.nan
    villages = np.concatenate([own.village, other.village])

    def without_own_village(mine: np.ndarray, theirs: np.ndarray) -> np.ndarray:
        """For each of the `own` records, the pairs of which neither side is from its village."""
        touching_village = np.bincount(villages, np.concatenate([weights * mine, theirs]))
        return (weights @ mine - touching_village)[own.village]

    # Each list's own rates are measured outside the village, and so must be the rate that their sum counts twice.
    # Otherwise a list that takes different kinds of people in different villages would bias the overlap.
    agreeing = without_own_village(own.agreeing_far, other.agreeing_far)
    strangers = without_own_village(own.far, other.far)
    rate_outside = np.divide(agreeing, strangers, out=np.full(len(weights), rate), where=strangers > 1e-3)
    expected = weights @ (own.chance(rate) - rate_outside * own.near) + other.chance(rate).sum()
    expected = np.maximum(expected, 0)
    # Where everybody agrees with everybody, nothing tells true pairs from chance.
    overlap = (weights @ own.agreeing_near - expected) / (1 - rate) if rate < 1 - 1e-9 else np.nan
    return _Overlap(rate, expected, overlap)


class _Weighted(NamedTuple):
    """The overlap of two lists when the records of one of them are weighted by the rarity of their initials."""

    relative_variance: float
    """To be expected, as a part of that without weights."""
    overlap: float
    noise: float
    """The variance that chance pairs cause."""
    spread: float
    """The variance of the weights."""


def _weighted(own: _Counts, rarity: np.ndarray, other: _Counts, plain: _Overlap, true_partners: float) -> _Weighted:
    """Move the weights from 1 towards `rarity`, as far as that lowers the variance to expect.

    `other` counts the records of `own` by their rarity. `true_partners` is what one record can expect to have.
    """
    chance = own.chance(plain.chance_rate)
    variance = chance + true_partners
    full_step = rarity - 1
    part = np.clip(-(variance @ full_step) / (variance @ full_step**2 + 1e-9), 0, 1)
    squared_weights = (1 + part * full_step) ** 2
    fully_weighted = _overlap(own, rarity, other).overlap
    noise_factor = chance @ squared_weights / chance.sum() if chance.any() else 1
    return _Weighted(
        relative_variance=variance @ squared_weights / variance.sum(),
        overlap=plain.overlap + part * (fully_weighted - plain.overlap),
        noise=plain.chance_pairs * noise_factor,
        spread=squared_weights.mean() - 1,
    )


def pair_table(
    traits: Traits, lists: np.ndarray, n_lists: int, pairs: np.ndarray, tolerance: Tolerance
) -> pd.DataFrame:
    """For each two lists: the compatible pairs within villages, those expected by chance, and the true overlap.

    `weighted_overlap` estimates the same overlap with less noise, since agreement on a rare initial is seldom chance.
    """
    member = np.eye(n_lists)[lists]
    lengths = member.sum(axis=0)
    rarity = _rarity(traits, lists)
    # The first n_lists columns count each list's records, and the next n_lists count them by their rarity.
    counts = _counts(traits, np.hstack([member, member * rarity[:, None]]), pairs, tolerance)

    rows = []
    plain_overlaps = {}
    agreeing_strangers = []
    for a, b in itertools.combinations(range(n_lists), 2):
        own = counts.of(lists == a, b)
        plain = _overlap(own, np.ones(len(own.near)), counts.of(lists == b, a))
        plain_overlaps[a, b] = plain
        agreeing_strangers.append(counts.of(lists == b, a).agreeing_far.sum())
        rows.append(
            {
                "a": a,
                "b": b,
                "n_a": lengths[a],
                "n_b": lengths[b],
                "same_village_pairs": own.near.sum(),
                "compatible_pairs": own.agreeing_near.sum(),
                **plain._asdict(),
            }
        )
    table = pd.DataFrame(rows)
    total_overlap = table["overlap"].sum()
    true_pair_rate = max(total_overlap, 1) / (table["n_a"] @ table["n_b"])

    def weighting(one: int, other: int, plain: _Overlap) -> _Weighted:
        own = counts.of(lists == one, other)
        theirs = counts.of(lists == other, n_lists + one)
        return _weighted(own, rarity[lists == one], theirs, plain, true_partners=true_pair_rate * lengths[other])

    # Either list's records can carry the weights. The lower variance decides.
    best = [min(weighting(a, b, plain), weighting(b, a, plain)) for (a, b), plain in plain_overlaps.items()]
    table["weighted_overlap"] = [each.overlap for each in best]
    table["spread"] = [each.spread for each in best]

    # Somebody on two lists meets a stranger twice, so chance pairs come in clumps.
    clumping = (1 + 2 * max(total_overlap, 0) / lengths.sum()) ** min(n_lists - 2, 2)
    # The chance rate is itself measured with error.
    from_rate = table["chance_pairs"].to_numpy() / np.maximum(agreeing_strangers, 1)
    noise = np.array([each.noise for each in best])
    table["noise"] = noise * (clumping + from_rate) / (1 - table["chance_rate"]) ** 2
    return table


def corrected_size(table: pd.DataFrame, lengths: np.ndarray, confidence: float) -> Estimate:
    """Petersen's estimate pooled over the pairs of lists, from the overlap that chance does not explain.

    The interval holds the overlaps that a score test would not reject, given the noise of true and chance pairs.
    """
    overlap = table["weighted_overlap"].sum(skipna=False)
    if np.isnan(overlap):
        return NO_ESTIMATE
    products = table["n_a"] * table["n_b"]
    noise = table["noise"].sum()
    size = max(products.sum() / overlap, lengths.max()) if overlap > 0 else np.inf
    # The variance that each true pair adds. It is below 1 where the lists hold much of the population.
    on_neither = (1 - table["n_a"] / size) * (1 - table["n_b"] / size)
    thinning = np.average(on_neither + table["spread"], weights=products)

    z = normal_quantile(confidence)
    middle = max(overlap, 0) + z**2 * thinning / 2
    half_width = z * np.sqrt(noise + thinning * max(overlap, 0) + (z * thinning / 2) ** 2)
    low = max(products.sum() / (middle + half_width), lengths.max())
    if overlap <= 0:
        return Estimate(np.nan, np.nan, low, np.nan)
    high = max(products.sum() / (middle - half_width), size) if middle > half_width else np.inf
    se = size * np.sqrt(noise + thinning * overlap) / overlap
    return Estimate(size, se, low, high)
