"""When each logger was recording."""

import matplotlib.dates as mdates
import pandas as pd
from matplotlib.axes import Axes

from geoforest._core.errors import counted
from geoforest.plots.style import BLUE, ORANGE, Canvas, axes, legend_above, plain

_MOST_NAMES = 60


def plot_timeline(timeline: pd.DataFrame, ax: Canvas, *, named: bool = True) -> Axes:
    """A row for each logger, earliest first. Gaps are left blank."""
    loggers = timeline.groupby("logger_id")["start"].min().sort_values(kind="stable").index
    height = min(10, 1.8 + 0.16 * len(loggers))
    ax = axes(ax, height)
    thickness = min(8, 0.65 * 72 * (height - 1.2) / len(loggers))
    for state, colour in (("recording", BLUE), ("left_at_home", ORANGE)):
        if len(spells := timeline[timeline["state"] == state]):
            start, end = (mdates.date2num(spells[name].dt.tz_localize(None).to_numpy()) for name in ("start", "end"))
            rows = loggers.get_indexer(pd.Index(spells["logger_id"]))
            ax.hlines(rows, start, end.clip(start + 0.02), colour, linewidth=thickness, label=state.replace("_", " "))
    _date_axis(ax)
    names = [plain(name, 24) for name in loggers] if named and len(loggers) <= _MOST_NAMES else []
    ax.set_yticks(range(len(names)), names, fontsize="small")
    ax.set(
        ylim=(len(loggers) - 0.3, -0.7), xlabel="Date", ylabel="Logger" if names else counted(len(loggers), "logger")
    )
    legend_above(ax)
    return ax


def plot_recording(carriers: pd.Series, ax: Canvas) -> Axes:
    """The number of carriers on each day. A day that is missing is left blank."""
    ax = axes(ax, 3)
    ax.bar(carriers.index, carriers, width=1, align="edge", color=BLUE)
    _date_axis(ax)
    ax.set(xlabel="Date", ylabel="Carriers recorded")
    ax.locator_params("y", integer=True)
    return ax


def _date_axis(ax: Axes) -> None:
    locator = mdates.AutoDateLocator(minticks=3, maxticks=9)
    ax.xaxis.set(major_locator=locator, major_formatter=mdates.ConciseDateFormatter(locator))
