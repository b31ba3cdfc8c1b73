"""QGIS styles: a .qml beside each raster and vector result, which QGIS applies when it opens the layer."""

import colorsys
import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np

from geoforest.io.rasters.overview import read_overview

LAYER_SUFFIXES = (".tif", ".geojson", ".gpkg")
QGIS_VERSION = "3.22.0"
_BLUE, _GREEN, _ORANGE, _RED, _GREY = "#0072b2", "#009e73", "#e69f00", "#d55e00", "#999999"
_VIRIDIS = ("#fde725", "#5ec962", "#21918c", "#3b528b", "#440154")
_RAMPS = {
    "cover": ("#ffffe5", "#d9f0a3", "#78c679", "#238443", "#004529"),
    "loss": ("#ffffe5", "#fee391", "#fe9929", "#cc4c02", "#662506"),
}
_TERRAIN = ("terrain", {"village": _GREY, "fringe": _ORANGE, "forest": _GREEN, "outdoor": _BLUE})
# Each layer's kind of symbol and colour, and the field that sets it apart, if any.
_VECTORS: dict[str, tuple[str, str, tuple[str, dict[str, str]] | None]] = {
    "trips": ("line", _GREY, ("outdoor", {"true": _BLUE, "false": _GREY})),
    "places": ("marker", _BLUE, _TERRAIN),
    "homes": ("marker", _RED, None),
    "study_places": ("marker", "#000000", None),
    "villages": ("marker", "#ffffff", None),
    "facility_catchments": ("marker", "#000000", None),
    "routes": ("line", "#000000", None),
    "catchments": ("fill", "#000000", None),
    "isochrones": ("fill", _RED, None),
    "contours": ("fill", _BLUE, ("level_pct", {"50": _RED, "95": _BLUE})),
}
_SHAPES = {"facility_catchments": "cross_fill", "homes": "triangle", "study_places": "star"}


def node(parent: Element, tag: str, text: object = None, **attributes: object) -> Element:
    child = SubElement(parent, tag, {key: str(value) for key, value in attributes.items()})
    child.text = None if text is None else str(text)
    return child


def write_xml(root: Element, path: Path) -> None:
    indent(root)
    path.write_bytes(tostring(root, "utf-8", xml_declaration=True) + b"\n")


def geometry_of(path: Path) -> str:
    return {"marker": "Point", "line": "Line", "fill": "Polygon"}[_VECTORS.get(path.stem, ("marker",))[0]]


def _symbol(symbols: Element, name: int, kind: str, colour: str, shape: str) -> None:
    by_kind: dict[str, dict[str, object]] = {
        "marker": {"name": shape, "color": colour, "outline_color": "#222222", "size": 2 if shape == "circle" else 4},
        "line": {"line_color": colour, "line_width": 0.3},
        "fill": {"style": "no", "outline_color": colour, "outline_width": 0.35},
    }
    layer = node(node(symbols, "symbol", type=kind, name=name, alpha=1), "layer", **{"class": f"Simple{kind.title()}"})
    options = node(layer, "Option", type="Map")
    for key, value in by_kind[kind].items():
        node(options, "Option", type="QString", name=key, value=value)


def _vector(root: Element, path: Path) -> None:
    kind, colour, classes = _VECTORS.get(path.stem, ("marker", _BLUE, None))
    renderer = node(root, "renderer-v2", type="singleSymbol")
    colours = {"": colour}
    if classes is not None:
        renderer.attrib |= {"type": "categorizedSymbol", "attr": classes[0]}
        categories, colours = node(renderer, "categories"), classes[1] | colours
        for number, value in enumerate(colours):
            label = f"{classes[0]}: {value}" if value else "other"
            node(categories, "category", symbol=number, value=value, label=label, render="true")
    symbols = node(renderer, "symbols")
    for number, each in enumerate(colours.values()):
        _symbol(symbols, number, kind, each, _SHAPES.get(path.stem, "circle"))
    if path.stem == "trips":
        node(root, "temporal", enabled=1, mode=2, startField="start", endField="end")


def _ramp(renderer: Element, stops: Sequence[float], colours: Iterable[str], fade: bool) -> None:
    renderer.attrib |= {
        "type": "singlebandpseudocolor",
        "classificationMin": f"{stops[0]:.6g}",
        "classificationMax": f"{stops[-1]:.6g}",
    }
    shader = node(node(renderer, "rastershader"), "colorrampshader", colorRampType="INTERPOLATED", clip=0)
    for stop, colour in zip(stops, colours, strict=True):
        node(
            shader,
            "item",
            value=f"{stop:.6g}",
            color=colour,
            alpha=0 if fade and stop == stops[0] else 255,
            label=f"{stop:.3g}",
        )
    node(shader, "rampLegendSettings", useContinuousLegend=0)


def _raster(root: Element, path: Path) -> None:
    values = read_overview(path)[0]
    values = values[np.isfinite(values)]
    renderer = node(node(root, "pipe"), "rasterrenderer", band=1, opacity=1)
    if path.stem == "catchments":
        renderer.set("type", "paletted")
        palette = node(renderer, "colorPalette")
        for number in range(1, int(values.max(initial=1)) + 1):
            # Neighbouring numbers differ in lightness as well as in hue.
            colour = "#" + "".join(
                f"{round(255 * part):02x}"
                for part in colorsys.hls_to_rgb(number * 0.618 % 1, 0.45 + 0.18 * (number % 3), 0.5)
            )
            node(palette, "paletteEntry", value=number, color=colour, alpha=255, label=number)
    elif path.parent.name in ("ud", "hours") or path.stem.startswith("nights"):
        top = values.max(initial=0) or 1
        _ramp(renderer, [top * share for share in (1e-5, 1e-4, 1e-3, 1e-2, 1)], _VIRIDIS, fade=True)
    else:
        low, high = np.percentile(values, [0, 99]) if len(values) else (0, 1)
        steps = np.linspace(0, 1, 5) ** (2 if path.stem == "travel_time" else 1)  # the first hours matter most
        stops = (low + steps * (high - low or 1)).tolist()
        _ramp(renderer, stops, _RAMPS.get(path.stem.partition("_")[0], _VIRIDIS), fade=False)


def style_of(path: Path) -> Element:
    root = Element("qgis", version=QGIS_VERSION, styleCategories="Symbology|Temporal")
    (_raster if path.suffix == ".tif" else _vector)(root, path)
    return root


def layers_in(folder: Path, names: Iterable[str]) -> list[Path]:
    return [folder / name for name in names if name.endswith(LAYER_SUFFIXES) and (folder / name).is_file()]


def write_styles(folder: Path, names: Iterable[str]) -> None:
    for path in layers_in(folder, names):
        # QGIS looks for one name, which catchments.tif and catchments.geojson share. It holds both their styles.
        root = style_of(path)
        for twin in (path.with_suffix(suffix) for suffix in (".tif", ".geojson")):
            if twin.exists() and (twin.suffix == ".tif") != (path.suffix == ".tif"):
                root[:] = sorted([*root, *style_of(twin)], key=lambda each: each.tag)
        write_xml(root, path.with_suffix(".qml"))


def is_empty(path: Path) -> bool:
    """GeoJSON with no features has no kind of geometry and no fields."""
    content: Any = json.loads(path.read_bytes()) if path.suffix == ".geojson" and path.stat().st_size < 1000 else None
    return content is not None and not content["features"]
