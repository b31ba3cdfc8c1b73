"""Travel on a grid that goes right round the world. The search cannot step from its last column to its first."""

from dataclasses import replace

import numpy as np
import pandas as pd

from geoforest._core.crs import central_meridian
from geoforest._core.errors import InputError, some, warn
from geoforest._core.grid import Grid
from geoforest.io.vectors.points import Points

_NEAR_DEG = 30


def opened_away_from(places: list[Points], grid: Grid, name: str) -> Grid:
    """The grid, or if its ends meet near the places, the same cells starting half a world further on."""
    if grid.world_columns is None:
        refuse_cut(places, grid, name)
        return grid
    if not _goes_round(grid):
        return grid
    from_ends = np.abs(_east_of(_seam_lon(grid), _longitudes_on(grid, places)))
    nearest = from_ends.min(initial=180)
    if nearest >= min(_NEAR_DEG, 180 - from_ends.max(initial=0)):
        return grid
    half = grid.world_columns // 2 * grid.cell_width
    starts_at_zero = grid.west > -half / 2
    return replace(grid, west=grid.west - half if starts_at_zero else grid.west + half, width=grid.world_columns)


def check_seam(
    hours: np.ndarray, grid: Grid, villages: Points | None, times: pd.DataFrame | None, cap: float | None
) -> None:
    """Times up to the earliest arrival at either end of the grid are exact. Later ones may miss a shorter way."""
    if not _goes_round(grid):
        return
    exact_until = hours[:, [0, -1]].min()
    if exact_until >= (np.inf if cap is None else cap):
        return
    seam = _seam_lon(grid)
    fault = f"The grid goes round the world, and no journey can cross its ends at longitude {round(seam)}."
    safe_hours = np.floor(exact_until * 100) / 100
    remedy = f"Clip the rasters to the study area, or give --max-hours {safe_hours:.2f} or less."
    if villages is not None and times is not None:
        is_near = np.abs(_east_of(seam, villages.lon)) < _NEAR_DEG
        doubtful = np.where(
            times["hours"].isna(), is_near & (times["status"] != "off_grid"), times["hours"] > exact_until
        )
        if doubtful.any():
            raise InputError(f"{villages.name}: {some(villages.ids[doubtful])} may need that way. {fault} {remedy}")
    warn(f"{fault} Times over {exact_until:,.1f} hours may be too long. {remedy}")


def _goes_round(grid: Grid) -> bool:
    return grid.world_columns is not None and grid.width >= grid.world_columns - 1


def _seam_lon(grid: Grid) -> float:
    return float(grid.lonlat(grid.height / 2, 0)[0])


def _east_of(meridian: float, lon: np.ndarray) -> np.ndarray:
    return (lon - meridian + 180) % 360 - 180


def _longitudes_on(grid: Grid, places: list[Points]) -> np.ndarray:
    return np.concatenate([[], *(each.lon[grid.holds(each.lon, each.lat)] for each in places)])


def refuse_cut(places: list[Points], grid: Grid, name: str) -> None:
    """A projection such as the sinusoidal puts the two sides of its cut at opposite ends of the map."""
    cut = central_meridian(grid.crs) + 180
    beyond = _east_of(cut, _longitudes_on(grid, places))
    beyond = beyond[np.abs(beyond) < _NEAR_DEG]
    if (beyond < 0).any() and (beyond > 0).any():
        raise InputError(
            f"{name}: its projection is cut open at longitude {180 - (180 - cut) % 360:.0f}, and there are points on "
            "both sides. Reproject it to longitude and latitude, or to a local projection such as UTM."
        )
