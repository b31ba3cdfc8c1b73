"""The matching rule of 2.6.7: which records could be one person, and which are taken to be.

Records are sorted so that each is compared only with its neighbours in age. A graph library would hold every
candidate pair as an object, and has no matching that allows one record from each of several lists.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

_PAIRS_AT_ONCE = 2_000_000
_NOT_EXACT = ("age", "education", "initials", "village")


class Tolerance(NamedTuple):
    age: int
    education: int


class Traits(NamedTuple):
    """The fields of each record as numbers."""

    village: np.ndarray
    exact: np.ndarray
    """One code for all the other fields that must be equal."""
    age: np.ndarray
    education: np.ndarray
    letters: np.ndarray
    """A column for each initial, ascending, and -1 where there are fewer."""

    def rows(self, which: np.ndarray) -> "Traits":
        return Traits(*(values[which] for values in self))


def traits_of(fields: pd.DataFrame) -> Traits:
    def codes(names: list[str]) -> np.ndarray:
        present = [name for name in names if name in fields]
        return fields.groupby(present).ngroup().to_numpy() if present else np.zeros(len(fields), int)

    which, spellings = pd.factorize(fields["initials"] if "initials" in fields else pd.Series([" "] * len(fields)))
    width = max(map(len, spellings))
    letters = np.array([[*map(ord, each), *[-1] * (width - len(each))] for each in spellings])[which]
    age, education = (
        fields[name].to_numpy(float) if name in fields else np.zeros(len(fields)) for name in _NOT_EXACT[:2]
    )
    return Traits(
        codes(["village"]), codes([name for name in fields.columns if name not in _NOT_EXACT]), age, education, letters
    )


def compatible_pairs(traits: Traits, tolerance: Tolerance) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Each pair of records of one village that the rule accepts, once, in batches."""
    record, position = np.nonzero(traits.letters >= 0)
    letter = traits.letters[record, position]
    blocks = pd.DataFrame({"village": traits.village[record], "exact": traits.exact[record], "letter": letter})
    span = np.ptp(traits.age) + tolerance.age + 1
    key = blocks.groupby(list(blocks)).ngroup().to_numpy() * span + traits.age[record]
    order = np.argsort(key, kind="stable")
    record, letter, key = record[order], letter[order], key[order]
    partners = np.searchsorted(key, key + tolerance.age, side="right") - np.arange(len(key)) - 1
    batch = np.cumsum(partners) // _PAIRS_AT_ONCE
    for rows in np.split(np.arange(len(key)), np.flatnonzero(np.diff(batch)) + 1):
        left = np.repeat(rows, partners[rows])
        right = left + 1 + np.arange(len(left)) - np.repeat(np.cumsum(partners[rows]) - partners[rows], partners[rows])
        one, other = record[left], record[right]
        fits = ~(np.abs(traits.education[one] - traits.education[other]) > tolerance.education)
        # A pair that shares two initials is met twice, and counts under the first.
        for own in traits.letters.T[:-1]:
            earlier = np.flatnonzero(fits & (own[one] >= 0) & (own[one] < letter[left]))
            fits[earlier] = ~(traits.letters[other[earlier]] == own[one[earlier], None]).any(axis=1)
        yield one[fits], other[fits]


class Matching(NamedTuple):
    person: np.ndarray
    """Numbered from 0."""
    joins: int
    tied: int
    """The joins that had an equally good rival."""


def match(traits: Traits, lists: np.ndarray, pairs: np.ndarray, seed: int) -> Matching:
    """Join the closest pairs first, never giving a person two records of one list. `pairs` has two rows."""
    one, other = pairs[:, lists[pairs[0]] != lists[pairs[1]]]
    apart = np.abs(traits.education[one] - traits.education[other])
    # Unknown education is no exact match, and no disagreement either.
    distance = np.abs(traits.age[one] - traits.age[other]) + np.nan_to_num(apart, nan=0.5)
    offers = pd.DataFrame(
        {"record": np.r_[one, other], "list": lists[np.r_[other, one]], "distance": np.tile(distance, 2)}
    )
    rivalled = offers.duplicated(keep=False).to_numpy().reshape(2, -1).max(axis=0, initial=False)
    order = np.lexsort((np.random.default_rng(seed).random(len(one)), distance))
    parent, held, joins, tied = list(range(len(lists))), (1 << lists).tolist(), 0, 0
    for first, second, has_rival in zip(
        one[order].tolist(), other[order].tolist(), rivalled[order].tolist(), strict=True
    ):
        while parent[first] != first:
            first = parent[first]
        while parent[second] != second:
            second = parent[second]
        if not held[first] & held[second]:
            parent[second], held[first] = first, held[first] | held[second]
            joins, tied = joins + 1, tied + has_rival
    root = np.array(parent)
    while (root != root[root]).any():
        root = root[root]
    return Matching(pd.factorize(root)[0], joins, tied)
