"""What the figures share."""

import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

# From Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE = "#0072B2"
GREEN = "#009E73"
ORANGE = "#E69F00"
RED = "#D55E00"
GREY = "#999999"
PALETTE = (BLUE, ORANGE, GREEN, RED, "#CC79A7", "#56B4E9", "#000000")
MARKERS = "os^Dv"
_WIDTH_IN = 7.5
_DPI = 110
_MAP_DPI = 170
_QUICK_COMPRESSION = 3  # a quarter less time than the usual 6, for files 6% larger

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


def save_figure(draw: Callable[[Canvas], Axes], path: Path, *, is_map: bool = False) -> None:
    """Write a PNG file. pyplot is not used, so that no window opens and no figure is left behind.

    A map is finer, so that it prints well, and has 256 colours, so that it stays small.
    """
    figure = Figure(layout="constrained", dpi=_MAP_DPI if is_map else _DPI)
    FigureCanvasAgg(figure)  # with one canvas from the start, a text is not measured again for each step
    draw(figure)
    path.parent.mkdir(exist_ok=True)
    _write_png(figure, path, is_map=is_map)


def _write_png(figure: Figure, path: Path, *, is_map: bool) -> None:
    """savefig would draw the figure once more for its layout, and store a channel of opacity that is not used."""
    canvas = figure.canvas
    assert isinstance(canvas, FigureCanvasAgg)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        canvas.draw()
    picture = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    if is_map:
        _with_few_colours(picture).save(path)
    else:
        picture.save(path, dpi=(_DPI, _DPI), compress_level=_QUICK_COMPRESSION)


def _with_few_colours(picture: Image.Image) -> Image.Image:
    """Common colours keep the relief smooth, and those that lie farthest apart keep the small symbols true."""
    sample = picture.resize((picture.width // 4, picture.height // 4), Image.Resampling.NEAREST)
    colours: list[int] = []
    for method, count in ((Image.Quantize.MEDIANCUT, 160), (Image.Quantize.MAXCOVERAGE, 95)):
        colours += (sample.quantize(count, method).getpalette() or [])[: 3 * count]
    palette = Image.new("P", (1, 1))
    palette.putpalette(colours)
    reduced = picture.quantize(palette=palette, dither=Image.Dither.NONE)
    # Pillow takes a colour that is merely near, and the paper around the map must stay white.
    reduced.putpalette([*colours, 255, 255, 255])
    reduced.paste(len(colours) // 3, mask=picture.convert("L").point(lambda grey: 255 * (grey == 255)))
    return reduced
