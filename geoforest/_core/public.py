"""What makes a function public: every option in its `help()`, and messages that name keywords and not flags."""

import dataclasses
import functools
import inspect
import re
import textwrap
from collections.abc import Callable, Collection, Mapping
from typing import Any, ParamSpec, TypeVar

from geoforest._core.errors import InputError, spelling_warnings, suggest
from geoforest._core.options import O, validated

P = ParamSpec("P")
R = TypeVar("R")

_FLAG = re.compile(
    r"""(?<![\w-])--(?P<name>[a-z][a-z0-9]*(?:-[a-z0-9]+)*)
    (?:\ (?P<value>
        '[^']*'                                      # quoted
        | [\w.]+=\S*[^\s.,;:)]                       # role=name, in any script
        | [A-Z][\w+-]*[/:][\w/:+-]+ | [A-Z]{3,}\b    # Asia/Vientiane, EPSG:4326, UTC, NAME
        | [a-z]*\d(?:[\w.,-]*\w)?                    # 30, cp874
        | \w+(?:\|\w+)+                              # a choice of words
        | (?:dmy|mdy|ymd|wald|between-villages)\b    # words that cannot be part of the sentence
        | (?<=id-from\ )(?:column|file|folder)\b
    ))?""",
    re.VERBOSE,
)
_SECTION_AFTER_PARAMETERS = re.compile(r"^(?:Returns|Raises|See Also|Notes|Examples)\n-+$", re.MULTILINE)


def as_keywords(message: str) -> str:
    """Messages are written with flags. In Python they name the keyword instead.

    >>> as_keywords("--radii-km: give --timezone Asia/Vientiane, --k 6 or --no-shocks.")
    "`radii_km`: give `timezone='Asia/Vientiane'`, `k=6` or `shocks=False`."
    >>> as_keywords("Give --id-from file, or --columns logger_id=ລະຫັດ.")
    "Give `id_from='file'`, or `columns='logger_id=ລະຫັດ'`."
    """

    def keyword(found: re.Match[str]) -> str:
        name = found["name"].replace("-", "_")
        value = found["value"]
        if value is None:
            return f"`{name.removeprefix('no_')}=False`" if name.startswith("no_") else f"`{name}`"
        needs_no_quotes = re.fullmatch(r"\d+(\.\d+)?|'.*'", value)
        return f"`{name}={value if needs_no_quotes else repr(value)}`"

    return _FLAG.sub(keyword, message)


def options_from(options: type[O], arguments: Mapping[str, Any]) -> O:
    """Check those of a function's `locals()` that are options, and gather them. The others take their defaults."""
    names = {field.name for field in dataclasses.fields(options)}
    return validated(options, {name: value for name, value in arguments.items() if name in names})


def public(options: type | None = None) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """Mark a public function. Keywords that its docstring leaves out are described by their help in `options`."""

    def decorate(function: Callable[P, R]) -> Callable[P, R]:
        parameters = inspect.signature(function).parameters

        @functools.wraps(function)
        def called_from_python(*args: P.args, **kwargs: P.kwargs) -> R:
            try:
                _refuse_unknown(kwargs, parameters)
                with spelling_warnings(as_keywords):
                    return function(*args, **kwargs)
            except InputError as error:
                error.respell(as_keywords)
                raise

        if options is not None and function.__doc__:
            called_from_python.__doc__ = _with_other_parameters(inspect.cleandoc(function.__doc__), options, parameters)
        return called_from_python

    return decorate


def _refuse_unknown(given: Collection[str], known: Collection[str]) -> None:
    if faults := [f"{name} is not known. {suggest(name, known)}" for name in given if name not in known]:
        raise InputError(*faults)


def _with_other_parameters(docstring: str, options: type, parameters: Collection[str]) -> str:
    described = {name for line in re.findall(r"^\w+(?:, \w+)*$", docstring, re.MULTILINE) for name in line.split(", ")}
    helps = {field.name: field.metadata["help"] for field in dataclasses.fields(options)}
    helps["workers"] = "The number of cores to use; all, up to eight, if not given. It changes no result."
    lines = []
    for name in parameters:
        if name in helps and name not in described:
            lines += [
                name,
                textwrap.fill(as_keywords(helps[name]), 110, initial_indent="    ", subsequent_indent="    "),
            ]
    if not lines:
        return docstring
    section = "\n".join(["Other Parameters", "----------------", *lines])
    later = _SECTION_AFTER_PARAMETERS.search(docstring)
    place = later.start() if later else len(docstring)
    return f"{docstring[:place].rstrip()}\n\n{section}\n\n{docstring[place:]}"
