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
from geoforest._stages import COMMANDS
from geoforest.cli._output import progress_bars, show
from geoforest.study._runner import run_command

Workers = Annotated[int | None, typer.Option(min=1, metavar="N", help="Threads to use; one a core if not given.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler to send the tasks to.")]


def stage_command(name: str) -> Callable[..., None]:
    stage = COMMANDS[name]
    positional = next(iter(stage.arguments), None)
    shared = [field.name for field in dataclasses.fields(ReadingOptions)]
    by_name = {
        field.name: field
        for field in dataclasses.fields(stage.options)
        if "parts" not in field.metadata and (field.name not in shared or source_fields(stage.options))
    }

    def command(out: Path, workers: int | None, scheduler: str | None, **given: Any) -> None:
        values = {
            key: _gathered(by_name[key], value) for key, value in given.items() if value is not None and value != []
        }
        options = validated(stage.options, values, lambda key: key.upper() if key == positional else flag(key))
        with progress_bars() as bars:
            result = run_command(name, options, out, workers, bars, scheduler)
        show(result)

    fields = sorted(by_name.values(), key=lambda field: field.name in shared)
    parameters = [
        ("out", Annotated[Path, typer.Option(metavar="DIR", help="Folder for the results.")], Path("results", name)),
        *((field.name, _annotation(field, field.name == positional), None) for field in fields),
        ("workers", Workers, None),
        ("scheduler", Scheduler, None),
    ]
    command.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
        [
            inspect.Parameter(key, inspect.Parameter.KEYWORD_ONLY, annotation=kind, default=default)
            for key, kind, default in parameters
        ]
    )
    command.__doc__ = stage.about
    return command


def _gathered(field: dataclasses.Field[Any], value: Any) -> Any:
    """A repeated flag adds to a list or a table. A second value must never silently replace the first."""
    if not isinstance(value, list) or len(set(value)) == 1:
        return value[0] if isinstance(value, list) else value
    if typing.get_origin(bare_type(field.type)) in (tuple, dict):
        return ",".join(value)
    if not takes_several(field):
        raise InputError(f"{flag(field.name)} is given twice, as {value[0]} and {value[1]}. Give it once.")
    return value


def _annotation(field: dataclasses.Field[Any], positional: bool) -> Any:
    """Values are taken as text: `validated` converts them, and names every fault at once."""
    help, kind, default = field.metadata["help"], bare_type(field.type), field.default
    several = takes_several(field)
    if positional:
        argument = typer.Argument(help=help, metavar=field.name.upper(), show_default=False)
        return Annotated[list[str] | None if several else str | None, argument]
    if default is dataclasses.MISSING:
        help += " Required."
    elif default not in (None, (), False):
        shown = ",".join(map(str, default)) if isinstance(default, tuple) else "on" if default is True else default
        help += f" Default: {shown}."
    if kind is bool:
        names = flag(field.name) + (f"/{flag('no_' + field.name)}" if default else "")
        return Annotated[bool | None, typer.Option(names, help=help, show_default=False)]
    origin = typing.get_origin(kind)
    metavar = "|".join(typing.get_args(kind)) if origin is typing.Literal else "A,B,..." if origin is tuple else "N"
    option = typer.Option(flag(field.name), help=help, metavar=field.metadata["metavar"] or metavar, show_default=False)
    return Annotated[list[str] | None, option]
