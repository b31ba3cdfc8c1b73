"""How often the scan finds an effect of invented forest loss in a panel of real counts. There can be none.

    python benchmarks/scan_real_counts.py COUNTS PLACES [--runs 100] [--yearly] [--no-shocks]

COUNTS has village_id, year, month and cases. PLACES has village_id, lon, lat and population. Each run takes 4 to 6
years at random, and draws loss with its own range, from none to half the region's width, and its own persistence.
"""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import pandas as pd
from scan_coverage import describe, primary_model
from scan_worlds import Study, carried, field, forest_table

MOST_FALSE = 0.15
KM_PER_DEGREE = 111.2


def one_run(counts: pd.DataFrame, places: pd.DataFrame, shocks: bool, number: int) -> dict:
    random = np.random.default_rng(number)
    length = random.integers(4, 7)
    first = random.integers(counts["year"].min(), counts["year"].max() - length + 2)
    years = range(first, first + length)
    east = places["lon"] * np.cos(np.radians(places["lat"].mean()))
    places_km = KM_PER_DEGREE * np.column_stack([east, places["lat"]])
    range_km = random.uniform(0.001, 1) * np.sqrt(places_km.var(axis=0).sum())

    changing = carried(field(random, places_km, range_km, length), random.uniform(0, 0.8))
    loss = np.exp(0.3 * field(random, places_km, range_km, 1) + 0.3 * changing + random.normal(0, 0.2, length))
    cover = 60 + 8 * field(random, places_km, range_km, 1) - 0.6 * (loss.cumsum(axis=1) - loss)
    forest = forest_table(list(places["village_id"]), years, loss, cover, radius_km=30, lag_years=1)
    return primary_model(Study(counts[counts["year"].isin(years)], forest, places), shocks)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("counts")
    parser.add_argument("places")
    parser.add_argument("--runs", type=int, default=100)
    parser.add_argument("--yearly", action="store_true", help="add the months up first")
    parser.add_argument("--no-shocks", dest="shocks", action="store_false")
    parser.add_argument("--workers", type=int, default=2)
    given = parser.parse_args()
    counts = pd.read_csv(given.counts, dtype={"village_id": str})
    places = pd.read_csv(given.places, dtype={"village_id": str})
    if given.yearly:
        counts = counts.groupby(["village_id", "year"], as_index=False)["cases"].sum(min_count=12)
    with ProcessPoolExecutor(given.workers) as pool:
        rows = pd.DataFrame(pool.map(partial(one_run, counts, places, given.shocks), range(given.runs)))
    return int(describe(given.counts, rows, 1) > MOST_FALSE and given.shocks)


if __name__ == "__main__":
    sys.exit(main())
