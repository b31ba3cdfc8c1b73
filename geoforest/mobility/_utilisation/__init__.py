"""Where a logger's time was spent, as a surface."""
