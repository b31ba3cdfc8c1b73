"""Figures of the risk model. A `caveat` stands above the figure."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.ticker import PercentFormatter

from geoforest.plots.style import BLUE, GREY, RED, Canvas, axes, plain

_MOST_FEATURES = 20
_GOLDEN_RATIO = 0.618
_CHANGE = "Change in the probability of a high-risk trip (points)"


def _jitter(n: int) -> np.ndarray:
    """Offsets that spread evenly and are the same in every run."""
    return (np.arange(n) * _GOLDEN_RATIO % 1 - 0.5) * 0.6


def _is_text(values: pd.Series) -> bool:
    return any(isinstance(value, str) for value in values)


def plot_importance(importance: pd.DataFrame, shap: pd.DataFrame, caveat: str, ax: Canvas) -> Axes:
    """A row for each feature, with a dot for each person's SHAP value."""
    shown = importance.head(_MOST_FEATURES)
    ax = axes(ax, 1.8 + 0.35 * len(shown))
    for row, name in enumerate(shown["feature"]):
        own = shap[shap["feature"] == name]
        rank = np.full(len(own), np.nan) if _is_text(own["value"]) else own["value"].astype(float).rank().to_numpy()
        x = own["shap_probability"].to_numpy() * 100
        y = row + _jitter(len(own))
        known = np.isfinite(rank)
        ax.scatter(x[~known], y[~known], s=10, color=GREY)
        ax.scatter(x[known], y[known], s=10, c=rank[known], cmap="viridis")
    points = shown["mean_abs_shap_probability"] * 100
    names = [f"{plain(name, 30)} ({mean:.1f})" for name, mean in zip(shown["feature"], points, strict=True)]
    ax.set_yticks(range(len(shown)), names)
    ax.axvline(0, color=GREY, linewidth=0.8, zorder=0)
    ax.set(ylim=(len(shown) - 0.5, -0.5), xlabel=_CHANGE)
    ax.set_title(caveat, color=RED, fontsize="medium")
    bar = ax.figure.colorbar(ScalarMappable(cmap="viridis"), ax=ax, label="Answer (grey: text or missing)")
    bar.set_ticks([0, 1], labels=["low", "high"])
    return ax


def plot_dependence(own: pd.DataFrame, caveat: str, ax: Canvas) -> Axes:
    """One feature's SHAP values against its answers. `own` has that feature's rows of the `shap` table."""
    ax = axes(ax, 4)
    values = own["value"]
    change = own["shap_probability"] * 100
    if _is_text(values) or values.dropna().isin([0, 1]).all():
        position, levels = pd.factorize(values.replace({0: "no", 1: "yes"}).fillna("(missing)"), sort=True)
        ax.plot(position + _jitter(len(own)), change, "o", markersize=4, color=BLUE)
        rotation = 30 if len(levels) > 5 else 0
        ax.set_xticks(range(len(levels)), [plain(level, 20) for level in levels], rotation=rotation)
    else:
        ax.plot(values.astype(float), change, "o", markersize=4, color=BLUE)
        if values.isna().any():
            ax.axhline(change[values.isna()].mean(), color=RED, linestyle=":", label="mean where missing")
            ax.legend(frameon=False)
    ax.axhline(0, color=GREY, linewidth=0.8, zorder=0)
    ax.set(xlabel=plain(own["feature"].iloc[0]), ylabel=_CHANGE.replace(" of a", "\nof a"))
    ax.set_title(caveat, color=RED, fontsize="medium")
    return ax


def plot_mean_changes(changes: pd.Series, label: str, caveat: str, ax: Canvas) -> Axes:
    """A bar for each feature or group of people, by its name. `changes` are in probability."""
    shown = changes.head(_MOST_FEATURES)
    ax = axes(ax, 1.6 + 0.35 * len(shown))
    bars = ax.barh(range(len(shown)), shown * 100, color=BLUE)
    ax.bar_label(bars, fmt="{:.1f}", padding=3, fontsize="small")
    ax.set_yticks(range(len(shown)), [plain(name, 40) for name in shown.index])
    ax.axvline(0, color=GREY, linewidth=0.8)
    ax.margins(x=0.1)
    ax.set(ylim=(len(shown) - 0.4, -0.6), xlabel=f"Mean {_CHANGE.lower()}", ylabel=plain(label))
    ax.set_title(caveat, color=RED, fontsize="medium")
    return ax


def plot_strata(strata: pd.DataFrame, caveat: str, ax: Canvas, *, overall: float | None = None) -> Axes:
    """The columns before `people` are the conditions. The legend of their letters is under the axis.

    `overall` is the share among all trips, for when some strata are not shown.
    """
    if overall is None:
        overall = strata["high_risk_trips"].sum() / strata["trips"].sum()
    strata = strata.sort_values("probability", ascending=False, kind="stable")
    conditions = dict(zip("ABCDE", strata.columns[: strata.columns.get_loc("people")], strict=False))
    ax = axes(ax, 1.6 + 0.2 * len(conditions) + 0.3 * len(strata))
    rows = range(len(strata))
    ax.hlines(rows, strata["ci_low"], strata["ci_high"], color=BLUE)
    ax.plot(strata["probability"], rows, "o", color=BLUE, clip_on=False)
    ax.axvline(overall, color=GREY, linestyle="--", zorder=0)
    names = []
    for _, stratum in strata.iterrows():
        answers = ", ".join(f"{letter} {stratum[text]}" for letter, text in conditions.items())
        names.append(f"{answers or 'everybody'} (n = {stratum['people']})")
    ax.set_yticks(rows, names, fontsize="small")
    key = "".join(f"\n{letter}: {plain(text, 60)}" for letter, text in conditions.items())
    ax.set(
        xlim=(0, 1), ylim=(len(strata) - 0.5, -0.5), xlabel=f"Trips of high risk, with interval; n counts people{key}"
    )
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    ax.set_title(caveat, color=RED, fontsize="medium")
    return ax
