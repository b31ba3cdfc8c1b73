"""Figures of a fitted model: its smooths and its residuals."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.contour import QuadContourSet
from matplotlib.ticker import MaxNLocator

from geoforest.plots.style import BLUE, GREY, Canvas, axes, legend_above, plain

_COLUMNS = 4
_SLICES = 4


class Labels(NamedTuple):
    """The words on the figure of one term."""

    variables: Sequence[str]
    title: str
    per: Sequence[str] = ()
    """The numbers that the effect multiplies."""

    @property
    def effect(self) -> str:
        per = f", per unit of {plain(' x '.join(self.per), 20)}" if self.per else ""
        return f"Effect on the link scale{per}"


def _curve(ax: Axes, rows: pd.DataFrame, colour: str = BLUE, label: str | None = None) -> None:
    ax.fill_between(rows["x"], rows["ci_low"], rows["ci_high"], color=colour, alpha=0.18, linewidth=0)
    ax.plot(rows["x"], rows["effect"], color=colour, label=label)


def plot_effect(rows: pd.DataFrame, compared: pd.DataFrame, labels: Labels, ax: Canvas) -> Axes:
    """One smooth of one, two or three variables, on a scale that also holds the `compared` effects."""
    names = [plain(name) for name in labels.variables]
    ax = axes(ax, height=6 if len(names) == 3 else 4)
    ax.set_title(plain(labels.title, 70), fontsize="medium")
    if len(names) == 1:
        ax.axhline(0, color=GREY, linewidth=1)
        _curve(ax, rows)
        ax.update_datalim([(rows["x"].iloc[0], end) for end in (compared["ci_low"].min(), compared["ci_high"].max())])
        ax.autoscale_view()
        ax.set(xlabel=names[0], ylabel=labels.effect)
        return ax
    reach = compared["effect"].abs().max()
    if not labels.per or not reach:  # a vanished term should look flat, but an effect per unit may rightly be tiny
        reach = max(reach, 0.01)
    if len(names) == 2:
        filled = _surface(ax, rows, reach)
        ax.set(xlabel=names[0], ylabel=names[1])
    else:
        filled = _slices(ax, rows, reach, names)
    ax.figure.colorbar(filled, ax=ax, label=labels.effect)
    return ax


def _surface(ax: Axes, rows: pd.DataFrame, reach: float) -> QuadContourSet:
    surface = rows.pivot_table("effect", "y", "x")
    levels = MaxNLocator(12).tick_values(-reach, reach)
    return ax.contourf(surface.columns, surface.index, surface, levels, cmap="RdBu_r")


def _slices(ax: Axes, rows: pd.DataFrame, reach: float, names: Sequence[str]) -> QuadContourSet:
    """Surfaces of the first two variables, at four values of the third."""
    ax.set_axis_off()
    steps = np.unique(rows["z"])
    for number, step in enumerate(np.linspace(0, len(steps) - 1, _SLICES).round().astype(int)):
        row, column = divmod(number, 2)
        panel = ax.inset_axes((0.53 * column, 0.52 * (1 - row), 0.47, 0.42))
        filled = _surface(panel, rows[rows["z"] == steps[step]], reach)
        panel.set_title(f"{names[2]} = {steps[step]:.5g}", fontsize="small")
        panel.set(xlabel=names[0] if row else "", ylabel="" if column else names[1])
        panel.tick_params(labelsize="small", labelleft=not column, labelbottom=bool(row))
    return filled


def plot_group_effects(rows: pd.DataFrame, labels: Labels, ax: Canvas) -> Axes:
    """Each group's random slope with its interval, from the least to the greatest."""
    ax = axes(ax, height=4)
    ranked = rows.sort_values("effect")
    ranks = np.arange(1, len(ranked) + 1)
    ax.axhline(0, color=GREY, linewidth=1)
    ax.vlines(ranks, ranked["ci_low"], ranked["ci_high"], color=BLUE, alpha=0.3, linewidth=1)
    ax.plot(ranks, ranked["effect"], ".", color=BLUE)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set(xlabel=f"{plain(labels.variables[0])}, by rank", ylabel=labels.effect)
    ax.set_title(plain(labels.title, 70), fontsize="medium")
    return ax


def plot_effect_strip(effects: pd.DataFrame, ax: Canvas) -> Axes:
    """Every smooth of one variable, in small panels on one scale."""
    curves = effects[effects["x"].notna() & effects["y"].isna()]
    terms = list(curves.groupby("term", sort=False))
    n_rows = max(math.ceil(len(terms) / _COLUMNS), 1)
    ax = axes(ax, height=0.3 + 1.55 * n_rows)
    reach = 1.3 * max(curves["effect"].abs().max(), 0.2)
    ax.set_axis_off()
    for number, (term, rows) in enumerate(terms):
        row, column = divmod(number, _COLUMNS)
        left = (column + 0.08) / _COLUMNS
        bottom = 1 - (row + 0.68) / n_rows
        panel = ax.inset_axes((left, bottom, 0.86 / _COLUMNS, 0.66 / n_rows))
        panel.axhline(0, color=GREY, linewidth=0.7)
        _curve(panel, rows)
        panel.set_ylim(-reach, reach)
        variable = str(term).removeprefix("s(").removesuffix(")")
        panel.set_xlabel(plain(variable, 24), fontsize="small", labelpad=1)
        panel.xaxis.set_major_locator(MaxNLocator(3))
        panel.tick_params(labelsize="x-small", labelleft=not column)
        panel.set_ylabel("" if column else "log rate ratio", fontsize="small")
    return ax


def plot_autocorrelation(table: pd.DataFrame, ax: Canvas) -> Axes:
    """The residuals' correlation at each lag, over the band in which independent ones would mostly fall."""
    ax = axes(ax, height=3)
    ax.fill_between(
        table["lag"], -table["limit"], table["limit"], color=GREY, alpha=0.25, linewidth=0, label="if independent"
    )
    ax.bar(table["lag"], table["correlation"], 0.3, color=BLUE, label="residuals")
    ax.set(xticks=table["lag"], xlabel="Steps apart", ylabel="Correlation")
    legend_above(ax)
    return ax


def plot_residuals(fitted: pd.Series, residuals: pd.Series, ax: Canvas) -> Axes:
    """Residuals against the fitted means, on a log scale."""
    ax = axes(ax, height=4)
    shown = np.asarray(fitted > 0)
    ax.axhline(0, color=GREY, linewidth=1)
    ax.plot(fitted[shown], residuals[shown], ".", color=BLUE, alpha=0.3, markersize=3)
    ax.set(xscale="log", xlabel="Fitted mean", ylabel="Deviance residual")
    return ax
