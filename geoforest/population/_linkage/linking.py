"""One linkage of one set of records: the people, and their population by the rule and corrected."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from geoforest._core.errors import InputError
from geoforest.population._capture.independent import independent_size
from geoforest.population._linkage.chance import corrected_size, pair_table
from geoforest.population._linkage.correction import Correction, can_correct, correct
from geoforest.population._linkage.matching import Matching, Tolerance, Traits, compatible_pairs, match, traits_of
from geoforest.population._linkage.options import LinkOptions
from geoforest.population._linkage.records import Records
from geoforest.population._shared.estimates import Estimate

_MOST_PAIRS = 20_000_000


class Linked(NamedTuple):
    """The outcome of one linkage."""

    matching: Matching
    counts: np.ndarray
    """The people with each capture history."""
    sizes: dict[str, Estimate]
    """By method: "rule" and "corrected", or "ids" alone."""
    chance: pd.DataFrame | None = None
    """The chance matches of each two lists, as measured between villages. None with ids."""
    correction: Correction | None = None
    """None unless the full correction was made."""


def link(
    records: Records, rows: np.ndarray, tolerance: Tolerance, options: LinkOptions, correction: Correction | None = None
) -> Linked:
    """Link the records that `rows` marks. Give `correction` if it is already known for them."""
    fields = records.fields[rows]
    lists = records.kept["list"].to_numpy()[rows]
    n_lists = len(records.lists)
    lengths = np.bincount(lists, minlength=n_lists).astype(float)
    confidence = options.confidence

    if options.person_id is not None:
        person, _ = pd.factorize(fields["person_id"])
        counts = _history_counts(person, lists, n_lists)
        size = independent_size(lengths, float(counts.sum()), confidence)
        return Linked(Matching(person), counts, {"ids": size})

    traits = traits_of(fields)
    pairs = _all_compatible_pairs(traits, tolerance, records.name)
    matching = match(traits, lists, pairs, options.seed)
    counts = _history_counts(matching.person, lists, n_lists)
    by_rule = independent_size(lengths, float(counts.sum()), confidence)

    chance = pair_table(traits, lists, n_lists, pairs, tolerance)
    corrected = corrected_size(chance, lengths, confidence)
    has_other_villages = not np.isnan(corrected.ci_low)
    if options.correction == "full" and has_other_villages and can_correct(fields):
        if correction is None:
            correction = correct(fields, lists, tolerance, confidence)
        corrected = correction.size
    return Linked(matching, counts, {"rule": by_rule, "corrected": corrected}, chance, correction)


def _all_compatible_pairs(traits: Traits, tolerance: Tolerance, name: str) -> np.ndarray:
    """Two rows of record numbers. Stops before the pairs fill the memory."""
    batches = []
    n_pairs = 0
    for one, other in compatible_pairs(traits, tolerance):
        n_pairs += len(one)
        if n_pairs > _MOST_PAIRS:
            raise InputError(
                f"{name}: over {_MOST_PAIRS:,} pairs of records agree, so the fields tell nobody apart. "
                "Add some to --fields, or lower the tolerances."
            )
        batches.append(np.array([one, other]))
    return np.hstack(batches)


def _history_counts(person: np.ndarray, lists: np.ndarray, n_lists: int) -> np.ndarray:
    """Each record adds the bit of its list to its person's history. Then the people with each history are counted."""
    bit_values = 2 ** (n_lists - 1 - lists)
    history = np.bincount(person, bit_values).astype(int)
    return np.bincount(history, minlength=2**n_lists)[1:]
