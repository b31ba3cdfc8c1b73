"""The figures that are drawn from a results folder: the maps, and the loggers without their carriers' names."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from geoforest._core.errors import TooLittleDataError
from geoforest._core.facts import FEWEST_PEOPLE
from geoforest.io.rasters.overview import read_overview
from geoforest.io.vectors.layers import read_vector
from geoforest.report._night_map import plot_night_map
from geoforest.report._pooled_figures import POOLED_FIGURES
from geoforest.report._results import Folder, Results, open_results

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_EXAMPLES = 6


def _forest_map(results: Results, metric: str, label: str, colours: str, ax: Any) -> "Axes":
    from geoforest.report._atlas import map_points, map_raster

    rasters = sorted(
        name for name in results.outputs("forest") if name.startswith(f"maps/{metric}_") and name.endswith("km.tif")
    )
    layer = results.path("forest", "villages.geojson")
    villages = None if layer is None else read_vector(layer, "villages", "point")
    for path in filter(None, (results.path("forest", name) for name in reversed(rasters))):
        values, grid = read_overview(path)
        if not np.isfinite(values).any():  # its years reach back before the satellite's
            continue
        years, radius = path.stem.split("_")[1:3]
        marks = {} if villages is None else {"village": (villages.geometry.x, villages.geometry.y)}
        return map_raster(values, grid, f"{label} within {radius[:-2]} km, {years} (%)", colours, marks, ax)
    named = [] if villages is None else [name for name in villages if name.startswith(f"{metric}_pct_")]
    if villages is None or not (columns := [name for name in named if villages[name].notna().any()]):
        raise TooLittleDataError(f"These results have no {metric} to map. Run [forest] with villages or map_years.")
    radius, years = (column := columns[len(columns) // 2]).split("_")[2:4]
    label = f"{label} within {radius[:-2]} km of each village, {years.replace('-', ' ')} (%)"
    return map_points(villages.geometry.x, villages.geometry.y, villages[column].astype(float), label, colours, ax)


def plot_cover_map(results: Folder, ax: "Axes | None" = None) -> "Axes":
    """Tree cover: the latest raster that [forest] mapped, or else each village's value."""
    return _forest_map(open_results(results), "cover", "Tree cover", "YlGn", ax)


def plot_loss_map(results: Folder, ax: "Axes | None" = None) -> "Axes":
    """Forest loss: the latest raster that [forest] mapped, or else each village's value."""
    return _forest_map(open_results(results), "loss", "Forest lost", "YlOrBr", ax)


def plot_travel_map(results: Folder, ax: "Axes | None" = None) -> "Axes":
    """Hours to the nearest facility, with the facilities and villages."""
    from geoforest.report._atlas import map_raster

    results = open_results(results)
    if (path := results.path("travel", "travel_time.tif")) is None:
        raise TooLittleDataError("These results have no travel times. Run [travel].")
    tables = {
        "village": results.table("travel", "village_travel"),
        "facility": results.table("travel", "facility_catchments"),
    }
    marks = {name: (table["lon"], table["lat"]) for name, table in tables.items() if len(table)}
    # The far wilderness would otherwise take most of the colours.
    most = 2 * tables["village"]["hours"].max() if "village" in marks else np.nan
    return map_raster(*read_overview(path), "Travel time to care (hours)", "viridis_r", marks, ax, most=most)


def plot_logger_timeline(results: Folder, ax: "Axes | None" = None, *, named: bool = False) -> "Axes":
    """When each logger recorded, without its id unless `named`."""
    from geoforest.mobility._tracks.timeline import plot_timeline

    if not len(spells := open_results(results).table("gps", "timeline")):
        raise TooLittleDataError("These results have no loggers. Run [gps].")
    local = {name: pd.to_datetime(spells[name].str[:19]) for name in ("start", "end")}
    return plot_timeline(spells.assign(**local), ax, named=named)


def plot_example_trips(results: Folder, ax: "Axes | None" = None, *, min_people: int = FEWEST_PEOPLE) -> "Axes":
    """A trip of middling length of each type that at least `min_people` made.

    Each is drawn from its own start and turned, so that it shows no place.
    """
    from geoforest.report._atlas import plot_shapes

    results = open_results(results)
    trips, layer = results.table("gps", "trips"), results.path("gps", "trips.geojson")
    if layer is None or not len(trips) or not len(trips := trips[trips["outdoor"] & (trips["distance_km"] > 0)]):
        raise TooLittleDataError("These results have no outdoor trips.")
    trips = trips.assign(label=np.where(trips["overnight"], "overnight", "by day"))
    if (
        len(typed := results.table("cluster", "trips"))
        and trips["trip_id"].isin(typed.dropna(subset="label")["trip_id"]).any()
    ):
        trips = trips.drop(columns="label").merge(typed[["trip_id", "label"]].dropna())
    trips = trips[trips.groupby("label")["person_id"].transform("nunique") >= min_people]
    if not len(trips):
        raise TooLittleDataError(f"No type of trip was made by {min_people} people. Lower min_people to draw them.")
    lines = read_vector(layer, "trips", "line").set_index("trip_id").geometry
    shapes = {}
    for label in trips["label"].value_counts().sort_index().nlargest(_EXAMPLES).index:
        own = trips[trips["label"] == label].sort_values(["distance_km", "trip_id"])
        name = f"{label}: {own['duration_h'].median():.0f} h, {own['distance_km'].median():.0f} km"
        shapes[name] = lines[[own["trip_id"].iloc[len(own) // 2]]].get_coordinates().to_numpy()
    return plot_shapes(shapes, ax)


def figures(show_people: bool) -> dict[str, Callable[..., "Axes"]]:
    """The report's own figures, by name. Each takes the results and an `ax`."""
    fewest = 1 if show_people else FEWEST_PEOPLE
    common: dict[str, Callable[..., Axes]] = {
        "cover": plot_cover_map,
        "loss": plot_loss_map,
        "travel_time": plot_travel_map,
        "nights": partial(plot_night_map, min_people=fewest),
        "example_trips": partial(plot_example_trips, min_people=fewest),
    }
    return common | ({"timeline": partial(plot_logger_timeline, named=True)} if show_people else POOLED_FIGURES)
