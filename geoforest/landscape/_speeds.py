"""Speed tables: a walking factor for each land cover code, and km/h for each class of road and river."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from geoforest._errors import Faults, InputError, counted, some, suggest, warn
from geoforest._options import TravelOptions
from geoforest.io._catalog import catalog_entry, catalog_names
from geoforest.io._paths import is_path, split_part
from geoforest.io._shapes import Shapes
from geoforest.io._speed_tables import read_speed_table


@dataclass(frozen=True)
class Speeds:
    legend: str
    factors: dict[int, float]
    """NaN for a code that means no data."""
    line_kmh: dict[str, float]


def legend_names() -> list[str]:
    entries = (catalog_entry(name) for name in catalog_names())
    return [entry["legend"] for entry in entries if entry["kind"] == "speeds" and "factors" in entry]


def names_a_legend(legend: Any) -> bool:
    return isinstance(legend, str) and legend.strip().lower() in legend_names()


def load_speeds(options: TravelOptions) -> Speeds:
    """The catalog's speeds, overruled by the legend's file and then by the user's speed table."""
    defaults = catalog_entry("speeds_roads")
    factors: dict[int, float] = {}
    line_kmh = {**defaults["roads"], **defaults["rivers"]}
    tables = {"legend": options.legend, "speeds": options.speeds}
    if names_a_legend(options.legend):
        name = tables.pop("legend").strip().lower()
        factors = dict.fromkeys(catalog_entry(name)["nodata"], np.nan)
        factors |= {int(code): factor for code, factor in catalog_entry(f"speeds_{name}")["factors"].items()}
    elif is_path(options.legend) and not (path := split_part(options.legend)[0]).suffix and not path.exists():
        raise InputError(
            f"--legend: '{path.name}' is neither a legend nor a file. {suggest(path.name, legend_names())}"
        )
    faults = Faults()
    for label, source in tables.items():
        if source is not None and (table := faults.attempt(read_speed_table, source, label, options.reading(label))):
            factors |= table.factors
            line_kmh |= table.line_kmh
    faults.stop_if_any()
    if options.friction is None and not factors:
        raise InputError(f"{options.legend}: gives no factor for any land cover. Add the columns code and factor.")
    return Speeds(str(options.legend) if is_path(options.legend) else "table", factors, line_kmh)


def classify(shapes: Shapes, label: str, speeds: Speeds) -> tuple[np.ndarray, np.ndarray]:
    """Each line's km/h, 0 if it has none, and whether it is a way that exists. `label` is roads or rivers."""
    osm, table = catalog_entry("openstreetmap"), shapes.table
    usual = osm["road_columns" if label == "roads" else "river_columns"]
    column = table.find("class") if "class" in table.renamed else table.named(*usual, "class")
    if column is None:
        if label == "roads":
            raise InputError(
                f"{table.name}: no column {' or '.join(usual)} tells the class of each road; there are "
                f"{some(table.header) or 'none'}. Say which with --columns roads.class=NAME."
            )
        warn(f"{table.name}: no column {' or '.join(usual)}, so every line is taken for a river.")
        return np.full(len(shapes.parts), float(speeds.line_kmh["river"])), np.ones(len(shapes.parts), bool)
    classes = table.text(column).str.lower()
    kmh = {}
    for name in classes.unique():
        family = (name, name.removesuffix(osm["link_suffix"]), osm["parents"].get(name))
        kmh[name] = next((speeds.line_kmh[member] for member in family if member in speeds.line_kmh), np.nan)
    speed = classes.map(kmh).to_numpy(float)
    left_out = (
        classes[np.isnan(speed) & (classes != "")]
        .value_counts()
        .sort_index()
        .sort_values(ascending=False, kind="stable")
    )
    # An extract of all OpenStreetMap's lines has many that are neither road nor river.
    unclassed = 0 if ".pbf" in table.name.lower() else int((classes == "").sum())
    counts = [f"{name} ({number:,})" for name, number in left_out.items()] + [f"no class ({unclassed:,})"] * (
        unclassed > 0
    )
    if counts:
        warn(
            f"{table.name}: left out {counted(left_out.sum() + unclassed, 'line')} whose class has no speed: "
            f"{some(counts, 20)}. To use a class, name it in a table given as --speeds."
        )
    exists = ~classes.isin(["", *osm["not_roads"]]).to_numpy() & (speed != 0) | (speed > 0)
    return np.nan_to_num(speed)[shapes.feature], exists[shapes.feature]
