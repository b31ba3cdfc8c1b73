"""Population size from household surveys."""
