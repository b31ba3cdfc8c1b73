"""Every option of every job: its name, default, range and meaning.

The Python functions, the commands, the study file and its template are all made from these classes. They import
nothing heavy, so that `--help` answers at once.
"""

from geoforest._options.base import ReadingOptions, validated
from geoforest._options.incidence import FitOptions, RegistryOptions, ScanOptions, SeekingOptions
from geoforest._options.landscape import CatalogOptions, CovariateOptions, ForestOptions, TravelOptions
from geoforest._options.mobility import ClusterOptions, LoggerOptions, RiskOptions, TripOptions, UseOptions
from geoforest._options.population import CaptureOptions, HighRiskOptions, LinkOptions, PlanOptions, SurveyOptions

__all__ = [
    "CaptureOptions",
    "CatalogOptions",
    "ClusterOptions",
    "CovariateOptions",
    "FitOptions",
    "ForestOptions",
    "HighRiskOptions",
    "LinkOptions",
    "LoggerOptions",
    "PlanOptions",
    "ReadingOptions",
    "RegistryOptions",
    "RiskOptions",
    "ScanOptions",
    "SeekingOptions",
    "SurveyOptions",
    "TravelOptions",
    "TripOptions",
    "UseOptions",
    "validated",
]
