"""Capture histories, and the design matrices that are made from them.

A history says which lists hold a person. Its number is those yeses and noes read in binary, with the first list as the
highest bit: 101 is 5. Throughout this folder, `counts` holds the people with each history from 1 to 2^t - 1, and
`on_list` has a row for each of those histories and a column for each of the t lists.
"""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd


def histories(n_lists: int) -> np.ndarray:
    """Every history but the empty one, in the order of the counts.

    >>> histories(2).tolist()
    [[0, 1], [1, 0], [1, 1]]
    """
    numbers = np.arange(1, 2**n_lists)
    bits = np.arange(n_lists)[::-1]
    return (numbers[:, None] >> bits) & 1


def number_of_lists(n_histories: int) -> int:
    """The lists that make so many histories, without the empty one."""
    return n_histories.bit_length()


def history_table(lists: Sequence[str], counts: np.ndarray) -> pd.DataFrame:
    """A column for each list, and `count`."""
    values = np.column_stack([histories(len(lists)), counts])
    return pd.DataFrame(values.astype(np.int64), columns=[*lists, "count"])


def interaction_design(terms: Iterable[Sequence[int]], on_list: np.ndarray) -> np.ndarray:
    """The intercept, a column for each list, and one for each term. A term is the positions of the lists it joins."""
    products = [on_list[:, list(term)].prod(axis=1) for term in terms]
    return np.column_stack([np.ones(len(on_list)), on_list, *products])
