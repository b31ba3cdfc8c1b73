"""`geoforest gps cluster` as a stage. The job is imported only when it runs, to keep `--help` quick."""

from pathlib import Path
from typing import Any

from geoforest._core.parallel import Progress
from geoforest._core.stage import TRIPS, Handed, SharingTerms, Stage, StoredRun, Work, saving
from geoforest.mobility._clusters.options import ClusterOptions


def _prepare(options: ClusterOptions, progress: Progress, workers: int | None) -> Work:
    from geoforest.mobility._clusters.job import prepare_clusters

    return saving(prepare_clusters(options).run)


def _mask(folder: Path, record: dict[str, Any], copy: Path, terms: SharingTerms) -> str:
    from geoforest.mobility._masking.shared_files import write_masked_clusters

    return write_masked_clusters(folder, copy, terms)


def _methods(run: StoredRun) -> str:
    types = run.json("clusters").get("k", run.options["k"])
    return f"Outdoor trips were grouped into {types} types by principal components and complete linkage."


STAGE = Stage(
    name="cluster",
    command="gps cluster",
    about="Types of trip, and which are of high risk.",
    options=ClusterOptions,
    prepare=_prepare,
    arguments=("trips",),
    takes={"trips": (Handed("gps", "trips.csv"),)},
    about_nobody=("clusters.csv", "icc.csv", "components.csv", "clusters.json"),
    mask=_mask,
    topic=TRIPS,
    methods=_methods,
)
