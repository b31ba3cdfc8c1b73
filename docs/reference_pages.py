"""The pages of the reference, as reStructuredText, made from the package as it is installed."""

import functools
import importlib
import inspect
import re
from collections.abc import Iterator
from typing import Any

import typer

from geoforest.cli._commands import app

PACKAGES = ["landscape", "incidence", "mobility", "population", "stats", "study", "report", "demo"]
# Results show the methods that all results share, but not those of Python's own classes.
HIDDEN_BASES = "object, tuple, BaseException, Exception, ValueError, Warning, UserWarning"


@functools.cache
def reference_pages() -> dict[str, str]:
    """The text of each page, by its name."""
    pages = {"commands": _commands_page()}
    for package in PACKAGES:
        pages[package] = _package_page(f"geoforest.{package}")
    pages["errors"] = _package_page("geoforest")
    return pages


def _heading(title: str, underline: str) -> str:
    return f"{title}\n{underline * len(title)}"


def _package_page(package: str) -> str:
    """Functions, then classes. autodoc imports them, so it shows the same text as `help()`."""
    module = importlib.import_module(package)
    public = {name: getattr(module, name) for name in sorted(module.__all__)}
    functions = [f".. autofunction:: {name}" for name, item in public.items() if inspect.isfunction(item)]
    classes = [
        f".. autoclass:: {name}\n   :members:\n   :undoc-members:\n   :inherited-members: {HIDDEN_BASES}"
        for name, item in public.items()
        if inspect.isclass(item)
    ]
    parts = [_heading(package, "="), f".. automodule:: {package}"]
    if functions:
        parts += [_heading("Functions", "-"), *functions]
    if classes:
        parts += [_heading("Classes", "-"), *classes]
    return "\n\n".join(parts) + "\n"


def _commands_page() -> str:
    parts = [_heading("The commands", "="), "This is what `geoforest COMMAND --help` prints."]
    program = typer.main.get_command(app)
    for context in _commands_under(program.context_class(program, info_name="geoforest")):
        parts += _describe_command(context)
    return "\n\n".join(parts) + "\n"


def _commands_under(context: Any) -> Iterator[Any]:
    """The context of each command that does work. Groups, such as `gps`, only hold others."""
    for name, command in context.command.commands.items():
        inner = command.context_class(command, info_name=name, parent=context)
        if hasattr(command, "commands"):
            yield from _commands_under(inner)
        else:
            yield inner


def _describe_command(context: Any) -> list[str]:
    command = context.command
    parts = [
        _heading(context.command_path.removeprefix("geoforest "), "-"),
        _as_text(command.help),
        f".. code-block:: text\n\n   {command.get_usage(context)}",
    ]
    for parameter in command.params:
        if record := parameter.get_help_record(context):
            spelling, meaning = record
            parts.append(f"``{spelling}``\n   {_as_text(meaning)}")
    return parts


def _as_text(help_text: str) -> str:
    """Help is plain text: escape what reStructuredText would take for markup."""
    return re.sub(r"([\\*`|_])", r"\\\1", " ".join(help_text.split()))
