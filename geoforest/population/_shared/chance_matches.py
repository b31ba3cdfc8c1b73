"""How the capture job knows that its histories come from the matching rule, and so hold chance matches.

In memory the table carries a mark. On disk the linkage.json beside it says how it was made.
"""

import json
import os
from collections.abc import Collection

import pandas as pd

from geoforest._core.inputs import TableInput
from geoforest.io.paths import split_part

_MARK = "holds_chance_matches"


def mark_chance_matches(histories: pd.DataFrame) -> None:
    """Mark histories that the matching rule made. pandas keeps the mark on copies and selections."""
    histories.attrs[_MARK] = True


def holds_chance_matches(source: TableInput, lists: Collection[str], seen: float) -> bool:
    """Whether the matching rule made this table, which was found to hold `seen` people on these `lists`."""
    if isinstance(source, pd.DataFrame):
        return bool(source.attrs.get(_MARK))
    if not isinstance(source, str | os.PathLike):
        return False
    path, _ = split_part(source)
    try:
        linkage = json.loads(path.with_name("linkage.json").read_bytes())
        by_rule = linkage["method"] == "rule"
        has_same_lists = set(lists) <= set(linkage["lists"])
        has_same_people = linkage["people"] == seen
    except (OSError, ValueError, KeyError, TypeError):
        return False
    # A copy under another name is known by its number of people, and an edited file by its name.
    return by_rule and has_same_lists and (has_same_people or path.name == "histories.csv")
