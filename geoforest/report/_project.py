"""One QGIS project that opens every layer of a results folder, by relative paths."""

from pathlib import Path
from typing import Any
from urllib.parse import quote
from xml.etree.ElementTree import Element, fromstring

import numpy as np
import pyogrio
import pyproj

from geoforest._core.crs import WGS84, transform_bounds
from geoforest.io.rasters.raster import open_raster
from geoforest.io.results.folder import staged
from geoforest.report._results import Folder, Results, open_results
from geoforest.report._styles import QGIS_VERSION, geometry_of, is_empty, layers_in, node, style_of, write_xml

PROJECT = "results.qgs"
_POINT_TABLES = {"travel": ("facility_catchments.csv", "village_travel.csv")}
_SHOWN = ("trips.geojson", "places.geojson", "travel_time.tif", "facility_catchments.csv", "villages.geojson")
_OGR_TYPES = {"Point": "Point", "Line": "LineString", "Polygon": "Polygon"}
_ON_TOP_FIRST = ("gps", "forest", "travel")


def _crs(parent: Element, tag: str, crs: pyproj.CRS) -> None:
    system, authority = node(node(parent, tag), "spatialrefsys"), crs.to_authority(min_confidence=100)
    node(system, "wkt", crs.to_wkt())
    node(system, "authid", ":".join(authority) if authority else "")


def _layer(layers: Element, path: Path, relative: str, identity: str) -> Any:
    """Add a layer, and return its bounds in degrees where they are cheap to find."""
    is_raster, crs, bounds = path.suffix == ".tif", WGS84, None
    layer = node(layers, "maplayer", type="raster" if is_raster else "vector")
    source, provider = f"./{relative}", "gdal" if is_raster else "ogr"
    if is_raster:
        grid = open_raster(path, "result").grid
        crs, bounds = grid.crs, transform_bounds(grid.bounds, grid.crs, WGS84)
    else:
        layer.set("geometry", geometry_of(path))
        if path.suffix == ".csv":
            source, provider = f"file:./{quote(relative)}?type=csv&xField=lon&yField=lat&crs=EPSG:4326", "delimitedtext"
        elif is_empty(path):  # QGIS would take it for a table, and drop its style
            source += f"|geometrytype={_OGR_TYPES[geometry_of(path)]}"
        elif path.stem in ("villages", "homes"):
            bounds = pyogrio.read_info(path, force_total_bounds=True)["total_bounds"]
    for tag, text in (("id", identity), ("datasource", source), ("layername", path.name)):
        node(layer, tag, text)
    _crs(layer, "srs", crs)
    node(layer, "provider", provider, encoding="UTF-8")
    qml = path.with_suffix(".qml")
    layer.extend(fromstring(qml.read_bytes()) if qml.exists() and path.suffix != ".csv" else style_of(path))
    return bounds


def write_project(results: Results, folder: Path, *, nested: bool = True) -> bool:
    """Into a folder that will hold each stage's, or be its own if not `nested`. False if there is no layer."""
    root = Element("qgis", projectname=results.title, version=QGIS_VERSION)
    node(root, "title", results.title)
    _crs(root, "projectCrs", WGS84)
    tree, layers, extents = node(root, "layer-tree-group"), node(root, "projectlayers"), []
    for stage in _ON_TOP_FIRST:
        if stage not in results:
            continue
        home, groups = results.folders[stage], dict[str, Element]()
        paths = layers_in(home, results.outputs(stage))
        paths += filter(None, (results.path(stage, name) for name in _POINT_TABLES.get(stage, ())))
        for path in sorted(
            paths, key=lambda path: (path.parent != home, path.suffix == ".tif", geometry_of(path) != "Point")
        ):
            name, identity = path.relative_to(home), f"{stage}_layer_{len(layers):06d}"
            if "." not in groups:
                groups["."] = node(tree, "layer-tree-group", name=stage, checked="Qt::Checked", expanded=1)
            if (inner := name.parent.as_posix()) not in groups:
                groups[inner] = node(groups["."], "layer-tree-group", name=inner, checked="Qt::Checked", expanded=0)
            checked = "Qt::Checked" if name.as_posix() in _SHOWN else "Qt::Unchecked"
            node(groups[inner], "layer-tree-layer", id=identity, name=path.name, checked=checked, expanded=0)
            extents.append(_layer(layers, path, f"{stage}/" * nested + name.as_posix(), identity))
    if not len(layers):
        return False
    if known := [each for each in extents if each is not None]:
        canvas = node(root, "mapcanvas", name="theMapCanvas")
        extent, corners = node(canvas, "extent"), [*np.min(known, axis=0)[:2] - 0.01, *np.max(known, axis=0)[2:] + 0.01]
        for tag, value in zip(("xmin", "ymin", "xmax", "ymax"), corners, strict=True):
            node(extent, tag, f"{value:.5f}")
        _crs(canvas, "destinationsrs", WGS84)
    properties = node(root, "properties")
    node(node(properties, "Paths"), "Absolute", "false", type="bool")
    node(node(properties, "SpatialRefSys"), "ProjectionsEnabled", 1, type="int")
    write_xml(root, folder / PROJECT)
    return True


def write_qgis_project(results: Folder) -> Path | None:
    """Write results.qgs into the folder of a run or of one command, and return its path; None if it has no layer."""
    folder = Path(str(results)).expanduser()
    with staged(folder) as draft:
        found = open_results(results)  # only now, since this may have waited for a run
        written = write_project(found, draft, nested=folder not in found.folders.values())
    return folder / PROJECT if written else None
