"""The command line. It parses and calls; nothing heavy is imported until a command runs."""

import io
import sys

from geoforest._errors import InputError
from geoforest.cli._commands import app

__all__ = ["main"]
BAD_INPUT = 2


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a console that lacks Lao script must not crash on it
    try:
        app(prog_name="geoforest")
    except InputError as error:
        for fault in error.faults:
            print(f"error: {fault}", file=sys.stderr)
        sys.exit(BAD_INPUT)
    except OSError as error:  # such as a folder that cannot be listed, or a name that is too long
        print(f"error: {error}. Check the path and its permissions.", file=sys.stderr)
        sys.exit(BAD_INPUT)
