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
    names = pd.DataFrame(
        [(a[0] + b[0], f"{a[1]} {b[1]}", a[2] + b[2]) for a, b in itertools.product(_FIRST, _SECOND)],
        columns=["name", "other", "name_lao"],
    )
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
    villages, census, facilities = (
        pd.read_csv(folder / f"{name}.csv") for name in ("villages", "census", "facilities")
    )
    names = _names(rng, villages)
    gazetteer = villages[["village_id", "district"]].join(names[["name", "name_lao"]])
    if len(villages) > 100:
        gazetteer["region"] = villages["district"].str[:5].str.lower()
    write_csv(gazetteer, folder / "gazetteer.csv")
    km = 109 * cdist(villages[["lon", "lat"]], facilities[["lon", "lat"]])
    seeking = expit(1.5 - 0.08 * km.min(axis=1))
    _write_fevers(rng, gazetteer.join(villages[["lon", "lat"]]), seeking, folder)

    months = pd.period_range(f"{_YEARS[0]}-01", f"{_YEARS[-1]}-12", freq="M")
    loss = _loss_within_30_km(world)[:, months.year - _YEARS[0]]
    rate = 10 * np.log(RATE_RATIO) * (loss - loss.mean()) + rng.normal(-6, 0.35, (len(villages), 1))
    rate += 0.4 * np.cos((months.month.to_numpy() - 8) * np.pi / 6) - 0.008 * np.arange(len(months))
    shocks = _outbreaks(rng, world) + _write_campaigns(rng, villages["district"], folder)
    rate += shocks[:, months.year - _YEARS[0]]
    people = (census["pop_2015"] * seeking).to_numpy()[:, None]
    cases = rng.poisson(people * np.exp(rate) * rng.gamma(4, 1 / 4, rate.shape))
    tests = cases + rng.poisson(0.003 * people, rate.shape)
    village, month = np.divmod(np.repeat(np.arange(tests.size), tests.ravel()), len(months))
    is_case = pd.Series(village).groupby([village, month]).cumcount().to_numpy() < cases[village, month]
    n, own = len(village), names.iloc[village].reset_index(drop=True)
    spelt = np.array(
        [
            own["name"],
            "Ban " + own["other"],
            "B. " + own["other"].str.replace(" ", ""),
            "ບ້ານ" + own["name_lao"],
            own["name"].str[:-1] + "G",
        ]
    )
    registry = pd.DataFrame(
        {
            "date": months.to_timestamp()[month] + pd.to_timedelta(rng.integers(0, 28, n), "D"),
            "facility": facilities["facility_id"].to_numpy()[km.argmin(axis=1)][village],
            "district": villages["district"].to_numpy()[village],
            "village": spelt[rng.choice(5, n, p=[0.45, 0.25, 0.15, 0.147, 0.003]), np.arange(n)],
            "result": np.where(is_case, rng.choice(["Pf", "Pv", "Mixed"], n, p=[0.5, 0.46, 0.04]), "Negative"),
            "age": rng.gamma(3, 9, n).round().clip(max=90).astype(int),
            "sex": rng.choice(["M", "F"], n, p=[0.65, 0.35]),
        }
    ).sort_values("date", kind="stable")
    lost = (registry["facility"] == facilities["facility_id"][0]) & registry["date"].between("2014-03-01", "2014-04-30")
    registry["date"] = registry["date"].dt.strftime("%d/%m/%Y").mask(rng.random(n) < 0.002)
    write_csv(registry[~lost], folder / "registry.csv")
    truth = {"radius_km": 30, "lag_years": 1, "rate_ratio": RATE_RATIO, "campaign_ratio": CAMPAIGN_RATIO}
    write_json(truth, folder / "truth" / "incidence.json")


def _write_fevers(rng: np.random.Generator, villages: pd.DataFrame, seeking: np.ndarray, folder: Path) -> None:
    village = np.repeat(rng.permutation(len(villages))[:120], 15)
    homes = villages.iloc[village].filter(["village_id", "region", "lon", "lat"]).reset_index(drop=True)
    homes[["lon", "lat"]] = (homes[["lon", "lat"]] + rng.normal(0, 0.001, (len(homes), 2))).round(5)
    odds = seeking / (1 - seeking) * rng.lognormal(0, 0.4, len(villages))
    homes["febrile"] = 1 + rng.poisson(0.4, len(homes))
    write_csv(homes.assign(sought=rng.binomial(homes["febrile"], (odds / (1 + odds))[village])), folder / "fevers.csv")
