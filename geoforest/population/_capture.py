"""Population size by capture-recapture."""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import connected_components
from scipy.special import chdtrc

from geoforest._errors import InputError, some, suggest, warn
from geoforest._options import CaptureOptions, validated
from geoforest._options.base import Source
from geoforest._parallel import Progress, silent
from geoforest._result import Result
from geoforest.io._captures import Captures, read_captures
from geoforest.io._write import write_csv
from geoforest.population._closed_models import COLUMNS, closed_models, histories, interaction_model

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_POOR_FIT = 0.001
_MOST_TERMS = 200


@dataclass(frozen=True, repr=False, eq=False)
class CaptureResult(Result):
    """Estimates of a closed population's size."""

    models: pd.DataFrame
    """A row for each model. Where `status` is not "ok" it names the fault, and there is no estimate."""
    histories: pd.DataFrame
    """A column for each list, and the `count` of people with each history."""
    confidence: float

    @property
    def best(self) -> pd.Series | None:
        """The row with the lowest AIC among those that have an estimate; of equals, the first."""
        sound = self.models[self.models["status"] == "ok"]
        return sound.loc[sound["aic"].round(6).idxmin()] if len(sound) else None

    def summary(self) -> str:
        seen = (
            f"{self.histories.iloc[:, -1].sum():,} people seen on {self.histories.shape[1] - 1} lists "
            f"({some(self.histories.columns[:-1], 12)})."
        )
        if (best := self.best) is None:
            return f"{seen}\nNo model gives an estimate."
        high = "no upper limit" if np.isinf(best["ci_high"]) else f"{best['ci_high']:,.0f}"
        return (
            f"{seen}\nLowest AIC: {best['model']}, with {best['estimate']:,.0f} people "
            f"({self.confidence * 100:g}% interval {best['ci_low']:,.0f} to {high})."
        )

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Each model's estimate and interval, from the lowest AIC down."""
        from geoforest.plots._estimates import plot_estimates

        return plot_estimates(self.models, self.confidence, ax)

    def _write(self, folder: Path) -> None:
        write_csv(self.models, folder / "models.csv")
        write_csv(self.histories, folder / "capture_counts.csv")


@dataclass(frozen=True)
class CaptureJob:
    options: CaptureOptions
    captures: Captures
    interactions: list[tuple[int, ...]]

    def run(self, progress: Progress = silent) -> CaptureResult:
        name, lists, counts = self.captures
        on_list, confidence = histories(len(lists)), self.options.confidence
        rows = []
        for row in closed_models(counts, on_list, confidence):
            rows.append(row)
            progress(len(rows), 12)
        if self.interactions:
            title = "+".join(["Mt", *(":".join(lists[index] for index in term) for term in self.interactions)])
            rows.append(interaction_model(title, _with_lower_terms(self.interactions), counts, on_list, confidence))
        table = pd.DataFrame(np.column_stack([on_list, counts]).astype(np.int64), columns=[*lists, "count"])
        result = CaptureResult(pd.DataFrame(rows, columns=COLUMNS), table, confidence)
        _report(result, name)
        return result


def _with_lower_terms(terms: list[tuple[int, ...]]) -> list[tuple[int, ...]]:
    """A:B:C brings A:B, A:C and B:C with it."""
    return sorted(
        {
            part
            for term in terms
            for size in range(2, len(term) + 1)
            for part in itertools.combinations(sorted(term), size)
        }
    )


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
    if best["df"] and chdtrc(best["df"], best["deviance"]) < _POOR_FIT:
        warn(
            f"{name}: even the best model, {best['model']}, fits poorly (deviance {best['deviance']:.1f} on "
            f"{best['df']} "
            "df), so its interval is too narrow. Lists may depend on each other: try --interactions."
        )


def prepare_capture(options: CaptureOptions) -> CaptureJob:
    captures = read_captures(
        options.table, options.lists, columns=options.reading("table")["columns"], encoding=options.encoding
    )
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
    if (size := len(_with_lower_terms(terms))) > _MOST_TERMS:
        raise InputError(f"--interactions: these make {size:,} terms, past the limit of {_MOST_TERMS}. Ask for fewer.")
    seen = histories(len(captures.lists))[captures.counts > 0]
    n_groups, group = connected_components(seen.T @ seen, directed=False)
    if n_groups > 1:
        groups = "; ".join(", ".join(np.array(captures.lists)[group == number]) for number in range(n_groups))
        warn(f"{captures.name}: nobody links these groups of lists, which may draw on different populations: {groups}.")
    return CaptureJob(options, captures, terms)


def capture_recapture(
    table: Source,
    *,
    lists: Iterable[str] | str = (),
    interactions: Iterable[str] | str = (),
    confidence: float = CaptureOptions.confidence,
    **options: Any,
) -> CaptureResult:
    """Fit the twelve closed log-linear models, with multinomial profile-likelihood intervals.

    Parameters
    ----------
    table
        A file or DataFrame with a yes/no column for each list, and either a `count` column or a row per person.
    lists
        The lists' columns, in time order, which Mb and Mbh depend on. Every yes/no column if not given.
    interactions
        Dependencies between lists, such as `["baseline:mtat"]`. They add one model: Mt with all of them.
    options
        `columns` or `encoding`, as in a study file's [capture] section.

    Examples
    --------
    With two lists Mt is Petersen's estimate, here 100 x 80 / 20.

    >>> counts = pd.DataFrame({"spring": [1, 0, 1], "autumn": [0, 1, 1], "count": [80, 60, 20]})
    >>> models = capture_recapture(counts).models.set_index("model")
    >>> round(models.loc["Mt", "estimate"])
    400
    """
    given = {"table": table, "lists": lists, "interactions": interactions, "confidence": confidence}
    return prepare_capture(validated(CaptureOptions, options | given)).run()
