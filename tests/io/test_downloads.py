"""Rasters as they are downloaded and exported: folders, archives, bands, overlaps and densities."""

import shutil
import tarfile
import zipfile

import numpy as np
import pandas as pd
import pytest
import rasterio
from helpers import GEOD, raster, refused

from geoforest import DataWarning
from geoforest._core.facts import gathering_facts
from geoforest.io.rasters.raster import open_raster
from geoforest.landscape import covariates

GRID = {"west": 105, "north": 15, "cell": 0.01, "crs": 4326}
VILLAGE = pd.DataFrame({"id": ["a"], "lon": [105.205], "lat": [14.795]})
pytestmark = pytest.mark.filterwarnings("error::geoforest.DataWarning")


def flat(path, value, dtype="float32", **more):
    return raster(path, np.full((40, 40), value, dtype), **GRID | more)


def stack(path, bands, dtype="float32", **grid):
    """`bands` maps each band's name to its values."""
    grid = GRID | grid
    values = np.array([np.broadcast_to(each, np.shape(each) or (40, 40)) for each in bands.values()], dtype)
    where = rasterio.Affine(grid["cell"], 0, grid["west"], 0, -grid["cell"], grid["north"])
    with rasterio.open(path, "w", "GTiff", *values.shape[::-1], grid["crs"], where, dtype) as file:
        file.write(values)
        file.descriptions = list(bands)
    return path


def zipped(path, *files):
    with zipfile.ZipFile(path, "w") as archive:
        for file in files:
            archive.write(file, f"inside/{file.name}")
    return path


def altitude(source, **options):
    return covariates(VILLAGE, altitude=source, **options).fixed["altitude"].item()


def people(source, **options):
    return covariates(VILLAGE, population=source, **options).fixed["population"].item()


@pytest.mark.parametrize(
    ("layer", "companions"),
    [
        ("ALPSMLC30_N014E105_DSM.tif", ["ALPSMLC30_N014E105_MSK.tif", "ALPSMLC30_N014E105_STK.tif"]),
        ("N14E105_DSM.tif", ["N14E105_STK.tif"]),
        ("ASTGTMV003_N14E105_dem.tif", ["ASTGTMV003_N14E105_num.tif"]),
        (
            "Copernicus_DSM_10_N14_00_E105_00_DEM.tif",
            [f"AUXFILES/Copernicus_DSM_10_N14_00_E105_00_{kind}.tif" for kind in ("EDM", "FLM", "HEM", "WBM")],
        ),
        ("ESA_WorldCover_10m_2021_v200_N12E105_Map.tif", ["ESA_WorldCover_10m_2021_v200_N12E105_InputQuality.tif"]),
    ],
)
def test_masks_and_quality_layers_are_set_aside(tmp_path, layer, companions):
    folder = tmp_path / "download"
    files = [flat(folder / layer, 350), *(flat(folder / name, 1) for name in companions)]
    with tarfile.open(tmp_path / "tile.tar.gz", "w:gz") as archive:
        archive.add(folder, "./tile")
    for source in (folder, zipped(tmp_path / "tile.zip", *files), zipped(tmp_path / "order_81", *files)):
        assert altitude(source) == 350
    assert altitude(tmp_path / "tile.tar.gz") == 350
    with refused(files[1].name, "main layer"):
        altitude(files[1])


def test_a_mask_under_another_name_is_doubted(tmp_path):
    with pytest.warns(DataWarning, match="not a mask"):
        altitude(flat(tmp_path / "tile.tif", 1, "uint8"))


def test_an_archive_without_rasters_does_not_stop_a_folder(tmp_path):
    (tmp_path / "N14E105.num").write_bytes(b"1")
    empty = zipped(tmp_path / "N14E105.SRTMGL1N.num.zip", tmp_path / "N14E105.num")
    flat(tmp_path / "dem.tif", 350)
    assert altitude(tmp_path) == 350
    with refused("holds no raster"):
        altitude(empty)


def test_files_that_overlap_and_disagree_are_refused_with_the_choices(tmp_path):
    years = [flat(tmp_path / f"years/pop_{year}.tif", year - 1990) for year in (2000, 2010, 2020)]
    with refused("disagree", "10 and 20", *years):
        people(tmp_path / "years")
    archive = zipped(tmp_path / "years.zip", *years)
    with refused("disagree", "pop_2020.tif"):
        people(archive)
    assert people(f"{archive}#2020") == 30
    # A small part of another year, and a product that leaves most cells empty.
    with refused("disagree"):
        people([years[0], raster(tmp_path / "part.tif", np.full((9, 9), 11.0), **GRID)])
    sparse = np.where(np.eye(40), 50, -99999).astype("float32")
    with refused("disagree"):
        people([years[0], raster(tmp_path / "constrained.tif", sparse, **GRID)])


def test_copies_and_seams_are_allowed(tmp_path):
    west = flat(tmp_path / "west.tif", 100)
    assert altitude([west, shutil.copy(west, tmp_path / "west (1).tif"), zipped(tmp_path / "a.zip", west)]) == 100
    assert altitude([west, flat(tmp_path / "east.tif", 101, west=105.38)]) == 100
    # Two countries share a crooked line of cells.
    row, column = np.indices((40, 40))
    one = raster(tmp_path / "one.tif", np.where(row >= column, 5.0, -99999), **GRID)
    other = raster(tmp_path / "other.tif", np.where(row <= column, 7.0, -99999), **GRID)
    both = open_raster([one, other], "population", also_nodata=[-99999])
    np.testing.assert_equal(both.read_floats(both.grid.window), np.where(row >= column, 5, 7))


def test_zeros_that_pad_a_file_give_way_to_its_neighbour(tmp_path):
    is_west = np.indices((40, 40))[1] < 10
    for name, inside in (("a", is_west), ("b", ~is_west)):
        raster(tmp_path / f"{name}.tif", 7.0 * inside, **GRID)
    with pytest.warns(DataWarning, match="a.tif.*b.tif.*padding"):
        assert people(tmp_path) == 7


def test_bands_by_role_name_or_number(tmp_path):
    path = stack(tmp_path / "export.tif", {"MSK": 1, "DSM": 350, "other": 20})
    assert [altitude(f"{path}{band}") for band in ("", "#Other", "#3")] == [350, 20, 20]
    with refused("no band 'othre'", "Did you mean 'other'"):
        altitude(f"{path}#othre")
    with refused("3 bands (MSK, DSM, other)", "export.tif#MSK"):
        people(path)


def test_a_variable_of_netcdf_serves_as_a_single_raster(tmp_path):
    import xarray

    axes = {
        "lat": ("lat", [14.9, 14.8, 14.7], {"units": "degrees_north"}),
        "lon": ("lon", [105.1, 105.2, 105.3], {"units": "degrees_east"}),
    }
    layers = {name: (("lat", "lon"), np.full((3, 3), value)) for name, value in (("count", 2.0), ("elevation", 350.0))}
    xarray.Dataset(layers, axes).to_netcdf(tmp_path / "land.nc")
    assert (altitude(tmp_path / "land.nc"), altitude(f"{tmp_path}/land.nc#count")) == (350, 2)


@pytest.mark.parametrize(
    ("name", "units", "per_km2"),
    [
        ("people.tif", "Persons per square kilometer", 100),
        ("people.tif", "people km-2", 100),
        ("people.tif", "inhabitants/ha", 10_000),
        ("lao_pd_2020_1km_UNadj.tif", None, 100),
        ("LAO_pph_v2b_2015.tif", None, 10_000),
        ("gpw_v4_population_density_rev11_2020_30_sec.tif", None, 100),
    ],
)
def test_densities_become_counts(tmp_path, name, units, per_km2):
    path = flat(tmp_path / name, 100, units=units)
    assert people(path, radius_km=5) == pytest.approx(per_km2 * np.pi * 5**2, rel=1e-3)


def test_a_density_on_a_projected_grid_and_one_known_only_by_a_word(tmp_path):
    mercator = {"west": 11_690_000, "north": 1_690_000, "cell": 1000, "crs": 3857}
    path = flat(tmp_path / "mercator.tif", 100, units="people/km2", **mercator)
    assert people(path, radius_km=5) == pytest.approx(100 * np.pi * 5**2, rel=1e-3)
    cell_km2 = abs(GEOD.polygon_area_perimeter([0, 0.01, 0.01, 0], [14.8, 14.8, 14.79, 14.79])[0]) / 1e6
    with pytest.warns(DataWarning, match="read as people per km2"):
        assert people(flat(tmp_path / "pop_density.tif", 100)) == pytest.approx(100 * cell_km2, rel=1e-4)
    assert people(flat(tmp_path / "pop_density.tif", 100, units="people per pixel")) == 100


def test_odd_numbers_of_people(tmp_path):
    with pytest.warns(DataWarning, match="slightly below 0"):
        assert people(flat(tmp_path / "a.tif", -0.4)) == 0
    for mark in (-1, -9999):
        with refused(f"holds {mark} people", "nodata"):
            people(flat(tmp_path / "b.tif", mark, units="people/km2"))
    with pytest.warns(DataWarning, match="over 500,000 people per km2.*densities"):
        people(flat(tmp_path / "c.tif", 9e5))


def test_zeros_around_high_land_are_padding_and_around_a_shore_are_sea(tmp_path):
    inland = np.clip(20 - np.indices((40, 40))[1], 0, None)
    altitude(raster(tmp_path / "shore.tif", inland * 10.0, **GRID), radius_km=5)
    with pytest.warns(DataWarning, match="padded with zeros.*1 village: a"):
        altitude(raster(tmp_path / "clip.tif", np.where(inland, 600.0, 0), **GRID), radius_km=5)


def test_what_was_read_is_stated(tmp_path):
    dem = flat(tmp_path / "ASTGTMV003_N14E105_dem.tif", 1000, units="ft")
    flat(tmp_path / "ASTGTMV003_N14E105_num.tif", 1)
    with gathering_facts() as facts:
        altitude(tmp_path)
    facts = [fact for fact in facts if fact["name"] == str(dem)]
    assert (facts[0]["files"], facts[0]["crs"]) == ([str(dem)], "EPSG:4326")
    values = facts[1]["values"]
    assert (values["ranked"], values["unit"], values["known_by"]) == ([pytest.approx(304.8)], "m", "the file's tag, ft")


def test_a_density_is_known_by_any_spelling_of_its_tag_or_by_its_band(tmp_path):
    tagged = flat(tmp_path / "a.tif", 100)
    with rasterio.open(tagged, "r+") as file:
        file.update_tags(UNIT="people per km2")
    for source in (tagged, stack(tmp_path / "b.tif", {"people per km2": 100})):
        assert people(source, radius_km=5) == pytest.approx(100 * np.pi * 25, rel=0.005)


def test_slope_is_doubted_as_elevation(tmp_path):
    with pytest.warns(DataWarning, match="its name says 'slope'"):
        altitude(stack(tmp_path / "terrain.tif", {"slope": 12}))


def test_people_padded_with_zeros_are_told_from_empty_land(tmp_path):
    rows, columns = np.mgrid[:40, :40]
    settled = {
        "clip": columns > 22,
        "town": np.hypot(rows - 20, columns - 20) < 3,
        "hamlets": (columns > 22) & ((rows + columns) % 3 > 0),
    }
    files = {name: raster(tmp_path / f"{name}.tif", cells.astype("float32"), **GRID) for name, cells in settled.items()}
    with pytest.warns(DataWarning, match="padded with zeros, which count as land without people"):
        people(files["clip"], radius_km=5)
    people(files["town"], radius_km=5)
    people(files["hamlets"], radius_km=5)
