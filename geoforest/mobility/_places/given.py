"""The places and homes that a step is given. They may come from the earlier steps, or be the analyst's own."""

import datetime
from dataclasses import dataclass

import numpy as np
import pandas as pd

from geoforest._core.crs import distance_m
from geoforest._core.errors import counted, warn
from geoforest.io.tables.table import table_from_frame
from geoforest.io.tables.values import as_text
from geoforest.io.vectors.layers import is_vector
from geoforest.io.vectors.points import read_positions
from geoforest.mobility._places.homes import Home
from geoforest.mobility._places.labels import label_meanings
from geoforest.mobility._places.stays import Stays, stays_at
from geoforest.mobility._tracks.given import given_frame, read_owners, rows_of_carrier
from geoforest.mobility._tracks.tracks import Track
from geoforest.mobility._trips.options import TripOptions

_SAME_POSITION_M = 1


@dataclass(frozen=True)
class GivenPlaces:
    table: pd.DataFrame
    """logger_id, person_id, label, lon and lat. Ids and labels may be empty."""

    def of(self, track: Track) -> pd.DataFrame:
        return self.table.iloc[rows_of_carrier(self.table, track)]

    def stays(self, track: Track, zone: datetime.tzinfo, options: TripOptions) -> Stays:
        own = self.of(track)
        places_xy = track.project(own["lon"].to_numpy(), own["lat"].to_numpy())
        return stays_at(track, places_xy, zone, options)


def read_places(source: object, tracks: list[Track], options: TripOptions) -> GivenPlaces:
    """A place with no logger_id and no person_id is everybody's."""
    frame = given_frame(source, "places", "find_places")
    table = read_owners(frame, "places", tracks, may_be_shared=True)
    table = table.join(_positions(frame, "places", options))
    table["label"] = ""
    if "label" in frame:
        labels = table_from_frame(frame[["label"]].reset_index(drop=True), "The places table")
        table["label"] = label_meanings(labels, 0).fillna("").to_numpy()
    return GivenPlaces(table)


def read_homes(source: object, tracks: list[Track], options: TripOptions) -> list[list[Home]]:
    """The homes of each track, the main one first."""
    frame = given_frame(source, "homes", "find_homes")
    table = read_owners(frame, "homes", tracks).join(_positions(frame, "homes", options))
    table["doubt"] = as_text(frame["doubt"]).to_numpy() if "doubt" in frame else ""
    if "main" in frame:
        table = table.iloc[np.argsort(~frame["main"].isin([True]).to_numpy(), kind="stable")]
    homes = []
    for track in tracks:
        own = table.iloc[rows_of_carrier(table, track)]
        homes_xy = track.project(own["lon"].to_numpy(), own["lat"].to_numpy())
        homes.append([Home(xy, "given", doubt) for xy, doubt in zip(homes_xy, own["doubt"], strict=True)])
    return homes


def _positions(frame: pd.DataFrame, name: str, options: TripOptions) -> pd.DataFrame:
    """The lon and lat of each row. The geometry comes first, and columns that disagree with it draw a warning."""
    if not len(frame):
        return pd.DataFrame({"lon": [], "lat": []}, dtype=float)
    found = read_positions(frame, name, crs=options.crs)
    if is_vector(frame) and {"lon", "lat"} <= set(frame.columns):
        stated = frame[["lon", "lat"]].apply(pd.to_numeric, errors="coerce").to_numpy(float)
        apart_m = distance_m(found["lon"].to_numpy(), found["lat"].to_numpy(), stated[:, 0], stated[:, 1])
        if moved := (apart_m > _SAME_POSITION_M).sum():
            warn(
                f"The {name} table: lon and lat differ from the geometry in {counted(moved, 'row')}, and the geometry "
                "is used. To use lon and lat, drop the geometry column."
            )
    return found
