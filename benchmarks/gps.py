"""Raw logger files to trips, beside trackintel: python benchmarks/gps.py FOLDER [--full]

trackintel is skipped unless it can be imported. It only reads the files and finds stay points, where geoforest also
cleans the fixes, finds residence times, places, homes and trips, and writes everything. FOLDER needs 0.3 GB, or 1.5 GB
with --full. Inputs are made once and kept there.
"""

import importlib.util
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from timing import measure, report

ZONE = "Asia/Vientiane"


def study(folder):
    """The example study's 115 loggers: mostly i-gotU's CSV, with some GPX and some plain tables."""
    if not (folder / "demo/study.toml").exists():
        shutil.rmtree(folder / "demo", ignore_errors=True)
        command = [sys.executable, "-m", "geoforest", "demo", folder / "demo", "--size", "study", "--no-run"]
        subprocess.run(command, check=True, capture_output=True)
    return sorted((folder / "demo/loggers").iterdir()), folder / "demo/villages.csv"


def copies(files, folder, times):
    folder.mkdir(exist_ok=True)
    return [shutil.copyfile(file, folder / f"{number}{file.name}") for number in range(times) for file in files]


def left_at_home(folder, n_fixes):
    """A fix every 3 minutes with 10 m of error: the worst case for residence time."""
    lon, lat = np.random.default_rng(0).normal([[105.8], [14.7]], 0.00009, (2, n_fixes)).round(6)
    times = pd.date_range("2018-01-01", periods=n_fixes, freq="3min")
    pd.DataFrame({"time": times, "lon": lon, "lat": lat}).to_csv(path := folder / f"home_{n_fixes}.csv", index=False)
    return [path]


def ours(files, villages, out):
    from geoforest.mobility import find_trips

    result = find_trips(files, timezone=ZONE, villages=villages)
    result.save(out)
    return len(result.fixes)


def _read_for_peer(file):
    """trackintel knows no make of logger, so pandas and GDAL are told each layout."""
    import pyogrio

    if file.suffix == ".gpx":
        points = pyogrio.read_dataframe(file, layer="track_points", columns=["time"])
        time, lon, lat = points["time"], points.geometry.x, points.geometry.y
    elif "Date" in (table := pd.read_csv(file, skipinitialspace=True)):
        time = pd.to_datetime(table["Date"] + " " + table["Time"], format="%Y/%m/%d %H:%M:%S").dt.tz_localize(ZONE)
        lon, lat = table["Longitude"], table["Latitude"]
    else:
        time, lon, lat = pd.to_datetime(table["time"], format="ISO8601"), table["lon"], table["lat"]
    return pd.DataFrame(
        {"user_id": file.stem, "tracked_at": time.dt.tz_convert("UTC").dt.as_unit("ns"), "lon": lon, "lat": lat}
    )


def peer(files, n_jobs):
    import geopandas as gpd
    import trackintel

    table = pd.concat(map(_read_for_peer, files), ignore_index=True)
    fixes = trackintel.Positionfixes(table, geometry=gpd.points_from_xy(table["lon"], table["lat"]), crs=4326)
    _, stays = fixes.generate_staypoints(dist_threshold=100, time_threshold=120, gap_threshold=180, n_jobs=n_jobs)
    return table, pd.DataFrame({"logger_id": stays["user_id"], "lon": stays.geometry.x, "lat": stays.geometry.y})


def agreement(out, table, stays):
    """The fixes must be the same. Stay points come from another method, so most should be near a place, not all."""
    import geopandas as gpd
    import pyproj

    own = pd.read_csv(out / "fixes.csv", usecols=["logger_id", "time", "lon", "lat"])
    theirs = table.sort_values(["user_id", "tracked_at", "lon", "lat"], ignore_index=True)
    np.testing.assert_array_equal(own["logger_id"], theirs["user_id"])
    np.testing.assert_allclose(own[["lon", "lat"]], theirs[["lon", "lat"]], rtol=0, atol=1e-9)
    if not (pd.to_datetime(own["time"], format="ISO8601", utc=True) == theirs["tracked_at"]).all():
        raise AssertionError("The times differ.")
    pairs = stays.reset_index(names="stay").merge(gpd.read_file(out / "places.geojson"), on="logger_id")
    apart_m = pyproj.Geod(ellps="WGS84").inv(*pairs[["lon_x", "lat_x", "lon_y", "lat_y"]].to_numpy().T)[2]
    share = pairs.loc[apart_m <= 100, "stay"].nunique() / len(stays)
    if share < 0.9:
        raise AssertionError(f"Only {share:.1%} of trackintel's stay points are in a place.")
    return f"same fixes; {share:.1%} of its {len(stays):,} stay points are in a place"


def main(folder, full):
    folder.mkdir(parents=True, exist_ok=True)
    (files, villages), out = study(folder), folder / "gps"
    few = (files[:8], villages, out)
    own = measure(ours, files, villages, out, repeats=3, warm_up=few)
    workload = f"gps trips: {len(files)} loggers, {own.value:,} fixes"
    report(workload, "geoforest", own)
    if importlib.util.find_spec("trackintel") is None:
        print(f"| {workload} | trackintel | | | skipped: not installed |")
    else:
        for tool, n_jobs in (("trackintel", 1), ("trackintel, all cores", -1)):
            other = measure(peer, files, n_jobs, repeats=3, warm_up=(files[:8], n_jobs))
            remark = f"{other.seconds / own.seconds:.1f} times geoforest's; {agreement(out, *other.value)}"
            report(workload, tool, other, remark + "; its workers' memory is not counted" * (n_jobs != 1))
    if full:
        many = measure(ours, copies(files, folder / "copies", 10), villages, out, warm_up=few)
        remark = f"{many.seconds / own.seconds:.1f} times the time"
        report(f"gps trips: {10 * len(files):,} loggers, {many.value:,} fixes", "geoforest", many, remark)
        warm_up = (left_at_home(folder, 10_000), None, out)
        for n_fixes in (30_000, 300_000):
            timing = measure(ours, left_at_home(folder, n_fixes), None, out, warm_up=warm_up)
            report(f"gps trips: {n_fixes:,} fixes at one spot", "geoforest", timing)


if __name__ == "__main__":
    main(Path(sys.argv[1]), "--full" in sys.argv[2:])
