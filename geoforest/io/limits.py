"""Sizes past which input is refused before memory is spent on it. docs/inputs/limits.md lists them for users."""

import os
from contextlib import suppress
from pathlib import Path

from geoforest._core.errors import InputError

MAX_FIXES = 50_000_000
MAX_LISTS = 12
MAX_CLUSTERED_TRIPS = 20_000  # their pairwise distances take 3 GB
MAX_FILE_BYTES = 2**30  # one table or logger file, unpacked
MAX_ARCHIVE_BYTES = 16 * 2**30
MAX_ARCHIVE_FILES = 100_000
MAX_COLUMNS = 16_384
MAX_TABLE_CELLS = 500_000_000
MAX_RESULT_ROWS = 50_000_000
MAX_GRID_CELLS = 2_000_000_000  # cells are numbered with 32 bits

# Logger text packs about tenfold, and deflate cannot pass 1,032-fold.
MAX_EXPANSION = 200
HARMLESS_BYTES = 32 * 2**20

_ASSUMED_MEMORY_BYTES = 16 * 2**30
# A process that passes its container's limit is killed without a message, so that limit must be known beforehand.
_CONTAINER_LIMITS = (Path("/sys/fs/cgroup/memory.max"), Path("/sys/fs/cgroup/memory/memory.limit_in_bytes"))


def memory_bytes() -> int:
    """This machine's memory, where the system tells it (Windows does not), or its container's if that is less."""
    try:
        sizes = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    except (AttributeError, ValueError, OSError):
        return _ASSUMED_MEMORY_BYTES
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):  # no container, or "max"
            sizes.append(int(path.read_text(encoding="ascii")))
    return min(sizes)


def refuse_large_grid(shape: tuple[int, int], bytes_per_cell: int, name: str, remedy: str) -> None:
    cells = shape[0] * shape[1]
    most = min(MAX_GRID_CELLS, memory_bytes() // bytes_per_cell)
    if cells > most:
        raise InputError(
            f"{name}: a grid of {shape[1]:,} x {shape[0]:,} cells needs {cells * bytes_per_cell / 1e9:,.0f} GB of "
            f"memory, and the limit on this machine is {most:,} cells. {remedy}"
        )
