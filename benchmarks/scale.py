"""Time and peak memory of the commands on large synthetic inputs: python benchmarks/scale.py FOLDER

FOLDER needs about 1 GB. Inputs are made once and kept there. Each command runs twice, in a process of its own, and
the second run is reported, so that compiling is left out. Seconds are the whole process, start-up included.
"""

import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import rasterio
from rasterio.windows import Window


def write_raster(path, side, pixel_deg, pattern, **layout):
    """A square raster from 100 E, 20 N, in which `pattern` repeats."""
    if path.exists():
        return path
    draft = path.with_suffix(".draft")
    band = np.tile(pattern, (1, side // pattern.shape[1] + 1))[:, :side]
    where = rasterio.Affine(pixel_deg, 0, 100, 0, -pixel_deg, 20)
    with rasterio.open(draft, "w", "GTiff", side, side, 1, 4326, where, band.dtype, compress="lzw", **layout) as file:
        for row in range(0, side, len(band)):
            file.write(band[: side - row], 1, window=Window(0, row, side, min(len(band), side - row)))
    return draft.rename(path)


def patches(rng, values, chances=None, size=8):
    return rng.choice(values, (1024 // size, 1024 // size), p=chances).repeat(size, 0).repeat(size, 1)


def write_points(path, rng, how_many, side_deg, margin_deg=0.0):
    east, south = rng.uniform(margin_deg, side_deg - margin_deg, (2, how_many))
    pd.DataFrame({"id": range(how_many), "lon": 100 + east, "lat": 20 - south}).to_csv(path, index=False)
    return path


def forest(folder, rng, side, n_villages):
    """Stored in strips of one row, as Hansen's tiles are."""
    cover, loss = patches(rng, range(101), size=4), patches(rng, range(21), [0.9] + [0.005] * 20)
    layers = [
        write_raster(folder / f"GFC-2020_{name}_{side}.tif", side, 0.00025, values.astype("uint8"), blockysize=1)
        for name, values in (("treecover2000", cover), ("lossyear", loss))
    ]
    villages = write_points(folder / "villages.csv", rng, n_villages, side * 0.00025, 0.3)
    return ["forest", villages, "--treecover", layers[0], "--lossyear", layers[1], "--years", "2013-2016"]


def travel(folder, rng, side, fineness=1):
    """Cells of about 100 m, from a land cover that is `fineness` times finer."""
    wave = np.sin(np.arange(1024) * 2 * np.pi / 128)
    dem = write_raster(folder / f"dem_{side}.tif", side, 0.0009, (400 + 150 * wave * wave[:, None]).astype("int16"))
    codes = patches(rng, [10, 20, 30, 40], size=16).astype("uint8")
    cover = write_raster(folder / f"cover_{side * fineness}.tif", side * fineness, 0.0009 / fineness, codes, tiled=True)
    facilities = write_points(folder / "facilities.csv", rng, side // 20, side * 0.0009)
    return ["travel", facilities, "--dem", dem, "--landcover", cover, "--legend", "worldcover", "--resolution-m", 100]


def one_logger(folder, rng, n_fixes):
    """Left at home, with a fix every 3 minutes: the worst case for residence time."""
    path = folder / f"home_{n_fixes}.csv"
    lon, lat = rng.normal([[105.8], [14.7]], 0.00009, (2, n_fixes)).round(6)
    times = pd.date_range("2018-01-01", periods=n_fixes, freq="3min")
    pd.DataFrame({"time": times, "lon": lon, "lat": lat}).to_csv(path, index=False)
    return ["gps", "trips", path, "--timezone", "Asia/Vientiane"]


def many_loggers(folder, rng, pattern):
    if not (folder / "demo").exists():
        measure(["demo", folder / "demo", "--size", "study", "--no-run"])
    files = folder / "demo/loggers" / pattern
    return ["gps", "trips", files, "--timezone", "Asia/Vientiane", "--villages", folder / "demo/villages.csv"]


CASES = {
    "forest: 207 villages, 8,000 pixels squared": (forest, 8000, 207),
    "forest: 2,000 villages, 40,000 pixels squared": (forest, 40_000, 2000),
    "travel: 2,000 cells squared": (travel, 2000),
    "travel: 6,300 cells squared": (travel, 6300),
    "travel: 36,000 pixels squared, coarsened to 3,600": (travel, 3600, 10),
    "gps trips: 11 loggers": (many_loggers, "L??0.*"),
    "gps trips: 115 loggers": (many_loggers, "*"),
    "gps trips: 30,000 fixes at one spot": (one_logger, 30_000),
    "gps trips: 300,000 fixes at one spot": (one_logger, 300_000),
}


def measure(arguments):
    """Seconds and megabytes. The launcher is small because Linux counts a parent's memory towards its child's."""
    launcher = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, capture_output=True); "
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    started = time.perf_counter()
    peak = subprocess.check_output(
        [sys.executable, "-c", launcher, sys.executable, "-m", "geoforest", *map(str, arguments)]
    )
    return time.perf_counter() - started, int(peak) * (1 if sys.platform == "darwin" else 1024) / 1e6


def main(folder, only=""):
    folder.mkdir(parents=True, exist_ok=True)
    print(f"{os.cpu_count()} cores")
    for name, (make, *sizes) in CASES.items():
        if only in name:
            arguments = [*make(folder, np.random.default_rng(0), *sizes), "--out", folder / "out"]
            measure(arguments)
            seconds, megabytes = measure(arguments)
            print(f"| {name} | {seconds:.1f} s | {megabytes:,.0f} MB |", flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]), *sys.argv[2:])
