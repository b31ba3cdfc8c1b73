"""What `geoforest catalog` shows: the data sets, and the tiles that some villages need."""

import textwrap
from typing import TYPE_CHECKING

from geoforest._core.errors import InputError
from geoforest.io.catalog import catalog_entry, catalog_names, tiles_needed
from geoforest.landscape._catalog.options import CatalogOptions

if TYPE_CHECKING:
    import pandas as pd

_FACTS = ("use", "grid", "naming", "units", "nodata", "licence", "citation", "where", "source")
_TABLES = ("legend", "factors", "roads", "rivers")
_WRAPPER = textwrap.TextWrapper(110, subsequent_indent=" " * 10, break_long_words=False, break_on_hyphens=False)


def describe_catalog(name: str | None) -> str:
    """A line for each entry, or all that is known of one."""
    if name is None:
        return "\n".join(f"{each:24}{catalog_entry(each)['title']}" for each in catalog_names())
    entry = catalog_entry(name.lower())
    lines = [entry["title"]]
    for key in _FACTS:
        if entry.get(key):
            lines += _WRAPPER.wrap(f"{key:10}{entry[key]}")
    lines += [f"- {note}" for note in entry["notes"]]
    for key in _TABLES:
        if isinstance(entry.get(key), dict):
            lines.append(f"{key}:")
            lines += [f"  {code:14}{value}" for code, value in entry[key].items()]
    return "\n".join(lines)


def tiles_for_villages(name: str | None, options: CatalogOptions) -> "pd.DataFrame":
    """The tiles of one data set, or of all that come in tiles, within the radius of any village."""
    from geoforest.io.vectors.points import read_points

    points = read_points(options.villages, "villages", "village_id", **options.reading("villages"))
    if name is not None and "tiles" not in catalog_entry(name.lower()):
        raise InputError(f"{name} does not come in tiles. Leave out --villages to see where to get it.")
    data_sets = catalog_names() if name is None else [name.lower()]
    return tiles_needed(points.lon, points.lat, options.radius_km, data_sets)
