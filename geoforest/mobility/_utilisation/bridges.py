"""The utilisation surface of tracks by the biased random bridge (Benhamou), kept only where it is not zero."""

import math
from typing import NamedTuple

import numpy as np
import pyproj

from geoforest._core.crs import transform
from geoforest._core.errors import InputError
from geoforest._core.grid import Grid
from geoforest.io.limits import memory_bytes
from geoforest.mobility._tracks.tracks import Track
from geoforest.mobility._trips.options import TripOptions
from geoforest.mobility._utilisation.bridge_kernels import (
    REACH,
    TILE,
    InCells,
    add_normals,
    place_normals,
    tiles_reached,
)
from geoforest.mobility._utilisation.diffusion import Diffusion, diffusion_by_step
from geoforest.mobility._utilisation.options import UseOptions
from geoforest.mobility._utilisation.surfaces import TiledSurface, cells_around, from_key, to_key

MAX_SURFACE_CELLS = 200_000_000
_BYTES_PER_CELL = 32  # the surface, and the copies that its contours and files need
MAX_BLUR_CELLS = 300
"""The largest standard deviation, in cells. One normal that wide covers 7 million of them."""
MAX_CELL_UPDATES = 30_000_000_000
"""For one surface: about a minute of work."""
_LESS_BLUR = "Lower --smoothing-m or --diffusion-m2-s, or use larger cells (--cell-m, or the grid of --like)."
_FAR_OFF_CELLS = 1e9
_SQUARE_ENOUGH = np.cos(np.radians(5))


class Near(NamedTuple):
    """Points, and how many cells around theirs are needed. The rest of a surface may be left empty."""

    xy: np.ndarray
    cells: int


class Normals(NamedTuple):
    """The normals that stand for a logger's steps, on its own plane."""

    xy: np.ndarray
    deviation_m: np.ndarray
    seconds: np.ndarray
    step: np.ndarray
    fraction: np.ndarray
    """Of the step, at the middle of the normal's seconds."""

    def weighed(self, seconds: np.ndarray) -> "Normals":
        """With other weights, less those that weigh nothing."""
        kept = np.flatnonzero(seconds > 0)
        return Normals(*(values.T.take(kept, axis=-1).T for values in self._replace(seconds=seconds)))


def normals_of(tracks: list[Track], diffusion: Diffusion, options: UseOptions) -> Normals:
    start = np.concatenate([track.xy[:-1] for track in tracks])
    move = np.concatenate([np.diff(track.xy, axis=0) for track in tracks])
    duration_s = np.concatenate([track.observed_s for track in tracks])
    length_m = np.hypot(*move.T)
    m2_s = diffusion_by_step(diffusion, length_m, duration_s, options.min_step_m)
    step, fraction, deviation_m, seconds = place_normals(length_m, duration_s, float(options.smoothing_m), m2_s)
    # All x, and then all y: numpy is several times faster along many values than across two.
    xy = start.T.take(step, axis=1) + fraction * move.T.take(step, axis=1)
    return Normals(xy.T, deviation_m, seconds, step, fraction)


def widest_blur_m(track: Track, diffusion: Diffusion, options: UseOptions) -> float:
    """The largest standard deviation on a track, which is at the middle of a step."""
    length_m = np.hypot(*np.diff(track.xy, axis=0).T)
    m2_s = diffusion_by_step(diffusion, length_m, track.observed_s, options.min_step_m)
    return math.hypot(options.smoothing_m, (np.sqrt(m2_s) * np.sqrt(track.observed_s / 2)).max(initial=0))


def refuse_wide_blur(tracks: list[Track], diffusion: Diffusion, like: Grid | None, options: UseOptions) -> None:
    """Stop before any work on a surface that would not fit in memory."""
    cell_m = options.cell_m
    if like is not None:
        like_m = min(float(side) for side in like.cell_size_m(like.height / 2, like.width / 2))
        # Places are always found on cells of `cell_m`.
        cell_m = min(cell_m, like_m) if isinstance(options, TripOptions) else like_m
    blur_m = max(widest_blur_m(track, diffusion, options) for track in tracks)
    if blur_m > MAX_BLUR_CELLS * cell_m:
        raise InputError(
            f"Logger {tracks[0].deployment.logger_id}: its surface would be blurred by up to {blur_m / 1000:,.4g} km, "
            f"and the limit is {MAX_BLUR_CELLS} cells of {cell_m:,.4g} m. {_LESS_BLUR}"
        )


def bridge_surface(
    tracks: list[Track], diffusion: Diffusion, options: UseOptions, like: Grid | None = None, near: Near | None = None
) -> TiledSurface | None:
    """The surface of one logger's tracks, or None if they have no step. On `like`, what falls outside it is lost."""
    normals = normals_of(tracks, diffusion, options)
    if not len(normals.seconds):
        return None
    grid = like or grid_around(tracks[0].crs, normals.xy, REACH * normals.deviation_m, options.cell_m)
    shares = normals._replace(seconds=normals.seconds / normals.seconds.sum())
    return draw(shares, tracks[0], grid, options, own_grid=like is None, near=near)


def _in_cells(normals: Normals, track: Track, grid: Grid, options: UseOptions, own_grid: bool) -> InCells:
    if own_grid:
        x, y = transform(normals.xy[:, 0], normals.xy[:, 1], track.crs, grid.crs)
        row = (grid.north - y) / grid.cell_height
        column = (x - grid.west) / grid.cell_width
        width_m = np.array(grid.cell_width)
        height_m = np.array(grid.cell_height)
    else:
        row, column = grid.locate(*track.unproject(normals.xy))
        # A point that the grid's CRS cannot show is put far off the grid.
        row = np.nan_to_num(row, nan=-_FAR_OFF_CELLS).clip(-_FAR_OFF_CELLS, _FAR_OFF_CELLS)
        column = np.nan_to_num(column, nan=-_FAR_OFF_CELLS).clip(-_FAR_OFF_CELLS, _FAR_OFF_CELLS)
        middle_row = np.median(row).clip(0, grid.height)
        middle_column = np.median(column).clip(0, grid.width)
        width_m, height_m = grid.cell_size_m(middle_row, middle_column)
        if grid.cell_area_m2(middle_row, middle_column) < _SQUARE_ENOUGH * width_m * height_m:
            raise InputError(
                f"{options.like}: its cells are skewed at these tracks, which would distort the surface. Use a grid "
                "in UTM or in degrees."
            )
    down = normals.deviation_m / height_m
    across = normals.deviation_m / width_m
    return InCells(np.ascontiguousarray(row), np.ascontiguousarray(column), down, across)


def draw(
    normals: Normals, track: Track, grid: Grid, options: UseOptions, *, own_grid: bool, near: Near | None = None
) -> TiledSurface:
    """Spread each normal's seconds over a grid: one that `grid_around` made, or the user's."""
    cells = _in_cells(normals, track, grid, options, own_grid)
    rows_reached = np.minimum(2 * REACH * cells.down, grid.height)
    columns_reached = np.minimum(2 * REACH * cells.across, grid.width)
    if (rows_reached * columns_reached).sum() > MAX_CELL_UPDATES:
        raise InputError(
            f"Logger {track.deployment.logger_id}: its surface would take too long to draw, with a blur of up to "
            f"{cells.down.max():,.0f} cells. {_LESS_BLUR}"
        )
    shape = (int(grid.height), int(grid.width))
    most_cells = min(MAX_SURFACE_CELLS, memory_bytes() // _BYTES_PER_CELL)
    most_tiles = most_cells // TILE**2
    keys = np.sort(tiles_reached(cells, shape, most_tiles))
    if len(keys) > most_tiles:
        raise InputError(
            f"Logger {track.deployment.logger_id}: its surface is past the limit of {most_cells:,} cells, "
            f"spreading {np.ptp(normals.xy, axis=0).max() / 1000:,.0f} km with a blur of up to "
            f"{normals.deviation_m.max():,.0f} m. Remove stray fixes, raise --cell-m, or give --diffusion-m2-s."
        )
    windows = _whole_tiles(keys, shape)
    if near is not None:
        keys, windows = _parts_near(keys, windows, grid, near)
    tiles = np.zeros((len(keys), TILE, TILE))
    shares = np.empty((2, int(2 * REACH * max(cells.down.max(), cells.across.max())) + 3))
    add_normals(cells, normals.seconds, keys, windows, tiles.reshape(-1), shares)
    return TiledSurface(grid, keys, tiles)


def _whole_tiles(keys: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    """A row for each tile: the top, bottom, left and right of its cells that are on a grid of this shape."""
    row, column = from_key(keys)
    height, width = shape
    return np.minimum(TILE * np.column_stack([row, row + 1, column, column + 1]), [height, height, width, width])


def _parts_near(keys: np.ndarray, windows: np.ndarray, grid: Grid, near: Near) -> tuple[np.ndarray, np.ndarray]:
    """Those of the tiles that hold cells which are needed, and their windows cut down to the box around these."""
    row, column = cells_around(grid, near.xy, near.cells)
    key_of_cell = to_key(row // TILE, column // TILE)
    tile = np.searchsorted(keys, key_of_cell).clip(max=len(keys) - 1)
    is_reached = keys[tile] == key_of_cell
    needed, tile = np.unique(tile[is_reached], return_inverse=True)
    top, bottom, left, right = windows[needed].T
    edges = []
    for cells, first, end in ((row[is_reached], top, bottom), (column[is_reached], left, right)):
        least = end.copy()
        most = first.copy()
        np.minimum.at(least, tile, cells)
        np.maximum.at(most, tile, cells + 1)
        edges += [least, np.minimum(most, end)]
    return keys[needed], np.column_stack(edges)


def grid_around(crs: pyproj.CRS, xy: np.ndarray, reach_m: np.ndarray | float, cell_m: float) -> Grid:
    """Cell edges fall on multiples of the cell size, so that the surfaces of one UTM zone line up."""
    # A column at a time, which numpy reduces many times faster.
    west, south = (math.floor((values - reach_m).min() / cell_m) for values in xy.T)
    east, north = (math.floor((values + reach_m).max() / cell_m) + 1 for values in xy.T)
    return Grid(crs, west * cell_m, north * cell_m, cell_m, cell_m, north - south, east - west)
