"""From fixes to clean tracks."""
