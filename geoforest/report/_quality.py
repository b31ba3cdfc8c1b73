"""Data quality: what was read, and what was left out."""

from collections.abc import Iterator

import pandas as pd

from geoforest.report import _inputs
from geoforest.report._results import Results
from geoforest.report._sections import Table, table
from geoforest.report._small_groups import ABOUT_PEOPLE, shown_table

# The inputs of stages about people that are lists of places, or estimates for a whole population.
_ABOUT_NOBODY = {"villages", "regions", "reports", "survey", "size"}


def inputs_read(results: Results, show_people: bool) -> dict[str, list[tuple[str, list[str]]]]:
    """For each stage, the title of each input and what was read of it. Stored results may have no such record."""
    found: dict[str, list[tuple[str, list[str]]]] = {}
    for stage, record in results.records.items():
        for description in record.get("read", []):
            is_about_nobody = description["inputs"] and _ABOUT_NOBODY.issuperset(description["inputs"])
            if show_people or stage not in ABOUT_PEOPLE or is_about_nobody:
                lines = _inputs.in_full(description)
            else:
                lines = _inputs.without_people(description, enough_people=stage in results)
            found.setdefault(stage, []).append((_inputs.title_of(description), list(lines)))
    return found


def quality_tables(results: Results, fewest: int) -> Iterator[Table]:
    if len(matching := shown_table(results, "registry", "matching", fewest)):
        forms = matching["measure"].map({"records": "{:,.0f}", "mean age": "{:.1f}"}).fillna("{:.1%}")
        rows = [
            [row.measure, *("" if pd.isna(value) else form.format(value) for value in (row.matched, row.unmatched))]
            for row, form in zip(matching.itertuples(), forms, strict=True)
        ]
        yield Table("Registry records that were and were not matched to a village.", ["", "Matched", "Unmatched"], rows)
    columns = {
        "Survey": "{survey}",
        "Measure": "{measure}",
        "Asked": "{people:,}",
        "Yes": "{yes:,}",
        "Missing": "{missing:,}",
    }
    answers = shown_table(results, "survey", "eligibility", fewest)
    yield from table("Answers behind the survey estimates.", answers, columns)
    if len(quality := results.table("gps", "quality")):
        fixes = quality.filter(regex="^(fixes_kept|dropped_)").sum()
        rows = [
            [name.removeprefix("fixes_").replace("dropped_", "dropped: ").replace("_", " "), f"{n:,}"]
            for name, n in fixes.items()
        ]
        yield Table(
            f"GPS fixes. The median logger observed {quality['observed_share'].median():.0%} of its time.",
            ["Fixes", "Number"],
            rows,
        )
