"""Reading and checking the inputs of the travel job."""

from typing import Any

import numpy as np
import pyproj
import shapely

from geoforest._errors import Faults, InputError, warn
from geoforest._options import TravelOptions
from geoforest.io._crs import WGS84
from geoforest.io._grid import Grid
from geoforest.io._limits import refuse_large_grid
from geoforest.io._paths import is_path
from geoforest.io._points import read_points
from geoforest.io._products import open_product
from geoforest.io._rasters import Raster, open_raster
from geoforest.io._shapes import read_border, read_shapes, read_zones
from geoforest.io._vectors import source_name
from geoforest.landscape._speeds import Speeds, classify, load_speeds
from geoforest.landscape._surface import (
    BYTES_PER_CELL,
    Lines,
)
from geoforest.landscape._travel_job import TravelJob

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
    base = rasters.get("friction") or rasters.get("landcover")
    grid = base and faults.attempt(_travel_grid, base, options.resolution_m)
    crs = grid or WGS84
    facilities = faults.attempt(
        read_points,
        options.facilities,
        "facilities",
        "facility_id",
        where=options.where,
        **options.reading("facilities"),
    )
    villages = barriers = border = zones = None
    if options.villages is not None:
        villages = faults.attempt(
            read_points, options.villages, "villages", "village_id", **options.reading("villages")
        )
    lines = {
        label: faults.attempt(_read_lines, options, label, crs, speeds)
        for label in ("roads", "rivers")
        if getattr(options, label) is not None
    }
    if options.barriers is not None:
        barriers = faults.attempt(_read_barriers, options, crs)
    if options.border is not None:
        reading = options.reading("border")
        border = faults.attempt(
            read_border, options.border, crs, [facilities, villages], where=options.border_where, **reading
        )
    if options.zones is not None:
        zones = faults.attempt(read_zones, options.zones, crs, **options.reading("zones"))
    if base and grid:
        for points in (facilities, villages):
            if points is not None:
                faults.attempt(points.require_on, grid, base.name)
        shapes = {label: each.parts for label, each in lines.items() if each} | {"barriers": barriers, "border": border}
        for label, parts in shapes.items():
            if parts is not None and not shapely.intersects(parts, shapely.box(*grid.bounds)).any():
                faults.add(
                    f"{source_name(getattr(options, label), label)}: lies wholly outside {base.name} "
                    f"({grid.describe_extent()}). Check its CRS, and that longitude and latitude are not swapped."
                )
    faults.stop_if_any()
    assert grid
    if "rivers" in lines and barriers is not None:
        boats = lines["rivers"].parts[lines["rivers"].kmh > 0]
        if len(shapely.STRtree(barriers).query(boats, "covered_by")[0]):
            warn(
                f"{source_name(options.rivers, 'rivers')}: some of these rivers are barriers too, so no boat travels "
                "on them."
            )
    return TravelJob(options, grid, rasters, speeds, facilities, villages, lines, barriers, border, zones)


def _open(source: Any, name: str, speeds: Speeds | None) -> Raster:
    if name != "landcover":
        return open_product(source, name, _PRODUCTS[name])
    missing = [code for code, factor in speeds.factors.items() if np.isnan(factor)] if speeds else []
    return open_raster(source, name, also_nodata=missing)


def _travel_grid(base: Raster, resolution_m: float | None) -> Grid:
    grid = base.grid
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


def _read_lines(options: TravelOptions, label: str, crs: Grid | pyproj.CRS, speeds: Speeds | None) -> Lines:
    """Without speeds, whose own faults are reported, the file is still read for any of its own."""
    shapes = read_shapes(getattr(options, label), label, ["line"], crs, **options.reading(label))
    return Lines(shapes.parts, *(classify(shapes, label, speeds) if speeds else np.zeros((2, len(shapes.parts)))))


def _read_barriers(options: TravelOptions, crs: Grid | pyproj.CRS) -> np.ndarray:
    where = options.barriers_where
    if where is None and is_path(options.barriers) and ".pbf" in str(options.barriers).lower():
        raise InputError(
            f"{options.barriers}: holds every kind of line, roads included. Say which are barriers, as in "
            "--barriers-where waterway=river."
        )
    return read_shapes(
        options.barriers, "barriers", ["line", "polygon"], crs, where=where, **options.reading("barriers")
    ).parts
