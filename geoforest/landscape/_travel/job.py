"""The travel job: from checked inputs to a result."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from geoforest._core.crs import distance_m
from geoforest._core.errors import InputError, counted, some, warn
from geoforest._core.grid import Grid
from geoforest._core.parallel import Progress, silent
from geoforest.io.rasters.products import as_people
from geoforest.io.rasters.raster import Raster
from geoforest.io.vectors.points import Points
from geoforest.io.vectors.shapes import Zones
from geoforest.landscape._travel.access import count_people
from geoforest.landscape._travel.barriers import nearest_open
from geoforest.landscape._travel.dijkstra import solve
from geoforest.landscape._travel.doubts import doubt_times
from geoforest.landscape._travel.options import TravelOptions
from geoforest.landscape._travel.result import Trail, TravelResult
from geoforest.landscape._travel.seam import check_seam
from geoforest.landscape._travel.speeds import Speeds, report_unused_rows
from geoforest.landscape._travel.surface import Surface, friction_surface, walking_surface
from geoforest.landscape._travel.ways import Lines, all_together

_OFF_GRID, _CLOSED = -1, -2
_LONGEST_HOURS = 1e38  # the most that the raster can hold, which a step up a cliff may pass


class _Placed(NamedTuple):
    cells: np.ndarray
    """Flat indices, or _OFF_GRID or _CLOSED."""
    moved_m: np.ndarray


@dataclass(frozen=True)
class TravelJob:
    options: TravelOptions
    grid: Grid
    rasters: dict[str, Raster]
    speeds: Speeds
    facilities: Points
    villages: Points | None
    lines: dict[str, Lines]
    barriers: np.ndarray | None
    border: shapely.Geometry | None
    zones: Zones | None

    def surface(self, workers: int | None = None) -> Surface:
        rasters, neighbours = self.rasters, self.options.neighbours
        if "friction" in rasters:
            surface = friction_surface(self.grid, rasters["friction"], neighbours)
        else:
            surface = walking_surface(self.grid, rasters["dem"], rasters["landcover"], self.speeds, neighbours, workers)
        classes = sorted({name for lines in self.lines.values() for name in lines.classes})
        report_unused_rows(self.speeds, surface.codes, classes)
        if self.lines:
            surface.draw(all_together(list(self.lines.values())))
        surface.close_impassable()
        outside = None if self.border is None else surface.close_outside(self.border)
        if self.barriers is not None:
            surface.close_barriers(self.barriers, self.lines.get("roads"), outside)
        if "roads" in self.lines:
            surface.link_ferries(self.lines["roads"], self.options.max_move_m)
        return surface

    def check_pixels(self) -> None:
        """Read all that the run will read, for its faults."""
        surface = self.surface()
        self._facility_table(self._place(self.facilities, surface, ~np.isnan(surface.elevation)))
        if population := self.rasters.get("population"):
            for window in population.blocks():
                values, valid = population.read(window)
                as_people(population)(values[valid])

    def run(self, progress: Progress = silent, workers: int | None = None) -> TravelResult:
        options = self.options
        surface = self.surface(workers)
        progress(1, 3)
        is_open = ~np.isnan(surface.elevation)
        sources = self._place(self.facilities, surface, is_open)
        facilities = self._facility_table(sources)
        homes = None if self.villages is None else self._place(self.villages, surface, is_open)
        links, barriers = surface.links, surface.barriers
        exact, nearest, came_by = solve(
            surface.elevation, surface.factor, surface.line_kmh, surface.run_m, tuple(links), sources.cells,
            options.direction == "to",
        )  # fmt: skip
        del surface
        taken = exact.flat[links.start] + links.hours == exact.flat[links.end]
        trail = Trail(came_by, dict(zip(links.end[taken].tolist(), links.start[taken].tolist(), strict=True)))
        progress(2, 3)
        beyond = exact > (options.max_hours or _LONGEST_HOURS)
        nearest[beyond] = 0
        villages = None if homes is None else self._village_table(homes, exact, nearest)
        check_seam(exact, self.grid, self.villages, villages, options.max_hours)
        exact[beyond] = np.nan
        hours = exact.astype(np.float32)
        del exact, beyond
        doubt_times(hours, villages, (self.villages or self.facilities).name)
        people = None
        if "population" in self.rasters:
            people = count_people(
                self.rasters["population"],
                self.grid,
                hours,
                nearest,
                is_open,
                barriers,
                options.limits_min(),
                self.facilities.ids,
                self.zones,
            )
        progress(3, 3)
        return TravelResult(
            hours,
            nearest,
            facilities,
            villages,
            people,
            self.grid,
            trail,
            None if homes is None else homes.cells,
            options,
            workers,
        )

    def _place(self, points: Points, surface: Surface, is_open: np.ndarray) -> _Placed:
        """Each point's own cell if that is open, else the nearest open one on its side of any barrier or border."""
        grid = self.grid
        cells, moved_m = np.full(len(points), _OFF_GRID), np.full(len(points), np.nan)
        rows, columns = grid.locate(points.lon, points.lat)
        inside_border = np.ones(len(points), bool)
        if self.border is not None:
            inside_border = shapely.intersects_xy(self.border, *grid.xy(rows, columns))
        for index in np.flatnonzero(grid.holds(points.lon, points.lat)):
            row, column = rows[index], columns[index]
            cell = (int(row), int(column)) if inside_border[index] else None
            moved_m[index] = 0.0
            if cell is not None and not is_open[cell]:
                cell_m = np.array(grid.cell_size_m(row, column))
                cell = nearest_open(np.array([column, row]), is_open, cell_m, self.options.max_move_m, surface.barriers)
                if cell is not None:
                    centre = grid.lonlat(cell[0] + 0.5, cell[1] + 0.5)
                    moved_m[index] = distance_m(points.lon[index], points.lat[index], *centre).round(1)
            cells[index] = _CLOSED if cell is None else cell[0] * grid.width + cell[1]
        moved_m[cells < 0] = np.nan
        if (moved := moved_m > 0).any():
            warn(
                f"{points.name}: moved {counted(moved.sum(), 'point')} from a closed cell to an open one, by up to "
                f"{moved_m[moved].max():.0f} m: {some(points.ids[moved])}."
            )
        return _Placed(cells, moved_m)

    def _facility_table(self, placed: _Placed) -> pd.DataFrame:
        points, cells = self.facilities, placed.cells
        closed = f"outside the border, or on closed cells with no open one within {self.options.max_move_m:g} m"
        if (cells < 0).all():
            raise InputError(
                f"{points.name}: every facility on the grid ({some(points.ids[cells == _CLOSED])}) is {closed}. "
                "Check their coordinates and the rasters, or raise --max-move-m."
            )
        if (cells == _CLOSED).any():
            warn(
                f"{points.name}: these facilities are {closed}, and serve nobody: {some(points.ids[cells == _CLOSED])}."
            )
        shared = pd.Series(cells).duplicated().to_numpy() & (cells >= 0)
        if shared.any():
            warn(
                f"{points.name}: these share a cell with an earlier facility, which gets the catchment: "
                f"{some(points.ids[shared])}."
            )
        states = [cells == _OFF_GRID, cells == _CLOSED, shared, placed.moved_m > 0]
        return pd.DataFrame(
            {
                "facility_id": pd.array(points.ids, dtype="str"),
                "catchment": np.arange(1, len(points) + 1),
                "lon": points.lon,
                "lat": points.lat,
                "status": np.select(states, ["off_grid", "unreachable", "shared_cell", "moved"], "reached"),
                "moved_m": placed.moved_m,
            }
        )

    def _village_table(self, placed: _Placed, exact: np.ndarray, nearest: np.ndarray) -> pd.DataFrame:
        assert self.villages is not None
        points, cells = self.villages, placed.cells
        hours = np.where(cells >= 0, exact.ravel()[cells.clip(0)], np.inf)
        facility = np.where(cells >= 0, nearest.ravel()[cells.clip(0)], 0)
        states = [cells == _OFF_GRID, np.isinf(hours), facility == 0, placed.moved_m > 0]
        status = np.select(states, ["off_grid", "unreachable", "beyond_cap", "moved"], "reached")
        if (cut_off := status == "unreachable").any():
            warn(
                f"{points.name}: no way to any facility from {counted(cut_off.sum(), 'village')}: "
                f"{some(points.ids[cut_off])}."
            )
        return pd.DataFrame(
            {
                "village_id": pd.array(points.ids, dtype="str"),
                "facility_id": pd.array([None, *self.facilities.ids], dtype="str")[facility],
                "hours": np.where(facility > 0, hours, np.nan),
                "status": status,
                "moved_m": placed.moved_m,
                "lon": points.lon,
                "lat": points.lat,
            }
        )
