"""Survey records matched into people."""
