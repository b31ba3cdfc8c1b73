"""The names of the panel's columns."""

from typing import NamedTuple

import pandas as pd

SERIES = ("rain", "day", "night", "air")
"""Monthly climate: rain, and three temperatures."""
VARIANTS = ("", "_lag1", "_lag2", "_lag3", "_over1", "_over2", "_over3")
"""Of a series: this month, one earlier month, or several earlier months together."""
CLIMATE = tuple(series + variant for series in SERIES for variant in VARIANTS)
FIXED = ("altitude", "travel_h", *(f"{series}_{kind}" for series in SERIES for kind in ("mean", "sd")))
"""The covariates that have one value for each village."""
OUTCOMES = {"all": "cases", "pf": "pf", "pv": "pv"}
"""The column that counts each outcome."""
WHOLE_ZONE = 0.0
"""The radius that stands for a value measured over a zone, not around a point."""


class Exposure(NamedTuple):
    """One measure of the forest."""

    metric: str
    """loss_pct or cover_pct"""
    radius_km: float
    lag_years: int
    min_cover: float

    @property
    def column(self) -> str:
        """Its name in the panel.

        >>> Exposure("loss_pct", radius_km=30, lag_years=1, min_cover=68).column
        'loss_30km_lag1_over68'
        """
        threshold = f"_over{self.min_cover:g}" if self.min_cover else ""
        area = "zone" if self.radius_km == WHOLE_ZONE else f"{self.radius_km:g}km"
        return f"{self.metric.removesuffix('_pct')}_{area}_lag{self.lag_years}{threshold}"

    @property
    def unit(self) -> float:
        """The percentage points that a rate ratio is given for."""
        return 0.1 if self.metric == "loss_pct" else 1.0


def baseline_cover(loss: Exposure, radius_km: float) -> Exposure:
    """The tree cover before the years of this loss, which its model adjusts for."""
    return Exposure("cover_pct", radius_km, loss.lag_years, min_cover=0)


def row_noun(rows: pd.DataFrame) -> str:
    """What messages call a row of the panel."""
    return "village-month" if "month" in rows else "village-year"


def time_steps(rows: pd.DataFrame) -> pd.Series:
    """The column `t`: each row's month, or year, counted from 1."""
    time = 12 * rows["year"] + rows["month"] if "month" in rows else rows["year"]
    return time - time.min() + 1
