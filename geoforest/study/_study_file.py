"""Reading study.toml, and writing a template of it."""

import dataclasses
import itertools
import json
import textwrap
from collections.abc import Collection
from pathlib import Path
from typing import Any, NamedTuple

from geoforest._core.errors import Faults, InputError, closest, suggest
from geoforest._core.options import ReadingOptions, source_fields, takes_several, validated_as_far_as_possible
from geoforest._stages import SECTIONS

STUDY_FORMAT = 1
_TOP_KEYS = ("format", "title", "note")


class Study(NamedTuple):
    title: str
    note: str
    sections: dict[str, ReadingOptions]
    all_sections: tuple[str, ...]
    """Their names, whichever are run."""


def read_study(path: Path, faults: Faults) -> Study:
    """Faults are added to `faults`. A faulty section is kept, less its faults, so that its files are checked too."""
    from geoforest.io.toml import read_toml

    content = read_toml(path)
    version = content.get("format", STUDY_FORMAT)
    if str(version) not in ("1", "1.0"):
        raise InputError(
            f"{path}: format = {version!r} is not one that this release reads. Upgrade geoforest, or write format = "
            f"{STUDY_FORMAT}."
        )
    sections = {}
    for name, stage in SECTIONS.items():
        if stage.implied_by and all(any(other in content for other in either) for either in stage.implied_by):
            content.setdefault(name, {})
    for name, section in content.items():
        if name in SECTIONS and isinstance(section, dict):
            sections[name] = _read_section(path, name, section, content, faults)
        elif name in SECTIONS:
            faults.add(f"{path}: {name} must be a section, headed [{name}].")
        elif name not in _TOP_KEYS:
            faults.add(f"{path}: '{name}' is not known here. {_advice(name, section)}")
    if not sections and not faults.messages:
        faults.add(
            f"{path}: has no section to run. Add any of {', '.join(f'[{name}]' for name in SECTIONS)}; `geoforest "
            "init` writes a template."
        )
    sound = {name: options for name in SECTIONS if (options := sections.get(name))}
    return Study(str(content.get("title", "")), str(content.get("note", "")), sound, tuple(sound))


def _advice(name: str, value: Any) -> str:
    owners = [
        f"[{title}]"
        for title, stage in SECTIONS.items()
        if name in (field.name for field in dataclasses.fields(stage.options))
    ]
    if owners and not isinstance(value, dict):
        return f"Put it under {' or '.join(owners)}."
    by_word = {word: title for title, stage in SECTIONS.items() for word in stage.command.split()} | {
        "pse": "capture",
        "incidence": "scan",
    }
    return f"Did you mean '{by_word[name]}'?" if name in by_word else suggest(name, [*SECTIONS, *_TOP_KEYS])


def _read_section(
    path: Path, name: str, section: dict[str, Any], present: Collection[str], faults: Faults
) -> ReadingOptions | None:
    options, values = SECTIONS[name].options, dict(section)
    keys = [field.name for field in dataclasses.fields(options)]
    for key in [key for key in section if key not in keys]:
        faults.add(f"{path}: [{name}] {key} is not known. {suggest(key, keys)}")
        value = values.pop(key)
        if meant := closest(key, keys):
            values.setdefault(meant, value)
    tables = [values]
    for field in dataclasses.fields(options):
        if "parts" in field.metadata and isinstance(values.get(field.name), dict):
            tables += [part for part in values[field.name].values() if isinstance(part, dict)]
    for table, field in itertools.product(tables, source_fields(options)):
        if field.name in table:
            key, several = f"[{name}] {field.name}", takes_several(field)
            table[field.name] = faults.attempt(_beside, path, key, table[field.name], several, field.name == "legend")
            if table[field.name] is None:
                return None
    for key, offers in SECTIONS[name].takes.items():
        if offered := [handed for handed in offers if handed.stage in present]:
            values.setdefault(key, offered[0])
    own = Faults()
    result = validated_as_far_as_possible(options, values, str, own)
    for fault in own.messages:
        faults.add(f"{path}: [{name}] {fault}")
    return result


def _beside(study: Path, key: str, value: Any, several: bool, is_legend: bool) -> Any:
    """Paths are relative to the study file, and may have been written on Windows."""
    if several and isinstance(value, list) and value:
        return [_beside(study, key, item, False, False) for item in value]
    if not isinstance(value, str) or not value.strip():
        raise InputError(f"{study}: {key}: {value!r} is not a path. Write it in quotes, relative to the study file.")
    path = study.parent / Path(value.strip().replace("\\", "/")).expanduser()
    return value if is_legend and not path.suffix and not path.is_file() else path


def template() -> str:
    """Every key with its meaning. Those that a first study needs are set; the rest show a default or an example."""
    lines = [
        "# A geoforest study. Delete the sections that you do not need, point the rest at your files, then:",
        "#   geoforest check study.toml",
        "#   geoforest run study.toml",
        "# Paths are relative to this file. A raster may be a file, a folder or a glob of tiles.",
        "",
        f"format = {STUDY_FORMAT}",
        'title = "My study"',
    ]
    shared = [field.name for field in dataclasses.fields(ReadingOptions)]
    for name, stage in SECTIONS.items():
        lines += ["", "", f"[{name}]  # {stage.about}"]
        fields = sorted(dataclasses.fields(stage.options), key=lambda field: field.name in shared)
        needed = [field for field in fields if field.name in stage.arguments or field.default is dataclasses.MISSING]
        needed = [field for field in needed if field.name not in stage.takes]
        for field in [*needed, *(field for field in fields if field not in needed)]:
            example = field.metadata["example"]
            if field.name == "columns":
                example = {stage.options.COLUMN_ROLES[0]: "MY_COLUMN"}
            setting = f"{field.name} = {_toml(field.default if example is None else example)}"
            help = field.metadata["help"]
            if field.name in stage.takes:
                help += f" From {' or '.join(f'[{each.stage}]' for each in stage.takes[field.name])} if not given."
            lines += ["", *textwrap.wrap(help, 110, initial_indent="# ", subsequent_indent="# ")]
            lines.append(setting if field in needed else f"# {setting}" + "  # for example" * (example is not None))
    return "\n".join(lines) + "\n"


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_toml(inner)}" for key, inner in value.items()) + " }"
    return json.dumps(value)
