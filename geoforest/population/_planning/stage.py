"""`geoforest pse plan` as a stage. The job is imported only when it runs, to keep `--help` quick."""

from geoforest._core.parallel import Progress
from geoforest._core.stage import Stage, Work, saving
from geoforest.population._planning.options import PlanOptions


def _prepare(options: PlanOptions, progress: Progress, workers: int | None) -> Work:
    from geoforest.population._planning.job import run_plan

    return saving(lambda workers, progress: run_plan(options))


STAGE = Stage(
    name="plan",
    command="pse plan",
    about="The precision to expect from lists of given sizes.",
    options=PlanOptions,
    prepare=_prepare,
    in_study=False,
)
