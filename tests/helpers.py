"""Synthetic inputs, and answers worked out without geoforest."""

import tracemalloc
from contextlib import contextmanager

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio

from geoforest import InputError

GEOD = pyproj.Geod(ellps="WGS84")
UTM = "EPSG:32648"
EAST, NORTH = 590_000, 1_630_000
"""The corner of projected test grids, in Champasak."""
_TO_DEGREES = pyproj.Transformer.from_crs(UTM, 4326, always_xy=True)


def raster(path, values, west=EAST, north=NORTH, cell=100, crs=UTM, nodata=None, **properties):
    values = np.asarray(values)
    height, width = values.shape
    path.parent.mkdir(parents=True, exist_ok=True)
    profile = {"height": height, "width": width, "count": 1, "dtype": values.dtype, "crs": crs, "nodata": nodata}
    with rasterio.open(
        path, "w", "GTiff", transform=rasterio.Affine(cell, 0, west, 0, -cell, north), **profile
    ) as file:
        file.write(values, 1)
        for name, value in properties.items():
            setattr(file, name, [value])
    return path


def sparse_raster(path, side, patch, **grid):
    """A huge square raster of zeros with `patch` in its corner, which takes no room on disk."""
    where = rasterio.Affine(grid["cell"], 0, grid["west"], 0, -grid["cell"], grid["north"])
    with rasterio.open(
        path, "w", "GTiff", side, side, 1, grid["crs"], where, "uint8", tiled=True, sparse_ok=True
    ) as file:
        file.write(patch.astype("uint8"), 1, window=((0, patch.shape[0]), (0, patch.shape[1])))
    return path


def with_peak_bytes(work):
    """What some work returns, and the most that its arrays took."""
    tracemalloc.start()
    try:
        return work(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def read(path):
    with rasterio.open(path) as file:
        return file.read(1)


def centres(path):
    """The longitude and latitude of every pixel's centre."""
    with rasterio.open(path) as file:
        rows, columns = np.indices(file.shape) + 0.5
        x, y = file.transform.c + columns * file.transform.a, file.transform.f + rows * file.transform.e
        return pyproj.Transformer.from_crs(file.crs.to_wkt(), 4326, always_xy=True).transform(x, y)


def metres_apart(lon, lat, other_lon, other_lat):
    return GEOD.inv(*(np.array(each, float) for each in np.broadcast_arrays(lon, lat, other_lon, other_lat)))[2]


def lonlat(east_m, south_m):
    """Degrees for metres east and south of the corner of the test grids."""
    return _TO_DEGREES.transform(EAST + np.asarray(east_m, float), NORTH - np.asarray(south_m, float))


def points(id_name, *metres):
    lon, lat = lonlat(*np.transpose(metres).tolist()) if len(metres) > 1 else ([each] for each in lonlat(*metres[0]))
    return pd.DataFrame({id_name: [f"{id_name[0].upper()}{n}" for n in range(len(metres))], "lon": lon, "lat": lat})


def layer(*shapes, **columns):
    """Shapes drawn in metres east and south of the corner of the test grids."""
    return gpd.GeoDataFrame(
        columns, geometry=gpd.GeoSeries(shapes).affine_transform([1, 0, 0, -1, EAST, NORTH]), crs=UTM
    )


def track(minutes, east_m, south_m=0, start="2018-05-10T00:00+07:00", **columns):
    minutes, east_m, south_m = np.broadcast_arrays(minutes, east_m, south_m)
    lon, lat = np.transpose([lonlat(*each) for each in zip(east_m, south_m, strict=True)])
    time = pd.Timestamp(start) + pd.to_timedelta(np.round(minutes * 60.0), "s")
    return pd.DataFrame({"logger_id": "L", "time": time, "lon": lon, "lat": lat, **columns})


def itinerary(*stops, every=15, **options):
    """A track through (hour, metres east) stops, with a fix every so many minutes."""
    hours, east_m = np.transpose(stops)
    minutes = np.arange(hours[0] * 60, hours[-1] * 60 + 1, every)
    return track(minutes, np.interp(minutes, hours * 60, east_m), **options)


@contextmanager
def refused(*words):
    """The input is refused, with a message that has all these words."""
    with pytest.raises(InputError) as caught:
        yield
    for word in words:
        assert str(word) in str(caught.value)


def contents(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def results(folder):
    """Every file but the records, which hold timings, and the hidden folders."""
    return {name: data for name, data in contents(folder).items() if not name.endswith("run.json") and name[0] != "."}


def planted_scores(truth, found, zone="Asia/Vientiane"):
    """How well the tables in `found` recover the trips, spikes and homes in `truth`."""

    def local(column):
        return pd.to_datetime(column).dt.tz_convert(zone).dt.tz_localize(None)

    wanted = pd.read_csv(truth / "true_trips.csv", parse_dates=["start", "end"]).query("outdoor").reset_index()
    trips = pd.read_csv(found / "trips.csv").query("outdoor")
    pairs = wanted.merge(trips.assign(start=local(trips["start"]), end=local(trips["end"])), on="logger_id")
    close = [(pairs[f"{end}_x"] - pairs[f"{end}_y"]).abs() <= pd.Timedelta("35min") for end in ("start", "end")]
    matched = pairs[close[0] & close[1]].drop_duplicates("index").drop_duplicates("trip_id")
    fixes = pd.read_csv(found / "fixes.csv", low_memory=False)
    spikes = pd.read_csv(truth / "true_spikes.csv", parse_dates=["time"]).assign(planted=1)
    fixes = fixes.assign(time=local(fixes["time"])).merge(spikes, how="left")
    dropped, planted = fixes["dropped"] == "spike", fixes["planted"] == 1
    assert planted.sum() == len(spikes) > 0
    homes = pd.read_csv(truth / "true_homes.csv").merge(
        gpd.read_file(found / "homes.geojson"), on="logger_id", how="left"
    )
    return {
        "f1": 2 * len(matched) / (len(wanted) + len(trips)),
        "spikes_dropped": dropped[planted].mean(),
        "good_dropped": dropped[~planted].mean(),
        "home_error_m": metres_apart(homes["lon_x"], homes["lat_x"], homes["lon_y"], homes["lat_y"]).max(),
    }


def planted_flags(truth, found, zone="Asia/Vientiane"):
    """Each planted outdoor trip, with the label and flag of the trip in `found` that holds its middle."""
    wanted = pd.read_csv(truth / "true_trips.csv", parse_dates=["start", "end"]).query("outdoor").reset_index()
    wanted["middle"] = (wanted["start"] + (wanted["end"] - wanted["start"]) / 2).dt.tz_localize(zone)
    pairs = wanted.merge(pd.read_csv(found / "trips.csv"), on="logger_id", suffixes=("_true", ""))
    pairs = pairs[pairs["middle"].between(pd.to_datetime(pairs["start"]), pd.to_datetime(pairs["end"]))]
    matched = wanted.merge(pairs[["index", "label", "high_risk"]], on="index", how="left", suffixes=("_true", ""))
    return matched.assign(right=matched["high_risk"] == matched["high_risk_true"])


def assert_recovers_planted(truth, found):
    scores = planted_scores(truth, found)
    assert scores["f1"] >= 0.97
    assert scores["spikes_dropped"] >= 0.97
    assert scores["good_dropped"] <= 0.001
    assert scores["home_error_m"] <= 50
