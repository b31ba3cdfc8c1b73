"""Reading back the files of a results folder."""

from collections.abc import Sequence
from pathlib import Path

import geopandas as gpd
import pandas as pd

from geoforest._core.errors import InputError, some
from geoforest.io.tables.frames import as_frame
from geoforest.io.tables.opening import open_table
from geoforest.io.vectors.layers import read_vector

_IDS = ("logger_id", "person_id", "trip_id", "place_id", "village_id")


def stored_table(path: Path, needs: Sequence[str] = ()) -> pd.DataFrame:
    """A table that geoforest wrote, with its ids as text. It must still have the columns that the caller `needs`."""
    table = open_table(path, path.stem, _IDS, other_names=needs, may_be_empty=True, is_result=True)
    frame = as_frame(table, [table.named(name) for name in _IDS])
    _require(frame, needs, path)
    return frame


def stored_layer(path: Path, needs: Sequence[str]) -> gpd.GeoDataFrame:
    """As `stored_table`, for a vector file."""
    frame = read_vector(path, path.stem, "point")
    if frame.empty:  # GeoJSON with no features has no columns either
        return frame.assign(**{name: pd.Series(dtype="str" if name in _IDS else float) for name in needs})
    _require(frame, needs, path)
    return frame


def _require(frame: pd.DataFrame, needs: Sequence[str], path: Path) -> None:
    if absent := [name for name in needs if name not in frame]:
        raise InputError(f"{path}: has lost the columns {some(absent)} since it was written. Run its command again.")
