"""Options of the GPS jobs. Each class adds to the one before."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Annotated, Literal

from annotated_types import Ge, Le

from geoforest._options.base import NotNegative, Percent, Positive, ReadingOptions, Source, option, source

Hour = Annotated[float, Ge(0), Le(24)]


@dataclass(frozen=True, kw_only=True)
class LoggerOptions(ReadingOptions):
    COLUMN_ROLES = (
        "logger_id", "date", "time", "lon", "lat", "x", "y", "altitude_m", "person_id", "village_id", "start", "end",
        "start_clock", "end_clock",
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
    fix_rollover: bool = option(False, "Move dates that missed a GPS week rollover on by 1,024 weeks.")
    strict: bool = option(False, "Stop at an unreadable file instead of reporting it and going on.")


@dataclass(frozen=True, kw_only=True)
class UseOptions(LoggerOptions):
    deployments: Source = source(
        "table",
        "A table of logger_id and any of start, end, person_id, village_id, and the home's lon and lat.",
        "deployments.csv",
    )
    spike_filter: Literal["stretched", "literal", "off"] = option(
        "stretched",
        "Stretch the spike rules' time limits to the logging interval, keep them as published, or drop nothing.",
    )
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
    ud: bool = option(False, "Also write each logger's utilisation surface.")

    def conflicts(self) -> Iterable[str]:
        yield from super().conflicts()
        if self.lossyear is not None and self.treecover is None:
            yield "--lossyear only updates the tree cover. Give --treecover too."
