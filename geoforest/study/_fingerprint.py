"""What a stage's results depend on, as one hash: its options, its inputs' content, and the code."""

import dataclasses
import hashlib
import json
import os
import re
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import geoforest
from geoforest._core.errors import holding_warnings
from geoforest._core.options import ReadingOptions
from geoforest.study._record import Hashes, in_either_case, input_files

# Files that change how the one beside them is read. These endings are added to its name, or replace its suffix.
_ADDED = (".aux.xml", ".msk", ".ovr", "-wal")
_INSTEAD = (".tfw", ".tifw", ".wld", ".blw", ".prj", ".hdr", ".ige")


@cache
def code_version() -> str:
    """The source itself, since a checkout changes without a new version number."""
    package = Path(geoforest.__file__).parent
    found = hashlib.sha256(geoforest.__version__.encode())
    catalog = package / "data_catalog" if (package / "data_catalog").is_dir() else package.parent / "data_catalog"
    for path in [*sorted(package.rglob("*.py")), *sorted(package.rglob("*.j2")), *sorted(catalog.glob("*.toml"))]:
        found.update(path.read_bytes())
    return found.hexdigest()


def _read_with(path: Path, found: dict[Path, None]) -> None:
    """Add the files that are read when this one is: those beside it, and the tiles of a virtual raster."""
    from geoforest.io.tables.repeats import related_files

    found |= dict.fromkeys(related_files(path))
    beside = [path.with_name(path.name + ending) for ending in _ADDED]
    found |= dict.fromkeys(filter(Path.is_file, beside))
    found |= dict.fromkeys(other for each in _INSTEAD for other in in_either_case(path, each))
    if path.suffix.lower() != ".vrt":
        return
    try:
        sources = [each for each in ElementTree.parse(path).iter() if each.tag in ("SourceFilename", "SourceDataset")]
    except (OSError, ElementTree.ParseError):  # reading it will say why
        return
    for source in sources:
        # Such as /vsizip/tiles.zip/a.tif, or NETCDF:"rain.nc":tp.
        name = re.sub(r'^/vsi(?:zip|gzip|tar)/|^\w+:"|":.*$', "", source.text or "")
        named = path.parent / name if source.get("relativeToVRT") == "1" else Path(name)
        tile = next((Path(os.path.normpath(each)) for each in (named, *named.parents) if each.is_file()), None)
        if tile is not None and tile not in found:
            found[tile] = None
            _read_with(tile, found)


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
    others: dict[Path, None] = {}
    for path in files:
        if path not in names:
            _read_with(path, others)
    files += others
    content = [code_version(), dataclasses.asdict(options), [(path, hashes[path]) for path in files]]
    return hashlib.sha256(json.dumps(content, default=spelt).encode()).hexdigest()
