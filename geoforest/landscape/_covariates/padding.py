"""Which places reach the zeros that pad a clipped raster of elevation, people or rain."""

import numpy as np

from geoforest.io.rasters.padding import padding_in
from geoforest.io.rasters.raster import Raster
from geoforest.io.series.series import Period
from geoforest.landscape._shared.footprints import Places

_HIGHEST_SHORE_M = 50
# Only a product that puts somebody in nearly every cell shows where it was clipped.
_LEAST_SETTLED_SHARE = 0.95
_MOST_RAIN_BESIDE_DRY_MM = 10
_SAMPLED_PERIODS = 6


def padded_elevation(places: Places, dem: Raster) -> np.ndarray | None:
    """Land rises gently from the sea, and steeply from the zeros around a clip."""
    if all(tile.name.lower().endswith(".hgt") for tile in dem.tiles):  # always whole tiles
        return None
    padding = padding_in(dem)
    if padding is None or padding.value_at_edge <= _HIGHEST_SHORE_M:
        return None
    return _reach_zeros(places, dem)


def padded_population(places: Places, people: Raster) -> np.ndarray | None:
    """A clip is settled throughout and touches the raster's edge. A town in empty land is neither."""
    padding = padding_in(people)
    if padding is None or padding.filled_share < _LEAST_SETTLED_SHARE:
        return None
    if not (padding.is_filled[[0, -1]].any() or padding.is_filled[:, [0, -1]].any()):
        return None
    return _reach_zeros(places, people)


def padded_rain(places: Places, periods: list[Period], amounts: list[np.ndarray]) -> np.ndarray | None:
    """Padding is dry in every period, and has heavy rain beside it. `amounts` are each period's mm at the places."""
    wettest_first = [periods[at] for at in np.argsort([-np.nansum(each) for each in amounts], kind="stable")]
    always_dry = np.ones(len(places.lon), bool)
    for period in wettest_first:
        always_dry &= _reach_zeros(places, period.raster)
        if not always_dry.any():
            return None
    for period in wettest_first[:: len(periods) // _SAMPLED_PERIODS + 1]:
        padding = padding_in(period.raster)
        if padding is not None and period.convert(np.array([padding.value_at_edge]))[0] > _MOST_RAIN_BESIDE_DRY_MM:
            return always_dry
    return None


def _reach_zeros(places: Places, raster: Raster) -> np.ndarray:
    return places.extract(raster, lambda values: (values == 0).astype(float)).mean > 0
