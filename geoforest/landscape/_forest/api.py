"""Forest loss and cover from Hansen's layers: the public functions."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from geoforest._core.options import Source, validated
from geoforest.io.results.folder import staged, written_files
from geoforest.landscape._forest.job import ForestJob, prepare_forest
from geoforest.landscape._forest.options import ForestOptions

Years = Iterable[int] | int | str


def _job(given: Mapping[str, Any], more: Mapping[str, Any]) -> ForestJob:
    return prepare_forest(validated(ForestOptions, {**more, **given}))


def forest_metrics(
    villages: Source,
    *,
    treecover: Source,
    lossyear: Source,
    years: Years,
    radii_km: Iterable[float] | float = ForestOptions.radii_km,
    lags: Years = ForestOptions.lags,
    min_cover: Iterable[float] | float = ForestOptions.min_cover,
    workers: int | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Forest loss and cover around every village, for each year, radius, lag and cover threshold.

    Parameters
    ----------
    villages
        A vector file, a table with coordinates, or a (Geo)DataFrame.
    treecover, lossyear
        Hansen's layers: each a file, a folder, a glob or an open rasterio dataset.
    years
        The years to report, such as `range(2013, 2017)` or `"2013-2016"`.
    radii_km
        1 km is the village's own surroundings; 10 and 30 km are the range of its forest-goers.
    lags
        `loss_pct` for year Y and lag k covers the years Y-k to Y-1. `cover_pct` is for 1 January of Y-k.
    min_cover
        Count only loss where cover in 2000 is above this. `loss_cover_quartiles` helps to choose it.
    options
        Any other key of a study file's [forest] section, such as `last_year`, `datamask` or `columns`.

    Returns
    -------
    One row for each village_id, year, radius_km, metric, lag_years and min_cover, with its value and coverage.
    """
    given = {"villages": villages, "treecover": treecover, "lossyear": lossyear, "years": years}
    return _job(given | {"radii_km": radii_km, "lags": lags, "min_cover": min_cover}, options).by_village(workers)


def forest_by_zone(
    zones: Source, *, treecover: Source, lossyear: Source, years: Years, workers: int | None = None, **options: Any
) -> pd.DataFrame:
    """As `forest_metrics`, for polygons such as districts or catchments, with `hectares` from true pixel areas."""
    return _job({"zones": zones, "treecover": treecover, "lossyear": lossyear, "years": years}, options).by_zone(
        workers
    )


def loss_cover_quartiles(
    villages: Source, *, treecover: Source, lossyear: Source, year: int, workers: int | None = None, **options: Any
) -> pd.DataFrame:
    """Quartiles of cover in 2000 among the pixels lost before `year` within each of `radii_km` of any village.

    The dissertation's thresholds, 68 and 87, are the lower and upper quartiles at 10 km.
    """
    given = {"villages": villages, "treecover": treecover, "lossyear": lossyear, "years": year}
    return _job(given, options).quartiles(workers)


def forest_maps(
    folder: str | os.PathLike[str],
    *,
    treecover: Source,
    lossyear: Source,
    years: Years,
    workers: int | None = None,
    **options: Any,
) -> list[Path]:
    """Write GeoTIFFs of each year's cover, and of cover and loss within `map_radius_km` of every cell.

    They are files because a country's do not fit in memory. `border` limits them to its bounding box; `map_lag`
    and `map_cell_m` set the years of loss and the cell size. Returns the files' paths.
    """
    years = years if isinstance(years, int | str) else tuple(years)
    job = _job({"treecover": treecover, "lossyear": lossyear, "years": years, "map_years": years}, options)
    with staged(folder) as draft:
        job.write_maps(draft, workers)
        return [Path(folder) / name for name in written_files(draft)]
