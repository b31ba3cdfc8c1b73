"""Figures of estimates and their spread."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from geoforest.plots.style import BLUE, GREY, Canvas, axes, legend_above


def plot_estimates(models: pd.DataFrame, confidence: float, ax: Canvas) -> Axes:
    """Draw each model's estimate and interval, the lowest AIC first.

    An interval with no upper limit runs to the edge and ends in an arrow.
    """
    ax = axes(ax, height=4.5)
    models = models.sort_values("aic", kind="stable")
    rows = np.arange(len(models))
    unbounded = np.isinf(models["ci_high"].to_numpy())
    edge = 1.05 * np.nanmax([1, *models["estimate"], *models["ci_high"][~unbounded]])

    ax.hlines(rows, models["ci_low"], models["ci_high"].clip(upper=edge), color=BLUE)
    ax.plot(models["estimate"], rows, "o", color=BLUE)
    ax.plot(np.full(unbounded.sum(), edge), rows[unbounded], ">", color=BLUE, clip_on=False)
    for row, status in enumerate(models["status"]):
        if status != "ok":
            ax.text(edge / 100, row, status, color=GREY, va="center")

    labels = [f"{model} (AIC {aic:,.1f})" for model, aic in zip(models["model"], models["aic"], strict=True)]
    ax.set_yticks(rows, labels, parse_math=False)
    ax.set(xlim=(0, edge), ylim=(len(models) - 0.5, -0.5), xlabel=f"People, with {confidence * 100:g}% interval")
    ax.xaxis.set_major_formatter("{x:,.0f}")
    return ax


def plot_monthly(monthly: pd.DataFrame, column: str, label: str, ax: Canvas) -> Axes:
    """Draw the median and the range of a column in each month. `monthly` has a row for each place, year and month."""
    ax = axes(ax, height=4)
    mid_month = pd.to_datetime(monthly[["year", "month"]].assign(day=15))
    by_month = monthly[column].groupby(mid_month)
    lowest = by_month.min()
    highest = by_month.max()
    ax.fill_between(lowest.index, lowest, highest, color=BLUE, alpha=0.25, linewidth=0, label="range of places")
    ax.plot(by_month.median(), color=BLUE, marker=".", label="median")
    ax.set_ylabel(label)
    legend_above(ax)
    return ax
