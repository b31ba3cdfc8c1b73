"""Findings on cases, treatment seeking and forest loss."""

from collections.abc import Iterator

from geoforest._core.errors import counted
from geoforest.report._findings.wording import Line, interval_text
from geoforest.report._results import Results

GRAVE: dict[str, tuple[str, ...]] = {
    "seeking": ("extrapolated",),
    "scan": ("too few to model", "intervals are too narrow", "may be too narrow"),
}
"""By stage, phrases of the warnings that qualify a finding, and so are repeated beside it."""


def registry(results: Results) -> Iterator[Line]:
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


def seeking(results: Results) -> Iterator[Line]:
    model = results.json("seeking", "seeking")
    yield Line(
        f"Next to a facility {model['probability_at_facility']:.0%} of people with a fever seek care. Each hour of "
        "travel "
        f"multiplies their odds by {model['odds_ratio']:.2f} "
        f"({interval_text(model['ci_low'], model['ci_high'], model['confidence'], '.2f')})."
    )
    if not all(fit["converged"] for fit in (model, *model["regions"].values())):
        yield Line("A model of treatment seeking did not converge, so these figures are unreliable.", True)


def scan(results: Results) -> Iterator[Line]:
    from geoforest.incidence._scan import wording  # loads the models, which other reports do not need

    table = results.table("scan", "rate_ratios")
    level = results.options("scan")["confidence"]
    for _, row in wording.primary_rows(table).iterrows():
        sentence = wording.primary_sentence(row, level)
        if row["status"] != "ok":
            yield Line(sentence, True)
            continue
        is_clear = row["p_value"] < 1 - level
        verdict = "goes with a change in malaria" if is_clear else "shows no clear link with malaria"
        where = "" if row["region"] == "all" else f" in {row['region']}"
        yield Line(f"Forest loss {verdict}{where}. {sentence}")
    yield Line(wording.model_sentence(table), caution=not wording.has_shocks(table))
    if caution := wording.extrapolation_caution(table):
        yield Line(caution, True)
    if failed := (table["status"] != "ok").sum():
        yield Line(
            f"{failed:,} of {counted(len(table), 'fit')} failed or did not converge. They are marked, and not used "
            "here.",
            True,
        )
    yield Line("These are associations. They do not show that clearing forest causes malaria.", True)
