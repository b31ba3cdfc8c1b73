"""The figure of treatment seeking."""

import pandas as pd
from matplotlib.axes import Axes

from geoforest.incidence._shared.figures import nth_colour, nth_line
from geoforest.plots.style import Canvas, axes, legend_above, plain


def plot_seeking(curve: pd.DataFrame, ax: Canvas) -> Axes:
    """Each model's probability of seeking care against travel time, with its interval."""
    ax = axes(ax, height=3.6)
    for number, (model, rows) in enumerate(curve.groupby("model")):
        colour = nth_colour(number)
        ax.fill_between(rows["travel_h"], rows["ci_low"], rows["ci_high"], color=colour, alpha=0.2, linewidth=0)
        ax.plot(rows["travel_h"], rows["probability"], nth_line(number), color=colour, label=plain(model))
    ax.set(ylim=(0, 1), xlabel="Hours to the nearest facility", ylabel="Probability of seeking care")
    if curve["model"].nunique() > 1:
        legend_above(ax)
    return ax
