"""Checks that the lists write each field in the same way. If they do not, true matches are lost in silence."""

import itertools

import pandas as pd
from scipy.sparse.csgraph import connected_components

from geoforest._core.errors import InputError, some, warn

_FEW_TO_JUDGE = 20
_NUMERIC_FIELDS = ("age", "education")
# Each list may well have villages and names that the others lack.
_FIELDS_WITH_MANY_VALUES = ("village", "initials", "name")


def check_codings(fields: pd.DataFrame, list_names: pd.Series, name: str) -> None:
    """Compare the values of each text field between the lists. `name` is the tables', for messages."""
    lengths = list_names.value_counts().sort_index()
    for field in sorted(set(fields.columns) - set(_NUMERIC_FIELDS)):
        values = pd.DataFrame({"list": list_names, "value": fields[field]})
        if field == "initials":
            values["value"] = values["value"].map(list)
            values = values.explode("value")
        counts = values.value_counts().unstack(fill_value=0).sort_index().sort_index(axis=1)
        _refuse_separate_codings(counts, lengths, field, name)
        if field not in _FIELDS_WITH_MANY_VALUES:
            _doubt_other_words(counts, field, name)


def _refuse_separate_codings(counts: pd.DataFrame, lengths: pd.Series, field: str, name: str) -> None:
    """Sex as 1 and 2 on some lists and as M and F on the others matches nobody. `counts` is lists by values."""
    is_used = counts.to_numpy() > 0
    n_groups, group_of_list = connected_components(is_used @ is_used.T, directed=False)
    if n_groups == 1:
        return
    for group in range(n_groups):
        in_group = group_of_list == group
        if lengths[in_group].sum() < _FEW_TO_JUDGE:
            continue
        here = some(counts.columns[is_used[in_group].any(axis=0)], 4)
        there = some(counts.columns[is_used[~in_group].any(axis=0)], 4)
        raise InputError(
            f"{name}: no {field} of the list {some(map(repr, lengths.index[in_group]))} ({here}) is on another "
            f"list ({there}). Write it the same way on all, or leave it out of --fields."
        )


def _doubt_other_words(counts: pd.DataFrame, field: str, name: str) -> None:
    """Warn of two lists that each have a common value which the other lacks, such as F and W."""
    is_common = counts >= _FEW_TO_JUDGE
    is_absent = counts == 0
    for one, other in itertools.combinations(counts.index, 2):
        here = counts.columns[is_common.loc[one] & is_absent.loc[other]]
        there = counts.columns[is_common.loc[other] & is_absent.loc[one]]
        if len(here) and len(there):
            warn(
                f"{name}: the list '{one}' has the {field} {some(here, 4)} and '{other}' has {some(there, 4)}, which "
                "never match. If they mean the same, write them the same way: the size is too large until then."
            )
            return
