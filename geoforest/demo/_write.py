"""Writing the example study: its inputs, its study file, and the truth that was planted in it."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from geoforest._core.errors import InputError, some, suggest
from geoforest._core.inputs import PathInput
from geoforest._core.parallel import Progress, silent
from geoforest._core.public import public
from geoforest.demo._carriers import write_carriers
from geoforest.demo._cases import write_cases
from geoforest.demo._map_files import write_climate, write_network, write_settlements, write_terrain
from geoforest.demo._study_files import text_files
from geoforest.demo._surveys import write_surveys
from geoforest.demo._world import make_world
from geoforest.io.results.folder import read_record, sha256, staged, written_files
from geoforest.io.results.writing import write_csv
from geoforest.study._record import Record


class _Size(NamedTuple):
    villages: int
    settled_cells: int
    loggers: int
    days: int


_SIZES = {
    "small": _Size(villages=30, settled_cells=260, loggers=32, days=28),
    "study": _Size(villages=491, settled_cells=900, loggers=115, days=60),
}
# Each part has its own random stream, so that a new input leaves the others as they were. Add new parts at the end.
_PARTS = ("world", "terrain", "settlements", "network", "climate", "carriers", "surveys", "cases")

# Rerolle (2021), chapter 2: people on each set of the lists baseline, FTAT, MTAT and endline.
_LAO_COUNTS = {
    "0001": 213, "0010": 842, "0011": 13, "0100": 2080, "0101": 35, "0110": 128, "0111": 1, "1000": 444,
    "1001": 5, "1010": 47, "1011": 0, "1100": 50, "1101": 2, "1110": 9, "1111": 0,
}  # fmt: skip


@public()
def write_demo(folder: PathInput, *, size: str = "small", seed: int = 2018) -> Path:
    """Write the inputs of the synthetic example study, and its study file. It is not run.

    Parameters
    ----------
    folder
        A new or empty folder, or that of an earlier demo. No file of your own is overwritten.
    size
        "small" has 30 villages and 32 loggers, and suits a first look. "study" has the dissertation's 491 villages
        and 115 loggers, and shows how long a real study takes.
    seed
        The same seed gives the same files.

    Returns
    -------
    Path
        The study file, for `geoforest.study.run_study`. What was planted in the inputs is in `truth/` beside it.

    Examples
    --------
    >>> from geoforest.study import run_study
    >>> result = run_study(write_demo("demo-study"))  # doctest: +SKIP
    """
    if size not in _SIZES:
        raise InputError(f"There is no size '{size}'. {suggest(size, _SIZES)}")
    return write_study(Path(folder).expanduser(), size, seed, silent)


def write_study(folder: Path, size: str, seed: int, progress: Progress) -> Path:
    """Write the study into a folder and return the path of its study file."""
    scale = _SIZES[size]
    streams = {part: np.random.default_rng([seed, number]) for number, part in enumerate(_PARTS)}
    world = make_world(streams["world"], scale.villages, scale.settled_cells)
    map_writers = {
        "terrain": write_terrain,
        "settlements": write_settlements,
        "network": write_network,
        "climate": write_climate,
    }
    record = Record("demo", {"size": size, "seed": seed})
    with staged(folder) as draft:
        with record.watching():
            for done, (part, write) in enumerate(map_writers.items(), 1):
                write(streams[part], world, draft)
                progress(done, len(map_writers) + 1)
            write_carriers(streams["carriers"], world, scale.loggers, scale.days, draft)
            write_surveys(streams["surveys"], world.village_ids, draft)
            write_cases(streams["cases"], world, draft)
        counts = [[*map(int, history), count] for history, count in _LAO_COUNTS.items()]
        write_csv(
            pd.DataFrame(counts, columns=["baseline", "ftat", "mtat", "endline", "count"]),
            draft / "lao_2018_counts.csv",
        )
        for name, text in text_files(size).items():
            (draft / name).write_text(text, encoding="utf-8", newline="\n")
        record.options["sha256"] = {name: sha256(draft / name) for name in written_files(draft)}
        _protect_own_files(folder, record.options["sha256"])
        record.write(draft)
    progress(1, 1)
    return folder / "study.toml"


def _protect_own_files(folder: Path, hashes: dict[str, str]) -> None:
    """Only files that a demo wrote, and that nobody has changed since, may be replaced."""
    try:
        earlier = dict(read_record(folder)["options"]["sha256"])
    except (ValueError, KeyError, TypeError):
        earlier = {}
    own = [
        name
        for name in sorted(hashes.keys() | earlier.keys())
        if (folder / name).exists() and sha256(folder / name) not in (hashes.get(name), earlier.get(name))
    ]
    if own:
        raise InputError(
            f"{folder}: the demo would overwrite {some(own)}, which it did not write or which you have changed. Choose "
            f"another folder; to run a study that you have edited, use: geoforest run {folder / 'study.toml'}"
        )
