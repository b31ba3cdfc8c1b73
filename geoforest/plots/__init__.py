"""Figures, drawn from plain frames and arrays. They are reached through the plot() method of each result."""
