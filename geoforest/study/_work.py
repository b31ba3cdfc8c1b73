"""Each stage's reading and checking, which returns the work that is then left to do.

The subject packages are imported only by the stage that needs them, because they take seconds to load.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from geoforest._core.errors import counted, warn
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


def _saved(result: "Result", folder: Path) -> str:
    result._write(folder)
    return result.summary()


def forest(options: ForestOptions, *_: object) -> Work:
    from geoforest.io.results.writing import write_csv, write_geojson
    from geoforest.landscape._forest.job import prepare_forest
    from geoforest.landscape._forest.layer import village_layer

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
                if places is job.villages:
                    write_geojson(village_layer(job.villages, table), folder / "villages.geojson")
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


def travel(options: TravelOptions, *_: object) -> Work:
    from geoforest.landscape._travel.inputs import prepare_travel

    job = prepare_travel(options)
    return Work(lambda folder, workers, progress: _saved(job.run(progress, workers), folder), job.check_pixels)


def covariates(options: CovariateOptions, *_: object) -> Work:
    from geoforest.landscape._covariates.api import CovariateResult
    from geoforest.landscape._covariates.job import prepare_covariates

    job = prepare_covariates(options)
    return Work(lambda folder, _, progress: _saved(CovariateResult(*job.run(progress)), folder), job.run)


def registry(options: RegistryOptions, *_: object) -> Work:
    from geoforest.incidence._registry.job import run_registry

    result = run_registry(options)
    return Work(lambda folder, *_: _saved(result, folder))


def adopt_review(options: RegistryOptions, folder: Path) -> RegistryOptions:
    from geoforest.incidence._registry.review import REVIEW_FILE, read_decisions, refuse_losing_decisions

    if (folder / REVIEW_FILE).is_file() and len(read_decisions(folder / REVIEW_FILE)):
        if options.review is None:
            return replace(options, review=folder / REVIEW_FILE)
        refuse_losing_decisions(folder, read_decisions(options.review))
    return options


def keep_review_notes(options: RegistryOptions, folder: Path, draft: Path) -> None:
    from geoforest.incidence._registry import review as _review

    _review.keep_review_notes(folder, draft, options.encoding)


def seeking(options: SeekingOptions, *_: object) -> Work:
    from geoforest.incidence._seeking.job import run_seeking

    result = run_seeking(options)
    return Work(lambda folder, *_: _saved(result, folder))


def check_fevers(options: SeekingOptions) -> object:
    from geoforest.incidence._seeking.fevers import read_fevers

    return read_fevers(options, surface_to_come=isinstance(options.surface, Handed))


def fit(options: FitOptions, *_: object) -> Work:
    from geoforest.incidence._fit.job import prepare_fit

    job = prepare_fit(options)
    return Work(lambda folder, *_: _saved(job.run(), folder))


def scan(options: ScanOptions, *_: object) -> Work:
    from geoforest.incidence._scan.job import prepare_scan

    job = prepare_scan(options)
    return Work(lambda folder, workers, progress: _saved(job.run(workers, progress), folder))


def fixes(options: LoggerOptions, progress: Progress, workers: int | None) -> Work:
    from geoforest.mobility._loggers.read import read_loggers
    from geoforest.mobility._trips.results import FixesResult

    data = read_loggers(options, progress, workers=workers)
    result = FixesResult(data.fixes, data.rejected, data.files, identities=data.identities, notes=data.notes)
    return Work(lambda folder, *_: _saved(result, folder))


def utilisation(options: UseOptions, progress: Progress, workers: int | None) -> Work:
    from geoforest.mobility._tracks.inputs import prepare_gps
    from geoforest.mobility._utilisation.job import run_utilisation

    inputs = prepare_gps(options, progress, workers=workers)
    return Work(lambda folder, workers, progress: _saved(run_utilisation(inputs, workers, progress), folder))


def trips(options: TripOptions, progress: Progress, workers: int | None) -> Work:
    from geoforest.mobility._tracks.inputs import prepare_gps
    from geoforest.mobility._trips.job import run_trips

    inputs = prepare_gps(options, progress, workers=workers)
    return Work(lambda folder, workers, progress: _saved(run_trips(inputs, workers, progress), folder))


def adopt_labels(options: TripOptions, folder: Path) -> TripOptions:
    from geoforest.mobility._places.labels import labelled_file, read_labels, refuse_losing_labels

    if (typed := labelled_file(folder)) is not None and options.labels is None:
        return replace(options, labels=typed)
    if typed is not None:
        refuse_losing_labels(folder, read_labels(options.labels, **options.reading("labels")))
    return options


def keep_place_notes(options: TripOptions, folder: Path, draft: Path) -> None:
    from geoforest.mobility._places import notes as _notes

    _notes.keep_place_notes(folder, draft, options.place_radius_m)


def cluster(options: ClusterOptions, *_: object) -> Work:
    from geoforest.mobility._clusters.job import prepare_clusters

    job = prepare_clusters(options)
    return Work(lambda folder, workers, progress: _saved(job.run(workers, progress), folder))


def risk(options: RiskOptions, *_: object) -> Work:
    from geoforest.mobility._risk.inputs import prepare_risk
    from geoforest.mobility._risk.job import run_risk

    inputs = prepare_risk(options)
    return Work(lambda folder, workers, progress: _saved(run_risk(inputs, options, workers, progress), folder))


def check_people(options: RiskOptions) -> object:
    from geoforest.mobility._risk.inputs import read_people_and_rules

    return read_people_and_rules(options)


def capture(options: CaptureOptions, *_: object) -> Work:
    from geoforest.io.results.folder import read_record
    from geoforest.population._capture.job import prepare_capture

    job = prepare_capture(options)
    if (
        isinstance(options.table, str | Path)
        and Path(options.table).name == "histories.csv"
        and read_record(Path(options.table).parent).get("options", {}).get("person_id", "") is None
    ):
        warn(
            "These histories hold the matching rule's chance matches, which make every estimate too low. See "
            "linkage.json."
        )
    return Work(lambda folder, workers, progress: _saved(job.run(workers, progress), folder))


def check_captures(options: CaptureOptions) -> object:
    return None if isinstance(options.table, Handed) else capture(replace(options, survey=None))


def survey(options: SurveyOptions, *_: object) -> Work:
    from geoforest.population._survey.job import run_survey

    result = run_survey(options)
    return Work(lambda folder, *_: _saved(result, folder))


def link(options: LinkOptions, *_: object) -> Work:
    from geoforest.population._linkage.job import run_linkage
    from geoforest.population._linkage.records import read_records

    records = read_records(options)
    return Work(lambda folder, *_: _saved(run_linkage(records, options), folder))


def high_risk(options: HighRiskOptions, *_: object) -> Work:
    from geoforest.population._high_risk.job import run_high_risk

    result = run_high_risk(options)
    return Work(lambda folder, *_: _saved(result, folder))


def plan(options: PlanOptions, *_: object) -> Work:
    from geoforest.population._planning.job import run_plan

    return Work(lambda folder, *_: _saved(run_plan(options), folder))
