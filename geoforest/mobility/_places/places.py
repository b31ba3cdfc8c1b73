"""Places: peaks of the utilisation surface where somebody stayed."""

from collections.abc import Iterator

import numpy as np

from geoforest.mobility._utilisation.surfaces import TiledSurface, cells_around

_NEIGHBOURS = [(down, across) for down in (-1, 0, 1) for across in (-1, 0, 1) if down or across]
_ROUNDING_M = 1e-6


def search_cells(radius_m: float, cell_m: float) -> int:
    """How many cells from a stay's own a place is sought."""
    return int(np.ceil(radius_m / cell_m)) + 1


def peaks_near(surface: TiledSurface, stays_xy: np.ndarray, radius_m: float) -> np.ndarray:
    """The x and y of each local maximum within `radius_m` of a stay, the most used first.

    Only cells near a stay are examined, so scikit-image's search of a whole array is not used.
    """
    grid = surface.grid
    row, column = cells_around(grid, stays_xy, search_cells(radius_m, grid.cell_width))
    height = surface.at(row, column)
    is_peak = height > 0
    for down, across in _NEIGHBOURS:
        row, column, height = (values[is_peak] for values in (row, column, height))
        neighbour = surface.at(row + down, column + across)
        # Of two equal cells, the one that comes first is the peak.
        comes_earlier = (down, across) < (0, 0)
        is_peak = height > neighbour if comes_earlier else height >= neighbour
    highest_first = np.flatnonzero(is_peak)[np.argsort(-height[is_peak], kind="stable")]
    row = row[highest_first]
    column = column[highest_first]
    height = height[highest_first]

    row_shift = _summit(surface.at(row - 1, column), height, surface.at(row + 1, column))
    column_shift = _summit(surface.at(row, column - 1), height, surface.at(row, column + 1))
    xy = np.column_stack(grid.xy(row + 0.5 + row_shift, column + 0.5 + column_shift))
    return xy[[len(stays) > 0 for stays, _ in _within(xy, stays_xy, radius_m)]]


def _summit(before: np.ndarray, peak: np.ndarray, after: np.ndarray) -> np.ndarray:
    """Where the top lies within its cell: a parabola through the logarithms, which is exact for a normal."""
    with np.errstate(divide="ignore", invalid="ignore"):
        slope = np.log(before) - np.log(after)
        curvature = np.log(before) - 2 * np.log(peak) + np.log(after)
        return np.nan_to_num(slope / (2 * curvature)).clip(-0.5, 0.5)


def occupy(
    places_xy: np.ndarray, xy: np.ndarray, step_s: list[np.ndarray], radius_m: float
) -> tuple[np.ndarray, np.ndarray]:
    """The position of the nearest place that holds each fix, or -1; and for each of `step_s`, the time in each place.

    A step counts for a place if it begins and ends in it. Places that overlap both count it.
    """
    place_of_fix = np.full(len(xy), -1, np.int32)
    nearest_m = np.full(len(xy), np.inf)
    totals = np.zeros((len(step_s), len(places_xy)))
    for place, (fixes, from_place_m) in enumerate(_within(places_xy, xy, radius_m)):
        is_nearer = from_place_m < nearest_m[fixes]
        place_of_fix[fixes[is_nearer]] = place
        nearest_m[fixes[is_nearer]] = from_place_m[is_nearer]
        fixes = np.sort(fixes)
        steps = fixes[:-1][np.diff(fixes) == 1]
        totals[:, place] = [seconds[steps].sum() for seconds in step_s]
    return place_of_fix, totals


def _within(centres: np.ndarray, xy: np.ndarray, radius_m: float) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """For each centre, the positions of the points within the radius, and their distances.

    Only the points in its north-south strip are measured. With few centres that is faster than building a k-d tree.
    """
    by_x = np.argsort(xy[:, 0])
    x, y = xy.T.take(by_x, axis=1)
    strips = np.searchsorted(x, centres[:, :1] + [-radius_m, radius_m + _ROUNDING_M])
    for (centre_x, centre_y), (first, end) in zip(centres, strips, strict=True):
        distance_m = np.sqrt((x[first:end] - centre_x) ** 2 + (y[first:end] - centre_y) ** 2)
        is_within = distance_m <= radius_m
        yield by_x[first:end][is_within], distance_m[is_within]
