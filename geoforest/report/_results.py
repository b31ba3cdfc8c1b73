"""The stages' folders, read back. A file that a stage did not write reads as empty."""

import copy
import json
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from geoforest._core.errors import InputError
from geoforest.io.results.folder import left_out, read_record
from geoforest.io.results.writing import without_guard

STAGES = {
    "forest": "forest", "travel": "travel", "covariates": "covariates", "incidence registry": "registry",
    "incidence seeking": "seeking", "incidence scan": "scan", "pse survey": "survey", "pse link": "link",
    "pse capture": "capture", "pse high-risk": "high_risk", "gps trips": "gps", "gps cluster": "cluster",
    "gps risk": "risk",
}  # fmt: skip
_TEXT = (
    "village_id",
    "zone_id",
    "facility_id",
    "logger_id",
    "person_id",
    "trip_id",
    "region",
    "survey",
    "model",
    "stratum",
    "id",
    "label",
    "feature",
    "activity",
)


class Results:
    def __init__(self, folders: Mapping[str, Path], title: str = "", note: str = "", stale: Iterable[str] = ()) -> None:
        """`stale` names the stages that are left out because they are out of date."""
        self.stale = list(stale)
        records = {name: read_record(folder) for name, folder in folders.items()}
        self.records = {name: records[name] for name in STAGES.values() if records.get(name)}
        self.folders, self.title, self.note = {name: folders[name] for name in self.records}, title, note
        self.too_few: Mapping[str, str] = {}
        """The stages that read as empty because they describe too few people, and who those are."""

    def without(self, too_few: Mapping[str, str]) -> "Results":
        rest = copy.copy(self)
        rest.too_few = too_few
        return rest

    def __contains__(self, stage: str) -> bool:
        return bool(self.outputs(stage))

    def outputs(self, stage: str) -> list[str]:
        return [] if stage in self.too_few else list(self.records.get(stage, {}).get("outputs", []))

    def options(self, stage: str) -> dict[str, Any]:
        return dict(self.records[stage]["options"])

    def path(self, stage: str, name: str) -> Path | None:
        if name not in self.outputs(stage):
            return None
        path = self.folders[stage] / name
        return path if path.is_file() and path.resolve().is_relative_to(self.folders[stage].resolve()) else None

    def table(self, stage: str, name: str, *, as_text: bool = False) -> pd.DataFrame:
        if (path := self.path(stage, f"{name}.csv")) is None:
            return pd.DataFrame()
        kinds = "str" if as_text else dict.fromkeys(_TEXT, "str")
        try:
            rows = pd.read_csv(path, dtype=kinds, keep_default_na=False, na_values=[""], low_memory=False)
        except pd.errors.EmptyDataError:
            return pd.DataFrame()
        # An id such as +8562055501-T001 must be spelt as it is in the layers.
        for column in rows.select_dtypes("str"):
            rows[column] = without_guard(rows[column])
        return rows.set_axis(without_guard(rows.columns.to_series()).tolist(), axis=1)

    def json(self, stage: str, name: str) -> dict[str, Any]:
        path = self.path(stage, f"{name}.json")
        return {} if path is None else dict(json.loads(path.read_bytes()))


def latest_forest(rows: pd.DataFrame) -> pd.DataFrame:
    """From forest values at one radius: each place's `cover` in the last year with any, and its `loss` over the longest
    time that is known."""
    place, rows = rows.columns[0], rows.dropna(subset="value")
    rows = rows[rows["year"] == rows["year"].max()]
    cover, loss = (rows[rows["metric"] == metric] for metric in ("cover_pct", "loss_pct"))
    cover = cover[cover["lag_years"] == 0].drop(columns=["lag_years", "min_cover"]).rename(columns={"value": "cover"})
    lag, least = loss["lag_years"].max(), loss["min_cover"].min()
    loss = loss[(loss["lag_years"] == lag) & (loss["min_cover"] == least)].set_index(place)["value"]
    return cover.assign(loss=cover[place].map(loss).astype(float), lag_years=lag, min_cover=least)


Folder = str | os.PathLike[str] | Results


def open_results(folder: Folder) -> Results:
    """The folder of a study's run, or of one command."""
    if isinstance(folder, Results):
        return folder
    folder = Path(folder).expanduser()
    record = read_record(folder)
    own = STAGES.get(record.get("command", ""))
    unused = left_out(folder)
    folders = {own: folder} if own else {name: folder / name for name in STAGES.values() if name not in unused}
    stale = [name for name in record.get("out_of_date", []) if name in unused]
    results = Results(folders, record.get("title", ""), record.get("note", ""), stale)
    if not results.records:
        raise InputError(f"{folder}: holds no results to report on. Name the folder that `geoforest run` wrote.")
    return results
