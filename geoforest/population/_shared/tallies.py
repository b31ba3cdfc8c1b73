"""A column of counts under a name that is not recognised, in a table that should have a row for each person.

People who agree in all other columns often give the same answer too. Rows of tallies never do, because they would
have been added up. So a column is doubted where many rows are alike in all else, and still no answer repeats.
"""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from geoforest.io.tables.table import Table
from geoforest.io.tables.tallies import doubt_tallied_answers

# A table of tallies has few columns, since each further one splits its rows.
_MOST_COLUMNS = 12
_SAMPLE_ROWS = 20
# A few people who are alike may differ in their answers for a reason, as a husband and wife of one age do.
_LEAST_SHARE_ALIKE = 0.2
# The rows are taken for tallies if people would show no repeat less often than this.
_UNLIKELY = 0.01


def doubt_hidden_counts(table: Table, remedy: str, *, answers: Collection[int], used: Collection[int | None]) -> None:
    """Warn of an unused column of whole numbers, if the rows look like tallies.

    `answers` are the columns in which otherwise equal rows are expected to differ, and `used` all that the job reads.
    `remedy` may hold {}, for the column's name.
    """
    columns = [column for column in range(len(table.header)) if column not in table.metadata]
    if not answers or len(columns) > _MOST_COLUMNS:
        return
    others = [column for column in columns if column not in answers]
    candidates = [column for column in others if column not in used and _holds_numbers(table, column)]
    if not candidates:
        return
    answer = _combinations(table, answers)
    # Row numbers and ids would hide every repeat.
    describing = [column for column in others if not table.cells[column].is_unique]
    for candidate in candidates:
        group = _combinations(table, [column for column in describing if column != candidate])
        has_like = group.duplicated(keep=False)
        if has_like.mean() < _LEAST_SHARE_ALIKE:
            continue
        if _chance_of_no_repeat(group[has_like], answer[has_like]) < _UNLIKELY:
            evidence = replace(table, cells=table.cells.loc[has_like, [candidate]])
            doubt_tallied_answers(evidence, remedy, group[has_like], answer[has_like])


def _holds_numbers(table: Table, column: int) -> bool:
    first_cells = table.cells[column].head(_SAMPLE_ROWS)
    return bool(np.isfinite(table.signed_numbers(first_cells)).any())


def _combinations(table: Table, columns: Collection[int]) -> pd.Series:
    """A number for each row, equal for rows that agree in these columns."""
    if not columns:
        return pd.Series(0, index=table.cells.index)
    return table.cells.groupby(list(columns), dropna=False, sort=False).ngroup()


def _chance_of_no_repeat(group: pd.Series, answer: pd.Series) -> float:
    """Roughly how likely it is that no two people of a group give the same answer."""
    sizes = group.value_counts()
    n_pairs = (sizes * (sizes - 1) // 2).sum()
    shares = answer.value_counts(normalize=True)
    chance_to_agree = (shares**2).sum()
    return float((1 - chance_to_agree) ** n_pairs)
