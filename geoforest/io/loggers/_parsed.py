"""What every logger parser returns."""

from dataclasses import dataclass, field

import numpy as np

from geoforest.io._times import Stamps

QUALITY = ("accuracy_m", "hdop")
"""What a logger may say of each fix: the radius of its likely error, and the horizontal dilution of precision."""


@dataclass
class Parsed:
    """One entry for each row of a file that should have been a fix."""

    format: str
    lines: np.ndarray
    stamps: Stamps
    lon: np.ndarray
    lat: np.ndarray
    altitude_m: np.ndarray
    time_text: np.ndarray
    """As written, for the reason given when it is unreadable."""
    position_text: np.ndarray
    reasons: np.ndarray
    """Why the parser rejects the row, or an empty string."""
    logger_ids: np.ndarray | None = None
    defines_utc: bool = False
    damage: list[tuple[int, str]] = field(default_factory=list)
    """The line from which the rest of the file is unreadable, and why."""
    quality: dict[str, np.ndarray] = field(default_factory=dict)
    """Those of QUALITY that the file gives."""

    def reject(self, rows: np.ndarray, reason: str) -> None:
        """The first reason given for a row stands."""
        self.reasons[np.asarray(rows) & (self.reasons == "")] = reason


def no_reasons(rows: int) -> np.ndarray:
    return np.full(rows, "", object)
