"""Where everybody's nights are spent, pooled on one grid."""

import numpy as np

from geoforest._errors import InputError, warn
from geoforest._options import TripOptions
from geoforest._parallel import in_order, silent
from geoforest.io._crs import WGS84, local_crs, transform
from geoforest.io._grid import Grid
from geoforest.io._zones import HOUR_S
from geoforest.mobility._bridge_kernels import REACH
from geoforest.mobility._bridges import Diffusion, draw, grid_around, normals_of
from geoforest.mobility._clock import part_within
from geoforest.mobility._journeys import Journeys
from geoforest.mobility._surfaces import SurfaceSum, TiledSurface

_WIDEST_KM = 2000  # beyond this no one plane is true enough


def pooled_nights(
    work: list[tuple[Journeys, Diffusion]], like: Grid | None, options: TripOptions, workers: int | None
) -> dict[str, TiledSurface]:
    """Person-hours per cell: `nights` for all night time, and `nights_outdoors` for that outside villages."""
    if not work or (grid := like or _shared_grid(work, options)) is None:
        return {}

    def surfaces(each: tuple[Journeys, Diffusion]) -> list[TiledSurface | None]:
        journeys, track = each[0], each[0].track
        normals = normals_of([track], each[1].m2_s, options)
        step, clock_s = normals.step, journeys.stays.clock_s
        hours = part_within(clock_s, step, normals.fraction, normals.seconds, options.night_hours) / HOUR_S
        weighed = (normals.weighed(hours * share) for share in (1, journeys.outdoor_s[step] / track.observed_s[step]))
        return [draw(part, track, grid, options, like is None) if len(part.step) else None for part in weighed]

    sums = {"nights": SurfaceSum(grid), "nights_outdoors": SurfaceSum(grid)}
    try:
        for found in in_order(surfaces, work, workers, silent):
            for total, surface in zip(sums.values(), found, strict=True):
                if surface is not None:
                    total.add(surface)
    except InputError as error:
        warn(f"The nights are not pooled. {error}")
        return {}
    return {name: total.total() for name, total in sums.items()}


def _shared_grid(work: list[tuple[Journeys, Diffusion]], options: TripOptions) -> Grid | None:
    lon, lat = (np.concatenate([getattr(journeys.track, name) for journeys, _ in work]) for name in ("lon", "lat"))
    crs = local_crs(lon, lat)
    xy = np.concatenate(
        [
            each.track.xy
            if each.track.crs == crs
            else np.column_stack(transform(each.track.lon, each.track.lat, WGS84, crs))
            for each, _ in work
        ]
    )
    if not (across_km := np.ptp(xy, axis=0).max() / 1000) <= _WIDEST_KM:
        warn(f"The tracks spread over {across_km:,.0f} km, so their nights are not pooled. Run each area on its own.")
        return None
    spread = max(diffusion.m2_s * journeys.track.observed_s.max(initial=0) / 2 for journeys, diffusion in work)
    return grid_around(crs, xy, REACH * np.sqrt(options.smoothing_m**2 + spread), options.cell_m)
