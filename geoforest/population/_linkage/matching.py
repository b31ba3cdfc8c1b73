"""The matching rule (the dissertation's 2.6.7): which records could be one person, and which are taken to be.

Records are sorted so that each is compared only with its neighbours in age. A graph library would hold every
candidate pair as an object, and has no matching that allows one record from each of several lists.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

_PAIRS_AT_ONCE = 2_000_000
_NOT_EXACT = ("age", "education", "initials", "village")
_NO_LETTER = -1
# Unknown education is no exact match, and no disagreement either.
_DISTANCE_IF_UNKNOWN = 0.5


class Tolerance(NamedTuple):
    """The years and the levels by which one person's records may differ."""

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
        """The traits of some of the records."""
        return Traits(*(values[which] for values in self))


def traits_of(fields: pd.DataFrame) -> Traits:
    """A field that is not there is the same for all records, and so never keeps two apart."""

    def codes(names: list[str]) -> np.ndarray:
        present = [name for name in names if name in fields]
        return fields.groupby(present).ngroup().to_numpy() if present else np.zeros(len(fields), int)

    def numbers(name: str) -> np.ndarray:
        return fields[name].to_numpy(float) if name in fields else np.zeros(len(fields))

    initials = fields["initials"] if "initials" in fields else pd.Series(" ", index=fields.index)
    return Traits(
        village=codes(["village"]),
        exact=codes([name for name in fields.columns if name not in _NOT_EXACT]),
        age=numbers("age"),
        education=numbers("education"),
        letters=_letter_codes(initials),
    )


def _letter_codes(initials: pd.Series) -> np.ndarray:
    spelling_of_record, spellings = pd.factorize(initials)
    codes = np.full((len(spellings), max(map(len, spellings))), _NO_LETTER)
    for row, spelling in enumerate(spellings):
        codes[row, : len(spelling)] = [ord(letter) for letter in spelling]
    return codes[spelling_of_record]


def compatible_pairs(traits: Traits, tolerance: Tolerance) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Each pair of records of one village that the rule accepts, once, in batches.

    A record has an entry for each of its initials. Entries that agree in village, exact fields and initial form a
    block. They are sorted by block and age, so that the partners of an entry are those that directly follow it.
    """
    record, position = np.nonzero(traits.letters >= 0)
    letter = traits.letters[record, position]
    entries = pd.DataFrame({"village": traits.village[record], "exact": traits.exact[record], "letter": letter})
    block = entries.groupby(["village", "exact", "letter"]).ngroup().to_numpy()
    # Blocks lie so far apart on this scale that no tolerance reaches from one to the next.
    block_width = np.ptp(traits.age) + tolerance.age + 1
    key = block * block_width + traits.age[record]
    order = np.argsort(key, kind="stable")
    record = record[order]
    letter = letter[order]
    key = key[order]

    entry = np.arange(len(key))
    n_partners = np.searchsorted(key, key + tolerance.age, side="right") - entry - 1
    batch_of_entry = np.cumsum(n_partners) // _PAIRS_AT_ONCE
    for batch in np.split(entry, np.flatnonzero(np.diff(batch_of_entry)) + 1):
        left, right = _with_following(batch, n_partners[batch])
        one = record[left]
        other = record[right]
        # Unknown education compares as false, and so is accepted.
        is_too_far = np.abs(traits.education[one] - traits.education[other]) > tolerance.education
        is_accepted = ~is_too_far
        # A pair that shares two initials is met twice, and counts under the first.
        for initial in traits.letters.T[:-1]:
            is_earlier = (initial[one] >= 0) & (initial[one] < letter[left])
            doubted = np.flatnonzero(is_accepted & is_earlier)
            is_shared = (traits.letters[other[doubted]] == initial[one[doubted], None]).any(axis=1)
            is_accepted[doubted] = ~is_shared
        yield one[is_accepted], other[is_accepted]


def _with_following(entries: np.ndarray, n_following: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Pair each entry with so many of those after it.

    >>> [side.tolist() for side in _with_following(np.array([4, 5]), np.array([2, 1]))]
    [[4, 4, 5], [5, 6, 6]]
    """
    left = np.repeat(entries, n_following)
    first_pair = np.cumsum(n_following) - n_following
    step = 1 + np.arange(len(left)) - np.repeat(first_pair, n_following)
    return left, left + step


class Candidates(NamedTuple):
    """The pairs from different lists that the rule accepts."""

    one: np.ndarray
    other: np.ndarray
    distance: np.ndarray
    """Years of age plus levels of education."""


class Matching(NamedTuple):
    """Which records are taken to be one person."""

    person: np.ndarray
    """Each record's, numbered from 0."""
    joins: int = 0
    tied: int = 0
    """The joins that had an equally good rival."""
    candidates: Candidates | None = None
    """None if the people came with their ids."""


def _candidates(traits: Traits, lists: np.ndarray, pairs: np.ndarray) -> Candidates:
    one, other = pairs
    is_across_lists = lists[one] != lists[other]
    one = one[is_across_lists]
    other = other[is_across_lists]
    years = np.abs(traits.age[one] - traits.age[other])
    levels = np.abs(traits.education[one] - traits.education[other])
    return Candidates(one, other, years + np.nan_to_num(levels, nan=_DISTANCE_IF_UNKNOWN))


def _has_equal_rival(candidates: Candidates, lists: np.ndarray) -> np.ndarray:
    """Mark the pairs in which either record has another candidate on the same list, and at the same distance."""
    one, other, distance = candidates
    offers = pd.DataFrame(
        {
            "record": np.concatenate([one, other]),
            "list": lists[np.concatenate([other, one])],
            "distance": np.tile(distance, 2),
        }
    )
    is_repeated = offers.duplicated(keep=False).to_numpy()
    return is_repeated[: len(one)] | is_repeated[len(one) :]


def match(traits: Traits, lists: np.ndarray, pairs: np.ndarray, seed: int) -> Matching:
    """Join the closest pairs first, never giving a person two records of one list. `pairs` has two rows.

    A person is a tree of records (union-find), whose root keeps a bit for each list that the person is on.
    """
    candidates = _candidates(traits, lists, pairs)
    tie_breaker = np.random.default_rng(seed).random(len(candidates.one))
    order = np.lexsort((tie_breaker, candidates.distance))
    # Python's lists are faster than arrays when read one value at a time.
    ones = candidates.one[order].tolist()
    others = candidates.other[order].tolist()
    rivalled = _has_equal_rival(candidates, lists)[order].tolist()

    parent = list(range(len(lists)))
    lists_held = (1 << lists).tolist()
    joins = 0
    tied = 0
    for first, second, has_rival in zip(ones, others, rivalled, strict=True):
        while parent[first] != first:
            first = parent[first]
        while parent[second] != second:
            second = parent[second]
        if lists_held[first] & lists_held[second]:
            continue
        parent[second] = first
        lists_held[first] |= lists_held[second]
        joins += 1
        if has_rival:
            tied += 1

    root = np.array(parent)
    while (root != root[root]).any():
        root = root[root]
    person, _ = pd.factorize(root)
    return Matching(person, joins, tied, candidates)
