"""Elevation and population rasters: their untagged marks of missing data, and the checks on their values."""

from collections.abc import Callable
from typing import Any

import numpy as np

from geoforest._errors import InputError
from geoforest.io._catalog import catalog_entry
from geoforest.io._rasters import Raster, open_raster

METRES_PER_FOOT = 0.3048
_LOWEST_M, _HIGHEST_M = -500, 9000
_TAG_IT = "If that marks missing data, set it as the raster's nodata value"


def open_product(source: Any, label: str, product: str) -> Raster:
    """Open a raster in which the catalog's nodata values for `product` mean no data, tagged or not."""
    return open_raster(source, label, also_nodata=catalog_entry(product)["nodata"])


def as_metres(raster: Raster) -> Callable[[np.ndarray], np.ndarray]:
    in_feet = (raster.tiles[0].units or "").lower() in ("ft", "foot", "feet")

    def convert(values: np.ndarray) -> np.ndarray:
        metres = values * values.dtype.type(METRES_PER_FOOT) if in_feet else values
        if (odd := metres[(metres < _LOWEST_M) | (metres > _HIGHEST_M)]).size:
            raise InputError(
                f"{raster.name}: holds {odd[np.abs(odd).argmax()]:g}, which is no elevation on land. {_TAG_IT}; else "
                "convert the raster to metres."
            )
        return metres

    return convert


def as_people(raster: Raster) -> Callable[[np.ndarray], np.ndarray]:
    def convert(values: np.ndarray) -> np.ndarray:
        if (values < 0).any():
            raise InputError(f"{raster.name}: holds {values.min():g} people in a pixel. {_TAG_IT}.")
        return values

    return convert
