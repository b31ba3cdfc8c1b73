"""Findings on forest and travel."""

from collections.abc import Iterator

from geoforest._core.errors import counted
from geoforest.report._findings.wording import Line, duration_text
from geoforest.report._results import Results, latest_forest

GRAVE: dict[str, tuple[str, ...]] = {}
"""By stage, phrases of the warnings that qualify a finding, and so are repeated beside it."""


def forest(results: Results) -> Iterator[Line]:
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


def travel(results: Results) -> Iterator[Line]:
    villages, people = results.table("travel", "village_travel"), results.table("travel", "people_in_reach")
    if len(villages) and len(hours := villages["hours"].dropna()):
        farthest = f", and the farthest {duration_text(hours.max())}" * (len(hours) > 1)
        yield Line(
            f"The {'median ' * (len(villages) > 1)}village is {duration_text(hours.median())} from care{farthest}."
        )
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
