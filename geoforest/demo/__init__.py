"""The synthetic example study that `geoforest demo` writes."""
