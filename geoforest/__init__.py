"""Forest loss, travel time to care, forest trips and population size for malaria programmes.

The jobs are in `geoforest.landscape`, `incidence`, `mobility` and `population`. `geoforest.study` runs them from a
study file, and `geoforest.report` presents the results.
"""

from geoforest._core.errors import DataWarning, InputError

__version__ = "0.1.0"
__all__ = ["DataWarning", "InputError", "__version__"]
