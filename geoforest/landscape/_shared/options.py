"""What the options of several landscape jobs have in common."""

POINT_ROLES = ("village_id", "zone_id", "lon", "lat", "x", "y")
VILLAGES_HELP = "Village points: a vector file, or a table with coordinates."
BORDER_WHERE_HELP = "Keep only the border's polygons with these attributes."
