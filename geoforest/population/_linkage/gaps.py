"""Pairs of records counted by how far apart their ages and schooling are, beyond what strangers would give.

Within a village and sex, two strangers share an initial as often whether their ages are close or far apart. So the
pairs whose names differ show how many pairs with the same name to expect at each gap, whatever is common in that
village. What is left over is the same person twice.
"""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from geoforest.population._linkage.matching import traits_of

LAST_GAP = 21
"""Age gaps of this many years or more are counted together."""
SAME, NEAR, FAR, UNKNOWN = range(4)
"""How two records compare in schooling. NEAR is within the tolerance."""
SHAPE = (LAST_GAP + 1, 4)
_PAIRS_AT_ONCE = 1_000_000
# Added to the frequency of a name, so that a rare or misspelt one does not outweigh the rest.
_RARITY_FLOOR = 0.03
# The frequency of a name in a village is drawn towards that in all villages, as if by this many records.
_PRIOR_RECORDS = 60
# A record that meets this many others has half of the noise taken out that its own name causes.
_PRIOR_MEETINGS = 30
# A record with this many partners has half of its chance pairs judged from them alone.
_PRIOR_PARTNERS = 1.5
# Other villages are compared with each village until this many, or until that would take more pairs than this.
_MOST_OTHER_VILLAGES = 8
_MOST_CONTROL_PAIRS = 1_500_000


class Gaps(NamedTuple):
    """Each is a table with a row for each age gap, and a column for each class of schooling."""

    excess: np.ndarray
    """The pairs with the same name, less those expected of strangers. Rare names weigh more."""
    chance: np.ndarray
    """The pairs that were expected of strangers."""
    squares: np.ndarray
    """The sum of each pair's squared part in `excess`, which measures its noise."""
    strangers: np.ndarray
    """The pairs whose names differ, weighted so that every record counts alike."""


class _Side(NamedTuple):
    """Records, and the group in which each meets those of the other side."""

    rows: np.ndarray
    group: np.ndarray


def _meetings(own: _Side, other: _Side) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Each record of `own` with each of its group in `other`, in batches that keep one record's pairs together."""
    order = np.argsort(other.group, kind="stable")
    first = np.searchsorted(other.group[order], own.group, side="left")
    partners = np.searchsorted(other.group[order], own.group, side="right") - first
    batch = np.cumsum(partners) // _PAIRS_AT_ONCE
    for part in np.split(np.arange(len(batch)), np.flatnonzero(np.diff(batch)) + 1):
        counts = partners[part]
        skipped = np.repeat(first[part] - (np.cumsum(counts) - counts), counts)
        one = np.repeat(own.rows[part], counts)
        two = other.rows[order[np.arange(len(one)) + skipped]]
        yield one[one != two], two[one != two]


class GapCounter:
    """Counts the pairs that may be one person, and three kinds of pair that cannot be."""

    def __init__(self, fields: pd.DataFrame, lists: np.ndarray, education_tolerance: int) -> None:
        traits = traits_of(fields.drop(columns=["sex", "name"], errors="ignore"))
        self._traits = traits
        self._lists = lists
        self._education_tolerance = education_tolerance
        self._letters = np.ascontiguousarray(traits.letters.T)
        self._name = _codes(fields, "name")
        self._sex = _codes(fields, "sex")
        self._n_villages = traits.village.max() + 1
        self._rows = [np.flatnonzero(lists == number) for number in range(lists.max() + 1)]
        self._group = self._groups(traits.village, self._sex)
        # Each record is set against the longer list, where it meets more strangers.
        by_length = sorted(range(len(self._rows)), key=lambda number: len(self._rows[number]))
        self._list_pairs = list(itertools.combinations(by_length, 2))
        self._weights = [self._rarity(number) for number in range(len(self._rows))]

    def candidates(self) -> Gaps:
        """Pairs from two lists, of one village and sex."""
        return self._count(self._list_pairs, [self._group])

    def other_villages(self) -> Gaps:
        """Each village against some others, one at a time. An excess shows names that go with age everywhere."""
        sizes = np.bincount(self._group)
        affordable = _MOST_CONTROL_PAIRS // max(int(sizes @ sizes) // 2, 1)
        shifts = range(1, min(self._n_villages - 1, _MOST_OTHER_VILLAGES, max(affordable, 1)) + 1)
        villages = [(self._traits.village + shift) % self._n_villages for shift in shifts]
        return self._count(self._list_pairs, [self._groups(village, self._sex) for village in villages])

    def other_sex(self) -> Gaps:
        """Pairs from two lists, of one village and different sex."""
        if not self._sex.any():
            return self._count([], [])
        commonest, second = np.argsort(-np.bincount(self._sex), kind="stable")[:2]
        other = np.where(self._sex == commonest, second, commonest)
        return self._count(self._list_pairs, [self._groups(self._traits.village, other)])

    def same_list(self) -> Gaps:
        """Pairs from one list, of one village and sex."""
        twice = self._count([(number, number) for number in range(len(self._rows))], [self._group])
        return Gaps(*(table / 2 for table in twice))

    def weight_spread(self) -> float:
        """The variance of the weights that true pairs carry. Their mean is 1."""
        spreads = [self._weights[other][self._rows[own]].var() for own, other in self._list_pairs]
        products = [len(self._rows[own]) * len(self._rows[other]) for own, other in self._list_pairs]
        return float(np.average(spreads, weights=products))

    def _groups(self, village: np.ndarray, sex: np.ndarray) -> np.ndarray:
        return (self._traits.exact * self._n_villages + village) * (self._sex.max() + 1) + sex

    def _same_name(self, one: np.ndarray, two: np.ndarray) -> np.ndarray:
        shared = np.zeros(len(one), bool)
        theirs = [letters[two] for letters in self._letters]
        for letters in self._letters:
            mine = letters[one]
            for letter in theirs:
                shared |= (mine == letter) & (mine >= 0)
        return shared & (self._name[one] == self._name[two])

    def _cells(self, one: np.ndarray, two: np.ndarray) -> np.ndarray:
        gap = np.minimum(np.abs(self._traits.age[one] - self._traits.age[two]), LAST_GAP).astype(int)
        apart = np.abs(self._traits.education[one] - self._traits.education[two])
        schooling = SAME + (apart > 0) + (apart > self._education_tolerance) + UNKNOWN * np.isnan(apart)
        return gap * SHAPE[1] + schooling

    def _rarity(self, against: int) -> np.ndarray:
        """A weight for each record that meets the list `against`, larger where its name is rare in its village.

        That list is not consulted, or a record would weigh less for being on it. Age, schooling and the size of a
        village would tell more, but they also decide who gets on a list, so weighting by them would bias the size.
        For the same reason the weights average 1 in each village and sex of each list.
        """
        record, position = np.nonzero(self._traits.letters >= 0)
        held = pd.DataFrame({"letter": self._traits.letters[record, position], "name": self._name[record]})
        held["group"] = self._group[record]
        held["consulted"] = self._lists[record] != against
        everywhere = held.groupby(["letter", "name"])["consulted"].transform("size") / len(held)
        namesakes = held.groupby(["letter", "name", "group"])["consulted"].transform("sum") - held["consulted"]
        neighbours = held.groupby("group")["consulted"].transform("sum") - held["consulted"]
        frequency = (namesakes + _PRIOR_RECORDS * everywhere) / (neighbours + _PRIOR_RECORDS)
        weights = pd.Series(1 / (np.bincount(record, frequency, len(self._lists)) + _RARITY_FLOOR))
        return (weights / weights.groupby([self._lists, self._group]).transform("mean")).to_numpy()

    def _count(self, list_pairs: list[tuple[int, int]], groupings: list[np.ndarray]) -> Gaps:
        """`groupings` place the records of the first list of each pair. Those of the second keep their own group."""
        totals = np.zeros((len(Gaps._fields), *SHAPE))
        for (own, other), groups in itertools.product(list_pairs, groupings):
            mine = _Side(self._rows[own], groups[self._rows[own]])
            theirs = _Side(self._rows[other], self._group[self._rows[other]])
            for one, two in _meetings(mine, theirs):
                totals += self._tally(one, two, self._weights[other][one])
        return Gaps(*totals)

    def _tally(self, one: np.ndarray, two: np.ndarray, weights: np.ndarray) -> np.ndarray:
        same = self._same_name(one, two)
        # A record's namesakes are shared out evenly among the others that it meets, to be set against them.
        namesakes = np.bincount(one, same)
        partners = np.bincount(one)
        others = np.maximum(partners - namesakes, 1)
        strangers = weights * ~same / others[one]
        # With few partners that is mostly noise, so a part is left to the baseline that all records share.
        chance = strangers * (namesakes * partners / (partners + _PRIOR_PARTNERS))[one]
        excess = weights * same - chance
        # The same is then done for the second record, as far as it meets enough others. That only removes noise.
        met = np.bincount(two)
        differing = np.maximum(np.bincount(two, ~same), 1)
        left_over = np.bincount(two, excess) / differing * met / (met + _PRIOR_MEETINGS)
        excess -= left_over[two] * ~same
        cells = self._cells(one, two)
        sums = [np.bincount(cells, values, SHAPE[0] * SHAPE[1]) for values in (excess, chance, excess**2, strangers)]
        return np.reshape(sums, (len(sums), *SHAPE))


def _codes(fields: pd.DataFrame, field: str) -> np.ndarray:
    return pd.factorize(fields[field], sort=True)[0] if field in fields else np.zeros(len(fields), int)
