"""Reading and checking the inputs of the travel job."""

from typing import Any, NamedTuple

import numpy as np
import pyproj
import shapely

from geoforest._core.crs import WGS84
from geoforest._core.errors import Faults, InputError, some, warn
from geoforest._core.grid import Grid
from geoforest.io.limits import refuse_large_grid
from geoforest.io.rasters.products import open_product
from geoforest.io.rasters.raster import Raster, open_raster
from geoforest.io.vectors.layers import source_name
from geoforest.io.vectors.osm import is_osm
from geoforest.io.vectors.points import Points, read_facilities, read_points
from geoforest.io.vectors.shapes import read_border, read_filtered, read_zones
from geoforest.landscape._travel.job import TravelJob
from geoforest.landscape._travel.options import TravelOptions
from geoforest.landscape._travel.seam import opened_away_from
from geoforest.landscape._travel.speeds import Speeds, load_speeds
from geoforest.landscape._travel.surface import BYTES_PER_CELL
from geoforest.landscape._travel.ways import Lines, all_together, read_lines

_PRODUCTS = {"dem": "srtm", "population": "worldpop", "friction": "malaria_atlas_friction"}


def prepare_travel(options: TravelOptions) -> TravelJob:
    """Read the inputs and raise all their faults together."""
    faults = Faults()
    speeds = faults.attempt(load_speeds, options)
    rasters = {
        name: faults.attempt(_open, source, name, speeds)
        for name in ("landcover", *_PRODUCTS)
        if (source := getattr(options, name)) is not None
    }
    facilities = faults.attempt(read_facilities, options.facilities, options.where, **options.reading("facilities"))
    villages = barriers = border = zones = None
    if options.villages is not None:
        villages = faults.attempt(
            read_points, options.villages, "villages", "village_id", **options.reading("villages")
        )
    places = [points for points in (facilities, villages) if points is not None]
    base = rasters.get("friction") or rasters.get("landcover")
    grid = faults.attempt(_travel_grid, base, options.resolution_m, places) if base else None
    area = _Area(grid, base.name) if base and grid else _Area()
    lines = {
        label: faults.attempt(_read_lines, options, label, area, speeds)
        for label in ("roads", "rivers")
        if _files(getattr(options, label))
    }
    if _files(options.barriers):
        barriers = faults.attempt(_read_barriers, options, area)
    if options.border is not None:
        reading = options.reading("border")
        border = faults.attempt(read_border, options.border, area.target, places, where=options.border_where, **reading)
        if border is not None:
            faults.attempt(area.require_some, [(source_name(options.border, "border"), border)])
    if options.zones is not None:
        zones = faults.attempt(read_zones, options.zones, area.target, **options.reading("zones"))
    if grid:
        for points in places:
            faults.attempt(points.require_on, grid, area.name)
    faults.stop_if_any()
    assert grid
    ways = {label: each for label, each in lines.items() if each is not None}
    if "rivers" in ways and barriers is not None:
        boats = ways["rivers"].parts[ways["rivers"].flat_kmh > 0]
        if len(shapely.STRtree(barriers).query(boats, "covered_by")[0]):
            names = some(source_name(source, "rivers") for source in _files(options.rivers))
            warn(f"{names}: some of these rivers are barriers too, so no boat travels on them.")
    return TravelJob(options, grid, rasters, speeds, facilities, villages, ways, barriers, border, zones)


class _Area(NamedTuple):
    """The travel grid and its raster's name. If the raster is faulty there is none, and shapes are still read."""

    grid: Grid | None = None
    name: str = ""

    @property
    def target(self) -> Grid | pyproj.CRS:
        return self.grid or WGS84

    def require_some(self, files: list[tuple[str, Any]]) -> None:
        """`files` holds the name and the shapes of each file of one input. A country's lakes may miss a district."""
        if self.grid is None:
            return
        extent = shapely.box(*self.grid.bounds)
        outside = [name for name, shapes in files if not shapely.intersects(shapes, extent).any()]
        if not outside:
            return
        fault = (
            f"{some(outside)}: lies wholly outside {self.name} ({self.grid.describe_extent()}). Check its CRS, and "
            "that longitude and latitude are not swapped."
        )
        if len(outside) == len(files):
            raise InputError(fault)
        warn(fault)


def _files(source: Any) -> list[Any]:
    if source is None:
        return []
    return list(source) if isinstance(source, list | tuple) else [source]


def _open(source: Any, name: str, speeds: Speeds | None) -> Raster:
    if name != "landcover":
        return open_product(source, name, _PRODUCTS[name])
    missing = [code for code, pace in speeds.cover.items() if np.isnan(pace.factor)] if speeds else []
    return open_raster(source, name, also_nodata=missing)


def _travel_grid(base: Raster, resolution_m: float | None, places: list[Points]) -> Grid:
    grid = opened_away_from(places, base.grid, base.name)
    if resolution_m is not None:
        pixel_m = float(grid.cell_size_m(grid.height / 2, grid.width / 2)[1])
        if resolution_m < pixel_m * 0.9:
            raise InputError(
                f"{base.name}: its pixels are {pixel_m:.0f} m, coarser than --resolution-m {resolution_m:g}. Leave it "
                "out."
            )
        pixels = max(1, round(resolution_m / pixel_m))
        grid = grid.coarsened(pixels, pixels)
    refuse_large_grid(grid.shape, BYTES_PER_CELL, base.name, "Coarsen it with --resolution-m, or clip it.")
    return grid


def _read_lines(options: TravelOptions, label: str, area: _Area, speeds: Speeds | None) -> Lines | None:
    faults = Faults()
    layers = []
    for source in _files(getattr(options, label)):
        if lines := faults.attempt(read_lines, source, label, area.target, speeds, **options.reading(label)):
            layers.append((source_name(source, label), lines))
    faults.attempt(area.require_some, [(name, lines.parts) for name, lines in layers])
    faults.stop_if_any()
    return all_together([lines for _, lines in layers]) if layers else None


def _read_barriers(options: TravelOptions, area: _Area) -> np.ndarray:
    sources = _files(options.barriers)
    where = options.barriers_where
    if not where and (extracts := [source for source in sources if is_osm(source)]):
        raise InputError(
            f"{some(extracts)}: holds every kind of line, roads included. Say which are barriers, as in "
            "--barriers-where waterway=river."
        )
    layers = read_filtered(sources, "barriers", ["line", "polygon"], area.target, where, **options.reading("barriers"))
    area.require_some([(layer.table.name, layer.parts) for layer in layers])
    return np.concatenate([layer.parts for layer in layers])
