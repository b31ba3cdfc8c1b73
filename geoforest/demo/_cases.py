"""A synthetic case registry and fever survey, in which forest loss within 30 km raises incidence.

As in a real province, outbreaks and net campaigns also move incidence from year to year.
"""

import itertools
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist
from scipy.special import expit

from geoforest.demo._world import CELL_M, World
from geoforest.io.results.writing import write_csv, write_json

RATE_RATIO = 1.15
"""For each 0.1 point of the area within 30 km that was cleared in the year before."""
CAMPAIGN_RATIO = 0.6
"""For the year in which a district has a net campaign."""
_YEARS = range(2013, 2017)
_MONTHS = pd.period_range(f"{_YEARS[0]}-01", f"{_YEARS[-1]}-12", freq="M")
_KM_PER_DEGREE = 109
_OUTBREAK_SD = 0.25
_OUTBREAK_RANGE_KM = 20
# Common parts of Lao village names: the gazetteer's spelling, another, and Lao script.
_FIRST = [
    ("HOUAY", "Huai", "ຫ້ວຍ"), ("NONG", "Nong", "ໜອງ"), ("PHON", "Phone", "ໂພນ"), ("DON", "Done", "ດອນ"),
    ("NA", "Na", "ນາ"), ("PAK", "Park", "ປາກ"), ("DONG", "Dong", "ດົງ"), ("PHOU", "Phu", "ພູ"), ("HAD", "Hat", "ຫາດ"),
    ("KENG", "Kaeng", "ແກ້ງ"), ("THA", "Tha", "ທ່າ"), ("KHOK", "Khok", "ໂຄກ"), ("NAM", "Nam", "ນ້ຳ"),
    ("VANG", "Wang", "ວັງ"), ("THONG", "Thong", "ທົ່ງ"),
]  # fmt: skip
_SECOND = [
    ("XAI", "Say", "ໄຊ"), ("KHAM", "Kham", "ຄຳ"), ("BOUA", "Bua", "ບົວ"), ("SAVANH", "Sawan", "ສະຫວັນ"),
    ("KEO", "Kaew", "ແກ້ວ"), ("LUANG", "Louang", "ຫຼວງ"), ("NOY", "Noi", "ນ້ອຍ"), ("MAI", "May", "ໃໝ່"),
    ("DENG", "Daeng", "ແດງ"), ("SOUNG", "Sung", "ສູງ"), ("HIN", "Hine", "ຫີນ"), ("PHAI", "Phay", "ໄຜ່"),
    ("NGAM", "Ngam", "ງາມ"), ("TAI", "Tay", "ໃຕ້"),
]  # fmt: skip


def _names(rng: np.random.Generator, villages: pd.DataFrame) -> pd.DataFrame:
    """Unique within a district, but for one pair."""
    spellings = [
        (name + name_end, f"{other} {other_end}", lao + lao_end)
        for name, other, lao in _FIRST
        for name_end, other_end, lao_end in _SECOND
    ]
    names = pd.DataFrame(spellings, columns=["name", "other", "name_lao"])
    choice = villages.groupby("district")["lon"].transform(lambda own: rng.permutation(len(names))[: len(own)])
    twins = villages.index[villages["district"] == villages["district"].mode()[0]][:2]
    choice[twins[1]] = choice[twins[0]]
    return names.iloc[choice.astype(int)].reset_index(drop=True)


def _loss_within_30_km(world: World) -> np.ndarray:
    """Percent, by village and year, in the year before. Worked out on a plane, apart from the forest stage."""
    cleared = [(np.argwhere(world.loss == year - 2001) + 0.5) * CELL_M for year in _YEARS]
    cells = [(cdist(world.villages * CELL_M, each) <= 30_000).sum(axis=1) for each in cleared]
    return 100 * np.transpose(cells) * np.prod(CELL_M) / (np.pi * 30_000**2)


def _outbreaks(rng: np.random.Generator, world: World) -> np.ndarray:
    """A new spatial field each year, on the log scale, by village and year."""
    places_km = world.villages * CELL_M / 1000
    correlation = np.exp(-((cdist(places_km, places_km) / _OUTBREAK_RANGE_KM) ** 1.5))
    return _OUTBREAK_SD * np.linalg.cholesky(correlation) @ rng.normal(size=(len(places_km), len(_YEARS)))


def _write_campaigns(rng: np.random.Generator, districts: pd.Series, folder: Path) -> np.ndarray:
    """Each district has one campaign. Returns its effect on the log scale, by village and year."""
    names = sorted(districts.unique())
    held = np.eye(len(_YEARS), dtype=int)[rng.permutation(len(names)) % len(_YEARS)]
    table = pd.DataFrame(itertools.product(names, _YEARS), columns=["district", "year"])
    write_csv(table.assign(net_campaign=held.ravel()), folder / "campaigns.csv")
    return np.log(CAMPAIGN_RATIO) * held[pd.Index(names).get_indexer(districts)]


def write_cases(rng: np.random.Generator, world: World, folder: Path) -> None:
    """The gazetteer, the fever survey, the campaigns, the registry, and the effects that were planted."""
    villages = pd.read_csv(folder / "villages.csv")
    census = pd.read_csv(folder / "census.csv")
    facilities = pd.read_csv(folder / "facilities.csv")
    names = _names(rng, villages)
    gazetteer = villages[["village_id", "district"]].join(names[["name", "name_lao"]])
    if len(villages) > 100:
        gazetteer["region"] = villages["district"].str[:5].str.lower()
    write_csv(gazetteer, folder / "gazetteer.csv")
    km = _KM_PER_DEGREE * cdist(villages[["lon", "lat"]], facilities[["lon", "lat"]])
    seeking = expit(1.5 - 0.08 * km.min(axis=1))
    _write_fevers(rng, gazetteer.join(villages[["lon", "lat"]]), seeking, folder)

    log_rate = _log_incidence(rng, world, villages["district"], folder)
    people = (census["pop_2015"] * seeking).to_numpy()[:, None]
    cases = rng.poisson(people * np.exp(log_rate) * rng.gamma(4, 1 / 4, log_rate.shape))
    tests = cases + rng.poisson(0.003 * people, log_rate.shape)
    nearest_facility = facilities["facility_id"].to_numpy()[km.argmin(axis=1)]
    places = names.assign(district=villages["district"], facility=nearest_facility)
    registry = _registry(rng, places, tests, cases)

    # One facility's book for two months is lost, and a few records have no date.
    lost = (registry["facility"] == facilities["facility_id"][0]) & registry["date"].between("2014-03-01", "2014-04-30")
    registry["date"] = registry["date"].dt.strftime("%d/%m/%Y").mask(rng.random(len(registry)) < 0.002)
    write_csv(registry[~lost], folder / "registry.csv")
    truth = {"radius_km": 30, "lag_years": 1, "rate_ratio": RATE_RATIO, "campaign_ratio": CAMPAIGN_RATIO}
    write_json(truth, folder / "truth" / "incidence.json")


def _log_incidence(rng: np.random.Generator, world: World, districts: pd.Series, folder: Path) -> np.ndarray:
    """By village and month: forest loss, the village's own level, the season, a slow decline, and the shocks."""
    year = _MONTHS.year - _YEARS[0]
    loss = _loss_within_30_km(world)[:, year]
    of_loss = 10 * np.log(RATE_RATIO) * (loss - loss.mean())
    of_village = rng.normal(-6, 0.35, (len(districts), 1))
    season = 0.4 * np.cos((_MONTHS.month.to_numpy() - 8) * np.pi / 6)
    decline = 0.008 * np.arange(len(_MONTHS))
    shocks = _outbreaks(rng, world) + _write_campaigns(rng, districts, folder)
    return of_loss + of_village + (season - decline) + shocks[:, year]


def _registry(rng: np.random.Generator, places: pd.DataFrame, tests: np.ndarray, cases: np.ndarray) -> pd.DataFrame:
    """A record for each test, from counts by village and month. `places` has each village's names and facility."""
    village, month = np.divmod(np.repeat(np.arange(tests.size), tests.ravel()), len(_MONTHS))
    is_case = pd.Series(village).groupby([village, month]).cumcount().to_numpy() < cases[village, month]
    n = len(village)
    own = places.iloc[village].reset_index(drop=True)
    spellings = np.array(
        [
            own["name"],
            "Ban " + own["other"],
            "B. " + own["other"].str.replace(" ", ""),
            "ບ້ານ" + own["name_lao"],
            own["name"].str[:-1] + "G",  # a slip of the pen
        ]
    )
    records = {
        "date": _MONTHS.to_timestamp()[month] + pd.to_timedelta(rng.integers(0, 28, n), "D"),
        "facility": own["facility"],
        "district": own["district"],
        "village": spellings[rng.choice(len(spellings), n, p=[0.45, 0.25, 0.15, 0.147, 0.003]), np.arange(n)],
        "result": np.where(is_case, rng.choice(["Pf", "Pv", "Mixed"], n, p=[0.5, 0.46, 0.04]), "Negative"),
        "age": rng.gamma(3, 9, n).round().clip(max=90).astype(int),
        "sex": rng.choice(["M", "F"], n, p=[0.65, 0.35]),
    }
    return pd.DataFrame(records).sort_values("date", kind="stable")


def _write_fevers(rng: np.random.Generator, villages: pd.DataFrame, seeking: np.ndarray, folder: Path) -> None:
    """15 households with a fever in each of up to 120 villages. `seeking` is each village's chance of seeking care."""
    village = np.repeat(rng.permutation(len(villages))[:120], 15)
    homes = villages.iloc[village].filter(["village_id", "region", "lon", "lat"]).reset_index(drop=True)
    homes[["lon", "lat"]] = (homes[["lon", "lat"]] + rng.normal(0, 0.001, (len(homes), 2))).round(5)
    odds = seeking / (1 - seeking) * rng.lognormal(0, 0.4, len(villages))
    homes["febrile"] = 1 + rng.poisson(0.4, len(homes))
    write_csv(homes.assign(sought=rng.binomial(homes["febrile"], (odds / (1 + odds))[village])), folder / "fevers.csv")
