"""Figures of population sizes, and of the lists behind them."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from geoforest.plots.style import BLUE, GREY, Canvas, axes, plain

_MOST_HISTORIES = 20
_LIGHT_GREY = "#dddddd"


def plot_sizes(labels: Iterable[str], sizes: np.ndarray, xlabel: str, ax: Canvas) -> Axes:
    """`sizes` has an estimate, a low and a high in each row. With no upper limit the line ends in an arrow."""
    ax = axes(ax, height=1.2 + 0.35 * len(sizes))
    rows = np.arange(len(sizes))
    estimate, low, high = sizes.astype(float).T
    right_edge = 1.08 * np.max(sizes[np.isfinite(sizes)], initial=5)
    has_low = np.isfinite(low)
    is_open_ended = has_low & ~np.isfinite(high)

    starts = np.where(has_low, low, np.nan)
    ends = np.where(is_open_ended, right_edge, high)
    ax.hlines(rows, starts, ends, color=BLUE)
    ax.plot(estimate, rows, "o", color=BLUE)
    ax.plot(np.full(is_open_ended.sum(), right_edge), rows[is_open_ended], ">", color=BLUE, clip_on=False)
    for row in rows[~has_low]:
        ax.text(right_edge / 100, row, "no estimate", color=GREY, va="center")
    ax.set_yticks(rows, [plain(label) for label in labels])
    ax.set(xlim=(0, right_edge), ylim=(len(sizes) - 0.5, -0.5), xlabel=xlabel)
    ax.xaxis.set_major_formatter("{x:,.0f}")
    return ax


def plot_overlap(histories: pd.DataFrame, ax: Canvas) -> Axes:
    """An UpSet plot: a bar for each history, over dots that mark its lists."""
    lists = histories.columns[:-1]
    on_list = histories.iloc[:, :-1].to_numpy()
    counts = histories.iloc[:, -1].to_numpy()
    n_observed = (counts > 0).sum()
    shown = np.argsort(-counts, kind="stable")[: min(n_observed, _MOST_HISTORIES)]

    ax = axes(ax, height=3.2 + 0.27 * len(lists))
    bars = ax.bar(np.arange(len(shown)), counts[shown], color=BLUE)
    ax.bar_label(bars, fmt="{:,.0f}", fontsize="small")
    # The dots lie below 0 on the bars' own axis.
    tallest = counts.max()
    dot_rows = -0.11 * tallest * (np.arange(len(lists)) + 0.8)
    for position, is_on_list in enumerate(on_list[shown] == 1):
        ax.plot(np.full(len(lists), position), dot_rows, "o", color=_LIGHT_GREY)
        ax.plot(np.full(is_on_list.sum(), position), dot_rows[is_on_list], "o-", color="black")

    lengths = counts @ on_list
    ax.set_yticks(dot_rows, [f"{plain(name, 20)} ({length:,})" for name, length in zip(lists, lengths, strict=True)])
    xlabel = "People on exactly these lists"
    if len(shown) < n_observed:
        xlabel += f": the {len(shown)} commonest"
    ax.set(xticks=[], xlabel=xlabel, ylim=(dot_rows[-1] - 0.08 * tallest, 1.1 * tallest))
    ax.tick_params(left=False)
    ax.spines[:].set_visible(False)
    return ax
