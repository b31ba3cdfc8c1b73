"""How many people go into the forest."""

from geoforest.population._capture import CaptureResult, capture_recapture

__all__ = ["CaptureResult", "capture_recapture"]
