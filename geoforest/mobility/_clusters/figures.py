"""Figures of clusters. `labels` names them in order, and `members` gives each row's."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import NullFormatter
from scipy.cluster import hierarchy

from geoforest.plots.style import GREY, MARKERS, PALETTE, RED, Canvas, axes, legend_beside, plain

_HALF_OF_A_NORMAL = np.sqrt(2 * np.log(2))  # standard deviations to the ellipse that holds 50%
_LOG_AXIS_SPAN = 1e4  # the largest value over the smallest that is drawn apart
_MIXED = -1  # a branch that holds several clusters
_DARK_SDS = 1.6  # beyond this a cell is too dark for black text


def _look(number: int) -> dict[str, Any]:
    return {"color": PALETTE[number % len(PALETTE)], "marker": MARKERS[number % len(MARKERS)]}


def plot_dendrogram(merges: np.ndarray, members: pd.Series, labels: list[str], ax: Canvas) -> Axes:
    """Drawn without recursion, which scipy's own would exhaust on a deep tree."""
    ax = axes(ax, 4.5)
    n_trips = len(members)
    # The nodes are the trips, followed by their merges.
    x = np.concatenate([np.argsort(hierarchy.leaves_list(merges)), np.zeros(n_trips - 1)])
    height = np.concatenate([np.zeros(n_trips), merges[:, 2]])
    cluster_of_trip = pd.Index(labels).get_indexer(pd.Index(members))
    cluster = np.concatenate([cluster_of_trip, np.full(n_trips - 1, _MIXED)])
    lines = []
    for node, (left, right) in enumerate(merges[:, :2].astype(int), n_trips):
        x[node] = (x[left] + x[right]) / 2
        if cluster[left] == cluster[right]:
            cluster[node] = cluster[left]
        lines.append(
            [(x[left], height[left]), (x[left], height[node]), (x[right], height[node]), (x[right], height[right])]
        )
    colours = [GREY if number == _MIXED else _look(number)["color"] for number in cluster[n_trips:]]
    ax.add_collection(LineCollection(lines, colors=colours, linewidth=0.8))
    for number, label in enumerate(labels):
        middle = x[:n_trips][cluster_of_trip == number].mean()
        ax.plot(middle, 0, linestyle="", label=plain(label), clip_on=False, zorder=3, **_look(number))
    k = len(labels)
    if k > 1:
        cut_height = (height[-k] + height[-k + 1]) / 2
        ax.axhline(cut_height, color=RED, linestyle="--", linewidth=1, label="cut")
    ax.set(xlim=(-1, n_trips), ylim=(0, height.max() * 1.04), xticks=[])
    ax.set(xlabel=f"{n_trips:,} trips", ylabel="Largest distance within")
    legend_beside(ax)
    return ax


def plot_icc(icc: pd.DataFrame, chosen: int, ax: Canvas) -> Axes:
    """A line for each feature: how much of it each number of clusters explains."""
    ax = axes(ax, 4.5)
    for number, (name, values) in enumerate(icc.items()):
        ax.plot(values, label=plain(name), markersize=4, linewidth=1, **_look(number))
    ax.axvline(chosen, color=GREY, linestyle="--", label="clusters used")
    ax.set(xlabel="Number of clusters", ylabel="Intraclass correlation")
    ax.locator_params("x", integer=True)
    legend_beside(ax)
    return ax


def plot_profiles(features: pd.DataFrame, labels: list[str], ax: Canvas) -> Axes:
    """Each cluster's means as numbers, coloured by their distance from the mean of all trips."""
    values = features.drop(columns="label")
    ax = axes(ax, 2.6 + 0.4 * len(labels))
    means = values.groupby(features["label"]).mean().loc[labels]
    apart = ((means - values.mean()) / values.std()).to_numpy()
    image = ax.imshow(apart, cmap="RdBu_r", vmin=-2.5, vmax=2.5, aspect="auto")
    for (row, column), mean in np.ndenumerate(means.to_numpy()):
        text = f"{mean:,.0f}" if abs(mean) >= 10 else f"{mean:.1f}"
        colour = "white" if abs(apart[row, column]) > _DARK_SDS else "black"
        ax.text(column, row, text, ha="center", va="center", fontsize="small", color=colour)
    ax.set_xticks(range(means.shape[1]), map(plain, means.columns), rotation=45, ha="right", fontsize="small")
    ax.set_yticks(range(len(labels)), map(plain, labels), fontsize="small")
    ax.set_ylabel("Cluster")
    ax.figure.colorbar(image, ax=ax, label="SDs from the mean of all")
    return ax


def plot_biplot(
    pairs: pd.DataFrame,
    members: pd.Series,
    labels: list[str],
    ax: Canvas,
    *,
    logged: Sequence[bool] = (False, False),
    arrows: pd.DataFrame | None = None,
) -> Axes:
    """Each ellipse would hold half of its cluster if that were normal. On a logarithmic axis 0 is drawn at the edge."""
    ax = axes(ax, 4.8)
    xy = pairs.to_numpy(float).copy()
    logged = [wanted and bool((xy[:, side] > 0).any()) for side, wanted in enumerate(logged)]
    for side in np.flatnonzero(logged):
        values = xy[:, side]
        edge = max(values[values > 0].min(), np.nanmax(values) / _LOG_AXIS_SPAN)
        xy[:, side] = np.log(values.clip(edge))

    def unlogged(points: np.ndarray) -> list[np.ndarray]:
        return [np.exp(values) if is_log else values for values, is_log in zip(points.T, logged, strict=True)]

    for number, label in enumerate(labels):
        own = xy[(members == label).to_numpy() & np.isfinite(xy).all(axis=1)]
        ax.plot(*unlogged(own), linestyle="", markersize=3.5, alpha=0.6, label=plain(label), **_look(number))
        if len(own) > 2:
            ax.plot(*unlogged(_ellipse(own)), color=_look(number)["color"])
    if arrows is not None:
        _draw_arrows(ax, arrows * np.abs(xy).max() * 0.8 / np.abs(arrows.to_numpy()).max())
    for axis, name, is_log in zip((ax.xaxis, ax.yaxis), pairs.columns, logged, strict=True):
        axis.set_label_text(plain(name))
        if is_log:
            set_scale = ax.set_xscale if axis is ax.xaxis else ax.set_yscale
            set_scale("log", base=10 if "km2" in name else 2)
            axis.set(major_formatter="{x:,g}", minor_formatter=NullFormatter())
    legend_beside(ax)
    return ax


def _ellipse(points: np.ndarray) -> np.ndarray:
    """The outline that holds half of a normal distribution with these points' mean and covariance."""
    variances, directions = np.linalg.eigh(np.cov(points.T))
    angle = np.linspace(0, 2 * np.pi, 80)
    circle = np.column_stack([np.cos(angle), np.sin(angle)])
    ring = circle * np.sqrt(variances.clip(0)) * _HALF_OF_A_NORMAL
    return points.mean(axis=0) + ring @ directions.T


def _draw_arrows(ax: Axes, tips: pd.DataFrame) -> None:
    """Features that point the same way would overprint, so the arrows are numbered and the legend names them."""
    for number, (name, (x, y)) in enumerate(tips.iterrows(), 1):
        ax.plot([0, x], [0, y], color=GREY, linewidth=0.7, zorder=1)
        ax.plot(
            x,
            y,
            marker=f"${number}$",
            markersize=9 if number > 9 else 6,
            markeredgewidth=0.2,
            linestyle="",
            color="black",
            label=plain(name),
        )
