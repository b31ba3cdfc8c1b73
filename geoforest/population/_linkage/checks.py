"""What the correction of a linkage checked and what it cannot mend, as figures and as sentences."""

from typing import Any

import numpy as np
import pandas as pd

from geoforest._core.errors import counted
from geoforest.population._linkage.correction import CLEAR_DEPARTURE, Correction
from geoforest.population._linkage.gaps import FAR
from geoforest.population._linkage.matching import Tolerance

NOT_CORRECTED = (
    "People who are easier to find than others, or lists that depend on each other, usually make the size too small.",
    "A wrong initial, sex or village hides a true match, and makes the size too large.",
)
_RELATIVES = "Relatives of one sex with the same initial and a close age pass for one person, and make it too small."
_NOT_CHECKED = (
    "Villages with their own common names, ages or schooling make the size too small. This was not checked.",
    "Ages that differ by more than the tolerance make the size too large. This was not checked.",
)
_CONTROLS = {
    "other_villages": "of different villages",
    "other_sex": "of different sex",
    "same_list": "of one list",
}
_FEW_CHANCE_PAIRS = 20


def true_pairs_within(correction: Correction, tolerance: Tolerance) -> float:
    """The true pairs that the rule accepts."""
    return float(np.delete(correction.true_pairs[: tolerance.age + 1], FAR, axis=1).sum())


def age_gaps(correction: Correction) -> pd.DataFrame:
    """The evidence on errors in age, for the user to judge."""
    chance = correction.gaps.chance.sum(axis=1)
    return pd.DataFrame(
        {
            "age_gap": np.arange(len(chance)),
            "chance_pairs": chance,
            "excess_pairs": correction.gaps.excess.sum(axis=1),
            "true_pairs": correction.true_pairs.sum(axis=1),
        }
    )


def checks(correction: Correction | None, list_pairs: pd.DataFrame | None, tolerance: Tolerance) -> dict[str, Any]:
    """The keys that linkage.json has about this. `list_pairs` is None if people came with their ids."""
    if list_pairs is None:
        return {"checks": None, "checked": [], "not_corrected": [NOT_CORRECTED[0]]}
    if correction is None:
        return {"checks": None, "checked": [], "not_corrected": [*_NOT_CHECKED, *NOT_CORRECTED]}
    accepted = true_pairs_within(correction, tolerance)
    within = max(list_pairs["compatible_pairs"].sum() - max(accepted, 0), 0)
    between = list_pairs["chance_pairs"].sum()
    has_size = np.isfinite(correction.size.estimate)
    figures: dict[str, Any] = {
        "village_agreement": within / between if between >= _FEW_CHANCE_PAIRS else np.nan,
        "missed_share": float(np.clip(1 - accepted / correction.true_pairs.sum(), 0, 1)) if has_size else np.nan,
        "controls": {name: {"lift": each.lift, "z": each.z} for name, each in correction.controls.items()},
        "subtracted": correction.subtracted,
        "names_go_with_schooling": correction.by_schooling,
    }
    sentences = [_on_villages(figures["village_agreement"])]
    if has_size:
        sentences.append(
            f"The rule misses about {figures['missed_share']:.0%} of true matches, as ages differ by over "
            f"{counted(tolerance.age, 'year')} or schooling by over {counted(tolerance.education, 'level')}. The "
            "correction counts them."
        )
    sentences.append(_on_controls(correction))
    if correction.by_schooling:
        sentences.append("Names go with schooling. The correction allows for that.")
    return {"checks": figures, "checked": sentences, "not_corrected": [*NOT_CORRECTED, _RELATIVES]}


def _on_villages(agreement: float) -> str:
    if np.isnan(agreement):
        return "Strangers of different villages seldom agree. The correction uses the rate within each village."
    return (
        f"Strangers agree {agreement:.2f} times as often within a village as between villages. The correction uses "
        "the rate within each village."
    )


def _on_controls(correction: Correction) -> str:
    tested = {_CONTROLS[name]: each.z for name, each in correction.controls.items() if np.isfinite(each.z)}
    if correction.subtracted:
        return f"Names go with age, as records {_CONTROLS[correction.subtracted]} show. The correction allows for that."
    if not tested:
        return "There are too few chance matches to test whether names go with age."
    if raised := [kind for kind, z in tested.items() if z > CLEAR_DEPARTURE]:
        return (
            f"Records {' and '.join(raised)} share names more often when their ages are close. Other strangers do "
            "not, so this is put down to couples, repeat interviews or chance, and is not corrected for."
        )
    return f"Names do not go with age among records {', or '.join(tested)}, as the correction assumes."
