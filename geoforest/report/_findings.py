"""The findings in plain sentences, each with the cautions that bear on it."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import pandas as pd

from geoforest._errors import counted, some
from geoforest.report._quality import warnings_of
from geoforest.report._results import Results, latest_forest


class Line(NamedTuple):
    text: str
    caution: bool = False


def _number(value: Any, form: str = ",.0f") -> str:
    return "no upper limit" if pd.isna(value) or value == float("inf") else format(value, form)


def _interval(low: Any, high: Any, confidence: float, form: str = ",.0f") -> str:
    return f"{confidence * 100:g}% interval {_number(low, form)} to {_number(high, form)}"


def _duration(hours: float) -> str:
    return counted(round(60 * hours), "minute") if hours < 2 else f"{hours:,.1f} hours"


def _forest(results: Results) -> Iterator[Line]:
    table, noun = results.table("forest", "forest_metrics"), "village"
    if not len(table):
        table, noun = results.table("forest", "forest_zones").assign(radius_km=0), "zone"
    if not len(table):
        return
    radii, ids = sorted(table["radius_km"].unique()), table[f"{noun}_id"]
    rows = table[table["radius_km"] == radii[len(radii) // 2]]
    if len(rows := latest_forest(rows)):
        first, many = rows.iloc[0], ids.nunique() > 1
        where = f"Within {first['radius_km']:g} km of" if noun == "village" else "In"
        text = (
            f"{where} the {'median ' * many}{noun}, tree cover was {rows['cover'].median():.0f}% at the start of "
            f"{first['year']}."
        )
        if len(loss := rows["loss"].dropna()):
            dense = f" (of cover above {first['min_cover']:g}%)" * bool(first["min_cover"])
            spread = f", and from {loss.min():.1f}% to {loss.max():.1f}% across the {counted(len(loss), noun)}"
            text += (
                f" Forest loss{dense} over {counted(first['lag_years'], 'year')} took {loss.median():.1f}% of that "
                f"area{spread * many}."
            )
        yield Line(text)
    if table["value"].isna().any():
        yield Line(f"{table['value'].isna().mean():.0%} of the forest values are missing. See Data quality.", True)
    if partial := ids[table["coverage"] < 0.99].nunique():
        yield Line(f"Low coverage: the satellite layers miss part of the area of {counted(partial, noun)}.", True)


def _travel(results: Results) -> Iterator[Line]:
    villages, people = results.table("travel", "village_travel"), results.table("travel", "people_in_reach")
    if len(villages) and len(hours := villages["hours"].dropna()):
        farthest = f", and the farthest {_duration(hours.max())}" * (len(hours) > 1)
        yield Line(f"The {'median ' * (len(villages) > 1)}village is {_duration(hours.median())} from care{farthest}.")
    if len(people) and (everyone := people.iloc[0])["people"]:
        shares = [
            f"{everyone[name] / everyone['people']:.0%} within {name.split('_')[1]} minutes"
            for name in people.filter(like="within_")
        ]
        yield Line(f"Of {everyone['people']:,.0f} people, care is reached by {', '.join(shares)}.")
        if (share := (everyone["unreached"] + everyone["off_grid"]) / everyone["people"]) >= 0.005:
            yield Line(
                f"{share:.0%} of people have no travel time: no route was found, or the map does not reach them.", True
            )
    if not len(villages) and not len(people):
        yield Line(
            "Travel time is mapped for "
            f"{counted(len(results.table('travel', 'facility_catchments')), 'facility', 'facilities')}."
        )
    if len(villages) and (unknown := villages["hours"].isna().sum()):
        yield Line(f"{counted(unknown, 'village has', 'villages have')} no travel time.", True)


def _registry(results: Results) -> Iterator[Line]:
    months, (matched, unmatched) = (
        results.table("registry", "monthly"),
        results.table("registry", "matching").iloc[0, 1:],
    )
    total, years = (
        months[["tests", "cases", "pf", "pv"]].sum(),
        dict.fromkeys(months["year"].agg(["min", "max"]).astype(str)),
    )
    yield Line(
        f"Of {total['tests']:,.0f} people tested in {' to '.join(years)}, {total['cases']:,.0f} had malaria: "
        f"{total['pf']:,.0f} P. falciparum and {total['pv']:,.0f} P. vivax, counting mixed infections in both."
    )
    if unmatched:
        yield Line(f"{unmatched / (matched + unmatched):.1%} of records match no village and are not counted.", True)


def _seeking(results: Results) -> Iterator[Line]:
    model = results.json("seeking", "seeking")
    yield Line(
        f"Next to a facility {model['probability_at_facility']:.0%} of people with a fever seek care. Each hour of "
        "travel "
        f"multiplies their odds by {model['odds_ratio']:.2f} "
        f"({_interval(model['ci_low'], model['ci_high'], model['confidence'], '.2f')})."
    )
    if not all(fit["converged"] for fit in (model, *model["regions"].values())):
        yield Line("A model of treatment seeking did not converge, so these figures are unreliable.", True)


def _scan(results: Results) -> Iterator[Line]:
    from geoforest.incidence._scan_result import clearest  # loads the models, which other reports do not need

    table, level = results.table("scan", "rate_ratios"), results.options("scan")["confidence"]
    for region, row in clearest(table):
        where = "" if region == "all" else f" in {region}"
        verdict = (
            "goes with a change in malaria" if row["p_adjusted"] < 1 - level else "shows no clear link with malaria"
        )
        yield Line(
            f"Forest loss {verdict}{where}. In the clearest model, clearing a further 0.1% of the land within "
            f"{row['radius_km']:g} km over the previous {counted(row['lag_years'], 'year')} goes with "
            f"{row['irr']:.2f} times "
            f"as many cases ({_interval(row['ci_low'], row['ci_high'], level, '.2f')}; {row['ci_low_adjusted']:.2f} to "
            f"{row['ci_high_adjusted']:.2f} allowing for the {counted(len(table), 'model')} tried)."
        )
    if failed := (table["status"] != "ok").sum():
        yield Line(
            f"{failed:,} of {counted(len(table), 'fit')} failed or did not converge. They are marked, and not used "
            "here.",
            True,
        )
    yield Line("These are associations. They do not show that clearing forest causes malaria.", True)


def _survey(results: Results) -> Iterator[Line]:
    size = results.json("survey", "survey")
    for each in size["surveys"]:
        yield Line(
            f"At the time of the {each['survey']} survey, {each['share']:.1%} of adults were forest-goers: "
            f"{each['estimate']:,.0f} people ({_interval(each['ci_low'], each['ci_high'], size['confidence'])})."
        )


def _link(results: Results) -> Iterator[Line]:
    size = results.json("link", "linkage")
    if (corrected := size["estimate_corrected"]) is not None:
        interval = _interval(size["ci_low"], size["ci_high"], size["confidence"])
        yield Line(
            f"Matching {size['records']:,} survey records gives {corrected:,.0f} forest-goers over the whole period "
            f"({interval})."
        )
    elif size["ci_low"] is not None:
        yield Line(
            f"The survey records overlap too little for an estimate. There are at least {size['ci_low']:,.0f} "
            "forest-goers."
        )
    if size["chance_links"] and size["estimate_rule"] is not None:
        yield Line(
            f"Chance matches: about {size['chance_links']:,.0f} of {counted(size['links'], 'link')} join different "
            "people. "
            f"The figure above allows for them. Taken at face value they would give {size['estimate_rule']:,.0f}.",
            True,
        )
    elif size["ci_low"] is None:
        yield Line(
            "Chance matches could not be measured, so the matching rule's own estimate may be far too low.", True
        )


def _capture(results: Results) -> Iterator[Line]:
    size, models = results.json("capture", "capture"), results.table("capture", "models")
    if size.get("model"):
        adults = size.get("share_of_adults")
        yield Line(
            f"Capture-recapture, from {size['seen']:,} people seen, gives {size['estimate']:,.0f} forest-goers "
            f"({_interval(size['ci_low'], size['ci_high'], size['confidence'])})"
            + (
                f", or {adults['share']:.0%} of adults ({adults['ci_low']:.0%} to {adults['ci_high']:.0%})."
                if adults
                else "."
            )
        )
        if drawn := size.get("bootstrap"):
            yield Line(
                f"That interval trusts one model. Allowing for its choice gives {_number(drawn['ci_low'])} to "
                f"{_number(drawn['ci_high'])}.",
                True,
            )
    elif size:
        yield Line(
            "Capture-recapture gives no estimate."
            + (f" There are at least {size['ci_low']:,.0f} forest-goers." if size["ci_low"] else "")
        )
    if any("chance matches" in message for message in results.records["capture"]["warnings"]):
        yield Line(
            "Capture-recapture takes chance matches at face value. Prefer the figure that allows for them.", True
        )
    if len(failed := models.loc[models["status"] != "ok", "model"]):
        yield Line(f"Fits that failed, and give no number: {some(failed, 14)}.", True)


def _high_risk(results: Results) -> Iterator[Line]:
    table = results.table("high_risk", "high_risk")
    for row in table.itertuples():
        yield Line(
            f"About {row.estimate:,.0f} of {row.size:,.0f} forest-goers make high-risk trips "
            f"({_interval(row.ci_low, row.ci_high, row.confidence)}), as {row.high_risk_carriers} of {row.carriers} "
            "logger carriers did."
        )
    yield Line(table["caveat"].iloc[0], True)


def _gps(results: Results) -> Iterator[Line]:
    trips, quality = results.table("gps", "trips"), results.table("gps", "quality")
    outdoor = trips[trips["outdoor"]] if len(trips) else trips
    carriers = (quality if len(quality) else trips)["person_id"].nunique()  # earlier releases wrote no quality.csv
    yield Line(
        f"{counted(carriers, 'logger carrier')} made {counted(len(outdoor), 'outdoor trip')}, "
        f"{outdoor['overnight'].sum():,} of them overnight."
    )
    if len(quality) and (observed := quality["observed_share"].median()) < 0.8:
        yield Line(
            f"Low coverage: the median logger recorded only {observed:.0%} of the time, so trips were missed.", True
        )


def _cluster(results: Results) -> Iterator[Line]:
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


def _risk(results: Results) -> Iterator[Line]:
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


_TOPICS: dict[str, dict[str, Callable[[Results], Iterator[Line]]]] = {
    "Forest": {"forest": _forest},
    "Access to care": {"travel": _travel, "seeking": _seeking},
    "Malaria": {"registry": _registry, "scan": _scan},
    "How many go into the forest": {"survey": _survey, "link": _link, "capture": _capture, "high_risk": _high_risk},
    "Trips": {"gps": _gps, "cluster": _cluster, "risk": _risk},
}


# Warnings that qualify a finding, and so are repeated beside it.
_GRAVE = {
    "survey": ("too few for its interval",),
    "high_risk": ("count as not of high risk",),
    "seeking": ("extrapolated",),
    "scan": ("too few to model", "intervals are too narrow"),
}


def _grave(warned: dict[str, list[str]], stage: str) -> list[Line]:
    return [
        Line(each, True) for each in warned.get(stage, []) if any(phrase in each for phrase in _GRAVE.get(stage, ()))
    ]


def findings(results: Results) -> dict[str, list[Line]]:
    found: dict[str, list[Line]] = {}
    warned = warnings_of(results, show_people=False)
    for topic, stages in _TOPICS.items():
        for stage, lines in stages.items():
            if stage in results:
                found.setdefault(topic, []).extend([*lines(results), *_grave(warned, stage)])
            elif stage in results.stale:
                found.setdefault(topic, []).append(
                    Line(f"The {stage} stage is out of date, and is left out. Run the whole study again.", True)
                )
            elif stage in results.records:
                found.setdefault(topic, []).append(
                    Line(f"The {stage} stage had too little data. See Data quality.", True)
                )
    return {topic: lines for topic, lines in found.items() if lines}
