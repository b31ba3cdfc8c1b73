"""How often the planted trip types and risk factor are found, and how often noise passes for a risk factor.

python benchmarks/mobility_recovery.py [DEMOS] [NOISE_RUNS]
"""

import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit

from geoforest.demo._write import write_study
from geoforest.mobility import cluster_trips, find_trips, risk_factors

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
from helpers import planted_flags


def demo(seed):
    with tempfile.TemporaryDirectory() as name:
        folder = write_study(Path(name), "small", seed, lambda *_: None).parent
        inputs = {"villages": "villages.csv", "deployments": "deployments.csv", "population": "population.tif"}
        inputs |= {"treecover": "forest", "lossyear": "forest"}
        trips = find_trips(
            folder / "loggers", timezone="Asia/Vientiane", **{key: folder / file for key, file in inputs.items()}
        )
        clusters = cluster_trips(trips, resamples=0)
        clusters.trips.to_csv(folder / "trips.csv")
        risk = risk_factors(clusters, folder / "people.csv")
        return {
            "seed": seed,
            "k": len(clusters.clusters),
            "flags_right": planted_flags(folder / "truth", folder)["right"].mean(),
            "first": risk.importance["feature"][0],
            "predictive": risk.scores["predictive"],
        }


def passes_for_predictive(seed, model, effect):
    """96 people, as in the dissertation, who differ in risk; 15 answers, of which the first may bear on it."""
    rng = np.random.default_rng(seed)
    people = pd.DataFrame(rng.normal(size=(96, 15))).add_prefix("answer").assign(logger_id=range(96))
    owner = np.repeat(people["logger_id"], 1 + rng.poisson(7, 96)).to_numpy()
    chance = expit(effect * people["answer0"] + rng.normal(size=96)).to_numpy()[owner]
    trips = pd.DataFrame(
        {"trip_id": range(len(owner)), "logger_id": owner, "high_risk": rng.random(len(owner)) < chance}
    )
    return risk_factors(trips, people, model=model).scores["predictive"]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    demos, runs = (int(sys.argv[n]) if len(sys.argv) > n else usual for n, usual in ((1, 10), (2, 20)))
    print(pd.DataFrame(map(demo, range(demos))).to_string(index=False), flush=True)
    for model, effect in (("gpboost", 0), ("lightgbm", 0), ("gpboost", 1)):
        found = sum(passes_for_predictive(seed, model, effect) for seed in range(runs))
        print(f"{model}, {effect} log odds per SD: predictive in {found} of {runs}", flush=True)
