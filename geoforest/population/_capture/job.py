"""Population size by capture-recapture: read the histories, fit the models, and choose a size."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from geoforest._core.errors import InputError, suggest, warn
from geoforest._core.parallel import Progress, silent
from geoforest.population._capture.closed_models import closed_models, interaction_model
from geoforest.population._capture.doubts import doubt_models, doubt_separate_lists
from geoforest.population._capture.existence import caution, infinite_terms
from geoforest.population._capture.histories import histories, history_table
from geoforest.population._capture.independent import subset_table
from geoforest.population._capture.inputs import Captures, read_captures
from geoforest.population._capture.model_rows import COLUMNS
from geoforest.population._capture.open_model import open_model
from geoforest.population._capture.options import CaptureOptions
from geoforest.population._capture.resampling import bootstrap
from geoforest.population._capture.result import CaptureResult
from geoforest.population._capture.search import Model, Term, model_average, model_name, search, with_lower_terms
from geoforest.population._capture.strata import stratum_table
from geoforest.population._shared.chance_matches import holds_chance_matches
from geoforest.population._shared.estimates import wald
from geoforest.population._shared.sizes import Adults, read_adults

_MOST_TERMS = 200
_SIZE_COLUMNS = ("estimate", "se", "ci_low", "ci_high")


@dataclass(frozen=True)
class CaptureJob:
    """Input that has been read and checked."""

    options: CaptureOptions
    captures: Captures
    interactions: list[Term]
    adults: Adults | None

    def run(self, workers: int | None = None, progress: Progress = silent) -> CaptureResult:
        """Fit every model, and warn of what is doubtful in the fits."""
        lists = self.captures.lists
        counts = self.captures.counts
        confidence = self.options.confidence
        on_list = histories(len(lists))

        rows = list(closed_models(counts, on_list, confidence))
        periods = pd.DataFrame()
        if len(lists) > 2:
            open_row, periods = open_model(lists, counts, on_list, confidence)
            rows.append(open_row)
        for_strata: dict[str, Model] = {"Mt": ()}
        if self.interactions:
            title = model_name(self.interactions, lists)
            for_strata[title] = with_lower_terms(self.interactions)
            rows.append(interaction_model(title, for_strata[title], counts, on_list, confidence))
        models = pd.DataFrame(rows, columns=COLUMNS)

        searched = pd.DataFrame()
        if self.options.search:
            searched = search(lists, counts, self.options.criterion, confidence)
        size = self._size(models, searched, workers, progress)
        if len(searched) and size["model"]:
            chosen_terms = searched["terms"].iloc[0]
            if chosen_terms not in for_strata.values():
                for_strata[size["model"]] = chosen_terms

        result = CaptureResult(
            models=models,
            histories=history_table(lists, counts),
            confidence=confidence,
            search=searched.drop(columns="terms", errors="ignore"),
            subsets=subset_table(lists, counts, on_list, confidence),
            strata=stratum_table(self.captures, for_strata, confidence),
            periods=periods,
            size=size,
        )
        doubt_models(result, self.captures.name)
        return result

    def _size(
        self, models: pd.DataFrame, searched: pd.DataFrame, workers: int | None, progress: Progress
    ) -> dict[str, Any]:
        """The content of capture.json: the best model of the search, or without a search the best of `models`."""
        options = self.options
        counts = self.captures.counts
        size: dict[str, Any] = {
            "seen": int(counts.sum()),
            "confidence": options.confidence,
            "criterion": options.criterion,
            "caution": None,
        }
        ranked = searched if options.search else models.sort_values(options.criterion, kind="stable")
        sound = ranked[ranked["status"] == "ok"]
        if sound.empty:
            # Mt may still give a lower bound.
            mt = models[models["model"] == "Mt"].iloc[0]
            size["model"] = None
            return size | {column: mt[column] for column in _SIZE_COLUMNS}

        chosen = sound.iloc[0]
        size["model"] = chosen["model"]
        size |= {column: float(chosen[column]) for column in _SIZE_COLUMNS}
        size["caution"] = self._caution(chosen)
        if options.search:
            size["model_average"] = model_average(searched, counts.sum(), options.confidence)
        if options.bootstrap:
            size["bootstrap"] = bootstrap(searched, counts, options, workers, progress)
        if self.adults:
            size["share_of_adults"] = _share_of_adults(chosen, self.adults, options.confidence)
        return size

    def _caution(self, chosen: pd.Series) -> str | None:
        lists = self.captures.lists
        terms = infinite_terms(chosen.get("terms", ()), self.captures.counts, histories(len(lists)))
        names = [":".join(lists[index] for index in term) for term in terms]
        return caution(chosen["model"], chosen["note"], names)


def _share_of_adults(model: pd.Series, adults: Adults, confidence: float) -> dict[str, float]:
    """A model's size as a share of the adults, with a Wald interval as in the dissertation."""
    share = model["estimate"] / (adults.population * adults.share)
    relative_se = np.hypot(model["se"] / model["estimate"], adults.share_se / adults.share)
    se = share * relative_se
    interval = wald(share, se, confidence, most=np.inf)
    if share > 1:
        warn(f"The estimate is {share:.0%} of the adults. The lists may reach beyond the area, or matches were missed.")
    return {"share": share, "se": se, "ci_low": interval.ci_low, "ci_high": interval.ci_high}


def _parse_interaction(text: str, captures: Captures) -> Term:
    """Turn "baseline:mtat" into the positions of those lists."""
    position_of = {name.casefold(): position for position, name in enumerate(captures.lists)}
    names = [name.strip() for name in text.split(":")]
    for name in names:
        if name.casefold() not in position_of:
            raise InputError(f"--interactions: {captures.name} has no list '{name}'. {suggest(name, captures.lists)}")
    term = tuple(position_of[name.casefold()] for name in names)
    if len(term) < 2 or len(set(term)) < len(term):
        example = ":".join(captures.lists[:2])
        raise InputError(f"--interactions: '{text}' must join different lists, as in {example}.")
    return term


def prepare_capture(options: CaptureOptions) -> CaptureJob:
    """Read and check all input, before any model is fitted."""
    columns = options.reading("table")["columns"]
    captures = read_captures(options.table, options.lists, by=options.by, columns=columns, encoding=options.encoding)
    interactions = [_parse_interaction(text, captures) for text in options.interactions]
    n_terms = len(with_lower_terms(interactions))
    if n_terms > _MOST_TERMS:
        raise InputError(
            f"--interactions: these make {n_terms:,} terms, past the limit of {_MOST_TERMS}. Ask for fewer."
        )
    doubt_separate_lists(captures)
    if holds_chance_matches(options.table, captures.lists, captures.counts.sum()):
        warn(
            "These histories hold the matching rule's chance matches, which make every estimate too low. Report the "
            "corrected estimate of the linkage: see its summary, or linkage.json."
        )
    adults = None if options.survey is None else read_adults(options.survey)
    if options.population and options.adult_share:
        adults = Adults(options.population, options.adult_share, options.adult_share_se)
    return CaptureJob(options, captures, interactions, adults)
