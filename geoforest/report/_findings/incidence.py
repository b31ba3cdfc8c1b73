"""Findings on cases, treatment seeking and forest loss."""

from collections.abc import Iterator

from geoforest._core.errors import counted
from geoforest.report._findings.wording import Line, caution, interval_text
from geoforest.report._results import Results

GRAVE: dict[str, tuple[str, ...]] = {
    "seeking": ("extrapolated",),
    "scan": ("too few to model", "intervals are too narrow", "may be too narrow"),
}
"""By stage, phrases of the warnings that qualify a finding, and so are repeated beside it."""


def registry(results: Results) -> Iterator[Line]:
    months = results.table("registry", "monthly")
    total = months[["tests", "cases", "pf", "pv"]].sum()
    first_year = months["year"].min()
    last_year = months["year"].max()
    years = f"{first_year}" if first_year == last_year else f"{first_year} to {last_year}"
    yield Line(
        f"Of {total['tests']:,.0f} people tested in {years}, {total['cases']:,.0f} had malaria: "
        f"{total['pf']:,.0f} P. falciparum and {total['pv']:,.0f} P. vivax, counting mixed infections in both."
    )
    records = results.table("registry", "matching").iloc[0]  # the first row counts them
    if records["unmatched"]:
        share = records["unmatched"] / (records["matched"] + records["unmatched"])
        yield caution(f"{share:.1%} of records match no village and are not counted.")


def seeking(results: Results) -> Iterator[Line]:
    model = results.json("seeking", "seeking")
    interval = interval_text(model["ci_low"], model["ci_high"], model["confidence"], ".2f")
    yield Line(
        f"Next to a facility {model['probability_at_facility']:.0%} of people with a fever seek care. Each hour of "
        f"travel multiplies their odds by {model['odds_ratio']:.2f} ({interval})."
    )
    if not all(fit["converged"] for fit in (model, *model["regions"].values())):
        yield caution("A model of treatment seeking did not converge, so these figures are unreliable.")


def scan(results: Results) -> Iterator[Line]:
    from geoforest.incidence._scan import wording  # loads the models, which other reports do not need

    table = results.table("scan", "rate_ratios")
    level = results.options("scan")["confidence"]
    for _, row in wording.primary_rows(table).iterrows():
        sentence = wording.primary_sentence(row, level)
        if row["status"] != "ok":
            yield caution(sentence)
            continue
        is_clear = row["p_value"] < 1 - level
        verdict = "goes with a change in malaria" if is_clear else "shows no clear link with malaria"
        where = "" if row["region"] == "all" else f" in {row['region']}"
        yield Line(f"Forest loss {verdict}{where}. {sentence}")
    yield Line(wording.model_sentence(table), caution=not wording.has_shocks(table))
    if extrapolated := wording.extrapolation_caution(table):
        yield caution(extrapolated)
    failed = (table["status"] != "ok").sum()
    if failed:
        fits = counted(len(table), "fit")
        yield caution(f"{failed:,} of {fits} failed or did not converge. They are marked, and not used here.")
    yield caution("These are associations. They do not show that clearing forest causes malaria.")
