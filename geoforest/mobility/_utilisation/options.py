"""The options of `geoforest gps ud`. They import nothing heavy, so that `--help` answers at once."""

from dataclasses import dataclass
from typing import Annotated, Literal

from annotated_types import Ge, Le

from geoforest._core.inputs import RasterInput, TableInput
from geoforest._core.options import (
    NotNegative,
    Positive,
    Source,
    option,
    source,
)
from geoforest.mobility._loggers.options import LoggerOptions


@dataclass(frozen=True, kw_only=True)
class UseOptions(LoggerOptions):
    deployments: Source[TableInput | None] = source(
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
    like: Source[RasterInput | None] = source(
        "raster", "Put the utilisation surfaces on this raster's grid.", "grid.tif"
    )
