"""How many people are how far from care."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
import shapely

from geoforest._core.errors import InputError, warn
from geoforest._core.grid import Grid
from geoforest.io.rasters.products import as_people
from geoforest.io.rasters.raster import Raster
from geoforest.io.vectors.shapes import Zones
from geoforest.landscape._travel.barriers import Barriers

_POINTS_AT_ONCE = 1_000_000
_MOST_SPLITS = 32
_DOUBTFUL_CLOSED_SHARE = 0.01


def count_people(
    population: Raster,
    *,
    grid: Grid,
    hours: np.ndarray,
    nearest: np.ndarray,
    is_open: np.ndarray,
    barriers: Barriers | None,
    minutes: Sequence[float],
    facility_ids: np.ndarray,
    zones: Zones | None,
) -> pd.DataFrame:
    """One row for everyone, one for each facility's catchment, and one for each zone."""
    limits = np.array(minutes, float)
    # Each person is in one class: a band of time, later than all, open but not reached, closed, or off the grid.
    later, stranded, closed, off_grid = range(len(limits), len(limits) + 4)
    n_classes = off_grid + 1
    by_facility = np.zeros((len(facility_ids) + 1) * n_classes)
    by_zone = np.zeros((0 if zones is None else len(zones.ids), n_classes))
    if zones is not None:
        shapely.prepare(zones.polygons)
    for lon, lat, people in _people(population, grid):
        inside = grid.holds(lon, lat)
        rows, columns = grid.locate(lon[inside], lat[inside])
        cell = _cells(np.column_stack([columns, rows]), is_open, barriers)
        band = np.searchsorted(limits / 60, hours[cell])
        why_unreached = np.where(is_open[cell], stranded, closed)
        classes = np.full(len(people), off_grid)
        classes[inside] = np.where(np.isnan(hours[cell]), why_unreached, band)
        facility = np.zeros(len(people), int)
        facility[inside] = nearest[cell]
        by_facility += np.bincount(facility * n_classes + classes, people, len(by_facility))
        if zones is not None:
            for zone, held in enumerate(_in_each_zone(lon, lat, zones, grid)):
                by_zone[zone] += np.bincount(classes[held], people[held], n_classes)

    catchments = by_facility.reshape(-1, n_classes)
    counts = np.vstack([catchments.sum(axis=0), catchments[1:], by_zone])
    if not counts[0, :off_grid].any():
        raise InputError(
            f"{population.name} ({population.grid.describe_extent()}) has no people on the travel grid "
            f"({grid.describe_extent()}). Use a population raster that covers it."
        )
    if (share := counts[0, closed] / counts[0].sum()) > _DOUBTFUL_CLOSED_SHARE:
        warn(f"{population.name}: {share:.1%} of its people live on closed cells and count as unreached.")
    within = np.cumsum(counts, axis=1)
    return pd.DataFrame(
        {
            "level": ["all"] + ["facility"] * len(facility_ids) + ["zone"] * len(by_zone),
            "id": pd.array(["all", *facility_ids, *(() if zones is None else zones.ids)], dtype="str"),
            "people": within[:, -1],
            **{f"within_{limit:g}_min": within[:, band] for band, limit in enumerate(limits)},
            "reached": within[:, later],
            "unreached": counts[:, stranded] + counts[:, closed],
            "off_grid": counts[:, off_grid],
            "on_closed_cells": counts[:, closed],
        }
    )


def _in_each_zone(lon: np.ndarray, lat: np.ndarray, zones: Zones, grid: Grid) -> Iterator[np.ndarray]:
    """For each zone, the positions of the points in it."""
    x, y = grid.project(lon, lat)
    # A tiny shift gives a point on a shared edge to one of the two zones.
    x = x + grid.cell_width * 1e-6
    y = y - grid.cell_height * 2e-6
    for polygon in zones.polygons:
        west, south, east, north = polygon.bounds
        near = np.flatnonzero((x >= west) & (x <= east) & (y >= south) & (y <= north))
        yield near[shapely.contains_xy(polygon, x[near], y[near])]


def _cells(xy: np.ndarray, is_open: np.ndarray, barriers: Barriers | None) -> tuple[np.ndarray, np.ndarray]:
    """People on the bank within a barrier's cell count in the next cell on their side: many live by a river."""
    column, row = xy.astype(int).T
    if barriers is not None:
        on_bank = np.flatnonzero(barriers.blocked[row, column])
        on_bank = on_bank[~barriers.wet(xy[on_bank])]
        beside = barriers.next_open(xy[on_bank], is_open)
        moved = on_bank[beside >= 0]
        row[moved], column[moved] = np.divmod(beside[beside >= 0], is_open.shape[1])
    return row, column


def _people(population: Raster, grid: Grid) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Everyone once, at pixel centres. A pixel larger than the travel cells is split evenly among points within it."""
    cells_per_pixel = _middle_cell_m(population.grid) / _middle_cell_m(grid)
    across, down = np.clip(np.rint(cells_per_pixel), 1, _MOST_SPLITS).astype(int)
    shift_down, shift_across = (np.indices((down, across)).reshape(2, -1) + 0.5) / [[down], [across]]
    step = max(1, _POINTS_AT_ONCE // len(shift_down))
    for window in population.blocks():
        values, valid = population.read(window)
        as_people(population)(values[valid])
        rows, columns = np.nonzero(valid & (values > 0))
        for first in range(0, len(rows), step):
            row = rows[first : first + step]
            column = columns[first : first + step]
            lon, lat = population.grid.lonlat(
                window.row + row[:, None] + shift_down, window.column + column[:, None] + shift_across
            )
            people_per_point = values[row, column].astype(float) / len(shift_down)
            yield lon.ravel(), lat.ravel(), np.repeat(people_per_point, len(shift_down))


def _middle_cell_m(grid: Grid) -> np.ndarray:
    return np.array(grid.cell_size_m(grid.height / 2, grid.width / 2))
