"""Forest loss and cover from Hansen's layers: the public functions."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from geoforest._core.inputs import CrsInput, RasterInput, VectorInput
from geoforest._core.public import options_from, public
from geoforest.io.results.folder import staged, written_files
from geoforest.landscape._forest.job import ForestJob, prepare_forest
from geoforest.landscape._forest.options import ForestOptions

Years = Iterable[int] | int | str


def _job(arguments: Mapping[str, Any]) -> ForestJob:
    return prepare_forest(options_from(ForestOptions, arguments))


@public(ForestOptions)
def forest_metrics(
    villages: VectorInput,
    *,
    treecover: RasterInput,
    lossyear: RasterInput,
    years: Iterable[int] | int | str,
    radii_km: Iterable[float] | float = ForestOptions.radii_km,
    lags: Iterable[int] | int | str = ForestOptions.lags,
    min_cover: Iterable[float] | float = ForestOptions.min_cover,
    include_current_year: bool = ForestOptions.include_current_year,
    last_year: int | None = None,
    datamask: RasterInput | None = None,
    zones: VectorInput | None = None,
    border: VectorInput | None = None,
    border_where: Mapping[str, Iterable[str] | str] | str | None = None,
    quartiles: bool = ForestOptions.quartiles,
    map_years: Iterable[int] | int | str = ForestOptions.map_years,
    map_radius_km: float = ForestOptions.map_radius_km,
    map_lag: int = ForestOptions.map_lag,
    map_cell_m: float | None = None,
    columns: Mapping[str, str] | str | None = None,
    crs: CrsInput | None = None,
    encoding: str | None = None,
    workers: int | None = None,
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

    Returns
    -------
    One row for each village_id, year, radius_km, metric, lag_years and min_cover, with its value and coverage.
    """
    return _job(locals()).by_village(workers)


@public(ForestOptions)
def forest_by_zone(
    zones: VectorInput,
    *,
    treecover: RasterInput,
    lossyear: RasterInput,
    years: Iterable[int] | int | str,
    villages: VectorInput | None = None,
    radii_km: Iterable[float] | float = ForestOptions.radii_km,
    lags: Iterable[int] | int | str = ForestOptions.lags,
    min_cover: Iterable[float] | float = ForestOptions.min_cover,
    include_current_year: bool = ForestOptions.include_current_year,
    last_year: int | None = None,
    datamask: RasterInput | None = None,
    border: VectorInput | None = None,
    border_where: Mapping[str, Iterable[str] | str] | str | None = None,
    quartiles: bool = ForestOptions.quartiles,
    map_years: Iterable[int] | int | str = ForestOptions.map_years,
    map_radius_km: float = ForestOptions.map_radius_km,
    map_lag: int = ForestOptions.map_lag,
    map_cell_m: float | None = None,
    columns: Mapping[str, str] | str | None = None,
    crs: CrsInput | None = None,
    encoding: str | None = None,
    workers: int | None = None,
) -> pd.DataFrame:
    """As `forest_metrics`, for polygons such as districts or catchments, with `hectares` from true pixel areas."""
    return _job(locals()).by_zone(workers)


@public(ForestOptions)
def loss_cover_quartiles(
    villages: VectorInput,
    *,
    treecover: RasterInput,
    lossyear: RasterInput,
    year: int,
    radii_km: Iterable[float] | float = ForestOptions.radii_km,
    lags: Iterable[int] | int | str = ForestOptions.lags,
    min_cover: Iterable[float] | float = ForestOptions.min_cover,
    include_current_year: bool = ForestOptions.include_current_year,
    last_year: int | None = None,
    datamask: RasterInput | None = None,
    zones: VectorInput | None = None,
    border: VectorInput | None = None,
    border_where: Mapping[str, Iterable[str] | str] | str | None = None,
    quartiles: bool = ForestOptions.quartiles,
    map_years: Iterable[int] | int | str = ForestOptions.map_years,
    map_radius_km: float = ForestOptions.map_radius_km,
    map_lag: int = ForestOptions.map_lag,
    map_cell_m: float | None = None,
    columns: Mapping[str, str] | str | None = None,
    crs: CrsInput | None = None,
    encoding: str | None = None,
    workers: int | None = None,
) -> pd.DataFrame:
    """Quartiles of cover in 2000 among the pixels lost before `year` within each of `radii_km` of any village.

    The dissertation's thresholds, 68 and 87, are the lower and upper quartiles at 10 km.
    """
    return _job(locals() | {"years": year}).quartiles(workers)


@public(ForestOptions)
def forest_maps(
    folder: str | os.PathLike[str],
    *,
    treecover: RasterInput,
    lossyear: RasterInput,
    years: Iterable[int] | int | str,
    villages: VectorInput | None = None,
    radii_km: Iterable[float] | float = ForestOptions.radii_km,
    lags: Iterable[int] | int | str = ForestOptions.lags,
    min_cover: Iterable[float] | float = ForestOptions.min_cover,
    include_current_year: bool = ForestOptions.include_current_year,
    last_year: int | None = None,
    datamask: RasterInput | None = None,
    zones: VectorInput | None = None,
    border: VectorInput | None = None,
    border_where: Mapping[str, Iterable[str] | str] | str | None = None,
    quartiles: bool = ForestOptions.quartiles,
    map_radius_km: float = ForestOptions.map_radius_km,
    map_lag: int = ForestOptions.map_lag,
    map_cell_m: float | None = None,
    columns: Mapping[str, str] | str | None = None,
    crs: CrsInput | None = None,
    encoding: str | None = None,
    workers: int | None = None,
) -> list[Path]:
    """Write GeoTIFFs of each year's cover, and of cover and loss within `map_radius_km` of every cell.

    They are files because a country's do not fit in memory. `border` limits them to its bounding box; `map_lag`
    and `map_cell_m` set the years of loss and the cell size. Returns the files' paths.
    """
    years = years if isinstance(years, int | str) else tuple(years)
    job = _job(locals() | {"map_years": years})
    with staged(folder) as draft:
        job.write_maps(draft, workers)
        return [Path(folder) / name for name in written_files(draft)]
