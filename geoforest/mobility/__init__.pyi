from ._clusters.job import cluster_trips
from ._clusters.result import ClusterResult
from ._risk.job import risk_factors
from ._risk.result import RiskResult
from ._trips.api import find_trips, read_fixes, utilisation
from ._trips.results import FixesResult, TripsResult, UtilisationResult

__all__ = [
    "ClusterResult",
    "FixesResult",
    "RiskResult",
    "TripsResult",
    "UtilisationResult",
    "cluster_trips",
    "find_trips",
    "read_fixes",
    "risk_factors",
    "utilisation",
]
