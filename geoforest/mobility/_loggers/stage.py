"""`geoforest gps read` as a stage. The job is imported only when it runs, to keep `--help` quick."""

from geoforest._core.parallel import Progress
from geoforest._core.stage import Stage, Work, saving
from geoforest.mobility._loggers.options import LoggerOptions


def _prepare(options: LoggerOptions, progress: Progress, workers: int | None) -> Work:
    from geoforest.mobility._loggers.read import read_loggers
    from geoforest.mobility._trips.results import FixesResult

    data = read_loggers(options, progress, workers=workers)
    result = FixesResult(data.fixes, data.rejected, data.files, identities=data.identities, notes=data.notes)
    return saving(lambda workers, progress: result)


STAGE = Stage(
    name="fixes",
    command="gps read",
    about="Read logger files of any make into one table.",
    options=LoggerOptions,
    prepare=_prepare,
    arguments=("files",),
    in_study=False,
)
