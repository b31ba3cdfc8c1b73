"""`geoforest pse capture` as a stage. The job is imported only when it runs, to keep `--help` quick."""

from dataclasses import replace

from geoforest._core.parallel import Progress
from geoforest._core.stage import EVERYTHING, POPULATION, Handed, Stage, StoredRun, Work, saving
from geoforest.population._capture.options import CaptureOptions


def _prepare(options: CaptureOptions, progress: Progress, workers: int | None) -> Work:
    from geoforest.population._capture.job import prepare_capture

    return saving(prepare_capture(options).run)


def _check_own_table(options: CaptureOptions) -> None:
    from geoforest.population._capture.job import prepare_capture

    if not isinstance(options.table, Handed):
        prepare_capture(replace(options, survey=None))


def _methods(run: StoredRun) -> str:
    criterion = run.options.get("criterion", "aic").upper()
    draws = run.fill(" and {bootstrap} bootstrap draws") if run.options.get("bootstrap") else ""
    intervals = run.fill("profile-likelihood intervals at level {confidence}")
    return f"Capture-recapture used log-linear models chosen by {criterion}, with {intervals}{draws}."


STAGE = Stage(
    name="capture",
    command="pse capture",
    about="Population size by capture-recapture.",
    options=CaptureOptions,
    prepare=_prepare,
    arguments=("table", "bootstrap"),
    takes={
        "table": (Handed("link", "histories.csv"),),
        "survey": (Handed("survey", "survey.json"),),
    },
    precheck=_check_own_table,
    about_nobody=EVERYTHING,
    topic=POPULATION,
    methods=_methods,
)
