"""Simulated data and the models fitted to them both here and in R.

`python tests/mgcv/cases.py` remakes `formulas.json` and `expected.json`. Both need Rscript with mgcv and jsonlite, and
the second needs lme4 too. Name one of the files to remake it alone.
The data come from `RandomState`, whose streams numpy never changes.
"""

import json
import subprocess
import sys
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


def varied(seed, **arguments):
    """A panel whose effects differ by region, village, place and time, with prior weights."""
    table = panel(seed, **arguments)
    random = np.random.RandomState(seed + 1000)
    village = pd.factorize(table.village)[0]
    year = table.t // 12
    eta = 0.8 + 0.6 * np.sin(table.rain / 70 + village % 3 / 2) + 0.5 * np.sin(table.rain / 120) * np.cos(table.t / 4)
    eta += table.loss * (0.3 + 0.3 * np.sin(table.t / 5) + random.normal(0, 0.2, village.max() + 1)[village])
    eta += 0.5 * np.sin(4 * table.lon + 2 * year) * np.cos(3 * table.lat) + 0.3 * np.sin(table.t * np.pi / 6)
    eta += random.normal(0, 0.3, village.max() + 1)[village]
    table["cases"] = random.poisson(random.gamma(4, np.exp(eta) * table.people / 850 / 4))
    weight = random.uniform(0.3, 2.5, len(table)).round(2)
    return table.assign(year=2015 + year, factor_year="Y" + year.astype(str), weight=weight)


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

OFFSET = " + offset(log(people))"
BINOMIAL = {"family": "binomial"}
UNSELECTED = {"select": False}

# name: (terms, options of fit_gam). These are fitted to `varied`, in which effects differ between groups and places.
FORMULAS = {
    "by factor": ("region + s(rain, by=region)" + VILLAGES, {}),
    "by factor, unselected": ("region + s(rain, by=region, k=7)" + OFFSET, UNSELECTED),
    "by with id": ("region + s(rain, by=region, id=1)" + OFFSET, {}),
    "by ordered": ("region + s(rain) + s(rain, by=ordered(region))" + OFFSET, {}),
    "by beside its smooth": ("region + s(rain) + s(rain, by=region, m=1)" + OFFSET, {}),
    "by number": ("s(rain) + s(t, by=loss)" + VILLAGES, {}),
    "by number, unselected": ('s(rain, bs="cr") + s(t, by=loss, bs="ps")' + OFFSET, UNSELECTED),
    "by number, surface": ('s(lon, lat, by=loss, k=12) + s(month, by=noise, bs="cc", k=6)' + OFFSET, {}),
    "id of two variables": ("s(loss, id=1) + s(noise, id=1) + s(rain)" + OFFSET, {}),
    "yearly fields": ('loss + s(lon, lat, by=factor(year), id=1, k=25, bs="ds", m=c(1,.5))' + VILLAGES, {}),
    "duchon": ('s(lon, lat, bs="ds", k=15) + s(I(rain/100), bs="ds") + s(loss, m=3)' + OFFSET, {}),
    "cubic and p-spline": ('s(rain, bs="cr") + s(t, bs="ps", k=14) + s(loss, bs="ps", m=c(1, 1))' + VILLAGES, {}),
    "knots given": (
        's(rain, bs="cr", k=5) + s(t, bs="ps") + s(month, bs="cc", k=4)' + OFFSET,
        {"knots": {"rain": [50, 120, 200, 300, 450], "t": [-1, 25], "month": [0.5, 4, 9, 12.5]}},
    ),
    "shrinking": ('s(rain, bs="ts") + s(noise, bs="ts") + s(lon, lat, bs="ts", k=12)' + OFFSET, UNSELECTED),
    "no penalty": ("s(rain, k=6, fx=TRUE) + te(loss, t, k=3, fx=TRUE) + s(altitude)" + OFFSET, {}),
    "three variables": ("s(lon, lat, loss, k=20)" + OFFSET, {}),
    "te": ("loss + te(rain, t)" + VILLAGES, {}),
    "te, unselected": ("te(rain, t, k=c(6, 4))" + OFFSET, UNSELECTED),
    "te of tp and cc": ('te(rain, month, bs=c("tp", "cc"))' + OFFSET, {"knots": {"month": [0.5, 12.5]}}),
    "te of p-splines": ('te(rain, loss, bs="ps", k=c(6, 5))' + OFFSET, {}),
    "te by factor": ("region + te(rain, t, by=region, id=1, k=4)" + OFFSET, {}),
    "te by number": ("te(rain, t, by=loss, k=4)" + OFFSET, {}),
    "te of three": ("te(rain, t, loss, k=c(4, 4, 3))" + OFFSET, {}),
    "space and time": ("te(lon, lat, t, d=c(2, 1), k=c(10, 5))" + OFFSET, {}),
    "duchon and time": ('te(lon, lat, t, d=c(2, 1), k=c(8, 4), bs=c("ds", "cr"), m=list(c(1, .5), NA))' + OFFSET, {}),
    "ti": ("s(rain) + s(t) + ti(rain, t)" + VILLAGES, {}),
    "ti throughout": ('ti(rain, bs="ps") + ti(t) + ti(rain, t, bs=c("ps", "tp"))' + OFFSET, UNSELECTED),
    "ti with a cycle": ('s(rain) + s(month, bs="cc") + ti(rain, month, bs=c("cr", "cc"))' + OFFSET, {}),
    "ti of space and time": ("s(lon, lat, k=12) + s(t) + ti(lon, lat, t, d=c(2, 1), k=c(8, 5))" + OFFSET, {}),
    "nested": ("s(rain) + s(I(20 * t)) + s(rain, I(20 * t), k=15)" + OFFSET, {}),
    "nested, unselected": ("s(loss) + s(loss, noise, k=15)" + OFFSET, UNSELECTED),
    "random slope": ('loss + s(rain) + s(village, loss, bs="re")' + VILLAGES, {}),
    "two slopes": ('loss + s(loss, village, bs="re") + s(village, by=t, bs="re") + s(altitude)' + VILLAGES, {}),
    "slope of other groups": ('loss + s(region, loss, bs="re")' + VILLAGES, {}),
    "groups within groups": ('loss + s(village, factor_year, bs="re")' + VILLAGES, {}),
    "variance by level": ('loss + s(village, by=factor(year), bs="re")' + OFFSET, {}),
    "poly and scale": ("poly(rain, 3) + scale(loss)*wet + poly(noise, 2, raw=TRUE) + s(t)" + OFFSET, {}),
    "regression splines": (
        "ns(rain, df=4) + bs(t, df=6) + ns(loss, knots=c(0.5, 1)):wet + poly(noise, 1)" + OFFSET,
        {},
    ),
    "pi and powers": ("sin(2*pi*month/12) + cos(2*pi*month/12) + (loss + wet + region)^2" + OFFSET, {}),
    "weights": ("loss + s(rain)" + VILLAGES, {"weights": "weight"}),
    "poisson weights": ("loss + s(rain) + te(t, noise, k=4)" + VILLAGES, {"weights": "weight", "family": "poisson"}),
    "binomial weights": ("cbind(positive, tested - positive) ~ loss + s(rain)", {"weights": "weight"} | BINOMIAL),
    "shares": ("I(positive/tested) ~ loss + s(rain)", {"weights": "tested"} | BINOMIAL),
    "surface by year": ("s(lon, lat, by=factor(year)) + sin(2*pi*month/12)", {}),
}
# From its own start mgcv stops at a worse optimum of these, so it is given smoothing parameters to start from.
STARTS = {"nested": [0.05, 1, 0.05, 1, 100, 1]}
for seed, (name, (terms, options)) in enumerate(FORMULAS.items(), start=100):
    GAMS[name] = (terms if "~" in terms else f"cases ~ {terms}", options, {"seed": seed})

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
    table = (varied if name in FORMULAS else panel)(**GAMS[name][2])
    return table.assign(factor_t="T" + table.t.astype(str))


def write_expected(file, gams, mixed):
    with tempfile.TemporaryDirectory() as folder:
        jobs = {"rows": [row + 1 for row in SHOWN_ROWS], "gams": {}, "mixed": {}}
        for name in gams:
            formula, options, _ = GAMS[name]
            gam_data(name).assign(wet=lambda table: table.wet.astype(str).str.upper()).to_csv(f"{folder}/{name}.csv")
            # mgcv heeds only a formula's first offset, so it is given their sum.
            summed = formula.replace(") + offset(", " + ") if name == "no smooths" else formula
            jobs["gams"][name] = {
                "formula": summed,
                "family": "nb",
                "select": True,
                "start": STARTS.get(name, []),
            } | options
        for name, (covariates, points, arguments) in mixed.items():
            survey(**arguments).to_csv(f"{folder}/{name}.csv")
            jobs["mixed"][name] = {"terms": " + ".join([*covariates, "(1 | village)"]), "points": points}
        Path(folder, "jobs.json").write_text(json.dumps(jobs))
        subprocess.run(["Rscript", HERE / "expected.R", folder, HERE / file], check=True)


if __name__ == "__main__":
    files = {"formulas.json": (FORMULAS, {}), "expected.json": ([name for name in GAMS if name not in FORMULAS], MIXED)}
    for file in sys.argv[1:] or files:
        write_expected(file, *files[file])
