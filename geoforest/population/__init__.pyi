from ._capture.job import capture_recapture
from ._capture.result import CaptureResult
from ._high_risk.job import HighRiskResult, high_risk_goers
from ._linkage.job import LinkageResult, link_records
from ._planning.job import PlanResult, plan_capture
from ._shared.design import Estimate, pool_shares, size_from_shares
from ._survey.job import SurveyResult, survey_estimate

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
