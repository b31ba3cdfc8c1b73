"""Stays, places and homes, and what is on the ground there."""
