"""What the GPS jobs return."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import numpy as np
import pandas as pd

from geoforest._errors import InputError, counted, suggest
from geoforest._result import Result
from geoforest.io._limits import refuse_large_grid
from geoforest.io._write import file_stems, write_csv, write_geojson, write_geotiff
from geoforest.mobility._bridges import TiledSurface

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False, eq=False)
class FixesResult(Result):
    """Fixes read from logger files."""

    fixes: pd.DataFrame
    rejected: pd.DataFrame
    """file, line and reason. A file that is unreadable as a whole has no line."""
    files: pd.DataFrame
    """file, format, and the numbers of fixes and rejected rows."""

    def summary(self) -> str:
        loggers, unreadable = self.fixes["logger_id"].nunique(), int((self.files["format"] == "unreadable").sum())
        text = f"{counted(len(self.fixes), 'fix', 'fixes')} from {counted(loggers, 'logger')}"
        text += f"; {counted(self.files['rejected'].sum(), 'row')} rejected"
        text += f"; {counted(unreadable, 'file')} unreadable" * (unreadable > 0)
        if "dropped" in self.fixes:
            reasons = self.fixes["dropped"].value_counts().drop("", errors="ignore").sort_index()
            text += "; dropped: " + (", ".join(f"{number:,} {reason}" for reason, number in reasons.items()) or "none")
        return text + "."

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Map the fixes."""
        from geoforest.plots._maps import plot_fixes

        return plot_fixes(self.fixes, ax)

    def _write(self, folder: Path) -> None:
        for name in ("fixes", "rejected", "files"):
            write_csv(getattr(self, name), folder / f"{name}.csv")


@dataclass(frozen=True, repr=False, eq=False)
class UtilisationResult(FixesResult):
    """Where each logger spent its time."""

    loggers: pd.DataFrame
    """For each surface: its file, the hours behind it, the diffusion used and the share that lies on its grid."""
    _surfaces: dict[str, TiledSurface]

    def _surface(self, logger_id: str) -> TiledSurface:
        if logger_id not in self._surfaces:
            raise InputError(f"There is no surface for the logger '{logger_id}'. {suggest(logger_id, self._surfaces)}")
        return self._surfaces[logger_id]

    def surface(self, logger_id: str) -> tuple[np.ndarray, Any, Any]:
        """A logger's probability per cell as a whole array, with its affine transform and CRS."""
        surface = self._surface(logger_id)
        refuse_large_grid(
            surface.grid.shape, 8, f"Logger {logger_id}", "Use save(), which writes only the cells visited."
        )
        values = np.zeros(surface.grid.shape, np.float32)
        for window, block in surface.blocks():
            values[window.slices] = block
        return values, surface.grid.transform, surface.grid.crs

    def summary(self) -> str:
        return (
            f"{super().summary()}\n{counted(len(self.loggers), 'utilisation surface')}, from "
            f"{self.loggers['hours'].sum():,.0f} h."
        )

    def plot(self, ax: "Axes | None" = None, logger_id: str | None = None) -> "Axes":
        """Map one logger's surface: the first, unless another is named."""
        from geoforest.plots._maps import plot_surface

        logger_id = logger_id or next(iter(self._surfaces))
        grid, label = self._surface(logger_id).grid, f"Probability per cell, {logger_id}"
        return plot_surface(
            self.surface(logger_id)[0], grid.bounds, grid.crs.is_geographic, label, None, ax, logarithmic=True
        )

    def _write(self, folder: Path) -> None:
        super()._write(folder)
        self._write_surfaces(folder)

    def _write_surfaces(self, folder: Path) -> None:
        (folder / "ud").mkdir()
        write_csv(self.loggers, folder / "ud.csv")
        for logger_id, file in zip(self.loggers["logger_id"], self.loggers["file"], strict=True):
            surface = self._surfaces[logger_id]
            write_geotiff(
                surface.blocks(), folder / file, grid=surface.grid, dtype="float32", nodata=0,
                units="probability per cell", description="Utilisation by the biased random bridge",
                tags={"logger_id": logger_id},
            )  # fmt: skip


def surface_files(logger_ids: list[str]) -> list[str]:
    return [f"ud/{stem}.tif" for stem in file_stems(logger_ids).values()]


@dataclass(frozen=True, repr=False, eq=False)
class TripsResult(FixesResult):
    """Homes, places and trips. `fixes` has place_id and trip_id, so that every figure traces back to fixes."""

    homes: gpd.GeoDataFrame
    places: gpd.GeoDataFrame
    trips: gpd.GeoDataFrame
    utilisation: UtilisationResult | None
    """Present if `ud` was asked for."""

    def summary(self) -> str:
        trips = self.trips
        outdoor = trips[trips["outdoor"]]
        return (
            f"{super().summary()}\n{counted(len(self.homes), 'home')}, {counted(len(self.places), 'place')} and "
            f"{counted(len(trips), 'trip')}. Outdoor trips: {len(outdoor):,}, of which {outdoor['overnight'].sum():,} "
            f"overnight and {(~outdoor['complete']).sum():,} incomplete."
        )

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Map the trips, places and homes."""
        from geoforest.plots._maps import plot_trips

        return plot_trips(self.trips, self.places, self.homes, ax)

    def _write(self, folder: Path) -> None:
        super()._write(folder)
        write_csv(pd.DataFrame(self.trips.drop(columns="geometry")), folder / "trips.csv")
        for name in ("homes", "places", "trips"):
            write_geojson(getattr(self, name), folder / f"{name}.geojson")
        if self.utilisation is not None:
            self.utilisation._write_surfaces(folder)
