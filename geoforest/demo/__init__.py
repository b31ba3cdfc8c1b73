"""The synthetic example study that `geoforest demo` writes."""

from geoforest.demo._write import write_demo

__all__ = ["write_demo"]
