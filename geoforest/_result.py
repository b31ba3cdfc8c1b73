"""What every result object can do."""

import abc
import html
import os
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from geoforest._core.errors import InputError, suggest
from geoforest.io.results.folder import staged
from geoforest.io.results.writing import file_stems

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Drawings = dict[str, Callable[[Any], "Axes"]]
"""Functions that draw on an `ax`, by name."""


class Result(abc.ABC):
    @abc.abstractmethod
    def summary(self) -> str:
        """The main findings in a few sentences."""

    @abc.abstractmethod
    def _write(self, folder: Path) -> None:
        """Write the result's files into a folder that exists."""

    def _drawings(self) -> Drawings:
        return {}

    @property
    def figures(self) -> list[str]:
        """The names that `figure` takes."""
        return list(self._drawings())

    def figure(self, name: str, ax: "Axes | None" = None) -> "Axes":
        """Draw one of `figures`."""
        drawings = self._drawings()
        if name not in drawings:
            raise InputError(f"There is no figure '{name}'. {suggest(name, drawings)}")
        return drawings[name](ax)

    def _write_figures(self, folder: Path) -> None:
        from geoforest.plots.style import save_figure

        drawings = self._drawings()
        for name, stem in file_stems(drawings).items():
            save_figure(drawings[name], folder / "figures" / f"{stem}.png")

    def _keep_typed(self, earlier: Path, draft: Path) -> None:  # noqa: B027 (most results have nothing to type into)
        """Carry what the user has added to the files in the `earlier` folder over to those in the `draft`."""

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the files that the command would. Either all are replaced or none is."""
        with staged(folder) as draft:
            self._write(draft)
            self._keep_typed(Path(folder).expanduser(), draft)

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return "".join(f"<p>{html.escape(line)}</p>" for line in self.summary().splitlines())
