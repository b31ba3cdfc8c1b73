"""The stages: their commands, their options, and what each hands to the next."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from geoforest._core.options import ReadingOptions
from geoforest._core.parallel import Progress
from geoforest.incidence._fit.options import FitOptions
from geoforest.incidence._registry.options import RegistryOptions
from geoforest.incidence._scan.options import ScanOptions
from geoforest.incidence._seeking.options import SeekingOptions
from geoforest.landscape._covariates.options import CovariateOptions
from geoforest.landscape._forest.options import ForestOptions
from geoforest.landscape._travel.options import TravelOptions
from geoforest.mobility._clusters.options import ClusterOptions
from geoforest.mobility._loggers.options import LoggerOptions
from geoforest.mobility._risk.options import RiskOptions
from geoforest.mobility._trips.options import TripOptions
from geoforest.mobility._utilisation.options import UseOptions
from geoforest.population._capture.options import CaptureOptions
from geoforest.population._high_risk.options import HighRiskOptions
from geoforest.population._linkage.options import LinkOptions
from geoforest.population._planning.options import PlanOptions
from geoforest.population._survey.options import SurveyOptions
from geoforest.study import _work as work
from geoforest.study._work import Handed, Work


@dataclass(frozen=True)
class Stage:
    command: str
    options: type[ReadingOptions]
    prepare: Callable[[Any, Progress, int | None], Work]
    about: str
    arguments: tuple[str, ...]
    """The command's positional input, then the other keys that a first study would set."""
    takes: dict[str, tuple[Handed, ...]] = field(default_factory=dict)
    """Inputs that a study need not name if it has a stage that writes them. The first that it has is used."""
    implied_by: tuple[tuple[str, ...], ...] = ()
    """A study that has a section from each of these groups runs this stage unasked."""
    precheck: Callable[[Any], object] = lambda options: None
    """Read the user's own inputs, for their faults, while those that are handed on do not exist yet."""
    adopt: Callable[[Any, Path], Any] = lambda options, folder: options
    """Add to the options what the user has typed into the stage's results folder."""
    edited: tuple[str, ...] = ()
    """The results that users type into."""
    about_nobody: tuple[str, ...] = ()
    """Patterns of the results that `share` may copy, less what describes too few people."""
    keep_typed: Callable[[Any, Path, Path], None] = lambda options, folder, draft: None
    """Carry what the user has added to the `edited` files in the results folder over to the new ones in a draft."""


_ALL = ("*",)
_HOURS = (Handed("travel", "village_travel.csv"),)
_POPULATION = (Handed("covariates", "population_yearly.csv"),)
_REGIONS = (Handed("registry", "villages.csv"),)
SECTIONS = {
    "forest": Stage(
        "forest", ForestOptions, work.forest, "Forest loss and cover around each village.",
        ("villages",), about_nobody=_ALL
    ),
    "travel": Stage(
        "travel", TravelOptions, work.travel, "Travel time to the nearest facility.",
        ("facilities", "dem", "landcover", "legend", "roads", "villages"), about_nobody=_ALL,
    ),
    "covariates": Stage(
        "covariates", CovariateOptions, work.covariates, "Altitude, population and climate at each village.",
        ("villages", "altitude", "rain"), about_nobody=_ALL,
    ),
    "registry": Stage(
        "incidence registry", RegistryOptions, work.registry, "Cases by village and month, from a registry.",
        ("records", "villages"), adopt=work.adopt_review, edited=("review.csv",), keep_typed=work.keep_review_notes,
        about_nobody=("monthly.csv", "villages.csv", "figures/*"),
    ),
    "seeking": Stage(
        "incidence seeking", SeekingOptions, work.seeking, "The probability of seeking care, by travel time.",
        ("table",),
        takes={
            "surface": (Handed("travel", "travel_time.tif"),), "villages": _HOURS, "regions": _REGIONS,
            "population": _POPULATION,
        },
        precheck=work.check_fevers, about_nobody=_ALL,
    ),
    "scan": Stage(
        "incidence scan", ScanOptions, work.scan, "Rate ratios for forest loss, by radius and lag.", ("counts",),
        takes={
            "counts": (Handed("registry", "counts.csv"),), "forest": (Handed("forest", "forest_metrics.csv"),),
            "covariates": (Handed("covariates", "covariates.csv"),),
            "climate": (Handed("covariates", "covariates_monthly.csv"),), "population": _POPULATION, "travel": _HOURS,
            "seeking": (Handed("seeking", "village_seeking.csv"),), "regions": _REGIONS,
        },
        about_nobody=(
            "rate_ratios.csv", "climate.csv", "nonlinear.csv", "*effects.csv", "auto*.csv", "shocks.csv",
            "previous_months.csv", "adjustments.csv", "figures/*",
        ),
    ),
    "gps": Stage(
        "gps trips", TripOptions, work.trips, "Homes, places and trips from GPS loggers.",
        ("files", "timezone", "villages"), adopt=work.adopt_labels, edited=("places.gpkg",),
        about_nobody=("terrain.json",), keep_typed=work.keep_place_notes,
    ),
    "cluster": Stage(
        "gps cluster", ClusterOptions, work.cluster, "Types of trip, and which are of high risk.", ("trips",),
        takes={"trips": (Handed("gps", "trips.csv"),)},
        about_nobody=("clusters.csv", "icc.csv", "components.csv", "clusters.json"),
    ),
    "risk": Stage(
        "gps risk", RiskOptions, work.risk, "Which answers predict high-risk trips.", ("trips", "people"),
        takes={"trips": (Handed("cluster", "trips.csv"),)}, precheck=work.check_people,
        about_nobody=("importance.csv", "strata.csv", "risk.json", "grid.csv"),
    ),
    "survey": Stage(
        "pse survey", SurveyOptions, work.survey, "Population size from household surveys.",
        ("table", "outcome", "cluster"), about_nobody=_ALL,
    ),
    "link": Stage(
        "pse link", LinkOptions, work.link, "Match survey records, and allow for chance matches.", ("records",),
        about_nobody=("linkage.json", "histories.csv", "list_pairs.csv", "sensitivity.csv", "figures/*"),
    ),
    "capture": Stage(
        "pse capture", CaptureOptions, work.capture, "Population size by capture-recapture.", ("table", "bootstrap"),
        takes={"table": (Handed("link", "histories.csv"),), "survey": (Handed("survey", "survey.json"),)},
        precheck=work.check_captures, about_nobody=_ALL,
    ),
    "high_risk": Stage(
        "pse high-risk", HighRiskOptions, work.high_risk, "How many forest-goers make high-risk trips.", ("trips",),
        takes={
            "trips": (Handed("cluster", "trips.csv"),),
            "carriers": (Handed("gps", "quality.csv"),),
            "size": (
                Handed("link", "linkage.json"), Handed("capture", "capture.json"), Handed("survey", "survey.json")
            ),
        },
        implied_by=(("cluster",), ("link", "capture", "survey")), about_nobody=_ALL,
    ),
}  # fmt: skip
"""The stages of a study, by the name of their section and folder."""

COMMANDS = {
    **SECTIONS,
    "fixes": Stage("gps read", LoggerOptions, work.fixes, "Read logger files of any make into one table.", ("files",)),
    "fit": Stage(
        "incidence fit",
        FitOptions,
        work.fit,
        "Fit one generalised additive model.",
        ("table",),
        about_nobody=("coefficients.csv", "smooths.csv", "fit.json"),
    ),
    "plan": Stage("pse plan", PlanOptions, work.plan, "The precision to expect from lists of given sizes.", ()),
    "ud": Stage("gps ud", UseOptions, work.utilisation, "Each logger's utilisation surface.", ("files",)),
}
"""Every stage that is a command, by the name of its default folder."""
