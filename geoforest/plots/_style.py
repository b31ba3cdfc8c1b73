"""What the figures share."""

import matplotlib.pyplot as plt
from matplotlib.axes import Axes

# From Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, GREEN, ORANGE, RED, GREY = "#0072B2", "#009E73", "#E69F00", "#D55E00", "#999999"


def axes(ax: Axes | None, height: float = 5.5) -> Axes:
    return plt.subplots(figsize=(7.5, height), layout="constrained")[1] if ax is None else ax


def legend_above(ax: Axes) -> None:
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False)
