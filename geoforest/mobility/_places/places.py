"""Places: peaks of the utilisation surface where somebody stayed."""

import numpy as np
from scipy.spatial import KDTree

from geoforest.mobility._utilisation.surfaces import TiledSurface

_NEIGHBOURS = [(down, across) for down in (-1, 0, 1) for across in (-1, 0, 1) if down or across]


def search_cells(radius_m: float, cell_m: float) -> int:
    """How many cells from a stay's own a place is sought."""
    return int(np.ceil(radius_m / cell_m)) + 1


def find_places(surface: TiledSurface, stays_xy: np.ndarray, radius_m: float) -> np.ndarray:
    """The x and y of each local maximum within `radius_m` of a stay, the most used first.

    Only cells near a stay are examined, so scikit-image's search of a whole array is not used.
    """
    grid = surface.grid
    if not len(stays_xy):
        return np.zeros((0, 2))
    reach = search_cells(radius_m, grid.cell_width)
    column, row = np.floor(grid.to_cells(stays_xy)).astype(np.int64).T
    # A square around each stay, grown one axis at a time so that the cells are never many.
    cells, offsets = np.unique(row + 1j * column), np.arange(-reach, reach + 1)
    for axis in (1, 1j):
        cells = np.unique(cells[:, None] + offsets * axis)
    row, column = cells.real.astype(np.int64), cells.imag.astype(np.int64)
    height = surface.at(row, column)
    peak = height > 0
    for offset in _NEIGHBOURS:
        other = surface.at(row + offset[0], column + offset[1])
        peak &= height > other if offset < (0, 0) else height >= other  # of equal neighbours the first wins
    order = np.flatnonzero(peak)[np.argsort(-height[peak], kind="stable")]
    row, column = row[order], column[order]
    down = _summit(*(surface.at(row + step, column) for step in (-1, 0, 1)))
    across = _summit(*(surface.at(row, column + step) for step in (-1, 0, 1)))
    xy = np.column_stack(grid.xy(row + 0.5 + down, column + 0.5 + across))
    return xy[KDTree(stays_xy).query(xy)[0] <= radius_m]


def _summit(before: np.ndarray, peak: np.ndarray, after: np.ndarray) -> np.ndarray:
    """Where the top lies within its cell: a parabola through the logarithms, which is exact for a normal."""
    with np.errstate(divide="ignore", invalid="ignore"):
        before, peak, after = np.log(before), np.log(peak), np.log(after)
        return np.nan_to_num((before - after) / (2 * (before - 2 * peak + after))).clip(-0.5, 0.5)


def nearest_place(places_xy: np.ndarray, xy: np.ndarray, radius_m: float) -> np.ndarray:
    """For each point the position of the nearest place that holds it, or -1."""
    if not len(places_xy):
        return np.full(len(xy), -1)
    distance, place = KDTree(places_xy).query(xy)
    return np.where(distance <= radius_m, place, -1)


def time_in_places(places_xy: np.ndarray, xy: np.ndarray, step_s: list[np.ndarray], radius_m: float) -> np.ndarray:
    """For each of `step_s` and each place, the seconds of the steps that begin and end in it.

    Places that overlap both count a step.
    """
    totals, by_x = np.zeros((len(step_s), len(places_xy))), np.argsort(xy[:, 0])
    strips = np.searchsorted(xy[by_x, 0], places_xy[:, :1] + [-radius_m, radius_m])
    for place, (first, end) in enumerate(strips):
        near = by_x[first:end]
        fixes = np.sort(near[np.hypot(*(xy[near] - places_xy[place]).T) <= radius_m])
        totals[:, place] = [seconds[fixes[:-1][np.diff(fixes) == 1]].sum() for seconds in step_s]
    return totals
