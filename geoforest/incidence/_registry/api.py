"""Counting a registry's cases, for callers in Python."""

from __future__ import annotations

import datetime
from collections.abc import Iterable, Mapping
from typing import Literal

from geoforest._core.inputs import CrsInput, TableInput, TablesInput, VectorInput
from geoforest._core.public import options_from, public
from geoforest.incidence._registry.job import run_registry
from geoforest.incidence._registry.options import RegistryOptions
from geoforest.incidence._registry.result import RegistryResult


@public(RegistryOptions)
def count_cases(
    records: TablesInput,
    villages: VectorInput,
    *,
    review: TableInput | None = None,
    results: Iterable[str] | str = RegistryOptions.results,
    codes: Mapping[str, Literal["negative", "pf", "pv", "mixed", "other", "missing"]] | str | None = None,
    reports: TableInput | None = None,
    districts: Iterable[str] | str = RegistryOptions.districts,
    start: datetime.date | str | None = None,
    end: datetime.date | str | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    missing: Iterable[str] | str = RegistryOptions.missing,
    columns: Mapping[str, str] | str | None = None,
    crs: CrsInput | None = None,
    encoding: str | None = None,
) -> RegistryResult:
    """Match a case registry's villages to a gazetteer, and count tests and cases by village, month and species.

    Parameters
    ----------
    records
        One or more tables with `date`, `village`, `district` and `result`, and ideally `facility`. A row is one
        patient, unless there is a column `count`.
    villages
        The gazetteer: `village_id`, `name` and `district`, and any of `name_lao`, `district_lao` and `region`.
    review
        The `review` table of an earlier run, with `village_id` filled in. Names that are not certain are never
        guessed, so run once, settle the commonest names, and run again.
    reports
        The months in which each facility reported: `facility_id`, `year` and `month`. Give it if the registry has no
        negative tests, because a month without cases then looks like a month without a report.

    Returns
    -------
    RegistryResult
        `counts` has a row for each village and month, and `left_out` has every record that was not counted.

    Examples
    --------
    >>> import pandas as pd
    >>> villages = pd.DataFrame({"village_id": ["V1"], "name": ["HOUAYXAI"], "district": ["Khong"]})
    >>> tests = {"village": ["Ban Houay Xai", "B. Huaixay"], "result": ["Pf+Pv", "negative"]}
    >>> tests = pd.DataFrame(tests).assign(date="2016-07-01", district="KHONG")
    >>> count_cases(tests, villages).counts.loc[0, ["tests", "cases", "pf", "pv"]].astype(int).tolist()
    [2, 1, 1, 1]
    """
    return run_registry(options_from(RegistryOptions, locals()))
