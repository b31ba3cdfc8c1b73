"""`geoforest incidence seeking` as a stage. The job is imported only when it runs, to keep `--help` quick."""

from geoforest._core.parallel import Progress
from geoforest._core.stage import ACCESS, EVERYTHING, Handed, Stage, Work, saving
from geoforest.incidence._seeking.options import SeekingOptions


def _prepare(options: SeekingOptions, progress: Progress, workers: int | None) -> Work:
    from geoforest.incidence._seeking.job import run_seeking

    result = run_seeking(options)
    return saving(lambda workers, progress: result)


def _check_fevers(options: SeekingOptions) -> None:
    from geoforest.incidence._seeking.fevers import read_fevers

    read_fevers(options, surface_to_come=isinstance(options.surface, Handed))


STAGE = Stage(
    name="seeking",
    command="incidence seeking",
    about="The probability of seeking care, by travel time.",
    options=SeekingOptions,
    prepare=_prepare,
    arguments=("table",),
    takes={
        "surface": (Handed("travel", "travel_time.tif"),),
        "villages": (Handed("travel", "village_travel.csv"),),
        "regions": (Handed("registry", "villages.csv"),),
        "population": (Handed("covariates", "population_yearly.csv"),),
    },
    precheck=_check_fevers,
    about_nobody=EVERYTHING,
    topic=ACCESS,
    methods="Treatment seeking was modelled by logistic regression on travel time with a village intercept.",
)
