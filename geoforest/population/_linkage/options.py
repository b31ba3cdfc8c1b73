"""The options of `geoforest pse link`. They import nothing heavy, so that `--help` answers at once."""

import datetime
from dataclasses import dataclass
from typing import Annotated, Literal

from annotated_types import Ge, Le

from geoforest._core.inputs import TablesInput
from geoforest._core.options import (
    NOT_EMPTY,
    Confidence,
    ReadingOptions,
    Seed,
    Source,
    option,
    source,
)
from geoforest.population._shared.options import People


@dataclass(frozen=True, kw_only=True)
class LinkOptions(ReadingOptions):
    COLUMN_ROLES = (
        "list", "record_id", "village", "sex", "age", "education", "initials", "name", "date", "birth_date",
        "respondent_id",
    )  # fmt: skip

    records: Source[TablesInput] = source(
        "tables", "A row for each interview: one table with a list column, or one a list.", "lists.csv", required=True
    )
    lists: tuple[str, ...] = option(
        (), "The lists to use, in time order; all if not given.", example=["baseline", "midline", "endline"]
    )
    fields: Annotated[tuple[str, ...], NOT_EMPTY] = option(
        ("village", "sex", "age", "education", "initials"), "What must agree. Any other column must be equal."
    )
    age_tolerance: Annotated[int, Ge(0), Le(30)] = option(2, "Years by which one person's ages may differ.")
    education_tolerance: Annotated[int, Ge(0), Le(30)] = option(1, "Levels by which their education may differ.")
    education_levels: tuple[str, ...] = option(
        (), "Your words for education, from least to most.", example=["none", "primary", "secondary"]
    )
    titles: tuple[str, ...] = option((), "Titles to strip from names, beside the usual ones.", example=["Ajan"])
    reference_date: datetime.date | None = option(
        None,
        "Ages are moved to this date; the middle of the interviews if not given.",
        example="2018-07-01",
        metavar="YYYY-MM-DD",
    )
    date_order: Literal["dmy", "mdy", "ymd"] | None = option(
        None, "The order of day and month, where the dates leave it open.", example="dmy"
    )
    drop_identical: bool = option(False, "Take records of one list that agree in every field for repeat interviews.")
    person_id: str | None = option(
        None, "A column of person ids made elsewhere, to use in place of matching.", example="uid", metavar="COLUMN"
    )
    eligible: str | None = option(
        None, "The rule for a forest-goer, if others are listed too.", example="hrp and age >= 15", metavar="RULE"
    )
    strict: str | None = option(
        None,
        "A further rule, for a sensitivity analysis. Records that leave it open stay.",
        example="recent",
        metavar="RULE",
    )
    census: People | None = option(
        None, "The known number of all people that the lists draw on, to calibrate against.", example=47575
    )
    missing: tuple[str, ...] = option((), "Further values that mean no answer.", example=["99", "-1"])
    confidence: Confidence = option(0.95, "Level of the intervals.")
    seed: Seed = option(0, "Seed that breaks ties.")
    correction: Literal["full", "between-villages"] = option(
        "full", "Correct for chance matches within villages and for errors in age, or take all villages to be alike."
    )
