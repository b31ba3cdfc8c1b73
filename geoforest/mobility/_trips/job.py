"""From cleaned tracks to the result of `gps trips`."""

import datetime

import geopandas as gpd
import numpy as np
import pandas as pd

from geoforest._core.crs import WGS84
from geoforest._core.errors import counted, some, warn
from geoforest._core.parallel import Progress, in_order, silent
from geoforest.mobility._places.homes import is_away, much_slept_at
from geoforest.mobility._places.labelling import label_sheet, match_labels
from geoforest.mobility._places.stays import Stays, find_stays
from geoforest.mobility._places.study_places import is_navigator, set_aside_reasons, study_places
from geoforest.mobility._places.terrain import OUTDOOR, TERRAINS, Classified, Terrain, learn_terrain
from geoforest.mobility._tracks.inputs import GpsInputs
from geoforest.mobility._tracks.quality import quality_tables
from geoforest.mobility._tracks.tracks import night_zone
from geoforest.mobility._trips.exposure import exposure
from geoforest.mobility._trips.journeys import Journeys, follow
from geoforest.mobility._trips.nights import pooled_nights
from geoforest.mobility._trips.options import TripOptions
from geoforest.mobility._trips.results import TripsResult
from geoforest.mobility._trips.tables import homes_table, places_table, trips_table, visits_table, with_points
from geoforest.mobility._utilisation.job import run_utilisation

_LOW_OBSERVED_SHARE = 0.5


def run_trips(inputs: GpsInputs, workers: int | None = None, progress: Progress = silent) -> TripsResult:
    options, fixes = inputs.options, inputs.fixes
    assert isinstance(options, TripOptions)
    zone, written_zone = night_zone(fixes, inputs.data.local_zone), fixes["time"].dt.tz
    work = [(track, each) for tracks, each in zip(inputs.loggers, inputs.diffusions, strict=True) for track in tracks]
    stays = find_stays(inputs.loggers, inputs.diffusions, zone, options, workers, progress)
    places, place_of_fix = places_table(stays, len(fixes), written_zone, options)
    label_places = match_labels(inputs.labels, places, options.place_radius_m)
    years = np.r_[places["first_visit"].dt.year, fixes["time"].dt.year.median()].astype(int)  # the last for no place
    terrain = learn_terrain(inputs.labels, years[label_places], inputs.ground, options)
    journeys, places = _follow_all(stays, places, label_places, terrain, inputs, workers)
    _report_homes(journeys, options)

    trips, lines, trip_of_fix = trips_table(journeys, len(fixes), written_zone)
    trips = trips.join(exposure(journeys, trips["start"].dt.year.to_numpy(), inputs.ground, options))
    of_study = study_places(inputs.study_places, inputs.labels, journeys, options)
    reasons = pd.array(set_aside_reasons(journeys, of_study, options), dtype="str")
    trips = trips.assign(set_aside=np.asarray(reasons != "", bool), set_aside_reason=reasons)
    visits, visit_of_fix = visits_table(journeys, place_of_fix, trip_of_fix, written_zone)
    quality, timeline = _quality(journeys, fixes, written_zone, options)
    residence, fix_terrain = np.full(len(fixes), np.nan), np.full(len(fixes), None)
    for each in journeys:
        residence[each.track.rows], fix_terrain[each.track.rows] = each.stays.residence_s, TERRAINS[each.fix_terrain]
    ids = {"place_id": place_of_fix, "trip_id": trip_of_fix, "visit_id": visit_of_fix, "terrain": fix_terrain}
    fixes = fixes.assign(residence_s=residence.round(1), **{name: pd.array(v, dtype="str") for name, v in ids.items()})
    participants = [
        (each, diffusion)
        for each, (track, diffusion) in zip(journeys, work, strict=True)
        if not is_navigator(track, options)
    ]
    return TripsResult(
        fixes, inputs.data.rejected, inputs.data.files, homes_table(journeys), places,
        gpd.GeoDataFrame(trips, geometry=lines, crs=WGS84), run_utilisation(inputs, workers) if options.ud else None,
        visits=visits, quality=quality, timeline=timeline, study_places=of_study, terrain=terrain.report,
        labels=label_sheet(places, inputs.labels, label_places), _labels_read=inputs.labels,
        _nights=pooled_nights(participants, inputs.like, options, workers),
        identities=inputs.data.identities, notes=inputs.data.notes,
    )  # fmt: skip


def _follow_all(
    all_stays: list[Stays],
    places: pd.DataFrame,
    label_places: np.ndarray,
    terrain: Terrain,
    inputs: GpsInputs,
    workers: int | None,
) -> tuple[list[Journeys], gpd.GeoDataFrame]:
    """Classify all places and fixes at once, so that the rasters are read once, then follow each track."""
    options, ground = terrain.options, inputs.ground
    lon, lat, years = places["lon"].to_numpy(), places["lat"].to_numpy(), places["first_visit"].dt.year.to_numpy()
    cover_pct = ground.mean_cover(lon, lat, years, options.place_radius_m)
    of_places = terrain.of(lon, lat, years, cover_pct)
    kept = inputs.fixes.iloc[np.concatenate([stays.track.rows for stays in all_stays])]
    lon, lat, years = kept["lon"].to_numpy(), kept["lat"].to_numpy(), kept["time"].dt.year.to_numpy()
    of_fixes = terrain.of(lon, lat, years, ground.cover_at(lon, lat, years))
    is_home = np.isin(np.arange(len(places)), label_places[(inputs.labels["label"] == "home").to_numpy()])
    place_edges = np.cumsum([0, *(len(stays.places_xy) for stays in all_stays)])
    fix_edges = np.cumsum([0, *(len(stays.clock_s) for stays in all_stays)])

    def follow_one(number: int) -> Journeys:
        stays, own, own_fixes = all_stays[number], slice(*place_edges[number:][:2]), slice(*fix_edges[number:][:2])
        homes = np.flatnonzero(is_home[own])
        return follow(
            stays,
            Classified(of_places.codes[own], of_places.labelled[own]),
            Classified(of_fixes.codes[own_fixes], of_fixes.labelled[own_fixes]),
            stays.places_xy[homes[np.argsort(-stays.night_s[homes], kind="stable")]],
            terrain,
        )

    journeys = list(in_order(follow_one, range(len(all_stays)), workers, silent))
    codes = np.concatenate([each.place_terrain for each in journeys])
    if ground.forest is not None and (unseen := int((codes == OUTDOOR).sum())):
        warn(
            f"{ground.forest.treecover.name}: no tree cover at {counted(unseen, 'place')}, so forest and fringe are "
            "not told apart there."
        )
    at_home = [
        any(np.hypot(*(xy - home.xy)) <= options.home_radius_m for home in each.homes)
        for each in journeys
        for xy in each.stays.places_xy
    ]
    places = places.assign(
        terrain=pd.array(TERRAINS[codes], dtype="str"),
        home=np.array(at_home, bool),
        cover_pct=cover_pct.round(2),
        terrain_source=pd.array(np.where(of_places.labelled, "label", terrain.report["method"]), dtype="str"),
    )
    return journeys, with_points(places)


def _quality(
    journeys: list[Journeys], fixes: pd.DataFrame, zone: datetime.tzinfo, options: TripOptions
) -> tuple[pd.DataFrame, pd.DataFrame]:
    quality, timeline = quality_tables(journeys, fixes, zone, options)
    if len(patchy := quality.loc[quality["observed_share"] < _LOW_OBSERVED_SHARE, "logger_id"].unique()):
        warn(f"The loggers {some(patchy)} observed under half of their time, so trips are missing. See quality.csv.")
    return quality, timeline


def _report_homes(all_journeys: list[Journeys], options: TripOptions) -> None:
    problems: dict[str, list[str]] = {}
    for journeys in all_journeys:
        if problem := _home_problem(journeys, options):
            problems.setdefault(problem, []).append(journeys.track.deployment.logger_id)
    for problem, loggers in problems.items():
        warn(problem.format(some(loggers)))


def _home_problem(journeys: Journeys, options: TripOptions) -> str:
    remedy = "Give the home's lon and lat in --deployments."
    homes, track, stays = journeys.homes, journeys.track, journeys.stays
    if (track.observed_s == 0).sum() > len(track.observed_s) / 2:
        return (
            "Most steps of the loggers {} are gaps, which count for nothing. Raise --max-gap-s if that is their usual "
            "interval."
        )
    if not homes:
        return f"No place was found, and so no home and no trips, for the loggers {{}}. {remedy}"
    if homes[0].doubt:
        return f"The home found is doubtful for the loggers {{}}: {homes[0].doubt}. {remedy}"
    if np.hypot(*(track.xy - homes[0].xy).T).min() > options.home_radius_m:
        return "No fix is at the given home for the loggers {}. Check its coordinates, or raise --home-radius-m."
    if any(home.source == "found" for home in homes[1:]):
        return (
            "The loggers {} spent many nights in a second village, which counts as a second home: trips start and end "
            "at either. To count those stays as trips, give --second-home-nights 0."
        )
    elsewhere = [
        place
        for place in (much_slept_at(stays, options) if options.second_home_nights else [])
        if is_away(stays.places_xy[place], homes, options) and stays.night_s[place] >= stays.night_s.sum() / 3
    ]
    if elsewhere:
        return (
            "The loggers {} spent over a third of their nights at one place outside the known villages, which counts "
            "as being on a trip. If it is a second home, label it `home` in places.gpkg."
        )
    return ""
