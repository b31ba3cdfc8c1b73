"""What a run writes over all its stages: the report and the QGIS project."""

import hashlib
import shutil
from pathlib import Path

from geoforest.study._fingerprint import code_version
from geoforest.study._record import Hashes, Record


def write_overview(
    folders: dict[str, Path], stale: list[str], title: str, note: str, out: Path, draft: Path, record: Record
) -> tuple[str, ...]:
    """Return what could not be made, and why. The earlier files serve again if no stage has changed."""
    from geoforest.io.results.folder import read_record

    hashes, earlier = Hashes(), read_record(out)
    basis = [
        code_version(),
        title,
        note,
        stale,
        *((name, hashes[folder / "run.json"]) for name, folder in sorted(folders.items())),
    ]
    record.resume |= {"title": title, "note": note, "fingerprint": hashlib.sha256(repr(basis).encode()).hexdigest()}
    files = earlier.get("sha256") if earlier.get("fingerprint") == record.resume["fingerprint"] else None
    if files and all(hashes[out / name] == digest and ".." not in Path(name).parts for name, digest in files.items()):
        for name in files:
            (draft / name).parent.mkdir(exist_ok=True)
            shutil.copy2(out / name, draft / name)
        return ()
    from geoforest.report._html import render
    from geoforest.report._project import write_project
    from geoforest.report._results import Results

    results = Results(folders, title, note, stale)
    failures = []
    for what, write in (("report", render), ("QGIS project", write_project)):
        try:
            write(results, draft)
        except OSError:
            raise
        except Exception as error:  # such as from a table that somebody has edited; it must not cost the run's results
            record.resume["fingerprint"] = None
            failures.append(
                f"The {what} could not be made ({type(error).__name__}: {error}). The stages' results are in {out}. "
                "Run every stage again with --force."
            )
    return tuple(failures)
