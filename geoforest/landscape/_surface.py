"""The travel grid: what is open, how fast, and how long each step is."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import rasterio.features
import shapely

from geoforest._errors import InputError, counted, warn
from geoforest.io._crs import distance_m
from geoforest.io._grid import Grid
from geoforest.io._products import as_metres
from geoforest.io._rasters import Raster
from geoforest.landscape._barriers import Barriers
from geoforest.landscape._dijkstra import STEPS
from geoforest.landscape._land_cover import walking_factors
from geoforest.landscape._road_links import NO_LINKS, Links, road_links
from geoforest.landscape._speeds import Speeds

BYTES_PER_CELL = 40
_KMH_AT_ONE_MINUTE_PER_METRE = 0.06
_TOLERATED_SCALE_ERROR = 0.01


class Lines(NamedTuple):
    """Roads or rivers in the grid's CRS."""

    parts: np.ndarray
    kmh: np.ndarray
    can_bridge: np.ndarray


@dataclass
class Surface:
    grid: Grid
    elevation: np.ndarray
    """NaN where a cell is closed."""
    factor: np.ndarray
    line_kmh: np.ndarray
    run_m: np.ndarray
    barriers: Barriers | None = None
    links: Links = NO_LINKS

    def draw(self, lines: list[Lines]) -> None:
        """Give each cell the speed of the fastest line that touches it."""
        if not lines:
            return
        parts, kmh, _ = (np.concatenate(column) for column in zip(*lines, strict=True))
        order = np.argsort(kmh, kind="stable")[(kmh == 0).sum() :]
        if len(order):
            drawn = rasterio.features.rasterize(
                zip(parts[order], kmh[order], strict=True), self.grid.shape, transform=self.grid.transform,
                all_touched=True, dtype="float32",
            )  # fmt: skip
            np.maximum(self.line_kmh, drawn, out=self.line_kmh)

    def close_outside(self, border: shapely.Geometry) -> np.ndarray:
        """Returns the cells that are outside."""
        outside = rasterio.features.geometry_mask([border], self.grid.shape, self.grid.transform)
        self.elevation[outside] = np.nan
        return outside

    def close_barriers(self, parts: np.ndarray, roads: Lines | None, outside: np.ndarray | None) -> None:
        """Close them last: the links that carry roads through them must end in cells that stay open."""
        grid = self.grid
        barriers = self.barriers = Barriers(shapely.transform(parts, grid.to_cells), grid.shape)
        self.elevation[barriers.blocked] = np.nan
        if roads is not None:
            is_open = ~np.isnan(self.elevation)
            # A bridge needs no elevation or land cover under it, but it is no way round the border.
            passable = is_open | (barriers.blocked if outside is None else barriers.blocked & ~outside)
            ways = shapely.transform(roads.parts[roads.can_bridge], grid.to_cells)
            cell_m = self.run_m[grid.height // 2, :2]
            self.links = road_links(ways, roads.kmh[roads.can_bridge], barriers, is_open, passable, cell_m)

    def close_impassable(self) -> None:
        """A factor of 0 closes a cell unless a road or river crosses it."""
        self.elevation[(self.factor == 0) & (self.line_kmh == 0)] = np.nan


def walking_surface(
    grid: Grid, dem: Raster, landcover: Raster, speeds: Speeds, neighbours: int, workers: int | None
) -> Surface:
    factor = walking_factors(landcover, grid, speeds, workers)
    elevation = dem.onto(grid)
    has_cover = ~np.isnan(factor)
    if not has_cover.any():
        raise InputError(f"{landcover.name}: every cell is no data. Check the file and its nodata value.")
    missing = int((has_cover & np.isnan(elevation)).sum())
    if missing == has_cover.sum():
        raise InputError(
            f"{dem.name} ({dem.grid.describe_extent()}) has no elevation anywhere on {landcover.name} "
            f"({grid.describe_extent()}). Use elevation tiles that cover it."
        )
    if missing:
        warn(
            f"{dem.name}: no elevation in {counted(missing, 'cell')} with land cover "
            f"({missing / has_cover.sum():.2%}), "
            "which are closed. Unless they are sea, add tiles or fill the voids."
        )
    elevation[~has_cover] = np.nan
    return Surface(
        grid,
        as_metres(dem)(elevation),
        factor,
        np.zeros(grid.shape, np.float32),
        _step_lengths_m(grid, neighbours, landcover.name),
    )


def friction_surface(grid: Grid, friction: Raster, neighbours: int) -> Surface:
    """A ready-made friction is a speed that slope does not change, as on a road."""
    minutes = friction.onto(grid)
    if (minutes <= 0).any():
        raise InputError(
            f"{friction.name}: friction must be above 0 minutes per metre, and this holds {np.nanmin(minutes):g}. If "
            "that marks missing data, set it as the raster's nodata value."
        )
    kmh = np.nan_to_num(np.float32(_KMH_AT_ONE_MINUTE_PER_METRE) / minutes)
    if kmh.any() and not 0.05 < (usual := float(np.median(kmh[kmh > 0]))) < 200:
        warn(f"{friction.name}: read as minutes per metre, its usual speed is {usual:.3g} km/h. Check its units.")
    return Surface(
        grid,
        minutes * np.float32(0),
        np.zeros(grid.shape, np.float32),
        kmh,
        _step_lengths_m(grid, neighbours, friction.name),
    )


def _step_lengths_m(grid: Grid, neighbours: int, name: str) -> np.ndarray:
    """The length of each step from each row: geodesic in degrees, and as the map says in a faithful projection."""
    down, across = STEPS[:neighbours].T
    if grid.crs.is_projected:
        unit_m = grid.crs.axis_info[0].unit_conversion_factor
        on_map = np.hypot(down * grid.cell_height, across * grid.cell_width) * unit_m
        true = _geodesic_steps(grid, np.linspace(0, grid.height, 3)[:, None], np.linspace(0, grid.width, 3), neighbours)
        if not np.abs(true / on_map - 1).max() > _TOLERATED_SCALE_ERROR:
            return np.tile(on_map, (grid.height, 1))
        # Web Mercator stretches lengths by 3% in Laos, but evenly along a row.
        if (drift := np.abs(true / true[:, 1:2] - 1).max()) > _TOLERATED_SCALE_ERROR:
            warn(f"{name}: its projection distorts lengths by up to {drift:.0%} across the grid. Reproject it to UTM.")
    return _geodesic_steps(grid, np.arange(grid.height) + 0.5, np.array(grid.width / 2), neighbours)


def _geodesic_steps(grid: Grid, row: np.ndarray, column: np.ndarray, neighbours: int) -> np.ndarray:
    row, column = row[..., None], column[..., None]
    down, across = STEPS[:neighbours].T
    return distance_m(*grid.lonlat(row, column), *grid.lonlat(row + down, column + across))
