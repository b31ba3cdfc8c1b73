"""From GPS logger files to places, homes and trips."""

from geoforest.mobility._gps import find_trips, read_fixes, utilisation
from geoforest.mobility._results import FixesResult, TripsResult, UtilisationResult

__all__ = ["FixesResult", "TripsResult", "UtilisationResult", "find_trips", "read_fixes", "utilisation"]
