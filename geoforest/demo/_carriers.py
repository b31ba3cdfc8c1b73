"""The synthetic logger study: who carried one, what they answered, and the truth about their trips."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from geoforest.demo._logger_files import write_logger
from geoforest.demo._people import FIRST_DAY, make_person
from geoforest.demo._world import World
from geoforest.io.results.writing import write_csv

_CARRIERS_A_VILLAGE = 8
_OTHERS_A_CARRIER = 10
_IDLE_DAYS = range(8, 19)
"""One carrier in sixteen leaves the logger at home on these days."""
_UNANSWERED_SHARE = 0.08


def write_carriers(rng: np.random.Generator, world: World, n_loggers: int, n_days: int, folder: Path) -> None:
    """The loggers' files, the deployments, the answers, and the true homes, trips and spikes."""
    (folder / "loggers").mkdir()
    (folder / "truth").mkdir()
    answers = _answers(rng, n_loggers)
    write_csv(answers, folder / "people.csv")
    villages = rng.choice(len(world.villages), math.ceil(n_loggers / _CARRIERS_A_VILLAGE), replace=False)
    first_day = FIRST_DAY.astype("datetime64[D]")
    last_day = first_day + np.timedelta64(n_days, "D")
    deployments = []
    homes = []
    trips = []
    spikes = []
    for number in range(n_loggers):
        logger_id = f"L{number + 1:03d}"
        village = villages[number // _CARRIERS_A_VILLAGE]
        person = make_person(
            rng,
            world,
            world.villages[village],
            n_days,
            interval_s=900 if number % 2 == 0 else 1800,
            at_risk=answers["sleeps_in"][number] == "no shelter",
            idle=_IDLE_DAYS if number % 16 == 5 else range(0),
        )
        write_logger(person.fixes, folder / "loggers", logger_id, number)
        person_id = answers["person_id"][number]
        deployments.append((logger_id, person_id, world.village_ids[village], str(first_day), str(last_day)))
        homes.append((logger_id, *np.round(world.lonlat(person.home), 6)))
        trips += [(logger_id, *trip) for trip in person.trips.itertuples(index=False)]
        spikes += [(logger_id, time) for time in person.fixes.loc[person.fixes["spike"], "time"]]
    _write_rows(deployments, ["person_id", "village_id", "start", "end"], folder / "deployments.csv")
    _write_rows(homes, ["lon", "lat"], folder / "truth" / "true_homes.csv")
    _write_rows(trips, ["kind", "outdoor", "start", "end", "high_risk"], folder / "truth" / "true_trips.csv")
    _write_rows(spikes, ["time"], folder / "truth" / "true_spikes.csv")


def _write_rows(rows: Sequence[tuple[object, ...]], columns: list[str], path: Path) -> None:
    """Each row starts with its logger's id."""
    write_csv(pd.DataFrame(rows, columns=["logger_id", *columns]), path)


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
        answers[name] = answers[name].mask(rng.random(n) < _UNANSWERED_SHARE)
    return answers
