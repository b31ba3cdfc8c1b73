"""From a cost surface and facilities to travel times, catchments and counts of people."""

import numpy as np

from geoforest._core.parallel import Progress, silent
from geoforest.landscape._travel.access import count_people
from geoforest.landscape._travel.dijkstra import solve
from geoforest.landscape._travel.doubts import doubt_times
from geoforest.landscape._travel.inputs import Sites
from geoforest.landscape._travel.options import JourneyOptions
from geoforest.landscape._travel.placing import facility_table, place, village_table
from geoforest.landscape._travel.result import Trail, TravelResult
from geoforest.landscape._travel.seam import check_seam
from geoforest.landscape._travel.surface import CostSurface, checked_terrain, links_of

_LONGEST_HOURS = 1e38  # the most that the raster can hold, which a step up a cliff may pass
_PARTS_OF_THE_WORK = 3


def find_journeys(
    surface: CostSurface, sites: Sites, options: JourneyOptions, progress: Progress = silent, workers: int | None = None
) -> TravelResult:
    """Search the surface from the facilities. If the caller keeps no hold on it, its memory is freed on the way."""
    setting = surface._setting
    terrain = checked_terrain(surface)
    is_open = terrain.is_open
    links = links_of(setting, terrain, options.max_move_m)
    progress(1, _PARTS_OF_THE_WORK)

    sources = place(sites.facilities, setting, is_open, options.max_move_m)
    facilities = facility_table(sources, options.max_move_m)
    homes = None if sites.villages is None else place(sites.villages, setting, is_open, options.max_move_m)
    exact_hours, nearest, came_by = solve(
        elevation=terrain.elevation,
        factor=terrain.factor,
        line_kmh=terrain.line_kmh,
        is_open=is_open,
        run_m=np.ascontiguousarray(setting.run_m[:, : options.neighbours]),
        links=tuple(links),
        sources=sources.cells,
        towards=options.direction == "to",
    )
    del surface, terrain
    is_taken = exact_hours.flat[links.start] + links.hours == exact_hours.flat[links.end]
    linked_from = dict(zip(links.end[is_taken].tolist(), links.start[is_taken].tolist(), strict=True))
    progress(2, _PARTS_OF_THE_WORK)

    is_beyond = exact_hours > (options.max_hours or _LONGEST_HOURS)
    nearest[is_beyond] = 0
    villages = None if homes is None else village_table(homes, exact_hours, nearest, sites.facilities.ids)
    check_seam(exact_hours, setting.grid, sites.villages, villages, options.max_hours)
    exact_hours[is_beyond] = np.nan
    hours = exact_hours.astype(np.float32)
    del exact_hours, is_beyond
    doubt_times(hours, villages, (sites.villages or sites.facilities).name)

    people = None
    if sites.population is not None:
        people = count_people(
            sites.population,
            grid=setting.grid,
            hours=hours,
            nearest=nearest,
            is_open=is_open,
            barriers=setting.barriers,
            minutes=options.limits_min(),
            facility_ids=sites.facilities.ids,
            zones=sites.zones,
        )
    progress(3, _PARTS_OF_THE_WORK)
    return TravelResult(
        hours=hours,
        catchments=nearest,
        facilities=facilities,
        villages=villages,
        people=people,
        _grid=setting.grid,
        _trail=Trail(came_by, linked_from),
        _village_cells=None if homes is None else homes.cells,
        _options=options,
        _workers=workers,
    )
