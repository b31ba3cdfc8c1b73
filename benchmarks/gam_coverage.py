"""How often the GAM's 95% interval for a rate ratio covers the truth, with and without an effect.

    python benchmarks/gam_coverage.py [REPLICATES]

Each replicate draws a new study of 100 villages over 36 months. Forest loss changes by village and year, is
spatially patterned and rises with altitude, so the smooths and the village intercepts all compete with it.
Exits with status 1 if coverage is outside 92% to 98%, which with under 400 replicates can happen by chance.
"""

import sys
import time
import warnings

import numpy as np
import pandas as pd

from geoforest import DataWarning
from geoforest.stats import fit_gam

FORMULA = (
    "cases ~ loss + s(altitude) + s(travel_h) + s(rain) + s(t) + s(lon, lat)"
    ' + s(village, bs="re") + offset(log(people))'
)
VILLAGES, MONTHS, THETA, VILLAGE_SD = 100, 36, 1.5, 0.5


def simulate(random: np.random.Generator, rate_ratio: float) -> pd.DataFrame:
    village, t = np.divmod(np.arange(VILLAGES * MONTHS), MONTHS)
    lon, lat, altitude, travel_h = random.uniform(size=(4, VILLAGES))[:, village]
    people = random.integers(200, 1500, VILLAGES)[village]
    yearly = random.gamma(2, 0.3, (VILLAGES, MONTHS // 12))[village, t // 12]
    loss = yearly + 0.6 * np.sin(3 * lon) + 0.5 * altitude + 0.1 * (t // 12)
    rain = random.gamma(6, 30 + 15 * np.sin(t * np.pi / 6))
    log_rate = -7 + np.log(rate_ratio) * loss + 0.6 * np.sin(4 * lon) * np.cos(3 * lat) - 2 * (altitude - 0.4) ** 2
    log_rate += 0.4 * np.sin(rain / 100) + 0.4 * np.sin(t / 6) + random.normal(0, VILLAGE_SD, VILLAGES)[village]
    cases = random.poisson(random.gamma(THETA, people * np.exp(log_rate) / THETA))
    covariates = {"lon": lon, "lat": lat, "altitude": altitude, "travel_h": travel_h, "rain": rain, "loss": loss}
    return pd.DataFrame({"village": village, "t": t, "people": people, "cases": cases, **covariates})


def coverage(rate_ratio: float, replicates: int, seed: int) -> float:
    random, began = np.random.default_rng(seed), time.perf_counter()
    rows, converged = [], 0
    for _ in range(replicates):
        fit = fit_gam(FORMULA, simulate(random, rate_ratio))
        rows.append(fit.coefficients.set_index("term").loc["loss"])
        converged += fit.converged
    found = pd.DataFrame(rows)
    share = ((found.ci_low <= rate_ratio) & (rate_ratio <= found.ci_high)).mean()
    error = np.sqrt(share * (1 - share) / replicates)
    print(
        f"rate ratio {rate_ratio}: covered {share:.1%} (Monte Carlo SE {error:.1%}), "
        f"bias {found.estimate.mean() - np.log(rate_ratio):+.4f}, mean SE {found.se.mean():.4f}, "
        f"SD of estimates {found.estimate.std():.4f}, converged {converged} of {replicates}, "
        f"{time.perf_counter() - began:.0f} s"
    )
    return float(share)


if __name__ == "__main__":
    warnings.simplefilter("ignore", DataWarning)
    replicates = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
    shares = [coverage(rate_ratio, replicates, seed) for seed, rate_ratio in enumerate((1.0, 1.15))]
    sys.exit(not all(0.92 <= share <= 0.98 for share in shares))
