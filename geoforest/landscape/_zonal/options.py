"""The options of `zonal_statistics`."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Annotated

from annotated_types import Ge, Le

from geoforest._core.errors import suggest
from geoforest._core.options import NOT_EMPTY, ReadingOptions, option

RUNNING_STATISTICS = ("mean", "sum", "min", "max", "std", "count")
"""Those that can be worked out a piece at a time. The others need all the pixels of a zone at once."""
_NAMED_STATISTICS = (*RUNNING_STATISTICS, "median", "majority", "minority", "unique")
_PERCENTILE = r"percentile_(100|\d{1,2}(\.\d+)?)"


@dataclass(frozen=True, kw_only=True)
class ZonalOptions(ReadingOptions):
    COLUMN_ROLES = ("lon", "lat", "x", "y")

    radii_km: Annotated[tuple[Annotated[float, Ge(0), Le(500)], ...], NOT_EMPTY] | None = option(
        None, "Radii of circles around points; 0 takes the pixel under each."
    )
    stats: Annotated[tuple[str, ...], NOT_EMPTY] = option(("mean",), "The statistics to work out.")
    prefix: str = option("", "Text to put before the name of each new column.")

    def conflicts(self) -> Iterable[str]:
        yield from super().conflicts()
        for name in self.stats:
            if name not in _NAMED_STATISTICS and not re.fullmatch(_PERCENTILE, name):
                yield f"--stats: '{name}' is not known. {suggest(name, [*_NAMED_STATISTICS, 'percentile_90'])}"
