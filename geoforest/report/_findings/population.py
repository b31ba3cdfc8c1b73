"""Findings on how many go into the forest."""

from collections.abc import Iterator

from geoforest._core.errors import counted, some
from geoforest.report._findings.wording import Line, interval_text, number_text
from geoforest.report._results import Results

GRAVE: dict[str, tuple[str, ...]] = {
    "survey": ("too few for its interval", "must count adults alone", "disagree on the share of adults"),
    "high_risk": ("count as not of high risk",),
}
"""By stage, phrases of the warnings that qualify a finding, and so are repeated beside it."""


def survey(results: Results) -> Iterator[Line]:
    size = results.json("survey", "survey")
    for each in size["surveys"]:
        yield Line(
            f"At the time of the {each['survey']} survey, {each['share']:.1%} of adults were forest-goers: "
            f"{each['estimate']:,.0f} people ({interval_text(each['ci_low'], each['ci_high'], size['confidence'])})."
        )


def link(results: Results) -> Iterator[Line]:
    size = results.json("link", "linkage")
    if (corrected := size["estimate_corrected"]) is not None:
        interval = interval_text(size["ci_low"], size["ci_high"], size["confidence"])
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
    if checked := size.get("checked"):
        yield Line(f"What the matching checked: {' '.join(checked)}")
    if not_corrected := size.get("not_corrected"):
        yield Line(f"What it does not correct: {' '.join(not_corrected)}", True)


def capture(results: Results) -> Iterator[Line]:
    size, models = results.json("capture", "capture"), results.table("capture", "models")
    if size.get("model"):
        adults = size.get("share_of_adults")
        yield Line(
            f"Capture-recapture, from {size['seen']:,} people seen, gives {size['estimate']:,.0f} forest-goers "
            f"({interval_text(size['ci_low'], size['ci_high'], size['confidence'])})"
            + (
                f", or {adults['share']:.0%} of adults ({adults['ci_low']:.0%} to {adults['ci_high']:.0%})."
                if adults
                else "."
            )
        )
        if caution := size.get("caution"):
            yield Line(caution, True)
        if drawn := size.get("bootstrap"):
            yield Line(
                f"That interval trusts one model. Allowing for its choice gives {number_text(drawn['ci_low'])} to "
                f"{number_text(drawn['ci_high'])}.",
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


def high_risk(results: Results) -> Iterator[Line]:
    table = results.table("high_risk", "high_risk")
    for row in table.itertuples():
        yield Line(
            f"About {row.estimate:,.0f} of {row.size:,.0f} forest-goers make high-risk trips "
            f"({interval_text(row.ci_low, row.ci_high, row.confidence)}), as {row.high_risk_carriers} of "
            f"{row.carriers} logger carriers did."
        )
    yield Line(table["caveat"].iloc[0], True)
