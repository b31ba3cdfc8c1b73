"""The stages. Each reads and checks its inputs, and returns the work that is then left to do.

The subject packages are imported only by the stage that needs them, because they take seconds to load.
"""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from geoforest._errors import counted
from geoforest._options import (
    CaptureOptions,
    CovariateOptions,
    ForestOptions,
    LoggerOptions,
    ReadingOptions,
    TravelOptions,
    TripOptions,
    UseOptions,
)
from geoforest._parallel import Progress

if TYPE_CHECKING:
    from geoforest._result import Result


@dataclass(frozen=True)
class Work:
    run: Callable[[Path, int | None, Progress], str]
    """Given a folder, the number of workers and a progress callback, write the results and return a summary."""
    inspect: Callable[[], object] = lambda: None
    """Read every pixel that `run` would, for its faults alone."""


@dataclass(frozen=True)
class Stage:
    command: str
    options: type[ReadingOptions]
    prepare: Callable[[Any, Progress], Work]
    about: str
    arguments: tuple[str, ...]
    """The command's positional input, then the other keys that a first study would set."""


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


def _fixes(options: LoggerOptions, progress: Progress) -> Work:
    from geoforest.io.loggers._read import read_loggers
    from geoforest.mobility._results import FixesResult

    data = read_loggers(options, progress)
    return Work(lambda folder, *_: _saved(FixesResult(data.fixes, data.rejected, data.files), folder))


def _gps(options: UseOptions, progress: Progress) -> Work:
    from geoforest.mobility._job import prepare_gps

    job = prepare_gps(options, progress)
    compute = job.trips if isinstance(options, TripOptions) else job.utilisation
    return Work(lambda folder, workers, progress: _saved(compute(workers, progress), folder))


def _capture(options: CaptureOptions, _: Progress) -> Work:
    from geoforest.population._capture import prepare_capture

    job = prepare_capture(options)
    return Work(lambda folder, _, progress: _saved(job.run(progress), folder))


SECTIONS = {
    "forest": Stage("forest", ForestOptions, _forest, "Forest loss and cover around each village.", ("villages",)),
    "travel": Stage(
        "travel", TravelOptions, _travel, "Travel time to the nearest facility.",
        ("facilities", "dem", "landcover", "legend", "roads", "villages"),
    ),
    "covariates": Stage(
        "covariates", CovariateOptions, _covariates, "Altitude, population and climate at each village.",
        ("villages", "altitude", "rain"),
    ),
    "gps": Stage(
        "gps trips", TripOptions, _gps, "Homes, places and trips from GPS loggers.", ("files", "timezone", "villages")
    ),
    "capture": Stage("pse capture", CaptureOptions, _capture, "Population size by capture-recapture.", ("table",)),
}  # fmt: skip
"""The stages of a study, by the name of their section and folder."""

COMMANDS = {
    **SECTIONS,
    "fixes": Stage("gps read", LoggerOptions, _fixes, "Read logger files of any make into one table.", ("files",)),
    "ud": Stage("gps ud", UseOptions, _gps, "Each logger's utilisation surface.", ("files",)),
}
"""Every stage that is a command, by the name of its default folder."""
