"""Village-month counts. A month without a case is 0, unless the village's facility did not report."""

import datetime

import numpy as np
import pandas as pd

from geoforest._core.errors import InputError, counted, some, warn
from geoforest.incidence._registry.species import PF, PV
from geoforest.io.tables.answers import folded

COUNTS = ["tests", "cases", "pf", "pv", "mixed", "other"]
_ISOLATED_MONTHS = 6


def month_numbers(dates: pd.Series) -> pd.Series:
    """Each date's month, counted from January of the year 0."""
    return (12 * dates.dt.year + dates.dt.month - 1).astype(int)


def month_name(number: int) -> str:
    return f"{number // 12}-{number % 12 + 1:02d}"


def _commonest(values: pd.Series, by: pd.Series, patients: pd.Series) -> pd.Series:
    """In each group, the value with most patients. Of equals, the first in the alphabet."""
    totals = patients.groupby([by.rename("group"), values.rename("value")]).sum().reset_index(name="patients")
    most_first = totals.sort_values("patients", ascending=False, kind="stable")
    return most_first.drop_duplicates("group").set_index("group")["value"]


def reporters(villages: pd.DataFrame, dated: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """Who reports for each village, and who reported each record.

    A village's facility is the gazetteer's, else where most of its patients went, else its district's busiest. A
    registry that names no facility reports as one, region by region.
    """
    if (dated["facility"] == "").all():
        return villages["region"], dated["village_id"].map(villages["region"])
    of_record = folded(dated["facility"])
    known = dated["village_id"].isin(villages.index) & (of_record != "")
    given = folded(villages["facility_id"]).replace("", np.nan)
    unknown = set(given.dropna()) - set(of_record)
    if unknown:
        warn(f"The gazetteer's facilities {some(sorted(unknown))} have no patient in the registry.")
    homes = dated.loc[known, "village_id"]
    patients = dated.loc[known, "patients"]
    of_village = given.fillna(_commonest(of_record[known], homes, patients))
    of_district = _commonest(of_record[known], homes.map(villages["district"]), patients)
    of_village = of_village.fillna(villages["district"].map(of_district))
    return of_village.fillna(""), of_record.where(of_record != "", dated["village_id"].map(of_village))


def count_by_month(
    villages: pd.DataFrame,
    dated: pd.DataFrame,
    reports: set[tuple[str, int]] | None,
    start: datetime.date | None,
    end: datetime.date | None,
) -> tuple[pd.DataFrame, pd.Series]:
    """The counts, and each village's facility.

    `dated` holds the period's records, with `counted` true for those that count. `reports` holds each facility and
    month with a report. If it is None, a facility reported in the months in which it has any record.
    """
    of_village, of_record = reporters(villages, dated)
    month = month_numbers(dated["date"])
    if reports is None:
        reports = set(zip(of_record, month, strict=True))
        _doubt_silence(dated, month)
    else:
        reports = _in_period(_of_facilities(reports, set(of_village)), month, start, end)
    seen = [month.min(), month.max(), *(number for _, number in reports)]
    months = range(min(seen), max(seen) + 1)
    _doubt_part_months(months, start, end)

    grid = pd.MultiIndex.from_product([villages.index, months], names=["village_id", "number"])
    totals = _tallies(dated[dated["counted"]]).groupby([dated["village_id"], month.rename("number")]).sum()
    table = totals.reindex(grid, fill_value=0).reset_index()
    table["facility"] = table["village_id"].map(of_village)
    reported = pd.MultiIndex.from_frame(table[["facility", "number"]]).isin(reports)
    if not reported.all():
        _tell_of_unreported(table[~reported])

    village_months = table[["village_id"]].assign(year=table["number"] // 12, month=table["number"] % 12 + 1)
    counts = table[COUNTS].astype("Int64").where(pd.Series(reported), axis=0)
    positivity = (table["cases"] / table["tests"].where(table["tests"] > 0)).where(reported)
    return pd.concat([village_months, counts], axis=1).assign(positivity=positivity, reported=reported), of_village


def _tallies(records: pd.DataFrame) -> pd.DataFrame:
    """What each record adds to each of the `COUNTS`. A mixed infection counts for both species too."""
    species = records["species"]
    has_pf = (species & PF) > 0
    has_pv = (species & PV) > 0
    is_case = species > 0
    adds_to = {
        "tests": species >= 0,
        "cases": is_case,
        "pf": has_pf,
        "pv": has_pv,
        "mixed": has_pf & has_pv,
        "other": is_case & ~has_pf & ~has_pv,
    }
    return pd.DataFrame(adds_to).mul(records["patients"], axis=0)


def _of_facilities(reports: set[tuple[str, int]], facilities: set[str]) -> set[tuple[str, int]]:
    kept = {(facility, number) for facility, number in reports if facility in facilities}
    if not kept:
        raise InputError("--reports names no facility that the registry does. Give both the same facility_id.")
    return kept


def _doubt_part_months(months: range, start: datetime.date | None, end: datetime.date | None) -> None:
    one_day = datetime.timedelta(days=1)
    for day, outwards in ((start, -one_day), (end, one_day)):
        if day is not None and _month_of(day) in months and _month_of(day) == _month_of(day + outwards):
            warn(f"The period is cut at {day}, so {month_name(_month_of(day))} is counted only in part.")


def _tell_of_unreported(unreported: pd.DataFrame) -> None:
    silences = sorted(set(zip(unreported["facility"], unreported["number"], strict=True)))
    listed = some((f"{facility} {month_name(number)}".strip() for facility, number in silences), 5)
    missing = counted(len(unreported), "village-month is", "village-months are")
    message = f"{missing} missing, not 0, because nothing was reported: {listed}."
    strays = unreported["tests"].sum()
    if strays:
        message += f" The {counted(strays, 'test')} of those villagers elsewhere are in left_out.csv."
    warn(message)


def _month_of(day: datetime.date) -> int:
    return 12 * day.year + day.month - 1


def _in_period(
    reports: set[tuple[str, int]], month: pd.Series, start: datetime.date | None, end: datetime.date | None
) -> set[tuple[str, int]]:
    """A report from a month whose tests were left out would make that month a false zero."""
    first = -np.inf if start is None else _month_of(start)
    last = np.inf if end is None else _month_of(end)
    reports = {(facility, number) for facility, number in reports if first <= number <= last}
    registry_months = range(month.min(), month.max() + 1)
    beyond = sorted({number for _, number in reports} - set(registry_months))
    if beyond:
        warn(
            f"--reports has months beyond the registry's ({some(map(month_name, beyond), 4)}), and they count as 0. "
            "If their records are lacking, set --start and --end."
        )
    return reports


def _doubt_silence(dated: pd.DataFrame, month: pd.Series) -> None:
    """Warn where the records are a poor guide to the months that were reported."""
    if not (dated["species"] == 0).any():
        warn(
            "The registry has no negative test, so a month without cases passes for one without a report. "
            "See --reports."
        )
    months = np.unique(month)
    gaps = np.diff(months) > _ISOLATED_MONTHS
    if gaps.any():
        before = months[gaps.argmax()]
        after = months[gaps.argmax() + 1]
        warn(
            f"The registry has no test between {month_name(before)} and {month_name(after)}. If dates beyond are "
            "mistyped, correct them or set --start and --end: each makes its month count as reported."
        )
