"""How often each kind of 95% interval for a population's size holds the truth, on synthetic studies.

python benchmarks/population_coverage.py [STUDIES]
"""

import sys
import warnings
from collections import defaultdict

import numpy as np
import pandas as pd

from geoforest.demo._surveys import interview, make_people
from geoforest.population import capture_recapture, high_risk_goers, link_records, survey_estimate

CHANCES = {"baseline": 0.035, "ftat": 0.135, "mtat": 0.062, "endline": 0.017}
found = defaultdict(list)


def note(name, truth, estimate, low, high):
    found[name].append((estimate / truth, low <= truth <= high, (high - low) / truth))


def note_row(name, truth, row):
    note(name, truth, row["estimate"], row["ci_low"], row["ci_high"])


def linkage(rng, size, scale=1, remark=""):
    people = make_people(rng, [f"V{n}" for n in range(56)], size, 15 + rng.gamma(2.3, 8.6, size))
    lists = [
        interview(rng, people[rng.random(size) < scale * chance], name == "ftat").assign(list=name)
        for name, chance in CHANCES.items()
    ]
    result = link_records(pd.concat(lists, ignore_index=True)).size
    note(
        f"linkage, corrected: {size:,}{remark}", size, result["estimate_corrected"], result["ci_low"], result["ci_high"]
    )
    note("linkage, the rule alone", size, result["estimate_rule"], result["rule_ci_low"], result["rule_ci_high"])


def capture(rng, size=18_000):
    """Those on the baseline list are 1.8 times as likely to be on the MTAT list, as in Lao PDR."""
    chances = np.tile(list(CHANCES.values()), (size, 1))
    on_list = rng.random(chances.shape) < chances
    independent = pd.DataFrame(on_list[on_list.any(axis=1)], columns=list(CHANCES))
    result = capture_recapture(independent, search=False)
    models = result.models.set_index("model")
    note_row("profile, Mt: independent lists", size, models.loc["Mt"])
    note_row("Wald, open: independent lists", size, models.loc["open"])
    carriers = pd.DataFrame({"trip_id": range(100), "logger_id": range(100), "high_risk": rng.random(100) < 0.4})
    note_row(
        "high-risk goers: 100 carriers", 0.4 * size, high_risk_goers(carriers, dict(models.loc["Mt"])).estimates.iloc[0]
    )

    on_list[:, 2] = rng.random(size) < chances[:, 2] * np.where(on_list[:, 0], 1.8, 1)
    dependent = pd.DataFrame(on_list[on_list.any(axis=1)], columns=list(CHANCES))
    result = capture_recapture(dependent, interactions="baseline:mtat", bootstrap=200, workers=1)
    note_row("profile, the true model: dependent lists", size, result.models.iloc[-1])
    note_row("profile, the model that AIC chose", size, result.size)
    note_row("model average", size, result.size["model_average"])
    note_row("bootstrap that repeats the choice", size, result.size | result.size["bootstrap"])


def survey(rng, villages=56, households=170, sampled=22):
    shape = (villages, households, 5)
    adult = rng.random(shape) < 0.63
    goer = adult & (rng.random(shape) < rng.beta(1, 5, (villages, households, 1)))
    village, household, _ = np.indices(shape)
    columns = {"village": village, "household": household, "age": np.where(adult, 30, 8), "hrp": goer}
    table = pd.DataFrame({name: values[:, :sampled].ravel() for name, values in columns.items()}).assign(of=households)
    size = survey_estimate(table, outcome="hrp", cluster="household", strata="village", fpc="of", population=adult.size)
    note_row("delta method, a household survey", goer.sum(), size.size)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    studies = int(sys.argv[1]) if len(sys.argv) > 1 else 200
    for number in range(studies):
        generator = np.random.default_rng(number)
        survey(generator)
        for people in (12_000, 18_000, 24_000):
            linkage(generator, people)
        linkage(generator, 24_000, 0.75, ", lists as long as for 18,000")
        capture(generator)
    print("| Interval | Mean estimate / truth | Coverage | Median width / truth |\n|---|---|---|---|")
    for name, rows in found.items():
        ratio, covered, width = np.array(rows, float).T
        print(f"| {name} | {np.nanmean(ratio):.2f} | {covered.mean():.1%} | {np.nanmedian(width):.0%} |")
