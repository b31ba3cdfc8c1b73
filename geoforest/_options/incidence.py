"""Options of the incidence jobs."""

import datetime
from collections.abc import Iterable
from dataclasses import MISSING, dataclass
from typing import Annotated, Literal

from annotated_types import Ge, Le

from geoforest._options.base import NOT_EMPTY, Confidence, Percent, Positive, ReadingOptions, Source, option, source

Outcome = Literal["all", "pf", "pv"]
_MISSING = "Further values that mean no answer."


@dataclass(frozen=True, kw_only=True)
class RegistryOptions(ReadingOptions):
    COLUMN_ROLES = (
        "date", "village", "village_id", "district", "province", "facility_id", "result", "pf", "pv", "age", "sex",
        "occupation", "name", "name_lao", "district_lao", "region", "year", "month",
        "count", "day", "mixed",
    )  # fmt: skip

    records: Source = source(
        "tables", "A row for each patient tested, or for each tally with its count.", "registry.csv", required=True
    )
    villages: Source = source("vector", "The gazetteer: village_id, name and district.", "villages.csv", required=True)
    review: Source = source(
        "table", "A review.csv with village_id filled in; the one in the results if not given.", "review.csv"
    )
    results: tuple[str, ...] = option(
        (), "The columns of test results. A species found by any of them counts.", example=["rdt", "microscopy"]
    )
    codes: dict[str, Literal["negative", "pf", "pv", "mixed", "other", "missing"]] | None = option(
        None,
        "What your own result codes mean.",
        example={"1": "pf", "2": "pv", "3": "mixed"},
        metavar="CODE=SPECIES,...",
    )
    reports: Source = source(
        "table", "The months that each facility reported; those with any patient if not given.", "reports.csv"
    )
    districts: tuple[str, ...] = option(
        (), "The districts to count; all with a matched patient if not given.", example=["Pathoumphone"]
    )
    start: datetime.date | None = option(None, "Leave out earlier tests.", example="2013-01-01", metavar="YYYY-MM-DD")
    end: datetime.date | None = option(None, "Leave out later tests.", example="2016-12-31", metavar="YYYY-MM-DD")
    date_order: Literal["dmy", "mdy", "ymd"] | None = option(
        None, "The order of day and month, where the dates leave it open.", example="dmy"
    )
    missing: tuple[str, ...] = option((), _MISSING, example=["99", "-1"])


@dataclass(frozen=True, kw_only=True)
class SeekingOptions(ReadingOptions):
    COLUMN_ROLES = (
        "village", "travel_h", "febrile", "sought", "region", "lon", "lat", "x", "y", "village_id", "year", "population"
    )  # fmt: skip

    table: Source = source(
        "table", "A row for each household: village, febrile, sought, and travel_h or its position.", "seeking.csv",
        required=True,
    )  # fmt: skip
    surface: Source = source("raster", "Hours to care, for a table without travel_h.", "travel_time.tif")
    pooled: bool = option(False, "Fit one model, even if the table has a region column.")
    villages: Source = source(
        "table", "Villages to predict for, with their hours; the survey's own if not given.", "village_travel.csv"
    )
    regions: Source = source("table", "Each village's region, if villages does not give it.", "villages.csv")
    population: Source = source("table", "Each village's population, by year or once.", "population_yearly.csv")
    missing: tuple[str, ...] = option((), _MISSING, example=["99", "-1"])
    confidence: Confidence = option(0.95, "Level of the intervals.")


@dataclass(frozen=True, kw_only=True)
class FitOptions(ReadingOptions):
    table: Source = source("table", "A table with the formula's columns.", "panel.csv", required=True)
    formula: str = option(
        MISSING, "The model, written as for mgcv.", metavar="TEXT",
        example="cases ~ loss + s(t) + s(lon, lat) + s(village, bs='re') + offset(log(pop_seek))",
    )  # fmt: skip
    family: Literal["nb", "poisson", "binomial"] = option("nb", "nb is the negative binomial.")
    select: bool = option(True, "Let each smooth shrink to nothing.")
    theta: Positive | None = option(None, "Fix the negative binomial's theta; estimated if not given.", example=1.5)
    knots: dict[str, tuple[float, ...]] | None = option(
        None,
        "Where each cyclic smooth starts and ends, or the knots of a cr or ps smooth.",
        example={"month": [0.5, 12.5]},
        metavar="COLUMN=A|B",
    )
    group: str | None = option(
        None, "Residual autocorrelation is within this column; the random intercept's if not given.",
        example="village", metavar="COLUMN",
    )  # fmt: skip
    time: str | None = option(
        None, "And along this column of whole steps; t if not given.", example="t", metavar="COLUMN"
    )
    predict: Source = source("table", "Further rows to predict the mean for.", "scenario.csv")
    missing: tuple[str, ...] = option((), _MISSING, example=["99", "-1"])
    confidence: Confidence = option(0.95, "Level of the intervals.")
    weights: str | None = option(
        None, "Prior weights: a row of weight 2 counts as two such rows.", example="weight", metavar="COLUMN"
    )

    def conflicts(self) -> Iterable[str]:
        if self.columns:
            yield "--columns has no use here: the formula names the columns."


@dataclass(frozen=True, kw_only=True)
class ScanOptions(ReadingOptions):
    COLUMN_ROLES = ("village_id", "year", "month", "region", "district", "province", "population", "travel_h")

    counts: Source = source("table", "Cases by village or zone, and by month or year.", "counts.csv", required=True)
    forest: Source = source("table", "Forest loss and cover by village and year.", "forest_metrics.csv", required=True)
    covariates: Source = source(
        "table", "Each village's lon and lat, and any altitude and long-term climate.", "covariates.csv", required=True
    )
    climate: Source = source("table", "The short-term climate by village and month.", "covariates_monthly.csv")
    population: Source = source("table", "Each village's population, by year or once.", "population_yearly.csv")
    travel: Source = source("table", "Each village's hours to care.", "village_travel.csv")
    seeking: Source = source("table", "Each village's probability of seeking care.", "village_seeking.csv")
    regions: Source = source("table", "Each village's region. Regions are fitted apart.", "villages.csv")
    pooled: bool = option(False, "Fit all regions together.")
    outcomes: Annotated[tuple[Outcome, ...], NOT_EMPTY] = option(("all", "pf", "pv"), "All cases, and each species.")
    radii_km: tuple[Positive, ...] = option((), "Radii to scan; all that were measured if not given.", example=[10, 30])
    lags: tuple[Annotated[int, Ge(1)], ...] = option((), "Years of loss to scan, likewise.", example=[1, 5])
    min_cover: tuple[Percent, ...] = option((), "Cover thresholds to scan, likewise.", example=[0, 68])
    species_by_threshold: bool = option(False, "Scan the thresholds for every outcome, not only the first.")
    cover_radius_km: Positive | None = option(
        None, "Radius of the baseline cover that is adjusted for; the largest if not given.", example=30
    )
    previous_months: Annotated[int, Ge(0), Le(2)] = option(2, "Earlier months whose incidence is adjusted for.")
    cover_models: bool = option(True, "Also take forest cover as the exposure.")
    unadjusted_offset: bool = option(True, "Also fit without the probability of seeking care.")
    nonlinear: bool = option(True, "Also fit loss as a smooth.")
    confidence: Confidence = option(0.95, "Level of the intervals.")
    compare_months: bool = option(True, "Also fit the primary model with 0, 1 and 2 earlier months.")
    shocks: bool = option(
        True, "Allow for local outbreaks and campaigns. Without this, the model is the dissertation's Equation 1.2."
    )
    primary_radius_km: Positive | None = option(
        None, "Radius of the model that leads the summary; 30, or the nearest scanned, if not given.", example=10
    )
    primary_lag: Annotated[int, Ge(1)] | None = option(
        None, "Its years of loss; the fewest scanned if not given.", example=3
    )
    primary_min_cover: Percent | None = option(None, "Its cover threshold; the lowest if not given.", example=68)
    primary_outcome: Outcome | None = option(None, "Its outcome; the first if not given.", example="pf")
    adjust: tuple[str, ...] = option(
        (), "Your own covariates: columns of adjust_table or of the other tables.", example=["net_campaign"]
    )
    adjust_table: Source = source(
        "table", "Your own covariates by village or district, and by year and month if they change.", "campaigns.csv"
    )

    def conflicts(self) -> Iterable[str]:
        yield from super().conflicts()
        if self.adjust_table is not None and not self.adjust:
            yield "--adjust-table is given, but no column of it. Name the columns with --adjust."
        if self.primary_outcome not in (None, *self.outcomes):
            yield f"--primary-outcome: '{self.primary_outcome}' is not among --outcomes. Add it there."
