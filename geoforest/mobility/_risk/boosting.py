"""Boosted trees for yes/no outcomes that repeat within people, tuned and judged on people they have not seen."""

import itertools
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit, xlogy

from geoforest._core.errors import InputError
from geoforest._core.parallel import Progress, in_order, silent
from geoforest.mobility._risk.options import RiskOptions

# GPBoost takes plain gradient steps, damped by the random effect, where LightGBM takes Newton's.
_LEARNING_RATE = {"gpboost": 0.5, "lightgbm": 0.05}
_CHECKPOINTS = 12
# Evenly spaced: people who always or never take risks give an SD near 20, and Gauss-Hermite's nodes are then too few.
_NODES = np.linspace(-6, 6, 241)
_WEIGHTS = np.exp(-(_NODES**2) / 2)
_NO_FOLD = -1


class Settings(NamedTuple):
    """One point of the search."""

    depth: int
    leaf_people: int
    learning_rate: float
    rounds: int


@dataclass(frozen=True)
class Outcomes:
    """A row for each person."""

    answers: np.ndarray
    trips: np.ndarray
    high_risk: np.ndarray

    def of(self, people: np.ndarray) -> "Outcomes":
        return Outcomes(self.answers[people], self.trips[people], self.high_risk[people])

    def by_trip(self) -> tuple[np.ndarray, np.ndarray]:
        """Each trip's person and outcome."""
        person = np.repeat(np.arange(len(self.trips)), self.trips)
        nth = np.arange(len(person)) - (np.cumsum(self.trips) - self.trips)[person]
        return person, (nth < self.high_risk[person]).astype(float)

    @property
    def share(self) -> float:
        """The model with no features. Half a trip on either side keeps it off 0 and 1."""
        return float((self.high_risk.sum() + 0.5) / (self.trips.sum() + 1))

    def log_loss(self, probability: np.ndarray | float) -> np.ndarray:
        """Summed over each person's trips."""
        probability = np.clip(probability, 1e-6, 1 - 1e-6)
        return -xlogy(self.high_risk, probability) - xlogy(self.trips - self.high_risk, 1 - probability)


@dataclass(frozen=True)
class Model:
    """Fitted trees, and the spread of the people's own effects."""

    booster: Any
    """None where the data allow no split, and then `constant` is the log odds."""
    variances: Sequence[float] = (0.0,)
    """Of the people's effects after each round. It falls as the trees grow."""
    constant: float = 0.0

    def person_sd(self, rounds: int | None = None) -> float:
        return float(np.sqrt(self.variances[:rounds][-1]))

    def log_odds(self, answers: np.ndarray, rounds: int | None = None) -> np.ndarray:
        if self.booster is None:
            return np.full(len(answers), self.constant)
        return self._predict(answers, num_iteration=rounds)

    def contributions(self, answers: np.ndarray) -> np.ndarray:
        """TreeSHAP values in log odds. The last column is the base value."""
        if self.booster is None:
            return np.c_[np.zeros(answers.shape), self.log_odds(answers)]
        return self._predict(answers, pred_contrib=True)

    def probability(self, log_odds: np.ndarray, rounds: int | None = None) -> np.ndarray:
        """For a new person, so averaged over the random effect."""
        return expit(log_odds[:, None] + self.person_sd(rounds) * _NODES) @ (_WEIGHTS / _WEIGHTS.sum())

    def _predict(self, answers: np.ndarray, **options: Any) -> np.ndarray:
        has_effect = hasattr(self.booster, "gp_model")
        raw = {"ignore_gp_model": True, "pred_latent": True} if has_effect else {"raw_score": True}
        return np.asarray(self.booster.predict(answers, num_threads=1, **raw, **options))


@cache  # so that threads do not swap the warning filters
def load_library(name: str) -> Any:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return __import__(name)
    except OSError as error:
        raise InputError(
            f"{name} cannot be loaded ({error}). It needs OpenMP: `brew install libomp` on macOS, or the package "
            "libgomp1 on Linux."
        ) from None


def fit(data: Outcomes, settings: Settings, name: str) -> Model:
    """Fit trees to a row for each trip, with the library of this name."""
    library = load_library(name)
    person, outcome = data.by_trip()
    leaf = max(1, round(settings.leaf_people * data.trips.mean()))
    if not np.ptp(outcome) or not _can_split(data, leaf):
        return Model(None, constant=float(np.log(data.share / (1 - data.share))))
    parameters = {
        "max_depth": settings.depth,
        "num_leaves": 2**settings.depth,
        "min_data_in_leaf": leaf,
        "learning_rate": settings.learning_rate,
        "min_data_in_bin": 1,
        "feature_pre_filter": False,
        "verbose": -1,
        "num_threads": 1,
        "deterministic": True,
        "force_col_wise": True,
    }
    dataset = library.Dataset(data.answers[person], outcome)
    if name == "lightgbm":
        return Model(library.train(parameters | {"objective": "binary"}, dataset, settings.rounds))
    # With one trip each, a person's effect cannot be told from chance.
    effect = library.GPModel(group_data=person, likelihood="bernoulli_logit", num_parallel_threads=1)
    repeated = bool(data.trips.max() > 1)
    if not repeated:
        effect.set_optim_params({"init_cov_pars": np.array([1e-6])})
    variances: list[float] = []

    def keep_pace(state: Any) -> None:
        """The gradient shrinks with the variance, so plain steps would learn least from the strongest predictors."""
        variances.append(float(np.ravel(effect.get_cov_pars(format_pandas=False))[0]))
        if max(variances[-2:]) > 1:
            state.model.reset_parameter({"learning_rate": settings.learning_rate * max(1, variances[-1])})

    booster = library.train(
        parameters,
        dataset,
        settings.rounds,
        gp_model=effect,
        train_gp_model_cov_pars=repeated,
        keep_training_booster=True,
        callbacks=[keep_pace],
    )
    return Model(booster, variances)


def _can_split(data: Outcomes, leaf: int) -> bool:
    """Whether some answer can part the trips so that at least `leaf` are on each side."""
    for values in data.answers.T:
        for missing_as in (-np.inf, np.inf):
            below = pd.Series(data.trips).groupby(np.where(np.isnan(values), missing_as, values)).sum().cumsum()
            if below.between(leaf, data.trips.sum() - leaf).any():
                return True
    return False


def assign_folds(data: Outcomes, n_folds: int, seed: int) -> np.ndarray:
    """Each person's fold. People of like risk are dealt to different folds, so that the folds are alike."""
    rng = np.random.default_rng(seed)
    order = np.lexsort((rng.random(len(data.trips)), data.high_risk / data.trips))
    dealt = np.concatenate([rng.permutation(n_folds) for _ in range(0, len(order), n_folds)])
    return dealt[np.argsort(order)]


def search(data: Outcomes, options: RiskOptions) -> pd.DataFrame:
    """The held-out log loss of every setting."""
    folds = assign_folds(data, options.folds, options.seed)
    rounds = np.unique(np.geomspace(1, options.max_rounds, _CHECKPOINTS).round().astype(int)).tolist()
    learning_rates = options.learning_rates or [_LEARNING_RATE[options.model]]
    rows = []
    for depth, leaf_people, learning_rate in itertools.product(options.depths, options.leaf_people, learning_rates):
        # The longest model holds all the shorter ones, so one fit serves every number of rounds.
        longest = Settings(depth, leaf_people, learning_rate, rounds[-1])
        loss = np.zeros(len(rounds))
        for fold in np.unique(folds):
            model = fit(data.of(folds != fold), longest, options.model)
            held_out = data.of(folds == fold)
            for checkpoint, n_rounds in enumerate(rounds):
                log_odds = model.log_odds(held_out.answers, n_rounds)
                loss[checkpoint] += held_out.log_loss(model.probability(log_odds, n_rounds)).sum()
        for n_rounds, total in zip(rounds, loss, strict=True):
            rows.append((depth, leaf_people, learning_rate, n_rounds, total / data.trips.sum()))
    return pd.DataFrame(rows, columns=[*Settings._fields, "log_loss"])


def best_settings(grid: pd.DataFrame) -> Settings:
    """The settings with the least log loss. Of those that tie, the first wins."""
    best = grid.iloc[grid["log_loss"].round(9).argmin()]
    return Settings(int(best["depth"]), int(best["leaf_people"]), float(best["learning_rate"]), int(best["rounds"]))


class Judged(NamedTuple):
    """The model of all the people, and how such a model does on people whom it has not seen."""

    grid: pd.DataFrame
    model: Model
    folds: np.ndarray
    held_out: np.ndarray
    no_features: np.ndarray
    """Each person's probability from a model that was tuned and fitted without them, and from one with no features."""


def fit_and_judge(data: Outcomes, options: RiskOptions, workers: int | None, progress: Progress = silent) -> Judged:
    """The search is repeated within each fold. Judging the winner on the folds that chose it would flatter it."""
    load_library(options.model)
    folds = assign_folds(data, options.folds, options.seed)
    settings = replace(options, trips="", people="")  # the tables need not travel to a cluster's workers
    judge = partial(_judge, data, folds, settings)
    (grid, _), *parts = in_order(judge, range(_NO_FOLD, options.folds), workers, progress, portable=True)
    held_out = np.zeros(len(folds))
    no_features = np.zeros(len(folds))
    for fold, (_, probability) in enumerate(parts):
        held_out[folds == fold] = probability
        no_features[folds == fold] = data.of(folds != fold).share
    return Judged(grid, fit(data, best_settings(grid), options.model), folds, held_out, no_features)


def _judge(data: Outcomes, folds: np.ndarray, options: RiskOptions, without: int) -> tuple[pd.DataFrame, np.ndarray]:
    """The search without one fold, and its winner's probabilities for that fold. Unlike a model, these pickle."""
    training = data.of(folds != without)
    unseen = data.answers[folds == without]
    grid = search(training, options)
    if not len(unseen):
        return grid, np.zeros(0)
    model = fit(training, best_settings(grid), options.model)
    return grid, model.probability(model.log_odds(unseen))
