"""The synthetic landscape as the rasters, vectors and tables that an analyst would download or be given."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy import ndimage
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import cdist

from geoforest._core.crs import WGS84
from geoforest._core.grid import Grid, Window
from geoforest.demo._world import CENTRE_LAT, CENTRE_LON, TREES, WATER, World, smooth_noise
from geoforest.io.rasters.writing import write_geotiff
from geoforest.io.results.writing import write_csv, write_geojson

_PIXELS_PER_CELL = 4  # Hansen's 0.00025 degree
_CLIMATE_CELLS = 50  # CHIRPS's 0.05 degree
_VILLAGES_PER_FACILITY = 6


def _raster(values: np.ndarray, path: Path, grid: Grid, nodata: float | None, units: str) -> None:
    path.parent.mkdir(exist_ok=True)
    write_geotiff(
        [(grid.window, values)],
        path,
        grid=grid,
        dtype=values.dtype.name,
        nodata=nodata,
        units=units,
        description="Synthetic",
    )


def _vector(path: Path, shapes: Sequence[shapely.Geometry], **columns: list[str]) -> None:
    write_geojson(gpd.GeoDataFrame(columns, geometry=list(shapes), crs=WGS84), path)


def _line(world: World, cells: np.ndarray) -> shapely.LineString:
    return shapely.LineString(np.column_stack(world.lonlat(cells)))


def write_terrain(rng: np.random.Generator, world: World, folder: Path) -> None:
    """Elevation, land cover, a ready-made friction, and each forest layer in two tiles."""
    grid = world.grid
    _raster(world.elevation.astype(np.int16), folder / "elevation.tif", grid, -32768, "m")
    _raster(world.landcover, folder / "landcover.tif", grid, 0, "WorldCover code")
    minutes_per_metre = np.where(world.landcover == TREES, 0.03, 0.012).astype(np.float32)
    _raster(minutes_per_metre, folder / "friction.tif", grid, -9999, "minutes per metre")
    fine = replace(grid, cell_width=grid.cell_width / _PIXELS_PER_CELL, cell_height=grid.cell_height / _PIXELS_PER_CELL)
    layers = {
        "treecover2000": world.cover.round(),
        "lossyear": world.loss,
        "datamask": np.where(world.landcover == WATER, 2, 1),  # Hansen's codes for water and land
    }
    for side, half in zip(("west", "east"), grid.window.split(grid.height, grid.width // 2), strict=True):
        for name, cells in layers.items():
            pixels = cells[half.slices].astype(np.uint8)
            pixels = pixels.repeat(_PIXELS_PER_CELL, axis=0).repeat(_PIXELS_PER_CELL, axis=1)
            if name == "treecover2000":
                pixels += rng.integers(0, 3, pixels.shape, np.uint8) * (pixels > 0)
            tile = fine.part(Window(*(number * _PIXELS_PER_CELL for number in half)))
            _raster(pixels, folder / "forest" / f"synthetic_GFC-2020_{name}_{side}.tif", tile, 255, name)


def write_settlements(rng: np.random.Generator, world: World, folder: Path) -> None:
    """Villages, facilities, districts, the censuses and a population raster."""
    lon, lat = (values.round(6) for values in world.lonlat(world.villages))
    districts = np.char.add(np.where(lat > CENTRE_LAT, "North", "South"), np.where(lon > CENTRE_LON, "-east", "-west"))
    villages = pd.DataFrame({"village_id": world.village_ids, "district": districts, "lon": lon, "lat": lat})
    write_csv(villages, folder / "villages.csv")
    hosts = villages.iloc[np.sort(rng.choice(len(villages), len(villages) // _VILLAGES_PER_FACILITY, replace=False))]
    facilities = hosts.assign(facility_id=hosts["village_id"].str.replace("V", "HC"))
    write_csv(facilities[["facility_id", "lon", "lat"]], folder / "facilities.csv")

    west, south, east, north = world.grid.bounds
    corners = {
        "North-west": (west, north),
        "North-east": (east, north),
        "South-west": (west, south),
        "South-east": (east, south),
    }
    _vector(
        folder / "districts.geojson",
        [shapely.box(CENTRE_LON, CENTRE_LAT, *corner) for corner in corners.values()],
        zone_id=list(corners),
    )

    people = rng.lognormal(6.8, 0.5, len(villages)).round()
    growth = rng.uniform(1, 1.45, len(people))
    earlier = pd.Series((people / growth).round()).astype("Int64").mask(villages.index == 1)
    # As in the dissertation, one village is missing from a census.
    write_csv(villages[["village_id"]].assign(pop_2005=earlier, pop_2015=people.astype(int)), folder / "census.csv")
    density = np.zeros(world.grid.shape, np.float32)
    density[tuple(world.villages.astype(int).T)] = people
    _raster(ndimage.gaussian_filter(density, 2), folder / "population.tif", world.grid, -99999, "people per pixel")


def write_network(rng: np.random.Generator, world: World, folder: Path) -> None:
    """The river, a tributary with boats, a border, and winding roads that join every village."""
    rows = np.arange(0, world.grid.height, 3)
    course = np.column_stack([rows + 0.5, world.river_column[rows]])
    _vector(folder / "river.geojson", [_line(world, course)], waterway=["river"])
    side = world.grid.width
    tributary = np.column_stack([side * 0.5 + 6 * np.sin(rows / 20), rows])[rows > world.river_column.max() + 5]
    _vector(folder / "boat_routes.geojson", [_line(world, tributary)], waterway=["river"])
    country = np.array([(0, 0), (0, side), (side, side), (side, 0.3 * side), (0.7 * side, 0)])
    _vector(folder / "border.geojson", [shapely.Polygon(np.column_stack(world.lonlat(country)))], name=["Inland"])
    neighbours = zip(*minimum_spanning_tree(cdist(world.villages, world.villages)).nonzero(), strict=True)
    roads = [_line(world, _winding(rng, world.villages[one], world.villages[other])) for one, other in neighbours]
    classes = rng.choice(["secondary", "tertiary", "unclassified", "track"], len(roads), p=[0.25, 0.35, 0.25, 0.15])
    _vector(folder / "roads.geojson", roads, highway=classes.tolist())


def _winding(rng: np.random.Generator, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """The cells of a road that sways to either side of the straight line, in three waves."""
    step = end - start
    sideways = np.array([-step[1], step[0]])
    along = np.linspace(0, 1, 25)[:, None]
    sway = sum(np.sin(np.pi * wave * along) * rng.normal(0, 0.07 / wave) for wave in (1, 2, 3))
    return start + along * step + sway * sideways


def write_climate(rng: np.random.Generator, world: World, folder: Path) -> None:
    """Monthly rain, and day and night temperature with gaps for cloud in the wet season."""
    grid = world.grid.coarsened(_CLIMATE_CELLS, _CLIMATE_CELLS)
    height_km = ndimage.uniform_filter(world.elevation, _CLIMATE_CELLS)[::_CLIMATE_CELLS, ::_CLIMATE_CELLS] / 1000
    for month in pd.period_range("2008-01", "2016-12", freq="M"):
        wetness = np.exp(-(((month.month - 7.6) / 2.4) ** 2))
        rain = (5 + 420 * wetness) * rng.lognormal(0, 0.2) * np.exp(0.15 * smooth_noise(rng, grid.shape, 5) + height_km)
        _raster(rain.astype(np.float32), folder / "rain" / f"synthetic_rain_{month}.tif", grid, -9999, "mm")
        for name, mean, swing in (("day", 32, 4), ("night", 22, 2.5)):
            celsius = mean + swing * np.cos((month.month - 4.5) * np.pi / 6) - 6 * height_km + rng.normal(0, 0.6)
            celsius = celsius + 0.4 * smooth_noise(rng, grid.shape, 5)
            celsius[rng.random(grid.shape) < 0.05 * wetness] = np.nan
            path = folder / "temperature" / f"synthetic_{name}_{month}.tif"
            _raster(celsius.astype(np.float32), path, grid, np.nan, "Celsius")
