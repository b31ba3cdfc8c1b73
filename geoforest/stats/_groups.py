"""The random effects that are eliminated group by group, so that their number hardly counts."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from geoforest.stats._shocks import GroupShock, Shock
from geoforest.stats._terms import RandomIntercept


@dataclass(frozen=True)
class Groups:
    """The intercepts and the shocks of one kind of group. With neither, all rows are one group that has no effect."""

    intercept: RandomIntercept | None = None
    shock: GroupShock | None = None

    @property
    def terms(self) -> list[RandomIntercept | GroupShock]:
        return [term for term in (self.intercept, self.shock) if term is not None]

    @property
    def labels(self) -> list[str]:
        return [term.label for term in self.terms]

    @property
    def count(self) -> int:
        return len(self.terms[0].levels) if self.terms else 1

    @property
    def within(self) -> np.ndarray:
        """The cells of one group, by its own coefficients."""
        if self.shock is None:
            return np.ones((1, 1))
        shocks = self.shock.periods.root
        return shocks if self.intercept is None else np.column_stack([np.ones(len(shocks)), shocks])

    @property
    def owners(self) -> np.ndarray:
        """The label of the term of each of one group's coefficients."""
        return np.repeat(self.labels, [term.width // self.count for term in self.terms])

    def coefficients_of(self, label: str) -> np.ndarray:
        return np.flatnonzero(np.tile(self.owners == label, self.count))

    def cells(self, table: pd.DataFrame) -> np.ndarray:
        """The cell of each fitted row."""
        if self.shock is not None:
            return self.shock.codes(table) * len(self.within) + self.shock.periods.codes(table)
        return np.zeros(len(table), int) if self.intercept is None else self.intercept.codes(table)

    def rows(self, table: pd.DataFrame, labels: Sequence[str]) -> tuple[np.ndarray | None, np.ndarray | None]:
        """Each row's group, and its values in that group's columns, for the terms named. None if there are none."""
        group, within = None, np.zeros((len(table), len(self.owners)))
        for term in self.terms:
            if term.label in labels:
                group = term.codes(table)
                within[:, self.owners == term.label] = term.within(table)
        return (None, None) if group is None else (group, within)


def choose_groups(random: Sequence[RandomIntercept | Shock]) -> Groups:
    """The grouping that has the most coefficients. Of equals, the last."""
    intercepts = {term.node: term for term in random if isinstance(term, RandomIntercept)}
    choices = [Groups(), *(Groups(term) for term in intercepts.values())]
    for term in random:
        if isinstance(term, GroupShock) and term.node is not None:
            choices.append(Groups(intercepts.get(term.node), term))
    return max(reversed(choices), key=lambda choice: sum(term.width for term in choice.terms))
