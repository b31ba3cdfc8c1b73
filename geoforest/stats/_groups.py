"""The random effects that are eliminated group by group, so that their number hardly counts."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from geoforest.stats._bases import distinct
from geoforest.stats._random import RandomEffect
from geoforest.stats._shocks import GroupShock, Shock

# With slopes, every group is given as many cells as the largest needs. They may be this many times the rows.
_MOST_PADDING = 10


@dataclass(frozen=True)
class Groups:
    """The random effects and the shocks of one kind of group. With none, all rows are one group that has no effect."""

    terms: tuple[RandomEffect | GroupShock, ...] = ()

    @property
    def labels(self) -> list[str]:
        return [term.label for term in self.terms]

    @property
    def count(self) -> int:
        return len(self.terms[0].levels) if self.terms else 1

    @property
    def owners(self) -> np.ndarray:
        """The label of the term of each of one group's coefficients."""
        return np.repeat(self.labels, [term.width // self.count for term in self.terms])

    def coefficients_of(self, label: str) -> np.ndarray:
        return np.flatnonzero(np.tile(self.owners == label, self.count))

    def cells(self, table: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        """The cell of each fitted row, and the cells of a group by its own coefficients, as `Blocks` takes them."""
        if not self.terms:
            return np.zeros(len(table), int), np.ones((1, 1))
        group = self.terms[0].codes(table)
        if any(map(_is_slope, self.terms)):
            return self._cells_with_slopes(group, np.hstack([term.within(table) for term in self.terms]))
        shock = self.terms[-1]
        if not isinstance(shock, GroupShock):
            return group, np.ones((1, 1))
        periods = len(shock.periods.values)
        intercepts = np.ones((periods, len(self.terms) - 1))
        return group * periods + shock.periods.codes(table), np.hstack([intercepts, shock.periods.root])

    def _cells_with_slopes(self, group: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The rows of a cell have the same group, and the same `values` in the group's columns."""
        found, rows, _ = distinct(np.column_stack([group, values]))
        owner = found[:, 0].astype(int)
        place = np.arange(len(found)) - np.searchsorted(owner, owner)
        within = np.zeros((self.count, place.max() + 1, values.shape[1]))
        within[owner, place] = found[:, 1:]
        return (owner * within.shape[1] + place)[rows], within

    def rows(self, table: pd.DataFrame, labels: Sequence[str]) -> tuple[np.ndarray | None, np.ndarray | None]:
        """Each row's group, and its values in that group's columns, for the terms named. None if there are none."""
        group = None
        within = np.zeros((len(table), len(self.owners)))
        for term in self.terms:
            if term.label in labels:
                group = term.codes(table)
                within[:, self.owners == term.label] = term.within(table)
        return (None, None) if group is None else (group, within)


def _is_slope(term: RandomEffect | Shock) -> bool:
    return isinstance(term, RandomEffect) and bool(term.multipliers)


def choose_groups(random: Sequence[RandomEffect | Shock], table: pd.DataFrame) -> Groups:
    """The grouping that has the most coefficients. Of equals, the last."""
    effects = [term for term in random if isinstance(term, RandomEffect)]
    intercepts = {term.node: term for term in effects if not _is_slope(term)}
    slopes = [term for term in effects if _is_slope(term) and _has_even_groups(term, table)]
    together = [*intercepts.values(), *slopes]
    choices = [Groups(), *(Groups(tuple(term for term in together if term.node == one.node)) for one in together)]
    for shock in random:
        if isinstance(shock, GroupShock) and shock.node is not None:
            choices.append(Groups((*(term for term in together if term.node == shock.node), shock)))
    return max(reversed(choices), key=lambda choice: sum(term.width for term in choice.terms))


def _has_even_groups(term: RandomEffect, table: pd.DataFrame) -> bool:
    return np.bincount(term.codes(table)).max() * term.width <= _MOST_PADDING * len(table)
