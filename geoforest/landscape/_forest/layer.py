"""The latest year's forest metrics as a layer of villages."""

import geopandas as gpd
import pandas as pd

from geoforest._core.crs import WGS84
from geoforest.io.vectors.points import Points


def village_layer(villages: Points, metrics: pd.DataFrame) -> gpd.GeoDataFrame:
    """For each radius, cover at the start of the last year and loss over the longest lag."""
    year, lag = metrics["year"].max(), metrics["lag_years"].max()
    latest, columns = metrics[metrics["year"] == year], {}
    for metric, own_lag, period in (("cover_pct", 0, f"{year}"), ("loss_pct", lag, f"{lag}-years-to-{year}")):
        rows = latest[(latest["metric"] == metric) & (latest["lag_years"] == own_lag)]
        for radius, own in rows[rows["min_cover"] == rows["min_cover"].min()].groupby("radius_km"):
            columns[f"{metric}_{radius:g}km_{period}"] = (
                own.set_index("village_id")["value"].reindex(villages.ids).to_numpy()
            )
    return gpd.GeoDataFrame(
        {"village_id": villages.ids, **columns}, geometry=gpd.points_from_xy(villages.lon, villages.lat), crs=WGS84
    )
