"""Findings on cases, treatment seeking and forest loss."""

from collections.abc import Iterator

from geoforest._errors import counted
from geoforest.report._findings.wording import Line, interval_text
from geoforest.report._results import Results

GRAVE: dict[str, tuple[str, ...]] = {
    "seeking": ("extrapolated",),
    "scan": ("too few to model", "intervals are too narrow"),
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
            f"as many cases ({interval_text(row['ci_low'], row['ci_high'], level, '.2f')}; "
            f"{row['ci_low_adjusted']:.2f} to {row['ci_high_adjusted']:.2f} "
            f"allowing for the {counted(len(table), 'model')} tried)."
        )
    if failed := (table["status"] != "ok").sum():
        yield Line(
            f"{failed:,} of {counted(len(table), 'fit')} failed or did not converge. They are marked, and not used "
            "here.",
            True,
        )
    yield Line("These are associations. They do not show that clearing forest causes malaria.", True)
