"""The work behind `init`, `check --out` and `catalog`."""

import textwrap
from pathlib import Path
from typing import Any

from geoforest._core.errors import InputError
from geoforest.io.catalog import catalog_entry, catalog_names, tiles_needed
from geoforest.io.results.folder import staged
from geoforest.landscape._catalog.options import CatalogOptions
from geoforest.study._record import Record, input_files, record_of
from geoforest.study._study_file import template

_FACTS = ("use", "grid", "naming", "units", "nodata", "licence", "citation", "where", "source")
_TABLES = ("legend", "factors", "roads", "rivers")


def write_record(record: Record, out: Path) -> None:
    with staged(out, record.inputs) as draft:
        record.write(draft)


def init_study(folder: Path) -> Path:
    path = folder / "study.toml"
    if path.exists():
        raise InputError(f"{path}: exists already, and is left as it is. Choose another folder, or move it away.")
    with staged(folder) as draft:
        (draft / path.name).write_text(template(), encoding="utf-8")
    return path


def describe_catalog(name: str | None) -> str:
    """A line for each entry, or all that is known of one."""
    if name is None:
        return "\n".join(f"{each:24}{catalog_entry(each)['title']}" for each in catalog_names())
    entry: dict[str, Any] = catalog_entry(name.lower())
    lines = [entry["title"]]
    for key in _FACTS:
        if entry.get(key):
            lines += textwrap.wrap(
                f"{key:10}{entry[key]}", 110, subsequent_indent=" " * 10, break_long_words=False, break_on_hyphens=False
            )
    lines += [f"- {note}" for note in entry["notes"]]
    for key in _TABLES:
        if isinstance(entry.get(key), dict):
            lines += [f"{key}:", *(f"  {code:14}{value}" for code, value in entry[key].items())]
    return "\n".join(lines)


def list_tiles(name: str | None, options: CatalogOptions, out: Path | None) -> tuple[str, list[str]]:
    """The tiles that some villages need, as text, and the warnings. With `out` they are written there too."""
    from geoforest.io.results.writing import write_csv
    from geoforest.io.vectors.points import read_points

    record = record_of("catalog", options)
    record.options["name"], record.inputs = name, input_files(options)
    with record.watching():
        points = read_points(options.villages, "villages", "village_id", **options.reading("villages"))
    if name is not None and "tiles" not in catalog_entry(name.lower()):
        raise InputError(f"{name} does not come in tiles. Leave out --villages to see where to get it.")
    tiles = tiles_needed(points.lon, points.lat, options.radius_km, catalog_names() if name is None else [name.lower()])
    if out is not None:
        with staged(out, record.inputs) as draft:
            write_csv(tiles, draft / "tiles.csv")
            record.write(draft)
    return "\n".join(f"{row.dataset:12}{row.tile:10}{row.url}" for row in tiles.itertuples()), record.warnings
