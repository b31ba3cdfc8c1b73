"""The panel: a row for each village and month (or zone and year), with everything that the models use."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from geoforest._core.errors import Faults, InputError, counted, some, warn
from geoforest.incidence._scan.adjustments import Adjustment, join_adjustments
from geoforest.incidence._scan.options import ScanOptions
from geoforest.incidence._shared.by_village import (
    by_village,
    open_villages,
    read_districts,
    read_populations,
    read_regions,
    refuse_unrelated,
)
from geoforest.io.tables.answers import folded

SERIES = ("rain", "day", "night", "air")
VARIANTS = ("", "_lag1", "_lag2", "_lag3", "_over1", "_over2", "_over3")
FIXED = ("altitude", "travel_h", *(f"{name}_{kind}" for name in SERIES for kind in ("mean", "sd")))
OUTCOMES = {"all": "cases", "pf": "pf", "pv": "pv"}
EVERYWHERE = "all"
WHOLE_ZONE = 0.0
"""The radius that stands for a value measured over a zone, not around a point."""
_MONTH = ("year", "month")


class Exposure(NamedTuple):
    metric: str
    """loss_pct or cover_pct"""
    radius_km: float
    lag_years: int
    min_cover: float

    @property
    def column(self) -> str:
        threshold = f"_over{self.min_cover:g}" if self.min_cover else ""
        area = "zone" if self.radius_km == WHOLE_ZONE else f"{self.radius_km:g}km"
        return f"{self.metric.removesuffix('_pct')}_{area}_lag{self.lag_years}{threshold}"

    @property
    def unit(self) -> float:
        """The percentage points that a rate ratio is given for."""
        return 0.1 if self.metric == "loss_pct" else 1.0


class Panel(NamedTuple):
    rows: pd.DataFrame
    exposures: list[Exposure]
    has_seeking: bool
    adjustments: list[Adjustment]

    @property
    def is_monthly(self) -> bool:
        return "month" in self.rows


def row_noun(rows: pd.DataFrame) -> str:
    return "village-month" if "month" in rows else "village-year"


def _read_forest(options: ScanOptions) -> tuple[pd.DataFrame, list[Exposure]]:
    table, columns = open_villages(options, "forest", ("year",)), {}
    metric = folded(table.text(table.require("metric")))
    by_radius = table.find("radius_km") is not None or table.find("zone_id") is None
    keys = ["radius_km", "lag_years", "min_cover"] if by_radius else ["lag_years", "min_cover"]
    for name in ("loss_pct", "cover_pct"):
        rows = by_village(table.rows((metric == name).to_numpy()), ("year", *keys), ["value"])
        for _, values in rows["value"].groupby(keys):
            labels = values.index[0][-len(keys) :]
            radius, lag, threshold = labels if by_radius else (WHOLE_ZONE, *labels)
            columns[Exposure(name, radius, int(lag), threshold)] = values.droplevel([*keys])
    if not any(exposure.metric == "loss_pct" for exposure in columns):
        raise InputError(f"{table.name}: has no loss_pct. Name the forest_metrics.csv of `geoforest forest`.")
    return pd.DataFrame({exposure.column: values for exposure, values in columns.items()}), list(columns)


def _read_counts(options: ScanOptions) -> pd.DataFrame:
    table = open_villages(options, "counts", (*_MONTH, "cases"))
    is_monthly = table.find("month") is not None
    counts = by_village(table, _MONTH if is_monthly else ("year",), ["cases"], ["pf", "pv", "tests"])
    for name, values in counts.items():
        table.refuse((values < 0) | (values % 1 > 0), table.require(str(name)), "a count", "Correct it.")
    rows = counts.reset_index()
    if absent := rows["village_id"].nunique() * _steps(rows).max() - len(counts):
        warn(
            f"{table.name}: {counted(absent, row_noun(rows))} with no row are missing, not 0. Add rows for true zeros."
        )
    return counts


def _steps(rows: pd.DataFrame) -> pd.Series:
    """Each row's month, or year, counted from 1."""
    time = 12 * rows["year"] + rows["month"] if "month" in rows else rows["year"]
    return time - time.min() + 1


def _yearly_means(climate: pd.DataFrame) -> pd.DataFrame:
    """For yearly counts. A year with a missing month has no mean."""
    return climate.groupby(["village_id", "year"]).sum(min_count=12) / 12


def _with_districts(rows: pd.DataFrame, options: ScanOptions) -> pd.DataFrame:
    for key in ("regions", "covariates"):
        districts = None if getattr(options, key) is None else read_districts(open_villages(options, key))
        if districts is not None and districts.notna().any():
            return rows.assign(district=rows["village_id"].map(districts))
    return rows


def _read_all(options: ScanOptions) -> tuple[dict[str, pd.DataFrame], list[Exposure]]:
    def read(key: str, keys: tuple[str, ...], needed: list[str], optional: list[str]) -> pd.DataFrame:
        return by_village(open_villages(options, key, [*keys, *needed]), keys, needed, optional)

    def regions() -> pd.DataFrame | None:
        found = read_regions(open_villages(options, "regions", ("region",)))
        return None if found is None or options.pooled else found.to_frame("region")

    def seeking() -> pd.DataFrame:
        found = read("seeking", (), ["probability"], ["converged"])
        if "converged" in found and len(failed := found.index[found.pop("converged") == 0]):
            warn(f"The model of treatment seeking has not converged for {some(failed, 4)}, so their offset is unsound.")
        return found

    fixed = [name for name in (*FIXED, "population") if getattr(options, name.removesuffix("_h"), None) is None]
    readers = {
        "counts": lambda: _read_counts(options),
        "covariates": lambda: read("covariates", (), ["lon", "lat"], fixed),
        "regions": regions,
        "travel": lambda: read("travel", (), ["travel_h"], []),
        "seeking": seeking,
        "population": lambda: read_populations(options).to_frame(),
        "climate": lambda: read("climate", _MONTH, [], [name + variant for name in SERIES for variant in VARIANTS]),
    }
    faults = Faults()
    tables = {key: faults.attempt(reader) for key, reader in readers.items() if getattr(options, key) is not None}
    forest = faults.attempt(_read_forest, options)
    faults.stop_if_any()
    return {key: table for key, table in tables.items() if table is not None} | {"forest": forest[0]}, forest[1]


def build_panel(options: ScanOptions) -> Panel:
    tables, exposures = _read_all(options)
    rows = tables.pop("counts").sort_index().reset_index()
    if "month" not in rows and "climate" in tables:
        tables["climate"] = _yearly_means(tables["climate"])
    for key, table in tables.items():
        refuse_unrelated(table.index.get_level_values(0), rows["village_id"], f"--{key}", "the counts")
        known = rows.set_index(list(table.index.names)).index.isin(table.index)
        if not known.any():
            raise InputError(
                f"--{key}: has none of the counts' years, {some(rows['year'].unique())}. Work those out too."
            )
        if not known.all():
            lacking = rows[~known]
            warn(
                f"--{key} lacks {counted(len(lacking), row_noun(rows))} of the counts (villages "
                f"{some(lacking['village_id'].unique(), 4)}; years {some(sorted(lacking['year'].unique()), 4)}). They "
                "are "
                "left out of the models."
            )
        rows = rows.join(table, on=[str(name) for name in table.index.names])
    if "population" not in rows:
        raise InputError("The scan needs each village's population. Give --population, or a census under [covariates].")
    if "probability" not in rows:
        warn("With no model of treatment seeking, the offset is the whole population.")
    elif ((rows["probability"] < 0) | (rows["probability"] > 1)).any():
        raise InputError("--seeking: a probability runs from 0 to 1. Correct those that do not.")
    if len(empty := rows.loc[rows["population"] * rows.get("probability", 1) == 0, "village_id"].unique()):
        warn(f"Nobody seeks care in {some(empty)}, by their population. Those years are left out of the models.")
    rows["population"] = rows["population"].where(rows["population"] * rows.get("probability", 1) > 0)
    added = {"t": _steps(rows), "pop_seek": rows["population"] * rows.get("probability", 1)}
    rows = pd.concat([rows, pd.DataFrame(added | ({} if "region" in rows else {"region": EVERYWHERE}))], axis=1)
    first = [name for name in ("village_id", "region", *_MONTH, "t") if name in rows]
    earlier = [_previous_incidence(rows)] if "month" in rows else []
    rows = pd.concat([rows[first], rows.drop(columns=first), *earlier], axis=1)
    rows, adjustments = join_adjustments(_with_districts(rows, options), options)
    return Panel(rows, exposures, "probability" in rows, adjustments)


def _previous_incidence(rows: pd.DataFrame) -> pd.DataFrame:
    """Cases per 1,000 who seek care, one and two months before. It is unknown after a month without a report."""
    columns = {}
    for name in OUTCOMES.values():
        if name in rows:
            incidence = (1000 * rows[name] / rows["pop_seek"]).set_axis(
                pd.MultiIndex.from_frame(rows[["village_id", "t"]])
            )
            for months in (1, 2):
                before = pd.MultiIndex.from_arrays([rows["village_id"], rows["t"] - months])
                columns[f"{name}_prev{months}"] = np.asarray(incidence.reindex(before))
    return pd.DataFrame(columns)
