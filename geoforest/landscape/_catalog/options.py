"""The options of `geoforest catalog`. They import nothing heavy, so that `--help` answers at once."""

from dataclasses import dataclass
from typing import Annotated

from annotated_types import Ge, Le

from geoforest._core.inputs import VectorInput
from geoforest._core.options import (
    ReadingOptions,
    Source,
    option,
    source,
)
from geoforest.landscape._shared.options import POINT_ROLES, VILLAGES_HELP


@dataclass(frozen=True, kw_only=True)
class CatalogOptions(ReadingOptions):
    COLUMN_ROLES = POINT_ROLES

    villages: Source[VectorInput] = source("vector", VILLAGES_HELP, "villages.csv", required=True)
    radius_km: Annotated[float, Ge(0), Le(500)] = option(30, "How far around the villages tiles are needed.")
