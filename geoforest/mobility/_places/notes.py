"""What users add to places.gpkg beside the labels: their own columns and layers, which a rerun must not lose."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

from geoforest._core.errors import counted, warn
from geoforest.mobility._places.labelling import match_labels
from geoforest.mobility._places.labels import LABEL_FILE, added_columns, copy_added_layers, read_sheet, write_sheet

_KEPT_WITH_A_NOTE = ["logger_id", "person_id", "lon", "lat", "geometry"]


def keep_place_notes(earlier: Path, draft: Path, radius_m: float) -> None:
    """Carry the additions in the `earlier` folder's places.gpkg over to the `draft` folder's."""
    typed_path = earlier / LABEL_FILE
    path = draft / LABEL_FILE
    if not typed_path.is_file():
        return
    typed = read_sheet(typed_path)
    if columns := added_columns(typed.columns):
        write_sheet(_with_notes(read_sheet(path), typed, columns, radius_m), path)
    copy_added_layers(typed_path, path)


def _with_notes(
    sheet: gpd.GeoDataFrame, typed: gpd.GeoDataFrame, columns: list[str], radius_m: float
) -> gpd.GeoDataFrame:
    """Like a label, a note belongs to a position. One that has no place now gets a row of its own."""
    notes = typed[(typed[columns].notna() & (typed[columns].astype("str") != "")).any(axis=1)].reset_index(drop=True)
    notes = notes.assign(**_positions(notes))
    row_of = _rows_of(notes, sheet, radius_m)
    placed = row_of >= 0
    for column in columns:
        carried = notes.loc[placed, column].set_axis(row_of[placed]).reindex(sheet.index)
        if column in sheet:  # as text, because the column came in with the labels
            from_labels = sheet[column].where(carried.isna() & (sheet[column] != ""))
            if from_labels.notna().any():
                carried = carried.astype("str").fillna(from_labels)
        sheet[column] = carried
    if placed.all():
        return sheet
    warn(
        f"{counted((~placed).sum(), 'note matches', 'notes match')} no place of this run. They are kept at the end of "
        f"{LABEL_FILE}."
    )
    spare = notes[~placed].filter([*_KEPT_WITH_A_NOTE, *columns])
    spare = spare.astype({column: sheet[column].dtype for column in columns})
    return pd.concat([sheet, spare], ignore_index=True)


def _positions(notes: gpd.GeoDataFrame) -> dict[str, pd.Series]:
    """Of the points themselves, which may have been moved or drawn in QGIS."""
    points = notes.geometry.representative_point()
    return {"lon": points.x, "lat": points.y}


def _rows_of(notes: pd.DataFrame, sheet: pd.DataFrame, radius_m: float) -> np.ndarray:
    """For each note a row of the sheet, or -1. A place of the same carrier comes before another of the same logger."""
    row_of = np.full(len(notes), -1)
    for ids in (["logger_id", "person_id"], ["logger_id"]):
        waiting = np.flatnonzero((row_of < 0) & notes["lon"].notna())
        free = np.setdiff1d(np.arange(len(sheet)), row_of)
        found = match_labels(_owned(notes.iloc[waiting], ids), _owned(sheet.iloc[free], ids), radius_m)
        row_of[waiting[found >= 0]] = free[found[found >= 0]]
    return row_of


def _owned(rows: pd.DataFrame, ids: list[str]) -> pd.DataFrame:
    """As `match_labels` takes them, with these ids standing together for the logger."""
    cells = rows.reindex(columns=ids).astype("str").fillna("")
    owners = pd.Series(["\n".join(each) for each in cells.to_numpy()], rows.index, dtype="str")
    return rows[["lon", "lat"]].assign(logger_id=owners)
