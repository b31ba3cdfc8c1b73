"""Questions with several answers: words with spaces between them, or a column of 0 and 1 for each choice."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from geoforest._core.errors import suggest, warn
from geoforest.io.tables.answers import folded, read_categories, read_yes_no
from geoforest.io.tables.columns import name_key
from geoforest.io.tables.forms import is_export
from geoforest.io.tables.table import Table

_BETWEEN_CHOICES = r"\s*[,;|]\s*|\s+"


def has_chosen(table: Table, question: str, choice: str, asked_by: str, missing: Collection[str]) -> np.ndarray:
    """1 where the choice is among the answers, 0 where it is not, and NaN where there is no answer."""
    columns = _choice_columns(table, question)
    own = columns.get(name_key(choice))
    # reason_forest may be another question, so beside `reason` only a column such as reason/forest is trusted.
    if own is not None and ("/" in table.header[own] or table.named(question) is None):
        return _ticked(table, own, columns.values(), missing)
    if columns and table.named(question) is None:
        table.column(f"{question}/{choice}", asked_by)  # refuses, and suggests the nearest
    column = table.column(question, asked_by)
    answers = read_categories(table, column, missing)
    chosen = _holds(answers, choice)
    if not chosen.any():
        words = sorted({word for answer in answers.dropna().unique() for word in re.split(_BETWEEN_CHOICES, answer)})
        warn(f"{table.name}: no row has '{choice}' in column '{table.header[column]}'. {suggest(choice, words)}")
    return np.where(answers.isna(), np.nan, chosen)


def is_among_several(table: Table, column: int, answers: pd.Series, choice: str) -> bool:
    """Whether some answers are this choice together with others, and not a phrase such as "not pregnant"."""
    different = _spaced(answers.dropna().drop_duplicates())
    wanted = _spaced(pd.Series([choice], dtype="str"))[0]
    longer = different[_holds(different, choice) & (different != wanted).to_numpy()]
    if longer.empty:
        return False
    if is_export(table.header) or name_key(choice) in _choice_columns(table, table.header[column]):
        return True
    # The other words are choices too if one of them is also given without this one.
    others = {word for answer in longer for word in answer.split()} - set(wanted.split())
    alone = others.intersection(different)
    in_two_orders = longer.map(lambda answer: frozenset(answer.split())).duplicated().any()
    return bool(alone or in_two_orders or answers.dropna().str.contains("[,;|]").any())


def _spaced(answers: pd.Series) -> pd.Series:
    return folded(answers).str.replace(_BETWEEN_CHOICES, " ", regex=True)


def _holds(answers: pd.Series, choice: str) -> np.ndarray:
    wanted = _spaced(pd.Series([choice], dtype="str"))[0]
    return (" " + _spaced(answers) + " ").str.contains(f" {wanted} ", regex=False).to_numpy(bool)


def _choice_columns(table: Table, question: str) -> dict[str, int]:
    """The columns such as `reason/forest`, `trip/reason_forest` and `reason.forest`, by the key of their choice."""
    name = re.compile(rf"(?:.*[/.:-])?{re.escape(question)} ?[/._:-]+(.+)", re.IGNORECASE)
    matches = {column: name.fullmatch(header) for column, header in enumerate(table.header)}
    return {name_key(match[1]): column for column, match in matches.items() if match}


def _ticked(table: Table, own: int, columns: Collection[int], missing: Collection[str]) -> np.ndarray:
    """Some programs leave a choice that was not ticked empty. That is a no, if the row has any other answer."""
    ticked = read_yes_no(table, own, missing)
    has_answer = np.any([table.is_filled(column) for column in columns], axis=0)
    never_no = not (ticked == 0).any()
    return np.where(never_no & has_answer & ~table.is_filled(own), 0.0, ticked)
