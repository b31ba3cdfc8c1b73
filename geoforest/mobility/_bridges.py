"""The utilisation surface of tracks by the biased random bridge (Benhamou), kept only where it is not zero."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from geoforest._errors import InputError
from geoforest._options import UseOptions
from geoforest.io._grid import Grid, Window
from geoforest.io._write import TILE_CELLS
from geoforest.mobility._bridge_kernels import (
    KEY_BASE,
    KEY_SHIFT,
    REACH,
    TILE,
    add_normals,
    place_normals,
    tiles_reached,
)
from geoforest.mobility._tracks import Track

DEFAULT_DIFFUSION_M2_S = 1.0
"""For a track with no triple to estimate from. Midway through a half-hour step it widens 30 m to 42 m."""
MAX_SURFACE_CELLS = 200_000_000
_SQUARE_ENOUGH = np.cos(np.radians(5))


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


@dataclass(frozen=True)
class TiledSurface:
    grid: Grid
    keys: np.ndarray
    tiles: np.ndarray
    """Probability per cell."""

    def at(self, row: np.ndarray, column: np.ndarray) -> np.ndarray:
        key = (row // TILE + KEY_SHIFT) * KEY_BASE + column // TILE + KEY_SHIFT
        index = np.searchsorted(self.keys, key).clip(max=len(self.keys) - 1)
        return np.where(self.keys[index] == key, self.tiles[index, row % TILE, column % TILE], 0.0)

    def blocks(self) -> Iterator[tuple[Window, np.ndarray]]:
        """The visited squares of a GeoTIFF's tiling."""
        corners = (np.column_stack(np.divmod(self.keys, KEY_BASE)) - KEY_SHIFT) * TILE
        squares, square_of = np.unique(corners // TILE_CELLS * TILE_CELLS, axis=0, return_inverse=True)
        members = np.split(np.argsort(square_of, kind="stable"), np.cumsum(np.bincount(square_of))[:-1])
        for square, indices in zip(squares, members, strict=False):
            values = np.zeros((TILE_CELLS, TILE_CELLS), np.float32)
            for index in indices:
                row, column = corners[index] - square
                values[row : row + TILE, column : column + TILE] = self.tiles[index]
            if window := Window(int(square[0]), int(square[1]), TILE_CELLS, TILE_CELLS).overlap(self.grid.window):
                yield window, values[: window.height, : window.width]


def bridge_surface(
    tracks: list[Track], diffusion_m2_s: float, options: UseOptions, like: Grid | None = None
) -> TiledSurface | None:
    """The surface of one logger's tracks, or None if they have no step. On `like`, what falls outside it is lost."""
    start, move = (
        np.concatenate(parts) for parts in zip(*((t.xy[:-1], np.diff(t.xy, axis=0)) for t in tracks), strict=True)
    )
    duration_s, length_m = np.concatenate([track.observed_s for track in tracks]), np.hypot(*move.T)
    if not duration_s.any():
        return None
    diffusion = np.where(length_m < options.min_step_m, 0.0, diffusion_m2_s)
    step, fraction, deviation_m, seconds = place_normals(length_m, duration_s, float(options.smoothing_m), diffusion)
    xy = start[step] + fraction[:, None] * move[step]
    if like is None:
        grid = _own_grid(tracks[0], xy, REACH * deviation_m[:, None], options.cell_m)
        (column, row), across, down = grid.to_cells(xy).T, deviation_m / options.cell_m, deviation_m / options.cell_m
    else:
        grid = like
        row, column = (np.nan_to_num(each, nan=-1e9).clip(-1e9, 1e9) for each in grid.locate(*tracks[0].unproject(xy)))
        middle = np.median(row).clip(0, grid.height), np.median(column).clip(0, grid.width)
        width_m, height_m = grid.cell_size_m(*middle)
        if grid.cell_area_m2(*middle) < _SQUARE_ENOUGH * width_m * height_m:
            raise InputError(
                f"{options.like}: its cells are skewed at these tracks, which would distort the surface. Use a grid "
                "in UTM or in degrees."
            )
        across, down = deviation_m / width_m, deviation_m / height_m
    normals = [np.ascontiguousarray(values) for values in (row, column, down, across)]
    bounds, most = np.array([0, grid.height, 0, grid.width]), MAX_SURFACE_CELLS // TILE**2
    keys = np.sort(tiles_reached(*normals, bounds, most))
    if len(keys) > most:
        raise InputError(
            f"Logger {tracks[0].deployment.logger_id}: its surface is past the limit of {MAX_SURFACE_CELLS:,} cells, "
            "with "
            f"steps of up to {length_m[duration_s > 0].max() / 1000:,.0f} km and D = {diffusion_m2_s:,.0f} m2/s. "
            "Remove "
            "stray fixes, raise --cell-m, or give --diffusion-m2-s."
        )
    tiles = np.zeros((len(keys), TILE, TILE))
    add_normals(*normals, seconds / seconds.sum(), bounds, keys, tiles)
    return TiledSurface(grid, keys, tiles)


def _own_grid(track: Track, xy: np.ndarray, reach_m: np.ndarray, cell_m: float) -> Grid:
    """Cell edges fall on multiples of the cell size, so that the surfaces of one UTM zone line up."""
    west, south = np.floor((xy - reach_m).min(axis=0) / cell_m).astype(int).tolist()
    east, north = (np.floor((xy + reach_m).max(axis=0) / cell_m).astype(int) + 1).tolist()
    return Grid(track.crs, west * cell_m, north * cell_m, cell_m, cell_m, north - south, east - west)
