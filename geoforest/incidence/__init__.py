"""From a case registry to rate ratios for forest loss."""

from geoforest.incidence._fit import FitResult, fit_incidence
from geoforest.incidence._registry import RegistryResult, count_cases
from geoforest.incidence._scan import scan_forest_loss
from geoforest.incidence._scan_result import ScanResult
from geoforest.incidence._seeking import SeekingResult, treatment_seeking

__all__ = [
    "FitResult",
    "RegistryResult",
    "ScanResult",
    "SeekingResult",
    "count_cases",
    "fit_incidence",
    "scan_forest_loss",
    "treatment_seeking",
]
