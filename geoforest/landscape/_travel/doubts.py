"""Slopes, speeds and times that are hard to believe."""

import numpy as np
import pandas as pd

from geoforest._core.errors import warn
from geoforest.io.plausible import doubt

_TRANSECTS = 300
"""Rows, and as many columns, that stand for the whole grid."""
_STEEP_SHARE = 0.01  # real mountains have a few cliffs
_IMPOSSIBLE_DEG = 85
_PADDING_EDGE_DEG = 30  # a coast is gentler than this over most of its length
_USUAL_KMH = (0.4, 200)


def doubt_slopes(elevation: np.ndarray, run_m: np.ndarray, name: str) -> None:
    """`elevation` is NaN where it is not used. `run_m` holds each row's step across, then its step down."""
    rows, columns = _transects(elevation)
    steps = [
        (elevation[rows, :-1], elevation[rows, 1:], run_m[rows, :1]),
        (elevation[:-1, columns], elevation[1:, columns], run_m[:-1, 1:2]),
    ]
    gradient = np.concatenate([(np.abs(one - other) / run).ravel() for one, other, run in steps])
    meets_zero = np.concatenate([((one == 0) != (other == 0)).ravel() for one, other, _ in steps])
    known = ~np.isnan(gradient)
    if not known.any():
        return
    edge = gradient[meets_zero & known]
    if len(edge) and (edge_deg := _degrees(np.median(edge))) > _PADDING_EDGE_DEG:
        warn(
            f"{name}: the ground drops to exactly 0 m by a slope of {edge_deg:.0f} degrees, which hardly anyone can "
            "walk. The elevation may be padded with zeros: if so, set 0 as its nodata value."
        )
        return
    steepest = _degrees(gradient[known].max())
    if steepest < _IMPOSSIBLE_DEG:
        steepest = _degrees(np.quantile(gradient[known], 1 - _STEEP_SHARE))
    doubt("slope", [round(steepest)], name)


def doubt_friction(kmh: np.ndarray, name: str) -> None:
    sample = kmh[_transects(kmh)[0]]
    if not sample.any():
        return
    usual = float(np.median(sample[sample > 0]))
    slowest, fastest = _USUAL_KMH
    if not slowest < usual < fastest:
        unit = "hours per metre" if usual >= fastest else "seconds per metre, time per km or per cell, or a speed"
        warn(
            f"{name}: read as minutes per metre, its usual speed is {usual:.3g} km/h. It may hold {unit}: "
            "check its units."
        )


def doubt_times(hours: np.ndarray, villages: pd.DataFrame | None, name: str) -> None:
    """Judge the villages, or else the usual cell. Some cells, as out at sea, are rightly weeks from care."""
    sample = hours[_transects(hours)]
    reached = sample[~np.isnan(sample)]
    usual = [np.median(reached)] if len(reached) else []
    doubt("travel_time", usual if villages is None else villages["hours"].to_numpy(), name)


def _transects(cells: np.ndarray) -> tuple[slice, slice]:
    height, width = cells.shape
    return slice(None, None, 1 + height // _TRANSECTS), slice(None, None, 1 + width // _TRANSECTS)


def _degrees(gradient: float) -> float:
    return float(np.degrees(np.arctan(gradient)))
