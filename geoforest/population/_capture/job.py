"""Population size by capture-recapture."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import connected_components
from scipy.special import chdtrc

from geoforest._core.errors import InputError, some, suggest, warn
from geoforest._core.inputs import CrsInput, PathInput, TableInput
from geoforest._core.parallel import Progress, silent
from geoforest._core.public import options_from, public
from geoforest.population._capture.closed_models import (
    COLUMNS,
    caution,
    closed_models,
    histories,
    infinite_terms,
    interaction_model,
)
from geoforest.population._capture.independent import subset_table
from geoforest.population._capture.inputs import Captures, read_captures
from geoforest.population._capture.open_model import open_model
from geoforest.population._capture.options import CaptureOptions
from geoforest.population._capture.profile import lognormal_interval
from geoforest.population._capture.result import CaptureResult
from geoforest.population._capture.search import Model, bootstrap, model_average, model_name, search, with_lower_terms
from geoforest.population._shared.chance_matches import holds_chance_matches
from geoforest.population._shared.design import wald
from geoforest.population._shared.sizes import Adults, read_adults

_POOR_FIT = 0.001
_MOST_TERMS = 200
_CLEARLY_BETTER_AIC = 4
_SIZE = ["estimate", "se", "ci_low", "ci_high"]


@dataclass(frozen=True)
class CaptureJob:
    options: CaptureOptions
    captures: Captures
    interactions: list[tuple[int, ...]]
    adults: Adults | None

    def run(self, workers: int | None = None, progress: Progress = silent) -> CaptureResult:
        options, (name, lists, counts, strata) = self.options, self.captures
        on_list, confidence = histories(len(lists)), options.confidence
        rows, periods = list(closed_models(counts, on_list, confidence)), pd.DataFrame()
        if len(lists) > 2:
            row, periods = open_model(lists, counts, on_list, confidence)
            rows.append(row)
        named: dict[str, Model] = {"Mt": ()}
        if self.interactions:
            named[title := model_name(self.interactions, lists)] = with_lower_terms(self.interactions)
            rows.append(interaction_model(title, named[title], counts, on_list, confidence))
        models = pd.DataFrame(rows, columns=COLUMNS)
        searched = search(lists, counts, options.criterion, confidence) if options.search else pd.DataFrame()
        size = self._size(models, searched, workers, progress)
        if len(searched) and size["model"] and (terms := searched["terms"].iloc[0]) not in named.values():
            named[size["model"]] = terms
        result = CaptureResult(
            models,
            pd.DataFrame(np.column_stack([on_list, counts]).astype(np.int64), columns=[*lists, "count"]),
            confidence,
            searched.drop(columns="terms", errors="ignore"),
            subset_table(lists, counts, on_list, confidence),
            _by_stratum(strata, named, on_list, confidence, name),
            periods,
            size,
        )
        _report(result, name)
        return result

    def _size(
        self, models: pd.DataFrame, searched: pd.DataFrame, workers: int | None, progress: Progress
    ) -> dict[str, Any]:
        options, counts = self.options, self.captures.counts
        size: dict[str, Any] = {
            "seen": int(counts.sum()),
            "confidence": options.confidence,
            "criterion": options.criterion,
            "caution": None,
        }
        candidates = searched if options.search else models.sort_values(options.criterion, kind="stable")
        if not len(sound := candidates[candidates["status"] == "ok"]):
            return size | {"model": None, **models.set_index("model").loc["Mt", _SIZE]}
        size |= {key: sound.iloc[0][key] for key in ("model", *_SIZE)}
        size["caution"] = self._caution(sound.iloc[0])
        if options.search:
            size["model_average"] = model_average(searched, counts.sum(), options.confidence)
        if options.bootstrap:
            size["bootstrap"] = bootstrap(
                searched, counts, options.bootstrap, criterion=options.criterion, confidence=options.confidence,
                seed=options.seed, workers=workers, progress=progress,
            )  # fmt: skip
        if self.adults:
            size["share_of_adults"] = _share_of_adults(sound.iloc[0], self.adults, options.confidence)
        return size

    def _caution(self, chosen: pd.Series) -> str | None:
        lists = self.captures.lists
        terms = infinite_terms(chosen.get("terms", ()), self.captures.counts, histories(len(lists)))
        names = [":".join(lists[index] for index in term) for term in terms]
        return caution(chosen["model"], chosen["note"], names)


def _share_of_adults(row: pd.Series, adults: Adults, confidence: float) -> dict[str, float]:
    """With a Wald interval, as in the dissertation."""
    share = row["estimate"] / (adults.population * adults.share)
    se = share * np.hypot(row["se"] / row["estimate"], adults.share_se / adults.share)
    _, _, low, high = wald(share, se, confidence, most=np.inf)
    if share > 1:
        warn(f"The estimate is {share:.0%} of the adults. The lists may reach beyond the area, or matches were missed.")
    return {"share": share, "se": se, "ci_low": low, "ci_high": high}


def _by_stratum(
    strata: dict[str, np.ndarray], models: dict[str, Model], on_list: np.ndarray, confidence: float, name: str
) -> pd.DataFrame:
    """Each model in each stratum, then their sum under an empty stratum."""
    rows = []
    for title, terms in models.items() if strata else ():
        own = pd.DataFrame(
            [
                {"stratum": stratum, "seen": int(counts.sum())}
                | interaction_model(title, terms, counts, on_list, confidence)
                for stratum, counts in strata.items()
                if counts.any()
            ]
        )
        total: dict[str, Any] = {
            "stratum": "",
            "model": title,
            "seen": own["seen"].sum(),
            "note": "the sum of the strata",
        }
        if len(failed := own.loc[own["status"] != "ok", "stratum"]):
            warn(f"{name}: {title} gives no estimate for {some(map(repr, failed))}, and so no sum. Merge small strata.")
            total["status"] = "a stratum has no estimate"
        else:
            estimate, se = own["estimate"].sum(), np.linalg.norm(own["se"])
            low, high = lognormal_interval(total["seen"], estimate - total["seen"], float(se), confidence)
            total |= {"estimate": estimate, "se": se, "ci_low": low, "ci_high": high, "status": "ok"}
        rows += [*own.to_dict("records"), total]
    return pd.DataFrame(rows, columns=["stratum", "seen", *COLUMNS])


def _report(result: CaptureResult, name: str) -> None:
    failed = result.models[result.models["status"] != "ok"]
    if len(failed):
        warn(f"{name}: no estimate from {some((f'{row.model} ({row.status})' for row in failed.itertuples()), 13)}.")
    if (best := result.best) is None:
        return
    if best["model"] in ("Mb", "Mbh"):
        warn(
            f"{name}: the best model, {best['model']}, holds only if the lists are in time order and took equal effort."
        )
    if best["model"] == "open":
        warn(f"{name}: the best model, open, holds only if the lists are in time order.")
    if len(result.search) and result.size["model"]:
        chosen = result.search.iloc[0]
        if not best["model"].startswith(("M0", "Mt+")) and best["aic"] < chosen["aic"] - _CLEARLY_BETTER_AIC:
            warn(
                f"{name}: {best['model']} fits clearly better than any hierarchical model, and gives "
                f"{best['estimate']:,.0f} people where the search gives {chosen['estimate']:,.0f}. Report both."
            )
        best = chosen if chosen["aic"] < best["aic"] else best
    if best["df"] and chdtrc(best["df"], best["deviance"]) < _POOR_FIT:
        warn(
            f"{name}: even the best model, {best['model']}, fits poorly (deviance {best['deviance']:.1f} on "
            f"{best['df']} "
            "df), so its interval is too narrow. Lists may depend on each other: try --interactions."
        )


def prepare_capture(options: CaptureOptions) -> CaptureJob:
    columns = options.reading("table")["columns"]
    captures = read_captures(options.table, options.lists, by=options.by, columns=columns, encoding=options.encoding)
    position = {name.casefold(): index for index, name in enumerate(captures.lists)}
    terms = []
    for text in options.interactions:
        names = [name.strip() for name in text.split(":")]
        if unknown := [name for name in names if name.casefold() not in position]:
            raise InputError(
                f"--interactions: {captures.name} has no list '{unknown[0]}'. {suggest(unknown[0], captures.lists)}"
            )
        terms.append(tuple(position[name.casefold()] for name in names))
        if len(set(terms[-1])) < max(len(names), 2):
            raise InputError(
                f"--interactions: '{text}' must join different lists, as in {':'.join(captures.lists[:2])}."
            )
    if (size := len(with_lower_terms(terms))) > _MOST_TERMS:
        raise InputError(f"--interactions: these make {size:,} terms, past the limit of {_MOST_TERMS}. Ask for fewer.")
    seen = histories(len(captures.lists))[captures.counts > 0]
    n_groups, group = connected_components(seen.T @ seen, directed=False)
    if n_groups > 1:
        groups = "; ".join(", ".join(np.array(captures.lists)[group == number]) for number in range(n_groups))
        warn(f"{captures.name}: nobody links these groups of lists, which may draw on different populations: {groups}.")
    if holds_chance_matches(options.table, captures.lists, captures.counts.sum()):
        warn(
            "These histories hold the matching rule's chance matches, which make every estimate too low. Report the "
            "corrected estimate of the linkage: see its summary, or linkage.json."
        )
    adults = None if options.survey is None else read_adults(options.survey)
    if options.population and options.adult_share:
        adults = Adults(options.population, options.adult_share, options.adult_share_se)
    return CaptureJob(options, captures, terms, adults)


@public(CaptureOptions)
def capture_recapture(
    table: TableInput,
    *,
    lists: Iterable[str] | str = CaptureOptions.lists,
    interactions: Iterable[str] | str = CaptureOptions.interactions,
    confidence: float = CaptureOptions.confidence,
    search: bool = CaptureOptions.search,
    criterion: Literal["aic", "bic"] = CaptureOptions.criterion,
    bootstrap: int = CaptureOptions.bootstrap,
    by: str | None = None,
    population: float | None = None,
    adult_share: float | None = None,
    adult_share_se: float = CaptureOptions.adult_share_se,
    survey: PathInput | Mapping[str, Any] | None = None,
    seed: int = CaptureOptions.seed,
    columns: Mapping[str, str] | str | None = None,
    crs: CrsInput | None = None,
    encoding: str | None = None,
    workers: int | None = None,
) -> CaptureResult:
    """Fit the twelve closed models and the open one, search the hierarchical models, and try each subset of lists.

    Parameters
    ----------
    table
        A file or DataFrame with a yes/no column for each list, and either a `count` column or a row per person.
    lists
        The lists' columns, in time order, which Mb and Mbh depend on. Every yes/no column if not given.
    interactions
        Dependencies between lists, such as `["baseline:mtat"]`. They add one model: Mt with all of them.

    Examples
    --------
    With two lists Mt is Petersen's estimate, here 100 x 80 / 20.

    >>> counts = pd.DataFrame({"spring": [1, 0, 1], "autumn": [0, 1, 1], "count": [80, 60, 20]})
    >>> models = capture_recapture(counts).models.set_index("model")
    >>> round(models.loc["Mt", "estimate"])
    400
    """
    return prepare_capture(options_from(CaptureOptions, locals())).run(workers)
