"""The GPS jobs: their inputs, read and checked, and the runs from them to results."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from geoforest._errors import Faults, InputError, counted, some, suggest, warn
from geoforest._options import TripOptions, UseOptions
from geoforest._parallel import Progress, in_order, silent
from geoforest.io._deployments import Deployment, read_deployments
from geoforest.io._grid import Grid
from geoforest.io._hansen import ForestLayers, open_forest
from geoforest.io._points import Points, read_points
from geoforest.io._rasters import open_raster
from geoforest.io._vectors import source_name
from geoforest.io._zones import HOUR_S, parse_zone
from geoforest.io.loggers._read import LoggerData, read_loggers
from geoforest.mobility._bridges import DEFAULT_DIFFUSION_M2_S, Diffusion, bridge_surface, diffusion_of
from geoforest.mobility._journeys import Journeys, follow
from geoforest.mobility._results import TripsResult, UtilisationResult, surface_files
from geoforest.mobility._terrain import Villages
from geoforest.mobility._tracks import Track, make_tracks, match_deployments, night_zone
from geoforest.mobility._trip_tables import homes_table, places_table, trips_table

_FAR_FROM_VILLAGES_M = 50_000
_IMPOSSIBLE_KMH = 1200
_WIDE_M2_S = 1000


@dataclass(frozen=True)
class GpsJob:
    options: UseOptions
    data: LoggerData
    fixes: pd.DataFrame
    """In order, with `dropped`."""
    loggers: list[list[Track]]
    diffusions: list[Diffusion]
    like: Grid | None
    villages: Villages
    forest: ForestLayers | None

    def utilisation(self, workers: int | None = None, progress: Progress = silent) -> UtilisationResult:
        work = list(zip(self.loggers, self.diffusions, strict=True))
        found = in_order(
            lambda each: bridge_surface(each[0], each[1].m2_s, self.options, self.like), work, workers, progress
        )
        surfaces, rows, stepless = {}, [], []
        for surface, (tracks, diffusion) in zip(found, work, strict=True):
            logger_id = tracks[0].deployment.logger_id
            if surface is None:
                stepless.append(logger_id)
                continue
            surfaces[logger_id] = surface
            hours = sum(track.observed_s.sum() for track in tracks) / HOUR_S
            rows.append((logger_id, round(hours, 4), *diffusion, round(surface.tiles.sum(), 6)))
        advice = (
            f"no two fixes within {self.options.max_gap_s:g} s, and so no surface. Raise --max-gap-s if that is usual."
        )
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
            warn(
                f"{self.options.like}: holds only part of the surfaces of {shares}, which therefore sum to less than 1."
            )
        return UtilisationResult(self.fixes, self.data.rejected, self.data.files, table, surfaces)

    def trips(self, workers: int | None = None, progress: Progress = silent) -> TripsResult:
        options, fixes = self.options, self.fixes
        assert isinstance(options, TripOptions)
        zone, written_zone = night_zone(fixes, self.data.local_zone), fixes["time"].dt.tz
        work = [
            (track, diffusion)
            for tracks, diffusion in zip(self.loggers, self.diffusions, strict=True)
            for track in tracks
        ]
        journeys = list(in_order(lambda each: follow(*each, self.villages, zone, options), work, workers, progress))
        _report_homes(journeys, options)
        places, place_of_fix = places_table(journeys, len(fixes), self.forest, written_zone, options)
        trips, trip_of_fix = trips_table(journeys, len(fixes), written_zone)
        residence = np.full(len(fixes), np.nan)
        for each in journeys:
            residence[each.track.rows] = each.residence_s.round(1)
        fixes = fixes.assign(
            residence_s=residence,
            place_id=pd.array(place_of_fix, dtype="str"),
            trip_id=pd.array(trip_of_fix, dtype="str"),
        )
        utilisation = self.utilisation(workers) if options.ud else None
        return TripsResult(
            fixes, self.data.rejected, self.data.files, homes_table(journeys), places, trips, utilisation
        )


def _report_homes(all_journeys: list[Journeys], options: TripOptions) -> None:
    remedy = "Give the home's lon and lat in --deployments."
    problems: dict[str, list[str]] = {}
    for journeys in all_journeys:
        home, track = journeys.home, journeys.track
        if (track.observed_s == 0).sum() > len(track.observed_s) / 2:
            problem = (
                "Most steps of the loggers {} are gaps, which count for nothing. Raise --max-gap-s if that is their "
                "usual interval."
            )
        elif home is None:
            problem = f"No place was found, and so no home and no trips, for the loggers {{}}. {remedy}"
        elif home.doubt:
            problem = f"The home found is doubtful for the loggers {{}}: {home.doubt}. {remedy}"
        elif np.hypot(*(track.xy - home.xy).T).min() > options.home_radius_m:
            problem = "No fix is at the given home for the loggers {}. Check its coordinates, or raise --home-radius-m."
        else:
            continue
        problems.setdefault(problem, []).append(track.deployment.logger_id)
    for problem, loggers in problems.items():
        warn(problem.format(some(loggers)))


def prepare_gps(options: UseOptions, progress: Progress = silent) -> GpsJob:
    """Read the inputs and raise all their faults together."""
    faults = Faults()
    data = faults.attempt(read_loggers, options, progress)
    listed: list[Deployment] = []
    like = villages = forest = None
    if options.deployments is not None:
        zone = data.local_zone if data else faults.attempt(parse_zone, options.local_timezone or options.timezone)
        reading: dict[str, Any] = options.reading("deployments") | {"date_order": options.date_order}
        listed = faults.attempt(read_deployments, options.deployments, zone, **reading) or []
    if options.like is not None:
        like = faults.attempt(open_raster, options.like, "like")
    if isinstance(options, TripOptions) and options.villages is not None:
        villages = faults.attempt(
            read_points, options.villages, "villages", "village_id", **options.reading("villages")
        )
        if villages:
            faults.attempt(_check_reported_villages, listed, villages, options)
    if isinstance(options, TripOptions) and options.treecover is not None:
        forest = faults.attempt(open_forest, options.treecover, options.lossyear)
    nearby = Villages(villages)
    if data:
        deployments = faults.attempt(match_deployments, data.fixes, listed, options)
        tracked = faults.attempt(make_tracks, data.fixes, deployments, options) if deployments else None
        lon, lat = data.fixes["lon"].to_numpy(), data.fixes["lat"].to_numpy()
        for raster in (like, forest.treecover if forest else None):
            if raster is not None and not raster.grid.holds(lon, lat).any():
                faults.add(
                    f"{raster.name}: covers {raster.grid.describe_extent()}, and every fix lies outside it; the first "
                    "is "
                    f"at longitude {lon[0]:.4f}, latitude {lat[0]:.4f}. Use a raster that covers the tracks."
                )
        if villages:
            faults.attempt(_check_villages_near, nearby, villages, lon, lat)
    faults.stop_if_any()
    assert tracked
    fixes, loggers = tracked
    diffusions = [diffusion_of(tracks, options) for tracks in loggers]
    _report_movement(loggers, diffusions)
    return GpsJob(options, data, fixes, loggers, diffusions, like.grid if like else None, nearby, forest)


def _check_reported_villages(deployments: list[Deployment], villages: Points, options: UseOptions) -> None:
    if unknown := sorted({each.village_id for each in deployments} - {"", *villages.ids}):
        raise InputError(
            f"{source_name(options.deployments, 'deployments')}: the villages {some(map(repr, unknown))} are not among "
            f"the ids of {villages.name}. {suggest(unknown[0], villages.ids)}"
        )


def _check_villages_near(nearby: Villages, villages: Points, lon: np.ndarray, lat: np.ndarray) -> None:
    every = max(1, len(lon) // 10_000)
    if (nearest_m := nearby.distance_m(lon[::every], lat[::every]).min()) > _FAR_FROM_VILLAGES_M:
        raise InputError(
            f"{villages.name}: no village is within {nearest_m / 1000:,.0f} km of the fixes; {villages.ids[0]} is at "
            f"longitude {villages.lon[0]:.4f}, latitude {villages.lat[0]:.4f} and the first fix at {lon[0]:.4f}, "
            f"{lat[0]:.4f}. Check that this is the right file, and that longitude and latitude are not swapped."
        )


def _report_movement(loggers: list[list[Track]], diffusions: list[Diffusion]) -> None:
    names = [tracks[0].deployment.logger_id for tracks in loggers]
    if defaulted := [name for name, diffusion in zip(names, diffusions, strict=True) if diffusion.source == "default"]:
        warn(
            f"Too little steady movement to estimate the diffusion D of {counted(len(defaulted), 'logger')} "
            f"({some(defaulted)}), so the default of {DEFAULT_DIFFUSION_M2_S:g} m2/s is used. Set it with "
            "--diffusion-m2-s."
        )
    if wide := [
        name
        for name, each in zip(names, diffusions, strict=True)
        if each.source == "estimated" and each.m2_s > _WIDE_M2_S
    ]:
        warn(
            f"The diffusion D of the loggers {some(wide)} is over {_WIDE_M2_S:,} m2/s, as after a fast journey, and "
            "blurs their walks too. To keep those sharp, set it with --diffusion-m2-s."
        )
    jumping = [
        name
        for name, tracks in zip(names, loggers, strict=True)
        if any(
            (np.hypot(*np.diff(track.xy, axis=0).T) * 3.6 > _IMPOSSIBLE_KMH * np.diff(track.seconds)).any()
            for track in tracks
        )
    ]
    if jumping:
        warn(
            f"The loggers {some(jumping)} have steps faster than {_IMPOSSIBLE_KMH:,} km/h that the spike rules keep. "
            "Check for stray fixes, and for two loggers under one id."
        )
