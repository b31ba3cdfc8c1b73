"""The options of `geoforest pse plan`. They import nothing heavy, so that `--help` answers at once."""

import dataclasses
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Annotated

from annotated_types import Ge, Le, MinLen

from geoforest._core.options import (
    NOT_EMPTY,
    Confidence,
    ReadingOptions,
    Seed,
    option,
)


@dataclass(frozen=True, kw_only=True)
class PlanOptions(ReadingOptions):
    population: Annotated[tuple[Annotated[int, Ge(2), Le(10**8)], ...], NOT_EMPTY] = dataclasses.field(
        metadata={"help": "The sizes that the population might have.", "example": [18000], "metavar": None}
    )
    list_sizes: Annotated[tuple[Annotated[int, Ge(1)], ...], MinLen(2)] = dataclasses.field(
        metadata={"help": "The people to be put on each list.", "example": [600, 2400], "metavar": None}
    )
    draws: Annotated[int, Ge(100), Le(100_000)] = option(1000, "Studies to simulate.")
    confidence: Confidence = option(0.95, "Level of the intervals.")
    seed: Seed = option(0, "Seed of the simulation.")

    def conflicts(self) -> Iterable[str]:
        if max(self.list_sizes) > min(self.population):
            yield f"--list-sizes: {max(self.list_sizes):,} is more than the population of {min(self.population):,}."
