"""The options of `geoforest incidence registry`. They import nothing heavy, so that `--help` answers at once."""

import datetime
from dataclasses import dataclass
from typing import Literal

from geoforest._core.inputs import TableInput, TablesInput, VectorInput
from geoforest._core.options import ReadingOptions, Source, option, source
from geoforest.incidence._shared.options import MISSING_HELP


@dataclass(frozen=True, kw_only=True)
class RegistryOptions(ReadingOptions):
    COLUMN_ROLES = (
        "date", "village", "village_id", "district", "province", "facility_id", "result", "pf", "pv", "age", "sex",
        "occupation", "name", "name_lao", "district_lao", "region", "year", "month",
        "count", "day", "mixed",
    )  # fmt: skip

    records: Source[TablesInput] = source(
        "tables", "A row for each patient tested, or for each tally with its count.", "registry.csv", required=True
    )
    villages: Source[VectorInput] = source(
        "vector", "The gazetteer: village_id, name and district.", "villages.csv", required=True
    )
    review: Source[TableInput | None] = source(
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
    reports: Source[TableInput | None] = source(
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
    missing: tuple[str, ...] = option((), MISSING_HELP, example=["99", "-1"])
