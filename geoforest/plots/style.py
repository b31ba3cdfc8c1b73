"""What the figures share."""

import warnings
from collections.abc import Callable
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

# From Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE = "#0072B2"
GREEN = "#009E73"
ORANGE = "#E69F00"
RED = "#D55E00"
GREY = "#999999"
PALETTE = (BLUE, ORANGE, GREEN, RED, "#CC79A7", "#56B4E9", "#000000")
MARKERS = "os^Dv"
_WIDTH_IN = 7.5

Canvas = Axes | Figure | None
"""Where to draw: on these axes, on an empty figure, or on a new one of pyplot's."""


def axes(ax: Canvas, height: float = 5.5) -> Axes:
    """The axes to draw on. New ones are `height` inches high."""
    if isinstance(ax, Figure):
        ax.set_size_inches(_WIDTH_IN, height)
        return ax.subplots()
    if ax is None:
        import matplotlib.pyplot as plt

        _, new_axes = plt.subplots(figsize=(_WIDTH_IN, height), layout="constrained")
        return new_axes
    return ax


def legend_above(ax: Axes, columns: int = 3) -> None:
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=columns, frameon=False)


def legend_beside(ax: Axes) -> None:
    ax.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, fontsize="small")


def plain(text: object, most: int = 45) -> str:
    """Users' text, of bounded length and not read as mathematics."""
    shown = str(text)
    if len(shown) > most:
        shown = shown[: most - 3] + "..."
    return shown.replace("$", r"\$")


def save_figure(draw: Callable[[Canvas], Axes], path: Path) -> None:
    """Write a PNG file. pyplot is not used, so that no window opens and no figure is left behind."""
    figure = Figure(layout="constrained")
    draw(figure)
    path.parent.mkdir(exist_ok=True)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(path, dpi=110, metadata={"Software": None})
