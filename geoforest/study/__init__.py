"""A whole study from one file."""

from geoforest.study._runner import StudyResult, check_study, run_study
from geoforest.study._share import share_results

__all__ = ["StudyResult", "check_study", "run_study", "share_results"]
