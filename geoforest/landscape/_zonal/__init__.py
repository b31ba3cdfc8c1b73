"""Statistics of any raster around points and in polygons."""
