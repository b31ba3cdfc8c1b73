"""From a row for each patient to counts by village and month (1.5.2.1)."""

from __future__ import annotations

import datetime
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd

from geoforest._core.errors import Faults, InputError, counted, some, warn
from geoforest._core.inputs import CrsInput, TableInput, TablesInput, VectorInput
from geoforest._core.public import options_from, public
from geoforest._result import Drawings, Result
from geoforest.incidence._registry.counts import COUNTS, count_by_month, month_numbers
from geoforest.incidence._registry.gazetteer import read_gazetteer
from geoforest.incidence._registry.names import Matcher, chosen_districts, match_names
from geoforest.incidence._registry.options import RegistryOptions
from geoforest.incidence._registry.records import read_registry, read_reports
from geoforest.incidence._registry.review import (
    NO_VILLAGE,
    REVIEW_FILE,
    keep_review_notes,
    read_decisions,
    refuse_losing_decisions,
    write_review,
)
from geoforest.incidence._registry.species import NO_RESULT
from geoforest.io.results.writing import write_csv

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SETTLED = ("code", "exact", "spelling", "no village")
_LEFT_OUT_COLUMNS = ["file", "line", "district", "village", "reason", "patients"]
_COMMON_OCCUPATIONS = 6


@dataclass(frozen=True, repr=False, eq=False)
class RegistryResult(Result):
    """Tests and cases by village and month, and how the villages were matched."""

    counts: pd.DataFrame
    villages: pd.DataFrame
    matches: pd.DataFrame
    """Every name as written, with what became of it."""
    matching: pd.DataFrame
    """Matched against unmatched records."""
    left_out: pd.DataFrame
    matching_known: pd.DataFrame | None = None
    """How many records stand behind each figure of `matching`."""

    @property
    def review(self) -> pd.DataFrame:
        """The names that are for the user to settle, commonest first. Fill in `village_id`, and pass it as `review`."""
        return self.matches[~self.matches["status"].isin(_SETTLED)].reset_index(drop=True)

    @property
    def monthly(self) -> pd.DataFrame:
        """Totals over the villages whose facility reported."""
        totals = self.counts.groupby(["year", "month"])[[*COUNTS, "reported"]].sum(min_count=1).reset_index()
        return totals.rename(columns={"reported": "villages_reported"})

    def summary(self) -> str:
        total, (matched, unmatched) = self.counts[COUNTS].sum(), self.matching.iloc[0, 1:]
        waiting = self.review[self.review["village_id"] == ""]
        return (
            f"{counted(total['cases'], 'case')} ({total['pf']:,} P. falciparum, {total['pv']:,} P. vivax) among "
            f"{counted(total['tests'], 'test')} in {counted(len(self.villages), 'village')} and "
            f"{counted(len(self.monthly), 'month')}.\n{matched / (matched + unmatched):.1%} of records are matched to "
            "a "
            f"village; {counted(len(waiting), 'name awaits', 'names await')} review."
        )

    def plot(self, ax: Axes | None = None) -> Axes:
        """Cases by month."""
        return self.figure("cases", ax)

    def _drawings(self) -> Drawings:
        from geoforest.incidence._shared.figures import plot_cases

        return {"cases": partial(plot_cases, self.monthly)}

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the files that the command would, unless that would lose decisions typed into the folder."""
        if (Path(folder).expanduser() / REVIEW_FILE).is_file():
            decided = self.matches[self.matches["status"] == "reviewed"]
            refuse_losing_decisions(Path(folder).expanduser(), decided.set_index("key"))
        super().save(folder)

    def _keep_typed(self, earlier: Path, draft: Path) -> None:
        keep_review_notes(earlier, draft)

    def _write(self, folder: Path) -> None:
        for name in ("counts", "monthly", "villages", "matches", "matching", "left_out"):
            write_csv(getattr(self, name), folder / f"{name}.csv")
        if self.matching_known is not None:
            write_csv(self.matching_known, folder / "matching_known.csv")
        write_review(self.review, folder / REVIEW_FILE)
        self._write_figures(folder)


def _compare(records: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The figures, and the records behind each. If the unmatched differ, leaving them out may bias the counts."""
    species = records["species"].where(records["species"] != NO_RESULT)
    patients = records["patients"]
    measures = {"positivity": (species > 0).where(species.notna())}
    if "age" in records:
        measures["mean age"] = records["age"]
    for column, most in (("sex", 2), ("occupation", _COMMON_OCCUPATIONS)):
        if column in records:
            for value in sorted(patients.groupby(records[column]).sum().nlargest(most).index):
                measures[f"{column} {value}"] = (records[column] == value).where(records[column].notna())
    frame = pd.DataFrame(measures).astype(float)
    matched = records["village_id"].notna()
    figures = pd.DataFrame({"measure": ["records", *measures]})
    known = figures.copy()
    for name, side in (("matched", matched), ("unmatched", ~matched)):
        totals = frame[side].mul(patients[side], axis=0).sum()
        answered = frame[side].notna().mul(patients[side], axis=0).sum()
        known[name] = [patients[side].sum(), *answered]
        figures[name] = [patients[side].sum(), *(totals / answered.where(answered > 0))]
    return figures, known


def run_registry(options: RegistryOptions) -> RegistryResult:
    faults = Faults()
    records, gazetteer = faults.attempt(read_registry, options), faults.attempt(read_gazetteer, options)
    review = pd.DataFrame(columns=["village", "village_id"]) if options.review is None else options.review
    decisions = faults.attempt(read_decisions, review)
    reports = None if options.reports is None else faults.attempt(read_reports, options)
    faults.stop_if_any()
    matcher = Matcher(gazetteer)
    by_district = bool((records["district"] != "").any() and (gazetteer["district"] != "").any())
    if not by_district and gazetteer["district"].nunique() != 1:
        warn("The registry names no district, so a name is matched only if it is unique in the whole gazetteer.")
    elif not by_district and records["district"].nunique() > 1:
        warn("The gazetteer names no district, so a patient from a village of the same name elsewhere is matched too.")
    # A code that the gazetteer knows needs no name.
    coded = records["code"].map({code: matcher.village_id(code) for code in records["code"].unique()}).astype("str")
    both = records.assign(code=coded).loc[coded.notna(), ["code", "village"]].drop_duplicates()
    if clashes := [f"{code} as '{name}'" for code, name in both.to_numpy() if matcher.contradicts(code, name)]:
        warn(f"The registry gives codes the names of other villages: {some(clashes, 3)}. The code decides.")
    records["village"] = coded.fillna(records["village"].where(records["village"] != "", records["code"])).astype("str")
    records.loc[coded.notna(), ["province", "district"]] = ""
    names = match_names(records, matcher, decisions, by_district)
    records["village_id"] = records["key"].map(names["village_id"]).replace(["", NO_VILLAGE], np.nan)
    if records["village_id"].isna().all():
        raise InputError(
            f"No village of the registry, such as '{records['village'].iloc[0]}' in '{records['district'].iloc[0]}', "
            "is "
            "in the gazetteer. It needs name and district, and name_lao and district_lao for Lao script."
        )
    villages = _study_villages(gazetteer, records, matcher, options)
    early, late = (pd.Timestamp(day) for day in (options.start, options.end))
    undated, outside = records["date"].isna(), (records["date"] < early) | (records["date"] > late)
    reasons = {
        "impossible date": records["far"],
        "no date": undated,
        "outside the period": outside,
        "village not matched": records["village_id"].isna(),
        "outside the districts": ~records["village_id"].isin(villages.index),
        "no result": records["species"] == NO_RESULT,
    }
    records["reason"] = np.select(list(reasons.values()), list(reasons), "")
    if (records["reason"] != "").all():
        raise InputError(
            f"No record can be counted ({records['reason'].mode()[0]}). Check the registry and the options."
        )
    for reason, number in records.groupby("reason")["patients"].sum().drop("").items():
        advice = (
            f"Settle the names in {REVIEW_FILE} and run again."
            if reason == "village not matched"
            else "See left_out.csv."
        )
        warn(f"{number:,} of {counted(records['patients'].sum(), 'record')} left out: {reason}. {advice}")
    _doubt_namesakes(names[names["records"] > 0], set(records["village_id"].dropna()))
    dated = records[~undated & ~outside].assign(counted=records["reason"] == "")
    counts, facilities = count_by_month(villages, dated, reports, options.start, options.end)
    silent = counts[~counts["reported"]]
    unreported = pd.MultiIndex.from_arrays([dated["village_id"], month_numbers(dated["date"])]).isin(
        list(zip(silent["village_id"], 12 * silent["year"] + silent["month"] - 1, strict=True))
    )
    records.loc[dated.index[unreported & dated["counted"]], "reason"] = "own facility did not report"
    villages = villages.assign(facility_id=facilities if (records["facility"] != "").any() else "")
    matching, matching_known = _compare(records)
    return RegistryResult(
        counts,
        villages.loc[:, (villages != "").any()].reset_index(),
        names.reset_index().sort_values(
            ["records", "district", "village"], ascending=[False, True, True], ignore_index=True
        )[["province", "district", "village", "records", "status", "candidates", "village_id", "key"]],
        matching,
        records.loc[records["reason"] != "", _LEFT_OUT_COLUMNS].reset_index(drop=True),
        matching_known,
    )


def _doubt_namesakes(names: pd.DataFrame, with_patients: set[str]) -> None:
    short = set().union(*names.loc[names["status"] == "ambiguous", "open_to"])
    if short:
        warn(
            f"The counts of {some(sorted(short))} are too low, and may be false zeros, until their shared names "
            "are settled."
        )
    if passed_over := sorted(set().union(*names["open_to"]) - short - with_patients):
        warn(
            f"The review gives {some(passed_over)} no patient of a shared name, so the counts there are all 0. If that "
            "is false, give those patients a village_id in the registry, or take the village out of the gazetteer."
        )


def _study_villages(
    gazetteer: pd.DataFrame, records: pd.DataFrame, matcher: Matcher, options: RegistryOptions
) -> pd.DataFrame:
    if options.districts:
        return gazetteer.loc[sorted(chosen_districts(options.districts, matcher, gazetteer))]
    district = gazetteer["province"] + "|" + gazetteer["district"]
    served = district.isin(district[records["village_id"].dropna().unique()])
    if not served.all():
        warn(
            f"{counted(district[~served].nunique(), 'district')} of the gazetteer sent no patient, and have no counts."
        )
    return gazetteer[served]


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

    Examples
    --------
    >>> villages = pd.DataFrame({"village_id": ["V1"], "name": ["HOUAYXAI"], "district": ["Khong"]})
    >>> tests = {"village": ["Ban Houay Xai", "B. Huaixay"], "result": ["Pf+Pv", "negative"]}
    >>> tests = pd.DataFrame(tests).assign(date="2016-07-01", district="KHONG")
    >>> count_cases(tests, villages).counts.loc[0, ["tests", "cases", "pf", "pv"]].astype(int).tolist()
    [2, 1, 1, 1]
    """
    return run_registry(options_from(RegistryOptions, locals()))
