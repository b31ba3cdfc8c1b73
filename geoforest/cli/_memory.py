"""Running out of memory, which each library reports in its own way."""

import errno
import re

from geoforest._core.errors import InputError

_SIGNS = re.compile(
    r"bad[_ ]alloc|out of memory|cannot allocate|insufficient memory|unable to allocate memory"  # C and C++ libraries
    r"|can't start new thread|failed to map segment|paging file is too small",  # no room for a thread or a library
    re.IGNORECASE,
)
_REMEDIES = {
    "travel": "clip the rasters or coarsen them with --resolution-m",
    "forest": "ask for smaller radii or a larger --map-cell-m",
    "covariates": "ask for a smaller --radius-km",
    "gps": "give fewer loggers at a time, or larger cells",
    "incidence": "fit fewer villages, months or smooth terms",
    "run": "run one stage at a time with --only",
}


def ran_out_of_memory(error: BaseException | None) -> bool:
    """Causes count too: a reader may have taken the failure for a damaged file."""
    while error is not None:
        if isinstance(error, MemoryError) or (isinstance(error, OSError) and error.errno == errno.ENOMEM):
            return True
        if not isinstance(error, InputError) and _SIGNS.search(str(error)):
            return True
        error = error.__cause__ or error.__context__
    return False


def memory_remedy(arguments: list[str]) -> str:
    own = _REMEDIES.get(arguments[0] if arguments else "", "work on a part of the data at a time")
    return f"The computer ran out of memory. Close other programs and use fewer --workers. Failing that, {own}."
