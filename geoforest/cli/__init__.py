"""The command line. It parses and calls; nothing heavy is imported until a command runs."""

import atexit
import gc
import io
import os
import sys

from geoforest._core.errors import InputError
from geoforest.cli._commands import app
from geoforest.cli._memory import memory_remedy, ran_out_of_memory

__all__ = ["main"]
BAD_INPUT = 2
_OBJECTS_BETWEEN_COLLECTIONS = 50_000


def _collect_garbage_seldom() -> None:
    """The libraries make many lasting objects. Searching those for garbage would take a fifth of a small command."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    gc.collect(1)  # so that the next search of older objects, the slowest, comes after the imports
    atexit.register(gc.freeze)  # spares the last searches, as the memory is about to be given back anyway


def main() -> None:
    _collect_garbage_seldom()
    # The work is shared out in tasks, each with one BLAS thread. More threads would only spin at every start and fork.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a console that lacks Lao script must not crash on it
    try:
        # On Windows typer would expand a quoted glob into several arguments. The readers expand globs themselves.
        app(prog_name="geoforest", windows_expand_args=False)
    except Exception as error:
        if ran_out_of_memory(error):
            faults = [memory_remedy(sys.argv[1:])]
        elif isinstance(error, InputError):
            faults = error.faults
        elif isinstance(error, OSError):  # such as a folder that cannot be listed, or a name that is too long
            faults = [f"{error}. Check the path and its permissions."]
        else:
            raise
    # Outside the handler, the arrays of the failed work have been freed.
    for fault in faults:
        print(f"error: {fault}", file=sys.stderr)
    sys.exit(BAD_INPUT)
