"""Zeros around a clipped raster, which its maker left where there is no data and did not mark as such."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from geoforest._core.grid import Window
from geoforest.io.rasters.raster import Raster

_CORNER_CELLS = 8
_ROWS = 32
_LEAST_SHARE = 0.02
# Land that is truly bare, or at sea level, is mostly so between its first and last value too.
_LEAST_FILLED = 0.5


@dataclass(frozen=True)
class Padding:
    """Some rows of a raster, in each of which the zeros before the first value and after the last are padding."""

    rows: np.ndarray
    is_padding: np.ndarray
    is_filled: np.ndarray
    """Which cells have a value other than 0."""
    value_at_edge: float
    """The median of the values that touch the padding."""
    filled_share: float
    """The share of the cells inside the padding that have a value other than 0."""


def padding_in(raster: Raster, more_rows: Iterable[int] = ()) -> Padding | None:
    """Looks at the corners, and only if one is all zeros at evenly spaced rows and `more_rows`."""
    if not any(_is_all_zeros(raster, corner) for corner in _corners(raster)):
        return None
    spaced = np.linspace(0, raster.grid.height - 1, _ROWS).astype(int)
    rows = np.union1d(spaced, np.fromiter(more_rows, int).clip(0, raster.grid.height - 1))
    values = np.concatenate([raster.read_floats(Window(row, 0, 1, raster.grid.width)) for row in rows.tolist()])
    is_zero = values == 0
    is_filled = ~is_zero & ~np.isnan(values)
    after_first = np.logical_or.accumulate(is_filled, axis=1)
    before_last = np.logical_or.accumulate(is_filled[:, ::-1], axis=1)[:, ::-1]
    is_padding = is_zero & ~(after_first & before_last)
    inner_zeros = (is_zero & ~is_padding).sum()
    filled_share = float(is_filled.sum() / max(is_filled.sum() + inner_zeros, 1))
    if is_padding.mean() < _LEAST_SHARE or filled_share <= _LEAST_FILLED:
        return None
    beside = np.zeros(values.shape, bool)
    beside[:, 1:] = is_padding[:, :-1]
    beside[:, :-1] |= is_padding[:, 1:]
    if not (beside & is_filled).any():  # only whole rows are padding
        beside[1:] = is_padding[:-1]
        beside[:-1] |= is_padding[1:]
    edge = values[beside & is_filled]
    return Padding(rows, is_padding, is_filled, float(np.median(edge)), filled_share) if edge.size else None


def _corners(raster: Raster) -> list[Window]:
    height, width = (min(_CORNER_CELLS, max(side // 4, 1)) for side in raster.grid.shape)
    return [
        Window(row, column, height, width)
        for row in (0, raster.grid.height - height)
        for column in (0, raster.grid.width - width)
    ]


def _is_all_zeros(raster: Raster, window: Window) -> bool:
    values, valid = raster.read(window)
    return bool(valid.all() and not values.any())
