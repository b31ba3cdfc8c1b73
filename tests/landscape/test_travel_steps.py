"""`cost_surface` and `least_cost`, and what their result turns into."""

import numpy as np
import pandas as pd
import pytest
import rioxarray
import shapely
import xarray as xr
from helpers import UTM, layer, points, raster, refused

from geoforest import DataWarning
from geoforest.landscape import cost_surface, least_cost, travel_time
from geoforest.landscape._travel.isochrones import area_within

FLAT_KMH = 6 * np.exp(-3.5 * 0.05)
CORNER = points("facility_id", (50, 50))
ROAD = layer(shapely.LineString([(0, 50), (2000, 50)]), highway=["primary"])
RIVER = layer(shapely.LineString([(1050, -100), (1050, 2100)]))


def on_grid(values):
    values = np.broadcast_to(values, (20, 20))
    axes = {"y": 1_629_950 - 100 * np.arange(20), "x": 590_050 + 100 * np.arange(20)}
    return xr.DataArray(values, axes, ("y", "x")).rio.write_crs(UTM)


def flat(codes=40, **more):
    return cost_surface(dem=on_grid(100.0), landcover=on_grid(codes), legend="worldcover", **more)


def column(number):
    return np.indices((20, 20))[1] == number


@pytest.mark.parametrize("settings", [{}, {"neighbours": 16, "direction": "from", "max_hours": 1}])
def test_the_steps_equal_the_job(settings):
    random = np.random.default_rng(0)
    ferry = layer(shapely.LineString([(850, 1550), (1250, 1550)]), highway=["ferry"])
    ground = {
        "dem": on_grid(random.uniform(100, 120, (20, 20))),
        "landcover": on_grid(random.choice([10, 20, 40, 0], (20, 20), p=[0.3, 0.3, 0.35, 0.05])),
        "legend": "worldcover",
        "roads": [ROAD, ferry],
        "barriers": RIVER,
        "border": layer(shapely.box(0, 0, 2000, 1800)),
    }
    sites = {
        "villages": points("village_id", (1950, 250), (450, 1250), (1350, 1650), (50, 1950)),
        "population": on_grid(2.0),
        "zones": layer(shapely.box(0, 0, 1000, 2000), zone_id=["west"]),
    }
    with pytest.warns(DataWarning) as of_job:
        job = travel_time(CORNER, **ground, **sites, **settings)
    with pytest.warns(DataWarning) as of_steps:
        steps = least_cost(cost_surface(**ground), CORNER, **sites, **settings)
    assert np.isfinite(job.hours[:, 11:]).any()
    xr.testing.assert_identical(steps.to_xarray(), job.to_xarray())
    for name in ("facilities", "villages", "people"):
        pd.testing.assert_frame_equal(getattr(steps, name), getattr(job, name))
    assert steps.routes().equals(job.routes())
    assert {str(each.message) for each in of_steps} == {str(each.message) for each in of_job}


@pytest.mark.parametrize("from_friction", [False, True])
def test_edits_close_slow_and_open_cells(from_friction):
    surface = cost_surface(friction=on_grid(0.06 / FLAT_KMH)) if from_friction else flat()
    surface.factor[column(10)] = 0
    hours = least_cost(surface, CORNER).hours
    assert np.isnan(hours[:, 10:]).all()
    assert hours[0, 9] == pytest.approx(0.9 / FLAT_KMH)
    surface.factor[on_grid(column(10))] = 0.5
    assert least_cost(surface, CORNER).hours[0, 19] == pytest.approx(2.0 / FLAT_KMH)
    surface.factor = np.asfortranarray(surface.factor, float) / 2
    assert least_cost(surface, CORNER).hours[0, 19] == pytest.approx(4.0 / FLAT_KMH)


def test_cover_that_the_legend_closes_can_be_opened():
    legend = pd.DataFrame({"code": [1, 2], "factor": [1, 0]})
    surface = cost_surface(dem=on_grid(100.0), landcover=on_grid(1 + column(10)), legend=legend)
    assert np.isnan(least_cost(surface, CORNER).hours[0, 19])
    surface.factor[column(10)] = 1
    assert least_cost(surface, CORNER).hours[0, 19] == pytest.approx(1.9 / FLAT_KMH)


@pytest.mark.parametrize("more", [{}, {"barriers": RIVER}])
def test_a_road_or_bridge_stays_until_its_own_speed_is_0(more, recwarn):
    surface = flat(roads=ROAD, **more)
    surface.factor[column(10)] = 0
    assert np.isfinite(least_cost(surface, CORNER).hours[0, 19])
    if not more:
        assert "still crosses 1 cell" in str(recwarn.pop(DataWarning).message)
    surface.line_kmh[column(10)] = 0
    assert np.isnan(least_cost(surface, CORNER).hours[:, 10:]).all()


def test_edits_that_cannot_be_used():
    surface = flat()
    surface.factor[3, 3] = -1
    with refused("factor holds -1"):
        least_cost(surface, CORNER)
    surface.factor = 0.5
    with refused("factor has the shape ()", "(20, 20)"):
        least_cost(surface, CORNER)
    with pytest.raises(AttributeError):
        surface.factors = 1
    with refused("cost_surface(friction="):
        least_cost(on_grid(1.0), CORNER)
    with refused("`legend` is missing"):
        cost_surface(dem=on_grid(1.0), landcover=on_grid(40))


def test_xarray_agrees_with_the_saved_rasters(tmp_path):
    friction = raster(tmp_path / "friction.tif", np.full((4, 6), 0.012), 105, 15, 0.01, 4326)
    facilities = pd.DataFrame({"facility_id": ["A", "B"], "lon": [105.005, 105.055], "lat": [14.995, 14.965]})
    surface = cost_surface(friction=friction)
    result = least_cost(surface, facilities)
    result.save(tmp_path / "out")
    dataset = result.to_xarray()
    for name, file in (("hours", "travel_time"), ("catchments", "catchments")):
        saved = rioxarray.open_rasterio(tmp_path / f"out/{file}.tif").squeeze("band", drop=True)
        xr.testing.assert_allclose(dataset[name], saved)
        assert dataset[name].rio.crs.to_epsg() == 4326
        assert dataset[name].rio.transform().almost_equals(saved.rio.transform())
    dataset.to_netcdf(tmp_path / "travel.nc")
    assert surface.to_xarray()["factor"].rio.bounds() == pytest.approx((105, 14.96, 105.06, 15))


def test_an_isochrone_of_a_cone_is_a_circle():
    """The outline of whole cells would be 4/pi times as long."""
    area = area_within(np.hypot(*(np.indices((41, 41)) - 20)), 15.3)
    assert area.area == pytest.approx(np.pi * 15.3**2, rel=0.002)
    assert area.length == pytest.approx(2 * np.pi * 15.3, rel=0.002)
    assert area.centroid.coords[0] == pytest.approx((20.5, 20.5))


@pytest.mark.parametrize(
    "hours", [np.random.default_rng(0).random((30, 40)), np.hypot(*np.ogrid[-9:10, -9:10]) % 4 / 4]
)
def test_isochrones_are_valid_nested_and_hold_the_right_cells(hours):
    """With islands in holes, cells that have no time, and times that equal the limit."""
    hours = np.where(hours > 0.9, np.nan, hours.round(1))
    rows, columns = np.indices(hours.shape) + 0.5
    areas = [area_within(hours, limit) for limit in (0.3, 0.5, 0.8)]
    for area, limit in zip(areas, (0.3, 0.5, 0.8), strict=True):
        assert area.is_valid
        np.testing.assert_array_equal(shapely.contains_xy(area, columns, rows), hours <= limit)
    assert areas[0].difference(areas[1]).area + areas[1].difference(areas[2]).area < 1e-9
