"""What a run writes over all its stages: the report and the QGIS project."""

import hashlib
import shutil
from collections.abc import Callable
from pathlib import Path

from geoforest._core.parallel import forked_or_in_turn
from geoforest.study._fingerprint import code_version
from geoforest.study._record import Hashes, Record
from geoforest.study._study_file import Study


def write_overview(
    study: Study, folders: dict[str, Path], stale: list[str], out: Path, draft: Path, record: Record
) -> tuple[str, ...]:
    """Write them into the draft of `out`, from the stages' `folders`. Return what could not be made, and why."""
    from geoforest.io.paths import RUN_RECORD

    hashes = Hashes()
    of_stages = [(name, hashes[folder / RUN_RECORD]) for name, folder in sorted(folders.items())]
    basis = [code_version(), study.title, study.note, stale, *of_stages]
    fingerprint = hashlib.sha256(repr(basis).encode()).hexdigest()
    record.resume |= {"title": study.title, "note": study.note, "fingerprint": fingerprint}
    if _copy_if_unchanged(fingerprint, out, draft):
        return ()

    from geoforest.report._html import render
    from geoforest.report._project import write_project
    from geoforest.report._results import Results

    results = Results(folders, study.title, study.note, stale)
    writers: dict[str, Callable[[Results, Path], object]] = {"report": render, "QGIS project": write_project}

    def failure_of(what: str) -> str:
        try:
            writers[what](results, draft)
        except OSError:
            raise
        except Exception as error:  # such as from a table that somebody has edited; it must not cost the run's results
            return (
                f"The {what} could not be made ({type(error).__name__}: {error}). The stages' results are in {out}. "
                "Run every stage again with --force."
            )
        return ""

    failures = tuple(filter(None, forked_or_in_turn(failure_of, writers)))
    if failures:
        record.resume["fingerprint"] = None
    return failures


def _copy_if_unchanged(fingerprint: str, out: Path, draft: Path) -> bool:
    """The earlier files serve again if no stage has changed, and nobody has changed them."""
    from geoforest.io.results.folder import read_record, sha256

    earlier = read_record(out)
    files = earlier.get("sha256")
    if earlier.get("fingerprint") != fingerprint or not files:
        return False
    if any(".." in Path(name).parts or sha256(out / name) != digest for name, digest in files.items()):
        return False
    for name in files:
        (draft / name).parent.mkdir(exist_ok=True)
        shutil.copy2(out / name, draft / name)
    return True
