"""Trips away from home."""
