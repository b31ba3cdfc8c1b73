"""What every logger parser returns."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionArray

from geoforest.io.characters import side_by_side
from geoforest.io.times.parsing import Stamps
from geoforest.mobility._loggers.id_columns import Label


@dataclass(frozen=True)
class Positions:
    """Latitude and longitude as they were written. They are joined only for the rows that a message quotes."""

    lat: pd.Series
    lon: pd.Series

    def __getitem__(self, rows: np.ndarray) -> pd.Series:
        return side_by_side(self.lat.iloc[rows].astype("str"), ", ", self.lon.iloc[rows].astype("str"))


Texts = np.ndarray | ExtensionArray
"""A column of text may stay as pandas holds it, since few of its cells are ever looked at."""
QUALITY = ("accuracy_m", "hdop")
"""What a logger may say of each fix: the radius of its likely error, and the horizontal dilution of precision."""
PLANNED_ROUTE = "this is a course, whose times may be planned rather than recorded. Check that somebody travelled it."


@dataclass
class Parsed:
    """One entry for each row of a file that should have been a fix."""

    format: str
    lines: np.ndarray
    stamps: Stamps
    lon: np.ndarray
    lat: np.ndarray
    altitude_m: np.ndarray
    time_text: Texts
    """As written, for the reason given when it is unreadable."""
    position_text: Texts | Positions
    reasons: np.ndarray
    """Why the parser rejects the row, or an empty string."""
    ids: Label | None = None
    """The column that is the id by its name, or by the user's word."""
    defines_utc: bool = False
    """Whether the format says that a time without a zone is UTC."""
    damage: list[tuple[int, str]] = field(default_factory=list)
    """The line from which the rest of the file is unreadable, and why."""
    quality: dict[str, np.ndarray] = field(default_factory=dict)
    """Those of QUALITY that the file gives."""
    labels: list[Label] = field(default_factory=list)
    """Whatever else may tell people apart."""
    inferred: np.ndarray | None = None
    """The fixes that no receiver measured."""
    columns: dict[str, str] = field(default_factory=dict)
    """The name of the column that was taken for each role."""

    def reject(self, rows: np.ndarray | pd.Series, reason: str) -> None:
        """The first reason given for a row stands."""
        self.reasons[np.asarray(rows) & (self.reasons == "")] = reason


def no_reasons(rows: int) -> np.ndarray:
    return np.full(rows, "", object)
