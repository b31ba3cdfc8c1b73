"""The utilisation surface of tracks by the biased random bridge (Benhamou), kept only where it is not zero."""

import math
from typing import NamedTuple

import numpy as np
import pyproj

from geoforest._errors import InputError
from geoforest._options import UseOptions
from geoforest.io._crs import transform
from geoforest.io._grid import Grid
from geoforest.mobility._bridge_kernels import (
    KEY_BASE,
    KEY_SHIFT,
    REACH,
    TILE,
    add_normals,
    place_normals,
    tiles_reached,
)
from geoforest.mobility._surfaces import TiledSurface
from geoforest.mobility._tracks import Track

DEFAULT_DIFFUSION_M2_S = 1.0
"""For a track with no triple to estimate from. Midway through a half-hour step it widens 30 m to 42 m."""
MAX_SURFACE_CELLS = 200_000_000
_SQUARE_ENOUGH = np.cos(np.radians(5))


Near = tuple[np.ndarray, int]
"""Points, and how many cells around theirs are needed. The rest of a surface may be left empty."""


class Diffusion(NamedTuple):
    m2_s: float
    triples: int
    source: str
    """given, estimated or default"""


def diffusion_of(tracks: list[Track], options: UseOptions) -> Diffusion:
    if options.diffusion_m2_s is not None:
        return Diffusion(options.diffusion_m2_s, 0, "given")
    terms = []
    for track in tracks:
        time, step = np.diff(track.seconds), np.diff(track.xy, axis=0)
        length = np.hypot(*step.T)
        usable = (time[:-1] + time[1:] <= options.max_gap_s) & (
            np.minimum(length[:-1], length[1:]) > options.min_step_m
        )
        for size in (time, length):
            usable &= (size[:-1] < 2 * size[1:]) & (size[1:] < 2 * size[:-1])
        astray = step[:-1] - (step[:-1] + step[1:]) * (time[:-1] / (time[:-1] + time[1:]))[:, None]
        terms.append(((astray**2).sum(axis=1) * (1 / time[:-1] + 1 / time[1:]) / 4)[usable])
    found = np.concatenate(terms)
    return (
        Diffusion(float(found.mean()), len(found), "estimated")
        if len(found)
        else Diffusion(DEFAULT_DIFFUSION_M2_S, 0, "default")
    )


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
        return Normals(*(values[seconds > 0] for values in self._replace(seconds=seconds)))


def normals_of(tracks: list[Track], diffusion_m2_s: float, options: UseOptions) -> Normals:
    start, move = (
        np.concatenate(parts) for parts in zip(*((t.xy[:-1], np.diff(t.xy, axis=0)) for t in tracks), strict=True)
    )
    duration_s, length_m = np.concatenate([track.observed_s for track in tracks]), np.hypot(*move.T)
    diffusion = np.where(length_m < options.min_step_m, 0.0, diffusion_m2_s)
    step, fraction, deviation_m, seconds = place_normals(length_m, duration_s, float(options.smoothing_m), diffusion)
    return Normals(start[step] + fraction[:, None] * move[step], deviation_m, seconds, step, fraction)


def bridge_surface(
    tracks: list[Track], diffusion_m2_s: float, options: UseOptions, like: Grid | None = None, near: Near | None = None
) -> TiledSurface | None:
    """The surface of one logger's tracks, or None if they have no step. On `like`, what falls outside it is lost."""
    normals = normals_of(tracks, diffusion_m2_s, options)
    if not len(normals.seconds):
        return None
    grid = like or grid_around(tracks[0].crs, normals.xy, REACH * normals.deviation_m, options.cell_m)
    return draw(
        normals._replace(seconds=normals.seconds / normals.seconds.sum()), tracks[0], grid, options, like is None, near
    )


def draw(
    normals: Normals, track: Track, grid: Grid, options: UseOptions, own_grid: bool, near: Near | None = None
) -> TiledSurface:
    """Spread each normal's seconds over a grid: one that `grid_around` made, or the user's."""
    if own_grid:
        xy = np.column_stack(transform(normals.xy[:, 0], normals.xy[:, 1], track.crs, grid.crs))
        (column, row), width_m, height_m = grid.to_cells(xy).T, np.array(grid.cell_width), np.array(grid.cell_height)
    else:
        row, column = (
            np.nan_to_num(each, nan=-1e9).clip(-1e9, 1e9) for each in grid.locate(*track.unproject(normals.xy))
        )
        middle = np.median(row).clip(0, grid.height), np.median(column).clip(0, grid.width)
        width_m, height_m = grid.cell_size_m(*middle)
        if grid.cell_area_m2(*middle) < _SQUARE_ENOUGH * width_m * height_m:
            raise InputError(
                f"{options.like}: its cells are skewed at these tracks, which would distort the surface. Use a grid "
                "in UTM or in degrees."
            )
    in_cells = (row, column, normals.deviation_m / height_m, normals.deviation_m / width_m)
    arrays = [np.ascontiguousarray(values) for values in in_cells]
    bounds, most = np.array([0, grid.height, 0, grid.width]), MAX_SURFACE_CELLS // TILE**2
    keys = np.sort(tiles_reached(*arrays, bounds, most))
    if len(keys) > most:
        raise InputError(
            f"Logger {track.deployment.logger_id}: its surface is past the limit of {MAX_SURFACE_CELLS:,} cells, "
            f"spreading {np.ptp(normals.xy, axis=0).max() / 1000:,.0f} km with a blur of up to "
            f"{normals.deviation_m.max():,.0f} m. Remove stray fixes, raise --cell-m, or give --diffusion-m2-s."
        )
    if near is not None:
        keys = np.intersect1d(keys, _tiles_near(grid, *near))
    tiles = np.zeros((len(keys), TILE, TILE))
    shares = np.empty((2, int(2 * REACH * max(arrays[2].max(), arrays[3].max())) + 3))
    add_normals(*arrays, normals.seconds, bounds, keys, tiles.reshape(-1), shares)
    return TiledSurface(grid, keys, tiles)


def _tiles_near(grid: Grid, xy: np.ndarray, cells: int) -> np.ndarray:
    column, row = np.floor(grid.to_cells(xy)).astype(np.int64).T
    offsets = np.r_[-cells:cells:TILE, cells]
    row, column = np.divmod(np.unique((row + KEY_SHIFT) * KEY_BASE + column + KEY_SHIFT), KEY_BASE)
    rows, columns = ((each[:, None] - KEY_SHIFT + offsets) // TILE + KEY_SHIFT for each in (row, column))
    return np.unique(np.concatenate([np.unique(each[:, None] * KEY_BASE + columns) for each in rows.T]))


def grid_around(crs: pyproj.CRS, xy: np.ndarray, reach_m: np.ndarray | float, cell_m: float) -> Grid:
    """Cell edges fall on multiples of the cell size, so that the surfaces of one UTM zone line up."""
    # A column at a time, which numpy reduces many times faster.
    west, south = (math.floor((values - reach_m).min() / cell_m) for values in xy.T)
    east, north = (math.floor((values + reach_m).max() / cell_m) + 1 for values in xy.T)
    return Grid(crs, west * cell_m, north * cell_m, cell_m, cell_m, north - south, east - west)
