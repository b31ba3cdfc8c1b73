"""The size corrected for strangers who agree and for errors in age, with the checks of what that assumes."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from geoforest.population._linkage.gaps import FAR, LAST_GAP, SHAPE, GapCounter, Gaps
from geoforest.population._linkage.matching import Tolerance
from geoforest.population._linkage.recall import Evidence, TruePairs, fit_true_pairs
from geoforest.population._shared.estimates import Estimate, normal_quantile

# So few true pairs are this many years apart that the noise there is that of strangers.
_DISTANT_YEARS = 8
# A table of strangers is filled out with this many pairs of records drawn from everywhere, so that none is empty.
_FILLING_PAIRS = 20
# Names that go with age raise the agreement of strangers over about this many years.
_GENERATION_YEARS = 5
# Standard errors by which strangers must depart from the expected before that is acted on.
CLEAR_DEPARTURE = 3.0
# The same where two kinds of strangers must both depart.
_CONFIRMED_DEPARTURE = 2.0
# The p-value below which names are taken to go with schooling.
_UNLIKELY = 0.01
# The noise is measured on at least this share of the table, even if all ages are close.
_LEAST_DISTANT_SHARE = 0.05


class Control(NamedTuple):
    """Pairs that cannot be one person, and so should show no excess."""

    evidence: Evidence
    chance: float
    lift: float
    """How much more often than expected those of close ages share a name, as a part of the expected."""
    se: float

    @property
    def z(self) -> float:
        return self.lift / self.se


class Correction(NamedTuple):
    """The corrected size, and the evidence that it rests on."""

    size: Estimate
    true_pairs: np.ndarray
    """By age gap and class of schooling."""
    gaps: Gaps
    """With the baseline, and any control, moved from the excess to chance."""
    controls: dict[str, Control]
    subtracted: str | None
    """The control whose excess was taken off that of the candidates."""
    by_schooling: bool
    """Whether names were found to go with schooling."""


def _any_two(fields: pd.DataFrame) -> np.ndarray:
    """How the pairs of any two records would be spread over the table, roughly."""
    ages, counts = np.unique(fields["age"], return_counts=True)
    gaps = np.minimum(np.abs(ages[:, None] - ages), LAST_GAP).astype(int)
    by_gap = np.bincount(gaps.ravel(), np.outer(counts, counts).ravel(), SHAPE[0]) / len(fields) ** 2
    schooling = fields.get("education", pd.Series([0]))
    known = schooling.notna().mean() ** 2
    same = (schooling.value_counts(normalize=True) ** 2).sum()
    differ = max(1 - same, 0) / 2
    return np.outer(by_gap + 1e-4, np.array([known * same, known * differ, known * differ, 1 - known]) + 1e-9)


def _evidence(gaps: Gaps, any_two: np.ndarray, clumping: float) -> Evidence:
    """Add to the excess of each cell how noisy it is, and how many strangers fall in it."""
    # The table is smoothed to its margins, or its noise would go with that of the excess.
    filled = gaps.strangers + _FILLING_PAIRS * any_two
    strangers = np.outer(filled.sum(axis=1), filled.sum(axis=0)) / filled.sum() ** 2
    # Each cell's own noise would be low just where its count is low by chance, so one level serves all cells.
    distant = np.zeros(SHAPE, bool)
    distant[_DISTANT_YEARS:] = True
    distant[:, FAR] = True
    level = (gaps.squares[distant].sum() + 1) / max(strangers[distant].sum(), _LEAST_DISTANT_SHARE)
    return Evidence(gaps.excess, clumping * level * strangers, strangers)


def _control(gaps: Gaps, any_two: np.ndarray, clumping: float) -> Control:
    """Measure whether these strangers share a name more often when their ages are close."""
    evidence = _evidence(gaps, any_two, clumping)
    closeness = np.exp(-0.5 * (np.arange(SHAPE[0]) / _GENERATION_YEARS) ** 2)
    precision = 1 / evidence.noise
    signal = evidence.beyond_baseline(gaps.chance.sum() * evidence.strangers * closeness[:, None], precision)
    information = (precision * signal**2).sum()
    if gaps.chance.sum() < _FILLING_PAIRS or information < 1e-9:
        return Control(evidence, gaps.chance.sum(), np.nan, np.nan)
    lift = (precision * signal * gaps.excess).sum() / information
    return Control(evidence, gaps.chance.sum(), lift, information**-0.5)


def _to_subtract(controls: dict[str, Control]) -> str | None:
    """The control that shows how names go with age, if they do.

    Married couples can raise the agreement between the sexes, and repeat interviews that within a list. Neither bears
    on the candidates, so those two controls are believed only if both show an excess, and then the smaller.
    """
    local = ("other_sex", "same_list")
    villages = controls["other_villages"]
    is_general = abs(villages.z) > CLEAR_DEPARTURE
    explained = villages.lift if is_general else 0
    if all(controls[name].lift - explained > _CONFIRMED_DEPARTURE * controls[name].se for name in local):
        return min(local, key=lambda name: controls[name].lift)
    return "other_villages" if is_general else None


def _goes_with_schooling(evidences: list[Evidence]) -> bool:
    """Whether pairs far apart in age, who are strangers, share names more often in some class of schooling."""
    excess = sum(each.excess[_DISTANT_YEARS:].sum(axis=0) for each in evidences)
    noise = sum(each.noise[_DISTANT_YEARS:].sum(axis=0) for each in evidences)
    residuals = excess - noise * np.sum(excess) / np.sum(noise)
    return bool(chdtrc(SHAPE[1] - 1, np.sum(residuals**2 / noise)) < _UNLIKELY)


def _rough_overlap(evidence: Evidence) -> float:
    """The excess at close ages, with the baseline of the distant ones."""
    distant_share = max(evidence.strangers[_DISTANT_YEARS:].sum(), _LEAST_DISTANT_SHARE)
    return max(evidence.excess.sum() - evidence.excess[_DISTANT_YEARS:].sum() / distant_share, 1)


def _clumping(lengths: np.ndarray, size: float) -> float:
    """Two strangers who are on several lists make several chance pairs at once. This is what that does to variance."""
    chances = lengths / max(size, lengths.max())
    on_both = np.outer(chances, chances) + np.diag(chances * (1 - chances))
    different = 1 - np.eye(len(lengths))
    return float(np.trace(different @ on_both @ different @ on_both) / (chances @ different @ chances))


def can_correct(fields: pd.DataFrame) -> bool:
    """The correction sets names against ages, so it needs both."""
    return "age" in fields and ("initials" in fields or "name" in fields)


def correct(fields: pd.DataFrame, lists: np.ndarray, tolerance: Tolerance, confidence: float) -> Correction:
    """Petersen's estimate pooled over the pairs of lists, from the true pairs at every gap in age."""
    counter = GapCounter(fields, lists, tolerance.education)
    gaps = counter.candidates()
    any_two = _any_two(fields)
    lengths = np.bincount(lists).astype(float)
    products = np.triu(np.outer(lengths, lengths), 1)
    clumping = _clumping(lengths, products.sum() / _rough_overlap(_evidence(gaps, any_two, 1)))
    controls = {
        "other_villages": _control(counter.other_villages(), any_two, clumping),
        "other_sex": _control(counter.other_sex(), any_two, clumping),
        "same_list": _control(counter.same_list(), any_two, 1),
    }
    evidence = _evidence(gaps, any_two, clumping)
    local = [evidence, controls["other_sex"].evidence, controls["same_list"].evidence]
    by_schooling = _goes_with_schooling(local) or _goes_with_schooling([controls["other_villages"].evidence])
    evidence = evidence._replace(by_schooling=by_schooling)
    if subtracted := _to_subtract(controls):
        control = controls[subtracted]
        scale = gaps.chance.sum() / control.chance
        evidence = evidence._replace(
            excess=evidence.excess - scale * control.evidence.excess,
            noise=evidence.noise + scale**2 * control.evidence.noise,
        )
    pairs = fit_true_pairs(evidence)
    size = _size(pairs, lengths, counter.weight_spread(), confidence)
    excess = evidence.excess - (evidence.excess.sum() - pairs.table.sum()) * evidence.strangers
    gaps = gaps._replace(excess=excess, chance=gaps.chance + gaps.excess - excess)
    return Correction(size, pairs.table, gaps, controls, subtracted, by_schooling)


def _size(pairs: TruePairs, lengths: np.ndarray, spread: float, confidence: float) -> Estimate:
    """The interval joins the doubt about the number of true pairs with the luck of who got on two lists."""
    products = np.triu(np.outer(lengths, lengths), 1)
    fewest = pairs.quantile((1 - confidence) / 2)
    overlap = pairs.quantile(0.5)
    most = pairs.quantile((1 + confidence) / 2)
    size = max(products.sum() / overlap, lengths.max()) if overlap > 0.5 else np.inf
    missed = 1 - lengths / size
    thinning = np.average(np.outer(missed, missed), weights=products) + spread
    z = normal_quantile(confidence)
    middle = max(overlap, 0) + z**2 * thinning / 2
    luck = z * np.sqrt(thinning * max(overlap, 0) + (z * thinning / 2) ** 2)
    low = max(products.sum() / (middle + np.hypot(luck, most - overlap)), lengths.max())
    if np.isinf(size):
        return Estimate(np.nan, np.nan, low, np.nan)
    least = middle - np.hypot(luck, overlap - fewest)
    high = max(products.sum() / least, size) if least > 0 else np.inf
    return Estimate(size, size * np.sqrt(pairs.variance + thinning * overlap) / overlap, low, high)
