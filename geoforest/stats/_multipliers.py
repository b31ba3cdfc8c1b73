"""What `by=` multiplies a term by: a number, or membership of one level of a factor."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from geoforest._core.errors import InputError, some
from geoforest.stats._bases import distinct
from geoforest.stats._columns import categories, fitted_level_numbers, is_factor, is_ordered, numbers
from geoforest.stats._syntax import Node

MOST_LEVELS = 1000


@dataclass(frozen=True)
class Multiplier:
    node: Node
    levels: list[str] | None = None
    level: str = ""

    def __call__(self, table: pd.DataFrame) -> np.ndarray:
        if self.levels is None:
            return numbers(self.node, table)
        return (fitted_level_numbers(self.node, table, self.levels) == self.levels.index(self.level)).astype(float)


def multipliers(by: Node, table: pd.DataFrame) -> list[Multiplier]:
    """One for a number, and one for each level of a factor. An ordered factor's first level is the reference."""
    if not is_factor(by, table):
        return [Multiplier(by)]
    levels = categories(by, table)[1]
    if len(levels) > MOST_LEVELS:
        raise InputError(
            f"by={by} has {len(levels):,} levels ({some(levels, 3)}); the most is {MOST_LEVELS:,}. "
            "If it holds numbers, convert it from text."
        )
    return [Multiplier(by, levels, level) for level in levels[int(is_ordered(by, table)) :]]


def multiplied(values: np.ndarray, rows: np.ndarray, factors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`values[rows]` times each row's factor, again as the distinct lines and which of them each row has."""
    pairs, lines, _ = distinct(np.column_stack([np.where(factors == 0, 0, rows), factors]))
    return values[pairs[:, 0].astype(int)] * pairs[:, 1:], lines
