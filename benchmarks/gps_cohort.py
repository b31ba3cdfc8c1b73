"""Trips, strays and homes of a synthetic cohort with untidy habits, by device and by seed.

python benchmarks/gps_cohort.py [SEEDS] [SPIKE_FILTER]
"""

import sys
import warnings
from pathlib import Path

import pandas as pd

from geoforest.mobility import find_trips

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
from cohort import ZONE, make_cohort, scores, tally

PEOPLE = 20
DAYS = 30


def run(seed, **options):
    cohort = make_cohort(seed, PEOPLE, DAYS)
    fixes = cohort.fixes.drop(columns="stray").rename(columns={"participant": "logger_id"})
    return tally(cohort, find_trips(fixes, timezone=ZONE, villages=cohort.villages, **options))


def main(n_seeds=5, spike_filter="detour"):
    warnings.simplefilter("ignore")
    by_seed = {f"seed {seed}": run(seed, spike_filter=spike_filter) for seed in range(101, 101 + int(n_seeds))}
    everybody = pd.concat(by_seed.values())
    groups = by_seed | dict(list(everybody.groupby("device"))) | {"all": everybody}
    table = pd.DataFrame.from_dict({name: scores(counts) for name, counts in groups.items()}, orient="index")
    print(table.to_string())


if __name__ == "__main__":
    main(*sys.argv[1:])
