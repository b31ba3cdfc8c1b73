"""Forest loss and cover, travel time to care, and covariates."""

from geoforest.landscape._covariates import CovariateResult, covariates
from geoforest.landscape._forest import forest_by_zone, forest_maps, forest_metrics, loss_cover_quartiles
from geoforest.landscape._travel import travel_time
from geoforest.landscape._travel_result import TravelResult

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
