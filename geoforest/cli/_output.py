"""What the commands show: progress and warnings on standard error, results on standard output."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from geoforest._core.errors import InputError
from geoforest._core.parallel import Progress, silent
from geoforest.study._runner import StudyResult
from geoforest.study._step import Bars


@contextmanager
def progress_bars() -> Iterator[Bars]:
    if not sys.stderr.isatty():  # spares the import
        yield lambda name: silent
        return
    from rich import progress
    from rich.console import Console

    console = Console(stderr=True)
    columns = (
        progress.TextColumn("{task.description}"),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
    )
    with progress.Progress(*columns, console=console, disable=not console.is_terminal) as display:

        def bar(name: str) -> Progress:
            task = display.add_task(name, total=None)
            return lambda done, total: display.update(task, completed=done, total=total)

        yield bar


def show_warnings(messages: Iterable[str]) -> None:
    for message in messages:
        print(f"warning: {message}", file=sys.stderr)


def show(result: StudyResult, text: str | None = None) -> None:
    """Print the warnings, and then the summary, or this text in its place."""
    show_warnings(message for message in result.warnings if message not in result.failures)
    print(text or result.summary())
    if result.failures:
        raise InputError(*result.failures)
