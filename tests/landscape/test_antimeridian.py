"""Work across 180 degrees, and across 0 on a 0-360 grid, gives what the same ground gives at another longitude."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
from helpers import GEOD, centres, metres_apart, raster, refused

from geoforest import DataWarning
from geoforest.landscape import covariates, forest_by_zone, forest_metrics, travel_time

NO_WARNING = pytest.mark.filterwarnings("error::geoforest.DataWarning")
NORTH = -16.0
# The meridian at the middle of the ground, and how the ground is stored.
LAYOUTS = [
    (180, "tiles"),
    (180, "past 180"),
    (180, "before -180"),
    (180, "world"),
    (0, "world from 0"),
    (0, "tiles from 0"),
]


def stored(folder, values, middle, layout, cell, nodata):
    """A patch of cells, half on each side of a meridian."""
    half = values.shape[1] // 2
    grid = {"north": NORTH, "cell": cell, "crs": 4326, "nodata": nodata}
    start = 0 if layout.endswith("from 0") else -180
    if layout.startswith("tiles"):
        raster(folder / "a.tif", values[:, half:], west=start, **grid)
        raster(folder / "b.tif", values[:, :half], west=start + 360 - half * cell, **grid)
    elif layout.startswith("world"):
        world = np.full((len(values), round(360 / cell)), nodata, values.dtype)
        world[:, :half] = values[:, half:]
        world[:, -half:] = values[:, :half]
        raster(folder / "a.tif", world, west=start, **grid)
    else:
        raster(folder / "a.tif", values, west=middle - half * cell - (360 if layout == "before -180" else 0), **grid)
    return folder


def wrapped(lon):
    return (lon + 180) % 360 - 180


def places(middle, *offsets):
    east, south = np.transpose(offsets)
    return pd.DataFrame({"id": range(len(offsets)), "lon": wrapped(middle + east), "lat": NORTH - south})


def drawn(middle, *shapes, form="leaping", **columns):
    """Shapes given in degrees east of a meridian and south of the top of the rasters."""
    moved = gpd.GeoSeries(shapes, crs=4326).affine_transform([1, 0, 0, -1, middle, NORTH])
    if form == "in two":
        halves = [shapely.box(middle - 9, -90, middle, 0), shapely.box(middle, -90, middle + 9, 0)]
        west, east = (moved.intersection(half) for half in halves)
        moved = west.union(east.translate(-360 if middle == 180 else 0))
    elif form == "leaping":
        moved = moved.transform(lambda xy: np.column_stack([wrapped(xy[:, 0]), xy[:, 1]]))
    elif form == "projected":
        moved = moved.to_crs(pyproj.CRS(proj="tmerc", lon_0=middle - 1, datum="WGS84"))
    return gpd.GeoDataFrame(columns, geometry=moved)


ZONE = shapely.Polygon([(-0.2131, 0.0523), (0.171, 0.031), (0.122, 0.333), (-0.094, 0.274)]).difference(
    shapely.box(-0.033, 0.121, 0.044, 0.183)
)
FORMS = ["leaping", "in two", "projected", "running on"]


@pytest.mark.parametrize(("middle", "layout"), LAYOUTS)
@NO_WARNING
def test_covariates(tmp_path, middle, layout):
    people = np.random.default_rng(0).uniform(1, 99, (20, 30)).astype("float32")

    def answers(middle, layout, forms):
        population = stored(tmp_path / layout, people, middle, layout, 0.02, -1)
        villages = places(middle, (-0.03, 0.21), (0.05, 0.17))
        found = [covariates(villages, population=population, radius_km=15).fixed]
        found += [
            covariates(zones=drawn(middle, ZONE, form=form, id=["z"]), population=population).fixed for form in forms
        ]
        return pd.concat(found)

    found = answers(middle, layout, FORMS)
    expected = answers(100, "plain", ["running on"] * len(FORMS))
    np.testing.assert_allclose(found["population"], expected["population"], rtol=1e-3)
    assert (found["population_coverage"] > 0.995).all()
    assert (found["lon"].abs() <= 180).all()


@pytest.mark.parametrize(("middle", "layout"), LAYOUTS)
def test_forest(tmp_path, middle, layout):
    rng = np.random.default_rng(0)
    cover = rng.integers(1, 100, (40, 60), "uint8")
    loss = rng.integers(10, 20, (40, 60), "uint8") * (rng.random((40, 60)) < 0.2)

    def answers(middle, layout, form):
        asked = {
            "treecover": stored(tmp_path / layout / "c", cover, middle, layout, 0.01, 255),
            "lossyear": stored(tmp_path / layout / "l", loss, middle, layout, 0.01, 255),
            "years": [2018],
            "last_year": 2020,
            "lags": [5],
        }
        border = drawn(middle, shapely.box(-1, 0, 1, 1), form=form)
        buffers = forest_metrics(places(middle, (-0.03, 0.21), (0.05, 0.17)), radii_km=[15], border=border, **asked)
        zones = forest_by_zone(drawn(middle, ZONE, form=form, id=["z"]), **asked)
        return pd.concat([buffers, zones])[["value", "coverage", "area_ha"]]

    expected = answers(100, "plain", "running on")
    for form in FORMS:
        np.testing.assert_allclose(answers(middle, layout, form), expected, rtol=1e-6)


@pytest.mark.parametrize("crs", ["ESRI:54008", "ESRI:54009", "EPSG:3857", "EPSG:6933"])
def test_maps_of_the_world_in_a_projection(tmp_path, crs):
    """Sinusoidal, Mollweide, Mercator and equal-area, with one person in each km2 of the map."""
    to_map = pyproj.Proj(crs)
    east, north = to_map(180, -15.0)
    half = int(east // 5000) + 1
    people = raster(tmp_path / "people.tif", np.full((60, 2 * half), 25.0), -half * 5000, north, 5000, crs)
    if crs in ("EPSG:3857", "EPSG:6933"):
        cell = east / half
        people = raster(tmp_path / "people.tif", np.full((60, 2 * half), cell**2 / 1e6), -east, north, cell, crs)
    scale = to_map.get_factors(179.9, -16.2).areal_scale
    found = covariates(places(180, (-0.03, 0.2)), population=people, radius_km=15).fixed
    assert found["population"].item() == pytest.approx(np.pi * 15**2 * scale, rel=0.01)
    found = covariates(zones=drawn(180, ZONE, id=["z"]), population=people).fixed
    km2 = abs(GEOD.geometry_area_perimeter(drawn(100, ZONE).orient_polygons().geometry[0])[0]) / 1e6
    assert found["population"].item() == pytest.approx(km2 * scale, rel=0.01)


def test_a_belt_round_the_world_stays_one(tmp_path):
    people = raster(tmp_path / "people.tif", np.ones((4, 360), "float32"), 0, 2, 1, 4326)
    belts = [shapely.box(-180, -1, 180, 1), shapely.box(-120, -1, 150, 1)]
    zones = gpd.GeoDataFrame({"id": ["all", "tropics"]}, geometry=belts, crs=4326)
    assert covariates(zones=zones, population=people).fixed["population"].tolist() == pytest.approx([720, 540])


def journeys(folder, middle, layout, dem_layout, **options):
    rng = np.random.default_rng(0)
    people = stored(folder / "people", np.ones((8, 12), "float32"), middle, dem_layout, 0.05, -1)
    return travel_time(
        places(middle, (-0.27, 0.07)),
        dem=stored(folder / "dem", rng.uniform(1, 900, (16, 24)).astype("float32"), middle, dem_layout, 0.025, -1),
        landcover=stored(folder / "cover", rng.choice([10, 40], (8, 12)).astype("uint8"), middle, layout, 0.05, 0),
        legend="worldcover",
        villages=places(middle, (0.27, 0.33), (-0.02, 0.22), (0.03, 0.37)),
        roads=drawn(middle, shapely.LineString([(-0.22, 0.07), (0.22, 0.17)]), highway=["primary"]),
        barriers=drawn(middle, shapely.LineString([(-0.13, -0.1), (0.39, 0.31)])),
        border=drawn(middle, shapely.box(-0.4, -0.1, 0.4, 0.5), form="in two"),
        zones=drawn(middle, ZONE, id=["z"]),
        population=people,
        minutes=[120, 600],
        **options,
    )


@pytest.mark.parametrize(("middle", "layout"), LAYOUTS)
@NO_WARNING
def test_travel(tmp_path, middle, layout):
    expected = journeys(tmp_path / "plain", 100, "plain", "plain")
    assert expected.villages["hours"].notna().all()
    for dem_layout in {layout, "tiles" if middle == 180 else "plain"}:
        found = journeys(tmp_path / dem_layout / "moved", middle, layout, dem_layout)
        np.testing.assert_allclose(found.villages["hours"], expected.villages["hours"], rtol=1e-5)
        np.testing.assert_allclose(found.people.iloc[:, 2:], expected.people.iloc[:, 2:])
    if layout.startswith("tiles"):
        assert found.transform.c == pytest.approx(middle - 0.3)
    for shapes in (found.routes(), found.catchment_polygons(), found.isochrones()):
        pieces = shapes.explode().bounds
        assert (pieces["maxx"] - pieces["minx"]).max() < 1
        assert pieces[["minx", "maxx"]].abs().max(axis=None) <= 180
    np.testing.assert_allclose(*(shapely.length(each.routes().geometry.to_numpy()) for each in (found, expected)))


@pytest.mark.parametrize("layout", ["tiles", "world", "before -180"])
def test_travel_in_utm_with_elevation_in_degrees(tmp_path, layout):
    """The ground rises by 5% to the east, through the meridian."""
    cover = raster(tmp_path / "cover.tif", np.full((5, 20), 40, "uint8"), 811_000, 8_210_000, 1000, 32760)
    lon, lat = centres(cover)
    assert lon[2, 0] > 179 and lon[2, -1] < -179
    ramp = np.tile(np.arange(60, dtype="float32"), (40, 1)) * 0.05 * metres_apart(0, lat[2, 0], 0.01, lat[2, 0])
    result = travel_time(
        pd.DataFrame({"id": ["F"], "lon": lon[2, 0], "lat": lat[2, 0]}),
        dem=stored(tmp_path / "dem", ramp + 1, 180, layout, 0.01, -1),
        landcover=cover,
        legend="worldcover",
    )
    assert result.hours[2, -1] == pytest.approx(19 / 6, rel=2e-3)
    assert result.catchment_polygons().to_crs(32760).area.item() == pytest.approx(100e6, rel=1e-3)


@pytest.mark.parametrize("resolution_m", [None, 55_000])
@NO_WARNING
def test_travel_says_where_a_way_round_the_world_may_be_missed(tmp_path, resolution_m):
    friction = raster(tmp_path / "friction.tif", np.full((2, 1440), 0.012, "float32"), -180, NORTH, 0.25, 4326)
    asked = {"friction": friction, "resolution_m": resolution_m}
    facility = places(180, (-0.4, 0.1))
    with pytest.warns(DataWarning, match="no journey can cross its ends at longitude 0"):
        result = travel_time(facility, villages=places(180, (0.6, 0.1)), **asked)
    assert result.villages["hours"].item() == pytest.approx(metres_apart(0, -16.2, 1, -16.2) / 5000, rel=1e-3)
    with refused("may need that way", "`max_hours="):
        travel_time(facility, villages=places(180, (0.6, 0.1), (-179.9, 0.1), (179.9, 0.1)), **asked)
    travel_time(facility, max_hours=100, **asked)


def test_travel_refuses_a_projection_that_is_cut_between_the_points(tmp_path):
    friction = raster(tmp_path / "friction.tif", np.full((4, 800), 0.012), -2e7, -1.7e6, 50_000, "ESRI:54008")
    with refused("friction.tif", "cut open at longitude 180", "Reproject"):
        travel_time(places(180, (-0.4, 0.1)), villages=places(180, (0.6, 0.1)), friction=friction)
