"""`geoforest gps ud` as a stage. The job is imported only when it runs, to keep `--help` quick."""

from geoforest._core.parallel import Progress
from geoforest._core.stage import Stage, Work, saving
from geoforest.mobility._utilisation.options import UseOptions


def _prepare(options: UseOptions, progress: Progress, workers: int | None) -> Work:
    from geoforest.mobility._tracks.inputs import prepare_gps
    from geoforest.mobility._utilisation.job import run_utilisation

    inputs = prepare_gps(options, progress, workers=workers)
    return saving(lambda workers, progress: run_utilisation(inputs, workers, progress))


STAGE = Stage(
    name="ud",
    command="gps ud",
    about="Each logger's utilisation surface.",
    options=UseOptions,
    prepare=_prepare,
    arguments=("files",),
    in_study=False,
)
