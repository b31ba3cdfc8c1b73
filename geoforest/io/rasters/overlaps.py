"""Files that cover the same ground: seams and copies are allowed, and files that disagree are refused."""

from collections.abc import Iterator

import numpy as np

from geoforest._core.errors import InputError, some, warn
from geoforest._core.grid import Window
from geoforest.io.rasters.tiles import Tile

# Tiles may overlap by this many cells, or by this share of their side, and hold anything there.
_SEAM_CELLS = 2
_SEAM_SHARE = 0.02
# Countries meet along a crooked seam, which is a small share of their cells and holds no solid patch.
_CROOKED_SEAM_SHARE = 0.5
_PATCH_SIDE = 4
_CELLS_AT_ONCE = 2_000_000
_MOST_STRIPS = 12
_SAME_WITHIN = 1e-4


def refuse_disagreement(tiles: list[Tile], places: list[Window]) -> None:
    """`places` are where the tiles lie on their common grid. A large overlap is compared in evenly spread strips."""
    if len(tiles) == 1:
        return
    top, left, height, width = np.array(places).T
    padded: dict[str, None] = {}
    for one, place in enumerate(places):
        shared_rows = np.minimum(top + height, place.row + place.height) - np.maximum(top, place.row)
        shared_columns = np.minimum(left + width, place.column + place.width) - np.maximum(left, place.column)
        past_seam = _past_seam(shared_rows, np.minimum(height, place.height))
        past_seam &= _past_seam(shared_columns, np.minimum(width, place.width))
        rivals = np.flatnonzero(past_seam).tolist()
        for other in rivals[rivals.index(one) + 1 :]:
            for strip in _strips(place, places[other]):
                first, first_valid = tiles[one].read(strip.within(place))
                second, second_valid = tiles[other].read(strip.within(places[other]))
                first_filled = first_valid & (first != 0)
                second_filled = second_valid & (second != 0)
                if (cell := _conflict(first, first_filled, second, second_filled)) is not None:
                    raise InputError(
                        f"{tiles[one].name} and {tiles[other].name}: cover the same ground and disagree "
                        f"({first[cell]:g} and {second[cell]:g} in one cell). They may be different years or layers. "
                        f"Name the one that is meant: {some((tiles[rival].name for rival in rivals), 12)}. If they are "
                        "parts of a whole, such as age groups, add them into one raster."
                    )
                if (first_valid & second_valid & (first_filled != second_filled)).any():
                    padded |= dict.fromkeys([tiles[one].name, tiles[other].name])
    if padded:
        warn(
            f"{some(padded, 4)}: overlap, and one holds 0 where another has a value. The 0 is taken for padding, and "
            "the value is used. If that is wrong, name only the file that is meant."
        )


def _past_seam(shared: np.ndarray, side: np.ndarray) -> np.ndarray:
    seam = np.minimum(np.maximum(_SEAM_CELLS, _SEAM_SHARE * side), side / 2)
    return shared > seam


def _strips(one: Window, other: Window) -> Iterator[Window]:
    shared = one.overlap(other)
    assert shared is not None
    strips = list(shared.split(max(_PATCH_SIDE, _CELLS_AT_ONCE // shared.width), shared.width))
    chosen = np.linspace(0, len(strips) - 1, min(len(strips), _MOST_STRIPS)).round().astype(int)
    return (strips[position] for position in chosen)


def _conflict(
    first: np.ndarray, first_filled: np.ndarray, second: np.ndarray, second_filled: np.ndarray
) -> tuple[int, int] | None:
    """A cell in which two rasters disagree, unless they do so only along a crooked seam."""
    both = first_filled & second_filled
    differ = np.zeros(both.shape, bool)
    differ[both] = ~np.isclose(first[both].astype(float), second[both].astype(float), rtol=_SAME_WITHIN)
    if not differ.any():
        return None
    if both.sum() <= _CROOKED_SEAM_SHARE * min(first_filled.sum(), second_filled.sum()):
        from scipy import ndimage

        if not ndimage.binary_erosion(differ, np.ones((_PATCH_SIDE, _PATCH_SIDE), bool)).any():
            return None
    row, column = np.unravel_index(differ.argmax(), differ.shape)
    return int(row), int(column)
