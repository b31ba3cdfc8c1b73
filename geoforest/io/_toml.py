"""TOML files that people write by hand."""

import re
import tomllib
from pathlib import Path
from typing import Any

from geoforest._errors import InputError, warn
from geoforest.io._archives import read_bytes
from geoforest.io._paths import existing_file
from geoforest.io._text import decode


def read_toml(path: Path) -> dict[str, Any]:
    text = decode(read_bytes(existing_file(path)), str(path))
    if text.guessed:
        warn(f"{path}: not UTF-8, so read as Windows-1252. Save it as UTF-8.")
    try:
        return tomllib.loads(text.content)
    except (ValueError, RecursionError) as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.content.split("\n")[int(place[1]) - 1].strip()[:100] if place else ""
        remedy = "Write each setting as key = value, with text in straight quotes."
        if "\\" in line:
            remedy = "Write paths with / or in 'single quotes'."
        raise InputError(f"{path}: not valid TOML: {error}{': ' + line if line else ''}. {remedy}") from None
