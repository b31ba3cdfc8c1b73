"""`geoforest incidence fit` as a stage. The job is imported only when it runs, to keep `--help` quick."""

from geoforest._core.parallel import Progress
from geoforest._core.stage import Stage, Work, saving
from geoforest.incidence._fit.options import FitOptions


def _prepare(options: FitOptions, progress: Progress, workers: int | None) -> Work:
    from geoforest.incidence._fit.job import prepare_fit

    job = prepare_fit(options)
    return saving(lambda workers, progress: job.run())


STAGE = Stage(
    name="fit",
    command="incidence fit",
    about="Fit one generalised additive model.",
    options=FitOptions,
    prepare=_prepare,
    arguments=("table",),
    in_study=False,
    about_nobody=("coefficients.csv", "smooths.csv", "fit.json"),
)
