"""Population size by capture-recapture."""
