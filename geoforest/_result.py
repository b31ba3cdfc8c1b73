"""What every result object can do."""

import abc
import html
import os
from pathlib import Path

from geoforest.io._folder import staged


class Result(abc.ABC):
    @abc.abstractmethod
    def summary(self) -> str:
        """The main findings in a few sentences."""

    @abc.abstractmethod
    def _write(self, folder: Path) -> None:
        """Write the result's files into a folder that exists."""

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the files that the command would. Either all are replaced or none is."""
        with staged(folder) as draft:
            self._write(draft)

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return "".join(f"<p>{html.escape(line)}</p>" for line in self.summary().splitlines())
