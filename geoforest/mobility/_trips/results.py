"""What the GPS jobs return."""

import os
import warnings
from dataclasses import KW_ONLY, dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import numpy as np
import pandas as pd

from geoforest._core.errors import InputError, counted, suggest
from geoforest._core.memory import release_freed_memory
from geoforest._core.parallel import in_order, silent, worker_count, working_with
from geoforest._result import Drawings, MappedResult, Result
from geoforest.io.rasters.labelled import dataset_on
from geoforest.io.results.writing import file_stems, write_csv, write_geojson, write_json
from geoforest.mobility._places.labels import LABEL_FILE, no_labels, refuse_losing_labels, write_labels
from geoforest.mobility._places.notes import keep_place_notes
from geoforest.mobility._tracks.tasks import is_worth_forking
from geoforest.mobility._trips.options import TripOptions
from geoforest.mobility._utilisation.surfaces import TiledSurface

if TYPE_CHECKING:
    import xarray
    from matplotlib.axes import Axes

    from geoforest.plots.mapping.scene import Scene

_MOST_NIGHT_CELLS = 150
_MAP_CELLS = 400
_NIGHTS = {"nights": "at night", "nights_outdoors": "at night outside villages"}


@dataclass(frozen=True, repr=False, eq=False)
class FixesResult(Result):
    """Fixes read from logger files."""

    fixes: pd.DataFrame
    rejected: pd.DataFrame
    """file, line and reason. A file that is unreadable as a whole has no line."""
    files: pd.DataFrame
    """file, format, and the numbers of fixes and rejected rows."""
    _: KW_ONLY
    identities: pd.DataFrame = field(default_factory=pd.DataFrame)
    """For each logger_id: whether it came from a column, a track, a file or a folder, and why."""
    notes: tuple[str, ...] = ()
    """Sentences on how the files were read."""

    def summary(self) -> str:
        """The numbers of fixes, loggers and rows left out, and how the files were read."""
        loggers = self.fixes["logger_id"].nunique()
        text = f"{counted(len(self.fixes), 'fix', 'fixes')} from {counted(loggers, 'logger')}"
        text += f"; {counted(self.files['rejected'].sum(), 'row')} rejected"
        if unreadable := (self.files["format"] == "unreadable").sum():
            text += f"; {counted(unreadable, 'file')} unreadable"
        if "dropped" in self.fixes:
            reasons = self.fixes["dropped"].value_counts().drop("", errors="ignore").sort_index()
            text += "; dropped: " + (", ".join(f"{number:,} {reason}" for reason, number in reasons.items()) or "none")
        return "\n".join([text + ".", *self.notes])

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Map the fixes."""
        from geoforest.plots.maps import plot_fixes

        return plot_fixes(self.fixes, ax)

    def _write(self, folder: Path) -> None:
        for name in ("fixes", "rejected", "files", "identities"):
            write_csv(getattr(self, name), folder / f"{name}.csv")


@dataclass(frozen=True, repr=False, eq=False)
class UtilisationResult(FixesResult):
    """Where each logger spent its time."""

    loggers: pd.DataFrame
    """For each surface: its file, the hours behind it, the diffusion used and the share that lies on its grid."""
    _surfaces: dict[str, TiledSurface]
    _: KW_ONLY
    contours: gpd.GeoDataFrame = field(default_factory=gpd.GeoDataFrame)
    """The smallest areas that hold 50% and 95% of each surface."""

    def _surface(self, logger_id: str) -> TiledSurface:
        if logger_id not in self._surfaces:
            raise InputError(f"There is no surface for the logger '{logger_id}'. {suggest(logger_id, self._surfaces)}")
        return self._surfaces[logger_id]

    def surface(self, logger_id: str, *, hours: bool = False) -> tuple[np.ndarray, Any, Any]:
        """A logger's probability per cell, or `hours` per cell, as a whole array with its affine transform and CRS."""
        surface = self._in_hours(logger_id) if hours else self._surface(logger_id)
        return surface.whole(f"Logger {logger_id}"), surface.grid.transform, surface.grid.crs

    def to_xarray(self, logger_id: str) -> "xarray.Dataset":
        """A logger's `probability` and `hours` per cell on the axes y and x, with a CRS that rioxarray reads."""
        probability, *_ = self.surface(logger_id)
        hours, *_ = self.surface(logger_id, hours=True)
        layers = {
            "probability": (probability, {"long_name": "Utilisation", "units": "probability per cell"}),
            "hours": (hours, {"long_name": "Time spent in each cell", "units": "hours per cell"}),
        }
        return dataset_on(self._surface(logger_id).grid, layers)

    def _in_hours(self, logger_id: str) -> TiledSurface:
        surface = self._surface(logger_id)
        hours = self.loggers.loc[self.loggers["logger_id"] == logger_id, "hours"].item()
        return surface.scaled(hours)

    def summary(self) -> str:
        """The fixes, and the number of surfaces with the hours behind them."""
        return (
            f"{super().summary()}\n{counted(len(self.loggers), 'utilisation surface')}, from "
            f"{self.loggers['hours'].sum():,.0f} h."
        )

    def plot(self, ax: "Axes | None" = None, logger_id: str | None = None) -> "Axes":
        """Map one logger's surface: the first, unless another is named."""
        logger_id = logger_id or next(iter(self._surfaces))
        return _map_of(self._surface(logger_id), "Probability", ax, logger_id)

    def _write(self, folder: Path) -> None:
        super()._write(folder)
        self._write_surfaces(folder)

    def _write_surfaces(self, folder: Path) -> None:
        write_csv(self.loggers, folder / "ud.csv")
        write_geojson(self.contours, folder / "contours.geojson")
        for logger_id, file in zip(self.loggers["logger_id"], self.loggers["file"], strict=True):
            self._surfaces[logger_id].write(
                folder / file, "probability per cell", "Utilisation by the biased random bridge", logger_id=logger_id
            )
            self._in_hours(logger_id).write(
                folder / "hours" / Path(file).name, "hours per cell", "Time spent in each cell", logger_id=logger_id
            )


def _map_of(surface: TiledSurface, quantity: str, ax: "Axes | None", whose: str) -> "Axes":
    from geoforest.plots.maps import plot_surface
    from geoforest.plots.style import plain

    values, grid = surface.coarse(_MAP_CELLS)
    across_m = float(grid.cell_size_m(grid.height / 2, grid.width / 2)[0])
    label = f"{quantity} per {across_m:,.0f} m cell, {plain(whose)}"
    return plot_surface(values, grid.bounds, grid.crs.is_geographic, label, None, ax, logarithmic=True)


def surface_files(logger_ids: list[str]) -> list[str]:
    return [f"ud/{stem}.tif" for stem in file_stems(logger_ids).values()]


@dataclass(frozen=True, repr=False, eq=False)
class TripsResult(FixesResult, MappedResult):
    """Homes, places and trips. `fixes` has place_id and trip_id, so that every figure traces back to fixes."""

    homes: gpd.GeoDataFrame
    places: gpd.GeoDataFrame
    trips: gpd.GeoDataFrame
    utilisation: UtilisationResult | None
    """Present if `ud` was asked for."""
    _: KW_ONLY
    visits: pd.DataFrame = field(default_factory=pd.DataFrame)
    quality: pd.DataFrame = field(default_factory=pd.DataFrame)
    """How well each logger recorded, with a row for each deployment."""
    timeline: pd.DataFrame = field(default_factory=pd.DataFrame)
    study_places: gpd.GeoDataFrame = field(default_factory=gpd.GeoDataFrame)
    labels: gpd.GeoDataFrame = field(default_factory=gpd.GeoDataFrame)
    """The places with a `label` column to fill in and to give as `labels`."""
    terrain: dict[str, Any] = field(default_factory=dict)
    """How terrain was told: the method, the villages' radius, the labels, and a random forest's out-of-bag error."""
    _labels_read: pd.DataFrame = field(default_factory=no_labels)
    _nights: dict[str, TiledSurface] = field(default_factory=dict)
    exposure: pd.DataFrame = field(default_factory=pd.DataFrame)
    """For each person: hours outdoors, in forest, in biting time and in clearings, nights out, and exposure."""
    villages: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The villages that were given: village_id, village_name, lon and lat. Empty if there were none."""

    def nights(self, *, outdoors: bool = False) -> tuple[np.ndarray, Any, Any]:
        """Everybody's night hours per cell, or only those `outdoors`, with the affine transform and CRS."""
        surface = self._pooled("nights_outdoors" if outdoors else "nights")
        return surface.whole("The pooled nights"), surface.grid.transform, surface.grid.crs

    def to_xarray(self) -> "xarray.Dataset":
        """`nights` and `nights_outdoors` in person-hours on the axes y and x, with a CRS that rioxarray reads."""
        layers = {}
        for name, when in _NIGHTS.items():
            attributes = {"long_name": f"Time spent {when}", "units": "person-hours per cell"}
            layers[name] = (self._pooled(name).whole("The pooled nights"), attributes)
        return dataset_on(self._pooled("nights").grid, layers)

    def _pooled(self, name: str) -> TiledSurface:
        if not self._nights:
            raise InputError("The nights of these tracks could not be pooled; the run's warning says why.")
        return self._nights[name]

    def summary(self) -> str:
        """The numbers of homes, places and trips, and how well the loggers recorded."""
        trips = self.trips
        left = self.quality[self.quality["left_at_home_spells"] > 0]
        outdoor = trips[trips["outdoor"]]
        lines = [
            super().summary(),
            f"{counted(len(self.homes), 'home')}, {counted(len(self.places), 'place')} and "
            f"{counted(len(trips), 'trip')}. Outdoor trips: {len(outdoor):,}, of which {outdoor['overnight'].sum():,} "
            f"overnight and {(~outdoor['complete']).sum():,} incomplete"
            + (f"; {outdoor['set_aside'].sum():,} set aside." if outdoor["set_aside"].any() else "."),
            f"The median logger observed {self.quality['observed_share'].median():.0%} of its time; "
            f"{left['logger_id'].nunique():,} had a long spell at home.",
        ]
        if unseen := outdoor.get("night_unseen", np.zeros(0)).sum():
            lines.append(f"{counted(unseen, 'outdoor trip')} began or ended in a night that the logger did not record.")
        if doubtful := outdoor.get("home_doubt", np.zeros(0)).sum():
            lines.append(f"The home is doubtful for {counted(doubtful, 'outdoor trip')}.")
        if "oob_error" in self.terrain:
            lines.append(
                f"Terrain is from a random forest of {sum(self.terrain['labels'].values()):,} labels, with an "
                f"out-of-bag error of {self.terrain['oob_error']:.1%} between village and outdoors."
            )
        return "\n".join(lines)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Map the trips, places and homes."""
        from geoforest.plots.maps import plot_trips

        return plot_trips(self.trips, self.places, self.homes, ax)

    def _drawings(self) -> Drawings:
        from geoforest.mobility._tracks.timeline import plot_timeline

        drawings: Drawings = {"timeline": partial(plot_timeline, self.timeline), "trips": self.plot}
        return drawings | {
            name: partial(_map_of, surface, "Person-hours", whose=_NIGHTS[name])
            for name, surface in self._nights.items()
            if len(surface.keys)
        }

    def _keep_typed(self, earlier: Path, draft: Path) -> None:
        keep_place_notes(earlier, draft, TripOptions.place_radius_m)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the files that the command would, unless that would lose labels typed into the folder."""
        refuse_losing_labels(Path(folder).expanduser(), self._labels_read)
        super().save(folder)

    def _add_to(self, scene: "Scene", min_people: int) -> None:
        from geoforest.mobility._on_map import NIGHT_CELL_M, add_nights, add_tracks

        if min_people <= 1:
            add_tracks(scene, self.homes, self.places, self.trips)
            return
        if "nights_outdoors" not in self._nights:
            raise InputError("These tracks have no pooled nights. Give min_people=1 to see each home and trip.")
        surface = self._nights["nights_outdoors"]
        across_m = max(surface.grid.shape) * surface.grid.cell_size_m(0, 0)[0]
        hours, grid = surface.coarse(int(np.clip(across_m // NIGHT_CELL_M, 1, _MOST_NIGHT_CELLS)))
        participants = self.exposure.loc[~self.exposure["navigator"], "person_id"]
        stays = self.places[(self.places["terrain"] != "village") & self.places["person_id"].isin(participants)]
        add_nights(scene, hours, grid, stays, min_people)

    def _write(self, folder: Path) -> None:
        release_freed_memory()
        # Fixes and surfaces are written by code that releases the GIL, so even a thread can do that beside the rest.
        # Threads may swap the process's warning filters, which the outer guard puts right at the end.
        parts = [self._write_figures_beside, self._write_bulk, self._write_tables]
        with warnings.catch_warnings():
            list(in_order(lambda write: write(folder), parts, None, silent, forking=True))

    def _write_figures_beside(self, folder: Path) -> None:
        """Many fixes keep the other workers busy, so that more copies for the figures would only cost memory."""
        with working_with(1 if is_worth_forking(len(self.fixes)) else worker_count(None)):
            self._write_figures(folder)

    def _write_tables(self, folder: Path) -> None:
        write_csv(pd.DataFrame(self.trips.drop(columns="geometry")), folder / "trips.csv")
        for name in ("visits", "quality", "timeline", "exposure"):
            write_csv(getattr(self, name), folder / f"{name}.csv")
        for name in ("homes", "places", "trips"):
            write_geojson(getattr(self, name), folder / f"{name}.geojson")
        if len(self.study_places):
            write_geojson(self.study_places, folder / "study_places.geojson")
        if len(self.villages):
            write_csv(self.villages, folder / "known_villages.csv")
        write_labels(self.labels, folder / LABEL_FILE)
        write_json(self.terrain, folder / "terrain.json")

    def _write_bulk(self, folder: Path) -> None:
        super()._write(folder)
        release_freed_memory()
        for name, surface in self._nights.items():
            surface.write(folder / f"{name}.tif", "person-hours per cell", f"Time spent {_NIGHTS[name]}")
        if self.utilisation is not None:
            self.utilisation._write_surfaces(folder)
