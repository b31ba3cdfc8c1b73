"""From cleaned tracks to the result of `gps ud`."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geoforest._core.crs import WGS84
from geoforest._core.errors import InputError, some, warn
from geoforest._core.grid import Grid
from geoforest._core.parallel import Progress, silent
from geoforest.io.results.cache import Arrays
from geoforest.io.times.zones import HOUR_S
from geoforest.mobility._tracks.inputs import GpsInputs
from geoforest.mobility._tracks.tasks import for_each_logger
from geoforest.mobility._tracks.tracks import Track
from geoforest.mobility._trips.results import UtilisationResult, surface_files
from geoforest.mobility._utilisation.bridges import bridge_surface
from geoforest.mobility._utilisation.contours import contours_of
from geoforest.mobility._utilisation.diffusion import Diffusion
from geoforest.mobility._utilisation.options import UseOptions
from geoforest.mobility._utilisation.surfaces import TiledSurface

_CONTOURS_PCT = (50, 95)


def run_utilisation(inputs: GpsInputs, workers: int | None = None, progress: Progress = silent) -> UtilisationResult:
    options = inputs.options
    like = inputs.like
    work = [(tracks, each, like) for tracks, each in zip(inputs.loggers, inputs.diffusions, strict=True)]
    found = for_each_logger("surfaces", _surface_of, work, options, workers, progress, n_fixes=len(inputs.fixes))
    surfaces = {}
    rows = []
    contours = []
    stepless = []
    for arrays, tracks, diffusion in zip(found, inputs.loggers, inputs.diffusions, strict=True):
        logger_id = tracks[0].deployment.logger_id
        if not arrays:
            stepless.append(logger_id)
            continue
        surface = TiledSurface.of(arrays, like.crs if like else tracks[0].crs)
        surfaces[logger_id] = surface
        contours += [
            (logger_id, level, shapely.from_wkb(arrays[f"outline_{level}"].tobytes()), arrays[f"ha_{level}"].item())
            for level in _CONTOURS_PCT
        ]
        hours = sum(track.observed_s.sum() for track in tracks) / HOUR_S
        rows.append(
            {
                "logger_id": logger_id,
                "hours": round(hours, 4),
                "diffusion_m2_s": diffusion.m2_s,
                "triples": diffusion.triples,
                "diffusion_source": diffusion.source,
                "share_on_grid": round(surface.tiles.sum(), 6),
                "vehicle_diffusion_m2_s": diffusion.vehicle_m2_s,
            }
        )
    advice = f"no two fixes within {options.max_gap_s:g} s, and so no surface. Raise --max-gap-s if that is usual."
    if not surfaces:
        raise InputError(f"The loggers {some(stepless)} have {advice}")
    if stepless:
        warn(f"The loggers {some(stepless)} have {advice}")
    table = pd.DataFrame(rows)
    table.insert(1, "file", surface_files(list(surfaces)))
    if len(cut := table[table["share_on_grid"] < 0.999]):
        shares = some(f"{row.logger_id} ({row.share_on_grid:.1%})" for row in cut.itertuples())
        warn(f"{options.like}: holds only part of the surfaces of {shares}, which therefore sum to less than 1.")
    outlines = pd.DataFrame(contours, columns=["logger_id", "level_pct", "geometry", "area_ha"]).round({"area_ha": 3})
    return UtilisationResult(
        fixes=inputs.fixes,
        rejected=inputs.data.rejected,
        files=inputs.data.files,
        identities=inputs.data.identities,
        notes=inputs.data.notes,
        loggers=table,
        contours=gpd.GeoDataFrame(outlines, crs=WGS84),
        _surfaces=surfaces,
    )


def _surface_of(tracks: list[Track], diffusion: Diffusion, like: Grid | None, options: UseOptions) -> Arrays:
    """With its contours. Empty if the logger has no step."""
    if (surface := bridge_surface(tracks, diffusion, options, like)) is None:
        return {}
    arrays = surface.arrays()
    contours = contours_of(surface, [level / 100 for level in _CONTOURS_PCT])
    for level, (outline, area_ha) in zip(_CONTOURS_PCT, contours, strict=True):
        arrays |= {
            f"outline_{level}": np.frombuffer(shapely.to_wkb(outline), np.uint8),
            f"ha_{level}": np.array(area_ha),
        }
    return arrays
