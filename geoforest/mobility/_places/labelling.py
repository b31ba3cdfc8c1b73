"""Tying labels to the places of this run, whose ids and centres may differ from those that were labelled."""

import geopandas as gpd
import numpy as np
import pandas as pd

from geoforest._core.crs import WGS84
from geoforest._core.errors import counted, warn
from geoforest.mobility._places.ground import Nearby


def match_labels(labels: pd.DataFrame, places: pd.DataFrame, radius_m: float) -> np.ndarray:
    """For each label the position of its logger's nearest place within the radius, or -1. A place takes one label."""
    place_of = np.full(len(labels), -1)
    distance_m = np.full(len(labels), np.inf)
    for logger_id, own in labels.groupby("logger_id").indices.items():
        candidates = np.flatnonzero((places["logger_id"] == logger_id) | (logger_id == ""))
        if len(candidates):
            nearby = Nearby(places["lon"].to_numpy()[candidates], places["lat"].to_numpy()[candidates])
            distance_m[own], nearest = nearby.nearest(labels["lon"].to_numpy()[own], labels["lat"].to_numpy()[own])
            place_of[own] = np.where(distance_m[own] <= radius_m, candidates[nearest], -1)
    nearest_first = np.argsort(distance_m, kind="stable")
    is_taken = pd.Series(place_of[nearest_first]).duplicated().to_numpy()
    place_of[nearest_first[is_taken]] = -1
    return place_of


def label_sheet(places: gpd.GeoDataFrame, labels: pd.DataFrame, place_of: np.ndarray) -> gpd.GeoDataFrame:
    """Every place with its label, then the labels that have no place now, so that a later run finds them again."""
    typed = labels.drop(columns=["logger_id", "lon", "lat"])[place_of >= 0].set_axis(place_of[place_of >= 0])
    sheet = pd.DataFrame(places.drop(columns="geometry")).join(typed)
    if (spare := place_of < 0).any():
        warn(
            f"{counted(spare.sum(), 'label')} match no place of this run. They are still used, and kept in places.gpkg."
        )
        sheet = pd.concat([sheet.astype({"home": "boolean"}), labels[spare]], ignore_index=True)
    sheet["label"] = sheet["label"].fillna("").astype("str")
    first = ["place_id", "label"]
    sheet = sheet[[*first, *sheet.columns.drop(first)]]
    return gpd.GeoDataFrame(sheet, geometry=gpd.points_from_xy(sheet["lon"], sheet["lat"]), crs=WGS84)
