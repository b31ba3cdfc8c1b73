"""A results folder that changes only once all of a run has succeeded."""

import contextlib
import hashlib
import json
import os
import shutil
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from geoforest._core.errors import InputError
from geoforest.io.paths import RUN_RECORD
from geoforest.io.results.lock import locked

DRAFT = ".unfinished"


@contextlib.contextmanager
def writing(folder: Path) -> Iterator[None]:
    """Be the folder's only writer, and say what to do if the system refuses a write."""
    try:
        with locked(folder):
            yield
    except OSError as error:
        raise InputError(
            f"{folder}: cannot write the results ({error}). Close its files in other programs, check the free space, "
            "or choose another folder with --out."
        ) from None


@contextlib.contextmanager
def staged(folder: str | os.PathLike[str], inputs: Iterable[Path] = (), *, resume: bool = False) -> Iterator[Path]:
    """Yield a hidden folder to write in, then move each file to its place in `folder`. On an error nothing moves.

    Files that an earlier run.json lists and that are not written again are removed, so that they cannot pass for
    results of this run. No file among `inputs` is replaced or removed. With `resume`, the hidden folder starts with
    what an interrupted run left in it, and its finished stages outlast an interruption of this one.
    """
    folder = Path(folder).expanduser()
    with writing(folder):
        draft = folder / DRAFT
        for left in folder.glob(f"{DRAFT}-*" if resume else f"{DRAFT}*"):
            shutil.rmtree(left, ignore_errors=True)
        draft.mkdir(exist_ok=True)
        keep_finished_stages = resume
        try:
            yield draft
            _publish(draft, folder, {path.resolve() for path in inputs})
            keep_finished_stages = False
        except InputError:
            keep_finished_stages = False
            raise
        finally:
            if keep_finished_stages:
                _remove_unfinished(draft)
            if not keep_finished_stages or not any(draft.iterdir()):
                shutil.rmtree(draft, ignore_errors=True)


def _remove_unfinished(draft: Path) -> None:
    """Keep only the folders of stages that got as far as their run.json."""
    for part in draft.iterdir():
        if not part.is_dir():
            part.unlink()
        elif not read_record(part):
            shutil.rmtree(part)


def written_files(draft: Path) -> list[str]:
    """Every file in a folder and below it, named from that folder."""
    return sorted(path.relative_to(draft).as_posix() for path in draft.rglob("*") if path.is_file())


def read_record(folder: Path) -> dict[str, Any]:
    """A folder's run.json; empty if it has none, or one that is unreadable."""
    try:
        record = json.loads((folder / RUN_RECORD).read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return {}
    return record if isinstance(record, dict) else {}


def left_out(folder: Path) -> list[str]:
    """The stages' folders that the last run found out of date or not of its study, and that have not changed since."""
    noted = read_record(folder).get("left_out")
    noted = noted if isinstance(noted, dict) else {}
    return [name for name, digest in noted.items() if sha256(folder / name / RUN_RECORD) == digest]


def refuse_open_edits(path: Path) -> None:
    """While QGIS has a GeoPackage open, what was saved is in a journal beside it and the file itself is unchanged."""
    journal = path.with_name(f"{path.name}-wal")
    if journal.exists() and journal.stat().st_size:
        raise InputError(f"{path}: QGIS has this open, with edits. Save them and close the layer, then run again.")


def sha256(path: Path) -> str | None:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:  # a logger file that was reported as unreadable
        return None


def _publish(draft: Path, folder: Path, inputs: set[Path]) -> None:
    """Move the files of a draft into `folder`, in three passes: check each, remove what is out of date, then move."""
    # A record goes last, and the outermost last of all: a folder that has one is complete.
    files = sorted(map(Path, written_files(draft)), key=lambda file: (file.name == RUN_RECORD, -len(file.parts)))
    records = [file for file in files if file.name == RUN_RECORD]
    for file in files:
        target = folder / file
        if target.resolve() in inputs:
            raise InputError(
                f"{target}: this input would be overwritten by a result. Choose another folder with --out."
            )
        refuse_open_edits(target)
        if target.exists():
            target.open("r+b").close()  # fails now, not halfway, if Excel or QGIS holds it
        target.parent.mkdir(parents=True, exist_ok=True)
        with (draft / file).open("r+b") as handle:
            os.fsync(handle.fileno())
    for record in reversed(records):
        for stale in _earlier_outputs(folder / record.parent, draft / record.parent):
            if stale.resolve() not in inputs:
                stale.unlink(missing_ok=True)
        (folder / record).unlink(missing_ok=True)
    for file in files:
        (draft / file).replace(folder / file)
        # GDAL keeps the statistics of a raster beside it, and they would no longer hold.
        (folder / f"{file}.aux.xml").unlink(missing_ok=True)


def _earlier_outputs(folder: Path, draft: Path) -> list[Path]:
    """What the same command wrote here last time and has not written now."""
    old = read_record(folder)
    new = read_record(draft)
    try:
        names = set(old["outputs"]) - set(new["outputs"]) if old["command"] == new["command"] else set()
        paths = [folder / name for name in names]
        return [path for path in paths if path.resolve().is_relative_to(folder.resolve()) and path.is_file()]
    except (OSError, ValueError, KeyError, TypeError):  # a record that somebody has edited
        return []
