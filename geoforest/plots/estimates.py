"""Figures of estimates and their spread."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from geoforest.plots.style import BLUE, GREY, Canvas, axes, legend_above


def plot_estimates(models: pd.DataFrame, confidence: float, ax: Canvas) -> Axes:
    """An interval with no upper limit runs to the edge and ends in an arrow."""
    ax = axes(ax, height=4.5)
    models = models.sort_values("aic", kind="stable")
    rows, bounded = np.arange(len(models)), ~np.isinf(models["ci_high"].to_numpy())
    edge = 1.05 * np.nanmax([1, *models["estimate"], *models["ci_high"][bounded]])
    ax.hlines(rows, models["ci_low"], models["ci_high"].clip(upper=edge), color=BLUE)
    ax.plot(models["estimate"], rows, "o", color=BLUE)
    ax.plot(np.full((~bounded).sum(), edge), rows[~bounded], ">", color=BLUE, clip_on=False)
    for row, status in enumerate(models["status"]):
        if status != "ok":
            ax.text(edge / 100, row, status, color=GREY, va="center")
    ax.set_yticks(rows, [f"{row.model} (AIC {row.aic:,.1f})" for row in models.itertuples()], parse_math=False)
    ax.set(xlim=(0, edge), ylim=(len(models) - 0.5, -0.5), xlabel=f"People, with {confidence * 100:g}% interval")
    ax.xaxis.set_major_formatter("{x:,.0f}")
    return ax


def plot_monthly(monthly: pd.DataFrame, column: str, label: str, ax: Canvas) -> Axes:
    ax = axes(ax, height=4)
    by_month = monthly[column].groupby(pd.to_datetime(monthly[["year", "month"]].assign(day=15)))
    ax.fill_between(
        by_month.min().index,
        by_month.min(),
        by_month.max(),
        color=BLUE,
        alpha=0.25,
        linewidth=0,
        label="range of places",
    )
    ax.plot(by_month.median(), color=BLUE, marker=".", label="median")
    ax.set_ylabel(label)
    legend_above(ax)
    return ax
