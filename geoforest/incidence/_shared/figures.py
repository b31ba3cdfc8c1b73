"""Figures of cases, treatment seeking and rate ratios."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from geoforest._core.errors import counted
from geoforest.plots.style import GREY, MARKERS, PALETTE, Canvas, axes, legend_above, plain

_OUTCOMES = {"all": "all cases", "cases": "all cases", "pf": "P. falciparum", "pv": "P. vivax"}
_LINES = ("-", "--", ":", "-.")


def _months(table: pd.DataFrame) -> pd.Series:
    """The middle of each row's month, or of its year."""
    return pd.to_datetime(table[["year"]].assign(month=table.get("month", 7), day=15))


def _area(radius_km: float) -> str:
    return f"{radius_km:g} km" if radius_km else "the zone"


def _month_axis(ax: Axes, months: pd.Series) -> None:
    locator, margin = AutoDateLocator(minticks=3, maxticks=8), pd.Timedelta(days=45)
    ax.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
    ax.set_xlim(months.min() - margin, months.max() + margin)


def plot_cases(monthly: pd.DataFrame, ax: Canvas) -> Axes:
    ax = axes(ax, height=3.6)
    for name, colour, line in zip(("cases", "pf", "pv"), PALETTE, _LINES, strict=False):
        ax.plot(_months(monthly), monthly[name].astype(float), line, color=colour, marker=".", label=_OUTCOMES[name])
    ax.set(ylim=(0, None), ylabel="Cases a month")
    _month_axis(ax, _months(monthly))
    legend_above(ax)
    return ax


def plot_incidence(panel: pd.DataFrame, ax: Canvas) -> Axes:
    ax = axes(ax, height=3.6)
    for number, (region, rows) in enumerate(panel.groupby("region")):
        known = rows[["cases", "pop_seek"]].where(rows[["cases", "pop_seek"]].notna().all(axis=1), axis=0)
        totals = known.groupby(_months(rows)).sum(min_count=1)
        colour, line = PALETTE[number % len(PALETTE)], _LINES[number % len(_LINES)]
        ax.plot(1000 * totals["cases"] / totals["pop_seek"], line, color=colour, marker=".", label=plain(region))
    ax.set(ylim=(0, None), ylabel=f"{'Monthly' if 'month' in panel else 'Yearly'} cases per 1,000 who seek care")
    _month_axis(ax, _months(panel))
    if panel["region"].nunique() > 1:
        legend_above(ax)
    return ax


def plot_seeking(curve: pd.DataFrame, ax: Canvas) -> Axes:
    ax = axes(ax, height=3.6)
    for number, (model, rows) in enumerate(curve.groupby("model")):
        colour = PALETTE[number % len(PALETTE)]
        ax.fill_between(rows["travel_h"], rows["ci_low"], rows["ci_high"], color=colour, alpha=0.2, linewidth=0)
        ax.plot(rows["travel_h"], rows["probability"], _LINES[number % len(_LINES)], color=colour, label=plain(model))
    ax.set(ylim=(0, 1), xlabel="Hours to the nearest facility", ylabel="Probability of seeking care")
    if curve["model"].nunique() > 1:
        legend_above(ax)
    return ax


def plot_rate_ratios(table: pd.DataFrame, series: str, ax: Canvas) -> Axes:
    """A forest plot. The thick line is the interval, and the thin one allows for the scan.

    A hollow point has not converged, or is extrapolated.
    """
    questions = sorted(set(zip(table["radius_km"], table["lag_years"], strict=True)))
    groups, is_loss = list(table.groupby(series, sort=False)), table["metric"].iloc[0] == "loss_pct"
    ax = axes(ax, height=1.5 + len(questions) * (0.14 + 0.12 * len(groups)))
    ax.axvline(1, color=GREY, linewidth=1)
    for number, (name, rows) in enumerate(groups):
        colour, marker = PALETTE[number % len(PALETTE)], MARKERS[number % len(MARKERS)]
        y = np.array([questions.index(each) for each in zip(rows["radius_km"], rows["lag_years"], strict=True)])
        y, sound = (
            y + 0.7 * ((number + 0.5) / len(groups) - 0.5),
            ((rows["status"] == "ok") & ~rows["extrapolated"]).to_numpy(),
        )
        ax.hlines(
            y,
            rows["ci_low_adjusted"].clip(lower=1e-3),
            rows["ci_high_adjusted"].clip(upper=1e3),
            color=colour,
            linewidth=0.7,
        )
        ax.hlines(y, rows["ci_low"].clip(lower=1e-3), rows["ci_high"].clip(upper=1e3), color=colour, linewidth=2.2)
        label = (
            _OUTCOMES[str(name)]
            if series == "outcome"
            else f"cover above {rows[series].iloc[0]:g}%"
            if name
            else "all loss"
        )
        ax.plot(rows["irr"][sound], y[sound], marker, color=colour, markersize=5, label=label)
        ax.plot(rows["irr"][~sound], y[~sound], marker, color=colour, markersize=5, markerfacecolor="white")
        if (primary := rows["primary"].to_numpy()).any():
            ax.plot(
                rows["irr"][primary], y[primary], "o", color="black", fillstyle="none", markersize=11, label="primary"
            )
    if table["extrapolated"].any():
        ax.plot([], [], "o", color=GREY, markersize=5, markerfacecolor="white", label="extrapolated: do not quote")
    for row in range(1, len(questions)):
        if questions[row][0] != questions[row - 1][0]:
            ax.axhline(row - 0.5, color="#dddddd", linewidth=1)
    when = "last {} y" if is_loss else "{} y before"
    ax.set_yticks(range(len(questions)), [f"{_area(radius)}, {when.format(lag)}" for radius, lag in questions])
    unit = "0.1 point of forest loss" if is_loss else "point of tree cover"
    ax.set(
        xscale="log", ylim=(len(questions) - 0.5, -0.5), xlabel=f"Rate ratio per {unit}; thin lines allow for the scan"
    )
    decades = np.ptp(np.log10(ax.get_xlim()))
    ax.xaxis.set_major_locator(MaxNLocator(7) if decades < 1 else LogLocator(subs=(1, 2, 5) if decades < 3 else (1,)))
    ax.xaxis.set_minor_locator(NullLocator())
    ax.xaxis.set_major_formatter("{x:g}")
    legend_above(ax)
    return ax


def plot_loss_curves(curves: pd.DataFrame, ax: Canvas) -> Axes:
    """Figures 1.13 and 1.25, for one radius and outcome."""
    ax = axes(ax, height=3.8)
    ax.axhline(0, color=GREY, linewidth=1)
    for number, (lag, rows) in enumerate(curves.groupby("lag_years")):
        colour = PALETTE[number % len(PALETTE)]
        failed = "" if rows["converged"].all() else " (not converged)"
        ax.fill_between(rows["x"], rows["ci_low"], rows["ci_high"], color=colour, alpha=0.18, linewidth=0)
        ax.plot(rows["x"], rows["effect"], _LINES[number % len(_LINES)], color=colour, label=f"last {lag} y{failed}")
    first = curves.iloc[0]
    ax.set_xlabel(f"Forest lost within {_area(first['radius_km'])} (% of the area)")
    ax.set_ylabel(f"Log rate ratio, {_OUTCOMES[first['outcome']]}")
    legend_above(ax, 5)
    return ax


def plot_previous_months(table: pd.DataFrame, ax: Canvas) -> Axes:
    """Figure 1.10: the correlation that is left in the residuals with 0, 1 and 2 earlier months in the model."""
    ax = axes(ax, height=3.4)
    ax.axhline(0, color=GREY, linewidth=1)
    correlations = table.filter(like="correlation_").to_numpy()
    lags = np.arange(correlations.shape[1]) + 1
    for number, row in enumerate(table.to_dict("records")):
        label = f"{counted(row['previous_months'], 'earlier month')}, AIC {row['aic']:,.0f}"
        style = MARKERS[number] + _LINES[number]
        ax.plot(lags, correlations[number], style, color=PALETTE[number], markersize=4, label=label)
    ax.set(xticks=lags, xlabel="Months apart", ylabel="Correlation of residuals")
    legend_above(ax)
    return ax
