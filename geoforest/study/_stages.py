"""The stages. Each reads and checks its inputs, and returns the work that is then left to do.

The subject packages are imported only by the stage that needs them, because they take seconds to load.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from geoforest._errors import counted
from geoforest._options import (
    CaptureOptions,
    ClusterOptions,
    CovariateOptions,
    FitOptions,
    ForestOptions,
    HighRiskOptions,
    LinkOptions,
    LoggerOptions,
    PlanOptions,
    ReadingOptions,
    RegistryOptions,
    RiskOptions,
    ScanOptions,
    SeekingOptions,
    SurveyOptions,
    TravelOptions,
    TripOptions,
    UseOptions,
)
from geoforest._parallel import Progress, silent

if TYPE_CHECKING:
    from geoforest._result import Result


@dataclass(frozen=True)
class Work:
    run: Callable[[Path, int | None, Progress], str]
    """Given a folder, the number of workers and a progress callback, write the results and return a summary."""
    inspect: Callable[[], object] = lambda: None
    """Read every pixel that `run` would, for its faults alone."""


class Handed(NamedTuple):
    """An input that an earlier stage of the study writes."""

    stage: str
    file: str


@dataclass(frozen=True)
class Stage:
    command: str
    options: type[ReadingOptions]
    prepare: Callable[[Any, Progress], Work]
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
    """Patterns of the results that `share` may copy as they are."""


def _saved(result: "Result", folder: Path) -> str:
    result._write(folder)
    return result.summary()


def _forest(options: ForestOptions, _: Progress) -> Work:
    from geoforest.io._write import write_csv
    from geoforest.landscape._forest_job import prepare_forest

    job = prepare_forest(options)

    def run(folder: Path, workers: int | None, progress: Progress) -> str:
        lines = []
        for places, measure, name in (
            (job.villages, job.by_village, "forest_metrics"),
            (job.zones, job.by_zone, "forest_zones"),
        ):
            if places is not None:
                table = measure(workers, progress)
                write_csv(table, folder / f"{name}.csv")
                noun = table.columns[0].removesuffix("_id")
                lines.append(
                    f"{len(table):,} values for {counted(len(places.ids), noun)}; lowest coverage "
                    f"{table['coverage'].min():.2f}."
                )
        if options.quartiles:
            write_csv(job.quartiles(workers, progress), folder / "loss_cover_quartiles.csv")
        if options.map_years:
            job.write_maps(folder / "maps", workers, progress)
            lines.append(f"Maps of cover and loss for {counted(len(set(options.map_years)), 'year')}.")
        return "\n".join(lines)

    return Work(run, job.check_pixels)


def _travel(options: TravelOptions, _: Progress) -> Work:
    from geoforest.landscape._travel_inputs import prepare_travel

    job = prepare_travel(options)
    return Work(lambda folder, _, progress: _saved(job.run(progress), folder), job.check_pixels)


def _covariates(options: CovariateOptions, _: Progress) -> Work:
    from geoforest.landscape._covariate_job import prepare_covariates
    from geoforest.landscape._covariates import CovariateResult

    job = prepare_covariates(options)
    return Work(lambda folder, _, progress: _saved(CovariateResult(*job.run(progress)), folder), job.run)


def _registry(options: RegistryOptions, _: Progress) -> Work:
    from geoforest.incidence._registry import run_registry

    result = run_registry(options)
    return Work(lambda folder, *_: _saved(result, folder))


def _adopt_review(options: RegistryOptions, folder: Path) -> RegistryOptions:
    from geoforest.io._review import REVIEW_FILE, read_decisions, refuse_losing_decisions

    if (folder / REVIEW_FILE).is_file() and len(read_decisions(folder / REVIEW_FILE)):
        if options.review is None:
            return replace(options, review=folder / REVIEW_FILE)
        refuse_losing_decisions(folder, read_decisions(options.review))
    return options


def _seeking(options: SeekingOptions, _: Progress) -> Work:
    from geoforest.incidence._seeking import run_seeking

    result = run_seeking(options)
    return Work(lambda folder, *_: _saved(result, folder))


def _check_fevers(options: SeekingOptions) -> object:
    from geoforest.io._fevers import read_fevers

    return read_fevers(options, surface_to_come=isinstance(options.surface, Handed))


def _fit(options: FitOptions, _: Progress) -> Work:
    from geoforest.incidence._fit import prepare_fit

    job = prepare_fit(options)
    return Work(lambda folder, *_: _saved(job.run(), folder))


def _scan(options: ScanOptions, _: Progress) -> Work:
    from geoforest.incidence._scan import prepare_scan

    job = prepare_scan(options)
    return Work(lambda folder, workers, progress: _saved(job.run(workers, progress), folder))


def _fixes(options: LoggerOptions, progress: Progress) -> Work:
    from geoforest.io.loggers._read import read_loggers
    from geoforest.mobility._results import FixesResult

    data = read_loggers(options, progress)
    return Work(lambda folder, *_: _saved(FixesResult(data.fixes, data.rejected, data.files), folder))


def _utilisation(options: UseOptions, progress: Progress) -> Work:
    from geoforest.mobility._inputs import prepare_gps
    from geoforest.mobility._utilisation_run import run_utilisation

    inputs = prepare_gps(options, progress)
    return Work(lambda folder, workers, progress: _saved(run_utilisation(inputs, workers, progress), folder))


def _trips(options: TripOptions, progress: Progress) -> Work:
    from geoforest.mobility._inputs import prepare_gps
    from geoforest.mobility._trips_run import run_trips

    inputs = prepare_gps(options, progress)
    return Work(lambda folder, workers, progress: _saved(run_trips(inputs, workers, progress), folder))


def _adopt_labels(options: TripOptions, folder: Path) -> TripOptions:
    from geoforest.io._labels import labelled_file, read_labels, refuse_losing_labels

    if (typed := labelled_file(folder)) is not None and options.labels is None:
        return replace(options, labels=typed)
    if typed is not None:
        refuse_losing_labels(folder, read_labels(options.labels, **options.reading("labels")))
    return options


def _cluster(options: ClusterOptions, _: Progress) -> Work:
    from geoforest.mobility._clusters import prepare_clusters

    job = prepare_clusters(options)
    return Work(lambda folder, workers, progress: _saved(job.run(workers, progress), folder))


def _risk(options: RiskOptions, _: Progress) -> Work:
    from geoforest.mobility._risk import run_risk
    from geoforest.mobility._risk_inputs import prepare_risk

    inputs = prepare_risk(options)
    return Work(lambda folder, workers, progress: _saved(run_risk(inputs, options, workers, progress), folder))


def _check_people(options: RiskOptions) -> object:
    from geoforest.mobility._risk_inputs import read_people_and_rules

    return read_people_and_rules(options)


def _capture(options: CaptureOptions, _: Progress) -> Work:
    from geoforest.population._capture import prepare_capture

    job = prepare_capture(options)
    return Work(lambda folder, workers, progress: _saved(job.run(workers, progress), folder))


def _check_captures(options: CaptureOptions) -> object:
    return None if isinstance(options.table, Handed) else _capture(replace(options, survey=None), silent)


def _survey(options: SurveyOptions, _: Progress) -> Work:
    from geoforest.population._survey import run_survey

    result = run_survey(options)
    return Work(lambda folder, *_: _saved(result, folder))


def _link(options: LinkOptions, _: Progress) -> Work:
    from geoforest.io._records import read_records
    from geoforest.population._linkage import run_linkage

    records = read_records(options)
    return Work(lambda folder, *_: _saved(run_linkage(records, options), folder))


def _high_risk(options: HighRiskOptions, _: Progress) -> Work:
    from geoforest.population._high_risk import run_high_risk

    result = run_high_risk(options)
    return Work(lambda folder, *_: _saved(result, folder))


def _plan(options: PlanOptions, _: Progress) -> Work:
    from geoforest.population._planning import run_plan

    return Work(lambda folder, *_: _saved(run_plan(options), folder))


_ALL = ("*",)
_HOURS = (Handed("travel", "village_travel.csv"),)
_POPULATION = (Handed("covariates", "population_yearly.csv"),)
_REGIONS = (Handed("registry", "villages.csv"),)
SECTIONS = {
    "forest": Stage(
        "forest", ForestOptions, _forest, "Forest loss and cover around each village.", ("villages",), about_nobody=_ALL
    ),
    "travel": Stage(
        "travel", TravelOptions, _travel, "Travel time to the nearest facility.",
        ("facilities", "dem", "landcover", "legend", "roads", "villages"), about_nobody=_ALL,
    ),
    "covariates": Stage(
        "covariates", CovariateOptions, _covariates, "Altitude, population and climate at each village.",
        ("villages", "altitude", "rain"), about_nobody=_ALL,
    ),
    "registry": Stage(
        "incidence registry", RegistryOptions, _registry, "Cases by village and month, from a registry.",
        ("records", "villages"), adopt=_adopt_review, edited=("review.csv",),
        about_nobody=("monthly.csv", "villages.csv", "figures/*"),
    ),
    "seeking": Stage(
        "incidence seeking", SeekingOptions, _seeking, "The probability of seeking care, by travel time.", ("table",),
        takes={
            "surface": (Handed("travel", "travel_time.tif"),), "villages": _HOURS, "regions": _REGIONS,
            "population": _POPULATION,
        },
        precheck=_check_fevers, about_nobody=_ALL,
    ),
    "scan": Stage(
        "incidence scan", ScanOptions, _scan, "Rate ratios for forest loss, by radius and lag.", ("counts",),
        takes={
            "counts": (Handed("registry", "counts.csv"),), "forest": (Handed("forest", "forest_metrics.csv"),),
            "covariates": (Handed("covariates", "covariates.csv"),),
            "climate": (Handed("covariates", "covariates_monthly.csv"),), "population": _POPULATION, "travel": _HOURS,
            "seeking": (Handed("seeking", "village_seeking.csv"),), "regions": _REGIONS,
        },
        about_nobody=("rate_ratios.csv", "climate.csv", "nonlinear.csv", "*effects.csv", "auto*.csv", "figures/*"),
    ),
    "gps": Stage(
        "gps trips", TripOptions, _trips, "Homes, places and trips from GPS loggers.",
        ("files", "timezone", "villages"), adopt=_adopt_labels, edited=("places.gpkg",),
        about_nobody=("terrain.json",),
    ),
    "cluster": Stage(
        "gps cluster", ClusterOptions, _cluster, "Types of trip, and which are of high risk.", ("trips",),
        takes={"trips": (Handed("gps", "trips.csv"),)}, about_nobody=("icc.csv", "components.csv", "clusters.json"),
    ),
    "risk": Stage(
        "gps risk", RiskOptions, _risk, "Which answers predict high-risk trips.", ("trips", "people"),
        takes={"trips": (Handed("cluster", "trips.csv"),)}, precheck=_check_people,
        about_nobody=("importance.csv", "risk.json", "grid.csv"),
    ),
    "survey": Stage(
        "pse survey", SurveyOptions, _survey, "Population size from household surveys.",
        ("table", "outcome", "cluster"), about_nobody=_ALL,
    ),
    "link": Stage(
        "pse link", LinkOptions, _link, "Match survey records, and allow for chance matches.", ("records",),
        about_nobody=("linkage.json", "histories.csv", "list_pairs.csv", "sensitivity.csv", "figures/*"),
    ),
    "capture": Stage(
        "pse capture", CaptureOptions, _capture, "Population size by capture-recapture.", ("table", "bootstrap"),
        takes={"table": (Handed("link", "histories.csv"),), "survey": (Handed("survey", "survey.json"),)},
        precheck=_check_captures, about_nobody=_ALL,
    ),
    "high_risk": Stage(
        "pse high-risk", HighRiskOptions, _high_risk, "How many forest-goers make high-risk trips.", ("trips",),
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
    "fixes": Stage("gps read", LoggerOptions, _fixes, "Read logger files of any make into one table.", ("files",)),
    "fit": Stage(
        "incidence fit",
        FitOptions,
        _fit,
        "Fit one generalised additive model.",
        ("table",),
        about_nobody=("coefficients.csv", "smooths.csv", "fit.json"),
    ),
    "plan": Stage("pse plan", PlanOptions, _plan, "The precision to expect from lists of given sizes.", ()),
    "ud": Stage("gps ud", UseOptions, _utilisation, "Each logger's utilisation surface.", ("files",)),
}
"""Every stage that is a command, by the name of its default folder."""
