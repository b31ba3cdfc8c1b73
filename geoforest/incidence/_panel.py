"""The panel: a row for each village and month, with everything that the models use."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from geoforest._errors import Faults, InputError, counted, some, warn
from geoforest._options import ScanOptions
from geoforest.io._answers import folded
from geoforest.io._by_village import by_village, open_villages, read_populations, read_regions, refuse_unrelated

SERIES = ("rain", "day", "night", "air")
VARIANTS = ("", "_lag1", "_lag2", "_lag3", "_over1", "_over2", "_over3")
FIXED = ("altitude", "travel_h", *(f"{name}_{kind}" for name in SERIES for kind in ("mean", "sd")))
OUTCOMES = {"all": "cases", "pf": "pf", "pv": "pv"}
EVERYWHERE = "all"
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
        return f"{self.metric.removesuffix('_pct')}_{self.radius_km:g}km_lag{self.lag_years}{threshold}"


class Panel(NamedTuple):
    rows: pd.DataFrame
    exposures: list[Exposure]
    has_seeking: bool


def _read_forest(options: ScanOptions) -> tuple[pd.DataFrame, list[Exposure]]:
    table, columns = open_villages(options, "forest", ("year",)), {}
    metric = folded(table.text(table.require("metric")))
    for name in ("loss_pct", "cover_pct"):
        rows = by_village(
            table.rows((metric == name).to_numpy()), ("year", "radius_km", "lag_years", "min_cover"), ["value"]
        )
        for (radius, lag, threshold), values in rows["value"].groupby(["radius_km", "lag_years", "min_cover"]):
            columns[Exposure(name, radius, int(lag), threshold)] = values.droplevel([2, 3, 4])
    if not any(exposure.metric == "loss_pct" for exposure in columns):
        raise InputError(f"{table.name}: has no loss_pct. Name the forest_metrics.csv of `geoforest forest`.")
    return pd.DataFrame({exposure.column: values for exposure, values in columns.items()}), list(columns)


def _read_counts(options: ScanOptions) -> pd.DataFrame:
    table = open_villages(options, "counts", (*_MONTH, "cases"))
    counts = by_village(table, _MONTH, ["cases"], ["pf", "pv", "tests"])
    for name, values in counts.items():
        table.refuse((values < 0) | (values % 1 > 0), table.require(name), "a count", "Correct it.")
    months = counts.index.get_level_values("year") * 12 + counts.index.get_level_values("month")
    if absent := counts.index.levshape[0] * (months.max() - months.min() + 1) - len(counts):
        warn(
            f"{table.name}: {counted(absent, 'village-month')} with no row are missing, not 0. Add rows for true zeros."
        )
    return counts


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
                f"--{key} lacks {counted(len(lacking), 'village-month')} of the counts (villages "
                f"{some(lacking['village_id'].unique(), 4)}; years {some(sorted(lacking['year'].unique()), 4)}). They "
                "are "
                "left out of the models."
            )
        rows = rows.join(table, on=list(table.index.names))
    if "population" not in rows:
        raise InputError("The scan needs each village's population. Give --population, or a census under [covariates].")
    if "probability" not in rows:
        warn("With no model of treatment seeking, the offset is the whole population.")
    elif ((rows["probability"] < 0) | (rows["probability"] > 1)).any():
        raise InputError("--seeking: a probability runs from 0 to 1. Correct those that do not.")
    if len(empty := rows.loc[rows["population"] * rows.get("probability", 1) == 0, "village_id"].unique()):
        warn(f"Nobody seeks care in {some(empty)}, by their population. Those years are left out of the models.")
    rows["population"] = rows["population"].where(rows["population"] * rows.get("probability", 1) > 0)
    month = 12 * rows["year"] + rows["month"]
    added = {"t": month - month.min() + 1, "pop_seek": rows["population"] * rows.get("probability", 1)}
    rows = pd.concat([rows, pd.DataFrame(added | ({} if "region" in rows else {"region": EVERYWHERE}))], axis=1)
    first = ["village_id", "region", *_MONTH, "t"]
    rows = pd.concat([rows[first], rows.drop(columns=first), _previous_incidence(rows)], axis=1)
    return Panel(rows, exposures, "probability" in rows)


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
