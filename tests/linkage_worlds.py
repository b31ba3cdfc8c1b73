"""Synthetic populations and lists that break the assumptions of linkage. The benchmark of coverage uses them too."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

LETTERS = np.array(list("SKBPTNVCMLDOAYJH"))
FREQUENCIES = np.array([40, 28, 20, 16, 13, 11, 11, 9, 8, 8, 6, 6, 6, 6, 6, 6]) / 200
SCHOOLING = np.array([0.2, 0.29, 0.25, 0.15, 0.08, 0.03])
LAO_CHANCES = (0.035, 0.135, 0.062, 0.017)


def small_errors(rng, ages):
    return ages + rng.choice([-2, -1, 0, 1, 2], len(ages), p=[0.02, 0.13, 0.7, 0.13, 0.02])


def normal_errors(sd):
    return lambda rng, ages: ages + rng.normal(0, sd, len(ages))


def even_errors(rng, ages):
    return ages + rng.integers(-3, 4, len(ages))


def heavy_tails(rng, ages):
    return ages + 1.2 * rng.standard_t(3, len(ages))


def some_guess(rng, ages):
    return ages + rng.normal(0, 4, len(ages)) * (rng.random(len(ages)) < 0.2)


def few_guess(rng, ages):
    return small_errors(rng, ages) + rng.normal(0, 5, len(ages)) * (rng.random(len(ages)) < 0.1)


def heaping(rng, ages):
    recalled = ages + rng.normal(0, 1.5, len(ages))
    return np.where(rng.random(len(ages)) < 0.5, 5 * np.round(recalled / 5), recalled)


def worse_with_age(rng, ages):
    return ages * rng.lognormal(0, 0.06, len(ages))


def _draw(rng, shares):
    """One category for each row of shares."""
    return (shares.cumsum(axis=1) < rng.random((len(shares), 1))).sum(axis=1).clip(max=shares.shape[1] - 1)


@dataclass(frozen=True)
class World:
    size: int = 18_000
    villages: int = 56
    chances: tuple = LAO_CHANCES
    recall: object = small_errors
    name_concentration: float | None = None
    """Of the Dirichlet from which each village draws its frequencies of initials. Lower is more clustered."""
    names_by_sex: bool = False
    own_letter: float = 0
    """The share of initials that are the favourite of the village."""
    village_traits: bool = False
    """Each village has its own ages and schooling."""
    fashions: str | None = None
    """Initials go with age: in the same way "everywhere", or in each "village" in its own."""
    couples: bool = False
    """Each woman has the village, the first initial and about the age of one man."""
    wrong_schooling: float = 0.1
    """The share of answers that are one level off."""
    wrong_initials: float = 0
    catchability_cv: float = 0

    def people(self, rng):
        n = self.size
        weights = rng.lognormal(0, 0.45, self.villages)
        village = rng.choice(self.villages, n, p=weights / weights.sum())
        male = rng.random(n) < 0.6
        age = 15 + rng.gamma(2.3, 8.6, n)
        schooling = np.tile(SCHOOLING, (self.villages, 1))
        if self.village_traits:
            age = 15 + (age - 15) * rng.uniform(0.3, 1.3, self.villages)[village]
            age += rng.uniform(0, 12, self.villages)[village]
            schooling = rng.dirichlet(3 * SCHOOLING, self.villages)
        first, last = self._initials(rng, village, male, age)
        if self.couples:
            husband = rng.choice(np.flatnonzero(male), (~male).sum(), replace=False)
            village[~male] = village[husband]
            first[~male] = first[husband]
            age[~male] = (age[husband] + rng.normal(-1, 2, len(husband))).clip(15)
        columns = {"village": village, "sex": np.where(male, "M", "F"), "age": age, "first": first, "last": last}
        return pd.DataFrame(columns).assign(education=_draw(rng, schooling[village]))

    def _initials(self, rng, village, male, age):
        shares = np.tile(FREQUENCIES, (2 * self.villages, 1))
        if self.name_concentration:
            shares = rng.dirichlet(self.name_concentration * FREQUENCIES, 2 * self.villages)
        shares = shares[2 * village + (male if self.names_by_sex else 0)]
        letters = np.array([_draw(rng, shares), _draw(rng, shares)])
        favourite = rng.integers(len(LETTERS), size=self.villages)[village]
        letters = np.where(rng.random(letters.shape) < self.own_letter, favourite, letters)
        if self.fashions:
            by_decade = rng.integers(len(LETTERS), size=(self.villages, 30))
            fashion = by_decade[village if self.fashions == "village" else 0, (age // 10).astype(int)]
            letters = np.where(rng.random(letters.shape) < 0.25, fashion, letters)
        return LETTERS[letters]

    def records(self, seed):
        """The second list has both initials, and the others the first alone, as in Lao PDR."""
        rng = np.random.default_rng(seed)
        people = self.people(rng)
        ease = np.ones(self.size)
        if self.catchability_cv:
            ease = rng.gamma(self.catchability_cv**-2, self.catchability_cv**2, self.size)
        lists = []
        for number, chance in enumerate(self.chances):
            met = people[rng.random(self.size) < chance * ease]
            n = len(met)
            initials = met["first"] + met["last"] if number == 1 else met["first"]
            off = self.wrong_schooling / 2
            schooling = (met["education"] + rng.choice([-1, 0, 1], n, p=[off, 1 - 2 * off, off])).clip(0, 5)
            answers = met[["village", "sex"]].assign(
                list=f"l{number}",
                age=self.recall(rng, met["age"].to_numpy()).round().clip(10, 110),
                education=schooling.mask(rng.random(n) < 0.02),
                initials=initials.mask(rng.random(n) < self.wrong_initials, rng.choice(LETTERS, n, p=FREQUENCIES)),
            )
            lists.append(answers)
        return pd.concat(lists).reset_index(names="truth").reset_index(names="record_id")


TWO_YEARS = normal_errors(2)
WORLDS = {
    "No errors in age or schooling": World(recall=normal_errors(0), wrong_schooling=0),
    "Own initials, ages off by 2 years, schooling exact": World(
        name_concentration=20, recall=TWO_YEARS, wrong_schooling=0
    ),
    "Each village has its own common initials": World(name_concentration=20),
    "Strongly so, and for each sex": World(name_concentration=5, names_by_sex=True),
    "Each village has its own ages and schooling": World(village_traits=True),
    "Ages off by 1 year (SD)": World(recall=normal_errors(1)),
    "Ages off by 2 years": World(recall=TWO_YEARS),
    "Ages off by 3 years": World(recall=normal_errors(3)),
    "Ages off by up to 3 years, evenly": World(recall=even_errors),
    "Ages off by 6%": World(recall=worse_with_age),
    "Errors with heavy tails (t, 3 df)": World(recall=heavy_tails),
    "Ages exact, but a fifth guess (SD 4)": World(recall=some_guess),
    "Ages nearly right, but a tenth guess (SD 5)": World(recall=few_guess),
    "Half of ages heaped on fives": World(recall=heaping),
    "Own initials, and ages off by 2 years": World(name_concentration=20, recall=TWO_YEARS),
    "The same in 400 small villages": World(villages=400, name_concentration=20, recall=TWO_YEARS),
    "The same with two lists of 30% of 5,000 people": World(5000, 30, (0.3, 0.3), TWO_YEARS, name_concentration=20),
    "The same in 6 villages of 500, with their own ages": World(
        3000, 6, (0.3, 0.4, 0.2), TWO_YEARS, name_concentration=20, village_traits=True
    ),
    "A favourite initial, own ages and schooling, heaping": World(own_letter=0.25, village_traits=True, recall=heaping),
    "Own initials in 8 villages of 2,250": World(villages=8, name_concentration=20),
    "600 people in 12 villages": World(600, 12, (0.25, 0.3, 0.2)),
    "A third of schooling is off, and ages by 2 years": World(wrong_schooling=0.33, recall=TWO_YEARS),
    "Initials go with age": World(fashions="everywhere"),
    "Initials go with age, differently in each village": World(fashions="village"),
    "Couples share an initial": World(couples=True),
    "Not corrected: a tenth of initials are drawn afresh": World(wrong_initials=0.1),
    "Not corrected: catchability varies (CV 0.5)": World(catchability_cv=0.5),
}
