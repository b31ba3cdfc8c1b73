"""From cleaned tracks to the result of `gps trips`.

The job and the public steps call the same functions for each track. The job goes straight from one to the next, and
remembers each logger's work, where the steps turn every result into a table.
"""

import datetime
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from geoforest._core.crs import WGS84
from geoforest._core.errors import counted, some, warn
from geoforest._core.memory import release_freed_memory
from geoforest._core.parallel import Progress, in_order, silent
from geoforest.mobility._places.ground import Ground
from geoforest.mobility._places.home_warnings import report_homes
from geoforest.mobility._places.labelling import label_sheet, match_labels
from geoforest.mobility._places.labels import LABEL_FILE
from geoforest.mobility._places.stays import Stays, find_stays
from geoforest.mobility._places.study_places import is_navigator, set_aside_reasons, study_places
from geoforest.mobility._places.terrain import OUTDOOR, TERRAINS, Classified, Terrain, learn_terrain
from geoforest.mobility._tracks.inputs import GpsInputs
from geoforest.mobility._tracks.quality import quality_tables
from geoforest.mobility._tracks.tasks import is_worth_forking
from geoforest.mobility._tracks.tracks import local_zone_of, named, night_zone
from geoforest.mobility._trips.exposure import exposure
from geoforest.mobility._trips.journeys import Journeys, follow, homes_of, nearest_home_m
from geoforest.mobility._trips.nights import pooled_nights
from geoforest.mobility._trips.options import TripOptions
from geoforest.mobility._trips.person_exposure import PersonExposure
from geoforest.mobility._trips.results import TripsResult
from geoforest.mobility._trips.routes import Route
from geoforest.mobility._trips.tables import homes_table, places_table, trips_table, visits_table, with_points
from geoforest.mobility._utilisation.diffusion import Diffusion
from geoforest.mobility._utilisation.job import run_utilisation

_LOW_OBSERVED_SHARE = 0.5


def run_trips(inputs: GpsInputs, workers: int | None = None, progress: Progress = silent) -> TripsResult:
    options = inputs.options
    assert isinstance(options, TripOptions)
    fixes = inputs.fixes
    zone = night_zone(fixes, local_zone_of(options.files, inputs.data.local_zone))
    written_zone = fixes["time"].dt.tz

    release_freed_memory()
    utilisation = run_utilisation(inputs, workers) if options.ud else None
    # Places are the peaks of the same surfaces, unless those are on the user's grid.
    drawn = utilisation._surfaces if utilisation is not None and inputs.like is None else {}
    all_stays, residences = find_stays(inputs.loggers, inputs.diffusions, drawn, zone, options, workers, progress)
    places, place_of_fix = places_table(all_stays, len(fixes), written_zone, options)
    place_of_label = match_labels(inputs.labels, places, options.place_radius_m)
    # A label with no place has the position -1, and so takes the last year: the middle of the study.
    year_of_fix = fixes["time"].dt.year.to_numpy()
    years = np.r_[places["first_visit"].dt.year, np.median(year_of_fix)].astype(int)
    terrain = learn_terrain(inputs.labels, years[place_of_label], inputs.ground, options)
    of_fixes = _terrain_of_fixes(all_stays, year_of_fix, terrain)
    journeys, places = _follow_all(all_stays, places, place_of_label, terrain, of_fixes, inputs, workers)
    all_homes = [each.homes for each in journeys]
    report_homes(all_stays, all_homes, options, places=LABEL_FILE)

    release_freed_memory()
    trips, lines, trip_of_fix = trips_table(journeys, len(fixes), written_zone)
    _report_absent_rasters(inputs.ground)
    of_people = PersonExposure(journeys, inputs, options)
    trip_years = trips["start"].dt.year.to_numpy()
    trips = trips.join(exposure(_routes(journeys), trip_years, zone, inputs.ground, options, also=of_people.add))
    of_study = study_places(inputs.study_places, inputs.labels, journeys, options)
    reasons = pd.array(set_aside_reasons(journeys, of_study, options), dtype="str")
    trips = trips.assign(set_aside=np.asarray(reasons != "", bool), set_aside_reason=reasons)
    quality, timeline = _quality(journeys, fixes, written_zone, options)
    exposure_of_people = of_people.table(quality)
    del of_people  # its arrays are as large as the table of fixes
    # Before that table is widened, which lowers the peak of memory.
    nights = pooled_nights(_participants(journeys, inputs, options), inputs.like, options, workers)

    residence_s = np.full(len(fixes), np.nan)
    fix_terrain = np.full(len(fixes), -1, np.int8)
    for each, residence in zip(journeys, residences, strict=True):
        residence_s[each.track.rows] = residence.round(1)
        fix_terrain[each.track.rows] = each.fix_terrain
    del residences
    release_freed_memory()
    fixes = fixes.assign(
        residence_s=residence_s,
        place_id=named(places["place_id"], place_of_fix),
        trip_id=named(trips["trip_id"], trip_of_fix),
    )
    visits, visit_of_fix = visits_table(journeys, fixes, written_zone)
    fixes = fixes.assign(visit_id=named(visits["visit_id"], visit_of_fix), terrain=named(TERRAINS, fix_terrain))
    return TripsResult(
        fixes=fixes,
        rejected=inputs.data.rejected,
        files=inputs.data.files,
        identities=inputs.data.identities,
        notes=inputs.data.notes,
        homes=homes_table([each.track for each in journeys], all_homes),
        places=places,
        trips=gpd.GeoDataFrame(trips, geometry=lines, crs=WGS84),
        utilisation=utilisation,
        visits=visits,
        quality=quality,
        timeline=timeline,
        study_places=of_study,
        terrain=terrain.report | {"village_radius_m": float(options.village_radius_m)},
        labels=label_sheet(places, inputs.labels, place_of_label),
        _labels_read=inputs.labels,
        _nights=nights,
        exposure=exposure_of_people,
        villages=inputs.ground.villages.table(),
    )


def _terrain_of_fixes(all_stays: list[Stays], year_of_fix: np.ndarray, terrain: Terrain) -> Classified:
    """For the fixes of all tracks at once, so that the rasters are read once."""
    lon = np.concatenate([stays.track.lon for stays in all_stays])
    lat = np.concatenate([stays.track.lat for stays in all_stays])
    years = np.concatenate([year_of_fix[stays.track.rows] for stays in all_stays])
    return terrain.of(lon, lat, years, terrain.ground.cover_at(lon, lat, years))


def _follow_all(
    all_stays: list[Stays],
    places: pd.DataFrame,
    place_of_label: np.ndarray,
    terrain: Terrain,
    of_fixes: Classified,
    inputs: GpsInputs,
    workers: int | None,
) -> tuple[list[Journeys], gpd.GeoDataFrame]:
    """Classify all places at once, so that the rasters are read once, then follow each track."""
    options = terrain.options
    ground = inputs.ground
    at_places = places["lon"].to_numpy(), places["lat"].to_numpy(), places["first_visit"].dt.year.to_numpy()
    cover_pct = ground.mean_cover(*at_places, options.place_radius_m)
    of_places = terrain.of(*at_places, cover_pct)
    is_home_label = (inputs.labels["label"] == "home").to_numpy()
    is_labelled_home = np.isin(np.arange(len(places)), place_of_label[is_home_label])
    place_edges = np.cumsum([0, *(len(stays.places_xy) for stays in all_stays)])
    fix_edges = np.cumsum([0, *(len(stays.clock_s) for stays in all_stays)])

    def follow_one(number: int) -> dict[str, Any]:
        stays = all_stays[number]
        own_places = slice(place_edges[number], place_edges[number + 1])
        own_fixes = slice(fix_edges[number], fix_edges[number + 1])
        homes = homes_of(stays, of_places.take(own_places), is_labelled_home[own_places], terrain)
        found = follow(stays, homes, of_places.take(own_places), of_fixes.take(own_fixes), terrain)
        # The stays are large, and need not come back from another process.
        return {name: value for name, value in vars(found).items() if name != "stays"}

    forking = is_worth_forking(len(of_fixes.codes))
    followed = in_order(follow_one, range(len(all_stays)), workers, silent, forking=forking)
    journeys = [Journeys(stays, **found) for stays, found in zip(all_stays, followed, strict=True)]
    codes = np.concatenate([each.place_terrain for each in journeys])
    n_uncovered = (codes == OUTDOOR).sum()
    if ground.forest is not None and n_uncovered:
        warn(
            f"{ground.forest.treecover.name}: no tree cover at {counted(n_uncovered, 'place')}, so forest and fringe "
            "are not told apart there."
        )
    from_home_m = np.concatenate([nearest_home_m(each.stays.places_xy, each.homes) for each in journeys])
    places = places.assign(
        terrain=pd.array(TERRAINS[codes], dtype="str"),
        home=from_home_m <= options.home_radius_m,
        cover_pct=cover_pct.round(2),
        terrain_source=pd.array(np.where(of_places.labelled, "label", terrain.report["method"]), dtype="str"),
    )
    return journeys, with_points(places)


def _participants(
    journeys: list[Journeys], inputs: GpsInputs, options: TripOptions
) -> list[tuple[Journeys, Diffusion]]:
    """Each track that is not a navigator's, with its logger's diffusion."""
    diffusions = [each for tracks, each in zip(inputs.loggers, inputs.diffusions, strict=True) for _ in tracks]
    return [
        (each, diffusion)
        for each, diffusion in zip(journeys, diffusions, strict=True)
        if not is_navigator(each.track, options)
    ]


def _routes(all_journeys: list[Journeys]) -> list[Route]:
    """The trips of each track, numbered like the rows of the table of trips."""
    routes = []
    n_before = 0
    steps_before = 0
    for journeys in all_journeys:
        firsts, lasts, *_ = journeys.trips
        routes.append(Route(journeys.track, n_before + np.arange(len(firsts)), firsts, lasts, steps_before))
        n_before += len(firsts)
        steps_before += len(journeys.track.observed_s)
    return routes


def _report_absent_rasters(ground: Ground) -> None:
    absent = []
    if ground.forest is None:
        absent.append("tree cover and time in forest (give --treecover)")
    if ground.population is None:
        absent.append("population density (give --population)")
    if absent:
        warn(f"The trips are without {' and without '.join(absent)}.")


def _quality(
    journeys: list[Journeys], fixes: pd.DataFrame, zone: datetime.tzinfo, options: TripOptions
) -> tuple[pd.DataFrame, pd.DataFrame]:
    quality, timeline = quality_tables(journeys, fixes, zone, options)
    patchy = quality.loc[quality["observed_share"] < _LOW_OBSERVED_SHARE, "logger_id"].unique()
    if len(patchy):
        warn(f"The loggers {some(patchy)} observed under half of their time, so trips are missing. See quality.csv.")
    return quality, timeline
