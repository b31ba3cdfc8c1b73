"""A command for each stage, made from the stage's options so that flags and study keys cannot drift apart."""

import dataclasses
import inspect
import typing
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from geoforest._core.errors import InputError
from geoforest._core.options import ReadingOptions, bare_type, flag, source_fields, takes_several, validated
from geoforest._core.stage import Stage
from geoforest._stages import COMMANDS
from geoforest.cli._output import progress_bars, show
from geoforest.study._runner import run_command

Workers = Annotated[int | None, typer.Option(min=1, metavar="N", help="Cores to use; all, up to eight, if not given.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler to send the tasks to.")]
_GROUPS = {
    "gps": "GPS loggers: fixes, surfaces, trips, their types and risk.",
    "incidence": "Cases, treatment seeking, and rate ratios for forest loss.",
    "pse": "Population size estimates.",
}
"""The help of each first word that several commands share."""


def add_stages(app: typer.Typer) -> None:
    """Add the command of every stage. One of two words, such as `gps trips`, goes into the group of its first."""
    groups = {"": app}
    for group in sorted({stage.command.rpartition(" ")[0] for stage in COMMANDS.values()} - {""}):
        groups[group] = typer.Typer(help=_GROUPS.get(group), no_args_is_help=True, rich_markup_mode=None)
        app.add_typer(groups[group], name=group)
    for stage in COMMANDS.values():
        group, _, last_word = stage.command.rpartition(" ")
        groups[group].command(last_word)(_command(stage))


def _command(stage: Stage) -> Callable[..., None]:
    """A function that runs the stage. Typer reads the flags from its signature, so that is made from the options."""
    positional = stage.arguments[0] if stage.arguments else None
    fields = _fields_with_flags(stage.options)

    def spell(name: str) -> str:
        return name.upper() if name == positional else flag(name)

    def command(out: Path, workers: int | None, scheduler: str | None, **given: Any) -> None:
        values = {name: _gathered(fields[name], value) for name, value in given.items() if value not in (None, [])}
        options = validated(stage.options, values, spell)
        with progress_bars() as bars:
            result = run_command(stage.name, options, out, workers, bars, scheduler)
        show(result)

    out = Annotated[Path, typer.Option(metavar="DIR", help="Folder for the results.")]
    parameters = [_parameter("out", out, default=Path("results", stage.name))]
    for name, field in fields.items():
        parameters.append(_parameter(name, _as_argument(field) if name == positional else _as_flag(field)))
    parameters += [_parameter("workers", Workers), _parameter("scheduler", Scheduler)]
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    command.__doc__ = stage.about
    return command


def _fields_with_flags(options: type[ReadingOptions]) -> dict[str, dataclasses.Field[Any]]:
    """A stage's own options, then those for reading files if it reads any. Named parts are for study files alone."""
    for_reading = [field.name for field in dataclasses.fields(ReadingOptions)]
    fields = [field for field in dataclasses.fields(options) if "parts" not in field.metadata]
    chosen = [field for field in fields if field.name not in for_reading]
    if source_fields(options):
        chosen += [field for field in fields if field.name in for_reading]
    return {field.name: field for field in chosen}


def _parameter(name: str, annotation: Any, default: object = None) -> inspect.Parameter:
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, annotation=annotation, default=default)


def _gathered(field: dataclasses.Field[Any], value: Any) -> Any:
    """A repeated flag adds to a list or a table. A second value must never silently replace the first."""
    if not isinstance(value, list):
        return value
    if len(set(value)) == 1:
        return value[0]
    if typing.get_origin(bare_type(field.type)) in (tuple, dict):
        return ",".join(value)
    if not takes_several(field):
        raise InputError(f"{flag(field.name)} is given twice, as {value[0]} and {value[1]}. Give it once.")
    return value


def _as_argument(field: dataclasses.Field[Any]) -> Any:
    argument = typer.Argument(help=field.metadata["help"], metavar=field.name.upper(), show_default=False)
    if takes_several(field):
        return Annotated[list[str] | None, argument]
    return Annotated[str | None, argument]


def _as_flag(field: dataclasses.Field[Any]) -> Any:
    """Values are taken as text: `validated` converts them, and names every fault at once."""
    if bare_type(field.type) is bool:
        names = flag(field.name)
        if field.default:
            names += f"/{flag('no_' + field.name)}"
        return Annotated[bool | None, typer.Option(names, help=_help(field), show_default=False)]
    option = typer.Option(flag(field.name), help=_help(field), metavar=_metavar(field), show_default=False)
    return Annotated[list[str] | None, option]


def _help(field: dataclasses.Field[Any]) -> str:
    text = field.metadata["help"]
    default = field.default
    if default is dataclasses.MISSING:
        return f"{text} Required."
    if default in (None, (), False):
        return text
    if default is True:
        return f"{text} Default: on."
    if isinstance(default, tuple):
        return f"{text} Default: {','.join(map(str, default))}."
    return f"{text} Default: {default}."


def _metavar(field: dataclasses.Field[Any]) -> str:
    """What stands for the flag's value in `--help`."""
    if field.metadata["metavar"]:
        return field.metadata["metavar"]
    kind = bare_type(field.type)
    if typing.get_origin(kind) is typing.Literal:
        return "|".join(typing.get_args(kind))
    return "A,B,..." if typing.get_origin(kind) is tuple else "N"
