"""What is known about each data set, read from the TOML files of the data catalog."""

import functools
import math
import tomllib
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from geoforest._core.crs import ring
from geoforest._core.errors import InputError, suggest

_PACKAGE = Path(__file__).parent.parent
# Inside the package once it is installed; beside it in a checkout.
_FOLDER = _PACKAGE / "data_catalog" if (_PACKAGE / "data_catalog").is_dir() else _PACKAGE.parent / "data_catalog"
# Entries that hold rules for all data sets.
_RULES = ("downloads", "plausible")


def catalog_names() -> list[str]:
    """The data sets and speed tables."""
    return sorted(path.stem for path in _FOLDER.glob("*.toml") if path.stem not in _RULES)


@functools.cache
def catalog_entry(name: str) -> dict[str, Any]:
    if name not in (*catalog_names(), *_RULES):
        raise InputError(f"The catalog has no entry '{name}'. {suggest(name, catalog_names())}")
    return tomllib.loads((_FOLDER / f"{name}.toml").read_text(encoding="utf-8"))


def tiles_needed(lon: np.ndarray, lat: np.ndarray, radius_km: float, names: list[str]) -> pd.DataFrame:
    """The tiles, with their addresses, that hold the buffers around some points."""
    rings = [ring(x, y, radius_km * 1000, 72) for x, y in zip(lon, lat, strict=True)]
    rows = []
    for name in names:
        entry = catalog_entry(name)
        if "tiles" not in entry:
            continue
        tiles = entry["tiles"]
        release = entry["releases"][max(entry["releases"])] if "releases" in entry else ""
        corners = {
            corner for x, outline in zip(lon, rings, strict=True) for corner in _corners(x, *outline, tiles["size_deg"])
        }
        for west, south in sorted(corners):
            if tiles["south"] <= south < tiles["north"]:
                edge = south + tiles["size_deg"] if tiles["corner"] == "north-west" else south
                tile = tiles["name"].format(ns="NS"[edge < 0], lat=abs(edge), ew="EW"[west < 0], lon=abs(west))
                rows += [
                    (name, tile, url.format(tile=tile, release=release)) for url in tiles["urls"] or [entry["where"]]
                ]
    return pd.DataFrame(rows, columns=["dataset", "tile", "url"])


def _corners(centre_lon: float, lon: np.ndarray, lat: np.ndarray, size: int) -> list[tuple[int, int]]:
    """South-west corners of the tiles under an outline's bounding box."""
    lon = centre_lon + (lon - centre_lon + 180) % 360 - 180
    return [
        ((column * size + 180) % 360 - 180, row * size)
        for column in range(math.floor(lon.min() / size), math.floor(lon.max() / size) + 1)
        for row in range(math.floor(lat.min() / size), math.floor(lat.max() / size) + 1)
    ]
