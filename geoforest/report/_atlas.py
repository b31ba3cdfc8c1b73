"""Maps for readers, each with a scale bar, a legend and its units."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

from geoforest._core.grid import Grid
from geoforest.plots.style import MARKERS, PALETTE, Canvas, axes, legend_above, legend_beside, plain

_KM_PER_DEGREE = 111.2
_MAP_HEIGHT_IN = 5.6
_NARROWEST = 0.6
"""A map's shorter side as a share of its longer one, so that a strip has room for its scale bar."""
_MARKS: dict[str, dict[str, Any]] = {
    "village": {"s": 9, "marker": "o", "color": "white", "edgecolor": "black", "linewidth": 0.5},
    "facility": {"s": 55, "marker": "P", "color": "white", "edgecolor": "black", "linewidth": 0.9},
}


class _Extent(NamedTuple):
    west: float
    south: float
    east: float
    north: float


def _round_length(most: float) -> float:
    """The greatest length of 1, 2 or 5 times a power of ten that fits.

    >>> _round_length(37.5)
    20.0
    """
    power = 10.0 ** math.floor(math.log10(most))
    return max(step * power for step in (1, 2, 5) if step * power <= most)


def _finish(ax: Axes, km_per_unit: float | None) -> None:
    """Add the scale bar, and make distances true. `km_per_unit` is None on a grid of degrees. North is up."""
    if km_per_unit is None:
        squeeze = np.cos(np.radians(np.mean(ax.get_ylim())))
        km_across_unit = _KM_PER_DEGREE * squeeze
        ax.set(aspect=1 / squeeze, xlabel="Longitude", ylabel="Latitude")
        ax.ticklabel_format(useOffset=False, style="plain")
        ax.locator_params(nbins=4)
    else:
        km_across_unit = km_per_unit
        ax.set(aspect=1, xticks=[], yticks=[])
    km = _round_length(np.ptp(ax.get_xlim()) * km_across_unit / 4)
    bar = AnchoredSizeBar(
        ax.transData,
        size=km / km_across_unit,
        label=f"{km:g} km",
        loc="lower left",
        pad=0.4,
        borderpad=0.5,
        sep=3,
        size_vertical=np.ptp(ax.get_ylim()) / 150,
    )
    ax.add_artist(bar)
    ax.set(facecolor="#eeeeee")


def _around_marks(ax: Axes, whole: _Extent, columns: int) -> _Extent:
    """The part of a raster that holds the marks drawn so far, with a margin of at least 15 cells."""
    xy = np.vstack([dots.get_offsets() for dots in ax.collections])
    margin = 0.3 * np.ptp(xy, axis=0).max() + max(0.02, 15 / columns) * (whole.east - whole.west)
    west, south = np.maximum(xy.min(axis=0) - margin, (whole.west, whole.south))
    east, north = np.minimum(xy.max(axis=0) + margin, (whole.east, whole.north))
    return _Extent(west, south, east, north)


def _show(ax: Axes, extent: _Extent, padding: float) -> None:
    width = extent.east - extent.west
    height = extent.north - extent.south
    wider = max(_NARROWEST * height - width, 0) / 2 + padding * height
    taller = max(_NARROWEST * width - height, 0) / 2 + padding * width
    ax.set(xlim=(extent.west - wider, extent.east + wider), ylim=(extent.south - taller, extent.north + taller))


def map_raster(
    values: np.ndarray,
    grid: Grid,
    label: str,
    colours: str,
    marks: Mapping[str, Any],
    ax: Canvas,
    *,
    sparse: bool = False,
    most: float = np.nan,
) -> Axes:
    """`marks` holds the longitudes and latitudes of villages or facilities. A `sparse` surface gets a log scale.

    With `most`, the colours stop there and the map closes in on the marks.
    """
    ax = axes(ax, _MAP_HEIGHT_IN)
    extent = _Extent(*grid.bounds)
    known = values[np.isfinite(values)]
    low, top = np.percentile(known, [0, 100 if sparse else 99]) if len(known) else (0, 1)
    top = min(top, most) if most > low else top
    norm = LogNorm(1, max(top, 10)) if sparse else Normalize(low, max(top, low + 1e-6))
    edges = (extent.west, extent.east, extent.south, extent.north)
    image = ax.imshow(values, extent=edges, cmap=colours, norm=norm, interpolation="nearest")
    beyond = "max" if len(known) and known.max() > top else "neither"
    ax.figure.colorbar(image, ax=ax, label=label, shrink=0.8, extend=beyond, format="{x:g}")
    for name, (lon, lat) in marks.items():
        ax.scatter(*grid.project(np.asarray(lon), np.asarray(lat)), label=name, **_MARKS[name])
    if marks:
        legend_above(ax)
    if most > low:
        extent = _around_marks(ax, extent, values.shape[1])
    _show(ax, extent, padding=0.04 if sparse else 0)
    _finish(ax, None if grid.crs.is_geographic else grid.crs.axis_info[0].unit_conversion_factor / 1000)
    return ax


def map_points(lon: Any, lat: Any, values: Any, label: str, colours: str, ax: Canvas) -> Axes:
    """A dot for each place, coloured by its value. A place without one gets a cross."""
    ax = axes(ax, _MAP_HEIGHT_IN)
    known = np.isfinite(values)
    dots = ax.scatter(lon[known], lat[known], s=40, c=values[known], cmap=colours, edgecolor="black", linewidth=0.4)
    ax.figure.colorbar(dots, ax=ax, label=label, shrink=0.8)
    if not known.all():
        ax.scatter(lon[~known], lat[~known], s=25, marker="x", color="black", label="no data")
        legend_above(ax)
    reach = max(0.58 * np.ptp(lon), 0.58 * np.ptp(lat), 0.02) * np.array([-1, 1])
    ax.set(xlim=(lon.min() + lon.max()) / 2 + reach, ylim=(lat.min() + lat.max()) / 2 + reach)
    _finish(ax, None)
    return ax


def _turned(points: np.ndarray, angle: float) -> tuple[np.ndarray, np.ndarray]:
    """Turn a path about its origin until its farthest point lies at this angle from east."""
    east, north = points.T
    distances = np.hypot(east, north)
    angles = np.arctan2(north, east)
    angles += angle - angles[distances.argmax()]
    return distances * np.cos(angles), distances * np.sin(angles)


def plot_shapes(lines: Mapping[str, np.ndarray], ax: Canvas) -> Axes:
    """Lines of longitude and latitude from one start, fanned out so that none keeps its direction."""
    ax = axes(ax, 4.4)
    for number, (name, line) in enumerate(lines.items()):
        km = (line - line[0]) * _KM_PER_DEGREE * [np.cos(np.radians(line[0, 1])), 1]
        east, north = _turned(km, 2 * np.pi * number / len(lines))
        colour = PALETTE[number % len(PALETTE)]
        marker = MARKERS[number % len(MARKERS)]
        ax.plot(east, north, color=colour, marker=marker, markersize=3, linewidth=1, label=plain(name, 60))
    ax.plot(0, 0, "*", color="black", markersize=11, label="start")
    ax.set(xlabel="km", ylabel="km")
    ax.set_aspect("equal", "datalim")
    legend_beside(ax)
    return ax
