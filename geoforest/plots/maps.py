"""Quick maps of surfaces, fixes and trips."""

import numpy as np
import pandas as pd
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm

from geoforest.plots.style import BLUE, GREEN, GREY, ORANGE, RED, Canvas, axes, legend_above

_MOST_PIXELS = 3000
_TERRAIN_COLOURS = {"village": GREY, "fringe": ORANGE, "forest": GREEN, "outdoor": GREEN}


def _frame(ax: Axes, in_degrees: bool = True, *, fill: bool = True) -> None:
    ax.set(xlabel="Longitude" if in_degrees else "Easting", ylabel="Latitude" if in_degrees else "Northing")
    ax.set_aspect(1 / np.cos(np.radians(np.mean(ax.get_ylim()))) if in_degrees else 1, "datalim" if fill else "box")
    ax.ticklabel_format(useOffset=False, style="plain")
    ax.locator_params(nbins=4 if in_degrees else 2)


def plot_surface(
    values: np.ndarray,
    bounds: tuple[float, float, float, float],
    in_degrees: bool,
    label: str,
    facilities: tuple[np.ndarray, np.ndarray] | None,
    ax: Canvas,
    *,
    logarithmic: bool = False,
) -> Axes:
    ax = axes(ax)
    west, south, east, north = bounds
    every = max(1, max(values.shape) // _MOST_PIXELS)
    shown, norm = values[::every, ::every], None
    if logarithmic and (top := float(shown.max())) > 0:
        shown, norm = np.where(shown > top * 1e-5, shown, np.nan), LogNorm(top * 1e-5, top)
    image = ax.imshow(shown, extent=(west, east, south, north), cmap="viridis", norm=norm)
    ax.figure.colorbar(image, ax=ax, label=label, shrink=0.8)
    if facilities is not None:
        ax.scatter(*facilities, s=30, marker="P", color="white", edgecolor="black", linewidth=0.6, label="facility")
        ax.set(xlim=(west, east), ylim=(south, north))
        legend_above(ax)
    _frame(ax, in_degrees, fill=False)
    return ax


def plot_fixes(fixes: pd.DataFrame, ax: Canvas) -> Axes:
    ax = axes(ax)
    ax.plot(fixes["lon"], fixes["lat"], ".", markersize=2, color=BLUE, rasterized=True)
    _frame(ax)
    return ax


def plot_trips(trips: pd.DataFrame, places: pd.DataFrame, homes: pd.DataFrame, ax: Canvas) -> Axes:
    ax = axes(ax)
    for outdoor, group in trips.groupby("outdoor"):
        lines = [shapely.get_coordinates(line) for line in group["geometry"]]
        label = "outdoor trip" if outdoor else "other trip"
        ax.add_collection(LineCollection(lines, color=BLUE if outdoor else GREY, linewidth=0.6, alpha=0.6, label=label))
    for terrain, group in places.groupby("terrain"):
        ax.scatter(
            group["lon"], group["lat"], s=18, color=_TERRAIN_COLOURS[terrain], zorder=3, label=f"{terrain} place"
        )
    ax.scatter(homes["lon"], homes["lat"], s=30, marker="^", color=RED, zorder=4, label="home")
    legend_above(ax)
    _frame(ax)
    return ax
