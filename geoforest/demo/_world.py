"""A synthetic landscape at the coordinates of Champasak: hills, a river, villages, fields and forest."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from geoforest._core.crs import WGS84
from geoforest._core.grid import Grid

CENTRE_LON = 105.8
CENTRE_LAT = 14.7
CELL_DEG = 0.001
CELL_M = (110.6, 107.7)
"""Down and across, at that latitude."""

# WorldCover's codes
TREES = 10
SHRUBS = 20
CROPS = 40
BUILT = 50
WATER = 80

_MARGIN_CELLS = 290  # holds a buffer of 30 km
_VILLAGE_SPACING_CELLS = 26
_PLANTATION_CELLS = 270


@dataclass(frozen=True)
class World:
    grid: Grid
    elevation: np.ndarray
    cover: np.ndarray
    """Percent, in 2000."""
    loss: np.ndarray
    """Years since 2000, or 0."""
    landcover: np.ndarray
    river_column: np.ndarray
    """Where the river runs in each row."""
    villages: np.ndarray
    """Rows of fractional row and column."""
    village_m: np.ndarray
    """Each cell's distance from the nearest village."""

    @property
    def village_ids(self) -> list[str]:
        return [f"V{number:03d}" for number in range(1, len(self.villages) + 1)]

    def lonlat(self, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self.grid.xy(cells[..., 0], cells[..., 1])


def smooth_noise(rng: np.random.Generator, shape: tuple[int, ...], cells: float) -> np.ndarray:
    """Noise with a standard deviation of 1, in patches about this many cells across."""
    spectrum = ndimage.fourier_gaussian(np.fft.rfftn(rng.standard_normal(shape)), cells / 2, n=shape[-1])
    field = np.fft.irfftn(spectrum, shape, axes=range(len(shape)))
    return (field - field.mean()) / field.std()


def make_world(rng: np.random.Generator, n_villages: int, settled_cells: int) -> World:
    """A square world, with its villages in a square of `settled_cells` a side in the middle."""
    side = settled_cells + 2 * _MARGIN_CELLS
    half = side * CELL_DEG / 2
    grid = Grid(WGS84, round(CENTRE_LON - half, 3), round(CENTRE_LAT + half, 3), CELL_DEG, CELL_DEG, side, side)
    river_column = side * 0.45 + 22 * smooth_noise(rng, (side,), 60)
    from_river = np.abs(np.arange(side) + 0.5 - river_column[:, None])
    upland = np.logaddexp(0, 1.5 * smooth_noise(rng, grid.shape, 60) + 0.35 * smooth_noise(rng, grid.shape, 9))
    elevation = 90 + 130 * upland * np.tanh(from_river / 60)
    villages = _settle(rng, np.where(from_river > 15, elevation, np.inf), n_villages)
    empty = np.ones(grid.shape, bool)
    empty[tuple(villages.astype(int).T)] = False
    village_m = ndimage.distance_transform_edt(empty, sampling=CELL_M)

    beyond_fields_m = village_m - 1300 - 200 * smooth_noise(rng, grid.shape, 6)
    cleared = 1 / (1 + np.exp(beyond_fields_m.clip(max=9000) / 150))
    wild = (
        55
        + 25 * np.tanh((elevation - 130) / 80)
        + 14 * smooth_noise(rng, grid.shape, 25)
        + 5 * smooth_noise(rng, grid.shape, 3)
    )
    cover = np.where(from_river < 2, 0, (wild * (1 - 0.85 * cleared)).clip(0, 98))
    loss = _loss_years(rng, cover, village_m)
    # A cell has the first class that fits it.
    classes = {WATER: from_river < 2, BUILT: village_m < 250, CROPS: (cleared > 0.5) | (loss > 0), TREES: cover > 50}
    landcover = np.select(list(classes.values()), list(classes), SHRUBS).astype(np.uint8)
    return World(
        grid=grid,
        elevation=elevation.round(),
        cover=cover,
        loss=loss,
        landcover=landcover,
        river_column=river_column,
        villages=villages,
        village_m=village_m,
    )


def _loss_years(rng: np.random.Generator, cover: np.ndarray, village_m: np.ndarray) -> np.ndarray:
    """Clearings are small patches, commoner near villages and along a few fronts. Each is cut in one year."""
    pressure = 0.6 * np.exp(-village_m / 4000) + 0.3 * smooth_noise(rng, cover.shape, 80)
    is_cut = (smooth_noise(rng, cover.shape, 2.5) + pressure > 1.6) & (cover > 30)
    patches, n_patches = ndimage.label(is_cut)
    year_of_patch = np.r_[0, np.ceil(20 * rng.random(n_patches) ** 0.6)].astype(np.uint8)
    loss = year_of_patch[patches]
    for year in range(8, 17):
        # A plantation a year, so far out that only some villages have it within 30 km.
        centre = len(cover) / 2 + _PLANTATION_CELLS * np.array([np.sin(2.4 * year), np.cos(2.4 * year)])
        near = np.hypot(*(np.indices(cover.shape) - centre[:, None, None])) < 26
        loss[near & (cover > 20) & (village_m > 2500)] = year
    return loss


def _settle(rng: np.random.Generator, elevation: np.ndarray, n_villages: int) -> np.ndarray:
    """Villages prefer low ground and keep their distance."""
    candidates = rng.uniform(_MARGIN_CELLS, len(elevation) - _MARGIN_CELLS, (40 * n_villages, 2))
    appeal = elevation[tuple(candidates.astype(int).T)] + rng.normal(0, 120, len(candidates))
    villages = np.zeros((0, 2))
    for candidate in candidates[np.argsort(appeal)][: np.isfinite(appeal).sum()]:
        if len(villages) < n_villages and (np.hypot(*(villages - candidate).T) > _VILLAGE_SPACING_CELLS).all():
            villages = np.vstack([villages, candidate])
    return villages[np.argsort(villages[:, 0])]
