"""The options of `geoforest pse high-risk`. They import nothing heavy, so that `--help` answers at once."""

from dataclasses import dataclass

from geoforest._core.inputs import TableInput
from geoforest._core.options import (
    ReadingOptions,
    Source,
    source,
)


@dataclass(frozen=True, kw_only=True)
class HighRiskOptions(ReadingOptions):
    COLUMN_ROLES = ("trip_id", "logger_id", "person_id", "high_risk")

    trips: Source[TableInput] = source(
        "table", "Trips with high_risk, as from `gps cluster`.", "trips.csv", required=True
    )
    size: Source[TableInput] = source(
        "table", "The forest-goers' number: linkage.json, capture.json or survey.json.", "capture.json", required=True
    )
    carriers: Source[TableInput | None] = source(
        "table", "Everybody who carried a logger, with or without trips.", "quality.csv"
    )
