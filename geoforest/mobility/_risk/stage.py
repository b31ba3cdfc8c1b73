"""`geoforest gps risk` as a stage. The job is imported only when it runs, to keep `--help` quick."""

from geoforest._core.parallel import Progress
from geoforest._core.stage import TRIPS, Handed, Stage, Work, saving
from geoforest.mobility._risk.options import RiskOptions


def _prepare(options: RiskOptions, progress: Progress, workers: int | None) -> Work:
    from geoforest.mobility._risk.inputs import prepare_risk
    from geoforest.mobility._risk.job import run_risk

    inputs = prepare_risk(options)
    return saving(lambda workers, progress: run_risk(inputs, options, workers, progress))


def _check_people(options: RiskOptions) -> None:
    from geoforest.mobility._risk.inputs import read_people_and_rules

    read_people_and_rules(options)


STAGE = Stage(
    name="risk",
    command="gps risk",
    about="Which answers predict high-risk trips.",
    options=RiskOptions,
    prepare=_prepare,
    arguments=("trips", "people"),
    takes={"trips": (Handed("cluster", "trips.csv"),)},
    precheck=_check_people,
    about_nobody=("importance.csv", "strata.csv", "risk.json", "grid.csv"),
    topic=TRIPS,
    methods="Risk was predicted by {model} and judged by {folds}-fold cross-validation that never splits a person.",
)
