"""What the figures of several incidence jobs share: styles of lines, an axis of months, and cases by month."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

from geoforest.plots.style import PALETTE, Canvas, axes, legend_above

OUTCOME_NAMES = {"all": "all cases", "cases": "all cases", "pf": "P. falciparum", "pv": "P. vivax"}
_LINES = ("-", "--", ":", "-.")
_MARGIN = pd.Timedelta(days=45)


def nth_colour(number: int) -> str:
    return PALETTE[number % len(PALETTE)]


def nth_line(number: int) -> str:
    """Series differ in their dashes too, for those who print in grey."""
    return _LINES[number % len(_LINES)]


def middle_dates(table: pd.DataFrame) -> pd.Series:
    """The middle of each row's month, or of its year."""
    return pd.to_datetime(table[["year"]].assign(month=table.get("month", 7), day=15))


def set_month_axis(ax: Axes, dates: pd.Series) -> None:
    """Label the x axis with months and years, and leave a margin around the dates."""
    locator = AutoDateLocator(minticks=3, maxticks=8)
    ax.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
    ax.set_xlim(dates.min() - _MARGIN, dates.max() + _MARGIN)


def plot_cases(monthly: pd.DataFrame, ax: Canvas) -> Axes:
    """Cases a month, in all and of each species."""
    ax = axes(ax, height=3.6)
    dates = middle_dates(monthly)
    for number, name in enumerate(("cases", "pf", "pv")):
        cases = monthly[name].astype(float)
        ax.plot(dates, cases, nth_line(number), color=nth_colour(number), marker=".", label=OUTCOME_NAMES[name])
    ax.set(ylim=(0, None), ylabel="Cases a month")
    set_month_axis(ax, dates)
    legend_above(ax)
    return ax
