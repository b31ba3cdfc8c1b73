"""Figures of a fitted model: its smooths and its residuals."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from geoforest.plots._style import BLUE, GREY, PALETTE, Canvas, axes, legend_above, plain

_EFFECT = "Effect on the link scale"
_COLUMNS = 4


def _curve(ax: Axes, rows: pd.DataFrame, colour: str = BLUE, label: str | None = None) -> None:
    ax.fill_between(rows["x"], rows["ci_low"], rows["ci_high"], color=colour, alpha=0.18, linewidth=0)
    ax.plot(rows["x"], rows["effect"], color=colour, label=label)


def plot_effect(rows: pd.DataFrame, ax: Canvas) -> Axes:
    """One smooth of one or two variables."""
    ax, names = axes(ax, height=4), plain(rows["term"].iloc[0][2:-1])
    if rows["y"].isna().all():
        ax.axhline(0, color=GREY, linewidth=1)
        _curve(ax, rows)
        ax.set(xlabel=names, ylabel=_EFFECT)
        return ax
    surface, reach = rows.pivot_table("effect", "y", "x"), max(rows["effect"].abs().max(), 0.01)
    filled = ax.contourf(
        surface.columns, surface.index, surface, MaxNLocator(12).tick_values(-reach, reach), cmap="RdBu_r"
    )
    ax.figure.colorbar(filled, ax=ax, label=_EFFECT)
    ax.set(xlabel=names.partition(",")[0], ylabel=names.partition(",")[2])
    return ax


def plot_effect_strip(effects: pd.DataFrame, ax: Canvas) -> Axes:
    """Every smooth of one variable, in small panels on one scale."""
    curves = effects[effects["x"].notna() & effects["y"].isna()]
    terms = list(curves.groupby("term", sort=False))
    n_rows = max(-(-len(terms) // _COLUMNS), 1)
    ax, reach = axes(ax, height=0.3 + 1.55 * n_rows), 1.3 * max(curves["effect"].abs().max(), 0.2)
    ax.set_axis_off()
    for number, (term, rows) in enumerate(terms):
        row, column = divmod(number, _COLUMNS)
        panel = ax.inset_axes(((column + 0.08) / _COLUMNS, 1 - (row + 0.68) / n_rows, 0.86 / _COLUMNS, 0.66 / n_rows))
        panel.axhline(0, color=GREY, linewidth=0.7)
        _curve(panel, rows)
        panel.set_ylim(-reach, reach)
        panel.set_xlabel(plain(term[2:-1], 24), fontsize="small", labelpad=1)
        panel.xaxis.set_major_locator(MaxNLocator(3))
        panel.tick_params(labelsize="x-small", labelleft=not column)
        panel.set_ylabel("" if column else "log rate ratio", fontsize="small")
    return ax


def plot_curves(curves: pd.DataFrame, ax: Canvas) -> Axes:
    """Figure 1.13, for one radius."""
    ax = axes(ax, height=3.8)
    ax.axhline(0, color=GREY, linewidth=1)
    for number, (lag, rows) in enumerate(curves.groupby("lag_years")):
        failed = "" if rows["converged"].all() else " (not converged)"
        _curve(ax, rows, PALETTE[number % len(PALETTE)], f"last {lag} y{failed}")
    ax.set(xlabel=f"Forest lost within {curves['radius_km'].iloc[0]:g} km (% of the area)", ylabel="Log rate ratio")
    legend_above(ax, 5)
    return ax


def plot_autocorrelation(table: pd.DataFrame, ax: Canvas) -> Axes:
    ax = axes(ax, height=3)
    ax.fill_between(
        table["lag"], -table["limit"], table["limit"], color=GREY, alpha=0.25, linewidth=0, label="if independent"
    )
    ax.bar(table["lag"], table["correlation"], 0.3, color=BLUE, label="residuals")
    ax.set(xticks=table["lag"], xlabel="Steps apart", ylabel="Correlation")
    legend_above(ax)
    return ax


def plot_residuals(fitted: pd.Series, residuals: pd.Series, ax: Canvas) -> Axes:
    ax, shown = axes(ax, height=4), np.asarray(fitted > 0)
    ax.axhline(0, color=GREY, linewidth=1)
    ax.plot(fitted[shown], residuals[shown], ".", color=BLUE, alpha=0.3, markersize=3)
    ax.set(xscale="log", xlabel="Fitted mean", ylabel="Deviance residual")
    return ax
