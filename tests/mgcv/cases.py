"""Simulated data and the models fitted to them both here and in R.

`python tests/mgcv/cases.py` remakes `expected.json`, which needs Rscript with mgcv, lme4 and jsonlite.
The data come from `RandomState`, whose streams numpy never changes.
"""

import json
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

HERE = Path(__file__).parent


def panel(seed, villages=30, months=24, level=0.0, theta=2.0, village_sd=0.5, effect=0.3):
    """Village-months with about `exp(level)` cases each. `theta=None` gives Poisson counts."""
    random = np.random.RandomState(seed)
    village, t = np.divmod(np.arange(villages * months), months)
    rows = len(t)
    lon, lat, altitude = random.uniform(size=(3, villages))[:, village]
    table = pd.DataFrame(
        {
            "village": [f"V{number:04}" for number in village],
            "region": np.array(["east", "north", "south"])[village % 3],
            "lon": 105 + lon,
            "lat": 14 + lat,
            "altitude": 100 + 900 * altitude,
            "people": random.randint(200, 1500, villages)[village],
            "t": t,
            "month": t % 12 + 1,
            "loss": random.gamma(2, 0.4, rows),
            "rain": random.gamma(4, 50, rows),
            "noise": random.normal(size=rows),
            "wet": random.uniform(size=rows) < 0.4,
        }
    ).round(4)
    eta = level + effect * (table.loss - 0.8) + 0.6 * np.sin(table.rain / 70) + 0.5 * np.sin(t * np.pi / 6)
    eta += 0.5 * np.sin(4 * lon) * np.cos(3 * lat) + 0.6 * (altitude - 0.5) + 0.2 * table.wet
    eta += random.normal(0, village_sd, villages)[village]
    mean = np.exp(eta) * table.people / 850
    table["cases"] = random.poisson(mean if theta is None else random.gamma(theta, mean / theta))
    table["tested"] = random.randint(1, 12, rows)
    table["positive"] = random.binomial(table.tested, 1 / (1 + np.exp(-eta)))
    table["ill"] = (random.uniform(size=rows) < 1 / (1 + np.exp(-eta))).astype(int)
    return table


def survey(seed, villages=40, households=6, sd=0.9, most=3, intercept=0.8):
    random = np.random.RandomState(seed)
    village = np.repeat(np.arange(villages), households)
    travel_h = random.gamma(2, 0.6, villages)[village].round(3)
    age = random.uniform(15, 70, len(village)).round()
    eta = intercept - 0.5 * travel_h + 0.01 * (age - 40) + random.normal(0, sd, villages)[village]
    febrile = random.randint(1, most + 1, len(village))
    sought = random.binomial(febrile, 1 / (1 + np.exp(-eta)))
    return pd.DataFrame({"village": village, "travel_h": travel_h, "age": age, "febrile": febrile, "sought": sought})


VILLAGES = ' + s(village, bs="re") + offset(log(people))'
USUAL = "cases ~ loss + s(rain) + s(altitude)" + VILLAGES
FULL = "cases ~ loss + s(rain) + s(noise) + s(altitude) + s(t) + s(lon, lat, k=15)" + VILLAGES

# name: (formula, options of fit_gam, arguments of panel)
GAMS = {
    "full": (FULL, {}, {"seed": 1}),
    "two optima": (FULL, {}, {"seed": 158, "months": 20, "level": -2.5, "theta": 0.7}),
    "no selection": (USUAL, {"select": False}, {"seed": 2}),
    "fixed theta": (USUAL, {"theta": 3.0}, {"seed": 3}),
    "poisson": (USUAL, {"family": "poisson"}, {"seed": 4, "theta": None}),
    "binomial": (
        'cbind(positive, tested - positive) ~ loss + s(rain) + s(village, bs="re")',
        {"family": "binomial"},
        {"seed": 5},
    ),
    "binary": ('ill ~ loss + s(rain) + s(village, bs="re")', {"family": "binomial"}, {"seed": 6}),
    "cyclic": ('cases ~ loss + s(month, bs="cc", k=8) + s(rain, bs="cc")' + VILLAGES, {}, {"seed": 7}),
    "cycle given": ('cases ~ loss + s(month, bs="cc")' + VILLAGES, {"knots": {"month": [0.5, 12.5]}}, {"seed": 8}),
    "factors": ("cases ~ loss*region + wet + factor(month) + I(noise^2) + s(sqrt(rain))" + VILLAGES, {}, {"seed": 9}),
    "no intercept": ("cases ~ region + wet:region + loss:wet + s(rain) - 1 + offset(log(people))", {}, {"seed": 10}),
    "no smooths": ("cases ~ log(rain) + region:wet:loss + offset(log(people)) + offset(noise/9)", {}, {"seed": 11}),
    "crossed groups": ('cases ~ loss + s(factor_t, bs="re")' + VILLAGES, {}, {"seed": 12}),
    "many values": ("cases ~ loss + s(rain) + offset(log(people))", {}, {"seed": 13, "villages": 110}),
    "many points": ("cases ~ s(loss, noise, k=12) + offset(log(people))", {}, {"seed": 14, "villages": 90}),
    "mostly zeros": (USUAL, {}, {"seed": 15, "villages": 60, "months": 36, "level": -4.5, "village_sd": 1.0}),
    "thousands": (USUAL, {}, {"seed": 16, "level": 7.5, "theta": 0.3}),
}

# name: (covariates, quadrature points, arguments of survey)
MIXED = {
    "usual": (["travel_h"], 25, {"seed": 1}),
    "two covariates": (["travel_h", "age"], 25, {"seed": 2, "most": 20}),
    "intercept only": ([], 25, {"seed": 3}),
    "binary pairs": (["travel_h"], 25, {"seed": 4, "villages": 150, "households": 2, "most": 1, "sd": 2.0}),
    "wide spread": (["travel_h"], 25, {"seed": 5, "sd": 3.5}),
    "rare": (["travel_h"], 25, {"seed": 6, "intercept": -3.0, "villages": 80}),
    "no spread": (["travel_h"], 25, {"seed": 7, "sd": 0.0}),
    "three points": (["travel_h"], 3, {"seed": 8, "sd": 2.0}),
}

SHOWN_ROWS = [0, 57, 133, 301, 599]


def gam_data(name):
    table = panel(**GAMS[name][2])
    return table.assign(factor_t="T" + table.t.astype(str))


def write_expected():
    with tempfile.TemporaryDirectory() as folder:
        jobs = {"rows": [row + 1 for row in SHOWN_ROWS], "gams": {}, "mixed": {}}
        for name, (formula, options, _) in GAMS.items():
            gam_data(name).assign(wet=lambda table: table.wet.astype(str).str.upper()).to_csv(f"{folder}/{name}.csv")
            # mgcv heeds only a formula's first offset, so it is given their sum.
            summed = formula.replace(") + offset(", " + ") if name == "no smooths" else formula
            jobs["gams"][name] = {"formula": summed, "family": "nb", "select": True} | options
        for name, (covariates, points, arguments) in MIXED.items():
            survey(**arguments).to_csv(f"{folder}/{name}.csv")
            jobs["mixed"][name] = {"terms": " + ".join([*covariates, "(1 | village)"]), "points": points}
        Path(folder, "jobs.json").write_text(json.dumps(jobs))
        subprocess.run(["Rscript", HERE / "expected.R", folder, HERE / "expected.json"], check=True)


if __name__ == "__main__":
    write_expected()
