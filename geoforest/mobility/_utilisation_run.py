"""From cleaned tracks to the result of `gps ud`."""

import geopandas as gpd
import pandas as pd

from geoforest._errors import InputError, some, warn
from geoforest._parallel import Progress, in_order, silent
from geoforest.io._crs import WGS84
from geoforest.io._zones import HOUR_S
from geoforest.mobility._bridges import bridge_surface
from geoforest.mobility._inputs import GpsInputs
from geoforest.mobility._results import UtilisationResult, surface_files
from geoforest.mobility._surfaces import TiledSurface

_CONTOURS_PCT = (50, 95)


def run_utilisation(inputs: GpsInputs, workers: int | None = None, progress: Progress = silent) -> UtilisationResult:
    options, work = inputs.options, list(zip(inputs.loggers, inputs.diffusions, strict=True))
    found = in_order(lambda each: bridge_surface(each[0], each[1].m2_s, options, inputs.like), work, workers, progress)
    surfaces, rows, stepless = {}, [], []
    for surface, (tracks, diffusion) in zip(found, work, strict=True):
        logger_id = tracks[0].deployment.logger_id
        if surface is None:
            stepless.append(logger_id)
            continue
        surfaces[logger_id] = surface
        hours = sum(track.observed_s.sum() for track in tracks) / HOUR_S
        rows.append((logger_id, round(hours, 4), *diffusion, round(surface.tiles.sum(), 6)))
    advice = f"no two fixes within {options.max_gap_s:g} s, and so no surface. Raise --max-gap-s if that is usual."
    if not surfaces:
        raise InputError(f"The loggers {some(stepless)} have {advice}")
    if stepless:
        warn(f"The loggers {some(stepless)} have {advice}")
    table = pd.DataFrame(
        rows, columns=["logger_id", "hours", "diffusion_m2_s", "triples", "diffusion_source", "share_on_grid"]
    )
    table.insert(1, "file", surface_files(list(surfaces)))
    if len(cut := table[table["share_on_grid"] < 0.999]):
        shares = some(f"{row.logger_id} ({row.share_on_grid:.1%})" for row in cut.itertuples())
        warn(f"{options.like}: holds only part of the surfaces of {shares}, which therefore sum to less than 1.")
    return UtilisationResult(
        inputs.fixes, inputs.data.rejected, inputs.data.files, table, surfaces, contours=_contours(surfaces)
    )


def _contours(surfaces: dict[str, TiledSurface]) -> gpd.GeoDataFrame:
    rows = [
        (logger_id, level, *surface.contour(level / 100))
        for logger_id, surface in surfaces.items()
        for level in _CONTOURS_PCT
    ]
    table = pd.DataFrame(rows, columns=["logger_id", "level_pct", "geometry", "area_ha"]).round({"area_ha": 3})
    return gpd.GeoDataFrame(table, crs=WGS84)
