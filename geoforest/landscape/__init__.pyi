from ._covariates.api import CovariateResult, covariates
from ._forest.api import forest_by_zone, forest_maps, forest_metrics, loss_cover_quartiles
from ._travel.api import travel_time
from ._travel.result import TravelResult

__all__ = [
    "CovariateResult",
    "TravelResult",
    "covariates",
    "forest_by_zone",
    "forest_maps",
    "forest_metrics",
    "loss_cover_quartiles",
    "travel_time",
]
