from ._fit.job import FitResult, fit_incidence
from ._registry.job import RegistryResult, count_cases
from ._scan.job import scan_forest_loss
from ._scan.result import ScanResult
from ._seeking.job import SeekingResult, treatment_seeking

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
