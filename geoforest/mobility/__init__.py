"""From GPS logger files to trips, their types, and who makes those of high risk."""

from geoforest.mobility._cluster_result import ClusterResult
from geoforest.mobility._clusters import cluster_trips
from geoforest.mobility._gps import find_trips, read_fixes, utilisation
from geoforest.mobility._results import FixesResult, TripsResult, UtilisationResult
from geoforest.mobility._risk import risk_factors
from geoforest.mobility._risk_result import RiskResult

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
