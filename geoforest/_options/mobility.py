"""Options of the GPS jobs."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Annotated, Literal

from annotated_types import Ge, Gt, Le

from geoforest._options.base import (
    NOT_EMPTY,
    Confidence,
    NotNegative,
    Percent,
    Positive,
    ReadingOptions,
    Seed,
    Share,
    Source,
    option,
    source,
)

Hour = Annotated[float, Ge(0), Le(24)]
TRIP_FEATURES = (
    "cover_mean_pct", "cover_max_pct", "forest_share", "duration_h", "distance_km", "max_speed_kmh", "n_places",
    "place_share", "population_per_km2", "overnight", "twilight",
)  # fmt: skip
"""The dissertation's Table 3.1."""


@dataclass(frozen=True, kw_only=True)
class LoggerOptions(ReadingOptions):
    COLUMN_ROLES = (
        "logger_id", "date", "time", "lon", "lat", "x", "y", "altitude_m", "person_id", "village_id", "start", "end",
        "start_clock", "end_clock", "label", "accuracy_m", "hdop",
    )  # fmt: skip

    files: Source = source("files", "Logger files, folders, globs or archives.", "loggers/", required=True)
    timezone: str | None = option(
        None, "Zone of the loggers' clocks, for times that carry none.", example="Asia/Vientiane", metavar="ZONE"
    )
    local_timezone: str | None = option(
        None,
        "Zone of the study, for night and for the results; the loggers' if not given.",
        example="Asia/Vientiane",
        metavar="ZONE",
    )
    date_order: Literal["dmy", "mdy", "ymd"] | None = option(
        None, "Order of dates where a file leaves it open.", example="dmy"
    )
    id_from: Literal["column", "file", "folder"] | None = option(
        None,
        "Tell people apart by an id column, by each file's name or by its folder; worked out if not given.",
        example="folder",
    )
    fix_rollover: bool = option(False, "Move dates that missed a GPS week rollover on by 1,024 weeks.")
    strict: bool = option(False, "Stop at an unreadable file instead of reporting it and going on.")


@dataclass(frozen=True, kw_only=True)
class UseOptions(LoggerOptions):
    deployments: Source = source(
        "table",
        "A table of logger_id and any of start, end, person_id, village_id, and the home's lon and lat.",
        "deployments.csv",
    )
    spike_filter: Literal["detour", "stretched", "literal", "off"] = option(
        "detour",
        "Drop only short detours that travel cannot explain; or apply the published rules alone, with their time "
        "limits stretched to the logging interval or literal; or drop nothing.",
    )
    detour_m: Positive = option(400, "A fix nearer than this to the fixes around it is no detour.")
    detour_speed_kmh: Positive = option(130, "A detour that needs more than this speed, out and back, is a spike.")
    poor_fix_m: Positive = option(100, "A fix is poor if its stated accuracy, or 10 m times its HDOP, exceeds this.")
    spike_speed_kmh: Positive = option(3, "A fix reached faster than this is suspect.")
    spike_distance_m: tuple[Positive, Positive, Positive, Positive] = option(
        (100, 100, 100, 3000), "For each of the four spike rules: the distance between the fixes on either side."
    )
    spike_minutes: tuple[Positive, Positive, Positive, Positive] = option(
        (30, 60, 90, 180), "Likewise, the time between them."
    )
    spike_height_ft: tuple[Positive, Positive, Positive] = option(
        (500, 1000, 3000), "For rules 2 to 4: the jump in altitude."
    )
    spike_jump_kmh: tuple[Positive, Positive, Positive] = option(
        (10, 25, 40), "For rules 2 to 4: the speed of the jump."
    )
    burst_s: NotNegative = option(60, "Fixes closer in time than this belong to one suspect run.")
    thin_s: NotNegative = option(180, "Keep one fix in this time; 0 keeps all.")
    max_gap_s: Positive = option(10800, "A longer step is a gap and counts for nothing.")
    cell_m: Annotated[float, Ge(1), Le(100_000)] = option(30, "Cell size of the utilisation surface.")
    smoothing_m: Annotated[float, Ge(1), Le(100_000)] = option(30, "The bridge's smallest standard deviation, h.")
    min_step_m: NotNegative = option(30, "Shorter steps are rest, smoothed by h alone.")
    diffusion_m2_s: NotNegative | None = option(
        None, "The bridge's D; estimated for each logger if not given.", example=1.0
    )
    like: Source = source("raster", "Put the utilisation surfaces on this raster's grid.", "grid.tif")


@dataclass(frozen=True, kw_only=True)
class TripOptions(UseOptions):
    villages: Source = source("vector", "Village points, to tell village from outdoors.", "villages.csv")
    treecover: Source = source("raster", "Tree cover in 2000, to tell forest from fringe.", "hansen/")
    lossyear: Source = source("raster", "Year of forest loss, to bring that cover up to date.", "hansen/")
    home_radius_m: Positive = option(100, "A fix this near the home is at home.")
    village_radius_m: Positive = option(500, "A point this near a village point or the home is in a village.")
    reported_village_m: Positive = option(2000, "How near its reported village a home is sought.")
    forest_cover_pct: Percent = option(50, "A place with more tree cover than this is forest.")
    residence_radius_m: Positive = option(50, "Radius of the circle for residence time.")
    max_absence_s: NotNegative = option(1800, "A longer absence from that circle ends the residence.")
    place_radius_m: Annotated[float, Ge(1), Le(10_000)] = option(100, "Radius of a place.")
    min_residence_s: NotNegative = option(7200, "A place holds a fix with more residence time than this.")
    min_outdoor_s: NotNegative = option(7200, "More time in a row outside villages makes a trip outdoor.")
    night_hours: tuple[Hour, Hour] = option((18, 6), "Local hours of dusk and dawn.")
    twilight_s: NotNegative = option(3600, "Twilight is this near dusk or dawn.")
    twilight: Literal["clock", "sun"] = option("clock", "Judge twilight by those hours, or by true sunset and sunrise.")
    biting_hours: tuple[Hour, Hour] = option((18, 6), "Local hours between which the vectors bite.")
    population: Source = source("raster", "People per pixel, for density along trips and for terrain.", "worldpop.tif")
    buildings: Source = source("vector", "Buildings or settlements, to tell terrain from labels.", "buildings.gpkg")
    labels: Source = source(
        "vector",
        "Points with a label: village, forest, fringe, home or study. If not given, the places.gpkg in the results "
        "folder serves once you have labelled it.",
        "labels.gpkg",
    )
    study_places: Source = source("vector", "Places of the study itself, whose trips are set aside.", "meetings.csv")
    navigators: tuple[str, ...] = option(
        (), "Logger or person ids of study staff, whose homes and meetings are study places.", example=["PN01", "PN02"]
    )
    meeting_size: Annotated[int, Ge(2)] = option(3, "This many carriers together, one a navigator, make a meeting.")
    min_study_visit_s: NotNegative = option(600, "Less time at a study place is passing by; 0 counts any fix there.")
    second_home_nights: NotNegative = option(7, "This many nights in another village make a second home; 0 finds none.")
    left_at_home_days: Positive = option(7, "A logger that is seen at home for this long on end was left there.")
    seed: Seed = option(0, "Seed of the random forest.")
    ud: bool = option(False, "Also write each logger's surfaces and their contours.")

    def conflicts(self) -> Iterable[str]:
        yield from super().conflicts()
        if self.lossyear is not None and self.treecover is None:
            yield "--lossyear only updates the tree cover. Give --treecover too."


@dataclass(frozen=True, kw_only=True)
class ClusterOptions(ReadingOptions):
    COLUMN_ROLES = ("trip_id", "logger_id", "person_id", *TRIP_FEATURES)

    trips: Source = source("table", "The trips.csv of `gps trips`.", "trips.csv", required=True)
    k: Annotated[int, Ge(1), Le(100)] | None = option(None, "Number of clusters; suggested if not given.", example=6)
    max_k: Annotated[int, Ge(2), Le(100)] = option(10, "The most clusters to consider.")
    features: tuple[str, ...] = option(
        (), "Columns to cluster on; those of the dissertation if not given.", example=["forest_share", "duration_h"]
    )
    variance_share: Annotated[float, Gt(0), Le(1)] = option(0.95, "Keep components for this share of the variance.")
    forest_cluster_share: Share = option(0.5, "A forest cluster spends at least this share of its time in forest.")
    short_trip_h: Positive = option(7, "A cluster of day trips that last less on average is named short.")
    min_observed_share: Share = option(0.5, "Leave out trips with less of their time observed.")
    resamples: Annotated[int, Ge(0), Le(100_000)] = option(100, "Resamples of people, to measure stability.")
    seed: Seed = option(0, "Seed of the resampling.")


@dataclass(frozen=True, kw_only=True)
class RiskOptions(ReadingOptions):
    COLUMN_ROLES = ("trip_id", "logger_id", "person_id", "high_risk", "carried_logger")

    trips: Source = source("table", "Trips with high_risk, as from `gps cluster`.", "trips.csv", required=True)
    people: Source = source(
        "table", "A row of answers for each person, with person_id or logger_id.", "people.csv", required=True
    )
    features: tuple[str, ...] = option((), "The answers to use; all if not given.", example=["age", "children"])
    exclude: tuple[str, ...] = option((), "Answers to leave out.", example=["interviewer"])
    categorical: tuple[str, ...] = option((), "Answers whose numbers are codes, not amounts.", example=["ethnicity"])
    missing: tuple[str, ...] = option((), "Further values that mean no answer.", example=["99", "-1"])
    model: Literal["gpboost", "lightgbm"] = option("gpboost", "gpboost has a random effect for each person.")
    folds: Annotated[int, Ge(2), Le(20)] = option(4, "Folds of the cross-validation. None splits a person.")
    depths: Annotated[tuple[Annotated[int, Ge(1), Le(10)], ...], NOT_EMPTY] = option((1, 2, 3), "Tree depths to try.")
    leaf_people: Annotated[tuple[Annotated[int, Ge(1)], ...], NOT_EMPTY] = option(
        (4, 10), "Smallest leaves to try, in people's worth of trips."
    )
    learning_rates: tuple[Annotated[float, Gt(0), Le(1)], ...] = option(
        (), "Learning rates to try; 0.5 for gpboost and 0.05 for lightgbm if not given.", example=[0.1, 0.5]
    )
    max_rounds: Annotated[int, Ge(1), Le(100_000)] = option(120, "The most boosting rounds to try.")
    strata: tuple[str, ...] = option(
        (),
        "Up to five rules that define the strata; made from the three leading answers if not given.",
        example=["30 <= age <= 45", "children > 2"],
        metavar="RULE,...",
    )
    confidence: Confidence = option(0.95, "Level of the intervals.")
    seed: Seed = option(0, "Seed of the folds.")

    def conflicts(self) -> Iterable[str]:
        yield from super().conflicts()
        if len(self.strata) > 5:
            yield f"--strata: {len(self.strata)} rules would make too many strata. Give at most five."
