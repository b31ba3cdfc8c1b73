"""Series of rasters in time: NetCDF, stacks and dated files."""
