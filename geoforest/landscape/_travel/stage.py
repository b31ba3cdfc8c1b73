"""`geoforest travel` as a stage. The job is imported only when it runs, to keep `--help` quick."""

from geoforest._core.parallel import Progress
from geoforest._core.stage import ACCESS, EVERYTHING, Stage, Work, saving
from geoforest.landscape._travel.options import TravelOptions


def _prepare(options: TravelOptions, progress: Progress, workers: int | None) -> Work:
    from geoforest.landscape._travel.job import prepare_travel

    job = prepare_travel(options)
    return saving(lambda workers, progress: job.run(progress, workers), inspect=job.check_pixels)


STAGE = Stage(
    name="travel",
    command="travel",
    about="Travel time to the nearest facility.",
    options=TravelOptions,
    prepare=_prepare,
    arguments=("facilities", "dem", "landcover", "legend", "roads", "villages"),
    about_people=False,
    about_nobody=EVERYTHING,
    topic=ACCESS,
    methods=(
        "Travel time {direction} the nearest facility is that of the fastest route over a grid with {neighbours} "
        "neighbours to each cell."
    ),
)
