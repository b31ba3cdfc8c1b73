"""Dates, times and zones as people and devices write them."""
