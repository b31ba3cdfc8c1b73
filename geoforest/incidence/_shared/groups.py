"""Splitting a table by a column of text."""

import pandas as pd


def split_by(table: pd.DataFrame, column: str, *, sort: bool = True) -> dict[str, pd.DataFrame]:
    """The rows that have each value of the column. Rows with no value are in none."""
    return {str(value): rows for value, rows in table.groupby(column, sort=sort)}
