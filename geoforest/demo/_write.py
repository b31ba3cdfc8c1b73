"""Writing the example study: its inputs, its study file, and the truth that was planted in it."""

import os
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from geoforest._core.errors import InputError, some, suggest
from geoforest._core.parallel import Progress, silent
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


_SIZES = {"small": _Size(30, 260, 32, 28), "study": _Size(491, 900, 115, 60)}

# Rerolle (2021), chapter 2: people on each set of the lists baseline, FTAT, MTAT and endline.
_LAO_COUNTS = {
    "0001": 213, "0010": 842, "0011": 13, "0100": 2080, "0101": 35, "0110": 128, "0111": 1, "1000": 444,
    "1001": 5, "1010": 47, "1011": 0, "1100": 50, "1101": 2, "1110": 9, "1111": 0,
}  # fmt: skip


def write_demo(folder: str | os.PathLike[str], *, size: str = "small", seed: int = 2018) -> Path:
    """Write the synthetic example's inputs into a folder, and return the path of its study file.

    `size="study"` has the dissertation's 491 villages and 115 loggers. No file of your own is overwritten.
    """
    if size not in _SIZES:
        raise InputError(f"There is no size '{size}'. {suggest(size, _SIZES)}")
    return write_study(Path(folder).expanduser(), size, seed, silent)


def write_study(folder: Path, size: str, seed: int, progress: Progress) -> Path:
    """Write the study into a folder and return the path of its study file."""
    scale = _SIZES[size]
    # Each part has its own stream, so that a new input leaves the others as they were.
    streams = [np.random.default_rng([seed, part]) for part in range(8)]
    world = make_world(streams[0], scale.villages, scale.settled_cells)
    writers = (write_terrain, write_settlements, write_network, write_climate)
    record = Record("demo", {"size": size, "seed": seed})
    with staged(folder) as draft:
        with record.watching():
            for done, (write, rng) in enumerate(zip(writers, streams[1:5], strict=True), 1):
                write(rng, world, draft)
                progress(done, len(writers) + 1)
            write_carriers(streams[5], world, scale.loggers, scale.days, draft)
            write_surveys(streams[6], world.village_ids, draft)
            write_cases(streams[7], world, draft)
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
