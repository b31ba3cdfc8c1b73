"""OpenStreetMap's .osm.pbf files, in which one kind of thing may be in several layers and any tag may matter."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import geopandas as gpd
import pandas as pd
import pyogrio

from geoforest.io.paths import is_path, split_part

OSM_LAYERS = {"point": "points", "line": "lines", "polygon": "multipolygons"}
_OTHER_TAGS = "other_tags"
"""GDAL's column for the tags that have none of their own, written as "key"=>"value","key"=>"value"."""


def is_osm(source: Any) -> bool:
    return is_path(source) and split_part(source)[0].name.lower().removesuffix(".zip").endswith(".pbf")


def read_osm(
    handle: Callable[[], Any], layers: Sequence[str], tags: Sequence[str], only_tagged: Sequence[str]
) -> gpd.GeoDataFrame:
    """The features of some layers, with a column for each of `tags` that any of them has.

    `handle` gives the file anew for each reading. Features that have none of `only_tagged`, if it names any, are never
    loaded: a country has millions of buildings.
    """
    frames = []
    for layer in layers:
        fields = list(pyogrio.read_info(handle(), layer=layer)["fields"])
        where = " OR ".join(_has_tag(tag, fields) for tag in only_tagged) or None
        frame = pyogrio.read_dataframe(handle(), layer=layer, where=where, on_invalid="fix")
        for tag in tags:
            if tag.lower() not in fields and (values := _tag_values(frame, tag)).notna().any():
                frame[tag.lower()] = values
        if "osm_way_id" in frame:  # nodes, ways and relations are numbered apart
            frame["osm_id"] = ("way/" + frame.pop("osm_way_id").astype("str")).fillna(
                "relation/" + frame["osm_id"].astype("str")
            )
        frames.append(frame)
    return pd.concat(frames, ignore_index=True)


def _has_tag(tag: str, fields: list[str]) -> str:
    if tag.lower() in fields:
        return f'"{tag.lower()}" IS NOT NULL'
    quoted = tag.replace("'", "''")
    return f"{_OTHER_TAGS} ILIKE '%\"{quoted}\"=>%'"


def _tag_values(frame: pd.DataFrame, tag: str) -> pd.Series:
    pattern = rf'(?i)(?:^|,)"{re.escape(tag)}"=>"((?:[^"\\]|\\.)*)"'
    found = frame[_OTHER_TAGS].astype("str").str.extract(pattern, expand=False)
    return found.str.replace(r"\\(.)", r"\1", regex=True)
