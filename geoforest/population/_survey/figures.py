"""Figures of the seasons of forest-going."""

import calendar

import pandas as pd
from matplotlib.axes import Axes

from geoforest.plots.style import MARKERS, PALETTE, Canvas, axes, legend_above, plain

# The bars of all activities together, where neighbouring numbers of months are 1 apart.
_GROUP_WIDTH = 0.8


def plot_nights(nights: pd.DataFrame, column: str, ax: Canvas) -> Axes:
    """A line through the year for each activity. `column` is mean_nights or share_out."""
    ax = axes(ax, height=3.6)
    rainy_months = nights.loc[nights["season"] == "rainy", "month"].unique()
    for number, month in enumerate(rainy_months):
        label = "rainy season" if number == 0 else None
        ax.axvspan(month - 0.5, month + 0.5, color="#eeeeee", linewidth=0, label=label)
    for number, (activity, rows) in enumerate(nights.groupby("activity")):
        colour = PALETTE[number % len(PALETTE)]
        marker = MARKERS[number % len(MARKERS)]
        ax.plot(rows["month"], rows[column], label=plain(activity), color=colour, marker=marker)
    ax.set_xticks(range(1, 13), calendar.month_abbr[1:])
    ax.set(ylim=(0, None), ylabel="Mean nights out" if column == "mean_nights" else "People with a night out")
    if column == "share_out":
        ax.yaxis.set_major_formatter("{x:.0%}")
    legend_above(ax, 4)
    return ax


def plot_turnover(turnover: pd.DataFrame, ax: Canvas) -> Axes:
    """The share of people who go out in 0, 1, 2, ... months of one season, with a bar for each activity."""
    ax = axes(ax, height=3.6)
    activities = list(turnover.groupby("activity"))
    bar_width = _GROUP_WIDTH / len(activities)
    for number, (activity, rows) in enumerate(activities):
        shift = _GROUP_WIDTH * ((number + 0.5) / len(activities) - 0.5)
        colour = PALETTE[number % len(PALETTE)]
        ax.bar(rows["months_out"] + shift, rows["share"], bar_width, color=colour, label=plain(activity))
    season = turnover["season"].iloc[0]
    ax.set(
        xticks=turnover["months_out"].unique(),
        xlabel=f"Months of the {season} season with a night out",
        ylabel="People",
    )
    ax.yaxis.set_major_formatter("{x:.0%}")
    legend_above(ax, 4)
    return ax
