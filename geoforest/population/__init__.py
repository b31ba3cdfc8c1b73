"""How many people go into the forest."""

from geoforest.population._capture import capture_recapture
from geoforest.population._capture_result import CaptureResult
from geoforest.population._design import Estimate, pool_shares, size_from_shares
from geoforest.population._high_risk import HighRiskResult, high_risk_goers
from geoforest.population._linkage import LinkageResult, link_records
from geoforest.population._planning import PlanResult, plan_capture
from geoforest.population._survey import SurveyResult, survey_estimate

__all__ = [
    "CaptureResult",
    "Estimate",
    "HighRiskResult",
    "LinkageResult",
    "PlanResult",
    "SurveyResult",
    "capture_recapture",
    "high_risk_goers",
    "link_records",
    "plan_capture",
    "pool_shares",
    "size_from_shares",
    "survey_estimate",
]
