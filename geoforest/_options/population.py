"""Options of the population jobs."""

import dataclasses
import datetime
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from annotated_types import Ge, Gt, Le, Lt, MinLen

from geoforest._errors import InputError
from geoforest._options.base import (
    NOT_EMPTY,
    Confidence,
    NotNegative,
    ReadingOptions,
    Seed,
    Share,
    Source,
    named_parts,
    option,
    source,
    validated,
)

People = Annotated[float, Gt(0), Le(1e10)]
Month = Annotated[int, Ge(1), Le(12)]
_OF_ALL_SURVEYS = (
    "surveys",
    "by",
    "population",
    "adult_age",
    "absent_shares",
    "nights",
    "rainy_months",
    "confidence",
    "intervals",
)


@dataclass(frozen=True, kw_only=True)
class SurveyOptions(ReadingOptions):
    COLUMN_ROLES = ("person_id", "activity", "month", "nights")

    table: Source = source("table", "A row for each member of each sampled household.", "households.csv")
    population: People = dataclasses.field(
        metadata={"help": "People of all ages in the area, from a census.", "example": 47575, "metavar": None}
    )
    outcome: str | None = option(
        None, "The yes/no column, or a rule, that marks a forest-goer.", example="hrp", metavar="RULE"
    )
    criteria: dict[str, str] | None = option(
        None,
        "Named rules, any of which makes a forest-goer if there is no outcome.",
        example={"A": "away and reason in ['forest', 'field']", "C": "forest_nights >= 1"},
        metavar="NAME=RULE,...",
    )
    age: str = option("age", "The column of ages.", metavar="COLUMN")
    adult_age: NotNegative = option(15, "Adults are this old or older.")
    resident: str | None = option(None, "The rule for a usual resident.", example="resident", metavar="RULE")
    cluster: str | None = option(
        None, "The column of the units that were sampled first.", example="household", metavar="COLUMN"
    )
    strata: str | None = option(None, "The column of sampling strata.", example="village", metavar="COLUMN")
    weight: str | None = option(None, "The column of sampling weights.", example="weight", metavar="COLUMN")
    fpc: str | None = option(
        None,
        "The column with the number of clusters in the stratum, or the fraction sampled.",
        example="village_households",
        metavar="COLUMN",
    )
    single_cluster: Literal["adjust", "average", "certainty", "refuse"] = option(
        "adjust", "A stratum with one cluster: set against the overall mean, given the average variance, or none."
    )
    missing: tuple[str, ...] = option((), "Further values that mean no answer.", example=["99", "-1"])
    by: str | None = option(
        None, "The column that names each row's survey, if the table has several.", example="survey", metavar="COLUMN"
    )
    surveys: Any = named_parts(
        "Keys that differ by survey, its own table among them.",
        {"mtat": {"table": "mtat.csv", "cluster": "village", "absent": 0.163}},
    )
    shared: str | None = option(None, "The criterion that every survey asks alike.", example="A", metavar="NAME")
    incomplete: bool = option(False, "This survey lacks some criteria, so scale its shared one up as in the others.")
    absent: Annotated[float, Ge(0), Lt(1)] | None = option(
        None, "The share of sampled households that were absent, from 0 to 1.", example=0.062
    )
    absent_shares: tuple[Share, ...] = option((0.25, 0.5, 0.75), "Shares of forest-goers to assume among the absent.")
    subgroups: dict[str, str] | None = option(
        None, "Named rules for kinds of forest-goer.", example={"forest": "reason == 'forest'"}, metavar="NAME=RULE,..."
    )
    unsplit: str | None = option(
        None, "The criterion that could be of any subgroup; liberal estimates include it.", example="C", metavar="NAME"
    )
    nights: Source = source("table", "Nights that each forest-goer spends out, by month and activity.", "nights.csv")
    rainy_months: tuple[Month, ...] = option((6, 7, 8, 9, 10), "The months of the rainy season.")
    confidence: Confidence = option(0.95, "Level of the intervals.")
    intervals: Literal["logit", "wald"] = option(
        "logit", "Logit intervals hold with few clusters too. Wald's are those of the dissertation."
    )

    def parts(self) -> Mapping[str, "SurveyOptions"]:
        shared = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)} | {"surveys": None}
        parts = {}
        for name, own in (self.surveys or {}).items():
            # A survey's own criteria take the place of the section's outcome, and its own table is all its own.
            replaced = {"outcome": None} if "criteria" in own else {}
            replaced |= {"by": None} if "table" in own else {}
            try:
                parts[str(name)] = validated(SurveyOptions, shared | replaced | dict(own))
            except InputError as error:
                raise InputError(*(f"surveys.{name}: {fault}" for fault in error.faults)) from None
        return parts

    def conflicts(self) -> Iterable[str]:
        yield from super().conflicts()
        if not self.surveys:
            if self.table is None:
                yield "The table is missing. Give it: a row for each member of each sampled household."
            if self.outcome is None and not self.criteria:
                yield "Nothing says who is a forest-goer. Give --outcome, or --criteria."
            if self.incomplete and self.shared is None:
                yield "--incomplete needs --shared, the criterion that the other surveys ask too."
        elif not isinstance(self.surveys, Mapping) or not all(isinstance(x, Mapping) for x in self.surveys.values()):
            yield "surveys must hold a table of keys for each survey, headed like [survey.surveys.baseline]."
        elif common := [key for own in self.surveys.values() for key in own if key in _OF_ALL_SURVEYS]:
            yield f"surveys: {common[0]} cannot differ by survey. Move it up to [survey]."
        else:
            try:
                self.parts()
            except InputError as error:
                yield from error.faults


@dataclass(frozen=True, kw_only=True)
class LinkOptions(ReadingOptions):
    COLUMN_ROLES = (
        "list", "record_id", "village", "sex", "age", "education", "initials", "name", "date", "birth_date",
        "respondent_id",
    )  # fmt: skip

    records: Source = source(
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
        None, "Ages are moved to this date; the middle of the interviews if not given.", example="2018-07-01",
        metavar="YYYY-MM-DD",
    )  # fmt: skip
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
        None, "A further rule, for a sensitivity analysis. Records that leave it open stay.", example="recent",
        metavar="RULE",
    )  # fmt: skip
    census: People | None = option(
        None, "The known number of all people that the lists draw on, to calibrate against.", example=47575
    )
    missing: tuple[str, ...] = option((), "Further values that mean no answer.", example=["99", "-1"])
    confidence: Confidence = option(0.95, "Level of the intervals.")
    seed: Seed = option(0, "Seed that breaks ties.")
    correction: Literal["full", "between-villages"] = option(
        "full", "Correct for chance matches within villages and for errors in age, or take all villages to be alike."
    )


@dataclass(frozen=True, kw_only=True)
class CaptureOptions(ReadingOptions):
    COLUMN_ROLES = ("count", "person_id")

    table: Source = source(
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
    survey: Source = source("table", "A survey.json that gives those three.", "survey.json")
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


@dataclass(frozen=True, kw_only=True)
class HighRiskOptions(ReadingOptions):
    COLUMN_ROLES = ("trip_id", "logger_id", "person_id", "high_risk")

    trips: Source = source("table", "Trips with high_risk, as from `gps cluster`.", "trips.csv", required=True)
    size: Source = source(
        "table", "The forest-goers' number: linkage.json, capture.json or survey.json.", "capture.json", required=True
    )
    carriers: Source = source("table", "Everybody who carried a logger, with or without trips.", "quality.csv")
