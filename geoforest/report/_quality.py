"""Data quality: what was left out, and every warning, less whatever could point to a person."""

import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import pandas as pd

from geoforest.report._results import Results
from geoforest.report._sections import Table, table

_ABOUT_PEOPLE = ("gps", "cluster", "risk", "high_risk", "link")
_HIDDEN = "[hidden]"
_POINTERS = re.compile(
    r"""
    (?<!\w)'[^']*'(?!\w)                      # a quoted value
    | -?\d+\.\d{3,}                           # a coordinate
    | (?<![\w.-])(?=\S*\d)(?=\S*[^\W\d_]{1})(?!m2/s)[^\s,;()]*\w   # a code of letters and digits
    | (?:(?<=loggers\ )|(?<=row\ for\ )|(?<=deployment\ of\ )|(?<=logger\ \()|(?<=loggers\ \())
      \d[\d_-]*(?:,\ \d[\d_-]*)*              # ids that are numbers
    | [^\s\x00-\x7f][^\s,.;:()]*              # another script
    | (?<=[\w,:]\ )(?!GPS|QGIS|UTC|D\ )[A-Z][^\s,.;:()]*     # a name within a sentence
    | (?<=:\ )[^\s,]+(?:,\ [^\s,]+)*(?=(?:\ and\ [\d,]+\ more)?\.(?:\ |$))   # a list that ends one
    """,
    re.VERBOSE,
)


@cache
def _own_words() -> frozenset[str]:
    """Every word of the code that gives the warnings. Any other word in one came from the user's data."""
    package = Path(__file__).parent.parent
    sources = (path.read_text(encoding="utf-8") for path in package.rglob("*.py") if path.parent.name != "demo")
    words = {word for source in sources for word in re.findall("[a-z]+", source.lower())}
    return frozenset(words | {f"{word}s" for word in words})


def _without_strange_words(message: str) -> str:
    def judged(found: re.Match[str]) -> str:
        return found[0] if _own_words().issuperset(re.findall(r"[^\W\d_]+", found[0].lower())) else _HIDDEN

    return re.sub(r"\w+(?:[.-]\w+)*", judged, message)


def _known_ids(results: Results) -> list[str]:
    tables = [("gps", "quality"), ("gps", "trips"), ("cluster", "trips"), ("risk", "predictions")]
    frames = (results.table(*each).filter(["logger_id", "person_id", "trip_id"]) for each in tables)
    return sorted(
        {each for frame in frames for column in frame for each in frame[column].dropna()}, key=len, reverse=True
    )


def _without_folders(message: str, results: Results, stage: str, hide_files: bool) -> str:
    """Folders name the analyst's machine, and a logger's file is often named after its carrier."""
    record = results.records[stage]
    options = [each for value in record["options"].values() for each in (value if isinstance(value, list) else [value])]
    paths = {each["path"] for each in record["inputs"]}
    paths |= {
        each
        for each in options
        if isinstance(each, str) and any(path.startswith(each.partition("*")[0] or "*") for path in paths)
    }
    for path in sorted(paths, key=len, reverse=True):
        name = "a file" if hide_files else re.split(r"[/\\]", path.rstrip("/\\"))[-1]
        message = re.sub(rf"(?<![\w/\\]){re.escape(path)}(?!\w)", name.replace("\\", r"\\"), message)
    return re.sub(r"(?<!\S)(?:[A-Za-z]:)?[/\\]\S*[/\\]", "", message)


def warnings_of(results: Results, show_people: bool) -> dict[str, list[str]]:
    found, ids = {}, [] if show_people else _known_ids(results)
    named = re.compile(rf"(?<![\w.])(?:{'|'.join(map(re.escape, ids))})(?!\w|[.,]\d)") if ids else None
    for stage, record in results.records.items():
        hide = stage in _ABOUT_PEOPLE and not show_people
        messages = [_without_folders(each, results, stage, hide and stage == "gps") for each in record["warnings"]]
        if hide:
            messages = [_POINTERS.sub(_HIDDEN, named.sub(_HIDDEN, each) if named else each) for each in messages]
            messages = [
                re.sub(rf"{re.escape(_HIDDEN)}(?:,? {re.escape(_HIDDEN)})+", _HIDDEN, _without_strange_words(each))
                for each in messages
            ]
        if messages:
            found[stage] = list(dict.fromkeys(messages))
    return found


def quality_tables(results: Results) -> Iterator[Table]:
    if len(matching := results.table("registry", "matching")):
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
    yield from table("Answers behind the survey estimates.", results.table("survey", "eligibility"), columns)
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
