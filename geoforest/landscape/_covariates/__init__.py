"""Altitude, population and climate."""
