"""`zonal_statistics`, against the distance to every pixel and against rasterstats on the file."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterstats
import shapely
from helpers import UTM, centres, layer, metres_apart, points, raster, refused

from geoforest import DataWarning
from geoforest.landscape import zonal_statistics

STATS = ["mean", "sum", "min", "max", "std", "count", "median", "majority", "percentile_90"]
NODATA = 3


def by_hand(values):
    return [
        *(values.mean(), values.sum(), values.min(), values.max(), values.std(), len(values)),
        *(np.median(values), np.bincount(values).argmax(), np.percentile(values, 90)),
    ]


@pytest.mark.parametrize(
    "grid",
    [
        {},
        {"west": 105, "north": 60, "cell": 0.001, "crs": 4326},
        {"west": 179.97, "north": -16, "cell": 0.001, "crs": 4326},
        {"west": 11_700_000, "north": 5_000_000, "cell": 120, "crs": 3857},
    ],
)
def test_circles_against_the_distance_to_every_pixel(tmp_path, grid):
    """One village is where two blocks of rows meet, and one is in a corner of the raster."""
    values = np.random.default_rng(0).integers(0, 40, (560, 90), "int16")
    path = raster(tmp_path / "a.tif", values, nodata=NODATA, **grid)
    lon, lat = centres(path)
    cells = ([510, 0], [45, 0])
    villages = pd.DataFrame({"lon": (lon[cells] + 180.0002) % 360 - 180, "lat": lat[cells] - 0.0003})
    with pytest.warns(DataWarning, match="only part of the zones"):
        found = zonal_statistics(villages, path, radii_km=[0.4, 2], stats=STATS)
    assert found["radius_km"].tolist() == [0.4, 2, 0.4, 2]
    for index, village in villages.iterrows():
        metres = metres_apart(village["lon"], village["lat"], lon, lat)
        for _, row in found.loc[index].iterrows():
            inside = values[metres <= row["radius_km"] * 1000]
            assert row[STATS].tolist() == pytest.approx(by_hand(inside[inside != NODATA]))
            if index == 0:
                assert row["coverage"] == pytest.approx(np.mean(inside != NODATA))
    assert found["coverage"].iloc[-1] == pytest.approx(0.26, abs=0.02)


@pytest.fixture
def numbered(tmp_path):
    return raster(tmp_path / "numbered.tif", np.arange(400, dtype="int16").reshape(20, 20) % 37, nodata=NODATA)


def test_polygons_against_rasterstats_on_the_file(tmp_path, numbered):
    ring = shapely.Point(1000, 1000).buffer(830).difference(shapely.Point(900, 1000).buffer(310))
    two_parts = shapely.MultiPolygon([shapely.box(10, 10, 420, 330), shapely.box(1510, 1200, 1890, 1990)])
    zones = layer(ring, None, two_parts, district=["ring", "none", "two"]).set_axis([7, 5, 5])
    stats = [*STATS, "minority", "unique"]
    expected = pd.DataFrame(rasterstats.zonal_stats(list(zones.geometry.dropna()), numbered, stats=stats))[stats]
    with pytest.warns(DataWarning) as caught:
        found = zonal_statistics(zones, numbered, stats=stats)
    assert any("no pixel with data in the zones of 1 place (index 5)" in str(each.message) for each in caught)
    pd.testing.assert_frame_equal(found[zones.columns], zones)
    np.testing.assert_allclose(found[stats].iloc[[0, 2]], expected)
    assert found["count"].iloc[1] == 0
    assert np.isnan(found["sum"].iloc[1])
    zones.dropna().to_crs(4326).to_file(tmp_path / "zones.gpkg")
    from_file = zonal_statistics(tmp_path / "zones.gpkg", numbered)
    assert list(from_file) == ["district", "geometry", "mean", "coverage"]
    np.testing.assert_allclose(from_file["mean"], expected["mean"])


def test_the_users_columns_and_index_stay(tmp_path, numbered):
    villages = points("village_id", (150, 50), (250, 150)).assign(code=["007", "010"], people=[120, 80])
    villages.to_csv(tmp_path / "v.csv", index=False)
    indexed = villages.set_index("village_id")
    projected = gpd.GeoDataFrame(indexed, geometry=gpd.points_from_xy(indexed.lon, indexed.lat), crs=4326).to_crs(UTM)
    projected.to_file(tmp_path / "v.gpkg")
    cases = [
        (indexed, indexed),
        (projected, projected),
        (tmp_path / "v.csv", villages),
        (tmp_path / "v.gpkg", villages),
    ]
    for given, own in cases:
        found = zonal_statistics(given, numbered, stats=["median", "count"])
        assert isinstance(found, gpd.GeoDataFrame)
        pd.testing.assert_frame_equal(pd.DataFrame(found[own.columns]), pd.DataFrame(own))
        assert found[["radius_km", "median", "count", "coverage"]].to_numpy().tolist() == [[0, 1, 1, 1], [0, 22, 1, 1]]
    assert list(indexed) == ["lon", "lat", "code", "people"]
    with refused("already has the columns radius_km, coverage", "`prefix`"):
        zonal_statistics(found, numbered)
    assert zonal_statistics(found, numbered, prefix="again_")["again_mean"].tolist() == [1, 22]


def test_what_cannot_be_measured(numbered):
    village = points("village_id", (100, 100))
    with refused("`stats`", "Did you mean 'median'"):
        zonal_statistics(village, numbered, stats="medain")
    with refused("radii_km", "-1"):
        zonal_statistics(village, numbered, radii_km=-1)
    with refused("holds polygons", "`radii_km`"):
        zonal_statistics(layer(shapely.box(0, 0, 500, 500)), numbered, radii_km=1)
    with refused("every place lies outside"):
        zonal_statistics(village.assign(lon=100), numbered, radii_km=1, stats="median")
    with pytest.warns(DataWarning, match=r"smaller than a pixel \(100 m\)"):
        assert zonal_statistics(village, numbered, radii_km=0.01)["mean"].isna().all()
