"""Residence time and the utilisation surface."""

import numpy as np
import pandas as pd
import pytest
import rasterio
from helpers import EAST, NORTH, UTM, raster, refused, track, with_peak_bytes
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ndtr, ndtri

from geoforest import DataWarning
from geoforest.mobility import residence_time, utilisation

AS_GIVEN = {"spike_filter": "off", "thin_s": 0}


def residence(fixes, **options):
    return residence_time(fixes, **options).round(1).to_numpy()


def test_steady_walk_crosses_the_diameter():
    np.testing.assert_allclose(residence(track(np.arange(5) * 10, np.arange(5) * 600)), [50, 100, 100, 100, 50])


@pytest.mark.parametrize(("away_min", "rejoins"), [(11, True), (13, False)])
def test_only_a_long_absence_ends_a_residence(away_min, rejoins):
    """Each leg takes 10 minutes, of which 1 is inside the circle."""
    fixes = track(np.cumsum([0, 60, 10, away_min, 10, 60]), [0, 0, 500, 500, 0, 0])
    assert residence(fixes)[0] == pytest.approx(61 * 60 * (1 + rejoins))


def test_a_week_of_silence_is_no_stay():
    assert residence(track([0, *(7 * 1440 + np.arange(5) * 15)], 0)).tolist() == [0] + [3600] * 5


@given(st.integers(0, 999))
def test_residence_equals_a_count_of_seconds(seed):
    rng = np.random.default_rng(seed)
    minutes = np.cumsum(rng.integers(3, 20, 70))
    xy = rng.normal(0, rng.choice([5, 15, 40]), (2, 70)) + 200 * (rng.random(70) < 0.1)
    found = residence(track(minutes, *xy))
    seconds = np.arange(minutes[0] * 60, minutes[-1] * 60) + 0.5
    path = np.array([np.interp(seconds, minutes * 60, axis) for axis in xy])
    for fix in range(0, 70, 7):
        inside = seconds[np.hypot(*(path - xy[:, [fix]])) <= 50]
        absences = np.diff(inside, prepend=inside[0])
        if np.abs(absences - 1801).min() > 2:
            spell = np.cumsum(absences > 1801)
            expected = (spell == spell[np.abs(inside - minutes[fix] * 60).argmin()]).sum()
            assert found[fix] == pytest.approx(expected, abs=15)


def moments(result):
    values, transform, _ = result.surface("L")
    rows, columns = np.indices(values.shape) + 0.5
    x, y = transform.c + columns * transform.a - EAST, NORTH - (transform.f + rows * transform.e)
    mean = [np.average(axis, weights=values) for axis in (x, y)]
    return (
        values.sum(),
        mean,
        [np.average((axis - middle) ** 2, weights=values) for axis, middle in zip((x, y), mean, strict=True)],
    )


def test_rest_is_a_normal_of_the_smoothing_width():
    with pytest.warns(DataWarning, match="default of 1 m2/s"):
        total, mean, variance = moments(utilisation(track([0, 30, 60], 107, 211), diffusion_m2_s=None))
    assert total == pytest.approx(1)
    assert mean == pytest.approx([107, 211], abs=0.01)
    assert variance == pytest.approx([900, 900], rel=1e-3)


@pytest.mark.parametrize(("length_m", "diffusion"), [(1000, 0), (1000, 6), (40, 50), (20_000, 300)])
def test_a_bridge_has_its_closed_form_variance(length_m, diffusion):
    """The mean of 2 D p (1 - p) T is D T / 3, and steady movement adds a twelfth of the length squared."""
    total, mean, variance = moments(utilisation(track([0, 30], [0, length_m]), diffusion_m2_s=diffusion))
    across = 900 + diffusion * 1800 / 3
    assert total == pytest.approx(1)
    assert mean == pytest.approx([length_m / 2, 0], abs=0.01)
    assert variance == pytest.approx([across + length_m**2 / 12, across], rel=0.005)


def test_steps_weigh_by_time_and_gaps_not_at_all():
    values = utilisation(track([0, 60, 600, 780], [0, 0, 3000, 3000])).surface("L")[0]
    thirds = [part.sum() for part in np.array_split(values, 3, axis=1)]
    assert thirds == pytest.approx([0.25, 0, 0.75])


def test_diffusion_from_triples():
    """Only the first triple counts: the next differs too much in length, and the last in time."""
    fixes = track([0, 10, 25, 40, 80], [0, 400, 1000, 3000, 5000], [0, 90, 0, 0, 0])
    found = utilisation(fixes, **AS_GIVEN).loggers.iloc[0]
    assert (found["triples"], found["diffusion_m2_s"]) == (1, pytest.approx(90**2 * (1 / 600 + 1 / 900) / 4))


def test_on_another_rasters_grid(tmp_path):
    fixes = track([0, 30], 1000, 1030)
    values = utilisation(fixes, like=raster(tmp_path / "coarse.tif", np.zeros((2, 2)), cell=1000)).surface("L")[0]
    north = ndtr(-1 / 0.9997)  # one standard deviation, in UTM's slightly short metres
    np.testing.assert_allclose(values, [[north / 2] * 2, [(1 - north) / 2] * 2], atol=1e-5)
    degrees = raster(tmp_path / "degrees.tif", np.zeros((400, 400)), west=105.8, north=14.78, cell=0.00025, crs=4326)
    assert utilisation(fixes, like=degrees).surface("L")[0].sum() == pytest.approx(1)
    with pytest.warns(DataWarning, match="only part"):
        half = utilisation(track([0, 30], 0.001, 1000), like=tmp_path / "coarse.tif")
    assert half.loggers["share_on_grid"].item() == pytest.approx(0.5, abs=1e-3)
    sinusoidal = raster(tmp_path / "modis.tif", np.zeros((9, 9)), west=11e6, north=2e6, cell=1e5, crs="ESRI:54008")
    with refused("modis.tif", "skewed"):
        utilisation(fixes, like=sinusoidal)
    with refused("coarse.tif", "every fix lies outside"):
        utilisation(track([0, 30], -5000), like=tmp_path / "coarse.tif")


def test_memory_follows_the_cells_visited(tmp_path):
    """A bus ride of 420 km: its bounding box has 100 million cells."""
    fixes = track(np.arange(25) * 15, np.arange(25) * 12_500, np.arange(25) * 12_500)
    utilisation(fixes[:2])  # compiles the kernels
    _, peak = with_peak_bytes(lambda: utilisation(fixes).save(tmp_path))
    assert peak < 50e6
    with rasterio.open(tmp_path / "ud/L.tif") as file:
        assert file.width * file.height > 1e8
        assert sum(file.read(1, window=window).sum() for _, window in file.block_windows()) == pytest.approx(
            1, abs=1e-4
        )


def test_contours_are_smooth_and_keep_holes():
    """Laps of a circle of 600 m, which crosses the edges of tiles. The blur of 30 m makes a ring."""
    angle = np.linspace(0, 2 * np.pi, 201)
    fixes = track(np.arange(201) * 5, 600 * np.cos(angle), 600 * np.sin(angle))
    contours = utilisation(fixes, **AS_GIVEN, cell_m=15).contours.to_crs(UTM)
    for outline, deviations in zip(contours.geometry, ndtri([0.75, 0.975]), strict=True):
        (ring,) = outline.geoms
        (hole,) = ring.interiors
        for edge, radius_m in ((ring.exterior, 600 + 30 * deviations), (hole, 600 - 30 * deviations)):
            x, y = np.transpose(edge.coords)
            np.testing.assert_allclose(np.hypot(x - EAST, y - NORTH), radius_m, atol=3)  # a fifth of a cell


def test_an_id_never_chooses_a_path(tmp_path):
    ids = ["../x", "CON", "a", "A", "=cmd", "/etc/b", "ບ້ານ", "n" * 300]
    utilisation(pd.concat([track([0, 30], 0, logger_id=name) for name in ids])).save(tmp_path / "out")
    files = list(tmp_path.rglob("*.tif"))
    assert len({file.name.lower() for file in files}) == len(ids)
    assert {file.parent for file in files} == {tmp_path / "out/ud", tmp_path / "out/hours"}
    assert "CON" not in {file.stem for file in files}
    assert "'=cmd" in pd.read_csv(tmp_path / "out/ud.csv")["logger_id"].tolist()
