"""Figures of population sizes, of the lists behind them, and of the seasons of forest-going."""

import calendar
from collections.abc import Iterable

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from geoforest.plots.style import BLUE, GREY, MARKERS, PALETTE, Canvas, axes, legend_above, plain

_MOST_HISTORIES = 20


def plot_sizes(labels: Iterable[str], sizes: np.ndarray, xlabel: str, ax: Canvas) -> Axes:
    """`sizes` has an estimate, a low and a high in each row. With no upper limit the line ends in an arrow."""
    ax = axes(ax, height=1.2 + 0.35 * len(sizes))
    rows, (estimate, low, high) = np.arange(len(sizes)), sizes.astype(float).T
    edge, open_ended = 1.08 * np.max(sizes[np.isfinite(sizes)], initial=5), np.isfinite(low) & ~np.isfinite(high)
    ax.hlines(rows, np.where(np.isfinite(low), low, np.nan), np.where(open_ended, edge, high), color=BLUE)
    ax.plot(estimate, rows, "o", color=BLUE)
    ax.plot(np.full(open_ended.sum(), edge), rows[open_ended], ">", color=BLUE, clip_on=False)
    for row in rows[~np.isfinite(low)]:
        ax.text(edge / 100, row, "no estimate", color=GREY, va="center")
    ax.set_yticks(rows, [plain(label) for label in labels])
    ax.set(xlim=(0, edge), ylim=(len(sizes) - 0.5, -0.5), xlabel=xlabel)
    ax.xaxis.set_major_formatter("{x:,.0f}")
    return ax


def plot_overlap(histories: pd.DataFrame, ax: Canvas) -> Axes:
    """An UpSet plot: a bar for each history, over dots that mark its lists."""
    on_list, counts = histories.iloc[:, :-1].to_numpy(), histories.iloc[:, -1].to_numpy()
    n_lists, order = on_list.shape[1], np.argsort(-counts, kind="stable")[: min((counts > 0).sum(), _MOST_HISTORIES)]
    ax, top = axes(ax, height=3.2 + 0.27 * n_lists), counts.max()
    columns, rows = np.arange(len(order)), -0.11 * top * (np.arange(n_lists) + 0.8)
    ax.bar_label(ax.bar(columns, counts[order], color=BLUE), fmt="{:,.0f}", fontsize="small")
    for column, held in zip(columns, on_list[order] == 1, strict=True):
        ax.plot(np.full(n_lists, column), rows, "o", color="#dddddd")
        ax.plot(np.full(held.sum(), column), rows[held], "o-", color="black")
    names = [
        f"{plain(name, 20)} ({size:,})" for name, size in zip(histories.columns[:-1], counts @ on_list, strict=True)
    ]
    ax.set_yticks(rows, names)
    shown = "" if len(order) == (counts > 0).sum() else f": the {len(order)} commonest"
    ax.set(xticks=[], xlabel=f"People on exactly these lists{shown}", ylim=(rows[-1] - 0.08 * top, 1.1 * top))
    ax.tick_params(left=False)
    ax.spines[:].set_visible(False)
    return ax


def plot_heterogeneity(frequencies: pd.DataFrame, ax: Canvas) -> Axes:
    ax, known = axes(ax, height=4), frequencies.dropna()
    ax.errorbar(
        known["lists"], known["log_scaled"], 1.96 / np.sqrt(known["people"]), marker="o", color=BLUE, label="seen"
    )
    if len(known) > 1:
        line = np.polyfit(known["lists"], known["log_scaled"], 1, w=np.sqrt(known["people"]))
        ax.plot(known["lists"], np.polyval(line, known["lists"]), "--", color=GREY, label="if all are alike")
    ax.set(
        xticks=frequencies["lists"], xlabel="Lists that hold a person, i", ylabel="log(people / ways to choose i lists)"
    )
    legend_above(ax)
    return ax


def plot_nights(nights: pd.DataFrame, column: str, ax: Canvas) -> Axes:
    ax = axes(ax, height=3.6)
    for number, month in enumerate(nights.loc[nights["season"] == "rainy", "month"].unique()):
        ax.axvspan(month - 0.5, month + 0.5, color="#eeeeee", linewidth=0, label=None if number else "rainy season")
    for number, (activity, rows) in enumerate(nights.groupby("activity")):
        style = {"color": PALETTE[number % len(PALETTE)], "marker": MARKERS[number % len(MARKERS)]}
        ax.plot(rows["month"], rows[column], label=plain(activity), **style)  # type: ignore[arg-type]
    ax.set_xticks(range(1, 13), calendar.month_abbr[1:])
    ax.set(ylim=(0, None), ylabel="Mean nights out" if column == "mean_nights" else "People with a night out")
    if column == "share_out":
        ax.yaxis.set_major_formatter("{x:.0%}")
    legend_above(ax, 4)
    return ax


def plot_turnover(turnover: pd.DataFrame, ax: Canvas) -> Axes:
    ax, groups = axes(ax, height=3.6), list(turnover.groupby("activity"))
    for number, (activity, rows) in enumerate(groups):
        shift, colour = 0.8 * ((number + 0.5) / len(groups) - 0.5), PALETTE[number % len(PALETTE)]
        ax.bar(rows["months_out"] + shift, rows["share"], 0.8 / len(groups), color=colour, label=plain(activity))
    season = turnover["season"].iloc[0]
    ax.set(
        xticks=turnover["months_out"].unique(),
        xlabel=f"Months of the {season} season with a night out",
        ylabel="People",
    )
    ax.yaxis.set_major_formatter("{x:.0%}")
    legend_above(ax, 4)
    return ax
