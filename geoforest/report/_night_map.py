"""The map of nights outside villages, in cells that enough people share."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from geoforest._core.errors import TooLittleDataError
from geoforest._core.facts import FEWEST_PEOPLE
from geoforest._core.grid import Grid
from geoforest._core.public import public
from geoforest.io.rasters.overview import read_overview
from geoforest.report._results import Folder, Results, open_results

if TYPE_CHECKING:
    from matplotlib.axes import Axes

NIGHT_CELL_M = 500
_WIDENINGS = (1, 2, 4, 8, 16)
_ENOUGH_SHOWN = 0.5
_LEAST_HOURS = 1


@public()
def plot_night_map(results: Folder, ax: "Axes | None" = None, *, min_people: int = FEWEST_PEOPLE) -> "Axes":
    """Map everybody's night hours outside villages.

    The cells are 500 m wide, or up to 8 km where that is needed to show half of the hours. No home is in the map.

    Parameters
    ----------
    results
        The folder that a study or one command wrote.
    ax
        The axes to draw on; a new figure if not given.
    min_people
        Show a cell only if this many people each spent an hour of the night in it. With 1 the map shows every camp,
        and is confidential.

    Returns
    -------
    Axes
        The axes that were drawn on.

    Examples
    --------
    After `geoforest demo demo-study`:

    >>> from geoforest.report import plot_night_map
    >>> ax = plot_night_map("demo-study/results")  # doctest: +SKIP
    >>> ax.figure.savefig("figure.png")  # doctest: +SKIP
    """
    from geoforest.report._atlas import map_raster

    results = open_results(results)
    path = results.path("gps", "nights_outdoors.tif")
    if path is None:
        raise TooLittleDataError("These results have no nights outdoors. Run [gps] with villages or tree cover.")
    hours, grid = read_overview(path, summed_to_m=NIGHT_CELL_M)
    if not (hours >= _LEAST_HOURS).any():
        raise TooLittleDataError("Nobody spent an hour of the night outside a village.")
    all_hours = hours.sum()
    if min_people > 1:
        hours, grid = _shared_cells(hours, grid, _night_fixes(results), min_people)
    if not (hours >= _LEAST_HOURS).any():
        raise TooLittleDataError(f"No cell holds the nights of {min_people} people. Lower min_people to draw them.")
    shown = np.where(hours >= _LEAST_HOURS, hours, np.nan)
    villages = results.table("travel", "village_travel")
    marks = {"village": (villages["lon"], villages["lat"])} if len(villages) else {}
    label = "Night time outside villages (person-hours a cell)"
    ax = map_raster(shown, grid, label, "plasma_r", marks, ax, sparse=True)
    if min_people > 1:
        share = hours.sum() / all_hours
        ax.set_xlabel(f"These cells hold {share:.0%} of the hours. Others have fewer than {min_people} people.")
    return ax


def _night_fixes(results: Results) -> pd.DataFrame:
    """The participants' fixes at night outside villages, with their `night_hours`."""
    from geoforest.mobility._masking.masking import with_hours

    fixes = results.table("gps", "fixes")
    if not len(fixes):
        raise TooLittleDataError("These results have no fixes.csv, which says whose the nights are. Run [gps] again.")
    options = results.options("gps")
    fixes = with_hours(fixes[fixes["dropped"].isna()], options)
    is_navigator = fixes[["logger_id", "person_id"]].isin(options.get("navigators", [])).any(axis=1)
    return fixes[(fixes["night_hours"] > 0) & (fixes["terrain"] != "village") & ~is_navigator]


def _shared_cells(hours: np.ndarray, grid: Grid, fixes: pd.DataFrame, min_people: int) -> tuple[np.ndarray, Grid]:
    """The hours, with 0 where too few people spent them, on the finest grid that keeps enough of them."""
    fixes = fixes[grid.holds(fixes["lon"].to_numpy(), fixes["lat"].to_numpy())]
    rows, columns = grid.locate(fixes["lon"].to_numpy(), fixes["lat"].to_numpy())
    fixes = fixes.assign(row=rows.astype(int), column=columns.astype(int))
    best_hours = np.zeros(grid.shape)
    best_grid = grid
    for factor in _WIDENINGS:
        coarse = grid.coarsened(factor, factor)
        totals = np.zeros(coarse.shape)
        np.add.at(totals, tuple(np.indices(hours.shape) // factor), hours)
        shown = np.where(_sleepers(fixes, factor, coarse) >= min_people, totals, 0)
        if shown.sum() > best_hours.sum() + _LEAST_HOURS:
            best_hours = shown
            best_grid = coarse
        if best_hours.sum() >= _ENOUGH_SHOWN * hours.sum():
            break
    return best_hours, best_grid


def _sleepers(fixes: pd.DataFrame, factor: int, coarse: Grid) -> np.ndarray:
    """How many people spent an hour of the night in each cell of a grid that is `factor` times as coarse."""
    cells = [fixes["row"] // factor, fixes["column"] // factor]
    hours_of_each = fixes.groupby([*cells, "person_id"])["night_hours"].sum()
    stays = hours_of_each[hours_of_each >= _LEAST_HOURS].reset_index()
    people = np.zeros(coarse.shape, int)
    np.add.at(people, (stays["row"], stays["column"]), 1)
    return people
