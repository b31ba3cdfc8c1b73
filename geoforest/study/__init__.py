"""A whole study from one file."""

from geoforest.study._runner import StudyResult, check_study, run_study

__all__ = ["StudyResult", "check_study", "run_study"]
