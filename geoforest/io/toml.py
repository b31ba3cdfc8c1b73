"""TOML files that people write by hand."""

import re
import tomllib
from pathlib import Path
from typing import Any

from geoforest._core.errors import InputError, warn
from geoforest.io.archives import read_bytes
from geoforest.io.paths import existing_file
from geoforest.io.text import decode

_ESCAPES = str.maketrans({"\b": r"\b", "\t": r"\t", "\n": r"\n", "\f": r"\f", "\r": r"\r"})
_LIKE_A_PATH = re.compile(r"[A-Za-z]:.*|.*\.\w{2,7}(?:#.*)?|\S+")


def read_toml(path: Path) -> dict[str, Any]:
    """The settings in a file. A fault is reported with its line and a remedy."""
    text = decode(read_bytes(existing_file(path)), str(path))
    if text.guessed:
        warn(f"{path}: not UTF-8, so read as Windows-1252. Save it as UTF-8.")
    try:
        settings = tomllib.loads(text.content)
    except (ValueError, RecursionError) as error:
        line = _faulty_line(text.content, str(error))
        remedy = "Write each setting as key = value, with text in straight quotes."
        if "\\" in line:
            remedy = "Write paths with / or in 'single quotes'."
        raise InputError(f"{path}: not valid TOML: {error}{': ' + line if line else ''}. {remedy}") from None
    _refuse_broken_paths(settings, text.content, path)
    return settings


def _faulty_line(content: str, message: str) -> str:
    """The start of the line that tomllib's message names, or nothing."""
    place = re.search(r"at line (?P<number>\d+)", message)
    if place is None:
        return ""
    line = content.split("\n")[int(place["number"]) - 1]
    return line.strip()[:100]


def _refuse_broken_paths(value: Any, content: str, path: Path) -> None:
    r"""In double quotes, the \t of "D:\tables" is a tab. That is valid TOML, and names no file."""
    if isinstance(value, dict | list):
        for inner in value.values() if isinstance(value, dict) else value:
            _refuse_broken_paths(inner, content, path)
    elif isinstance(value, str):
        typed = value.translate(_ESCAPES)
        if typed != value and f'"{typed}"' in content and _LIKE_A_PATH.fullmatch(typed):
            raise InputError(
                f'{path}: the backslashes in "{typed}" are read as tabs or line ends. Write paths with / or in '
                "'single quotes'."
            )
