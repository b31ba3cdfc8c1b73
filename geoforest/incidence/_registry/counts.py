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
    if len(unknown := set(given.dropna()) - set(of_record)):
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
    """The counts, and each village's facility. `dated` holds the period's records, with `counted` on some."""
    of_village, of_record = reporters(villages, dated)
    month = month_numbers(dated["date"])
    if reports is None:
        reports = set(zip(of_record, month, strict=True))
        _doubt_silence(dated, month)
    elif not (reports := {pair for pair in reports if pair[0] in set(of_village)}):
        raise InputError("--reports names no facility that the registry does. Give both the same facility_id.")
    else:
        reports = _in_period(reports, month, start, end)
    ends = [*month.agg(["min", "max"]), *(number for _, number in reports)]
    for day, beyond in ((start, -1), (end, 1)):
        if day is None or not min(ends) <= _month_of(day) <= max(ends):
            continue
        if _month_of(day) == _month_of(day + datetime.timedelta(beyond)):
            warn(f"The period is cut at {day}, so {month_name(_month_of(day))} is counted only in part.")
    grid = pd.MultiIndex.from_product([villages.index, range(min(ends), max(ends) + 1)], names=["village_id", "number"])
    species = dated.loc[dated["counted"], "species"]
    flags = [species >= 0, species > 0, species & PF > 0, species & PV > 0, species & (PF | PV) == PF | PV]
    each = pd.DataFrame(dict(zip(COUNTS, [*flags, (species > 0) & (species & (PF | PV) == 0)], strict=True)))
    each = each.mul(dated.loc[dated["counted"], "patients"], axis=0)
    table = each.groupby([dated["village_id"], month.rename("number")]).sum().reindex(grid, fill_value=0).reset_index()
    reported = pd.MultiIndex.from_arrays([table["village_id"].map(of_village), table["number"]]).isin(reports)
    if not reported.all():
        silent = sorted(
            set(zip(table["village_id"].map(of_village)[~reported], table["number"][~reported], strict=True))
        )
        strays = table.loc[~reported, "tests"].sum()
        warn(
            f"{counted((~reported).sum(), 'village-month is', 'village-months are')} missing, not 0, because nothing "
            "was "
            f"reported: {some((f'{name} {month_name(number)}'.strip() for name, number in silent), 5)}."
            + f" The {counted(strays, 'test')} of those villagers elsewhere are in left_out.csv."
            * bool(strays)
        )
    counts = table[COUNTS].astype("Int64").where(pd.Series(reported), axis=0)
    when = {"year": table["number"] // 12, "month": table["number"] % 12 + 1}
    counts = pd.concat([table[["village_id"]].assign(**when), counts], axis=1)
    positivity = (table["cases"] / table["tests"].where(table["tests"] > 0)).where(reported)
    return counts.assign(positivity=positivity, reported=reported), of_village


def _month_of(day: datetime.date) -> int:
    return 12 * day.year + day.month - 1


def _in_period(
    reports: set[tuple[str, int]], month: pd.Series, start: datetime.date | None, end: datetime.date | None
) -> set[tuple[str, int]]:
    """A report from a month whose tests were left out would make that month a false zero."""
    first, last = -np.inf if start is None else _month_of(start), np.inf if end is None else _month_of(end)
    reports = {pair for pair in reports if first <= pair[1] <= last}
    if beyond := sorted({number for _, number in reports} - set(range(month.min(), month.max() + 1))):
        warn(
            f"--reports has months beyond the registry's ({some(map(month_name, beyond), 4)}), and they count as 0. "
            "If their records are lacking, set --start and --end."
        )
    return reports


def _doubt_silence(dated: pd.DataFrame, month: pd.Series) -> None:
    if not (dated["species"] == 0).any():
        warn(
            "The registry has no negative test, so a month without cases passes for one without a report. See "
            "--reports."
        )
    months = np.unique(month)
    if (gaps := np.diff(months) > _ISOLATED_MONTHS).any():
        before, after = months[gaps.argmax()], months[gaps.argmax() + 1]
        warn(
            f"The registry has no test between {month_name(before)} and {month_name(after)}. If dates beyond are "
            "mistyped, correct them or set --start and --end: each makes its month count as reported."
        )
