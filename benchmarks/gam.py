"""One GAM of the dissertation's shape, beside mgcv. With --full, also mgcv's `gam` and ten times the rows.

python benchmarks/gam.py FOLDER [--full]

The panel is the reference folder's if GEOFOREST_REFERENCE is set, and otherwise a synthetic one of the same shape.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from timing import measure, report

from geoforest.incidence import fit_incidence

BY_VILLAGE = ["altitude", "travel_h", "rain_mean", "rain_sd", "day_mean", "night_mean"]
SMOOTHS = " + ".join(f"s({name})" for name in [*BY_VILLAGE, "cover", "rain", "day", "night", "t"])
FORMULA = f"cases ~ loss + {SMOOTHS} + s(lon, lat) + s(village, bs='re') + offset(log(pop_seek))"
MGCV = """
suppressMessages(library(mgcv))
given <- commandArgs(TRUE)
seconds <- system.time({
  panel <- read.csv(given[1], stringsAsFactors = TRUE)
  fit <- if (given[3] == "bam") bam(as.formula(given[2]), nb(), panel, select = TRUE, discrete = TRUE)
         else gam(as.formula(given[2]), nb(), panel, select = TRUE, method = "REML")
})[["elapsed"]]
cat(seconds, coef(fit)[["loss"]])
"""


def write_panel(path, villages, months):
    rng = np.random.default_rng(0)
    village, t = np.divmod(np.arange(villages * months), months)
    panel = pd.DataFrame({name: rng.random(villages)[village] for name in ["lon", "lat", *BY_VILLAGE]})
    panel = panel.assign(
        **{name: rng.random((villages, months // 12 + 1))[village, t // 12] for name in ("loss", "cover")}
    )
    panel = panel.assign(**{name: np.sin(t / 2) + rng.normal(0, 0.5, len(t)) for name in ("rain", "day", "night")})
    rate = (
        0.14 * panel["loss"] + np.sin(4 * panel["lon"]) + 0.3 * panel["rain"] + rng.normal(-1, 0.5, villages)[village]
    )
    cases = rng.poisson(np.exp(rate) * rng.gamma(1.7, 1 / 1.7, len(t)))
    panel.assign(village=[f"v{n}" for n in village], t=t, pop_seek=500, cases=cases).round(4).to_csv(path, index=False)
    return path


def ours(path, out):
    fit = fit_incidence(path, FORMULA)
    fit.coefficients.to_csv(out / "coefficients.csv")
    fit.model.fitted.to_csv(out / "fitted.csv")
    return fit.coefficients.loc[1, ["estimate", "se"]].tolist()


def main(folder, full):
    folder.mkdir(parents=True, exist_ok=True)
    reference, workload = os.environ.get("GEOFOREST_REFERENCE"), "GAM: 207 villages by 37 months"
    panel = Path(reference, "incidence/panel.csv") if reference else write_panel(folder / "panel.csv", 207, 37)
    own = measure(ours, panel, folder, repeats=3)
    report(workload, "geoforest", own)
    (folder / "peer.R").write_text(MGCV)
    for tool, tolerance in {"bam": 0.5, **({"gam": 0.1} if full else {})}.items():
        if not shutil.which("Rscript"):
            print(f"| {workload} | mgcv {tool} | | | skipped: R is not installed |")
            continue
        runs = [
            subprocess.check_output(["Rscript", folder / "peer.R", panel, FORMULA, tool])
            for _ in range(3 if tool == "bam" else 1)
        ]
        seconds, estimate = min(tuple(map(float, run.split())) for run in runs)
        apart = abs(estimate - own.value[0]) / own.value[1]
        assert apart < tolerance, f"the coefficient is {apart:.2f} standard errors from {tool}'s"
        print(
            f"| {workload} | mgcv {tool} | {seconds:.2f} s | | {seconds / own.seconds:.1f}x ours; {apart:.4f} SE "
            "apart |"
        )
    if full:
        report(
            "GAM: 2,070 villages by 37 months",
            "geoforest",
            measure(ours, write_panel(folder / "ten.csv", 2070, 37), folder),
        )


if __name__ == "__main__":
    main(Path(sys.argv[1]), "--full" in sys.argv)
