"""The figure that shows whether some people are easier to catch than others."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from geoforest.plots.style import BLUE, GREY, Canvas, axes, legend_above


def plot_heterogeneity(frequencies: pd.DataFrame, ax: Canvas) -> Axes:
    """Draw `CaptureResult.frequencies` with 95% intervals, beside the straight line of people who are all alike."""
    ax = axes(ax, height=4)
    known = frequencies.dropna()
    # The log of a count n has a standard error of about 1 / sqrt(n).
    precision = np.sqrt(known["people"])
    ax.errorbar(known["lists"], known["log_scaled"], 1.96 / precision, marker="o", color=BLUE, label="seen")
    if len(known) > 1:
        line = np.polyfit(known["lists"], known["log_scaled"], 1, w=precision)
        ax.plot(known["lists"], np.polyval(line, known["lists"]), "--", color=GREY, label="if all are alike")
    ax.set(
        xticks=frequencies["lists"],
        xlabel="Lists that hold a person, i",
        ylabel="log(people / ways to choose i lists)",
    )
    legend_above(ax)
    return ax
