"""What a stage's results depend on, as one hash: its options, its inputs' content, and the code."""

import dataclasses
import hashlib
import json
import os
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import geoforest
from geoforest._errors import holding_warnings
from geoforest._options import ReadingOptions
from geoforest.study._record import input_files

# Files that change how the one beside them is read.
_SIDECARS = ("{name}.aux.xml", "{name}.msk", "{name}-wal", "{stem}.tfw", "{stem}.prj", "{stem}.hdr")


class Hashes(dict[Path, str | None]):
    """Each file is read once in a run."""

    def __missing__(self, path: Path) -> str | None:
        from geoforest.io._folder import sha256

        self[path] = sha256(path)
        return self[path]


@cache
def code_version() -> str:
    """The source itself, since a checkout changes without a new version number."""
    package, found = Path(geoforest.__file__).parent, hashlib.sha256(geoforest.__version__.encode())
    catalog = package / "data_catalog" if (package / "data_catalog").is_dir() else package.parent / "data_catalog"
    for path in [*sorted(package.rglob("*.py")), *sorted(catalog.glob("*.toml"))]:
        found.update(path.read_bytes())
    return found.hexdigest()


def fingerprint(
    options: ReadingOptions, home: Path, names: Mapping[Path, str], edited: list[Path], hashes: Hashes
) -> str:
    """Paths count relative to `home`, so that a study can be moved. `names` stand for those that are handed on.

    The `edited` files are results too, and are checked as such.
    """

    def spelt(value: Any) -> str:
        if not isinstance(value, Path):
            return str(value)
        try:
            return names.get(value) or Path(os.path.relpath(value, home)).as_posix()
        except ValueError:  # on another drive
            return str(value)

    with holding_warnings():  # reading the files gives them
        files = [path for path in input_files(options) if path.resolve() not in edited]
    beside = (
        path.with_name(each.format(name=path.name, stem=path.stem))
        for path in files
        if path not in names
        for each in _SIDECARS
    )
    files += [path for path in beside if path.is_file()]
    content = [code_version(), dataclasses.asdict(options), [(path, hashes[path]) for path in files]]
    return hashlib.sha256(json.dumps(content, default=spelt).encode()).hexdigest()
