"""The travel job: its two steps, with all their inputs read and checked first."""

from dataclasses import dataclass

from geoforest._core.errors import Faults
from geoforest._core.parallel import Progress, silent
from geoforest.io.rasters.products import as_people
from geoforest.landscape._travel.building import build_surface
from geoforest.landscape._travel.inputs import Ground, Sites, read_ends, read_ground, read_sites
from geoforest.landscape._travel.journeys import find_journeys
from geoforest.landscape._travel.options import TravelOptions
from geoforest.landscape._travel.placing import facility_table, place
from geoforest.landscape._travel.result import TravelResult
from geoforest.landscape._travel.surface import checked_terrain


@dataclass(frozen=True)
class TravelJob:
    options: TravelOptions
    ground: Ground
    sites: Sites

    def run(self, progress: Progress = silent, workers: int | None = None) -> TravelResult:
        """What `cost_surface` and then `least_cost` do. The surface is not kept, so its memory is freed early."""
        return find_journeys(build_surface(self.ground, workers), self.sites, self.options, progress, workers)

    def check_pixels(self) -> None:
        """Read all that the run will read, for its faults."""
        surface = build_surface(self.ground)
        max_move_m = self.options.max_move_m
        placed = place(self.sites.facilities, surface._setting, checked_terrain(surface).is_open, max_move_m)
        facility_table(placed, max_move_m)
        if population := self.sites.population:
            for window in population.blocks():
                values, valid = population.read(window)
                as_people(population)(values[valid])


def prepare_travel(options: TravelOptions) -> TravelJob:
    """Read the inputs and raise all their faults together."""
    faults = Faults()
    ends = read_ends(options, faults)
    area, ground = read_ground(options, ends.all_read(), faults)
    sites = read_sites(options, ends, area, faults)
    assert ground is not None  # or else there was a fault, which read_sites raised
    return TravelJob(options, ground, sites)
