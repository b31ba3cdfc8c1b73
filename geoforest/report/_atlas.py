"""Maps for readers, each with a scale bar, a legend and its units."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

from geoforest.plots.style import MARKERS, PALETTE, Canvas, axes, legend_above, legend_beside, plain

_KM_PER_DEGREE = 111.2
_MARKS: dict[str, dict[str, Any]] = {
    "village": {"s": 9, "marker": "o", "color": "white", "edgecolor": "black", "linewidth": 0.5},
    "facility": {"s": 55, "marker": "P", "color": "white", "edgecolor": "black", "linewidth": 0.9},
}


def _finish(ax: Axes, km_per_unit: float | None) -> None:
    """`km_per_unit` is None on a grid of degrees. North is up."""
    squeeze = np.cos(np.radians(np.mean(ax.get_ylim()))) if km_per_unit is None else 1
    across = km_per_unit or _KM_PER_DEGREE * squeeze
    quarter = np.ptp(ax.get_xlim()) * across / 4
    km = max(
        step * 10 ** np.floor(np.log10(quarter))
        for step in (1, 2, 5)
        if step * 10 ** np.floor(np.log10(quarter)) <= quarter
    )
    bar = AnchoredSizeBar(
        ax.transData, km / across, f"{km:g} km", "lower left", 0.4, 0.5, 3, size_vertical=np.ptp(ax.get_ylim()) / 150
    )
    ax.add_artist(bar)
    ax.set(aspect=1 / squeeze, facecolor="#eeeeee")
    if km_per_unit is None:
        ax.set(xlabel="Longitude", ylabel="Latitude")
        ax.ticklabel_format(useOffset=False, style="plain")
        ax.locator_params(nbins=4)
    else:
        ax.set(xticks=[], yticks=[])


def map_raster(
    values: np.ndarray,
    grid: Any,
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
    ax, (west, south, east, north), known = axes(ax, 5.6), grid.bounds, values[np.isfinite(values)]
    low, top = np.percentile(known, [0, 100 if sparse else 99]) if len(known) else (0, 1)
    top = min(top, most) if most > low else top
    norm = LogNorm(1, max(top, 10)) if sparse else Normalize(low, max(top, low + 1e-6))
    image = ax.imshow(values, extent=(west, east, south, north), cmap=colours, norm=norm, interpolation="nearest")
    beyond = "max" if len(known) and known.max() > top else "neither"
    ax.figure.colorbar(image, ax=ax, label=label, shrink=0.8, extend=beyond, format="{x:g}")
    for name, (lon, lat) in marks.items():
        ax.scatter(*grid.project(np.asarray(lon), np.asarray(lat)), label=name, **_MARKS[name])
    if marks:
        legend_above(ax)
    if most > low:
        xy = np.vstack([dots.get_offsets() for dots in ax.collections])
        margin = 0.3 * np.ptp(xy, axis=0).max() + max(0.02, 15 / values.shape[1]) * (east - west)
        west, south = np.maximum(xy.min(axis=0) - margin, (west, south))
        east, north = np.minimum(xy.max(axis=0) + margin, (east, north))
    # A strip of a map is widened, so that it has room for its scale bar.
    wider, taller = (
        max(0.6 * other - own, 0) / 2 + 0.04 * other * sparse
        for own, other in ((east - west, north - south), (north - south, east - west))
    )
    ax.set(xlim=(west - wider, east + wider), ylim=(south - taller, north + taller))
    _finish(ax, None if grid.crs.is_geographic else grid.crs.axis_info[0].unit_conversion_factor / 1000)
    return ax


def map_points(lon: Any, lat: Any, values: Any, label: str, colours: str, ax: Canvas) -> Axes:
    ax, known = axes(ax, 5.6), np.isfinite(values)
    dots = ax.scatter(lon[known], lat[known], 40, values[known], cmap=colours, edgecolor="black", linewidth=0.4)
    ax.figure.colorbar(dots, ax=ax, label=label, shrink=0.8)
    if not known.all():
        ax.scatter(lon[~known], lat[~known], 25, marker="x", color="black", label="no data")
        legend_above(ax)
    reach = max(0.58 * np.ptp(lon), 0.58 * np.ptp(lat), 0.02) * np.array([-1, 1])
    ax.set(xlim=(lon.min() + lon.max()) / 2 + reach, ylim=(lat.min() + lat.max()) / 2 + reach)
    _finish(ax, None)
    return ax


def plot_shapes(lines: Mapping[str, np.ndarray], ax: Canvas) -> Axes:
    """Lines of longitude and latitude from one start, fanned out so that none keeps its direction."""
    ax = axes(ax, 4.4)
    for number, (name, line) in enumerate(lines.items()):
        east, north = ((line - line[0]) * _KM_PER_DEGREE * [np.cos(np.radians(line[0, 1])), 1]).T
        path = east + 1j * north
        path *= np.exp(1j * (2 * np.pi * number / len(lines) - np.angle(path[np.abs(path).argmax()])))
        colour, marker = PALETTE[number % len(PALETTE)], MARKERS[number % len(MARKERS)]
        ax.plot(path.real, path.imag, color=colour, marker=marker, markersize=3, linewidth=1, label=plain(name, 60))
    ax.plot(0, 0, "*", color="black", markersize=11, label="start")
    ax.set(xlabel="km", ylabel="km")
    ax.set_aspect("equal", "datalim")
    legend_beside(ax)
    return ax
