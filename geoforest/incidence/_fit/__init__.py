"""One generalised additive model."""
