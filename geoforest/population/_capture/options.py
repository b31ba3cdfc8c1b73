"""The options of `geoforest pse capture`. They import nothing heavy, so that `--help` answers at once."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Annotated, Literal

from annotated_types import Ge, Gt, Le

from geoforest._core.inputs import TableInput
from geoforest._core.options import (
    Confidence,
    ReadingOptions,
    Seed,
    Share,
    Source,
    option,
    source,
)
from geoforest.population._shared.options import People


@dataclass(frozen=True, kw_only=True)
class CaptureOptions(ReadingOptions):
    COLUMN_ROLES = ("count", "person_id")

    table: Source[TableInput] = source(
        "table",
        "One yes/no column per list, with a row per person or with a count column.",
        "captures.csv",
        required=True,
    )
    lists: tuple[str, ...] = option(
        (),
        "The lists' columns in time order; every yes/no column if not given.",
        example=["baseline", "midline", "endline"],
    )
    interactions: tuple[str, ...] = option(
        (), "Also fit Mt with these dependencies between lists.", example=["baseline:midline"], metavar="A:B,..."
    )
    search: bool = option(True, "Search the hierarchical models: all up to five lists, stepwise beyond.")
    criterion: Literal["aic", "bic"] = option("aic", "What the search, the average and the bootstrap choose by.")
    bootstrap: Annotated[int, Ge(0), Le(100_000)] = option(
        0, "Draws for an interval that repeats the choice of model; 0 for none.", example=1000
    )
    by: str | None = option(None, "Also estimate each stratum of this column.", example="sex", metavar="COLUMN")
    population: People | None = option(None, "People of all ages, for the share of adults.", example=47575)
    adult_share: Annotated[float, Gt(0), Le(1)] | None = option(None, "The share who are adults.", example=0.635)
    adult_share_se: Share = option(0.0, "Its standard error.")
    survey: Source[TableInput | None] = source("table", "A survey.json that gives those three.", "survey.json")
    confidence: Confidence = option(0.95, "Level of the intervals.")
    seed: Seed = option(0, "Seed of the bootstrap.")

    def conflicts(self) -> Iterable[str]:
        yield from super().conflicts()
        if self.bootstrap and not self.search:
            yield "--bootstrap repeats the search, which is turned off. Turn it on, or leave the bootstrap out."
        if 0 < self.bootstrap < 100:
            yield f"--bootstrap: {self.bootstrap} draws are too few for an interval. Give at least 100."
        if (self.population is None) != (self.adult_share is None):
            yield "--population and --adult-share go together. Give both; the share is 1 for a count of adults."
