"""The synthetic logger study: who carried one, what they answered, and the truth about their trips."""

from pathlib import Path

import numpy as np
import pandas as pd

from geoforest.demo._logger_files import write_logger
from geoforest.demo._people import FIRST_DAY, make_person
from geoforest.demo._world import World
from geoforest.io.results.writing import write_csv

_CARRIERS_A_VILLAGE = 8
_OTHERS_A_CARRIER = 10


def write_carriers(rng: np.random.Generator, world: World, n_loggers: int, n_days: int, folder: Path) -> None:
    (folder / "loggers").mkdir()
    (folder / "truth").mkdir()
    answers = _answers(rng, n_loggers)
    write_csv(answers, folder / "people.csv")
    villages = rng.choice(len(world.villages), -(-n_loggers // _CARRIERS_A_VILLAGE), replace=False)
    first_day = FIRST_DAY.astype("datetime64[D]")
    period = str(first_day), str(first_day + np.timedelta64(n_days, "D"))
    deployments, homes, trips, spikes = [], [], [], []
    for number in range(n_loggers):
        logger_id, village = f"L{number + 1:03d}", villages[number // _CARRIERS_A_VILLAGE]
        person = make_person(
            rng, world, world.villages[village], n_days, interval_s=(900, 1800)[number % 2],
            at_risk=answers["sleeps_in"][number] == "no shelter", idle=range(8, 19) if number % 16 == 5 else range(0),
        )  # fmt: skip
        write_logger(person.fixes, folder / "loggers", logger_id, number)
        deployments.append((logger_id, answers["person_id"][number], world.village_ids[village], *period))
        homes.append((logger_id, *np.round(world.lonlat(person.home), 6)))
        trips += [(logger_id, *trip) for trip in person.trips.itertuples(index=False)]
        spikes += [(logger_id, time) for time in person.fixes.loc[person.fixes["spike"], "time"]]
    for name, rows, columns in (
        ("deployments", deployments, ["person_id", "village_id", "start", "end"]),
        ("truth/true_homes", homes, ["lon", "lat"]),
        ("truth/true_trips", trips, ["kind", "outdoor", "start", "end", "high_risk"]),
        ("truth/true_spikes", spikes, ["time"]),
    ):
        write_csv(pd.DataFrame(rows, columns=["logger_id", *columns]), folder / f"{name}.csv")


def _answers(rng: np.random.Generator, n_carriers: int) -> pd.DataFrame:
    """Only `sleeps_in` bears on the trips. As in the dissertation, carriers are more often men, and a little older."""
    n = n_carriers * (1 + _OTHERS_A_CARRIER)
    carries = np.arange(n) < n_carriers
    shelters = np.array(["no shelter", "hut", "no shelter", "hammock"])
    answers = pd.DataFrame(
        {
            "person_id": [f"P{number + 1:03d}" for number in range(n)],
            "age": (15 + rng.gamma(3, np.where(carries, 8, 7))).astype(int),
            "sex": np.where(rng.random(n) < np.where(carries, 0.9, 0.65), "male", "female"),
            "children": pd.array(rng.poisson(1.7, n), dtype="Int64"),
            "education": rng.choice(["none", "primary", "secondary"], n),
            "motorbike": rng.choice(["yes", "no"], n, p=[0.7, 0.3]),
            "group_size": 1 + rng.poisson(2.5, n),
            "sleeps_in": np.r_[
                rng.permutation(np.resize(shelters, n_carriers)), rng.choice(shelters[1:], n - n_carriers)
            ],
        }
    )
    for name in ("children", "education"):
        answers[name] = answers[name].mask(rng.random(n) < 0.08)
    return answers
