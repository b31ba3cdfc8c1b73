"""Rate ratios for forest loss, by radius and lag."""
