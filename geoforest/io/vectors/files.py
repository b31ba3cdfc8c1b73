"""The features of a vector file as they are stored: finding it in an archive, its encoding and its layers."""

import io
import json
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow.parquet
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from geoforest._core.errors import InputError, some, suggest, warn
from geoforest.io.archives import Archive, read_bytes
from geoforest.io.text import decode
from geoforest.io.vectors.osm import OSM_LAYERS, OSM_SUFFIXES, read_osm
from geoforest.io.xml import as_utf8, refuse_entities

Kind = Literal["point", "line", "polygon"]
_AS_TEXT = (".geojson", ".json", ".kml", ".gpx", ".gml", ".osm")
_SUFFIXES = (*_AS_TEXT, ".gpkg", ".shp", ".fgb", ".pbf")
FEATURE_ID = "feature_id"
"""The column for the numbers that GeoJSON features have beside their properties."""


class Wanted(NamedTuple):
    """What to take from a file beyond the usual."""

    more_kinds: Sequence[Kind] = ()
    """Other layers of an .osm.pbf."""
    tags: Sequence[str] = ()
    """OpenStreetMap tags that are needed as columns."""
    only_tagged: Sequence[str] = ()
    """OpenStreetMap tags of which a feature must have one."""
    feature_ids: bool = False


def is_vector_file(path: Path) -> bool:
    """Whether a file's name, or the names in a zip file, show a vector format."""
    name = path.name.lower().removesuffix(".gz")
    if name.endswith(".zip"):
        return any(member.lower().endswith(_SUFFIXES) for member in Archive(path, str(path)).members)
    return name.endswith((*_SUFFIXES, ".kmz")) or _is_geoparquet(path)


def _is_geoparquet(path: Path) -> bool:
    try:
        return path.suffix.lower().endswith("parquet") and b"geo" in (pyarrow.parquet.read_schema(path).metadata or {})
    except (OSError, ValueError):  # the table reader names the fault
        return False


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            # GDAL renumbers repeated GeoJSON ids and remarks on it; ids are checked here by name.
            warnings.filterwarnings("ignore", "Several features with id|Non closed ring|.*are not supported")
            yield
    except (
        DataSourceError,
        DataLayerError,
        UnicodeError,
        pyarrow.ArrowException,
        shapely.errors.GEOSException,
    ) as error:
        detail = re.sub(r"'?/vsi\S+ ", "", str(error).split(";")[0])
        raise InputError(
            f"{name}: cannot be read as a vector file ({detail}). Export it again; a shapefile needs its .shx and "
            ".dbf files beside it."
        ) from None


def read_file(
    path: Path, layer: str | None, kind: Kind, encoding: str | None, wanted: Wanted
) -> tuple[gpd.GeoDataFrame, list[str]]:
    """The features, and the names of their layers if the file has several."""
    name = str(path)
    if _is_geoparquet(path):
        with _reading(name):
            return gpd.read_parquet(path), []
    inner, content = _locate(path, layer, encoding)
    if inner != path.name and Path(inner).stem == layer:
        layer = None  # it named the member of an archive
    file_name = inner.lower()

    def handle() -> Any:
        return io.BytesIO(content) if isinstance(content, bytes) else content

    with _reading(name):
        listed = pyogrio.list_layers(handle())
        layers = _choose_layers(listed, name, file_name, layer, [kind, *wanted.more_kinds])
        all_titles = [str(title) for title, _ in listed]
        titles = [all_titles[chosen] for chosen in layers] if len(listed) > 1 else []
        if file_name.endswith(OSM_SUFFIXES):
            return read_osm(handle, titles, wanted.tags, wanted.only_tagged), titles
        options: dict[str, Any] = {"on_invalid": "fix"}
        if file_name.endswith("json"):
            options["DATE_AS_STRING"] = "YES"  # an id such as 2018-01-02 is not a date
        if file_name.endswith(".shp"):
            options["encoding"] = _shapefile_encoding(handle(), path, encoding)
        frames = [pyogrio.read_dataframe(handle(), layer=chosen, **options) for chosen in layers]
        if file_name.endswith(".gpkg"):
            _add_primary_key(frames[0], handle, layers[0])
    if file_name.endswith(".kml"):
        for frame in frames:
            _drop_idle_kml_ids(frame)
    if file_name.endswith("json"):
        features = _geojson_features(content)
        _refuse_skipped_features(len(features), len(frames[0]), name)
        if wanted.feature_ids:
            _add_feature_ids(frames[0], features)
    return pd.concat(frames, ignore_index=True), titles


def _add_primary_key(frame: gpd.GeoDataFrame, handle: Callable[[], Any], layer: int) -> None:
    """A GeoPackage's primary key is no ordinary column, and may be the id."""
    key = pyogrio.read_info(handle(), layer=layer)["fid_column"]
    if key not in ("", "fid", *frame.columns):
        frame[key] = pyogrio.read_dataframe(handle(), layer=layer, columns=[], fid_as_index=True).index


def _drop_idle_kml_ids(frame: gpd.GeoDataFrame) -> None:
    """Drop ids that were left empty, or numbered by the program that wrote the file, as in villages.1."""
    if "id" in frame and frame["id"].fillna("").astype(str).str.fullmatch(r"(.*\.\d+)?").all():
        del frame["id"]


def _add_feature_ids(frame: gpd.GeoDataFrame, features: list[Any]) -> None:
    """GDAL makes a column of GeoJSON ids that are text, but not of numbers."""
    ids = [feature.get("id") for feature in features if isinstance(feature, dict)]
    if len(ids) == len(frame) and None not in ids and FEATURE_ID not in frame:
        frame[FEATURE_ID] = [str(each) for each in ids]


def _geojson_features(content: str | bytes) -> list[Any]:
    try:
        return list(json.loads(content, strict=False)["features"])
    except (ValueError, KeyError, TypeError, RecursionError):
        return []


def _refuse_skipped_features(n_written: int, n_read: int, name: str) -> None:
    """GDAL passes over a malformed GeoJSON feature without a word."""
    if n_read < n_written:
        raise InputError(
            f'{name}: {n_written - n_read:,} of its {n_written:,} features lack "type": "Feature". Export it again.'
        )


def _locate(path: Path, layer: str | None, encoding: str | None) -> tuple[str, str | bytes]:
    """The name of the vector file, which may be in an archive, and its path for GDAL or its cleaned content."""
    if path.suffix.lower() in (".zip", ".kmz"):
        member = _vector_member(path, layer)
        if not member.lower().endswith(_AS_TEXT):
            return member, f"/vsizip/{{{path.absolute().as_posix()}}}/{member}"
        data = Archive(read_bytes(path), str(path)).read(member)
        return member, _cleaned_text(data, member, path, encoding)
    inner = path.name.removesuffix(".gz")
    if inner.lower().endswith(_AS_TEXT):
        return inner, _cleaned_text(read_bytes(path), inner, path, encoding)
    if inner != path.name:
        return inner, read_bytes(path)
    return inner, str(path.absolute())


def _vector_member(path: Path, layer: str | None) -> str:
    """The one vector file in an archive, or the one that `layer` names."""
    members = [member for member in Archive(path, str(path)).members if member.lower().endswith(_SUFFIXES)]
    members = [member for member in members if Path(member).stem == layer] or members
    if len(members) != 1:
        remedy = f"Name one: {path}#{Path(members[0]).stem}" if members else "Export it again."
        raise InputError(f"{path}: the archive holds {some(members) or 'no vector file'}. {remedy}")
    return members[0]


def _cleaned_text(data: bytes, inner: str, path: Path, encoding: str | None) -> bytes:
    """JSON or XML as UTF-8, which is all that GDAL reads reliably. `inner` is the name that tells its format."""
    text = decode(data, str(path), encoding)
    if text.guessed:
        warn(f"{path}: not UTF-8, so read as Windows-1252. If names look wrong, give --encoding.")
    content = text.content.strip()
    if not content:
        raise InputError(f"{path}: the file is empty. Export it again.")
    is_json = inner.lower().endswith("json")
    if not content.startswith("{" if is_json else "<"):
        raise InputError(f"{path}: starts with {content[:30]!r}, which does not fit its name. Export it again.")
    if is_json:
        return content.encode("utf-8", "replace")
    refuse_entities(content, str(path))
    return as_utf8(content)


def _shapefile_encoding(handle: str, path: Path, encoding: str | None) -> str | None:
    """Without a .cpg file GDAL would read UTF-8, and so Lao script, as Latin-1."""
    try:
        pyogrio.read_dataframe(handle, encoding="utf-8", read_geometry=False)
    except UnicodeError:
        if path.suffix.lower() == ".zip":
            beside = Archive(path, str(path)).members
        else:
            beside = [file.name for file in path.parent.iterdir() if file.stem == path.stem]
        if any(name.lower().endswith(".cpg") for name in beside):
            return None
        if encoding is None:
            warn(f"{path}: not UTF-8, and no .cpg file names its encoding. If names look wrong, give --encoding.")
        return encoding
    return "utf-8"


def _choose_layers(listed: np.ndarray, name: str, file_name: str, layer: str | None, kinds: list[Kind]) -> list[int]:
    """The layers to read, by position, because a layer that is read from memory has a new name each time.

    `listed` holds the title and the type of geometry of each layer.
    """
    position = {str(title): index for index, (title, geometry) in enumerate(listed) if geometry is not None}
    if not position:
        raise InputError(f"{name}: holds no geometries. Export it again.")
    if layer is None and file_name.endswith(OSM_SUFFIXES):
        return [position[OSM_LAYERS[kind]] for kind in kinds]
    kind = kinds[0]
    if layer is None and file_name.endswith(".gpx") and kind == "point":
        layer = "waypoints"
    if layer is not None:
        if layer not in position:
            raise InputError(f"{name}: there is no layer '{layer}'. {suggest(layer, position)}")
        return [position[layer]]
    if file_name.endswith(".kml") or len(position) == 1:  # KML's layers are only folders
        return [index for index, (_, geometry) in enumerate(listed) if geometry is not None]
    geometry_types = [geometry for _, geometry in listed]
    fitting = [title for title, at in position.items() if re.search(f"{kind}|unknown", geometry_types[at].lower())]
    if len(fitting) != 1:
        choices = fitting or list(position)
        raise InputError(
            f"{name}: the layers {some(map(repr, choices))} could each be meant. Name one: {name}#{choices[0]}"
        )
    return [position[fitting[0]]]
