"""geoforest's own CSV and TIFF writers, beside pandas, pyarrow and GDAL: python benchmarks/writers.py FOLDER

Each job is run once. Its tables and rasters are then read back, and written again by each writer. Times are CPU
seconds. The last column says how much of the job's time geoforest's writer saves, compared with that library.
"""

import sys
import time
import warnings
from pathlib import Path

import gps
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import pyproj
import rasterio
import rasterio.shutil
import tifffile
import travel

from geoforest._core.grid import Grid, Window
from geoforest.io.rasters.writing import TILE_CELLS, write_geotiff
from geoforest.io.results.csv_rows import csv_rows
from geoforest.mobility import find_trips

TRAVEL_SIDE = 2000
PROVINCE_SIDE = 6000
PROVINCE_CELL_DEG = 0.00025
FEW_LOGGERS = 10


def cpu_seconds(work, *arguments):
    started = time.process_time()
    work(*arguments)
    return time.process_time() - started


def csv_by_pandas(frame):
    frame.to_csv(index=False, header=False, lineterminator="\n").encode()


def csv_by_pyarrow(frame):
    """Its bytes are not those of pandas: it quotes all text, and writes true for True and 1 for 1.0."""
    pyarrow.csv.write_csv(pa.Table.from_pandas(frame, preserve_index=False), pa.BufferOutputStream())


def time_tables(results):
    frames = [pd.read_csv(path) for path in sorted(results.rglob("*.csv"))]
    writers = {"geoforest": csv_rows, "pandas": csv_by_pandas, "pyarrow": csv_by_pyarrow}
    return {tool: sum(cpu_seconds(write, frame) for frame in frames) for tool, write in writers.items()}


def stored_blocks(path):
    """A raster's profile, and the windows and cells of the tiles that hold data."""
    with tifffile.TiffFile(path) as file:
        filled = np.flatnonzero(file.pages[0].databytecounts)
    with rasterio.open(path) as file:
        windows = [window for _, window in file.block_windows(1)]
        return file.profile, [(windows[index], file.read(1, window=windows[index])) for index in filled]


def tiff_by_geoforest(profile, blocks, path):
    cells = profile["transform"]
    crs = pyproj.CRS(profile["crs"])
    grid = Grid(crs, cells.c, cells.f, cells.a, -cells.e, profile["height"], profile["width"])
    placed = [(Window(at.row_off, at.col_off, at.height, at.width), values) for at, values in blocks]
    write_geotiff(placed, path, grid=grid, dtype=profile["dtype"], nodata=profile["nodata"], units="", description="")


def tiff_by_gdal(profile, blocks, path):
    """The COG driver only copies, so the cells first go into a sparse file in memory, which is not compressed."""
    with rasterio.MemoryFile() as draft:
        with draft.open(**{**profile, "compress": "none", "sparse_ok": True}) as file:
            for window, values in blocks:
                file.write(values, 1, window=window)
        layout = {"blocksize": TILE_CELLS, "resampling": "nearest", "sparse_ok": True}
        rasterio.shutil.copy(draft.name, path, driver="COG", compress="deflate", level=1, predictor="yes", **layout)


def time_rasters(results):
    seconds = {"geoforest": 0.0, "GDAL": 0.0}
    scratch = results.parent / "again.tif"
    for path in sorted(results.rglob("*.tif")):
        profile, blocks = stored_blocks(path)
        seconds["geoforest"] += cpu_seconds(tiff_by_geoforest, profile, blocks, scratch)
        seconds["GDAL"] += cpu_seconds(tiff_by_gdal, profile, blocks, scratch)
    return seconds


def compare(workload, job_seconds, seconds_by_tool):
    own = seconds_by_tool.pop("geoforest")
    for tool, other in seconds_by_tool.items():
        saved = (other - own) / (job_seconds + other - own)
        row = f"| {workload} | job {job_seconds:.1f} s | geoforest {own:.2f} s | {tool} {other:.2f} s | {saved:.0%} |"
        print(row, flush=True)


def trips_with_surfaces(files, villages, out, like=None):
    find_trips(files, timezone=gps.ZONE, villages=villages, ud=True, like=like).save(out)


def province_grid(villages, path):
    """An empty raster of 30 m cells around the villages, as large as a province's map of forest."""
    centre = pd.read_csv(villages)[["lon", "lat"]].mean()
    half_side_deg = PROVINCE_SIDE * PROVINCE_CELL_DEG / 2
    west = centre["lon"] - half_side_deg
    north = centre["lat"] + half_side_deg
    cells = rasterio.Affine(PROVINCE_CELL_DEG, 0, west, 0, -PROVINCE_CELL_DEG, north)
    shape = {"height": PROVINCE_SIDE, "width": PROVINCE_SIDE, "count": 1, "dtype": "uint8"}
    with rasterio.open(path, "w", driver="GTiff", crs=4326, transform=cells, sparse_ok=True, **shape):
        return path


def main(folder):
    warnings.simplefilter("ignore")
    folder.mkdir(parents=True, exist_ok=True)
    files, villages = gps.study(folder)
    trips_with_surfaces(files[:2], villages, folder / "warm_up")  # imports and compiles

    job_seconds = cpu_seconds(gps.ours, files, villages, folder / "trips")
    compare(f"Tables of {len(files)} loggers", job_seconds, time_tables(folder / "trips"))

    job_seconds = cpu_seconds(trips_with_surfaces, files, villages, folder / "surfaces")
    compare(f"Surfaces of {len(files)} loggers", job_seconds, time_rasters(folder / "surfaces"))

    like = province_grid(villages, folder / "province.tif")
    job_seconds = cpu_seconds(trips_with_surfaces, files[:FEW_LOGGERS], villages, folder / "on_grid", like)
    compare(f"Surfaces of {FEW_LOGGERS} loggers on a province's grid", job_seconds, time_rasters(folder / "on_grid"))

    travel.by_geoforest(*travel.make_inputs(folder, 200))
    job_seconds = cpu_seconds(travel.by_geoforest, *travel.make_inputs(folder, TRAVEL_SIDE))
    compare(f"Travel, {TRAVEL_SIDE:,} cells squared", job_seconds, time_rasters(folder / "travel"))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
