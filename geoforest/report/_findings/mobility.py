"""Findings on trips and their risk."""

from collections.abc import Iterator

import pandas as pd

from geoforest._core.errors import counted
from geoforest.report._findings.wording import Line
from geoforest.report._results import Results

GRAVE: dict[str, tuple[str, ...]] = {
    "gps": ("of their fixes as spikes", "at an impossible speed", "no home and no trips"),
}
"""By stage, phrases of the warnings that qualify a finding, and so are repeated beside it."""


def gps(results: Results) -> Iterator[Line]:
    trips, quality = results.table("gps", "trips"), results.table("gps", "quality")
    outdoor = trips[trips["outdoor"]] if len(trips) else trips
    carriers = (quality if len(quality) else trips)["person_id"].nunique()  # earlier releases wrote no quality.csv
    yield Line(
        f"{counted(carriers, 'logger carrier')} made {counted(len(outdoor), 'outdoor trip')}, "
        f"{outdoor['overnight'].sum():,} of them overnight."
    )
    # Earlier releases wrote neither of these columns.
    if "night_unseen" in outdoor and (unseen := outdoor["night_unseen"].sum()):
        yield Line(
            f"{counted(unseen, 'outdoor trip')} began or ended while the logger was off for the night. They do not "
            "count as overnight, though some may have been.",
            True,
        )
    if "home_doubt" in quality and quality["home_doubt"].any():
        doubtful = quality.loc[quality["home_doubt"], "person_id"].nunique()
        yield Line(
            f"The home is doubtful for {counted(doubtful, 'carrier')}, with "
            f"{counted(outdoor['home_doubt'].sum(), 'outdoor trip')}. If a home is wrong, so are its trips. Give the "
            "homes in the deployments table.",
            True,
        )
    if len(quality) and (observed := quality["observed_share"].median()) < 0.8:
        yield Line(
            f"Low coverage: the median logger recorded only {observed:.0%} of the time, so trips were missed.", True
        )


def cluster(results: Results) -> Iterator[Line]:
    table, stable = results.table("cluster", "clusters"), results.json("cluster", "clusters").get("flag_stability")
    commonest = table.loc[table["trips"].idxmax(), "label"]
    text = f"Outdoor trips fall into {counted(len(table), 'type')}, the commonest being {commonest}."
    if pd.notna(risky := (table["share"] * table["high_risk_share"]).sum(min_count=1)):
        text += f" {risky:.0%} are of high risk: in forest, overnight or at twilight."
    yield Line(text)
    if stable is not None and stable < 0.9:
        yield Line(
            f"The types are unstable: with other carriers only {stable:.0%} of trips would keep their flag.", True
        )


def risk(results: Results) -> Iterator[Line]:
    scores, features = results.json("risk", "risk"), results.table("risk", "importance")["feature"]
    if scores["predictive"]:
        yield Line(
            f"The answer that best predicts high-risk trips is '{features[0]}' (AUC {scores['auc']:.2f} on other "
            "people, where chance is 0.50)."
        )
    else:
        yield Line(
            f"The carriers' answers predict high-risk trips no better than chance. With {scores['people']} people a "
            "modest effect can be missed."
        )
