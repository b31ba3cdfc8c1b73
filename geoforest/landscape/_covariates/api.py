"""Altitude, population and climate for each village: the public function and its result."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from geoforest._core.errors import InputError, counted, suggest
from geoforest._core.options import Source, validated
from geoforest._result import Result
from geoforest.io.results.writing import write_csv
from geoforest.landscape._covariates.job import SERIES, prepare_covariates
from geoforest.landscape._covariates.options import CovariateOptions

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False, eq=False)
class CovariateResult(Result):
    """Covariates in mm, Celsius, metres and people."""

    fixed: pd.DataFrame
    """A row for each village or zone: altitude, population, and the long-term climate."""
    monthly: pd.DataFrame | None
    """A row for each of its months: the seven short-term variants of each series."""
    population: pd.DataFrame | None
    """A row for each of its years, from the censuses."""

    def _series(self) -> list[str]:
        return [name for name in SERIES if f"{name}_mean" in self.fixed]

    def summary(self) -> str:
        found = [name for name in ("altitude", "population") if name in self.fixed]
        if self.monthly is not None:
            filled = sum(int(self.monthly[f"{name}_filled"].sum()) for name in self._series())
            months = counted(len(self.monthly) // len(self.fixed), "month")
            found.append(f"{months} of {', '.join(self._series())} ({counted(filled, 'value')} filled)")
        if self.population is not None:
            found.append(f"population in {counted(self.population['year'].nunique(), 'year')}")
        return f"For {counted(len(self.fixed), self.fixed.columns[0].removesuffix('_id'))}: {'; '.join(found)}."

    def plot(self, ax: "Axes | None" = None, series: str | None = None) -> "Axes":
        """One series month by month, with its spread between places: the first, unless another is named."""
        from geoforest.plots.estimates import plot_monthly

        if self.monthly is None:
            raise InputError("There is no monthly series to plot. Give rain, day, night or air.")
        series = series or self._series()[0]
        if series not in self._series():
            raise InputError(f"There is no series '{series}'. {suggest(series, self._series())}")
        return plot_monthly(
            self.monthly, series, "Rain (mm)" if series == "rain" else f"{series.title()} temperature (°C)", ax
        )

    def _write(self, folder: Path) -> None:
        for table, name in (
            (self.fixed, "covariates"),
            (self.monthly, "covariates_monthly"),
            (self.population, "population_yearly"),
        ):
            if table is not None:
                write_csv(table, folder / f"{name}.csv")


def covariates(
    villages: Source = None,
    *,
    zones: Source = None,
    radius_km: float = CovariateOptions.radius_km,
    altitude: Source = None,
    population: Source = None,
    rain: Source = None,
    day: Source = None,
    night: Source = None,
    **options: Any,
) -> CovariateResult:
    """Altitude, population and climate at villages, over buffers around them, or over zones.

    Parameters
    ----------
    villages, zones
        Points or polygons: give one of the two. A `district` column serves to fill gaps.
    radius_km
        0 takes the cell under each village. Otherwise cells count by the part of them that the buffer covers.
    altitude, population
        Single rasters or tiles. Altitude is averaged and population summed.
    rain, day, night
        A folder or glob of dated rasters, a stack with dated bands, or NetCDF; `"era5.nc#tp"` names a variable.
    options
        Any other key of a study file's [covariates] section, such as `air`, `years`, `baseline_years` or `census`.
        `rain_units` and `temperature_units` say what the values are, where the files do not.
    """
    given = {
        "villages": villages,
        "zones": zones,
        "radius_km": radius_km,
        "altitude": altitude,
        "population": population,
    }
    given |= {"rain": rain, "day": day, "night": night}
    return CovariateResult(*prepare_covariates(validated(CovariateOptions, options | given)).run())
