"""The options of `geoforest incidence seeking`. They import nothing heavy, so that `--help` answers at once."""

from dataclasses import dataclass

from geoforest._core.inputs import RasterInput, TableInput
from geoforest._core.options import Confidence, ReadingOptions, Source, option, source
from geoforest.incidence._shared.options import MISSING_HELP


@dataclass(frozen=True, kw_only=True)
class SeekingOptions(ReadingOptions):
    COLUMN_ROLES = (
        "village", "travel_h", "febrile", "sought", "region", "lon", "lat", "x", "y", "village_id", "year", "population"
    )  # fmt: skip

    table: Source[TableInput] = source(
        "table",
        "A row for each household: village, febrile, sought, and travel_h or its position.",
        "seeking.csv",
        required=True,
    )
    surface: Source[RasterInput | None] = source(
        "raster", "Hours to care, for a table without travel_h.", "travel_time.tif"
    )
    pooled: bool = option(False, "Fit one model, even if the table has a region column.")
    villages: Source[TableInput | None] = source(
        "table", "Villages to predict for, with their hours; the survey's own if not given.", "village_travel.csv"
    )
    regions: Source[TableInput | None] = source(
        "table", "Each village's region, if villages does not give it.", "villages.csv"
    )
    population: Source[TableInput | None] = source(
        "table", "Each village's population, by year or once.", "population_yearly.csv"
    )
    missing: tuple[str, ...] = option((), MISSING_HELP, example=["99", "-1"])
    confidence: Confidence = option(0.95, "Level of the intervals.")
