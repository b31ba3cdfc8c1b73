"""Random intercepts and random slopes: `s(..., bs="re")`."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from geoforest._core.errors import InputError
from geoforest.stats._columns import categories, is_factor, level_numbers
from geoforest.stats._multipliers import Multiplier, multipliers
from geoforest.stats._smooth_spec import SmoothSpec
from geoforest.stats._syntax import Node


@dataclass(frozen=True)
class RandomEffect:
    """One coefficient for each group. It is an intercept, or a slope if it has multipliers."""

    label: str
    node: Node
    levels: list[str]
    multipliers: tuple[Multiplier, ...] = ()

    @property
    def width(self) -> int:
        return len(self.levels)

    def codes(self, table: pd.DataFrame) -> np.ndarray:
        return level_numbers(self.node, table, self.levels)

    def within(self, table: pd.DataFrame) -> np.ndarray:
        """Each row's values in the columns of its own group."""
        values = np.ones(len(table))
        for multiplier in self.multipliers:
            values = values * multiplier(table)
        return values[:, None]

    def matrix(self, table: pd.DataFrame) -> np.ndarray:
        return (self.codes(table)[:, None] == np.arange(len(self.levels))) * self.within(table)


def random_effects(
    spec: SmoothSpec, table: pd.DataFrame, known_groups: Collection[Node], notes: list[str]
) -> list[RandomEffect]:
    """Factors, and variables among `known_groups`, together make the groups. Numbers are what the slope is of."""
    factors = [node for node in spec.arguments if node in known_groups or is_factor(node, table)]
    if not factors:
        raise InputError(
            f"Every variable of the random effect {spec.label} holds numbers. Say which is the group, as in "
            f"factor({spec.arguments[0]})."
        )
    group = _without_factor(factors[0]) if len(spec.arguments) > 1 else factors[0]
    if len(factors) > 1:
        group = Node("operator", ":", tuple(factors))
    levels = categories(group, table)[1]
    if len(levels) < 2:
        notes.append(f"{spec.label} is left out: the rows used are all of one group.")
        return []
    slopes = tuple(Multiplier(node) for node in spec.arguments if node not in factors)
    if spec.by is None:
        return [RandomEffect(spec.label, group, levels, slopes)]
    return [RandomEffect(spec.label + by.level, group, levels, (*slopes, by)) for by in multipliers(spec.by, table)]


def _without_factor(node: Node) -> Node:
    """So that `factor(village)` and `village` are seen to be the same groups."""
    return node.parts[0] if node.is_call("factor", "as.factor") else node
