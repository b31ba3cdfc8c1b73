"""Synthetic household surveys and a rolling survey of forest-goers, drawn from people whose truth is known."""

import calendar
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from geoforest.io.results.writing import write_csv, write_json

POPULATION = 30_000
_MOST_VILLAGES = 56
_INITIALS = dict(zip("SKBPTNVCMLDOAYJH", (40, 28, 20, 16, 13, 11, 11, 9, 8, 8, 6, 6, 6, 6, 6, 6), strict=True))
_EDUCATION = (0.2, 0.29, 0.25, 0.15, 0.08, 0.03)


class _Survey(NamedTuple):
    name: str
    date: str
    sampled: float
    """The share of households."""
    active: float
    """The share of forest-goers who were out in the month before."""
    asks_nights: bool = True


_SURVEYS = (
    _Survey("baseline", "2017-12-01", sampled=0.22, active=0.45),
    _Survey("mtat", "2018-07-01", sampled=0.3, active=0.3, asks_nights=False),
    _Survey("endline", "2018-11-10", sampled=0.18, active=0.25),
)
_REFERENCE = pd.Timestamp("2018-07-01")


def make_people(rng: np.random.Generator, villages: list[str], size: int, ages: np.ndarray) -> pd.DataFrame:
    """People of these ages, in villages of uneven size."""
    weights = rng.lognormal(0, 0.45, len(villages))
    letters = np.array(list(_INITIALS.values()))
    first, last = rng.choice(list(_INITIALS), (2, size), p=letters / letters.sum())
    return pd.DataFrame(
        {
            "village": np.sort(rng.choice(villages, size, p=weights / weights.sum())),
            "sex": rng.choice(["M", "F"], size, p=[0.6, 0.4]),
            "age": ages,
            "education": rng.choice(len(_EDUCATION), size, p=_EDUCATION),
            "first": first,
            "last": last,
        }
    )


def interview(rng: np.random.Generator, people: pd.DataFrame, both_initials: bool) -> pd.DataFrame:
    """What these people say: ages and education are a little off, and two initials come in either order."""
    n = len(people)
    education = (people["education"] + rng.choice([-1, 0, 1], n, p=[0.05, 0.9, 0.05])).clip(0, len(_EDUCATION) - 1)
    pair = np.where(rng.random(n) < 0.5, people["first"] + people["last"], people["last"] + people["first"])
    age = people["age"] + rng.choice([-2, -1, 0, 1, 2], n, p=[0.02, 0.13, 0.7, 0.13, 0.02])
    return people[["village", "sex"]].assign(
        age=age.round().clip(lower=0).astype(int),
        education=education.astype("Int64").mask(rng.random(n) < 0.02),
        initials=pair if both_initials else people["first"],
    )


def write_surveys(rng: np.random.Generator, villages: list[str], folder: Path) -> None:
    """Three household surveys, the rolling survey, and the true number of forest-goers."""
    people = make_people(rng, villages[:_MOST_VILLAGES], POPULATION, rng.gamma(1.6, 16.5, POPULATION).clip(max=95))
    people["household"] = people.groupby("village").cumcount() // 5 + 1
    people["goer"] = (people["age"] >= 17) & (rng.random(POPULATION) < 0.55)
    surveys = pd.concat([_household_survey(rng, people, survey) for survey in _SURVEYS])
    write_csv(surveys.assign(record_id=[f"H{n:05d}" for n in range(len(surveys))]), folder / "households.csv")
    write_csv(_rolling_survey(rng, people), folder / "ftat.csv")
    write_json({"forest_goers": people["goer"].sum()}, folder / "truth" / "population.json")


def _rolling_survey(rng: np.random.Generator, people: pd.DataFrame) -> pd.DataFrame:
    """Forest-goers who are met over nine months, and asked about their nights out in each month."""
    met = people[people["goer"] & (rng.random(POPULATION) < 0.16)]
    days = pd.to_timedelta(rng.integers(-120, 140, len(met)), "D")
    rolling = interview(rng, met.assign(age=met["age"] + days.days / 365.25), both_initials=True)
    rolling = rolling.assign(
        record_id=[f"F{n:05d}" for n in range(len(met))], date=(_REFERENCE + days).strftime("%Y-%m-%d")
    )
    rolling = rolling.assign(away=1, nights_out=1, recent=(rng.random(len(met)) < 0.8).astype(int))
    for month in range(1, 13):
        rainy = 6 <= month <= 10
        for activity, chance, mean in (
            ("forest", 0.45 if rainy else 0.32, 4),
            ("rice_field", 0.6 if rainy else 0.06, 14),
        ):
            nights = (1 + rng.poisson(mean, len(met))).clip(max=28)
            went = rng.random(len(met)) < chance
            rolling[f"{activity}_{calendar.month_abbr[month].lower()}"] = np.where(went, nights, 0)
    return rolling


def _household_survey(rng: np.random.Generator, people: pd.DataFrame, survey: _Survey) -> pd.DataFrame:
    homes = people[["village", "household"]].drop_duplicates().sample(frac=1, random_state=rng)
    homes["village_households"] = homes.groupby("village")["household"].transform("size")
    is_sampled = homes.groupby("village").cumcount() < survey.sampled * homes["village_households"]
    members = people.merge(homes[is_sampled])
    n = len(members)
    was_out = members["goer"] & (rng.random(n) < survey.active)
    away = was_out & (rng.random(n) < 0.7)
    years = (pd.Timestamp(survey.date) - _REFERENCE).days / 365.25
    answers = interview(rng, members.assign(age=members["age"] + years), both_initials=False).assign(
        survey=survey.name,
        date=survey.date,
        household=members["household"],
        village_households=members["village_households"],
        away=away.astype(int),
        reason=np.where(away, rng.choice(["forest", "field"], n), "none"),
        nights_out=0,
    )
    if survey.asks_nights:
        slept_out = was_out & (~away | (rng.random(n) < 0.6))
        answers["nights_out"] = np.where(slept_out, rng.integers(1, 9, n), 0)
    return answers
