"""Raw logger files to trips, beside three peers: python benchmarks/gps.py FOLDER [--full]

trackintel and movingpandas only read the files and find stops, where geoforest also cleans the fixes, finds residence
times, places, homes and trips, and writes everything. R's adehabitatLT is compared on residence times alone. A peer
that is not installed is skipped. FOLDER needs 0.3 GB, or 1.5 GB with --full. Inputs are made once and kept there.
"""

import datetime
import importlib.util
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
from timing import measure, peak_with_copies_mb, report

ZONE = "Asia/Vientiane"
LOGGERS_FOR_MOVINGPANDAS = 3  # it would take many minutes over all
LOGGERS_FOR_ADEHABITAT = 20
NOISE_M = (10, 20, 30, 50)
ADEHABITAT = """
suppressMessages(library(adehabitatLT))
paths <- commandArgs(TRUE)
fixes <- read.csv(paths[1])
tracks <- as.ltraj(fixes[c("x", "y")], as.POSIXct(fixes$seconds, origin = "1970-01-01", tz = "UTC"), fixes$logger_id)
seconds <- system.time(found <- residenceTime(tracks, radius = 50, maxt = 1800))[["elapsed"]]
writeLines(format(unlist(lapply(found, function(own) own[[2]]))), paths[2])
cat(seconds)
"""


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


def left_at_home(folder, n_fixes, noise_m):
    """A fix every 3 minutes, with this standard deviation along each axis: the worst case for residence time."""
    lon, lat = np.random.default_rng(0).normal([[105.8], [14.7]], noise_m * 9e-6, (2, n_fixes)).round(6)
    times = pd.date_range("2018-01-01", periods=n_fixes, freq="3min")
    path = folder / f"home_{n_fixes}.csv"
    pd.DataFrame({"time": times, "lon": lon, "lat": lat}).to_csv(path, index=False)
    return [path]


def ours(files, villages, out):
    from geoforest.mobility import find_trips

    shutil.rmtree(out, ignore_errors=True)
    result = find_trips(files, timezone=ZONE, villages=villages)
    result.save(out)
    return len(result.fixes)


def ours_on_threads(files, villages, out):
    """geoforest does not fork while another thread is at work."""
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(ours, files, villages, out).result()


def _read_for_peer(file):
    """The peers know no make of logger, so pandas and GDAL are told each layout."""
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


def by_trackintel(files, n_jobs):
    import geopandas as gpd
    import trackintel

    table = pd.concat(map(_read_for_peer, files), ignore_index=True)
    fixes = trackintel.Positionfixes(table, geometry=gpd.points_from_xy(table["lon"], table["lat"]), crs=4326)
    _, stays = fixes.generate_staypoints(dist_threshold=100, time_threshold=120, gap_threshold=180, n_jobs=n_jobs)
    return table, pd.DataFrame({"logger_id": stays["user_id"], "lon": stays.geometry.x, "lat": stays.geometry.y})


def by_movingpandas(files):
    import movingpandas

    table = pd.concat(map(_read_for_peer, files), ignore_index=True)
    table["tracked_at"] = table["tracked_at"].dt.tz_localize(None)
    tracks = movingpandas.TrajectoryCollection(table, "user_id", t="tracked_at", x="lon", y="lat", crs=4326)
    stops = movingpandas.TrajectoryStopDetector(tracks).get_stop_points(200, datetime.timedelta(hours=2))
    columns = {"logger_id": stops["traj_id"], "lon": stops.geometry.x, "lat": stops.geometry.y}
    return len(table), pd.DataFrame(columns).reset_index(drop=True)


def residence_times(fixes):
    from geoforest.mobility import residence_time

    return residence_time(fixes, max_gap_s=1e9).to_numpy()


def check_same_fixes(out, table):
    own = pd.read_csv(out / "fixes.csv", usecols=["logger_id", "time", "lon", "lat"])
    theirs = table.sort_values(["user_id", "tracked_at", "lon", "lat"], ignore_index=True)
    np.testing.assert_array_equal(own["logger_id"], theirs["user_id"])
    np.testing.assert_allclose(own[["lon", "lat"]], theirs[["lon", "lat"]], rtol=0, atol=1e-9)
    if not (pd.to_datetime(own["time"], format="ISO8601", utc=True) == theirs["tracked_at"]).all():
        raise AssertionError("The times differ.")


def agreement(out, stops):
    """A peer's stops come from another method, so most should be near a place, not all."""
    import geopandas as gpd
    import pyproj

    pairs = stops.reset_index(names="stop").merge(gpd.read_file(out / "places.geojson"), on="logger_id")
    apart_m = pyproj.Geod(ellps="WGS84").inv(*pairs[["lon_x", "lat_x", "lon_y", "lat_y"]].to_numpy().T)[2]
    share = pairs.loc[apart_m <= 100, "stop"].nunique() / len(stops)
    if share < 0.9:
        raise AssertionError(f"Only {share:.1%} of the peer's stops are in a place.")
    return f"{share:.1%} of its {len(stops):,} stops are in a place"


def compare_trackintel(workload, own, files, out):
    if importlib.util.find_spec("trackintel") is None:
        print(f"| {workload} | trackintel | | | skipped: not installed |")
        return
    for tool, n_jobs in (("trackintel", 1), ("trackintel, all cores", -1)):
        other = measure(by_trackintel, files, n_jobs, repeats=3, warm_up=(files[:8], n_jobs))
        table, stops = other.value
        check_same_fixes(out, table)
        remark = f"{other.seconds / own.seconds:.1f} times geoforest's; same fixes; {agreement(out, stops)}"
        if n_jobs != 1:
            remark += "; its workers' memory is not counted"
        report(workload, tool, other, remark)


def compare_movingpandas(workload, own, files, out):
    if importlib.util.find_spec("movingpandas") is None:
        print(f"| {workload} | movingpandas | | | skipped: not installed |")
        return
    other = measure(by_movingpandas, files[:LOGGERS_FOR_MOVINGPANDAS], warm_up=(files[1:2],))
    n_fixes, stops = other.value
    scaled = other._replace(seconds=other.seconds * own.value / n_fixes)
    remark = f"{scaled.seconds / own.seconds:.0f} times geoforest's, scaled up from {n_fixes:,} fixes"
    report(workload, "movingpandas", scaled, f"{remark}; {agreement(out, stops)}")


def compare_adehabitat(out, folder):
    """On the fixes that geoforest kept. adehabitatLT knows no gaps, so geoforest is told of none.

    Its times are often shorter, for two reasons that no setting removes. It times a step out of the circle as if that
    led away from the centre, though it may first cross the circle. And it leaves out a step that cuts through the
    circle with both ends outside. A sum with those two rules gives its times to within a second.
    """
    import pyproj

    test = ["Rscript", "-e", "library(adehabitatLT)"]
    if not shutil.which("Rscript") or subprocess.run(test, capture_output=True, check=False).returncode:
        print("| residence times | adehabitatLT | | | skipped: not installed |")
        return
    fixes = pd.read_csv(out / "fixes.csv", usecols=["logger_id", "time", "lon", "lat", "dropped"])
    is_chosen = fixes["logger_id"].isin(fixes["logger_id"].unique()[:LOGGERS_FOR_ADEHABITAT])
    fixes = fixes[is_chosen & fixes["dropped"].isna()].drop(columns="dropped")
    fixes["time"] = pd.to_datetime(fixes["time"], format="ISO8601")
    own = measure(residence_times, fixes, repeats=3, warm_up=(fixes.head(1000),))
    workload = f"residence times: {len(fixes):,} fixes"
    report(workload, "geoforest", own)

    x, y = pyproj.Transformer.from_crs(4326, 32648, always_xy=True).transform(fixes["lon"], fixes["lat"])
    seconds = (fixes["time"] - pd.Timestamp(0, tz="UTC")).dt.total_seconds()
    fixes.assign(x=x, y=y, seconds=seconds).to_csv(folder / "kept.csv", index=False)
    (folder / "peer.R").write_text(ADEHABITAT)
    command = ["Rscript", folder / "peer.R", folder / "kept.csv", folder / "residence.txt"]
    peer_seconds = float(subprocess.check_output(command))
    theirs = np.genfromtxt(folder / "residence.txt")  # missing in a track's first and last stay
    shorter_s = (own.value - theirs)[np.isfinite(theirs)]
    remark = (
        f"{peer_seconds / own.seconds:.1f} times geoforest's; its crossings of the circle are not exact, so "
        f"{(shorter_s > 60).mean():.0%} of its times are shorter by a minute, and {(shorter_s < -60).mean():.0%} longer"
    )
    print(f"| {workload} | adehabitatLT | {peer_seconds:.2f} s | | {remark} |", flush=True)


def time_one_spot(folder, out):
    for noise_m in NOISE_M:
        warm_up = (left_at_home(folder, 10_000, noise_m), None, out)
        few = measure(ours, left_at_home(folder, 30_000, noise_m), None, out, warm_up=warm_up)
        report(f"gps trips: 30,000 fixes at one spot, {noise_m} m of noise", "geoforest", few)
        many = measure(ours, left_at_home(folder, 300_000, noise_m), None, out, warm_up=warm_up)
        remark = f"{many.seconds / few.seconds:.1f} times the time"
        report(f"gps trips: 300,000 fixes at one spot, {noise_m} m of noise", "geoforest", many, remark)


def main(folder, full):
    folder.mkdir(parents=True, exist_ok=True)
    files, villages = study(folder)
    out = folder / "gps"
    few = (files[:8], villages, out)
    own = measure(ours, files, villages, out, repeats=3, warm_up=few)
    workload = f"gps trips: {len(files)} loggers, {own.value:,} fixes"
    remark = f"{own.cpu_seconds:.1f} s of processor"
    if sys.platform == "linux":
        remark += f"; {peak_with_copies_mb(ours, files, villages, out):,.0f} MB with its forked copies"
    report(workload, "geoforest", own, remark)
    threaded = measure(ours_on_threads, files, villages, out, repeats=3, warm_up=few)
    report(workload, "geoforest on threads", threaded, "as on Windows and macOS")
    compare_trackintel(workload, own, files, out)
    compare_movingpandas(workload, own, files, out)
    compare_adehabitat(out, folder)
    if full:
        many = measure(ours, copies(files, folder / "copies", 10), villages, out, warm_up=few)
        remark = f"{many.seconds / own.seconds:.1f} times the time"
        report(f"gps trips: {10 * len(files):,} loggers, {many.value:,} fixes", "geoforest", many, remark)
        time_one_spot(folder, out)


if __name__ == "__main__":
    main(Path(sys.argv[1]), "--full" in sys.argv[2:])
