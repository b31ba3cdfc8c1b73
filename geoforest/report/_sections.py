"""The report's body: which figures and tables each chapter shows, and what it says of them."""

from collections.abc import Iterator, Mapping
from fnmatch import fnmatch
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from geoforest._core.errors import counted
from geoforest.io.results.writing import file_stems
from geoforest.report._night_map import NIGHT_CELL_M
from geoforest.report._results import Results, latest_forest
from geoforest.report._small_groups import shown_table, withheld_files

_MOST_ROWS = 30
_OUTCOMES = {"all": "all cases", "pf": "P. falciparum", "pv": "P. vivax"}


class Picture(NamedTuple):
    caption: str
    path: Path


class Table(NamedTuple):
    caption: str
    header: list[str]
    rows: list[list[str]]


def _cell(row: Mapping[str, Any], form: str) -> str:
    """A cell whose numbers do not exist stays empty."""
    needed = {name: value for name, value in row.items() if "{" + name + ":" in form or "{" + name + "}" in form}
    return (
        "" if any(pd.isna(value) for value in needed.values()) else form.format(**needed).replace(" inf", " no limit")
    )


def table(caption: str, frame: pd.DataFrame, columns: Mapping[str, str], most: int = _MOST_ROWS) -> Iterator[Table]:
    """`columns` gives each heading and its format."""
    if len(frame):
        rows = [[_cell(row, form) for form in columns.values()] for row in frame.head(most).to_dict("records")]
        yield Table(caption + f" The first {most} of {len(frame):,}." * (len(frame) > most), list(columns), rows)


def _rate_ratio_cell(row: Mapping[str, Any], level: float) -> str:
    if row["status"] != "ok":
        return row["status"]
    text = f"{row['irr']:.2f} ({row['ci_low']:.2f} to {row['ci_high']:.2f})"
    if row["p_adjusted"] < 1 - level:
        text += " *"
    if row.get("extrapolated", False):
        text += " (extrapolated)"
    return text


class Body:
    def __init__(self, results: Results, drawn: Mapping[str, Path], fewest: int) -> None:
        """`fewest` is the number of people below which a group is hidden: 0 to show everybody."""
        self.results = results
        self._drawn = drawn
        self._fewest = fewest

    def chapters(self) -> dict[str, list[Picture | Table]]:
        found = {
            "Forest": self._forest(), "Access to care": self._access(), "Malaria": self._malaria(),
            "How many go into the forest": self._population(), "Trips": self._trips(),
        }  # fmt: skip
        return {title: parts for title, each in found.items() if (parts := list(each))}

    def _own(self, name: str, caption: str) -> Iterator[Picture]:
        if name in self._drawn:
            yield Picture(caption, self._drawn[name])

    def _of(self, stage: str, pattern: str, caption: str) -> Iterator[Picture]:
        """A stage's figures. `{}` in the caption stands for what the pattern's * matched."""
        withheld = withheld_files(self.results, stage, self._fewest) if stage in self.results else []
        for name in self.results.outputs(stage):
            if any(fnmatch(name, each) for each in withheld):
                continue
            if fnmatch(name, f"figures/{pattern}.png") and (path := self.results.path(stage, name)):
                rest = path.stem.removeprefix(pattern.rstrip("*"))
                yield Picture(caption.replace(" ({})", "" if rest == "all" else f" ({rest})"), path)

    def _forest(self) -> Iterator[Picture | Table]:
        yield from self._own("cover", "Tree cover.")
        yield from self._own("loss", "Forest loss, as a share of the land.")
        if len(zones := self.results.table("forest", "forest_zones")) and len(zones := latest_forest(zones)):
            first, columns = zones.iloc[0], {"Zone": "{zone_id}", "Tree cover": "{cover:.0f}%"}
            if zones["loss"].notna().any():
                columns[f"Lost in the {counted(first['lag_years'], 'year')} before"] = "{loss:.1f}%"
            yield from table(
                f"Forest by zone at the start of {first['year']}, the greatest loss first.",
                zones.sort_values("loss", ascending=False, kind="stable"),
                columns,
            )

    def _access(self) -> Iterator[Picture | Table]:
        yield from self._own("travel_time", "Travel time to the nearest facility. Grey is closed or out of reach.")
        if len(people := self.results.table("travel", "people_in_reach")):
            limits = people.filter(like="within_").div(people["people"], axis=0)
            shares = {f"Within {name.split('_')[1]} min": f"{{s{number}:.0%}}" for number, name in enumerate(limits)}
            people = people.join(limits.set_axis([f"s{number}" for number in range(limits.shape[1])], axis=1))
            columns = {"Level": "{level}", "Name": "{id}", "People": "{people:,.0f}", **shares}
            yield from table(
                "People within reach of care.",
                people.sort_values("level", key=lambda level: level == "facility", kind="stable"),
                columns,
            )
        yield from self._of("seeking", "seeking", "The probability of seeking care for a fever, with its interval.")

    def _malaria(self) -> Iterator[Picture | Table]:
        caption = "Cases in the registry. Mixed infections count for both species."
        yield from self._of("registry", "cases", caption)
        yield from self._own("cases", f"{caption} Months with few tests are left out.")
        yield from self._of("scan", "incidence", "Incidence over time, in the villages whose facility reported.")
        yield from self._of(
            "scan", "rate_ratios_*", "Rate ratios for forest loss ({}). Above 1, more loss goes with more cases."
        )
        yield from self._rate_ratio_grids()
        yield from self._of("scan", "thresholds_*", "Rate ratios for the loss of denser forest ({}).")
        yield from self._of(
            "scan",
            "cover_*",
            "Rate ratios for tree cover ({}). Hollow points are extrapolated, and should not be quoted.",
        )
        yield from self._of(
            "scan",
            "effects_*",
            "Partial effects of the other terms ({}), in the primary model. A flat line was shrunk away.",
        )
        yield from self._of(
            "scan",
            "previous_months_*",
            "The correlation left in the residuals with 0, 1 and 2 earlier months in the model ({}).",
        )

    def _rate_ratio_grids(self) -> Iterator[Table]:
        if not len(ratios := self.results.table("scan", "rate_ratios")):
            return
        from geoforest.incidence._scan.wording import area_text, model_sentence  # loads the models

        ratios = ratios[(ratios["analysis"] == "loss") & (ratios["min_cover"] == ratios["min_cover"].min())]
        level = self.results.options("scan")["confidence"]
        cells = [_rate_ratio_cell(row, level) for row in ratios.to_dict("records")]
        for (region, outcome), rows in ratios.assign(cell=cells).groupby(["region", "outcome"]):
            grid = rows.pivot(index="lag_years", columns="radius_km", values="cell")
            yield Table(
                "Rate ratio per 0.1 point of forest loss: "
                f"{_OUTCOMES[outcome]}{'' if region == 'all' else f', {region}'}. "
                f"With {level * 100:g}% intervals; * differs from 1 after allowing for all the models. "
                f"{model_sentence(ratios)}",
                ["Years of loss", *(area_text(radius).capitalize() for radius in grid.columns)],
                [[str(lag), *row] for lag, *row in grid.itertuples()],
            )

    def _population(self) -> Iterator[Picture | Table]:
        size = {"People": "{estimate:,.0f}", "Interval": "{ci_low:,.0f} to {ci_high:,.0f}"}
        yield from self._of("survey", "estimates", "Forest-goers at the time of each household survey.")
        shares = {"Survey": "{survey}", "Share of adults": "{share:.1%} ({share_low:.1%} to {share_high:.1%})"}
        yield from table("Household surveys.", self.results.table("survey", "estimates"), shares | size)
        yield from self._of("survey", "nights", "Nights spent out, by month.")
        yield from self._of(
            "link", "estimates", "Linked records: the matching rule as it is, and corrected for chance matches."
        )
        yield from self._of("capture" if "capture" in self.results else "link", "overlap", "How the lists overlap.")
        model = {"Model": "{model}", **size, "AIC": "{aic:,.1f}"}
        if len(models := self.results.table("capture", "models")):
            models = models.sort_values("aic", kind="stable")
            yield from table(
                "Capture-recapture models. A lower AIC is a better fit.", models, model | {"Status": "{status}"}
            )
        search = self.results.table("capture", "search")
        yield from table(
            "The search over dependencies between lists.", search[: len(search) * (len(search) > 1)], model, 5
        )

    def _trips(self) -> Iterator[Picture | Table]:
        enough = f"at least {self._fewest} people"
        yield from self._own("timeline", "When each logger recorded.")
        yield from self._own("recording", f"How many carriers were recorded each day, on days with {enough}.")
        cells = f"pooled in cells of at least {NIGHT_CELL_M} m"
        if self._fewest:
            cells += f". A cell is shown only if {enough} each spent an hour of the night in it"
        yield from self._own("nights", f"Where carriers spent their nights outside villages, {cells}.")
        yield from self._own(
            "example_trips",
            "An example of each type of trip, with the type's median length. Each is moved and turned, so none shows a "
            "real place.",
        )
        if not self._fewest:
            yield from self._of("gps", "trips", "Every trip, place and home.")
        yield from self._of("cluster", "dendrogram", "How outdoor trips group into types.")
        yield from self._of("cluster", "profiles", "What sets each type of trip apart.")
        yield from self._own("profiles", f"What sets each type of trip apart, for the types that {enough} made.")
        columns = {"Type": "{label}", "Trips": "{trips:,}", "People": "{people}", "High risk": "{high_risk_share:.0%}"}
        yield from table("Types of trip.", shown_table(self.results, "cluster", "clusters", self._fewest), columns)
        yield from self._pooled_risk() if self._fewest else self._risk_of_each_carrier()

    def _pooled_risk(self) -> Iterator[Picture]:
        groups = f"groups of at least {self._fewest} people"
        yield from self._own("importance", "SHAP values: how far each answer moves the predicted risk, on average.")
        yield from self._own("dependence", f"How the leading answer moves the predicted risk, in {groups}.")
        yield from self._own(
            "strata", f"The share of trips that are of high risk, by the leading answers, in {groups}."
        )

    def _risk_of_each_carrier(self) -> Iterator[Picture]:
        yield from self._of(
            "risk", "importance", "SHAP values: how far each answer moves each carrier's predicted risk."
        )
        if self.results.json("risk", "risk").get("predictive"):
            leading = file_stems([f"dependence_{self.results.table('risk', 'importance')['feature'][0]}"])
            yield from self._of(
                "risk", next(iter(leading.values())), "How the leading answer moves the predicted risk."
            )
            yield from self._of("risk", "strata", "The share of trips that are of high risk, by the leading answers.")
