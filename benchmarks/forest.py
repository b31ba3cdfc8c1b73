"""Forest metrics beside rasterstats and exactextract: python benchmarks/forest.py FOLDER [--full]

Inputs are made once and kept in FOLDER. The peers compute less: mean cover and the share of each loss year, with no
cover thresholds, no cover by year and no true areas. --full adds ten times the size, and full tiles.
"""

import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
import rasterio
from rasterio.windows import Window
from timing import measure, report

PIXEL_DEG = 0.00025
RADII_KM = (1, 10, 30)
YEARS = "2013-2016"


def write_raster(path, side, pixel, pattern, crs=4326, corner=(100, 20), **layout):
    """A square raster in which `pattern` repeats."""
    if path.exists():
        return path
    draft = path.with_suffix(".draft")
    band = np.tile(pattern, (1, side // pattern.shape[1] + 1))[:, :side]
    where = rasterio.Affine(pixel, 0, corner[0], 0, -pixel, corner[1])
    with rasterio.open(draft, "w", "GTiff", side, side, 1, crs, where, band.dtype, compress="lzw", **layout) as file:
        for row in range(0, side, len(band)):
            file.write(band[: side - row], 1, window=Window(0, row, side, min(len(band), side - row)))
    return draft.rename(path)


def patches(rng, values, chances=None, size=8):
    return rng.choice(values, (1024 // size, 1024 // size), p=chances).repeat(size, 0).repeat(size, 1)


def write_points(path, rng, how_many, side_deg, margin_deg=0.0):
    east, south = rng.uniform(margin_deg, side_deg - margin_deg, (2, how_many))
    pd.DataFrame({"id": range(how_many), "lon": 100 + east, "lat": 20 - south}).to_csv(path, index=False)
    return path


def make_inputs(folder, side, n_villages):
    """Stored in strips of one row, as Hansen's tiles are."""
    rng = np.random.default_rng(0)
    cover, loss = patches(rng, range(101), size=4), patches(rng, range(21), [0.9] + [0.005] * 20)
    layers = [
        write_raster(folder / f"GFC-2020_{name}_{side}.tif", side, PIXEL_DEG, values.astype("uint8"), blockysize=1)
        for name, values in (("treecover2000", cover), ("lossyear", loss))
    ]
    return write_points(folder / f"villages_{side}_{n_villages}.csv", rng, n_villages, side * PIXEL_DEG, 0.3), *layers


def by_geoforest(villages, cover, loss):
    from geoforest.io.results.writing import write_csv
    from geoforest.landscape import forest_metrics

    table = forest_metrics(villages, treecover=cover, lossyear=loss, years=YEARS, radii_km=RADII_KM)
    write_csv(table, villages.with_name("forest_metrics.csv"))


def expected(villages, cover, loss):
    """What the peers can say too: each buffer's mean cover in 2000, and its percent lost in 2011 to 2015."""
    from geoforest.landscape import forest_metrics

    written = pd.read_csv(villages.with_name("forest_metrics.csv"))
    lost = written.query("metric == 'loss_pct' and year == 2016 and lag_years == 5 and min_cover == 0")
    at_first = forest_metrics(villages, treecover=cover, lossyear=loss, years=2002, lags=1, radii_km=RADII_KM)
    return np.column_stack([at_first.query("metric == 'cover_pct' and lag_years == 1")["value"], lost["value"]])


def buffers(villages):
    import geopandas as gpd
    import pyproj
    import shapely

    geod, azimuths = pyproj.Geod(ellps="WGS84"), np.arange(360.0)
    rings = [
        np.column_stack(geod.fwd(*np.broadcast_arrays(lon, lat, azimuths, km * 1000.0))[:2])
        for lon, lat in pd.read_csv(villages)[["lon", "lat"]].to_numpy()
        for km in RADII_KM
    ]
    return gpd.GeoDataFrame(geometry=shapely.polygons(rings), crs=4326)


def by_rasterstats(villages, cover, loss):
    from rasterstats import zonal_stats

    circles = buffers(villages).geometry
    means = [zone["mean"] for zone in zonal_stats(circles, cover, stats="mean", nodata=255)]
    counts = zonal_stats(circles, loss, categorical=True, nodata=255)
    lost = [100 * sum(zone.get(code, 0) for code in range(11, 16)) / sum(zone.values()) for zone in counts]
    return np.column_stack([means, lost])


def by_exactextract(villages, cover, loss):
    from exactextract import exact_extract

    circles = buffers(villages)
    means = exact_extract(str(cover), circles, "mean", output="pandas")["mean"]
    shares = exact_extract(str(loss), circles, ["unique", "frac"], output="pandas")
    lost = [100 * share[(codes >= 11) & (codes <= 15)].sum() for codes, share in shares[["unique", "frac"]].to_numpy()]
    return np.column_stack([means, lost])


def read_only(villages, *layers):
    for path in layers:
        with rasterio.Env(GDAL_CACHEMAX=64 * 2**20), rasterio.open(path) as file:
            for row in range(0, file.height, 512):
                file.read(1, window=Window(0, row, file.width, min(512, file.height - row)))


# In percentage points. exactextract counts parts of pixels, which shows in a 1 km buffer.
PEERS = {"rasterstats": (by_rasterstats, 0.05), "exactextract": (by_exactextract, 0.3)}


def main(folder, full):
    folder.mkdir(parents=True, exist_ok=True)
    small = make_inputs(folder, 3000, 2)

    def run_ours(side, n_villages, repeats):
        workload = f"forest: {n_villages:,} villages, {side:,} pixels squared"
        inputs = make_inputs(folder, side, n_villages)
        reading = measure(read_only, *inputs, repeats=repeats, warm_up=small)
        report(workload, "reading the rasters", reading, "one core")
        ours = measure(by_geoforest, *inputs, repeats=repeats, warm_up=small)
        remark = f"{ours.seconds / reading.seconds:.1f}x the reading time; {ours.cpu_seconds:.2f} s of CPU"
        report(workload, "geoforest", ours, remark)
        return workload, inputs, ours

    workload, inputs, ours = run_ours(8000, 207, 5)
    answers = expected(*inputs)
    for name, (peer, tolerance) in PEERS.items():
        if find_spec(name) is None:
            print(f"| {workload} | {name} | | | skipped: not installed |", flush=True)
            continue
        theirs = measure(peer, *inputs, warm_up=small)
        apart = np.abs(theirs.value - answers).max()
        report(workload, name, theirs, f"{theirs.seconds / ours.seconds:.0f}x ours; agrees to {apart:.3f} points")
        if not apart <= tolerance:
            raise SystemExit(f"{name} and geoforest disagree.")
    if full:
        run_ours(25_300, 2070, 2)
        run_ours(40_000, 2000, 1)


if __name__ == "__main__":
    main(Path(sys.argv[1]), "--full" in sys.argv[2:])
