"""Options of the population jobs."""

from dataclasses import dataclass

from geoforest._options.base import Confidence, ReadingOptions, Source, option, source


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
    confidence: Confidence = option(0.95, "Level of the intervals.")
