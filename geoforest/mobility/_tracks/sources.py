"""The objects that may stand for a table of fixes: our own results, and those of movingpandas and trackintel.

They are recognised by what they can do, so neither library is imported or needed.
"""

from collections.abc import Sequence
from typing import Any, Protocol, TypeAlias, runtime_checkable

import geopandas as gpd
import pandas as pd

from geoforest._core.errors import InputError
from geoforest._core.inputs import Frame
from geoforest.mobility._trips.results import FixesResult


@runtime_checkable
class Trajectories(Protocol):
    """A Trajectory or a TrajectoryCollection of movingpandas."""

    def to_point_gdf(self, return_orig_tz: bool = ...) -> Any: ...


FixesInput: TypeAlias = Frame | FixesResult | Trajectories | Sequence[Trajectories]
"""Fixes in memory. The Positionfixes of trackintel are a GeoDataFrame."""


def as_frame(source: object) -> object:
    """A table for fixes in memory. Anything else, such as a path, is returned as it is."""
    if isinstance(source, FixesResult):
        return source.fixes
    if isinstance(source, pd.DataFrame):
        is_positionfixes = {"user_id", "tracked_at"} <= set(source.columns)
        return _from_trackintel(source) if is_positionfixes else source
    items = source if isinstance(source, list | tuple) else [source]
    if not items or not all(isinstance(item, Trajectories) for item in items):
        return source
    trajectories = [each for item in items for each in getattr(item, "trajectories", [item])]
    if not trajectories:
        raise InputError("The TrajectoryCollection is empty. Check the filters that made it.")
    return pd.concat([_from_movingpandas(trajectory) for trajectory in trajectories])


def _from_trackintel(positionfixes: pd.DataFrame) -> pd.DataFrame:
    frame = gpd.GeoDataFrame(positionfixes) if isinstance(positionfixes, gpd.GeoDataFrame) else positionfixes
    named = {"logger_id": frame["user_id"], "time": frame["tracked_at"]}
    return frame.assign(**{name: column for name, column in named.items() if name not in frame})


def _from_movingpandas(trajectory: Any) -> pd.DataFrame:
    """The trajectories of one moving object are one logger's. Without an object's id, each is a logger."""
    try:
        points = trajectory.to_point_gdf(return_orig_tz=True)
    except ValueError as error:
        raise InputError(
            f"Trajectory {trajectory.id}: movingpandas could not give its points with their time zone ({error}). Make "
            "the trajectory from times in UTC, and give --local-timezone."
        ) from None
    points = points.assign(time=points.index)
    if points.index.name == "time":
        points = points.rename_axis(index=None)
    if "logger_id" not in points:
        points["logger_id"] = trajectory.id if trajectory.obj_id is None else trajectory.obj_id
    return points
