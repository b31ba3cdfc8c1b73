import struct

import numpy as np
import pyproj
import pytest
import rasterio
import tifffile
from helpers import with_peak_bytes

from geoforest._core.grid import Grid, Window
from geoforest.io.rasters.writing import write_geotiff

CRS = pyproj.CRS.from_epsg(32648)


def grid_of(height, width, crs=CRS):
    return Grid(crs, 590_000, 1_630_000, 10, 10, height, width)


def written(path, blocks, grid, dtype="float32", nodata=0, **more):
    write_geotiff(blocks, path, grid=grid, dtype=dtype, nodata=nodata, units="hours", description="Tíme", **more)
    return path


@pytest.mark.parametrize("big", [False, True])
@pytest.mark.parametrize(("shape", "levels"), [((1, 1), 0), ((300, 512), 0), ((1031, 515), 2)])
@pytest.mark.parametrize(
    ("dtype", "nodata"), [("uint8", 255), ("int16", None), ("int32", 0), ("float32", np.nan), ("float64", -9999)]
)
def test_gdal_reads_a_cloud_optimised_file(tmp_path, monkeypatch, dtype, nodata, shape, levels, big):
    if big:
        monkeypatch.setattr("geoforest.io.rasters.cog._CLASSIC_LIMIT", 0)
    grid, values = grid_of(*shape), np.random.default_rng(0).uniform(1, 250, shape).astype(dtype)
    path = written(tmp_path / "a.tif", [(grid.window, values)], grid, dtype, nodata, tags={"logger": "L1"})
    with rasterio.open(path) as file:
        assert file.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
        assert (file.crs.to_epsg(), file.transform, file.dtypes) == (32648, grid.transform, (dtype,))
        assert (file.units, file.descriptions, file.tags()["logger"]) == (("hours",), ("Tíme",), "L1")
        assert len(file.overviews(1)) == levels
        np.testing.assert_equal(file.nodata, nodata)
        np.testing.assert_array_equal(file.read(1), values)
    for level in range(levels):
        with rasterio.open(path, overview_level=level) as file:
            np.testing.assert_equal(file.nodata, nodata)
            np.testing.assert_array_equal(file.read(1), values[:: 2 << level, :: 2 << level])

    # GDAL takes the layout on trust from the file's first lines, so another reader checks it.
    with tifffile.TiffFile(path) as file:
        assert file.is_bigtiff == big
        pages, content = list(file.pages), path.read_bytes()
        tiles = [tile for page in pages[::-1] for tile in zip(page.dataoffsets, page.databytecounts, strict=True)]
        assert tiles == sorted(tiles)
        assert max(page.offset for page in pages) < tiles[0][0]
    for start, size in tiles:
        assert struct.unpack_from("<I", content, start - 4) == (size,)
        assert content[start + size - 4 : start + size] == content[start + size : start + size + 4]


def test_the_bytes_depend_on_neither_the_blocks_nor_the_workers(tmp_path):
    grid, values = grid_of(1100, 700), np.random.default_rng(0).random((1100, 700))
    whole = written(tmp_path / "whole.tif", [(grid.window, values)], grid)
    blocks = [(window, values[window.slices]) for window in grid.window.split(333, 101)]
    assert written(tmp_path / "parts.tif", blocks[::-1], grid, workers=3).read_bytes() == whole.read_bytes()


def test_a_wide_empty_grid_takes_no_room(tmp_path):
    grid, window = grid_of(100_000, 100_000), Window(70_000, 500, 30, 30)
    path, peak = with_peak_bytes(lambda: written(tmp_path / "a.tif", [(window, np.ones((30, 30)))], grid))
    assert path.stat().st_size < 2e6
    assert peak < 30e6
    with rasterio.open(path) as file:
        assert file.read(1, window=((69_500, 70_500), (0, 1000))).sum() == 900


def test_bands_of_rows_are_not_kept(tmp_path):
    grid = grid_of(12_000, 4000)
    bands = ((window, np.ones(window[2:], "float32")) for window in grid.window.split(256, grid.width))
    assert with_peak_bytes(lambda: written(tmp_path / "a.tif", bands, grid))[1] < 50e6


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:8857", "+proj=aeqd +lon_0=105.8 +lat_0=14.7 +datum=WGS84"])
def test_the_crs_is_kept(tmp_path, crs):
    with rasterio.open(written(tmp_path / "a.tif", [], grid_of(2, 2, pyproj.CRS(crs)))) as file:
        assert file.crs == rasterio.CRS.from_user_input(crs)
