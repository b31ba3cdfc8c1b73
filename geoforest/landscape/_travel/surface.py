"""The travel grid: what is open, how fast, and how long each step is."""

from dataclasses import dataclass, field

import numpy as np
import rasterio.features
import shapely

from geoforest._core.crs import distance_m
from geoforest._core.errors import InputError, counted, warn
from geoforest._core.facts import describe_values
from geoforest._core.grid import Grid
from geoforest.io.rasters.products import as_metres
from geoforest.io.rasters.raster import Raster
from geoforest.landscape._travel.barriers import Barriers
from geoforest.landscape._travel.dijkstra import STEPS
from geoforest.landscape._travel.doubts import doubt_friction, doubt_slopes
from geoforest.landscape._travel.ferries import ferry_links
from geoforest.landscape._travel.land_cover import read_cover, report_closed_pixels
from geoforest.landscape._travel.road_links import NO_LINKS, Links, merged, road_links
from geoforest.landscape._travel.speeds import Speeds
from geoforest.landscape._travel.ways import Lines

BYTES_PER_CELL = 40
_KMH_AT_ONE_MINUTE_PER_METRE = 0.06
_TOLERATED_SCALE_ERROR = 0.01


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
    codes: set[int] = field(default_factory=set)
    """The land cover codes that were met, if the user has rows to match with them."""

    def draw(self, lines: Lines) -> None:
        """Give each cell the pace of the fastest line that touches it."""
        lines = lines.only((lines.flat_kmh > 0) & ~lines.is_ferry)
        lines = lines.only(np.argsort(lines.flat_kmh, kind="stable"))  # the last to be drawn stays
        instead = lines.only(lines.replaces_land)
        if len(instead.parts):
            number = self._drawn(instead.parts, np.arange(1, len(instead.parts) + 1), "int32")
            touched = np.nonzero(number)
            self.factor[touched] = instead.factor[number[touched] - 1]
            self.line_kmh[touched] = instead.kmh[number[touched] - 1]
        if_faster = lines.only(~lines.replaces_land)
        if len(if_faster.parts):
            np.maximum(self.line_kmh, self._drawn(if_faster.parts, if_faster.kmh, "float32"), out=self.line_kmh)

    def _drawn(self, parts: np.ndarray, values: np.ndarray, dtype: str) -> np.ndarray:
        shapes = zip(parts, values, strict=True)
        return rasterio.features.rasterize(
            shapes, self.grid.shape, transform=self.grid.transform, all_touched=True, dtype=dtype
        )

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
            ways = roads.only(roads.exists & ~roads.is_ferry)
            in_cells = shapely.transform(ways.parts, grid.to_cells)
            cell_m = self.run_m[grid.height // 2, :2]
            self.links = road_links(in_cells, ways.flat_kmh, barriers, is_open, passable, cell_m)

    def link_ferries(self, roads: Lines, max_move_m: float) -> None:
        """Link them after all closing, as they must land on cells that stay open."""
        ferries = ferry_links(roads, self.grid, ~np.isnan(self.elevation), self.barriers, max_move_m)
        self.links = merged(self.links, ferries)

    def close_impassable(self) -> None:
        """A factor of 0 closes a cell unless a road or river crosses it."""
        self.elevation[(self.factor == 0) & (self.line_kmh == 0)] = np.nan


def walking_surface(
    grid: Grid, dem: Raster, landcover: Raster, speeds: Speeds, neighbours: int, workers: int | None
) -> Surface:
    cover = read_cover(landcover, grid, speeds, workers)
    elevation = dem.onto(grid)
    has_cover = ~np.isnan(cover.factor)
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
    elevation = as_metres(dem)(elevation)
    known_by = f"the file's tag, {dem.tiles[0].units}" if dem.tiles[0].units else "assumed"
    describe_values(dem.name, "altitude", elevation, unit="m", known_by=known_by)
    run_m = _step_lengths_m(grid, neighbours, landcover.name)
    doubt_slopes(elevation, run_m, dem.name)
    return Surface(grid, elevation, cover.factor, cover.kmh, run_m, codes=cover.codes)


def friction_surface(grid: Grid, friction: Raster, neighbours: int) -> Surface:
    """A ready-made friction is a speed that slope does not change, as on a road."""
    minutes = friction.onto(grid)
    if (minutes <= 0).any():
        raise InputError(
            f"{friction.name}: friction must be above 0 minutes per metre, and this holds {np.nanmin(minutes):g}. If "
            "that marks missing data, set it as the raster's nodata value."
        )
    kmh = np.nan_to_num(np.float32(_KMH_AT_ONE_MINUTE_PER_METRE) / minutes)
    describe_values(friction.name, "friction", minutes, unit="minutes per metre", known_by="assumed")
    doubt_friction(kmh, friction.name)
    report_closed_pixels(friction, grid, kmh > 0)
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
