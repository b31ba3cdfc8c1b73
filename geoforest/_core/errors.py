"""How geoforest refuses input, and how it doubts it."""

import difflib
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import ParamSpec, SupportsInt, TypeVar

from geoforest._core.facts import mark_listed

P = ParamSpec("P")
T = TypeVar("T")


class InputError(ValueError):
    """Input that cannot be used. `faults` holds one message for each fault: file, value and remedy."""

    def __init__(self, *faults: str) -> None:
        super().__init__(*faults)
        self.faults = list(faults)

    def __str__(self) -> str:
        return "\n".join(self.faults)

    def respell(self, spell: Callable[[str], str]) -> None:
        """Rewrite each message in place, so that the error keeps its kind and its traceback."""
        self.faults = [spell(fault) for fault in self.faults]
        self.args = tuple(self.faults)


class SettingNeededError(InputError):
    """A sound file that cannot be read until the user settles something, so leaving it out would be wrong."""


class TooLittleDataError(InputError):
    """Sound input that is too little for this job. A study goes on without the stage."""


class DataWarning(UserWarning):
    """Something was left out, assumed or found doubtful, and the work went on."""


_held: ContextVar[list[str] | None] = ContextVar("held_warnings", default=None)
_spell: ContextVar[Callable[[str], str]] = ContextVar("spelling_of_warnings", default=str)


def warn(message: str) -> None:
    """Give a `DataWarning`, or add the message to the list of `holding_warnings` if this thread is within that."""
    held = _held.get()
    if held is None:
        spell = _spell.get()
        warnings.warn(spell(message), DataWarning, stacklevel=3)
    else:
        held.append(message)


@contextmanager
def holding_warnings() -> Iterator[list[str]]:
    """Gather this thread's warnings instead of giving them. Python's own `catch_warnings` is not safe on threads."""
    held: list[str] = []
    token = _held.set(held)
    try:
        yield held
    finally:
        _held.reset(token)


@contextmanager
def spelling_warnings(spell: Callable[[str], str]) -> Iterator[None]:
    """Pass this thread's warnings through `spell` as they are given."""
    token = _spell.set(spell)
    try:
        yield
    finally:
        _spell.reset(token)


class Faults:
    """Gathers the faults of several steps, so that the user hears of all of them at once."""

    def __init__(self) -> None:
        self.messages: list[str] = []

    def add(self, message: str) -> None:
        """Note a fault, unless it is already noted."""
        if message not in self.messages:
            self.messages.append(message)

    def attempt(self, step: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
        """Run a step. If it refuses its input the result is None, so call `stop_if_any` before relying on it."""
        try:
            return step(*args, **kwargs)
        except InputError as error:
            for message in error.faults:
                self.add(message)
            return None  # type: ignore[return-value]

    def stop_if_any(self) -> None:
        """Raise one `InputError` that holds every fault so far."""
        if self.messages:
            raise InputError(*self.messages)


def some(items: Iterable[object], most: int = 8) -> str:
    """List the first few items and count the rest. A long one loses its middle, so that a path keeps its file's name.

    The items are marked as the user's data, which the report hides where it is about people.

    >>> some("abcd", most=2)
    'a, b and 2 more'
    """
    names = [str(item) for item in items]
    first = [name if len(name) <= 100 else f"{name[:40]}...{name[-57:]}" for name in names[:most]]
    shown = ", ".join(first)
    mark_listed(shown, first)
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"


def counted(number: SupportsInt, noun: str, plural: str | None = None) -> str:
    """A number with its noun. Give `plural` where that is not the noun with an s.

    >>> counted(1, "fix", "fixes"), counted(1200, "row")
    ('1 fix', '1,200 rows')
    """
    if number == 1:
        return f"1 {noun}"
    return f"{int(number):,} {plural or noun + 's'}"


def closest(word: str, known: Iterable[str]) -> str | None:
    """The known word that is most like this one, whatever the case. None if none is much like it."""
    by_lower_case = {name.lower(): name for name in known}
    alike = difflib.get_close_matches(word.lower(), by_lower_case, n=1)
    return by_lower_case[alike[0]] if alike else None


def suggest(word: str, known: Iterable[str], otherwise: str | None = None) -> str:
    """A sentence that offers the closest known word. Failing that it lists them, unless `otherwise` is given."""
    known = list(known)
    if (meant := closest(word, known)) is not None:
        return f"Did you mean '{meant}'?"
    return f"Choose from: {some(known, 40)}." if otherwise is None else otherwise
