"""Travel time beside scikit-image's MCP and GRASS's r.walk: python benchmarks/travel.py FOLDER [--full]

Inputs are made once and kept in FOLDER. Our time includes reading the inputs and writing both rasters; the peers' is
the search alone. MCP knows no slope, so the answers are compared on flat ground. r.walk has another formula for
slope, so only its time is compared. --full adds ten times the size, 100 million cells, and a fine land cover.
"""

import os
import shutil
import subprocess
import sys
import time
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
import rasterio
import rasterio.warp
from forest import patches, write_points, write_raster
from timing import Timing, measure, report

CELL_DEG = 0.0009
FACTORS = {10: 0.4, 20: 0.6, 30: 0.6, 40: 1.0}
FLAT_KMH = 6 * np.exp(-3.5 * 0.05)
UTM = {"crs": 32647, "corner": (350_000, 2_200_000)}


def land_cover():
    return patches(np.random.default_rng(0), list(FACTORS), size=16).astype("uint8")


def make_inputs(folder, side, fineness=1):
    """Hills in cells of about 100 m, with a land cover that is `fineness` times finer."""
    wave, pixels = np.sin(np.arange(1024) * 2 * np.pi / 128), side * fineness
    dem = write_raster(folder / f"dem_{side}.tif", side, CELL_DEG, (400 + 150 * wave * wave[:, None]).astype("int16"))
    cover = write_raster(folder / f"cover_{side}_{fineness}.tif", pixels, CELL_DEG / fineness, land_cover(), tiled=True)
    rng = np.random.default_rng(1)
    return write_points(folder / f"facilities_{side}.csv", rng, side // 20, side * CELL_DEG), dem, cover


def by_geoforest(facilities, dem, cover):
    from geoforest.landscape import travel_time

    travel_time(facilities, dem=dem, landcover=cover, legend="worldcover", resolution_m=100).save(dem.parent / "travel")


def cells_of(facilities):
    points = pd.read_csv(facilities)
    return (np.column_stack([20 - points["lat"], points["lon"] - 100]) / CELL_DEG).astype(int)


def by_mcp(hours_per_cell, cells):
    from skimage.graph import MCP_Geometric

    return MCP_Geometric(hours_per_cell).find_costs(cells)[0]


def on_flat_ground(folder, side, cells):
    from geoforest.landscape import travel_time

    dem = write_raster(folder / f"flat_dem_{side}.tif", side, 100, np.zeros((1024, 1024), "int16"), **UTM)
    cover = write_raster(folder / f"flat_cover_{side}.tif", side, 100, land_cover(), **UTM)
    x, y = (UTM["corner"] + (cells[:, ::-1] + 0.5) * [100, -100]).T
    lon, lat = rasterio.warp.transform(UTM["crs"], 4326, x, y)
    facilities = pd.DataFrame({"id": range(len(cells)), "lon": lon, "lat": lat})
    return travel_time(facilities, dem=dem, landcover=cover, legend="worldcover").hours


def compare_mcp(workload, ours, facilities, dem, cover):
    with rasterio.open(cover) as file:
        costs = (0.1 / FLAT_KMH / pd.Series(FACTORS).reindex(range(256)).to_numpy())[file.read(1)]
    cells = cells_of(facilities)
    theirs = measure(by_mcp, costs, cells, repeats=2, warm_up=(costs[:9, :9], [(0, 0)]))
    flat = on_flat_ground(dem.parent, len(costs), cells)
    apart = np.max(np.abs(flat - theirs.value) / np.maximum(theirs.value, 1e-9))
    remark = f"{theirs.seconds / ours.seconds:.1f}x ours; on flat ground agrees to {apart:.0e}"
    report(workload, "scikit-image MCP", theirs, remark)
    if not apart <= 1e-6:
        raise SystemExit("MCP and geoforest disagree.")


def walk_in_grass(facilities, dem, cover):
    """Runs within a GRASS session, and prints the figures of r.walk alone."""
    extra_s_per_m = " + ".join(f"(cover == {code}) * {0.72 * (1 / factor - 1)}" for code, factor in FACTORS.items())
    for command in (
        ["r.in.gdal", f"input={dem}", "output=dem"],
        ["r.in.gdal", f"input={cover}", "output=cover"],
        ["g.region", "raster=dem"],
        ["r.mapcalc", f"friction = {extra_s_per_m}"],
    ):
        subprocess.run([*command, "--quiet"], check=True)
    starts = ",".join(map(str, pd.read_csv(facilities)[["lon", "lat"]].to_numpy().ravel()))
    options = ["elevation=dem", "friction=friction", "output=seconds", f"start_coordinates={starts}", "memory=4000"]
    started = time.perf_counter()
    _, status, usage = os.wait4(os.posix_spawnp("r.walk", ["r.walk", *options, "--quiet"], os.environ), 0)
    if status:
        raise SystemExit("r.walk failed.")
    print(time.perf_counter() - started, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1e3)


def compare_grass(workload, ours, *inputs):
    session = ["grass", "--tmp-location", "EPSG:4326", "--exec", sys.executable, __file__, "--in-grass"]
    figures = subprocess.run([*session, *inputs], check=True, capture_output=True, text=True).stdout.split()[-3:]
    theirs = Timing(*map(float, figures), None)
    report(workload, "GRASS r.walk", theirs, f"{theirs.seconds / ours.seconds:.1f}x ours")


def main(folder, full):
    folder.mkdir(parents=True, exist_ok=True)
    small = make_inputs(folder, 100, 2)
    idle_mb = measure(by_geoforest, *small, warm_up=small).peak_mb  # compiles, if that is needed
    idle_mb = min(idle_mb, measure(by_geoforest, *small).peak_mb)

    def run_ours(side, repeats, fineness=1):
        workload = f"travel: {side:,} cells squared" + (f" from {side * fineness:,} pixels" if fineness > 1 else "")
        inputs = make_inputs(folder, side, fineness)
        ours = measure(by_geoforest, *inputs, repeats=repeats, warm_up=small)
        per_cell = (ours.peak_mb - idle_mb) * 1e6 / side**2
        remark = f"{per_cell:.0f} bytes a cell above {idle_mb:.0f} MB at rest; {ours.cpu_seconds:.2f} s of CPU"
        report(workload, "geoforest", ours, remark)
        return workload, ours, *inputs

    for side in (2000, 3000):
        workload, *rest = run_ours(side, 3)
        for name, installed, compare in (
            ("scikit-image MCP", find_spec("skimage"), compare_mcp),
            ("GRASS r.walk", shutil.which("grass"), compare_grass),
        ):
            if installed:
                compare(workload, *rest)
            else:
                print(f"| {workload} | {name} | | | skipped: not installed |", flush=True)
    if full:
        run_ours(6300, 1)
        run_ours(10_000, 1)
        run_ours(3600, 1, fineness=10)


if __name__ == "__main__":
    if sys.argv[1] == "--in-grass":
        walk_in_grass(*sys.argv[2:])
    else:
        main(Path(sys.argv[1]), "--full" in sys.argv[2:])
