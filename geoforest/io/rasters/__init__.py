"""Raster files, tiles and downloads."""
