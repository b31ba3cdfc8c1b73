"""What every result object can do."""

import abc
import html
import os
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from geoforest._core.errors import InputError, suggest
from geoforest._core.facts import FEWEST_PEOPLE
from geoforest._core.inputs import VectorInput
from geoforest._core.parallel import forked_or_in_turn
from geoforest.io.results.folder import staged
from geoforest.io.results.writing import file_stems

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from geoforest.plots.mapping.explorer import Explorer
    from geoforest.plots.mapping.scene import Scene

Drawings = dict[str, Callable[[Any], "Axes"]]
"""Functions that draw on an `ax`, by name."""


class Result(abc.ABC):
    """What every job returns: its tables and arrays as attributes, and the means to read, draw and save them.

    A job writes no file by itself. Printing a result, or leaving it as the last line of a notebook's cell, shows its
    `summary`. Each job has its own kind of result, whose docstring lists its attributes.

    Examples
    --------
    >>> import pathlib, tempfile, pandas
    >>> from geoforest.population import capture_recapture
    >>> lists = pandas.DataFrame({"first": [1, 0, 1], "second": [0, 1, 1], "count": [80, 60, 20]})
    >>> result = capture_recapture(lists)
    >>> print(result.summary().splitlines()[0])
    160 people seen on 2 lists (first, second).
    >>> folder = pathlib.Path(tempfile.mkdtemp())
    >>> result.save(folder)
    >>> (folder / "models.csv").exists()
    True
    """

    @abc.abstractmethod
    def summary(self) -> str:
        """Describe the main findings.

        Returns
        -------
        str
            A few sentences. The command prints the same text.
        """

    @abc.abstractmethod
    def _write(self, folder: Path) -> None:
        """Write the result's files into a folder that exists."""

    def _drawings(self) -> Drawings:
        """The figures that this result can draw. A result that has some overrides this."""
        return {}

    @property
    def figures(self) -> list[str]:
        """The names that `figure` takes. They can depend on the job's options, and some results have none."""
        return list(self._drawings())

    def figure(self, name: str, ax: "Axes | None" = None) -> "Axes":
        """Draw one of the result's figures with matplotlib.

        Parameters
        ----------
        name
            One of the names in `figures`.
        ax
            Axes to draw on, such as one panel of a figure of your own. If not given, a new figure is made.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on. Use them to change the labels, or `.figure.savefig(...)` to save the figure.

        Raises
        ------
        InputError
            If the result has no figure of this name.
        """
        drawings = self._drawings()
        if name not in drawings:
            raise InputError(f"There is no figure '{name}'. {suggest(name, drawings)}")
        return drawings[name](ax)

    def _write_figures(self, folder: Path) -> None:
        """Save every figure as a PNG file in the subfolder `figures`."""
        from geoforest.plots.style import save_figure

        drawings = self._drawings()
        stems = file_stems(drawings)
        forked_or_in_turn(lambda name: save_figure(drawings[name], folder / "figures" / f"{stems[name]}.png"), drawings)

    def _keep_typed(self, earlier: Path, draft: Path) -> None:  # noqa: B027 (most results have nothing to type into)
        """Carry what the user has added to the files in the `earlier` folder over to those in the `draft`."""

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the tables, maps and figures that the job's command writes.

        The files are first written in a hidden folder, and moved to their places when all are complete. If writing
        fails, the files of an earlier run stay as they were.

        Parameters
        ----------
        folder
            Where to write. It is made if it does not exist. Files of the same names are replaced, and other files
            are left alone. Give each job a folder of its own.

        Raises
        ------
        InputError
            If the files cannot be written, as when the disk is full or Excel or QGIS has one of them open.
        """
        with staged(folder) as draft:
            self._write(draft)
            self._keep_typed(Path(folder).expanduser(), draft)

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        """The summary as a notebook shows it."""
        return "".join(f"<p>{html.escape(line)}</p>" for line in self.summary().splitlines())


class MappedResult(Result):
    """A result that has places, and so can be explored on a map."""

    @abc.abstractmethod
    def _add_to(self, scene: "Scene", min_people: int) -> None:
        """Put the result on a scene, which holds the user's `places` already."""

    def explore(self, places: VectorInput | None = None, *, min_people: int = FEWEST_PEOPLE) -> "Explorer":
        """Show the result on an interactive map, which needs no network.

        Parameters
        ----------
        places
            The villages or zones, with the ids that the job used. They give the map its names. They are needed if
            the result has only ids, as that of a registry has.
        min_people
            Hide counts of fewer people, and places that fewer people use. With 1 the map is confidential, and that
            of GPS tracks shows every home and trip.

        Returns
        -------
        Explorer
            A notebook shows it. Its `save` writes it as one HTML file.

        Raises
        ------
        InputError
            If nothing can be placed on a map.

        Examples
        --------
        >>> import pandas, xarray
        >>> from geoforest.landscape import covariates
        >>> heights = xarray.DataArray([[90, 90], [90, 90]], coords={"lat": [15.01, 15], "lon": [105, 105.01]})
        >>> villages = pandas.DataFrame({"village_id": ["A"], "name": ["Nong"], "lon": [105.005], "lat": [15.005]})
        >>> "Nong" in covariates(villages, altitude=heights, radius_km=0.5).explore(villages).html
        True
        """
        from geoforest.io.vectors.names import read_named_places
        from geoforest.plots.mapping.explorer import Explorer
        from geoforest.plots.mapping.scene import Scene

        scene = Scene()
        if places is not None:
            scene.add_layer(read_named_places(places))
        self._add_to(scene, min_people)
        return Explorer(scene)
