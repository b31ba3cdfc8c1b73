"""Where everybody's nights are spent, pooled on one grid."""

import numpy as np
import pyproj

from geoforest._core.crs import WGS84, local_crs, transform
from geoforest._core.errors import InputError, warn
from geoforest._core.grid import Grid
from geoforest.io.results.cache import Arrays
from geoforest.io.times.zones import HOUR_S
from geoforest.mobility._tracks.clock import part_within
from geoforest.mobility._tracks.tasks import for_each_logger, numbered, part_of
from geoforest.mobility._tracks.tracks import Track
from geoforest.mobility._trips.journeys import Journeys
from geoforest.mobility._trips.options import TripOptions
from geoforest.mobility._utilisation.bridge_kernels import REACH
from geoforest.mobility._utilisation.bridges import draw, grid_around, normals_of, widest_blur_m
from geoforest.mobility._utilisation.diffusion import Diffusion
from geoforest.mobility._utilisation.surfaces import SurfaceSum, TiledSurface

_WIDEST_KM = 2000  # beyond this no one plane is true enough


def pooled_nights(
    work: list[tuple[Journeys, Diffusion]], like: Grid | None, options: TripOptions, workers: int | None
) -> dict[str, TiledSurface]:
    """Person-hours per cell: `nights` for all night time, and `nights_outdoors` for that outside villages."""
    if not work or (grid := like or _shared_grid(work, options)) is None:
        return {}
    tasks = [(each.track, each.stays.clock_s, each.outdoor_s, own, like, grid.crs) for each, own in work]
    sums = {"nights": SurfaceSum(grid), "nights_outdoors": SurfaceSum(grid)}
    n_fixes = sum(len(each.track.rows) for each, _ in work)
    try:
        for found in for_each_logger("nights", _nights_of, tasks, options, workers, n_fixes=n_fixes):
            for number, total in enumerate(sums.values()):
                if arrays := part_of(found, number):
                    total.add(TiledSurface.of(arrays, grid.crs))
    except InputError as error:
        warn(f"The nights are not pooled. {error}")
        return {}
    return {name: total.total() for name, total in sums.items()}


def _nights_of(
    track: Track,
    clock_s: np.ndarray,
    outdoor_s: np.ndarray,
    diffusion: Diffusion,
    like: Grid | None,
    crs: pyproj.CRS,
    options: TripOptions,
) -> Arrays:
    """One track's surfaces of all nights and of nights outdoors.

    They are on a grid around this track alone, because the shared one grows when a logger is added.
    """
    normals = normals_of([track], diffusion, options)
    step = normals.step
    night_h = part_within(clock_s, step, normals.fraction, normals.seconds, options.night_hours) / HOUR_S
    outdoor_share = outdoor_s[step] / track.observed_s[step]
    reach_m = REACH * normals.deviation_m.max(initial=0)
    grid = like or grid_around(crs, _positions(track, crs), reach_m, options.cell_m)
    surfaces = []
    for hours in (night_h, night_h * outdoor_share):
        part = normals.weighed(hours)
        surfaces.append(draw(part, track, grid, options, own_grid=like is None).arrays() if len(part.step) else {})
    return numbered(surfaces)


def _positions(track: Track, crs: pyproj.CRS) -> np.ndarray:
    return track.xy if track.crs == crs else np.column_stack(transform(track.lon, track.lat, WGS84, crs))


def _corners(xy: np.ndarray) -> np.ndarray:
    """Of the box around some points."""
    return np.array([(values.min(), values.max()) for values in xy.T]).T


def _shared_grid(work: list[tuple[Journeys, Diffusion]], options: TripOptions) -> Grid | None:
    lon = np.concatenate([journeys.track.lon for journeys, _ in work])
    lat = np.concatenate([journeys.track.lat for journeys, _ in work])
    crs = local_crs(lon, lat)
    xy = np.concatenate([_corners(_positions(each.track, crs)) for each, _ in work])
    across_km = np.ptp(xy, axis=0).max() / 1000
    if np.isnan(across_km) or across_km > _WIDEST_KM:
        warn(f"The tracks spread over {across_km:,.0f} km, so their nights are not pooled. Run each area on its own.")
        return None
    blur_m = max(widest_blur_m(journeys.track, diffusion, options) for journeys, diffusion in work)
    return grid_around(crs, xy, REACH * blur_m, options.cell_m)
